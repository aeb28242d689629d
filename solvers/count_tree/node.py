"""One node of the branch and bound: a shrinking copy of the market, and what is settled beside it."""

from dataclasses import dataclass, replace

import numpy as np

from solvers.count_tree.goal import Goal
from solvers.count_tree.surrogate import WHOLE, surrogate
from solvers.count_tree.tuning import TUNING
from solvers.kernels.counts.domain import HUGE, Domain, narrow, relevant_pairs
from solvers.kernels.counts.enumeration import finish
from solvers.kernels.counts.envy import Cuts, refit
from solvers.kernels.counts.subgradient import PACE, RATE, Duals, Means, minimise
from solvers.kernels.graph import NONE, Graph, subgraph
from solvers.kernels.stock import Limit, Stock
from solvers.market.arrays import Flags, Ints
from solvers.presolve.parts import Part, twins

_NOTHING = np.zeros(0, np.int64)


def whole_domain(graph: Graph, supply: Ints) -> Domain:
    items, buyers, pairs = len(supply), len(graph.buyer_start) - 1, len(graph.item_buyer)
    return Domain(
        min_count=np.zeros(items, np.int64),
        max_count=supply.copy(),
        floor=np.ones(items, np.int64),
        cap=np.full(items, HUGE),
        served=np.zeros(buyers, np.bool_),
        min_utility=np.zeros(buyers, np.int64),
        max_utility=np.full(buyers, HUGE),
        low=np.ones(pairs, np.int64),
        high=np.full(pairs, HUGE),
    )


def enumerated(part: Part, costs: Ints, limit: int, stop: Flags) -> tuple[int, Ints] | None:
    """The best objective and counts of a part of a few units, which needs no tree. None if stopped."""
    domain, no_twins = whole_domain(part.graph, part.supply), np.full(len(part.supply), NONE)
    best, rows = finish(part.graph, domain, no_twins, part.stock(costs), Limit(limit, 0, 0.0), stop)
    return None if stop[0] else (best, rows[0])


