"""Who buys what at which price, and how far from the best that can be."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from solvers.market.arrays import Ints, sums_by
from solvers.market.values import Values

OPTIMALITY_GAP = Fraction(1, 10**6)


@dataclass(frozen=True)
class Assignment:
    """A sale, in which item `items[k]` goes to buyer `buyers[k]` for `prices[k]` ticks. All other items are withheld.

    An item is listed once for each of its buyers. Where those are segments, `units[k]` says how many of one take it.
    """

    items: tuple[int, ...] = ()
    buyers: tuple[int, ...] = ()
    prices: tuple[int, ...] = ()
    units: tuple[int, ...] = ()  # empty for one each

    @cached_property
    def revenue(self) -> int:
        """The sum of all payments, in ticks."""
        return sum(map(operator.mul, self.prices, self.units)) if self.units else sum(self.prices)

    def amounts(self) -> Ints:
        """Return the units that each entry of the sale stands for."""
        return np.array(self.units, np.int64) if self.units else np.ones(len(self.items), np.int64)

    def counts(self, values: Values) -> Ints:
        """Return the units that are sold of each item."""
        return sums_by(np.array(self.items, np.int64), self.amounts(), len(values.items))


def from_holdings(holding: Ints, price: Ints) -> Assignment:
    """Return the assignment in which each buyer has the item `holding[buyer]`, or none if that is negative."""
    buyers = (holding >= 0).nonzero()[0]
    buyers = buyers[holding[buyers].argsort(kind="stable")]
    return Assignment(tuple(holding[buyers].tolist()), tuple(buyers.tolist()), tuple(price[holding[buyers]].tolist()))


def add_costs(net_values: Values, net: Assignment, costs: Ints) -> Assignment:
    """Turn a sale at the values less these costs into the sale at the true values.

    A sale of no net value is dropped: its buyer may value it below cost.
    """
    items = np.array(net.items, np.int64)
    buyers = np.array(net.buyers, np.int64)
    kept = np.flatnonzero(net_values.of_pairs(buyers, items))
    prices = np.array(net.prices, np.int64) + costs[items]
    columns = [items, buyers, prices, net.amounts()] if net.units else [items, buyers, prices]
    return Assignment(*(tuple(column[kept].tolist()) for column in columns))


@dataclass(frozen=True)
class Solution:
    """An answer to a problem. `score` is its objective in ticks, and `bound` is proven to be at least the best."""

    assignment: Assignment
    score: int
    bound: int
    bought: Mapping[int, int] | None = None  # units by quote, where terms keep that from following from the sale
    shelf: Mapping[int, int] | None = None  # prices in ticks, where rules may keep an item on offer that is not sold

    def or_better(self, other: "Solution | None") -> "Solution":
        """Return the solution with the higher score, the other on a tie, and with the lower of the two bounds."""
        if other is None:
            return self
        better = self if self.score > other.score else other
        return replace(better, bound=min(self.bound, other.bound))


def is_proven(achieved: Fraction | float, bound: Fraction | float) -> bool:
    """Return whether a result is within `OPTIMALITY_GAP` of its bound, the one meaning of the word "optimal"."""
    return bound - achieved <= OPTIMALITY_GAP * max(achieved, -achieved)
