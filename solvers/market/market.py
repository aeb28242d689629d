"""A whole market: the buyers' values, the sellers' quotes with their costs, and the dealer's budget."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Ints, sums_by
from solvers.market.assignment import Assignment
from solvers.market.constraints import Constraint, constraints_of
from solvers.market.costs import Costs
from solvers.market.money import Money, decimal_text, listed, total
from solvers.market.rules import Rules
from solvers.market.terms import Term, Terms
from solvers.market.values import UNLIMITED, Values, numbered
from solvers.runtime.errors import InputError

ON_HAND = "(on hand)"  # what a table shows as the seller of the stock on hand


class Quote(NamedTuple):
    """One seller's row for one item."""

    name: str  # the seller's
    item: int
    units: int


class Currency(NamedTuple):
    """The currency in which a seller quoted an item. His costs are held in the unit of the values."""

    seller: str
    item: int
    code: str
    rate: Fraction  # what one of it is worth


def _terms_of(terms: Sequence[Term], quotes: Sequence[Quote]) -> Terms:
    names, items, units = zip(*quotes, strict=True)
    return Terms(terms, names, items, units)


@dataclass(frozen=True, repr=False)
class Market:
    """The buyers' values, with costs and a budget if they are known. Those are exact, and in the user's unit.

    `costs` has the cost of one unit for each of `sellers`, which are the quotes. Where sellers have no names,
    `sellers` is None and there is a quote for each item, in the order of `values.items`. Markets with the same
    content are equal.
    """

    values: Values
    costs: tuple[Fraction, ...] | None = None
    budget: Fraction | None = None
    sellers: tuple[Quote, ...] | None = None
    terms: tuple[Term, ...] | None = None  # by quote
    rules: Rules | None = None  # on prices
    currencies: tuple[Currency, ...] = ()  # where rates were used
    others: tuple[Constraint, ...] = ()  # the constraints that have no field of their own
    owned: tuple[int, ...] = ()  # the quotes that stand for the stock on hand, which is free and on no order

    def __post_init__(self) -> None:
        if self.costs is not None:
            object.__setattr__(self, "costs", Money(self.costs))

    def __repr__(self) -> str:
        """Return the parts that this market has. Those of a small market are written out, in the user's unit."""
        values = self.values
        sizes = None if values.sizes is None else [size * values.size_unit for size in values.sizes.tolist()]
        parts = {
            "buyers": None if list(values.buyers) == numbered(len(values.buyers)) else list(values.buyers),
            "items": None if list(values.items) == numbered(len(values.items)) else list(values.items),
            "sizes": sizes and listed(sizes),
            "supply": None if values.supply is None else values.supply.tolist(),
            "sellers": self.sellers and [tuple(quote) for quote in self.sellers],
            "costs": self.costs and listed(self.costs),
            "terms": self.terms,
            "rules": self.rules,
            "others": self.others,
        }
        shown = [f"values={values}"]
        shown += [f"{name}={part if values.is_small else '...'}" for name, part in parts.items() if part]
        if self.budget is not None:
            shown.append(f"budget={decimal_text(self.budget)}")
        return f"Market({', '.join(shown)})"

    @classmethod
    def of_sellers(
        cls, values: Values, sellers: list[Quote], costs: list[Fraction], terms: Sequence[Term] | None = None
    ) -> "Market":
        """Return the market with these quotes, sorted by item. Each item has as many units as its quotes together."""
        order = sorted(range(len(sellers)), key=lambda index: sellers[index].item)
        items = np.array([quote.item for quote in sellers], np.int64)
        units = np.array([quote.units for quote in sellers], np.int64)
        stock = sums_by(items, units, len(values.items))
        has_terms = terms is not None and any(term != Term() for term in terms)
        if terms and has_terms:
            stock = np.array(_terms_of(terms, sellers).most_units(len(values.items)))
        return cls(
            values.with_supply(np.minimum(stock, UNLIMITED)),
            terms=tuple(terms[index] for index in order) if terms and has_terms else None,
            costs=tuple(costs[index] for index in order),
            sellers=tuple(sellers[index] for index in order),
        )

    def under(self, other: "Market") -> "Market":
        """Return these buyers and quotes under all that restricts the other market beside its quotes."""
        return replace(self, budget=other.budget, rules=other.rules, others=other.others)

    def with_quotes(
        self, quotes: Sequence[Quote], costs: Sequence[Fraction], terms: Sequence[Term] | None = None
    ) -> "Market":
        """Return the market with these quotes in place of its own, and with all else as it is."""
        quoted = Market.of_sellers(self.values, list(quotes), list(costs), terms)
        return replace(quoted.under(self), currencies=self.currencies)

    def with_on_hand(self, units: Ints) -> "Market":
        """Return the market in which the dealer also owns so many units of each item."""
        if not units.any():
            return self
        holdings = [Quote(ON_HAND, item, count) for item, count in enumerate(units.tolist()) if count]
        costs = [*self.cost_table.unit_cost, *[Fraction()] * len(holdings)]
        terms = self.terms and [*self.terms, *[Term()] * len(holdings)]
        stocked = self.with_quotes([*self.quotes, *holdings], costs, terms)
        # Sorting by item has left each holding as the last quote of its item.
        owned = stocked.cost_table.item.searchsorted(np.flatnonzero(units), side="right") - 1
        return replace(stocked, owned=tuple(owned.tolist()))

    def with_ample_stock(self) -> "Market":
        """Return the market in which each quote that has any units has enough for all buyers."""
        quotes = self.sellers and tuple(quote._replace(units=UNLIMITED * (quote.units > 0)) for quote in self.sellers)
        return replace(self, values=self.values.with_supply(UNLIMITED * (self.values.stock > 0)), sellers=quotes)

    @property
    def on_hand(self) -> dict[str, int]:
        """The units that the dealer owns, by the name of the item."""
        return {self.values.items[self.quotes[at].item]: self.quotes[at].units for at in self.owned}

    @cached_property
    def required(self) -> list[int]:
        """The items that the rules keep on the shelf."""
        return [item for item, limits in enumerate(self.rules.limits if self.rules else ()) if limits.keeps_on_shelf]

    def without_costs(self) -> "Market":
        """Return the market in which the stock is simply there: it has no quotes, and so no budget."""
        return replace(self, costs=None, budget=None, sellers=None, terms=None, currencies=(), owned=())

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        """All that a plan for this market must keep."""
        return (*constraints_of(self.cost_table.terms if self.terms else None, self.budget, self.rules), *self.others)

    def with_supply(self, supply: Ints) -> "Market":
        """Return the market in which each quote is for so many units of its item."""
        if not ((self.sellers or self.terms) and self.costs):
            return replace(self, values=self.values.with_supply(supply))
        quotes = [quote._replace(units=int(supply[quote.item])) for quote in self.quotes]
        stocked = self.with_quotes(quotes, self.costs, self.terms)
        return stocked if self.sellers else replace(stocked, sellers=None)

    def in_size_units(self) -> "Market":
        """Return the market with its stock counted in the same unit as its sizes.

        Fractions of buyers make sense only where nothing limits them, so any limit then raises InputError.
        """
        values = self.values
        if values.size_unit == 1:
            return self
        advice = "the sizes are not whole numbers, so {} cannot be {}: give --population N for N whole buyers"
        for constraint in (each for each in self.constraints if each.can_limit_sales):
            raise InputError(advice.format(f"the {constraint.name}", "kept"))
        if any(0 < units < int(values.bidders[item]) * values.size_unit for _, item, units in self.quotes):
            raise InputError(advice.format("the stock", "limited") + ", or --supply unlimited")
        return self.with_ample_stock()

    @cached_property
    def quotes(self) -> tuple[Quote, ...]:
        """The market's quotes. A seller with no name takes his item's."""
        names = self.values.items
        return self.sellers or tuple(map(Quote, names, range(len(names)), self.values.stock.tolist()))

    @cached_property
    def cost_table(self) -> Costs:
        """The quotes' units, costs and terms as one table, in which costs that are not known are 0."""
        items = np.array([quote.item for quote in self.quotes], np.int64)
        units = np.array([quote.units for quote in self.quotes], np.int64)
        terms = _terms_of(self.terms, self.quotes) if self.terms else None
        return Costs(items, units, self.costs or (Fraction(),) * len(items), terms)

    @property
    def has_stock(self) -> bool:
        """Whether this market goes beyond the paper's, in which each item is one seller's one unit."""
        return self.values.supply is not None or self.has_rivals

    @property
    def version(self) -> int:
        """The lowest version of the stored format that can hold this market.

        The second adds units and sellers, the third sizes, terms and rules on prices, and the fourth the range and
        the quotes' currencies.
        """
        if self.currencies or (self.rules and self.rules.is_about_range):
            return 4
        if self.values.sizes is not None or self.terms or self.rules:
            return 3
        return 2 if self.has_stock or self.sellers else 1

    @property
    def has_rivals(self) -> bool:
        """Whether some item has several quotes."""
        return self.sellers is not None and len(self.sellers) > len(self.values.items)

    @cached_property
    def by_quote(self) -> Values:
        """The values with an item for each quote, as mechanisms see them."""
        if not self.has_rivals:
            return self.values
        rows = Counter(quote.name for quote in self.quotes)
        names = [name if rows[name] == 1 else f"{name} ({self.values.items[item]})" for name, item, _ in self.quotes]
        return replace(self.values.split(self.cost_table.item, self.cost_table.units), items=tuple(names))

    @property
    def total_cost(self) -> Fraction:
        """The cost of all units on offer, in the user's unit.

        A quote counts for no more units than its item has bidders, or for one if the item has none.
        """
        table = self.cost_table
        units = np.minimum(table.units, np.maximum(self.values.bidders[table.item], 1))
        if not table.terms:
            return total(zip(table.unit_cost, units.tolist(), strict=True))
        enough = (
            max(count, term.min_units) + term.pack - 1
            for count, term in zip(units.tolist(), table.terms.of, strict=True)
        )
        return table.total(dict(enumerate(enough)))

    def currency_of(self, quote: int) -> Currency | None:
        return self._currency_by_line.get(self.quotes[quote][:2])

    @cached_property
    def _currency_by_line(self) -> dict[tuple[str, int], Currency]:
        return {currency[:2]: currency for currency in self.currencies}

    def by_item(self, sale: Assignment) -> Assignment:
        """Turn a sale of `by_quote`, whose items are quotes, into a sale of the market's items."""
        return replace(sale, items=tuple(self.quotes[quote].item for quote in sale.items))

    def cheapest(self, counts: Ints) -> dict[int, int]:
        """Return the units to buy on each quote for so many of each item, cheapest first."""
        return self.cost_table.purchase(counts)

    # The names under which two of these were released.
    all_sellers = property(lambda self: self.quotes)
    offers = property(lambda self: self.by_quote)