@dataclass(frozen=True)
class Node:
    """The kernels narrow `domain`, and tune `cuts` and `duals`, in place."""

    items: Ints  # their numbers in the part
    buyers: Ints
    kind: Ints  # the same for twins
    rank: Ints  # a twin is sold only if those of lower rank are
    graph: Graph
    domain: Domain
    cuts: Cuts
    duals: Duals
    stock: Stock
    budget: int  # what `fixed` leaves
    fixed: Ints  # an item for each unit that is sold for certain, and no longer in `graph`
    fixed_revenue: int
    bound: int  # includes the fixed revenue
    buyer_cuts: int = 0  # how many it may have on each buyer
    shift: int = 0  # of the budget's surrogate, as the rounds so far have corrected it
    gap: int | None = None  # above the need, after the last round at this node
    origin: tuple[int, int, float] | None = None  # of a new child: see `branching`

    @classmethod
    def root(cls, goal: Goal) -> "Node":
        part, graph = goal.part, goal.part.graph
        items, buyers, pairs = len(part.supply), len(graph.buyer_start) - 1, len(graph.item_buyer)
        no_slopes = np.zeros(pairs + 1, np.int64), np.zeros(0, np.float32)
        cuts = Cuts(
            np.full(buyers, 60), np.zeros(buyers, np.int64), np.full(buyers + 1, pairs), graph.item_buyer, *no_slopes
        )
        tops = np.maximum.reduceat(graph.buyer_value, graph.buyer_start[:-1])
        return cls(
            np.arange(items),
            np.arange(buyers),
            *twins(part, goal.cost_order()),
            graph,
            whole_domain(graph, part.supply),
            cuts,
            Duals(np.array([0.0, 1.0]), TUNING.first_buyer_dual * tops, np.zeros(items)),
            part.stock(goal.costs),
            goal.budget,
            _NOTHING,
            0,
            part.welfare,
        )

    @property
    def room(self) -> Ints:
        """The undecided units of each item."""
        return self.domain.max_count - self.domain.min_count

    @property
    def stocked(self) -> bool:
        return bool(self.domain.max_count.max(initial=0) > 1)

    @property
    def segments(self) -> int:
        return TUNING.fine_segments if self.buyer_cuts else TUNING.steps.segments

    @property
    def is_small(self) -> bool:
        """Whether it is quicker to try all its choices than to bound them."""
        choices = np.log2(1 + np.bincount(self.kind, self.room)).sum()
        return bool(choices <= (TUNING.few_with_stock if self.stocked else TUNING.few))

    @property
    def size(self) -> int:
        """In bytes, with what Python needs for the objects."""
        return (
            6000
            + sum(array.nbytes for group in (self.graph, self.domain, self.cuts, self.duals) for array in group)
            + 8 * (4 * len(self.items) + len(self.buyers) + len(self.fixed))
        )

    def _raise_floors(self, needed: int) -> None:
        """Revenue is at most the buyers' top values less their utilities, and a low price gives many of them some."""
        graph, first = self.graph, self.graph.item_start[:-1]
        spare = self.fixed_revenue + np.maximum.reduceat(graph.buyer_value, graph.buyer_start[:-1]).sum() - needed
        start, sums = np.repeat(first, np.diff(graph.item_start)), np.cumsum(graph.item_value)
        prices = (sums - sums[start] + graph.item_value[start] - spare) // (np.arange(len(sums)) - start + 1)
        np.maximum(self.domain.floor, np.maximum.reduceat(prices, first), out=self.domain.floor)

    def narrowed(self, needed: int, stop: Flags) -> "Node | None":
        """Apply the domain's rules and drop the pairs that no longer matter. None if no solution is left."""
        if self.stocked:  # with one unit an item, the equilibrium on all of them gives such floors
            self._raise_floors(needed)
        if not narrow(self.graph, self.domain, self.stock, self.budget, stop):
            return None
        smaller = self.among(np.flatnonzero(self.domain.max_count), relevant_pairs(self.graph, self.domain))
        # A buyer who must be served may have lost his last pair, and with it his place in the graph.
        if np.count_nonzero(smaller.domain.served) < np.count_nonzero(self.domain.served):
            return None
        if np.count_nonzero(smaller.domain.min_utility) < np.count_nonzero(self.domain.min_utility):
            return None
        return smaller

    def among(self, members: Ints, keep: Flags | None = None) -> "Node":
        """The node of some of the items, which share no kept pair's buyer with the other live ones."""
        old = self.domain
        keep = np.ones(len(old.low), np.bool_) if keep is None else keep
        graph, buyers, pairs = subgraph(self.graph, members, keep, np.full(len(old.served), NONE))
        domain = Domain(
            old.min_count[members],
            old.max_count[members],
            old.floor[members],
            old.cap[members],
            old.served[buyers],
            old.min_utility[buyers],
            old.max_utility[buyers],
            old.low[pairs],
            old.high[pairs],
        )
        return replace(
            self,
            items=self.items[members],
            buyers=self.buyers[buyers],
            kind=self.kind[members],
            rank=self.rank[members],
            graph=graph,
            domain=domain,
            cuts=refit(graph, domain, self.cuts, buyers, pairs, self.segments, self.buyer_cuts),
            duals=Duals(self.duals.scalars.copy(), self.duals.buyer[buyers], self.duals.threshold[members]),
            stock=self.stock._replace(first=self.stock.first[members]),
        )

    def alone(self, members: Ints) -> "Node":
        """Some whole components as a problem of their own, with nothing fixed."""
        return replace(self.among(members), fixed=_NOTHING, fixed_revenue=0, gap=None, origin=None)

    def fix(self, sold: Ints, revenue: int, cost: int = 0) -> "Node":
        fixed = np.concatenate([self.fixed, sold])
        return replace(self, fixed=fixed, fixed_revenue=self.fixed_revenue + revenue, budget=self.budget - cost)

    def without_budget(self) -> "Node":
        scalars = self.duals.scalars.copy()
        scalars[RATE] = 0.0
        stock = self.stock._replace(cost=np.zeros_like(self.stock.cost))
        return replace(self, stock=stock, budget=0, duals=self.duals._replace(scalars=scalars))

    def copy(self) -> "Node":
        """With a domain of its own, to branch on."""
        domain, scalars = Domain._make(array.copy() for array in self.domain), self.duals.scalars.copy()
        scalars[PACE] = max(scalars[PACE], TUNING.child_pace)
        return replace(self, domain=domain, duals=self.duals._replace(scalars=scalars), gap=None)

    def tighten(self, goal: Goal, needed: int, stop: Flags, at_once: bool = False) -> tuple["Node", Means]:
        """Improve the bound, or `at_once` only compute it, and say what the relaxation is inclined to do."""
        steps = TUNING.stock_steps if self.stocked else TUNING.cut_steps if self.buyer_cuts else TUNING.steps
        patience = steps.patience * (TUNING.budget_patience if self.budget and not self.buyer_cuts else 1)
        steps = steps._replace(segments=self.segments, total=0 if at_once else steps.total, patience=patience)
        limit, stocked = goal.limit(needed, self.fixed_revenue, self.budget), self.stocked or None
        granularity, stock, scale = goal.part.granularity, self.stock, 1.0
        blend = surrogate(self.domain, stock, self.budget, self.shift) if self.budget > 0 and not goal.soft else None
        if blend:
            stock, limit, scale = blend.stock, limit._replace(budget=WHOLE), WHOLE / self.budget
        self.duals.scalars[RATE] /= scale
        bound, means = minimise(
            self.graph, self.domain, self.cuts, self.duals, stock, limit, granularity, steps, stocked, stop
        )
        self.duals.scalars[RATE] *= scale
        move = blend.correction(np.add.reduceat(means.taken, self.graph.item_start[:-1])) if blend else 0
        shift = min(max(self.shift + move, -TUNING.most_shift), TUNING.most_shift)
        bound = min(self.bound, self.fixed_revenue + bound - bound % goal.granularity)
        return replace(self, bound=bound, shift=shift), means

    def enumerate(self, limit: Limit, stop: Flags) -> tuple[int, list[Ints]]:
        """Try every choice. The best objective, and the choices that may reach it, with what is fixed."""
        order, previous = np.lexsort((self.rank, self.kind)), np.full(len(self.items), NONE)
        previous[order[1:]] = np.where(self.kind[order[1:]] == self.kind[order[:-1]], order[:-1], NONE)
        best, rows = finish(self.graph, self.domain, previous, self.stock, limit, stop)
        return self.fixed_revenue + best, [np.concatenate([self.fixed, np.repeat(self.items, row)]) for row in rows]
