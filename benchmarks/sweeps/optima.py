"""A case's optimum, from the one or two exact methods that looked for it, and each row's share of it."""

from typing import NamedTuple

import pandas as pd

from benchmarks.measure import Measurement
from benchmarks.sweeps.cases import Row
from benchmarks.sweeps.suite import OPTIMUM
from solvers.runtime.errors import VerificationError

_TOLERANCE = 1e-6  # relative, as that of `optimal`
_NAMED = 5  # cases in a message


def achieved_in(row: Row) -> float | None:
    """Return a row's objective. In the first format that was always the revenue."""
    achieved: float | None = row.get("achieved", row["revenue"])
    return achieved


def _optimum(rows: list[Row]) -> Measurement:
    """Return a case's optimum: the best objective and the tightest bound that its exact methods found.

    If the methods contradict each other, the higher bound is trusted.
    """
    answers = [row for row in rows if row["kind"] == OPTIMUM and row["upper_bound"] is not None]
    if not answers:
        return Measurement("error")
    best = max(achieved_in(row) or 0.0 for row in answers)
    standing = [row for row in answers if best <= row["upper_bound"] + _TOLERANCE * abs(best)] or answers
    is_proven = any(row["status"] == "optimal" for row in standing)
    bound = max(best, min(row["upper_bound"] for row in standing))
    return Measurement("optimal" if is_proven else "feasible", achieved=best, bound=bound)


def judged(rows: list[Row]) -> list[Row]:
    """Return all the rows of one case, each with the optimum and with its share of it."""
    optimum = _optimum(rows)
    known = {"optimum": optimum.achieved, "optimum_bound": optimum.bound, "optimum_proven": optimum.status == "optimal"}
    return [row | known | {"share": Measurement("", achieved=achieved_in(row)).share_of(optimum)} for row in rows]


class CrossCheck(NamedTuple):
    """The tally of how two exact methods agreed, on the cases whose optimum both looked for."""

    cases: int
    both_proved: int  # the same optimum
    overlapping: int  # one or both gave only a range, which the other's answer meets
    unchecked: int  # one of them failed
    contradictions: list[str]  # the other cases, in words

    @property
    def sentence(self) -> str:
        return (
            f"exact and milp proved the same optimum on {self.both_proved:,} of {self.cases:,} cases. "
            f"On {self.overlapping:,} their ranges overlap, without two proofs; on {self.unchecked:,} one of them "
            f"failed; and on {len(self.contradictions):,} they contradict each other."
        )

    @property
    def failure(self) -> str | None:
        if not self.contradictions:
            return None
        named = "; ".join(self.contradictions[:_NAMED])
        return f"exact and milp contradict each other on {len(self.contradictions)} of {self.cases} cases: {named}"


def _in_words(case: pd.DataFrame) -> str:
    first = case.iloc[0]
    ranges = (f"{row.oracle} has {row.achieved:.10g} to {row.upper_bound:.10g}" for row in case.itertuples())
    market = f"{first['family']}, {first['buyers']} x {first['items']}, seed {first['seed']}"
    return f"in case {first['case']} ({market}) {' and '.join(ranges)}"


def cross_check(frame: pd.DataFrame) -> CrossCheck | None:
    """Compare the exact methods' answers, or return None if the sweep has only one."""
    answers = frame[frame["kind"] == OPTIMUM]
    if answers["oracle"].nunique() < 2:
        return None
    by_case = answers.groupby("case")
    best = by_case["achieved"].max()
    is_checked = by_case["upper_bound"].count() == 2
    is_contradicted = best > by_case["upper_bound"].min() + _TOLERANCE * best.abs()
    is_proven = (answers["status"] == "optimal").groupby(answers["case"]).all()
    agrees = is_checked & ~is_contradicted
    contradicted = answers[answers["case"].isin(best.index[is_contradicted])]
    return CrossCheck(
        cases=len(best),
        both_proved=int((agrees & is_proven).sum()),
        overlapping=int((agrees & ~is_proven).sum()),
        unchecked=int((~is_checked).sum()),
        contradictions=[_in_words(case) for _, case in contradicted.groupby("case")],
    )


def broken_guarantees(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that fall short of their guarantee, even against the best sale that was found.

    An estimate counts only if the top of its interval falls short too.
    """
    is_within_margin = (frame["achieved"] + frame["margin"]) * frame["guarantee"] >= frame["optimum"]
    return frame[(frame["ratio"] > frame["guarantee"] * (1 + 2 * _TOLERANCE)) & ~is_within_margin]


def certified_cases(frame: pd.DataFrame) -> int | None:
    """Return how many optima a certificate proves, or None if the sweep has no certificates.

    A certificate that contradicts the stored optimum of its case raises VerificationError.
    """
    if "certificate" not in frame:
        return None
    cases = frame.drop_duplicates("case")
    slack = _TOLERANCE * cases["optimum"].abs()
    is_refuted = (cases["optimum"] > cases["certified_bound"] + slack) | (
        cases["certified"] > cases["optimum_bound"] + slack
    )
    for case in cases[is_refuted].itertuples():
        raise VerificationError(
            f"case {case.case!s} has the stored optimum {case.optimum!s}, but {case.certificate!s} proves one from "
            f"{case.certified!s} to {case.certified_bound!s}"
        )
    lower = cases[["optimum", "certified"]].min(axis=1, skipna=False)
    return int((cases["certified_bound"] <= lower + slack).sum())
