"""Cut a market down to the pairs that matter, and into parts that can be solved apart."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from solvers.kernels.equilibrium import Equilibrium, settle
from solvers.kernels.graph import NONE, Graph, component_roots, subgraph
from solvers.kernels.stock import Stock
from solvers.market.arrays import Flags, Ints
from solvers.market.budget import Budget
from solvers.market.values import Values
from solvers.runtime.watch import Watch
from solvers.walrasian.equilibria import graph_of


@dataclass(frozen=True)
class Part:
    """Items whose revenue does not depend on what else is sold, numbered afresh.

    The offers of one product are one item here. Its units stand side by side, cheapest first.
    """

    graph: Graph
    supply: Ints
    offers: Ints  # by unit: its item's number in the market
    charges: Ints  # by unit: what it costs above the product's cheapest offer, where that comes off the objective
    budget: Budget | None  # with one cost a unit
    welfare: int

    @cached_property
    def granularity(self) -> int:
        """Every price, and every value of the objective, is a multiple of this."""
        return int(np.gcd.reduce(self.charges, initial=np.gcd.reduce(self.graph.item_value)))

    @cached_property
    def stocked(self) -> bool:
        return len(self.offers) > len(self.supply)

    @cached_property
    def top(self) -> Ints:
        """Each item's highest value."""
        return self.graph.item_value[self.graph.item_start[:-1]]

    @cached_property
    def item_of(self) -> Ints:
        """By unit."""
        return np.repeat(np.arange(len(self.supply)), self.supply)

    @cached_property
    def first(self) -> Ints:
        return np.cumsum(self.supply) - self.supply

    def stock(self, costs: Ints | None = None) -> Stock:
        return Stock(self.first, np.zeros(len(self.offers), np.int64) if costs is None else costs, self.charges)

    def units(self, counts: Ints) -> Ints:
        """The cheapest units that make up these counts."""
        if not self.stocked:
            return np.flatnonzero(counts)
        return np.flatnonzero(np.arange(len(self.offers)) < (self.first + counts)[self.item_of])

    def counts(self, market_counts: Ints) -> Ints:
        """What counts by the market's items come to here."""
        if not self.stocked:
            return market_counts[self.offers]
        offers, at = np.unique(self.offers, return_index=True)
        counts = np.bincount(self.item_of[at], market_counts[offers], len(self.supply)).astype(np.int64)
        return np.minimum(counts, self.supply)


@dataclass(frozen=True)
class Presolved:
    graph: Graph  # of the whole market
    certain: Ints  # 1 for a lone unit that competes with no other, and so is sold at its top value
    parts: list[Part]  # smallest first

    def counts(self, choices: list[Ints]) -> Ints:
        """By the market's items, given the counts in each part."""
        counts = self.certain.copy()
        for part, chosen in zip(self.parts, choices, strict=True):
            np.add.at(counts, part.offers[part.units(chosen)], 1)
        return counts


def groups(labels: Ints, members: Ints) -> list[Ints]:
    """The members, grouped by their label; smallest group first."""
    if not len(members):
        return []
    if labels[members].min() == labels[members].max():
        return [members]
    ordered = members[np.argsort(labels[members], kind="stable")]
    ends = (np.flatnonzero(np.diff(labels[ordered])) + 1).tolist()
    return sorted((ordered[start:end] for start, end in zip([0, *ends], [*ends, None], strict=True)), key=len)


def above_floors(values: Values, everything: Equilibrium) -> Flags:
    """The pairs that matter, given the equilibrium on all units.

    An item's price is lowest when all units are on sale with no reserve. A pair worth less than that
    floor is never matched or envied, so deleting it changes the prices of no choice.
    """
    keep: Flags = values.pair_value >= everything.price[values.pair_item]
    return keep


def _merged(values: Values, budget: Budget | None) -> tuple[Ints, Ints]:
    """For each item, the cheapest offer of its product; and the items in order of that offer, then of cost."""
    order = np.arange(len(values.items))
    if values.product is None:
        return order, order
    if budget:
        order = np.array(sorted(order.tolist(), key=budget.costs.__getitem__), np.int64)
    order = order[np.lexsort((-values.top[order], values.units[order] == 0, values.product[order]))]
    cheapest = np.empty_like(order)
    cheapest[order] = order[np.searchsorted(values.product[order], values.product[order])]
    return cheapest, order[np.argsort(cheapest[order], kind="stable")]


def presolve(values: Values, budget: Budget | None, watch: Watch, coupled: bool | None = None) -> Presolved | None:
    """Split the market; None if the watch stops first. `coupled`, by default a budget, makes it one part."""
    graph, (cheapest, order), count = graph_of(values), _merged(values, budget), len(values.items)
    offered = np.bincount(cheapest, values.units, count).astype(np.int64)
    supply = np.minimum(offered, np.diff(values.item_start))
    everything = settle(graph, supply, watch.flag)
    if watch.stopped:
        return None
    keep = above_floors(values, everything) & (supply > 0)[values.pair_item]
    coupled = budget is not None if coupled is None else coupled
    roots = np.zeros(count, np.int64) if coupled else component_roots(graph, keep)
    certain = (supply == 1) & (np.bincount(roots, minlength=count)[roots] == 1) & (not coupled)
    offers, start = np.repeat(order, values.units[order]), np.cumsum(offered) - offered
    scratch, parts = np.full(len(values.buyers), NONE, np.int64), []
    for items in groups(roots, np.flatnonzero((supply > 0) & ~certain)):
        piece, buyers, _ = subgraph(graph, items, keep, scratch)
        own = supply[items]
        weight = int(everything.price[items] @ own) + int(everything.utility[buyers].sum())
        units = items
        if values.has_stock:
            units = offers[np.repeat(start[items] - np.cumsum(own) + own, own) + np.arange(own.sum())]
        charges = values.top[cheapest[units]] - values.top[units]
        parts.append(Part(piece, own, units, charges, budget and budget.among(units), weight))
    return Presolved(graph, certain.astype(np.int64), parts)


def twins(part: Part, costs: Ints) -> tuple[Ints, Ints]:
    """For each item, a number that it shares with the items that can stand in for it, and its rank by cost.

    Twins have one unit, and either every buyer values them alike, or they have the same top value and their
    buyers want nothing else. Some optimum takes those of the lowest ranks. `costs` orders the units.
    """
    graph, classes = part.graph, dict[object, int]()
    sharing = np.add.reduceat(np.diff(graph.buyer_start)[graph.item_buyer] > 1, graph.item_start[:-1], dtype=np.int64)
    buyers, amounts, kinds = graph.item_buyer.tobytes(), graph.item_value.tobytes(), []
    for item, (start, end) in enumerate(pairwise((8 * graph.item_start).tolist())):
        key = buyers[start:end] + amounts[start:end] if sharing[item] else amounts[start : start + 8]
        kinds.append(classes.setdefault(key if part.supply[item] == 1 else item, len(classes)))
    return np.array(kinds, np.int64), costs[part.first].argsort(kind="stable").argsort()
