"""The results of `price`, `demand`, `optimum` and `evaluate`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from dealerkit.results.base import Result, amount
from dealerkit.results.trade import Purchase, Sale, ledger, lines_of, plot_ledger, sale_rows
from presentation.formats import percent
from presentation.grids import Grid
from presentation.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Status = Literal["optimal", "feasible"]


@dataclass(frozen=True)
class PriceResult(Result):
    """An envy-free sale, with one of `sales` a unit, or a segment and item.

    Other items are withheld. `gap` is a share of the bound.
    """

    revenue: float
    upper_bound: float
    gap: float
    status: Status
    oracle: str
    seconds: float = field(compare=False)
    sales: tuple[Sale, ...] = field(repr=False)

    def _headline(self) -> str:
        return f"Revenue {amount(self.revenue)}"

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
        return [
            f"{self._headline()}: {proof}. Items sold: {sold} ({self.oracle}, {self.seconds:.2f} s).",
            ledger(self.sales, self._purchases()),
        ]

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
        """Draw each item's revenue, and its cost if that is known. Returns the axes."""
        return plot_ledger(self.sales, self._purchases(), ax)


@dataclass(frozen=True)
class DemandResult(PriceResult):
    """The bound, the gap and the status are about `net_revenue`, the profit: revenue less the costs of what is sold."""

    net_revenue: float
    purchases: tuple[Purchase, ...] = field(default=(), repr=False)

    def _headline(self) -> str:
        return f"Net revenue {amount(self.net_revenue)}, from revenue {amount(self.revenue)}"

    def _purchases(self) -> tuple[Purchase, ...]:
        return self.purchases


@dataclass(frozen=True)
class OptimumResult(PriceResult):
    """What to buy and how to sell it. The bound, the gap and the status are about the `objective`."""

    cost: float
    objective: str = "revenue"
    profit: float = 0.0
    purchases: tuple[Purchase, ...] = field(default=(), repr=False)

    def _headline(self) -> str:
        trade = f"{amount(self.revenue)} at cost {amount(self.cost)}"
        return (
            f"Profit {amount(self.profit)}, from revenue {trade}" if self.objective == "profit" else f"Revenue {trade}"
        )

    def _purchases(self) -> tuple[Purchase, ...]:
        return self.purchases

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


@dataclass(frozen=True)
class Problem:
    """These buyers each gain most from one of these items, which have too few units for them all."""

    items: tuple[str, ...]
    units: float
    buyers: tuple[str, ...]
    detail: str


@dataclass(frozen=True)
class Evaluation(Result):
    """What a price list earns. If it is not `envy_free`, it has no revenue and no sales, and `problems` says why."""

    envy_free: bool
    revenue: float | None
    optimum: float
    upper_bound: float
    status: Status  # of the optimum
    seconds: float = field(compare=False)
    sales: tuple[Sale, ...] = field(repr=False)
    problems: tuple[Problem, ...]

    def _blocks(self) -> list[str | Grid]:
        best = f"The optimum is {amount(self.optimum)}"
        best += "." if self.status == "optimal" else f" or more, and at most {amount(self.upper_bound)}."
        if self.revenue is None:
            causes = "\n".join(printable(problem.detail) for problem in self.problems)
            return [f"At these prices demand exceeds stock, so no sale is envy-free. {best}", causes]
        share = percent(self.revenue / self.optimum if self.optimum else 1)
        if self.status != "optimal":
            share = f"{percent(self.revenue / self.upper_bound)} to {share}"
        return [f"These prices earn {amount(self.revenue)}. {best} That is {share} of it.", ledger(self.sales)]

    def _rows(self) -> list[Sequence[object]]:
        if self.envy_free:
            return sale_rows(self.sales)
        rows = [("; ".join(each.items), each.units, "; ".join(each.buyers)) for each in self.problems]
        return [("items", "units", "buyers"), *rows]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each item's revenue. Returns the axes."""
        return plot_ledger(self.sales, (), ax)
