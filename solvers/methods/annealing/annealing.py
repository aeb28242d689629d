"""The length and the temperatures of the annealing kernel's runs on one part."""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Ints
from solvers.methods.annealing.kernels.anneal import Schedule, Shop, anneal
from solvers.methods.presolve.parts import Part
from solvers.runtime.watch import Watch
from solvers.walrasian.kernels.graph import buyer_count

_SWEEPS = 1500  # moves an item, at most
_WORK, _WORK_A_PAIR = 120_000_000, 300  # pairs that one run may scan: in all, or for each pair of a large part
# With several units an item, prices move in droves. That takes more heat and more work, and more moves for each unit.
_DROVE_HOT, _DROVE_COLD, _DROVE_WORK, _DROVE_SWEEPS = 0.35, 0.004, 500_000_000, 15_000
_COOL = 0.03  # the temperature from which a good start is improved without being lost


class Run(NamedTuple):
    effort: float  # 1 is that of `search`
    seed: int
    cool: bool = False  # whether the start is a good one


class Found(NamedTuple):
    score: int
    counts: Ints


def _schedule(part: Part, run: Run) -> Schedule:
    items = len(part.stock)
    work = max(_WORK, _WORK_A_PAIR * part.pairs)
    if len(part.unit_tier) == items:
        sweeps = min(_SWEEPS, items * (100 if part.budget else items) + 4)  # a budget makes the landscape more rugged
        return Schedule(int(run.effort * items * sweeps), int(run.effort * work), run.seed)
    size = max(items, min(len(part.unit_tier), buyer_count(part.graph)))
    moves = int(run.effort * size * min(_DROVE_SWEEPS, 10 * size + size**2))
    return Schedule(moves, int(run.effort * max(work, _DROVE_WORK)), run.seed, _DROVE_HOT, _DROVE_COLD)


def improve(part: Part, start: Ints, run: Run, watch: Watch) -> Found:
    """Return the best counts that annealing finds from `start`, and their score. The run is limited by work done."""
    schedule = _schedule(part, run)
    if run.cool:
        schedule = schedule._replace(hot=_COOL)
    if budget := part.unit_budget:
        shop = Shop(part.stock, part.units(budget.costs_up), budget.scaled_limit)
    else:
        shop = Shop(part.stock, part.units(), 0)
    best = start.copy()
    return Found(anneal(part.graph, shop, best, schedule, watch.flag), best)


def greedy_counts(part: Part) -> Ints:
    """Return all of the stock as counts, or under a budget the units with the highest top value for their cost."""
    if part.unit_budget is None:
        return part.stock
    taken = part.unit_budget.fill_by_return(np.arange(len(part.unit_item)), part.top[part.unit_item])
    return part.leading_counts(taken)
