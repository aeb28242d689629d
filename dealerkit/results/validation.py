"""The result of `validate`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from dealerkit.results.base import IN_MONEY, Result, amount
from dealerkit.results.order import Fee, order_grid, order_rows, order_sheets
from dealerkit.results.pricing import Status
from dealerkit.results.trade import Purchase
from presentation.grids import Grid
from presentation.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class ValidationRow:
    """The promised and the held-out earnings of one way to fit prices.

    Amounts are for the population, which is by default as large as the sample.
    """

    method: str
    promised: float  # what `prices` earn on the buyers that they were fitted to
    held_out: float  # what prices fitted in this way earn on buyers whom they had not seen
    margin: float  # half the width of the 95% interval of `held_out`
    prices: dict[str, float] = field(repr=False, hash=False)


@dataclass(frozen=True)
class Validation(Result):
    """A cross-validation of several ways to fit prices, with the prices that it recommends.

    `recommended` is the method that earned most on buyers whom it had not seen. `too_close` are the methods that it did
    not clearly beat, and one of those replaces it if its order is expected to earn over 1% more.
    With costs, the result also has an order for the recommended `prices`, and that order's expected
    profit with a 95% range.
    """

    recommended: str
    rows: tuple[ValidationRow, ...]
    too_close: tuple[str, ...]
    objective: str
    status: Status  # of the prices of the method "optimal"
    folds: int
    seed: int
    seconds: float = field(compare=False)
    prices: dict[str, float] = field(default_factory=dict, repr=False, hash=False)
    asked: int = 0  # the number of people who were asked
    population: float = 0.0
    ample: bool = True  # no budget, stock or terms limited the order
    purchases: tuple[Purchase, ...] = field(default=(), repr=False)
    fees: tuple[Fee, ...] = field(default=(), repr=False)
    cost: float | None = None
    expected_profit: float | None = None
    low: float | None = None
    high: float | None = None
    on_hand: dict[str, int] = field(default_factory=dict, repr=False, hash=False)
    salvage: float = 0.0  # the share of its cost that a unit which is left over fetches
    required: tuple[str, ...] = field(default=(), repr=False)  # the items that the rules keep on the shelf

    @property
    def _stocked(self) -> dict[str, float]:
        """The prices of the items that will be on the shelf."""
        held = {purchase.item for purchase in self.purchases} | self.on_hand.keys() | {*self.required}
        return {item: price for item, price in self.prices.items() if self.cost is None or item in held}

    def _order(self) -> list[str | Grid]:
        if self.cost is None:
            return []
        outlook = (
            f"The order costs {amount(self.cost)}. Its expected profit is {amount(self.expected_profit)}, "
            f"with a 95% range of {amount(self.low)} to {amount(self.high)}."
            "\nThe fits vary, so a difference of under 5% from another run's expected profit means nothing."
        )
        if self.on_hand:
            owned = ", ".join(f"{item} ({units:,})" for item, units in self.on_hand.items())
            outlook += printable(f" It comes on top of the stock on hand: {owned}.")
        if missing := [item for item in self.prices if item not in self._stocked]:
            outlook += printable(f" Not ordered, and so not on the shelf: {', '.join(missing)}.")
        return [outlook, order_grid(order_rows(None, self.purchases, self.fees))]

    def _blocks(self) -> list[str | Grid]:
        held_out = {row.method: row.held_out for row in self.rows}
        reason = "which earned most on buyers whom they had not seen"
        if self.cost is not None and any(held_out[each] > held_out[self.recommended] for each in self.too_close):
            reason = "whose order has the highest expected profit"
        verdict = f"Recommended: the {self.recommended} prices, {reason}."
        if self.too_close:
            verdict += f"\nThe sample is too small to tell them from the {' or the '.join(self.too_close)} ones."
        if self.status != "optimal":
            verdict += '\nThe row "optimal" has the best prices found, which were not proven in the time.'
        rows = [(row.method, *map(amount, (row.promised, row.held_out, row.margin))) for row in self.rows]
        limits = "ample stock and no budget" if self.ample else "the given limits"
        return [
            f"{self.objective.capitalize()} from {amount(self.population)} buyers, with {limits}.\n"
            f"The {self.asked:,} who were asked are held out in {self.folds} folds "
            f"(seed {self.seed}, {self.seconds:.2f} s).",
            Grid(("prices", "promised", "held out", "95% margin"), rows),
            verdict,
            Grid(("item", "price"), [(item, amount(price)) for item, price in self.prices.items()]),
            *self._order(),
        ]

    def _rows(self) -> list[Sequence[object]]:
        rows = [
            (row.method, row.promised, row.held_out, row.margin, row.method == self.recommended) for row in self.rows
        ]
        return [("method", "promised", "held_out", "margin", "recommended"), *rows]

    def _sheets(self) -> dict[str, list[Sequence[object]]]:
        sheets = order_sheets(None, self.purchases, self.fees, self._stocked)
        return {"prices": sheets["prices"]} if self.cost is None else sheets

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw what each method promises, and what it earns on held-out buyers with its interval. Returns the axes."""
        from presentation.drawing import axes_of

        axes = axes_of(ax)
        methods = [row.method for row in self.rows]
        held_out = [row.held_out for row in self.rows]
        axes.plot(methods, [row.promised for row in self.rows], "o", fillstyle="none", label="promised")
        axes.errorbar(methods, held_out, [row.margin for row in self.rows], fmt="s", capsize=4, label="held out")
        axes.set(ylabel=IN_MONEY.format(self.objective), title="How well the prices hold on other buyers")
        axes.margins(x=0.25)
        axes.legend(frameon=False)
        return axes
