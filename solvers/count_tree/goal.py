"""What a tree maximises. The kernels see it in integers that flatter a solution, and it is scored here exactly."""

from fractions import Fraction

import numpy as np

from solvers.kernels.stock import COST_SCALE, Limit
from solvers.local_search.annealing import improve
from solvers.market.arrays import Ints
from solvers.presolve.parts import Part
from solvers.runtime.watch import Watch

Score = int | Fraction


class Goal:
    """The part's revenue less its charges, within its budget."""

    soft = False  # whether spending takes from the score, rather than being limited

    def __init__(self, part: Part) -> None:
        self.part, self.granularity = part, part.granularity
        self.costs = part.budget.costs_down if part.budget else np.zeros(len(part.offers), np.int64)  # by unit
        self.budget = part.budget.scaled_limit if part.budget else 0

    def cost_order(self) -> Ints:
        """By unit, numbers that stand in the order of the exact costs."""
        return self.part.budget.ranks if self.part.budget else self.costs

    def score(self, revenue: int, units: Ints) -> Score | None:
        """None if the units are not affordable."""
        if self.part.budget and not self.part.budget.affords(units):
            return None
        return revenue - int(self.part.charges[units].sum())

    def to_beat(self, score: Score) -> int:
        """No better score lies below this."""
        return int(score) + self.granularity

    def limit(self, needed: int, fixed_revenue: int, left: int) -> Limit:
        """For a node that has earned so much already, and has so much of the budget left."""
        return Limit(left, needed - fixed_revenue, 0.0)

    def first_rate(self, score: Score, units: Ints) -> float:
        """A multiplier of the costs to start from, given a good solution."""
        return 0.0

    def best_single(self) -> Ints:
        """The counts of one unit with a high score, under a soft limit."""
        part, counts = self.part, np.zeros_like(self.part.supply)
        counts[(np.log(part.top) - self.costs[part.first] / COST_SCALE).argmax()] = 1
        return counts

    def search(self, start: Ints | None, effort: float, seed: int, watch: Watch, cool: bool = False) -> Ints:
        """Good counts, by annealing from these or from a greedy choice."""
        part = self.part
        if start is None:
            start = part.supply
            if part.budget:
                taken = part.budget.fill_by_return(np.arange(len(part.offers)), part.top[part.item_of])
                start = np.bincount(part.item_of, taken, len(part.supply)).astype(np.int64)
        return improve(part, start, effort, seed, watch, cool)[1]
