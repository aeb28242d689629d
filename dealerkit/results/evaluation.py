"""The result of `evaluate`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from dealerkit.results.base import Result, amount
from dealerkit.results.pricing import Status
from dealerkit.results.trade import Sale, ledger, plot_ledger, sale_rows
from presentation.formats import percent
from presentation.grids import Grid
from presentation.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Shortfall:
    """A shortage at given prices: these buyers each gain most from one of these items, which have too few units."""

    items: tuple[str, ...]
    units: float
    buyers: tuple[str, ...]
    detail: str


@dataclass(frozen=True)
class Evaluation(Result):
    """The earnings of a price list, beside the optimum.

    If the list is not `envy_free`, it has no revenue and no sales, and `problems` says why. It then still has
    `rationed_revenue`, which `cost` and `profit` go with. With costs, the optimum is a profit.
    """

    envy_free: bool
    revenue: float | None
    optimum: float
    upper_bound: float
    status: Status  # of the optimum
    seconds: float = field(compare=False)
    sales: tuple[Sale, ...] = field(repr=False)
    problems: tuple[Shortfall, ...]
    rationed_revenue: float = 0.0
    cost: float | None = None
    profit: float | None = None
    max_items: int | None = None  # the most items that the optimum may have on its shelf
    salvage: float = 0.0  # what a plan's units that are left over fetch; `profit` includes it
    fixed_order: bool = False  # the optimum is for the plan's own order

    def _blocks(self) -> list[str | Grid]:
        earned = amount(self.rationed_revenue)
        within = "" if self.max_items is None else f" with at most {self.max_items} item{'s' * (self.max_items > 1)}"
        within += " from this order" * self.fixed_order
        best = f"The optimum{within} is {amount(self.optimum)}"
        if self.profit is not None:
            earned += f", and {amount(self.salvage)} for what is left over," * bool(self.salvage)
            earned += f" at a cost of {amount(self.cost)}: a profit of {amount(self.profit)}"
            best = f"The best profit{within} is {amount(self.optimum)}"
        best += "." if self.status == "optimal" else f" or more, and at most {amount(self.upper_bound)}."
        if self.revenue is None:
            return [
                f"At these prices demand exceeds stock, so no sale is envy-free. {best}",
                "\n".join(printable(problem.detail) for problem in self.problems),
                f"If each buyer goes for what he likes best until it runs out, they earn {earned}.",
            ]
        return [f"These prices earn {earned}. {best}{self._share()}", ledger(self.sales)]

    def _share(self) -> str:
        achieved = self.rationed_revenue if self.profit is None else self.profit
        if achieved < 0 or self.optimum < 0:
            return ""
        share = percent(achieved / self.optimum if self.optimum else 1)
        if self.status != "optimal":
            share = f"{percent(achieved / self.upper_bound)} to {share}"
        return f" The prices reach {share} of that."

    def _rows(self) -> list[Sequence[object]]:
        if self.envy_free:
            return sale_rows(self.sales)
        rows = [("; ".join(each.items), each.units, "; ".join(each.buyers)) for each in self.problems]
        return [("items", "units", "buyers"), *rows]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each item's revenue, and return the axes."""
        return plot_ledger(self.sales, (), ax)
