"""Ask a solver which items to sell. Only that set and the bound are taken from it."""

import math
import time
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from solvers.backends import Backend, solve_program
from solvers.market.budget import Budget
from solvers.milp.matching import Bids, Equilibrium, StoppedError
from solvers.milp.model import pricing_model
from solvers.runtime.watch import Watch

MAX_CELLS = 100_000  # of one program
_CROWDED = 0.01  # of the even spacing
_SLACK = 1e-8  # of a solver's bound, for its own rounding


class Choice(NamedTuple):
    items: list[int] | None = None  # one for each unit; within the budget, exactly
    bound: float = math.inf  # in ticks


def _doubt(bids: Bids) -> int:
    """The largest value if the program is badly scaled, and otherwise 0.

    It is so when many values lie far closer together than an even spread up to the largest would put them,
    as beside one very rich buyer. What tells the best set from the next is then lost in a solver's tolerances.
    """
    levels = np.unique([0, *(value for offers in bids.values() for value in offers.values())])
    crowded = np.diff(levels) * len(levels) < _CROWDED * levels[-1]
    return int(levels[-1]) if 4 * crowded.sum() >= len(crowded) else 0


def choose(
    bids: Bids,
    supply: Mapping[int, int],
    everything: Equilibrium,
    budget: Budget | None,
    backend: Backend,
    seconds: float,
    watch: Watch,
) -> Choice:
    """`everything` is the equilibrium on all units."""
    deadline = time.monotonic() + seconds
    items = None
    bound = math.inf
    doubt = _doubt(bids)
    try:
        model = pricing_model(bids, supply, everything, budget, lambda: watch.stopped)
    except StoppedError:
        return Choice()
    while (left := deadline - time.monotonic()) > 0 and not watch.stopped:
        answer = solve_program(backend, model.program, left, watch)
        bound = min(bound, answer.bound * model.unit * (1 + _SLACK) + answer.tolerance * doubt)
        if answer.ones is None:
            break
        items = [model.sells[variable] for variable in sorted(answer.ones)]
        if budget is None or budget.affords(np.bincount(items, minlength=len(budget.costs))):
            break
        # The solver's tolerance let the set past the budget. Forbid it, and keep what fits meanwhile.
        model.program.require([(variable, 1) for variable in answer.ones], "<=", len(items) - 1)
        items = np.repeat(np.arange(len(budget.costs)), budget.fill(items)).tolist()
    if math.isfinite(bound):  # every revenue is a multiple of the values' common divisor
        bound -= bound % math.gcd(*(value for offers in bids.values() for value in offers.values()))
    return Choice(items, bound)
