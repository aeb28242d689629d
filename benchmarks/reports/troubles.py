"""What went wrong in a sweep: runs that failed or broke a guarantee, each with a market that shows it."""

from typing import Any, NamedTuple

import pandas as pd

from benchmarks.reports.groups import FAILURES
from benchmarks.sweeps.optima import broken_guarantees
from benchmarks.sweeps.suite import Suite, SweepCase


class Trouble(NamedTuple):
    """One way in which one method went wrong, and the smallest case on which it did."""

    sentence: str
    case: SweepCase


def _smallest(runs: pd.DataFrame) -> "pd.Series[Any]":
    return runs.iloc[int((runs["buyers"] * runs["items"]).argmin())]


def troubles(rows: pd.DataFrame, suite: Suite) -> list[Trouble]:
    """Return a trouble for each method and each status of its failed runs, and for each guarantee that was broken."""
    failed = rows[rows["status"].isin(FAILURES)]
    broken = broken_guarantees(rows)
    wanted = {*failed["case"], *broken["case"]}
    cases = {case.index: case for case in suite.cases() if case.index in wanted}
    found = []
    for (method, status), runs in failed.groupby(["method", "status"], sort=False):
        row = _smallest(runs)
        case = cases[row["case"]]
        found.append(Trouble(f"{method} failed on {len(runs):,} cases ({status}). On {case}: {row['note']}.", case))
    for method, runs in broken.groupby("method", sort=False):
        row = _smallest(runs)
        case = cases[row["case"]]
        amounts = (
            f"it earns {row['achieved']:.12g} of {row['optimum']:.12g}, and promises a ratio of {row['guarantee']:.4g}"
        )
        found.append(
            Trouble(f"{method!s} earns less than its guarantee on {len(runs):,} cases. On {case} {amounts}.", case)
        )
    return found
