"""Suppliers' terms: minimum orders, price breaks, packs and fees; and the check of an order against them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple


class Term(NamedTuple):
    """Of one quote. The defaults are no term at all."""

    min_units: int = 1
    pack: int = 1
    fee: Fraction = Fraction()  # its seller's, paid once if anything is bought from him

    def orders(self, stock: int) -> range:
        """The units that can be bought on the quote, other than none."""
        return range(-(-self.min_units // self.pack) * self.pack, stock + 1, self.pack)


@dataclass(frozen=True)
class Terms:
    """Of all quotes. Quotes of one seller and item whose minimums differ are price breaks, of which one may be used."""

    of: Sequence[Term]  # by quote
    seller: Sequence[str]
    item: Sequence[int]
    stock: Sequence[int]

    def orders(self, quote: int) -> range:
        return self.of[quote].orders(self.stock[quote])

    @cached_property
    def offers(self) -> dict[tuple[int, str], list[list[int]]]:
        """By item and seller: the groups of quotes of which at most one each is used."""
        rows = defaultdict(list)
        for quote, key in enumerate(zip(self.item, self.seller, strict=True)):
            rows[key].append(quote)
        return {
            key: [quotes] if len({self.of[quote].min_units for quote in quotes}) > 1 else [[quote] for quote in quotes]
            for key, quotes in rows.items()
        }

    def most_units(self, items: int) -> list[int]:
        """That can be bought of each item."""
        most = [0] * items
        for (item, _), groups in self.offers.items():
            most[item] += sum(max((self.orders(quote) or [0])[-1] for quote in group) for group in groups)
        return most

    def fees(self, bought: Mapping[int, int]) -> dict[str, Fraction]:
        """That an order has to pay, by seller."""
        return {
            self.seller[quote]: self.of[quote].fee for quote, units in bought.items() if units and self.of[quote].fee
        }

    def fault(self, bought: Mapping[int, int]) -> str | None:
        """Why this order, of units by quote, cannot be placed."""
        for quote, units in bought.items():
            term = self.of[quote]
            if not term.min_units <= units <= self.stock[quote] or units % term.pack:
                return f"{self.seller[quote]!r} does not sell {units} units"
        for (_, seller), groups in self.offers.items():
            if any(sum(quote in bought for quote in group) > 1 for group in groups):
                return f"two of the price breaks of {seller!r} are used for one item"
        return None
