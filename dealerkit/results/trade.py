"""Sales and purchases, and the table that shows each item once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from dealerkit.results.base import amount
from presentation.grids import Grid
from solvers.market.assignment import Assignment
from solvers.market.market import Market
from solvers.market.values import Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Sale:
    """Of one unit."""

    item: str
    buyer: str
    price: float


@dataclass(frozen=True)
class Purchase:
    """`payment` is for all of the units. A seller with no name takes his item's."""

    item: str
    payment: float
    seller: str = ""
    units: int = 1


def sales_of(values: Values, assignment: Assignment) -> tuple[Sale, ...]:
    above, below = values.tick.numerator, values.tick.denominator
    return tuple(
        Sale(values.items[item], values.buyers[buyer], int(price) * above / below)
        for item, buyer, price in sorted(zip(assignment.items, assignment.buyers, assignment.prices, strict=True))
    )


def purchases_of(market: Market, deals: Mapping[int, tuple[int, Fraction]]) -> tuple[Purchase, ...]:
    """From each seller's units and payment."""
    sellers, items = market.quotes if deals else (), market.values.items
    return tuple(
        Purchase(items[sellers[at].item], float(paid), sellers[at].name, int(units))
        for at, (units, paid) in deals.items()
    )


class Line(NamedTuple):
    item: str
    sales: list[Sale]
    purchases: list[Purchase]

    @property
    def revenue(self) -> float:
        return self.sales[0].price * len(self.sales) if self.sales else 0.0

    @property
    def cost(self) -> float:
        return sum(purchase.payment for purchase in self.purchases)


def lines_of(sales: Sequence[Sale], purchases: Sequence[Purchase]) -> list[Line]:
    sold, bought = defaultdict(list), defaultdict(list)
    for sale in sales:
        sold[sale.item].append(sale)
    for purchase in purchases:
        bought[purchase.item].append(purchase)
    return [Line(item, sold[item], bought[item]) for item in dict.fromkeys([*bought, *sold])]


def ledger(sales: Sequence[Sale], purchases: Sequence[Purchase] = (), paid: str = "cost") -> Grid:
    """One row an item: its buyer, or with stock its units; its price; and who supplied it at what cost."""
    lines = lines_of(sales, purchases)
    stocked = any(len(line.sales) > 1 for line in lines)
    columns = {"item": [line.item for line in lines]}
    if not stocked:
        columns["buyer"] = [line.sales[0].buyer if line.sales else "(unsold)" for line in lines]
    if any(purchase.seller != purchase.item for purchase in purchases):
        columns["from"] = [
            ", ".join(each.seller + f" ({each.units})" * (len(line.purchases) > 1) for each in line.purchases)
            for line in lines
        ]
    labels = len(columns)
    if stocked:
        columns["units"] = [str(len(line.sales)) for line in lines]
    columns["price"] = [amount(line.sales[0].price if line.sales else None) for line in lines]
    if stocked:
        columns["revenue"] = [amount(line.revenue) for line in lines]
    if purchases:
        columns[paid] = [amount(line.cost) for line in lines]
        columns["profit"] = [amount(float(f"{line.revenue:.12g}") - float(f"{line.cost:.12g}")) for line in lines]
    return Grid(list(columns), list(zip(*columns.values(), strict=True)), labels)


def plot_ledger(sales: Sequence[Sale], purchases: Sequence[Purchase], ax: "Axes | None") -> "Axes":
    from presentation.drawing import bars

    lines = sorted(lines_of(sales, purchases), key=lambda line: -line.revenue)
    series = {"revenue": [line.revenue for line in lines]} | (
        {"cost": [line.cost for line in lines]} if purchases else {}
    )
    return bars([line.item for line in lines], series, "by item", ax)
