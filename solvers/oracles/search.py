"""The `approx` oracle, improved by seeded local search."""

from solvers.count_tree.goal import Goal
from solvers.count_tree.rounding import relaxed_counts
from solvers.count_tree.tuning import TUNING
from solvers.local_search.annealing import improve
from solvers.market.arrays import Ints
from solvers.market.assignment import Solution
from solvers.market.budget import Budget
from solvers.market.values import Values
from solvers.oracles.approx import Approx
from solvers.presolve.parts import Part, presolve
from solvers.protocol.oracle import load_kernels
from solvers.runtime.watch import Watch
from solvers.walrasian.equilibria import sell_all

_FIRST_EFFORT, _GUIDED_EFFORT = 0.1, 0.12  # with stock


class Search(Approx):
    """Never earns less than `approx`, so it keeps that guarantee. Deterministic for a given seed."""

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed

    def prepare(self, stock: bool = False) -> None:
        load_kernels(Search, stock)

    def solve(self, values: Values, budget: Budget | None, watch: Watch) -> Solution:
        start = Approx().solve(values, budget, watch)
        watch.progress = start.assignment.revenue, start.bound
        presolved, started = presolve(values, budget, watch), values.counts(start.assignment.items)
        if presolved is None:
            return start
        choices = [part.counts(started) for part in presolved.parts]
        for index, part in enumerate(presolved.parts):
            if not watch.stopped:
                choices[index] = self._improve(part, choices[index], watch)
        return start.or_better(Solution(sell_all(presolved.graph, presolved.counts(choices)), start.bound))

    def _improve(self, part: Part, start: Ints, watch: Watch) -> Ints:
        """With stock, many prices must move at once, so a second run starts from the rounded relaxation."""
        if not part.stocked or len(part.offers) <= TUNING.tiny:
            return improve(part, start, 1.0, self.seed, watch)[1]
        runs = [improve(part, start, _FIRST_EFFORT, self.seed, watch)]
        if (guide := relaxed_counts(Goal(part), runs[0][0], watch)) is not None:
            runs.append(improve(part, guide, _GUIDED_EFFORT, self.seed, watch, cool=True))
        return max(runs, key=lambda run: run[0])[1]
