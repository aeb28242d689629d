"""The `approx` oracle, improved by seeded local search."""

from solvers.count_tree.rounding import relaxed_counts
from solvers.local_search.annealing import Run, improve
from solvers.market.arrays import Ints
from solvers.market.assignment import Solution
from solvers.market.question import Question
from solvers.oracles.approx import Approx
from solvers.presolve.parts import Part
from solvers.presolve.reduction import reduce
from solvers.runtime.watch import Watch

_FEW_UNITS = 12  # of a part on which one plain run is enough
_FIRST_EFFORT, _GUIDED_EFFORT = 0.1, 0.12  # of the two runs on another


class Search(Approx):
    """Never earns less than `approx`, so it keeps that guarantee. Deterministic for a given seed."""

    def __init__(self, seed: int = 0) -> None:
        self.seed = seed

    def solve(self, question: Question, watch: Watch) -> Solution:
        start = Approx().solve(question, watch)
        watch.progress = start.score, start.bound
        reduction = reduce(question, watch)
        if reduction is None:
            return start
        split = reduction.split()
        taken = reduction.taken(start.assignment)
        choices = [self._improve(part, part.counts_of(taken), watch) for part in split.parts]
        sale = reduction.sale(split.lone, split.parts, choices)
        return start.or_better(question.solution(sale, start.bound))

    def _improve(self, part: Part, start: Ints, watch: Watch) -> Ints:
        """With several units an item, many prices must move at once, so a second run starts from the relaxation."""
        if watch.stopped:
            return start
        if len(part.unit_tier) <= max(len(part.stock), _FEW_UNITS):
            return improve(part, start, Run(1.0, self.seed), watch).counts
        first = improve(part, start, Run(_FIRST_EFFORT, self.seed), watch)
        guide = relaxed_counts(part, first.score, watch)
        if guide is None:
            return first.counts
        second = improve(part, guide, Run(_GUIDED_EFFORT, self.seed, cool=True), watch)
        return second.counts if second.score > first.score else first.counts
