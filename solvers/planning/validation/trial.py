"""The whole of a validation: fit prices in several ways, try them on held-out people, and choose a plan."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats, Ints
from solvers.market.money import without_noise
from solvers.market.question import Question
from solvers.market.rules import Shelf
from solvers.planning.solving import plan
from solvers.planning.validation import fits, schedule
from solvers.planning.validation.demand import DemandModel
from solvers.planning.validation.fits import Fit
from solvers.planning.validation.folds import Tally, folds_of
from solvers.planning.validation.outlook import Outlook, outlook
from solvers.planning.validation.sample import Sample
from solvers.planning.validation.schedule import Steps
from solvers.planning.validation.scores import gains_at, promise
from solvers.planning.validation.stocking import Stocking
from solvers.protocol.oracle import Oracle
from solvers.runtime.watch import Watch

METHODS = ("optimal", "flat", "smoothed")
_CLEAR_LEAD = 0.01  # in expected profit, for which a close rival replaces the winner of the folds
_FEWEST_FOLDS = 2  # that are tried even with no time, since a margin needs two people


class Score(NamedTuple):
    shelf: Shelf
    promised: float
    held_out: float
    margin: float


@dataclass(frozen=True)
class Findings:
    scores: Mapping[str, Score]  # by method
    recommended: str
    too_close: tuple[str, ...]
    outlooks: Mapping[str, Outlook]  # of those two, if there are costs
    is_proven: bool  # whether the optimal prices are
    stand_ins: tuple[str, ...]  # the methods whose final prices are the flat ones
    finished: list[bool]  # for each fit
    folds: int  # that there was time for
    is_rough: bool  # whether time ran out for a sale at a list, or for an order


@dataclass
class Trial:
    """One validation. `current` is the price list in use, and `stocking` is None if there are no costs."""

    sample: Sample
    folds: int
    oracle: Oracle
    limit: float  # seconds for the proof of the optimal prices
    stocking: Stocking | None
    current: Shelf | None
    may_keep_current: bool
    on_fold: Callable[[], object]
    _finished: list[bool] = field(default_factory=list)
    _is_rough: bool = False

    def _fits(self, seen: Ints, steps: Steps, shares: float) -> dict[str, Fit]:
        """Return each method's fit. The flat one comes first, since it stands in for any that gets too little time."""
        sample = self.sample
        flat = steps.run(partial(fits.flat, sample, seen), shares)

        def searched(fit: Callable[[Watch], Fit]) -> Fit:
            return steps.run(partial(fits.or_flat, sample, seen, fit, flat), shares)

        optimal = searched(partial(fits.optimal, sample, seen))
        smoothed = searched(partial(fits.smoothed, sample, seen, optimal))
        found = dict(zip(METHODS, (optimal, flat, smoothed), strict=True))
        self._finished += [fit.is_finished for fit in found.values()]
        return found if self.current is None else found | {"current": Fit(self.current, True)}

    def _scores(
        self, score: Callable[[Sample, Shelf, Watch], object], found: Mapping[str, Fit], watch: Watch
    ) -> Floats:
        """Return a score for each fit's prices."""
        steps = Steps(watch, len(found))

        def scored(shelf: Shelf, own: Watch) -> object:
            amounts = score(self.sample, shelf, own)
            self._is_rough |= own.stopped and self.sample.is_limited
            return amounts

        return np.array([steps.run(partial(scored, fit.shelf)) for fit in found.values()])

    def _cross_validated(self, watch: Watch) -> tuple[dict[str, Fit], Tally]:
        """Return the fits to all buyers, and the tally of as many folds as there is time for."""
        heads = self.sample.values.heads
        steps = Steps(watch, len(METHODS) + self.folds * (len(METHODS) + 1))
        final = self._fits(heads, steps, schedule.SHARES_OF_A_FINAL_FIT)
        tally = Tally(self.sample, len(final))
        for held in folds_of(self.sample, self.folds):
            if watch.stopped and tally.folds >= _FEWEST_FOLDS:
                break
            found = self._fits(heads - held, steps, schedule.SHARES)
            tally.add(steps.run(partial(self._scores, gains_at, found)), held)
            self.on_fold()
        return final, tally

    def _proven(self, watch: Watch) -> tuple[Shelf | None, bool]:
        """Return the oracle's prices for all buyers, or None if they depend on the clock, and if they are proven."""
        if watch.stopped:
            return None, False
        with watch.within(min(self.limit, schedule.FOR_THE_PROOF * watch.remaining)) as own:
            best = plan(self.oracle, Question.of(self.sample.whole, self.sample.objective), own)
            return best.shelf if best.proven or not own.stopped else None, best.proven

    def run(self, watch: Watch) -> Findings:
        model = None
        if self.stocking:
            with watch.share(schedule.FOR_THE_DEMAND) as own:
                model = DemandModel.of(self.sample, own)
        with watch.share(schedule.FOR_THE_FITS) as own:
            final, tally = self._cross_validated(own)
        optimal, is_proven = self._proven(watch)
        if optimal is not None:
            final["optimal"] = Fit(optimal, True)
        with watch.share(schedule.FOR_THE_PROMISES) as own:
            promises = self._scores(promise, final, own).tolist()

        # What a method earned in the folds says nothing about the flat list that stands in for it.
        stand_ins = tuple(method for method, fit in final.items() if fit.is_stand_in)
        line = {method: list(final).index("flat" if method in stand_ins else method) for method in final}
        scores = {method: Score(final[method].shelf, promises[at], *tally.interval(at)) for method, at in line.items()}
        barred = {*stand_ins} if self.may_keep_current else {*stand_ins, "current"}
        winner = max((method for method in final if method not in barred), key=lambda each: _rounded(scores[each]))
        leads = {method: tally.interval(line[winner], at) for method, at in line.items() if method != winner}
        close = [winner, *(method for method, (lead, margin) in leads.items() if lead <= margin)]

        outlooks: dict[str, Outlook] = {}
        if model and self.stocking:
            candidates = [method for method in close if method not in barred]
            steps = Steps(watch, len(candidates))
            for method in candidates:
                if not (outlooks and watch.stopped):
                    outlooks[method] = steps.run(partial(outlook, model, self.stocking, final[method].shelf))
            self._finished.append(model.is_finished)
            self._is_rough |= not all(each.order.is_finished for each in outlooks.values())
            winner = self._most_promising(winner, outlooks)
        too_close = tuple(method for method in final if method in close and method != winner)
        return Findings(
            scores, winner, too_close, outlooks, is_proven, stand_ins, self._finished, tally.folds, self._is_rough
        )

    def _most_promising(self, winner: str, outlooks: Mapping[str, Outlook]) -> str:
        """Return the winner of the folds, unless the plan of a close rival is expected to do clearly better."""
        if self.sample.objective != "profit":
            return winner
        best = max(outlooks, key=lambda method: outlooks[method].expected)
        lead = outlooks[best].expected - outlooks[winner].expected
        return best if lead > _CLEAR_LEAD * abs(outlooks[best].expected) else winner


def _rounded(score: Score) -> float:
    """Return the held-out amount without the last digits, so that floats break no tie."""
    return without_noise(score.held_out)
