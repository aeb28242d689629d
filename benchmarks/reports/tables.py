"""Summary tables of a sweep. A case whose optimum is unproven stays in, as a range of shares."""

import math
from collections.abc import Collection, Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from benchmarks.markets.generators import TIGHT_APPROX, TIGHT_MD
from benchmarks.reports.estimates import Estimate, estimate, paired
from benchmarks.sweeps.suite import CEILING, OPTIMUM
from mechanism.catalog import NOT_TRUTHFUL
from presentation.formats import factor, percent
from presentation.grids import Grid
from presentation.text import printable
from solvers.market.values import UNLIMITED

FAILURES = ("timeout", "error", "crashed")
LEGEND = (
    "Shares are of the optimum: R of all items for pricing, and otherwise the best procurement for the objective. "
    "Where that is unproven, a share is known only as a range, from that of the bound to that of the best found; "
    "means then show both ends, while the 5th percentile and the worst take the lower. The 95% intervals resample "
    "whole markets, and cover both ends. The guarantee is the weakest proven share among the cases. "
    "A failed run has no share, so a method's figures are of the cases that it finished."
)
NARROW = ("5th pct.", "mean ms", "failed")  # the columns that a paper's column has no room for
_HEADERS = ("cases", "mean", "95% interval", "5th pct.", "worst", "guarantee", "mean ms", "unproven", "failed")
STOCK = ("supply", "sellers")  # the columns that a suite may give lists for
_TIGHT = (TIGHT_APPROX.name, TIGHT_MD.name)  # whose ratios would swamp a mean of the others
NOT_TIGHT = "not tight"
_TIE = 1e-6


def with_groups(rows: pd.DataFrame, files: Collection[str] = (), objective: str = "revenue") -> pd.DataFrame:
    """Return the rows with the columns that tables and figures group by. `files` are the families that are one market.

    A mechanism's name gains its oracle, as in "md (approx)", and says if it is not truthful or its mean is an estimate.
    """
    drawn = rows["seed"].fillna(-1)
    identity = [rows["family"], rows["buyers"], rows["items"], drawn.where(~rows["family"].isin(files), -1)]
    problem = rows["budget_share"].isna().map({True: "pricing", False: "procurement"})
    is_optimum = rows["kind"] == OPTIMUM
    names_oracle = (rows["kind"] == "mechanism") | (is_optimum & (rows["oracle"][is_optimum].nunique() > 1))
    remarks = rows["oracle"].where(names_oracle, "")
    is_estimate = (rows["kind"] == "mechanism") & (rows["status"] == "estimate")
    for mark, applies in ((NOT_TRUTHFUL, rows["note"] == NOT_TRUTHFUL), ("estimate", is_estimate)):
        remarks = remarks.mask(applies.groupby(rows["method"]).transform("any"), remarks + f"; {mark}")
    return rows.assign(
        method=rows["method"].mask(names_oracle, rows["method"] + " (" + remarks + ")"),
        method_alone=rows["method"],
        oracle_named=remarks,
        families=rows["family"].where(rows["family"].isin(_TIGHT), NOT_TIGHT),
        problem="profit" if objective == "profit" else problem,
        size=rows["buyers"].astype(str) + " x " + rows["items"].astype(str),
        share_of_costs=rows["budget_share"].map(lambda share: "none" if math.isnan(share) else f"{100 * share:.3g}%"),
        costs=rows["cost_model"].fillna("given"),
        market=rows.groupby(identity, sort=False).ngroup(),
        draw=drawn.astype(np.int64),
    )


def in_order(rows: pd.DataFrame, by: Collection[str]) -> Iterator[tuple[tuple[str, ...], pd.DataFrame]]:
    """Yield the labels and the rows of each group, in the suite's order and not the alphabet's."""
    for _, group in rows.groupby([pd.factorize(rows[column])[0] for column in by]):
        yield tuple(printable(str(group[column].iloc[0])) for column in by), group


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
        factor(answered["guarantee"].max()),
        f"{1000 * answered['seconds'].mean():.1f}",
        str((~answered["optimum_proven"]).sum()),
        str(len(rows) - len(answered)),
    )


def _summary(key: str, rows: pd.DataFrame, by: dict[str, str]) -> Grid:
    lines = [(*labels, *_figures(group)) for labels, group in in_order(rows, by)]
    return Grid((*by.values(), *_HEADERS), lines, len(by), f"Share of the optimum, by {key}", f"by-{key}")


def unproven_cases(rows: pd.DataFrame) -> int:
    return rows["case"][~rows["optimum_proven"]].nunique()


def failures_by_method(rows: pd.DataFrame) -> dict[str, str]:
    """Return words such as "failed 2 of 30" for each method that has failed runs."""
    failed = rows["share"].isna().groupby(rows["method"], sort=False)
    return {str(method): f"failed {runs.sum()} of {len(runs)}" for method, runs in failed if runs.any()}


def overview(rows: pd.DataFrame) -> Grid:
    return _summary("method", rows, {"problem": "problem", "method": "method"})


def overview_with_oracles(rows: pd.DataFrame) -> Grid:
    """Return the overview with each method's own name, and with a mechanism's oracle in a last column."""
    table = _summary("method", rows, {"problem": "problem", "method_alone": "method", "oracle_named": "oracle"})
    headers, *lines = [(*line[:2], *line[3:], line[2]) for line in (table.headers, *table.rows)]
    return Grid(headers, lines, 2)


def scored(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["share"].notna() & (rows["kind"] != OPTIMUM)]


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


def comparisons(rows: pd.DataFrame) -> Grid:
    """Return the table of paired comparisons between methods on the same cases.

    Oracles know the costs, so they are compared apart from the mechanisms and their ceiling.
    """
    lines = []
    for (problem, _), group in in_order(scored(rows).replace({"kind": {CEILING: "mechanism"}}), ("problem", "kind")):
        methods = sorted(in_order(group, ("method",)), key=lambda method: -method[1]["share"].mean())
        for ((first,), one), ((second,), other) in combinations(methods, 2):
            if difference := paired(one, other):
                found, gaps = difference
                ends = dict.fromkeys(f"{100 * end:+.1f}" for end in (found.low, found.high))
                record = f"{(gaps > _TIE).sum()} / {(gaps.abs() <= _TIE).sum()} / {(gaps < -_TIE).sum()}"
                lines.append((problem, first, second, str(len(gaps)), " to ".join(ends), _interval(found), record))
    headers = ("problem", "method", "against", "cases", "mean lead", "95% interval", "ahead / level / behind")
    return Grid(headers, lines, 3, "Paired comparisons on the same cases, in points of share", "paired")


def stock_labels(counts: "pd.Series[int]") -> "pd.Series[str]":
    return counts.astype(str).replace(str(UNLIMITED), "unlimited")


def summaries(rows: pd.DataFrame) -> list[Grid]:
    """Return the summary tables of a sweep that have rows, with the overview first."""
    problem = {"problem": "problem"}
    method = {"method": "method"}
    tables = [
        overview(rows),
        comparisons(rows),
        by_family_and_size(rows),
        _summary("family", rows, problem | method | {"family": "family"}),
        _summary("size", rows, problem | method | {"size": "buyers x items"}),
        _summary("budget", rows[rows["problem"] != "pricing"], method | {"costs": "costs", "share_of_costs": "budget"}),
    ]
    for key in (key for key in STOCK if key in rows and rows[key].nunique() > 1):
        tables.append(_summary(key, rows.assign(**{key: stock_labels(rows[key])}), problem | method | {key: key}))
    return [table for table in tables if table.rows]
