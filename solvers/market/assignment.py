"""Who buys what at which price, and how far from the best that can be."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.values import Values

OPTIMALITY_GAP = Fraction(1, 10**6)


@dataclass(frozen=True)
class Assignment:
    """Item `items[k]` goes to buyer `buyers[k]` for `prices[k]` ticks. All other items are withheld.

    An item is listed once for each unit.
    """

    items: tuple[int, ...] = ()
    buyers: tuple[int, ...] = ()
    prices: tuple[int, ...] = ()

    @cached_property
    def revenue(self) -> int:
        return sum(self.prices)


def from_holdings(holding: Ints, price: Ints) -> Assignment:
    """The assignment in which each buyer has the item `holding[buyer]`, or none if that is negative."""
    buyers = np.flatnonzero(holding >= 0)
    buyers = buyers[np.argsort(holding[buyers], kind="stable")]
    return Assignment(tuple(holding[buyers].tolist()), tuple(buyers.tolist()), tuple(price[holding[buyers]].tolist()))


def add_costs(net_values: Values, net: Assignment, costs: Ints) -> Assignment:
    """From a sale at the values less these costs, the sale at the true values.

    A sale of no net value is dropped: its buyer may value it below cost.
    """
    holding = np.full(len(net_values.buyers), -1)
    holding[list(net.buyers)] = net.items
    valued = set(net_values.pair_buyer[holding[net_values.pair_buyer] == net_values.pair_item].tolist())
    sales = [
        (item, buyer, price + int(costs[item]))
        for item, buyer, price in zip(net.items, net.buyers, net.prices, strict=True)
        if buyer in valued
    ]
    return Assignment(*zip(*sales, strict=True))


@dataclass(frozen=True)
class Solution:
    """An answer to a question. `score` is its objective in ticks, and `bound` is proven to be at least the best."""

    assignment: Assignment
    score: int
    bound: int

    def or_better(self, other: "Solution") -> "Solution":
        """The better assignment, the other's on a tie, with the better bound."""
        better = self if self.score > other.score else other
        return Solution(better.assignment, better.score, min(self.bound, other.bound))


def is_proven(achieved: Fraction | int, bound: Fraction | int) -> bool:
    """The one meaning of the word "optimal"."""
    return bound - achieved <= OPTIMALITY_GAP * achieved
