"""A part of a problem: items whose score does not depend on what else is sold."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.market.arrays import Ints, sums_by
from solvers.market.budget import Budget
from solvers.market.costs import Tiers
from solvers.market.features import Feature
from solvers.market.rules import Ladder
from solvers.walrasian.kernels.graph import NONE, Graph, subgraph
from solvers.walrasian.kernels.units import Units


@dataclass(frozen=True)
class Part:
    """A problem of its own, with items, buyers and tiers numbered afresh. A solution is a count for each item.

    Its values are net of each item's lowest charge, and its charges are what is left above that.
    """

    graph: Graph
    sizes: Ints  # by buyer
    stock: Ints  # by item
    floors: Ints  # under its price in some optimum
    tiers: Tiers
    budget: Budget | None  # by tier
    source: Ints  # by tier: its number in the problem
    welfare: int  # a bound on the score
    inherited: Feature  # the features of the whole problem
    ladder: Ladder | None = None  # under rules on prices, where nothing is taken off the values

    @cached_property
    def features(self) -> Feature:
        """The features of the whole problem, except that a part may have segments of its own, or none."""
        features = self.inherited & ~(Feature.SEGMENTS | Feature.SPLIT_SEGMENTS)
        if not self.has_segments:
            return features
        if self.is_unlimited:  # each item has a single tier, which no table can put out of order
            return features & ~Feature.COST_TABLES | Feature.SEGMENTS
        return features | Feature.SEGMENTS | Feature.SPLIT_SEGMENTS

    @cached_property
    def granularity(self) -> int:
        """The number of ticks of which every price, and every score, is a multiple."""
        return int(np.gcd.reduce(self.tiers.charge, initial=np.gcd.reduce(self.graph.item_value)))

    @cached_property
    def top(self) -> Ints:
        """Each item's highest value."""
        return self.graph.item_value[self.graph.item_start[:-1]]

    @property
    def pairs(self) -> int:
        return len(self.graph.item_buyer)

    @cached_property
    def bidders(self) -> Ints:
        """The total size of the buyers who value each item."""
        return np.add.reduceat(self.sizes[self.graph.item_buyer], self.graph.item_start[:-1])

    @property
    def has_segments(self) -> bool:
        return bool(self.sizes.max() > 1)

    @cached_property
    def is_unlimited(self) -> bool:
        """Whether nothing limits the sales, and all sales of one item have the same charge."""
        return self.budget is None and len(self.source) == len(self.stock) and bool((self.stock >= self.bidders).all())

    @cached_property
    def is_convex(self) -> bool:
        """Whether no unit of an item is charged less, or costs less, than an earlier one."""
        same_item = np.diff(self.tiers.item) == 0
        costs = np.array(self.budget.costs if self.budget else self.tiers.charge, object)
        return not (same_item & ((np.diff(self.tiers.charge) < 0) | (np.diff(costs) < 0))).any()

    def affords(self, counts: Ints) -> bool:
        return self.budget is None or self.budget.affords(self.tiers.taken(counts))

    def counts_of(self, taken: Ints) -> Ints:
        """Return the part's counts, given the units that are taken of each of the problem's tiers."""
        counts: Ints = np.minimum(sums_by(self.tiers.item, taken[self.source], len(self.stock)), self.stock)
        return counts

    def among(self, items: Ints) -> "Part":
        """Return the part with only these items, which must be in rising order. Its bound on the score is unchanged."""
        every_pair = np.ones(self.pairs, np.bool_)
        graph, buyers, _ = subgraph(self.graph, items, every_pair, np.full(len(self.sizes), NONE))
        number = np.full(len(self.stock), NONE)
        number[items] = np.arange(len(items))
        own = np.flatnonzero(number[self.tiers.item] != NONE)
        return replace(
            self,
            graph=graph,
            sizes=self.sizes[buyers],
            stock=self.stock[items],
            floors=self.floors[items],
            tiers=Tiers(number[self.tiers.item], self.tiers.units, self.tiers.charge).among(own),
            budget=self.budget and self.budget.among(own),
            source=self.source[own],
            ladder=self.ladder and self.ladder.among(items),
        )

    # The kernels on counts list the units one by one.

    @cached_property
    def unit_tier(self) -> Ints:
        return np.arange(len(self.source)).repeat(self.tiers.units)

    @cached_property
    def unit_item(self) -> Ints:
        return self.tiers.item[self.unit_tier]

    @cached_property
    def first_unit(self) -> Ints:
        """This array gives the place of each item's first unit, when all units are listed item by item."""
        first: Ints = self.stock.cumsum() - self.stock
        return first

    @cached_property
    def unit_budget(self) -> Budget | None:
        return self.budget and self.budget.among(self.unit_tier)

    def leading_counts(self, taken: Ints) -> Ints:
        """Return how many of each item's units are taken before the first that is not, given a 0 or 1 for each unit.

        Later units may be cheap only because an earlier one bears a fee, so they cannot be had without it.
        """
        nth = np.arange(len(taken)) - self.first_unit[self.unit_item]
        counts = self.stock.copy()
        np.minimum.at(counts, self.unit_item[taken == 0], nth[taken == 0])
        return counts

    def units(self, costs: Ints | None = None) -> Units:
        """List the units for the kernels, with these costs by unit or with none."""
        costs = np.zeros(len(self.unit_tier), np.int64) if costs is None else costs
        return Units(self.first_unit, costs, self.tiers.charge[self.unit_tier])
