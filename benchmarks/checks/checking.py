"""The check of a method on many markets: its trials, and a smallest market for each kind of failure."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from benchmarks.checks.shrinking import Fault, shrunk
from benchmarks.checks.trials import MechanismTrial, Trial, Verdict
from benchmarks.markets.case import Case, best_revenue
from benchmarks.markets.every import EveryMarket
from benchmarks.sweeps.suite import market_digest
from mechanism.audit import Findings, Violation
from solvers.market.market import Market
from solvers.runtime.errors import InputError

# A market's *tries* are how many subsets of its items an oracle gets, and how many of its sellers are audited.
_WORK = 25_000  # tries times cells, which the markets of a check share equally
_MOST_TRIES = 64  # a lone small market gets that many, and so does each step of shrinking
_TINY = 3  # buyers, items and top value of the markets that are searched where shrinking gets stuck
_TINY_AUDITS = 300  # of those markets, for a mechanism, whose trial takes far longer


class Earning(NamedTuple):
    """What a method earned on one market."""

    name: str
    key: str  # the same for the same market, whatever its name
    earned: float | None
    best: float

    @property
    def ratio(self) -> float:
        """The optimum over what was earned. A method without a valid answer has earned nothing."""
        if not self.best:
            return 1.0
        return self.best / self.earned if self.earned else math.inf


class Breach(NamedTuple):
    """One kind of failure, on a smallest market."""

    violation: Violation
    market: Market
    first_on: str  # the name of the case that first showed it


def case_of(name: str, market: Market) -> Case:
    """Return a market as a case. Its optimal procurement is left for the trial that needs it."""
    return Case(name, market, float(best_revenue(market.values, range(len(market.values.items)))))


def _findings(trial: Trial, market: Market, seed: int, quotes: list[int] | None) -> Findings:
    return Findings(trial(case_of("", market), seed, _MOST_TRIES, quotes).violations, 0, 0)


def _showing(promise: str, violations: Iterable[Violation]) -> Violation | None:
    return next((violation for violation in violations if violation.promise == promise), None)


def _shrunk(trial: Trial, market: Market, violation: Violation, seed: int) -> tuple[Violation, Market]:
    """Return a violation on a smallest market, or as it is if its market is too large or it does not recur."""
    if not market.values.is_small:
        return violation, market
    fault = shrunk(partial(_findings, trial), Fault(market, seed, (violation,)))
    again = _showing(violation.promise, fault.violations)
    return (again, fault.market) if again else (violation, market)


def _smallest(trial: Trial, market: Market, violation: Violation, seed: int) -> tuple[Violation, Market]:
    """Shrink a market. Shrinking takes one step at a time, so where it ends on a large one, tiny ones are searched."""
    violation, market = _shrunk(trial, market, violation, seed)
    if max(len(market.values.buyers), len(market.values.items)) <= _TINY:
        return violation, market
    tiny = EveryMarket(_TINY, _TINY, _TINY)
    for case in tiny[:: len(tiny) // _TINY_AUDITS] if isinstance(trial, MechanismTrial) else tiny:
        verdict = trial(case, seed, _TINY, None)
        if same := _showing(violation.promise, verdict.violations):
            return _shrunk(trial, verdict.market, same, seed)
    return violation, market


def checked(
    trials: Sequence[Trial], cases: Iterable[Case], count: int, seed: int
) -> tuple[list[Earning], list[Breach]]:
    """Run the trials on so many cases. Return what the method of the last trial earned, and each kind of failure."""
    earnings = []
    first: dict[str, tuple[Trial, str, Verdict, Violation]] = {}
    for case in cases:
        cells = len(case.market.values.buyers) * len(case.market.values.items)
        tries = min(_MOST_TRIES, max(1, _WORK // (count * cells)))
        for trial in trials:
            try:
                verdict = trial(case, seed, tries, None)
            except InputError as error:
                raise InputError(f"market {case.name}: {error}") from None
            for violation in verdict.violations:
                first.setdefault(violation.promise, (trial, case.name, verdict, violation))
        earnings.append(Earning(case.name, market_digest(verdict.market)[:12], verdict.earned, verdict.best))
    breaches = [
        Breach(*_smallest(trial, verdict.market, violation, seed), name)
        for trial, name, verdict, violation in first.values()
    ]
    return earnings, breaches
