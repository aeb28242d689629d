"""The tree on counts for segments with ample stock, where no segment needs to be split.

It counts segments, not buyers: some optimum is the highest prices for so many segments on each item. All that narrows
a node holds as it is, and a size only multiplies the price in a pair's weight.
"""

import math
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from solvers.market.arrays import Flags, Ints, exact_dot
from solvers.market.costs import Tiers
from solvers.methods.annealing.annealing import Run
from solvers.methods.counts.goal import Goal, Score
from solvers.methods.counts.kernels.lagrangian import Subproblem
from solvers.methods.counts.proof import CountProof
from solvers.methods.counts.tuning import Tuning
from solvers.methods.presolve.parts import Part
from solvers.methods.prices.choices import choices_at, demand_at
from solvers.methods.prices.problem import Pricing
from solvers.methods.prices.search import walked
from solvers.methods.prices.tuning import Tuning as PriceTuning
from solvers.runtime.watch import Watch
from solvers.walrasian.crowds import sell_to_crowd
from solvers.walrasian.equilibria import NEVER
from solvers.walrasian.kernels.equilibrium import Equilibrium, sell
from solvers.walrasian.kernels.graph import NONE, Graph
from solvers.walrasian.kernels.units import Limit

_SEARCH_WORK = 10**10  # of a walk with the effort 1
_SEARCH_MOVES = 20_000  # and at most so many moves an item


def _shelf_prices(graph: Graph, state: Equilibrium) -> Ints:
    """Return the equilibrium's prices, with each unsold item priced above every value."""
    return np.where(state.sold > 0, state.price, graph.item_value.max(initial=0) + 1)


class _BySegments(Goal):
    """The goal of a part whose counts are numbers of segments.

    The kernels see the sizes as multiples of a power of two near their mean, so that their sums fit in int64.
    """

    def __init__(self, part: Part) -> None:
        degree = np.diff(part.graph.item_start)
        super().__init__(replace(part, stock=degree, tiers=Tiers(part.tiers.item, degree, part.tiers.charge)))
        self.pricing = Pricing(part, PriceTuning())
        self.granularity = self.pricing.granularity
        self._scale = 2 ** int(math.log2(part.sizes.mean()))
        self.sizes = part.sizes / self._scale

    def without_budget(self) -> Goal:
        return self

    def revenue(self, graph: Graph, buyers: Ints, state: Equilibrium) -> int:
        price = _shelf_prices(graph, state)
        item = choices_at(graph, price)
        return exact_dot(np.where(item == NONE, 0, price[item]), self.part.sizes[buyers])

    def enumerate(self, problem: Subproblem, buyers: Ints, previous: Ints, stop: Flags) -> tuple[int, Ints]:
        """Return the revenue and the counts of a node whose counts are settled.

        No other node may be enumerated, since the kernel counts each segment once.
        """
        _, rows = super().enumerate(problem._replace(limit=Limit(0, 0, 0.0)), buyers, previous, stop)
        return self.revenue(problem.graph, buyers, sell(problem.graph, rows[0], NEVER)) if len(rows) else 0, rows

    def narrow(self, problem: Subproblem, stop: Flags) -> bool:
        return super().narrow(problem._replace(limit=Limit(0, 0, 0.0)), stop)

    def reachable(self, bound: int) -> int:
        return super().reachable(bound * self._scale)

    def limit(self, needed: int, fixed_score: int, left: int) -> Limit:
        return Limit(left, -(-(needed - fixed_score) // self._scale), 0.0)

    def search(self, start: Ints | None, run: Run, watch: Watch) -> Ints:
        pricing = self.pricing
        first = pricing.caps if start is None else self.prices_of(start)
        work = run.effort * min(_SEARCH_WORK, _SEARCH_MOVES * len(first) * pricing.move_work)
        point = walked(pricing, np.clip(first, pricing.floors, pricing.caps), work, run.seed, run.cool, watch)
        return demand_at(self.part.graph, point.prices[:-1], np.ones_like(self.part.sizes))

    def prices_of(self, counts: Ints) -> Ints:
        return _shelf_prices(self.part.graph, sell(self.part.graph, counts, NEVER))


class SegmentProof:
    """The proof for a part with segments. It takes and returns counts of units, while its tree counts segments."""

    def __init__(self, part: Part, tuning: Tuning, watch: Watch) -> None:
        usual = tuning.several_units
        style = usual._replace(few=0, restart=usual.restart._replace(most_enviers=-1))
        self._goal = _BySegments(part)
        self._proof = CountProof(self._goal, replace(tuning, one_unit=style, several_units=style), watch)

    @property
    def counts(self) -> Ints:
        goal = self._goal
        return demand_at(goal.part.graph, goal.prices_of(self._proof.counts), goal.part.sizes)

    @property
    def score(self) -> Score:
        return self._proof.score

    @property
    def bound(self) -> int:
        return self._proof.bound

    @property
    def closed(self) -> bool:
        return self._proof.closed

    def consider(self, counts: Ints) -> None:
        goal = self._goal
        price = sell_to_crowd(goal.pricing.problem.crowd, counts, NEVER).price[:-1]
        self._proof.consider(demand_at(goal.part.graph, price, np.ones_like(goal.part.sizes)))

    def advance(self, threads: Executor | None = None) -> None:
        self._proof.advance(threads)
