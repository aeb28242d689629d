"""The result of `curve`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from dealerkit.results.base import Result, amount, records
from dealerkit.results.pricing import Status
from presentation.grids import Grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Point:
    budget: float
    revenue: float
    cost: float
    profit: float
    upper_bound: float
    status: Status


@dataclass(frozen=True)
class Curve(Result):
    """The optimum for the `objective` at each budget, the smallest first."""

    objective: str
    oracle: str
    seconds: float = field(compare=False)
    points: tuple[Point, ...]

    @property
    def _peak(self) -> Point:
        return max(self.points, key=lambda point: point.profit)

    def _blocks(self) -> list[str | Grid]:
        rows = []
        for before, point in zip((None, *self.points), self.points, strict=False):
            spent, gained = (
                point.budget - (before.budget if before else 0),
                point.profit - (before.profit if before else 0),
            )
            amounts = map(amount, (point.budget, point.revenue, point.cost, point.profit))
            proof = "optimal" if point.status == "optimal" else f"bound {amount(point.upper_bound)}"
            rows.append((*amounts, f"{gained / spent:.0%}", proof))
        peak = self._peak
        verdict = (
            "More money than that does not pay." if peak is not self.points[-1] else "That is the largest budget tried."
        )
        return [
            f"The best {self.objective} at {len(rows)} budgets ({self.oracle}, {self.seconds:.2f} s). "
            f"Profit is highest at a budget of {amount(peak.budget)}, with {amount(peak.profit)}. {verdict}",
            Grid(("budget", "revenue", "cost", "profit", "return", "status"), rows, 0),
            "Return: the added profit, as a share of the budget added since the row above. "
            "A loan pays while that is above its interest.",
        ]

    def _rows(self) -> list[Sequence[object]]:
        return records(Point, self.points)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw revenue and profit against the budget, and mark the highest profit. Returns the axes."""
        from presentation.drawing import axes_of, style_of

        axes, budgets = axes_of(ax), [point.budget for point in self.points]
        for index, name in enumerate(("revenue", "profit"), 1):
            axes.plot(budgets, [getattr(point, name) for point in self.points], label=name, **style_of(index))
        axes.axvline(self._peak.budget, color="grey", linestyle=":", label="highest profit")
        axes.set(xlabel="budget", title=f"The best {self.objective} as the budget grows")
        axes.legend(frameon=False)
        return axes
