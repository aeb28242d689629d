"""The groups of a sweep's rows, which its tables and its figures share. No group mixes a tight family with others."""

import math
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from benchmarks.markets.generators import TIGHT_APPROX, TIGHT_MD
from benchmarks.sweeps.suite import CEILING, OPTIMUM, Suite
from mechanism.catalog import NOT_TRUTHFUL
from presentation.text import printable
from solvers.market.values import UNLIMITED

FAILURES = ("timeout", "error", "crashed")
STOCK = ("supply", "sellers")  # the columns that a suite may give lists for
POOLS = ("problem", "families")  # the columns whose values no mean may mix
# The problem that each tight family is built to be hard for. Their ratios would swamp a mean of the other families.
_TIGHT = {TIGHT_APPROX.name: "pricing", TIGHT_MD.name: "procurement"}


def with_groups(rows: pd.DataFrame, suite: Suite) -> pd.DataFrame:
    """Return the rows with the columns that tables and figures group by.

    A mechanism's name gains its oracle, as in "md (approx)", and says if it is not truthful or its mean is an estimate.
    """
    problem = rows["budget_share"].isna().map({True: "pricing", False: "procurement"})
    is_optimum = rows["kind"] == OPTIMUM
    names_oracle = (rows["kind"] == "mechanism") | (is_optimum & (rows["oracle"][is_optimum].nunique() > 1))
    remarks = rows["oracle"].where(names_oracle, "")
    is_estimate = (rows["kind"] == "mechanism") & (rows["status"] == "estimate")
    for mark, applies in ((NOT_TRUTHFUL, rows["note"] == NOT_TRUTHFUL), ("estimate", is_estimate)):
        remarks = remarks.mask(applies.groupby(rows["method"]).transform("any"), remarks + f"; {mark}")
    same_run = ["family", "cost_model", "budget_share", *STOCK, "market_key", "kind", "method", "oracle"]
    own = list(suite.fingerprints)
    return rows.assign(
        method=rows["method"].mask(names_oracle, rows["method"] + " (" + remarks + ")"),
        method_alone=rows["method"],
        oracle_named=remarks,
        families=rows["family"].where(rows["family"].isin(_TIGHT), "not tight" if suite.files else "random"),
        problem="profit" if suite.objective == "profit" else problem,
        size=rows["buyers"].astype(str) + " x " + rows["items"].astype(str),
        share_of_costs=rows["budget_share"].map(lambda share: "none" if math.isnan(share) else f"{100 * share:.3g}%"),
        costs=rows["cost_model"].fillna("given"),
        market=rows.groupby(["family", "values_key"], sort=False).ngroup(),
        draw=rows["seed"].fillna(-1).astype(np.int64),
        is_repeat=rows.duplicated(same_run),
        is_baseline=(rows["kind"] == "mechanism") & rows["method"].isin(suite.baselines),
        is_claimed=rows["method"].isin(own) | rows["oracle"].isin(own),
    )


def counted(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that tables and figures count: a market that several seeds repeat stands once."""
    return rows[~rows["is_repeat"]]


def coverage(rows: pd.DataFrame) -> str:
    """Return the sentences that say which cases the tables and the figures cover."""
    pooled = rows[~rows["family"].isin(_TIGHT)]
    sentences = []
    if len(pooled):
        names = ", ".join(pooled["family"].unique())
        sentences.append(f'The families called "{pooled["families"].iloc[0]}" are {names}.')
    if len(pooled) < len(rows):
        sentences.append("A tight family is built to be hard for one method, and is never pooled with another.")
    if repeats := rows["case"][rows["is_repeat"]].nunique():
        sentences.append(f"{repeats:,} cases repeat the market of an earlier seed, and are not counted again.")
    return printable(" ".join(sentences))


def in_order(rows: pd.DataFrame, by: Collection[str]) -> Iterator[tuple[tuple[str, ...], pd.DataFrame]]:
    """Yield the labels and the rows of each group, in the suite's order and not the alphabet's."""
    for _, group in rows.groupby([pd.factorize(rows[column])[0] for column in by]):
        yield tuple(printable(str(group[column].iloc[0])) for column in by), group


def scored(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["share"].notna() & (rows["kind"] != OPTIMUM)]


def with_ratios(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the methods that have a ratio, which are neither the optimum nor the ceiling."""
    return rows[~rows["kind"].isin((OPTIMUM, CEILING))]


def _preferring(rows: pd.DataFrame, is_preferred: "pd.Series[bool]") -> pd.DataFrame:
    """Return the preferred rows of each problem, or all of its rows if it has none."""
    return rows[is_preferred | ~is_preferred.groupby(rows["problem"]).transform("any")]


def _on_their_families(rows: pd.DataFrame) -> pd.DataFrame:
    return _preferring(rows, rows["family"].map(_TIGHT).fillna(rows["problem"]) == rows["problem"])


def main_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of a sweep's main result: oracles for pricing, and mechanisms but the baselines for procurement.

    A tight family is taken only for the problem that it is built for.
    """
    rows = _on_their_families(with_ratios(rows))
    return _preferring(rows, (rows["kind"] == "mechanism") & ~rows["is_baseline"])


def baseline_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the baselines, with those of the first other mechanism to compare them with."""
    rows = _on_their_families(rows[rows["kind"] == "mechanism"])
    if not rows["is_baseline"].any():
        return rows[:0]
    return rows[rows["is_baseline"] | rows["method"].isin(rows["method"][~rows["is_baseline"]][:1])]


def unproven_cases(rows: pd.DataFrame) -> int:
    return rows["case"][~rows["optimum_proven"]].nunique()


def failures_by_method(rows: pd.DataFrame) -> dict[str, str]:
    """Return words such as "failed 2 of 30" for each method that has failed runs."""
    failed = rows["share"].isna().groupby(rows["method"], sort=False)
    return {str(method): f"failed {runs.sum()} of {len(runs)}" for method, runs in failed if runs.any()}


def stock_labels(counts: "pd.Series[int]") -> "pd.Series[str]":
    return counts.astype(str).replace(str(UNLIMITED), "unlimited")
