"""Sales and purchases, and the table that shows each item once."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dealerkit.results.base import IN_MONEY, amount, records
from presentation.grids import Grid
from solvers.market.assignment import Assignment
from solvers.market.market import Market
from solvers.market.money import without_noise
from solvers.market.values import Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DUST = 1e-13  # the share of a number of units that floats may get wrong


@dataclass(frozen=True)
class Sale:
    """The sale of one unit of an item to a buyer."""

    item: str
    buyer: str
    price: float

    @property
    def quantity(self) -> float:
        return 1


@dataclass(frozen=True)
class SegmentSale(Sale):
    """The sale of `units` units of an item to one segment. The units may be a fraction where the sizes are."""

    units: float

    @property
    def quantity(self) -> float:
        return self.units


@dataclass(frozen=True)
class Purchase:
    """A purchase of an item from a seller. `payment` is for all the units. A seller with no name takes his item's."""

    item: str
    payment: float
    seller: str = ""
    units: float = 1


@dataclass(frozen=True)
class QuotedPurchase(Purchase):
    """A purchase from a seller who quoted in `currency`, one of which is worth `rate` in the unit of `payment`."""

    currency: str = ""
    rate: float = 1.0


def purchase_of(market: Market, quote: int, units: float, payment: float) -> Purchase:
    seller, item, _ = market.quotes[quote]
    name = market.values.items[item]
    if currency := market.currency_of(quote):
        return QuotedPurchase(name, payment, seller, units, currency.code, float(currency.rate))
    return Purchase(name, payment, seller, units)


def quantity_of(values: Values, units: int) -> float:
    """Convert a number of units from the unit in which the solvers count to the user's own."""
    return int(units) if values.size_unit == 1 else float(units * values.size_unit)


def sales_of(values: Values, assignment: Assignment) -> tuple[Sale, ...]:
    order = np.lexsort((assignment.buyers, assignment.items)).tolist()
    above, below = values.tick.as_integer_ratio()
    money = {price: int(price) * above / below for price in set(assignment.prices)}
    items = [values.items[assignment.items[entry]] for entry in order]
    buyers = [values.buyers[assignment.buyers[entry]] for entry in order]
    prices = [money[assignment.prices[entry]] for entry in order]
    if values.sizes is None:
        return tuple(map(Sale, items, buyers, prices))
    units = [quantity_of(values, units) for units in assignment.amounts()[order].tolist()]
    return tuple(map(SegmentSale, items, buyers, prices, units))


def sale_rows(sales: Sequence[Sale]) -> list[Sequence[object]]:
    return records(type(sales[0]) if sales else Sale, sales)


def purchases_of(market: Market, deals: Mapping[int, tuple[int, Fraction]]) -> tuple[Purchase, ...]:
    """Return the purchases for `deals`, which has each quote's units and payment as the solvers count them."""
    values = market.values
    return tuple(
        purchase_of(market, quote, quantity_of(values, units), float(paid * values.size_unit))
        for quote, (units, paid) in deals.items()
    )


class Line(NamedTuple):
    item: str
    sales: list[Sale]
    purchases: list[Purchase]

    @property
    def units(self) -> float:
        """The number of units of the item that are sold."""
        return sum(sale.quantity for sale in self.sales)

    @property
    def revenue(self) -> float:
        return self.sales[0].price * self.units if self.sales else 0.0

    def sourced(self) -> Iterator[tuple[Sale | None, Purchase, float]]:
        """Yield each sale with the purchase that supplies it and the units, in parts if several purchases do.

        Units that are left over come last, with no sale.
        """
        sales = iter(self.sales)
        sale = next(sales, None)
        missing = sale.quantity if sale else 0
        for purchase in self.purchases:
            left = purchase.units
            while sale and left > _DUST * purchase.units:
                units = min(left, missing)
                yield sale, purchase, units
                left -= units
                missing -= units
                if missing <= _DUST * sale.quantity:
                    sale = next(sales, None)
                    missing = sale.quantity if sale else 0
            if left > _DUST * purchase.units:
                yield None, purchase, left

    @property
    def cost(self) -> float:
        return sum(purchase.payment for purchase in self.purchases)


def lines_of(sales: Sequence[Sale], purchases: Sequence[Purchase]) -> list[Line]:
    sold = defaultdict(list)
    bought = defaultdict(list)
    for sale in sales:
        sold[sale.item].append(sale)
    for purchase in purchases:
        bought[purchase.item].append(purchase)
    return [Line(item, sold[item], bought[item]) for item in dict.fromkeys([*bought, *sold])]


def ledger(sales: Sequence[Sale], purchases: Sequence[Purchase] = (), paid: str = "cost") -> Grid:
    """Return a table of one row an item: its buyer, or with stock its units; its price; its suppliers and cost."""
    lines = lines_of(sales, purchases)
    in_units = any(line.units not in (0, 1) or len(line.sales) > 1 for line in lines)
    columns = {"item": [line.item for line in lines]}
    if not in_units:
        columns["buyer"] = [line.sales[0].buyer if line.sales else "(unsold)" for line in lines]
    if any(purchase.seller != purchase.item for purchase in purchases):
        columns["from"] = [
            ", ".join(each.seller + f" ({amount(each.units)})" * (len(line.purchases) > 1) for each in line.purchases)
            for line in lines
        ]
    labels = len(columns)
    if in_units:
        columns["units"] = [amount(line.units) for line in lines]
    columns["price"] = [amount(line.sales[0].price if line.sales else None) for line in lines]
    if in_units:
        columns["revenue"] = [amount(line.revenue) for line in lines]
    if purchases:
        columns[paid] = [amount(line.cost) for line in lines]
        columns["profit"] = [amount(without_noise(line.revenue) - without_noise(line.cost)) for line in lines]
    return Grid(list(columns), list(zip(*columns.values(), strict=True)), labels)


def plot_ledger(sales: Sequence[Sale], purchases: Sequence[Purchase], ax: "Axes | None") -> "Axes":
    from presentation.drawing import bars

    lines = sorted(lines_of(sales, purchases), key=lambda line: -line.revenue)
    series = {"revenue": [line.revenue for line in lines]} | (
        {"cost": [line.cost for line in lines]} if purchases else {}
    )
    axes = bars([line.item for line in lines], series, IN_MONEY.format("amount"), ax)
    axes.set_title(f"{' and '.join(series).capitalize()} by item")
    return axes
