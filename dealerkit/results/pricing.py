"""The results of `price`, `demand` and `optimum`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from dealerkit.results.base import Result, amount
from dealerkit.results.certificates import Certified
from dealerkit.results.order import Fee, order_grid, order_sheets
from dealerkit.results.trade import Purchase, Sale, ledger, lines_of, plot_ledger, sale_rows
from presentation.grids import Grid
from presentation.text import printable
from solvers.market.market import ON_HAND

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Status = Literal["optimal", "feasible"]


@dataclass(frozen=True)
class PriceResult(Result):
    """An envy-free sale, with its revenue and an upper bound on the best revenue.

    `sales` has an entry for each unit sold, or with segments for each segment and item. `prices` has every item on the
    shelf, and other items are withheld. `gap` is a share of the bound.
    """

    revenue: float
    upper_bound: float
    gap: float
    status: Status
    oracle: str
    seconds: float = field(compare=False)
    sales: tuple[Sale, ...] = field(repr=False)
    prices: dict[str, float] = field(default_factory=dict, repr=False, hash=False, kw_only=True)
    certificate: Certified | None = field(default=None, repr=False, kw_only=True)

    def _headline(self) -> str:
        return f"Revenue {amount(self.revenue)}"

    def _order(self) -> list[str | Grid]:
        return []

    def _purchases(self) -> tuple[Purchase, ...]:
        return ()

    def _blocks(self) -> list[str | Grid]:
        proof = (
            "optimal"
            if self.status == "optimal"
            else f"feasible, with bound {amount(self.upper_bound)} and gap {self.gap:.2%}"
        )
        items = len({sale.item for sale in self.sales})
        units = sum(sale.quantity for sale in self.sales)
        sold = f"{items}" + (f", in {amount(units)} units" if units != items else "")
        blocks: list[str | Grid] = [
            f"{self._headline()}: {proof}. Items sold: {sold} ({self.oracle}, {self.seconds:.2f} s).",
            *([f"Wrote {self.certificate}"] if self.certificate else []),
            ledger(self.sales, self._purchases()),
        ]
        if unsold := self.prices.keys() - {sale.item for sale in self.sales}:
            listed = ", ".join(f"{item} at {amount(price)}" for item, price in self.prices.items() if item in unsold)
            blocks.append(printable(f"On the shelf, but not sold: {listed}."))
        return blocks + self._order()

    def _rows(self) -> list[Sequence[object]]:
        header, *rows = sale_rows(self.sales)
        if not self._purchases():
            return [header, *rows]
        sourced = (part for line in lines_of(self.sales, self._purchases()) for part in line.sourced())
        return [
            [*header, "seller", "cost"],
            *(
                [
                    *[sale.item, sale.buyer, sale.price, units][: len(header)],
                    bought.seller,
                    bought.payment / bought.units,
                ]
                for sale, bought, units in sourced
                if sale
            ),
        ]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each item's revenue, and its cost if that is known, and return the axes."""
        return plot_ledger(self.sales, self._purchases(), ax)


@dataclass(frozen=True)
class _Procurement(PriceResult):
    """A sale together with the purchases that supply it. Its cost includes the `fees`."""

    fees: tuple[Fee, ...] = field(default=(), repr=False, kw_only=True)
    has_terms: bool = field(default=False, repr=False, kw_only=True, metadata={"json": False})

    def _sheets(self) -> dict[str, list[Sequence[object]]]:
        return order_sheets(self.sales, self._purchases(), self.fees, self.prices)

    def _order(self) -> list[str | Grid]:
        return ["The order:", order_grid(self._sheets()["order"])] if self.has_terms and self._purchases() else []


@dataclass(frozen=True)
class DemandResult(_Procurement):
    """The most profitable purchase and sale that `demand` found, with no budget.

    The bound, the gap and the status are about `net_revenue`, the profit: revenue less the costs of what is sold.
    """

    net_revenue: float
    purchases: tuple[Purchase, ...] = field(default=(), repr=False)

    def _headline(self) -> str:
        return f"Net revenue {amount(self.net_revenue)}, from revenue {amount(self.revenue)}"

    def _purchases(self) -> tuple[Purchase, ...]:
        return self.purchases


@dataclass(frozen=True)
class OptimumResult(_Procurement):
    """A plan of what to buy and how to sell it. The bound, the gap and the status are about the `objective`."""

    cost: float
    objective: str = "revenue"
    profit: float = 0.0
    purchases: tuple[Purchase, ...] = field(default=(), repr=False)
    on_hand: dict[str, int] = field(default_factory=dict, repr=False, hash=False, kw_only=True)

    def _headline(self) -> str:
        trade = f"{amount(self.revenue)} at cost {amount(self.cost)}"
        return (
            f"Profit {amount(self.profit)}, from revenue {trade}" if self.objective == "profit" else f"Revenue {trade}"
        )

    def _purchases(self) -> tuple[Purchase, ...]:
        """Return the stock on hand that is used, which is sold first, and then what is bought."""
        sold = {line.item: line.units for line in lines_of(self.sales, ())}
        used = (
            Purchase(item, 0, ON_HAND, min(units, sold[item])) for item, units in self.on_hand.items() if item in sold
        )
        return (*used, *self.purchases)

    def _blocks(self) -> list[str | Grid]:
        if self.objective == "profit":
            return super()._blocks()
        if self.profit < 0:
            total = (
                f"This loses {amount(-self.profit)}, since it maximises revenue. --objective profit never loses money."
            )
        else:
            total = (
                f"Profit {amount(self.profit)}. The objective is revenue; for the most profit, give --objective profit."
            )
        return [*super()._blocks(), total]
