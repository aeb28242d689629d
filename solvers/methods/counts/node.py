"""One node of the tree: a shrinking copy of the part, and what is settled beside it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Floats, Ints
from solvers.methods.counts.goal import Goal
from solvers.methods.counts.hull import hull
from solvers.methods.counts.kernels.cuts import Cuts, Fineness, Inheritance, no_cuts, refit
from solvers.methods.counts.kernels.domain import HUGE, Domain, relevant_pairs, whole_domain
from solvers.methods.counts.kernels.lagrangian import Rates, Subproblem, Total
from solvers.methods.counts.kernels.means import Means
from solvers.methods.counts.kernels.subgradient import Duals, Regimen, minimise
from solvers.methods.counts.tuning import Style, Tuning
from solvers.methods.counts.twins import Twins, twins_of
from solvers.runtime.watch import Watch
from solvers.walrasian.kernels.graph import NONE, Graph, subgraph
from solvers.walrasian.kernels.units import Limit, Units

_OBJECT_BYTES = 6000  # what Python needs for a node, beside the arrays' cells


class Fixed(NamedTuple):
    """The units that are sold for certain and are no longer in the node's graph, with their score."""

    sold: Ints  # an item of the part for each unit
    score: int


class Origin(NamedTuple):
    """The split that made a node; see `branching`."""

    kind: int
    variable: int
    fractionality: float


ANY_TOTAL = Total(0, HUGE)
_NOTHING = Fixed(np.zeros(0, np.int64), 0)


