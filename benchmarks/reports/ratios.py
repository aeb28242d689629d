"""Approximation ratios as markets grow, and where a mechanism with a coin loses its share."""

from typing import NamedTuple

import pandas as pd

from benchmarks.reports.groups import baseline_rows, in_order, main_rows, scored, with_ratios
from presentation.formats import percent
from presentation.grids import Grid

_MOST_COLUMNS = 10  # sizes in a table


class Ratios(NamedTuple):
    """The mean and the worst ratio of the optimum to what was achieved, over some cases.

    Each has a low and a high end, which differ only if an optimum is unproven.
    """

    mean_low: float
    mean_high: float
    worst_low: float
    worst_high: float
    bound: float  # the weakest that is promised for any of the cases, or NaN

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Ratios":
        low = rows["ratio"]
        high = rows["ratio_high"]
        return cls(low.mean(), high.mean(), low.max(), high.max(), rows["guarantee"].max())


def _span(low: float, high: float) -> str:
    return "-".join(dict.fromkeys(f"{end:.{2 if end < 10 else 1}f}" for end in (low, high)))


def _cell(rows: pd.DataFrame) -> str:
    if rows.empty:
        return "-"
    found = Ratios.of(rows)
    mean = _span(found.mean_low, found.mean_high)
    worst = _span(found.worst_low, found.worst_high)
    return mean if worst == mean else f"{mean} ({worst})"


def _by_buyers(rows: pd.DataFrame, whose: str, key: str) -> Grid:
    sizes = sorted(rows["buyers"].unique())
    lines = [
        (*labels, *(_cell(group[group["buyers"] == size]) for size in sizes))
        for labels, group in in_order(rows, ("problem", "families", "method"))
        if len(sizes) <= _MOST_COLUMNS
    ]
    title = f"The ratio of the optimum to the result of {whose}, by buyers: the mean, and in brackets the worst"
    return Grid(("problem", "families", "method", *map(str, sizes)), lines, 3, title, key)


def _sides_of_the_coin(rows: pd.DataFrame) -> Grid:
    target = rows["optimum"].where(rows["optimum_proven"], rows["optimum_bound"])
    shares = rows.assign(
        heads=rows["heads"] / target, tails=rows["tails"] / target, paid=rows["spent"] / rows["budget"]
    )
    shares = shares.assign(better=shares[["heads", "tails"]].max(axis=1))
    lines = [
        (*labels, *(percent(group[column].mean()) for column in ("heads", "tails", "better", "share", "paid")))
        for labels, group in in_order(shares, ("families", "method"))
        if group["heads"].notna().all()
    ]
    headers = ("families", "mechanism", "heads", "tails", "better side", "expected", "budget paid")
    title = "Each side of the coin, as a mean share of the optimum, or of its bound where that is unproven"
    return Grid(headers, lines, 2, title, "coin")


def ratio_tables(rows: pd.DataFrame) -> list[Grid]:
    tables = (
        _by_buyers(scored(main_rows(rows)), "each method", "ratio-by-buyers"),
        _by_buyers(scored(baseline_rows(rows)), "each baseline", "baselines"),
        _sides_of_the_coin(scored(with_ratios(rows[rows["optimum_bound"] > 0]))),
    )
    return [table for table in tables if table.rows]
