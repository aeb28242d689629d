"""The `approx` oracle, improved by seeded local search."""

import numpy as np

from solvers.arrays import Flags
from solvers.assignment import Solution
from solvers.budget import Budget
from solvers.kernels.anneal import anneal
from solvers.oracles.approx import Approx
from solvers.presolve import Part, presolve
from solvers.protocol import rehearse
from solvers.values import Values
from solvers.walrasian import sell_all
from solvers.watch import Watch

_SWEEPS = 1500  # moves an item, at most
_WORK, _WORK_A_PAIR = 120_000_000, 300  # pairs that one run may scan: in all, or for each pair of a large part


def improve(part: Part, chosen: Flags, effort: float, seed: int, watch: Watch) -> int:
    """Anneal from the chosen items, put the best set found in their place, and return its revenue.

    Stops on work done. `effort` 1 is what the `search` oracle spends.
    """
    items, budget = len(part.items), part.budget
    sweeps = min(_SWEEPS, items * (100 if budget else items) + 4)  # a budget makes the landscape more rugged
    moves = int(effort * items * sweeps)
    work = int(effort * max(_WORK, _WORK_A_PAIR * len(part.graph.item_buyer)))
    costs, limit = (budget.costs_up, budget.scaled_limit) if budget else (np.zeros(items, np.int64), 0)
    return anneal(part.graph, chosen, costs, limit, moves, work, seed, watch.flag)


class Search(Approx):
    """Never earns less than `approx`, so it keeps that guarantee. Deterministic for a given seed."""

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed

    def prepare(self) -> None:
        rehearse(Search)

    def solve(self, values: Values, budget: Budget | None, watch: Watch) -> Solution:
        start = Approx().solve(values, budget, watch)
        watch.progress = start.assignment.revenue, start.bound
        presolved, started = presolve(values, budget, watch), values.flags(start.assignment.items)
        if presolved is None:
            return start
        chosen = presolved.certain
        for part in presolved.parts:
            best = started[part.items]
            if not watch.stopped:
                improve(part, best, 1.0, self.seed, watch)
            chosen[part.items] = best
        return start.or_better(Solution(sell_all(presolved.graph, chosen), start.bound))
