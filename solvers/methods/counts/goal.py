"""The objective that a tree on counts maximises.

The kernels see it in integers that flatter a solution, and it is scored here exactly.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.market.arrays import Flags, Ints
from solvers.methods.annealing.annealing import Run, greedy_counts, improve
from solvers.methods.counts.kernels.domain import narrow
from solvers.methods.counts.kernels.enumeration import finish
from solvers.methods.counts.kernels.lagrangian import Subproblem
from solvers.methods.presolve.parts import Part
from solvers.runtime.watch import Watch
from solvers.walrasian.kernels.equilibrium import REVENUE, Equilibrium
from solvers.walrasian.kernels.graph import Graph
from solvers.walrasian.kernels.units import Limit

Score = int | Fraction


class Goal:
    """The objective of a part: its revenue less its charges, within its budget."""

    soft = False  # whether spending takes from the score, rather than being limited

    def __init__(self, part: Part) -> None:
        self.part = part
        self.granularity = part.granularity  # of the scores
        self.sizes = np.ones(len(part.sizes))  # by buyer, as the bound weighs him
        budget = part.unit_budget
        self.costs = budget.costs_down if budget else np.zeros(len(part.unit_tier), np.int64)  # by unit
        self.budget = budget.scaled_limit if budget else 0

    def cost_order(self) -> Ints:
        """Return a number for each unit, such that the numbers stand in the order of the exact costs."""
        return self.part.unit_budget.ranks if self.part.unit_budget else self.costs

    def spent(self, counts: Ints, costs: Ints) -> int:
        """Return the total cost of `counts` units of each item, where `costs` has the cost of each unit."""
        part = self.part
        bought = np.arange(len(costs)) < (part.first_unit + counts)[part.unit_item]
        return int(costs[bought].sum())

    def without_budget(self) -> "Goal":
        """Return the goal with no budget, for components on which nothing is spent."""
        return Goal(replace(self.part, budget=None))

    def revenue(self, graph: Graph, buyers: Ints, state: Equilibrium) -> int:
        """Return the revenue, in ticks, of an equilibrium on a node's graph. `buyers` has their numbers in the part."""
        return int(state.tally[REVENUE])

    def enumerate(self, problem: Subproblem, buyers: Ints, previous: Ints, stop: Flags) -> tuple[int, Ints]:
        """Try every choice of a node, and return the best objective and its counts, as the kernel `finish` does."""
        return finish(problem.graph, problem.domain, previous, problem.units, problem.limit, stop)

    def narrow(self, problem: Subproblem, stop: Flags) -> bool:
        return narrow(problem.graph, problem.domain, problem.units, problem.limit, stop)

    def reachable(self, bound: int) -> int:
        """Return the highest score that a kernel's bound allows."""
        return bound - bound % self.granularity

    def score(self, revenue: int, counts: Ints) -> Score | None:
        """Return the revenue less the charges for these counts, in ticks, or None if they are not affordable."""
        return revenue - self.part.tiers.charged(counts) if self.part.affords(counts) else None

    def to_beat(self, score: Score) -> int:
        """Return the score that a solution must reach to beat this one. No better score lies below it."""
        return int(score) + self.granularity

    def limit(self, needed: int, fixed_score: int, left: int) -> Limit:
        """Return the kernels' limit for a node that has scored `fixed_score` already and has `left` of the budget."""
        return Limit(left, needed - fixed_score, 0.0)

    def first_rate(self, score: Score, counts: Ints) -> float:
        """Return a price of money to start from, given a good solution."""
        return 0.0

    def quick_solutions(self) -> list[Ints]:
        """Return the counts of the solutions that a tree must have seen before it starts."""
        return []

    def search(self, start: Ints | None, run: Run, watch: Watch) -> Ints:
        """Return good counts, found by annealing from `start`, or from a greedy choice if that is None."""
        return improve(self.part, greedy_counts(self.part) if start is None else start, run, watch).counts
