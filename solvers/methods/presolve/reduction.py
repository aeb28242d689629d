"""Cut a problem down to the pairs that matter, and into parts that can be solved apart."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Ints, exact_dot, sums_by
from solvers.market.assignment import Assignment
from solvers.market.costs import Tiers
from solvers.market.problem import Problem
from solvers.market.values import Values
from solvers.methods.presolve.parts import Part
from solvers.methods.presolve.pooling import pooled
from solvers.runtime.watch import Watch
from solvers.walrasian.kernels.graph import NONE, component_roots, subgraph
from solvers.walrasian.pricer import Pricer, Walrasian


def groups(labels: Ints, members: Ints) -> list[Ints]:
    """Group the members by their label, and return the groups with the smallest first."""
    if not len(members):
        return []
    if labels[members].min() == labels[members].max():
        return [members]
    ordered = members[np.argsort(labels[members], kind="stable")]
    ends = (np.flatnonzero(np.diff(labels[ordered])) + 1).tolist()
    return sorted((ordered[start:end] for start, end in zip([0, *ends], [*ends, None], strict=True)), key=len)


def above_floors(values: Values, floors: Ints) -> Flags:
    """Flag the pairs that matter, given Walrasian prices for all units.

    An item's price is lowest when all units are on sale with no reserve. A pair worth less than that
    floor is never matched or envied, so deleting it changes the prices of no choice.
    """
    keep: Flags = values.pair_value >= floors[values.pair_item]
    return keep


class Split(NamedTuple):
    lone: Ints  # the problem's tiers that are one unit which competes with no other, and so fetches its top value
    lone_scores: Ints
    parts: list[Part]  # smallest first


@dataclass(frozen=True)
class Reduction:
    """A problem with its lowest charges taken off the values, and its like items pooled."""

    problem: Problem
    pricer: Pricer  # of its net values
    tiers: Tiers  # of the pools, each of which goes by the number of one of its items
    source: Ints  # by tier: its number in the problem
    stock: Ints  # by item; 0 for one that another stands for
    everything: Walrasian  # on all of the stock

    @cached_property
    def _keep(self) -> Flags:
        return above_floors(self.problem.net, self.everything.price) & (self.stock > 0)[self.problem.net.pair_item]

    @cached_property
    def _roots(self) -> Ints:
        return component_roots(self.pricer.graph, self._keep)

    @property
    def most_units(self) -> int:
        """The most units that any one component has."""
        return int(sums_by(self._roots, self.stock, len(self.stock)).max(initial=0))

    def split(self) -> Split:
        """Split the problem into its components, or make one part of it if a budget ties those together."""
        return self.whole() if self.problem.binding_budget else self.apart()

    def whole(self) -> Split:
        none = np.zeros(0, np.int64)
        items = np.flatnonzero(self.stock)
        return Split(none, none, self._parts([items] if len(items) else []))

    def apart(self) -> Split:
        is_lone = (self.stock == 1) & (np.bincount(self._roots, minlength=len(self.stock))[self._roots] == 1)
        lone_tiers = is_lone[self.tiers.item].nonzero()[0]
        components = groups(self._roots, ((self.stock > 0) & ~is_lone).nonzero()[0])
        return Split(
            self.source[lone_tiers], self.problem.net.top[self.tiers.item[lone_tiers]], self._parts(components)
        )

    def _parts(self, components: list[Ints]) -> list[Part]:
        scratch = np.full(len(self.problem.net.buyers), NONE, np.int64)
        label = np.full(len(self.stock), NONE)  # by item: the number of its component
        number = np.zeros(len(self.stock), np.int64)  # and its own number there
        for index, items in enumerate(components):
            label[items] = index
            number[items] = np.arange(len(items))
        tier_label = label[self.tiers.item]
        order = tier_label.argsort(kind="stable")
        starts = tier_label[order].searchsorted(np.arange(len(components) + 1)).tolist()
        tiers = Tiers(number[self.tiers.item], self.tiers.units, self.tiers.charge)
        whole_budget = self.problem.tier_budget
        parts = []
        for index, items in enumerate(components):
            graph, buyers, _ = subgraph(self.pricer.graph, items, self._keep, scratch)
            own = order[starts[index] : starts[index + 1]]
            stock = self.stock[items]
            source = self.source[own]
            sizes = self.problem.net.heads[buyers]
            floors = self.everything.price[items]
            welfare = exact_dot(floors, stock) + exact_dot(self.everything.utility[buyers], sizes)
            budget = whole_budget and whole_budget.among(source)
            parts.append(
                Part(graph, sizes, stock, floors, tiers.among(own), budget, source, welfare, self.problem.features)
            )
        return parts

    def taken(self, sale: Assignment) -> Ints:
        """Return the units of each of the problem's tiers that a sale takes."""
        return self.problem.tiers.taken(sale.counts(self.problem.net))

    def sale(self, lone: Ints, parts: list[Part], choices: list[Ints]) -> Assignment:
        """Sell these lone tiers, and the given counts in each part, at their highest prices."""
        taken = np.zeros(len(self.problem.tier_quotes), np.int64)
        taken[lone] = 1
        for part, counts in zip(parts, choices, strict=True):
            taken[part.source] = part.tiers.taken(counts)
        return self.pricer.sell(sums_by(self.problem.tiers.item, taken, len(self.stock)), self.problem.base)


def reduce(problem: Problem, watch: Watch) -> Reduction | None:
    """Presolve a problem. Returns None if the watch stops first."""
    tiers = problem.tiers
    base = problem.base
    net = problem.net
    pools, source = pooled(problem, net, Tiers(tiers.item, tiers.units, tiers.charge - base[tiers.item]))
    stock = pools.stock(len(base))
    pricer = Pricer(net)
    everything = pricer.equilibrium(stock, watch.flag)
    if watch.stopped:
        return None
    return Reduction(problem, pricer, pools, source, stock, everything)
