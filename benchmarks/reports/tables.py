"""Summary tables of a sweep. A case whose optimum is unproven stays in, as a range of shares."""

import math
from itertools import combinations

import pandas as pd

from benchmarks.reports.estimates import Estimate, estimate, paired
from benchmarks.reports.groups import POOLS, STOCK, failures_by_method, in_order, scored, stock_labels, unproven_cases
from benchmarks.sweeps.suite import CEILING
from presentation.formats import factor, percent
from presentation.grids import Grid
from presentation.text import printable

LEGEND = (
    "Shares are of the optimum: R of all items for pricing, and otherwise the best procurement for the objective. "
    "Where that is unproven, a share is known only as a range, from that of the bound to that of the best found; "
    "means then show both ends, while the 5th percentile and the worst take the lower. The 95% intervals resample "
    "whole markets, and cover both ends. The guarantee is the weakest share that is promised for any of the cases. "
    "It is proven, unless it is marked as claimed: then it rests on the word of a method of your own. "
    "A failed run has no share, so a method's figures are of the cases that it finished."
)
_NARROW = ("5th pct.", "mean ms", "failed")  # the columns that a paper's column has no room for
_HEADERS = ("cases", "mean", "95% interval", "5th pct.", "worst", "guarantee", "mean ms", "unproven", "failed")
_POOLS = {column: column for column in POOLS}
TIE = 1e-6  # of two shares


def _mean(found: Estimate) -> str:
    low = percent(found.low)
    high = percent(found.high)
    return low if low == high else f"{low[:-1]} to {high}"


def _interval(found: Estimate, least: float = -math.inf, most: float = math.inf) -> str:
    if math.isnan(found.lowest):
        return "-"
    low = round(1000 * max(found.lowest, least), 3)
    high = round(1000 * min(found.highest, most), 3)
    return f"{math.floor(low) / 10:.1f} to {math.ceil(high) / 10:.1f}"


def _figures(rows: pd.DataFrame) -> tuple[str, ...]:
    answered = rows[rows["share"].notna()]
    if not len(answered):
        return "0", *"-" * 6, "0", str(len(rows))
    shares = answered["share"]
    found = estimate(answered)
    return (
        str(len(shares)),
        _mean(found),
        _interval(found, min(0, shares.min()), max(1, answered["share_high"].max())),
        percent(float(shares.quantile(0.05))),
        percent(shares.min()),
        factor(answered["guarantee"].max(), bool(answered["is_claimed"].any())),
        f"{1000 * answered['seconds'].mean():.1f}",
        str((~answered["optimum_proven"]).sum()),
        str(len(rows) - len(answered)),
    )


def _summary(key: str, rows: pd.DataFrame, by: dict[str, str]) -> Grid:
    lines = [(*labels, *_figures(group)) for labels, group in in_order(rows, by)]
    return Grid((*by.values(), *_HEADERS), lines, len(by), f"Share of the optimum, by {key}", f"by-{key}")


def overview(rows: pd.DataFrame) -> Grid:
    return _summary("method", rows, _POOLS | {"method": "method"})


def overview_with_oracles(rows: pd.DataFrame) -> Grid:
    """Return the overview in the columns that were released: with each method's own name, and its oracle last.

    Those have no place for the families, so a tight family that stands beside others is named with its problem.
    """
    is_apart = (rows["families"] == rows["family"]) & (rows["families"].nunique() > 1)
    rows = rows.assign(problem=rows["problem"].mask(is_apart, rows["problem"] + ", " + rows["family"]))
    table = _summary("method", rows, {"problem": "problem", "method_alone": "method", "oracle_named": "oracle"})
    headers, *lines = [(*line[:2], *line[3:], line[2]) for line in (table.headers, *table.rows)]
    return Grid(headers, lines, 2)


def by_family_and_size(rows: pd.DataFrame) -> Grid:
    methods = list(scored(rows)["method"].unique())
    lines = []
    for labels, group in in_order(rows, ("problem", "family", "size")):
        means = {method: part[["share", "share_high"]].mean() for method, part in scored(group).groupby("method")}
        cells = (_mean(Estimate(*means[method], math.nan, math.nan)) if method in means else "-" for method in methods)  # type: ignore[call-arg]
        failed = failures_by_method(group)
        marked = (
            cell + (f" ({failed[name]})" if name in failed else "") for cell, name in zip(cells, methods, strict=True)
        )
        lines.append((*labels, str(group["case"].nunique()), str(unproven_cases(group)), *marked))
    headers = ("problem", "family", "buyers x items", "cases", "unproven", *map(printable, methods))
    return Grid(headers, lines, 3, "Mean share of the optimum, by family and size", "by-family-and-size")


def lead_cells(found: Estimate, gaps: "pd.Series[float]") -> tuple[str, ...]:
    """Return the cells of a paired comparison: its cases, its mean with the interval, and its record."""
    ends = dict.fromkeys(f"{100 * end:+.1f}" for end in (found.low, found.high))
    record = f"{(gaps > TIE).sum()} / {(gaps.abs() <= TIE).sum()} / {(gaps < -TIE).sum()}"
    return str(len(gaps)), " to ".join(ends), _interval(found), record


def comparisons(rows: pd.DataFrame, by: str = "families") -> Grid:
    """Return the table of paired comparisons between methods on the same cases, for each value of the column `by`.

    Oracles know the costs, so they are compared apart from the mechanisms and their ceiling.
    """
    lines = []
    kinds = scored(rows).replace({"kind": {CEILING: "mechanism"}})
    for (problem, families, _), group in in_order(kinds, ("problem", by, "kind")):
        methods = sorted(in_order(group, ("method",)), key=lambda method: -method[1]["share"].mean())
        for ((first,), one), ((second,), other) in combinations(methods, 2):
            if difference := paired(one, other):
                lines.append((problem, families, first, second, *lead_cells(*difference)))
    headers = ("problem", by, "method", "against", "cases", "mean lead", "95% interval", "ahead / level / behind")
    if by == "family":
        return Grid(headers, lines, 4, "Paired comparisons by family, in points of share", "paired-by-family")
    return Grid(headers, lines, 4, "Paired comparisons on the same cases, in points of share", "paired")


def summaries(rows: pd.DataFrame) -> list[Grid]:
    """Return the summary tables of a sweep that have rows, with the overview first."""
    method = {"method": "method"}
    budgeted = rows[rows["problem"] != "pricing"]
    tables = [
        overview(rows),
        comparisons(rows),
        comparisons(rows, "family"),
        by_family_and_size(rows),
        _summary("family", rows, {"problem": "problem"} | method | {"family": "family"}),
        _summary("size", rows, _POOLS | method | {"size": "buyers x items"}),
        _summary(
            "budget", budgeted, {"families": "families"} | method | {"costs": "costs", "share_of_costs": "budget"}
        ),
    ]
    for key in (key for key in STOCK if key in rows and rows[key].nunique() > 1):
        tables.append(_summary(key, rows.assign(**{key: stock_labels(rows[key])}), _POOLS | method | {key: key}))
    return [table for table in tables if table.rows]


def for_a_paper(table: Grid) -> Grid:
    """Return a table without the columns that a paper has no room for. That of the methods keeps its times."""
    return table.without(_NARROW[:1] if table.key == "by-method" else _NARROW)
