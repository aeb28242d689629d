"""Ask a solver how many units of each item to sell. Only those counts and the bound are taken from it."""

import math
import time
from typing import NamedTuple

import numpy as np

from solvers.backends import Backend, solve_program
from solvers.market.question import Question
from solvers.milp.demand import Bids, Demand
from solvers.milp.matching import Equilibrium, StoppedError
from solvers.milp.model import Model
from solvers.runtime.watch import Watch

MAX_CELLS = 100_000  # of one program
_CROWDED = 0.01  # of the even spacing
SLACK = 1e-8  # of a solver's bound, for its own rounding


class Choice(NamedTuple):
    counts: dict[int, int]  # by item; within the budget, exactly
    bound: float = math.inf  # on the score


def doubt(bids: Bids) -> int:
    """The largest value if the program is badly scaled, and otherwise 0.

    It is so when many values lie far closer together than an even spread up to the largest would put them,
    as beside one very rich buyer. What tells the best set from the next is then lost in a solver's tolerances.
    """
    levels = np.unique([0, *(value for own in bids.values() for value in own.values())])
    crowded = np.diff(levels) * len(levels) < _CROWDED * levels[-1]
    return int(levels[-1]) if 4 * crowded.sum() >= len(crowded) else 0


class Chooser(NamedTuple):
    question: Question
    backend: Backend
    watch: Watch

    def choose(self, demand: Demand, everything: Equilibrium, seconds: float) -> Choice:
        """`everything` is the equilibrium on all units."""
        deadline = time.monotonic() + seconds
        try:
            model = Model(self.question, demand, everything, lambda: self.watch.stopped)
        except StoppedError:
            return Choice({})
        counts, bound = self._solve(model, demand, deadline)
        if not self._affords(counts):  # the solver's tolerance let them past the budget
            model.purchases.write_budget_exactly()
            counts, second_bound = self._solve(model, demand, deadline)
            bound = min(bound, second_bound)
        if math.isfinite(bound):  # every score is a multiple of the common divisor of the values and the charges
            values = (value for own in demand.bids.values() for value in own.values())
            bound = int(bound) - int(bound) % math.gcd(*values, *self.question.tiers.charge.tolist())
        return Choice(counts if self._affords(counts) else {}, bound)

    def _affords(self, counts: dict[int, int]) -> bool:
        return self.question.affords(self.question.counts(counts))

    def _solve(self, model: Model, demand: Demand, deadline: float) -> Choice:
        seconds = deadline - time.monotonic()
        if seconds <= 0 or self.watch.stopped:
            return Choice({})
        answer = solve_program(self.backend, model.program, seconds, self.watch)
        hidden = answer.tolerance * doubt(demand.bids) * max(demand.sizes.values())
        return Choice(model.counts(answer.levels or {}), answer.bound * model.scale * (1 + SLACK) + hidden)
