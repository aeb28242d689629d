"""What k units of each item cost."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from solvers.market.arrays import Ints, exact_dot, sums_by
from solvers.market.money import total
from solvers.market.terms import Terms
from solvers.market.values import ABOVE_ANY_VALUE


def whole_ticks(costs: Iterable[Fraction | float]) -> Ints:
    """Round costs in ticks up to whole ticks, so that no item is sold below its cost."""
    return np.array([min(math.ceil(cost), ABOVE_ANY_VALUE) for cost in costs], np.int64)


@dataclass(frozen=True, eq=False)
class Costs:
    """The units and costs of all quotes, in the order of their items. Each item has at least one quote."""

    item: Ints  # by quote
    units: Ints
    unit_cost: tuple[Fraction, ...]  # in the user's unit
    terms: Terms | None = None
    is_table: bool = False  # whether an item's quotes must be used up in this order, and not cheapest first

    @classmethod
    def free(cls, stock: Ints) -> "Costs":
        return cls(np.arange(len(stock)), stock, (Fraction(),) * len(stock))

    def purchase(self, counts: Ints) -> dict[int, int]:
        """Return the units to buy on each quote for so many of each item, cheapest first. Terms are ignored."""
        if len(self.item) == len(counts):  # one quote an item, so no fractions need to be compared
            taken = np.minimum(counts, self.units).tolist()
            return {quote: taken[quote] for quote in np.flatnonzero(taken).tolist()}
        missing = counts.tolist()
        bought = {}
        for quote in sorted(np.flatnonzero(counts[self.item]).tolist(), key=self.unit_cost.__getitem__):
            item = self.item[quote]
            if taken := min(int(self.units[quote]), missing[item]):
                bought[quote] = taken
                missing[item] -= taken
        return dict(sorted(bought.items()))

    def fees(self, bought: Mapping[int, int]) -> dict[str, Fraction]:
        """Return the fees that an order of units by quote has to pay, by seller."""
        return self.terms.fees(bought) if self.terms else {}

    def total(self, bought: Mapping[int, int]) -> Fraction:
        """Return what an order of units by quote costs with its fees, in the user's unit."""
        goods = total((self.unit_cost[quote], units) for quote, units in bought.items())
        return goods + sum(self.fees(bought).values())


@dataclass(frozen=True, eq=False)
class Tiers:
    """The solvers' table of what k units cost: each item's units in the order of buying, as runs that cost the same.

    What a tier's unit takes from the budget is kept in a `Budget`, by tier.
    """

    item: Ints  # by tier, rising
    units: Ints
    charge: Ints  # what one of its units takes from the objective, in ticks

    @cached_property
    def before(self) -> Ints:
        """This array gives each tier the number of units that earlier tiers hold of the same item."""
        start: Ints = self.units.cumsum() - self.units
        return start - start[self.item.searchsorted(self.item)]

    def stock(self, items: int) -> Ints:
        return sums_by(self.item, self.units, items)

    def taken(self, counts: Ints) -> Ints:
        """Return the units of each tier that make up so many of each item."""
        taken: Ints = np.minimum(np.maximum(counts[self.item] - self.before, 0), self.units)
        return taken

    def charged(self, counts: Ints) -> int:
        return exact_dot(self.charge, self.taken(counts))

    def among(self, tiers: Ints) -> "Tiers":
        return Tiers(self.item[tiers], self.units[tiers], self.charge[tiers])
