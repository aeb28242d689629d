"""Suppliers' terms: minimum orders, price breaks, packs and fees; and the check of an order against them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple


class Term(NamedTuple):
    """The minimum order, pack and fee of one quote. The defaults restrict nothing."""

    min_units: int = 1
    pack: int = 1
    fee: Fraction = Fraction()  # its seller's, paid once if anything is bought from him

    def orders(self, stock: int) -> range:
        """Return the numbers of units, other than 0, that can be bought on a quote with this stock."""
        return range(-(-self.min_units // self.pack) * self.pack, stock + 1, self.pack)


@dataclass(frozen=True)
class Terms:
    """The terms of all quotes.

    Quotes of one seller and item whose minimums differ are price breaks, of which only one may be used.
    """

    of: Sequence[Term]  # by quote
    seller: Sequence[str]
    item: Sequence[int]
    stock: Sequence[int]

    def covering(self, quote: int, count: int) -> int:
        """Return the smallest order on a quote that has so many units, whatever its stock."""
        term = self.of[quote]
        units = max(count, term.min_units)
        return units + -units % term.pack

    def orders(self, quote: int) -> range:
        return self.of[quote].orders(self.stock[quote])

    @cached_property
    def offers(self) -> dict[tuple[int, str], list[list[int]]]:
        """The groups of quotes of each item and seller. An order uses at most one quote of each group."""
        rows = defaultdict(list)
        for quote, key in enumerate(zip(self.item, self.seller, strict=True)):
            rows[key].append(quote)
        return {
            key: [quotes] if len({self.of[quote].min_units for quote in quotes}) > 1 else [[quote] for quote in quotes]
            for key, quotes in rows.items()
        }

    def most_units(self, items: int) -> list[int]:
        """Return the most units that can be bought of each item."""
        most = [0] * items
        for (item, _), groups in self.offers.items():
            most[item] += sum(max((self.orders(quote) or [0])[-1] for quote in group) for group in groups)
        return most

    def fees(self, bought: Mapping[int, int]) -> dict[str, Fraction]:
        """Return the fees that an order of units by quote has to pay, by seller."""
        return {
            self.seller[quote]: self.of[quote].fee for quote, units in bought.items() if units and self.of[quote].fee
        }

    def fault(self, bought: Mapping[int, int]) -> str | None:
        """Return why this order of units by quote cannot be placed, or None if it can."""
        for quote, units in bought.items():
            term = self.of[quote]
            if not term.min_units <= units <= self.stock[quote] or units % term.pack:
                return f"{self.seller[quote]!r} does not sell {units} units"
        for (_, seller), groups in self.offers.items():
            if any(sum(quote in bought for quote in group) > 1 for group in groups):
                return f"two of the price breaks of {seller!r} are used for one item"
        return None
