"""The result of `validate`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from dealerkit.results.base import Result, amount
from dealerkit.results.pricing import Status
from presentation.grids import Grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class ValidationRow:
    """One way to fit prices. Amounts are for as many buyers as the sample has."""

    method: str
    promised: float  # by `prices`, on the buyers that they were fitted to
    held_out: float  # by prices fitted in this way, on buyers whom they had not seen
    margin: float  # half of that one's 95% interval
    prices: dict[str, float] = field(repr=False, hash=False)


@dataclass(frozen=True)
class Validation(Result):
    """`recommended` earned most on buyers whom it had not seen. `too_close` are those that it did not clearly beat."""

    recommended: str
    rows: tuple[ValidationRow, ...]
    too_close: tuple[str, ...]
    objective: str
    status: Status  # of the prices of the method "optimal"
    folds: int
    seed: int
    seconds: float = field(compare=False)

    @property
    def prices(self) -> dict[str, float]:
        """The recommended list."""
        return next(row.prices for row in self.rows if row.method == self.recommended)

    def _blocks(self) -> list[str | Grid]:
        verdict = f"Recommended: the {self.recommended} prices, which earned most on buyers whom they had not seen."
        if self.too_close:
            verdict += f"\nThe sample is too small to tell them from the {' or the '.join(self.too_close)} ones."
        if self.status != "optimal":
            verdict += '\nThe row "optimal" has the best prices found, which were not proven in the time.'
        rows = [(row.method, *map(amount, (row.promised, row.held_out, row.margin))) for row in self.rows]
        return [
            f"{self.objective.capitalize()} in {self.folds} folds (seed {self.seed}, {self.seconds:.2f} s).",
            Grid(("prices", "promised", "held out", "95% margin"), rows),
            verdict,
            Grid(("item", "price"), [(item, amount(price)) for item, price in self.prices.items()]),
        ]

    def _rows(self) -> list[Sequence[object]]:
        rows = [
            (row.method, row.promised, row.held_out, row.margin, row.method == self.recommended) for row in self.rows
        ]
        return [("method", "promised", "held_out", "margin", "recommended"), *rows]

    def _sheets(self) -> dict[str, list[Sequence[object]]]:
        return {"prices": [("item", "price"), *self.prices.items()]}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw what each method promises, and what it earns on held-out buyers with its interval. Returns the axes."""
        from presentation.drawing import axes_of

        axes = axes_of(ax)
        methods = [row.method for row in self.rows]
        held_out = [row.held_out for row in self.rows]
        axes.plot(methods, [row.promised for row in self.rows], "o", fillstyle="none", label="promised")
        axes.errorbar(methods, held_out, [row.margin for row in self.rows], fmt="s", capsize=4, label="held out")
        axes.set(ylabel=self.objective, title="How well the prices hold on other buyers")
        axes.margins(x=0.25)
        axes.legend(frameon=False)
        return axes