@dataclass(frozen=True)
class Node:
    """A node of the tree on counts. The kernels narrow its `domain`, and tune its `cuts` and `duals`, in place."""

    goal: Goal
    tuning: Tuning
    items: Ints  # their numbers in the part
    buyers: Ints
    twins: Twins
    graph: Graph
    domain: Domain
    fineness: Fineness
    cuts: Cuts
    duals: Duals
    units: Units
    budget: int  # what `fixed` leaves
    bound: int  # includes the fixed score
    fixed: Fixed = _NOTHING
    total: Total = ANY_TOTAL  # includes the fixed units
    origin: Origin | None = None  # None for a root

    @classmethod
    def root(cls, goal: Goal, tuning: Tuning) -> "Node":
        part = goal.part
        graph = part.graph
        tops = np.maximum.reduceat(graph.buyer_value, graph.buyer_start[:-1])
        return cls(
            goal=goal,
            tuning=tuning,
            items=np.arange(len(part.stock)),
            buyers=np.arange(len(tops)),
            twins=twins_of(part, goal.cost_order()),
            graph=graph,
            domain=whole_domain(graph, part.stock),
            fineness=tuning.fineness,
            cuts=no_cuts(graph),
            duals=Duals(Rates(0.0, 0.0), 1.0, tuning.first_buyer_dual * tops * goal.sizes, np.zeros(len(part.stock))),
            units=part.units(goal.costs),
            budget=goal.budget,
            bound=part.welfare,
        )

    @property
    def room(self) -> Ints:
        """The number of undecided units of each item."""
        return self.domain.max_count - self.domain.min_count

    @property
    def style(self) -> Style:
        return self.tuning.style(self.domain.max_count)

    @property
    def has_buyer_cuts(self) -> bool:
        return self.fineness.enviers > 0

    @property
    def cells(self) -> int:
        """The number of cells in the node's cuts, which measures the work in one subgradient step."""
        return len(self.cuts.slope)

    @property
    def is_small(self) -> bool:
        """Whether it is quicker to try all of this node's choices than to bound them."""
        choices = np.log2(1 + np.bincount(self.twins.kind, self.room)).sum()
        return bool(choices <= self.style.few)

    @property
    def size(self) -> int:
        """The memory that this node takes, in bytes."""
        groups = (self.graph, self.domain, self.cuts, self.duals, self.twins, self.fixed, (self.items, self.buyers))
        return _OBJECT_BYTES + sum(getattr(field, "nbytes", 0) for group in groups for field in group)

    @property
    def has_budget(self) -> bool:
        """Whether a hard limit on spending ties the node's items together."""
        return self.budget > 0 and not self.goal.soft

    def _most_affordable(self) -> int:
        """Return the most units that the budget buys: those that must be sold, and then the cheapest of the others."""
        domain = self.domain
        item = np.repeat(np.arange(len(self.items)), domain.max_count)
        nth = np.arange(len(item)) - np.searchsorted(item, item)
        costs = self.units.cost[self.units.first[item] + nth]
        is_decided = nth < domain.min_count[item]
        money_left = self.budget - costs[is_decided].sum()
        spending = np.sort(costs[~is_decided]).cumsum()
        return int(is_decided.sum() + np.searchsorted(spending, money_left, side="right"))

    @property
    def total_left(self) -> Total:
        """The limits on the units sold of the items in the node's graph."""
        fixed = len(self.fixed.sold)
        least = max(self.total.least - fixed, int(self.domain.min_count.sum()))
        most = min(self.total.most - fixed, int(self.domain.max_count.sum()))
        return Total(least, most)

    def limit(self, needed: int) -> Limit:
        return self.goal.limit(needed, self.fixed.score, self.budget)

    def subproblem(self, limit: Limit) -> Subproblem:
        sizes = self.goal.sizes[self.buyers]
        granularity = self.goal.part.granularity
        return Subproblem(self.graph, sizes, self.domain, self.cuts, self.units, limit, self.total_left, granularity)

    def counts(self, sold: Ints) -> Ints:
        """Return the units sold of each of the part's items: the fixed ones, and one for each entry of `sold`."""
        return np.bincount(np.concatenate([self.fixed.sold, sold]), minlength=len(self.goal.part.stock))

    def mean_counts(self, means: Means) -> Floats:
        return np.add.reduceat(means.taken, self.graph.item_start[:-1])

    def narrowed(self, needed: int, stop: Flags) -> "Node | None":
        """Return this node narrowed by the domain's rules, or None if no solution is left.

        The pairs that no longer matter are dropped.
        """
        if not self.goal.narrow(self.subproblem(self.limit(needed)), stop):
            return None
        smaller = self.among(np.flatnonzero(self.domain.max_count), relevant_pairs(self.graph, self.domain))
        # A buyer who must be served may have lost his last pair, and with it his place in the graph.
        if np.count_nonzero(smaller.domain.served) < np.count_nonzero(self.domain.served):
            return None
        if np.count_nonzero(smaller.domain.min_utility) < np.count_nonzero(self.domain.min_utility):
            return None
        if self.has_budget:
            most = min(self.total.most, len(self.fixed.sold) + self._most_affordable())
            smaller = replace(smaller, total=self.total._replace(most=most))
        left = smaller.total_left
        return smaller if left.least <= left.most else None

    def among(self, members: Ints, keep: Flags | None = None) -> "Node":
        """Return this node restricted to the items `members`, and to the pairs in `keep` if that is given.

        Those items must share no kept pair's buyer with the other live items.
        """
        old = self.domain
        keep = np.ones(len(old.low), np.bool_) if keep is None else keep
        graph, buyers, pairs = subgraph(self.graph, members, keep, np.full(len(old.served), NONE))
        domain = Domain(
            min_count=old.min_count[members],
            max_count=old.max_count[members],
            floor=old.floor[members],
            cap=old.cap[members],
            served=old.served[buyers],
            min_utility=old.min_utility[buyers],
            max_utility=old.max_utility[buyers],
            low=old.low[pairs],
            high=old.high[pairs],
        )
        return replace(
            self,
            items=self.items[members],
            buyers=self.buyers[buyers],
            twins=self.twins.among(members),
            graph=graph,
            domain=domain,
            cuts=refit(graph, domain, Inheritance(self.cuts, buyers, pairs), self.fineness),
            duals=self.duals._replace(buyer=self.duals.buyer[buyers], threshold=self.duals.threshold[members]),
            units=self.units._replace(first=self.units.first[members]),
        )

    def alone(self, members: Ints) -> "Node":
        """Return the items `members`, which form whole components, as a root of their own with nothing fixed."""
        return replace(self.among(members), fixed=_NOTHING, total=ANY_TOTAL, origin=None)

    def fix(self, counts: Ints, score: int) -> "Node":
        """Return this node with `counts` sold for certain, and `score` added to its fixed score.

        The counts are by the part's items, and sell only items that are not in the node's graph.
        """
        sold = np.concatenate([self.fixed.sold, np.repeat(np.arange(len(counts)), counts)])
        budget = self.budget - self.goal.spent(counts, self.units.cost)
        return replace(self, fixed=Fixed(sold, self.fixed.score + score), budget=budget)

    def with_rate(self, rate: float) -> "Node":
        return replace(self, duals=self.duals._replace(rates=Rates(rate, 0.0)))

    def without_budget(self) -> "Node":
        free = self.units._replace(cost=np.zeros_like(self.units.cost))
        return replace(self.with_rate(0.0), units=free, budget=0)

    def copy(self) -> "Node":
        """Copy this node, so that a branch can narrow the copy's domain."""
        domain = Domain._make(array.copy() for array in self.domain)
        duals = self.duals._replace(pace=min(1.0, self.duals.pace * self.tuning.child_pace))
        return replace(self, domain=domain, duals=duals)

    def slowed(self) -> "Node":
        """Return this node with its pace lowered by the factor by which a child's is raised."""
        return replace(self, duals=self.duals._replace(pace=self.duals.pace / self.tuning.child_pace))

    def _regimen(self) -> Regimen:
        return self.style.regimen_with_buyer_cuts if self.has_buyer_cuts else self.style.regimen

    def bounded(self, stop: Flags) -> "Node":
        """Return this node with the bound that its multipliers give as they stand."""
        node, _ = self.tightened(0, stop, self._regimen()._replace(steps=0))
        return node

    def tightened(self, needed: int, stop: Flags, regimen: Regimen | None = None) -> tuple["Node", Means]:
        """Improve the bound by subgradient steps, and return the new node and the means of the relaxed solutions."""
        problem = self.subproblem(self.limit(needed))
        if not self.goal.part.is_convex:
            problem = problem._replace(units=hull(self.units, self.domain))
        outcome = minimise(problem, self.duals, regimen or self._regimen(), stop)
        bound = min(self.bound, self.fixed.score + self.goal.reachable(outcome.bound))
        return replace(self, bound=bound, duals=outcome.duals), outcome.means

    def rounds(self, needed: int, watch: Watch, worthwhile: Callable[["Node"], bool]) -> Iterator[tuple["Node", Means]]:
        """Narrow and tighten the node in turn, without branching, and yield it with its means after each round.

        The rounds go on for as long as a narrowed node is left and is `worthwhile`.
        """
        node = self
        while True:
            narrowed = node.narrowed(needed, watch.flag)
            if narrowed is None or watch.stopped or not worthwhile(narrowed):
                return
            node, means = narrowed.tightened(needed, watch.flag)
            yield node, means

    def enumerate(self, limit: Limit, stop: Flags) -> tuple[int, list[Ints]]:
        """Try every choice, and return the best score and the counts that may reach it. Both include what is fixed."""
        kind, rank = self.twins
        order = np.lexsort((rank, kind))
        previous = np.full(len(self.items), NONE)
        previous[order[1:]] = np.where(kind[order[1:]] == kind[order[:-1]], order[:-1], NONE)
        best, rows = self.goal.enumerate(self.subproblem(limit), self.buyers, previous, stop)
        return self.fixed.score + best, [self.counts(np.repeat(self.items, row)) for row in rows]
