"""The result of `curve`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING

from dealerkit.results.base import Result, amount, records
from dealerkit.results.pricing import Status
from presentation.grids import Grid
from solvers.market.assignment import is_proven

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
    prices: dict[str, float] = field(default_factory=dict, repr=False, hash=False)


@dataclass(frozen=True)
class Curve(Result):
    """The optimum for the `objective` at each budget, the smallest first."""

    objective: str
    oracle: str
    seconds: float = field(compare=False)
    points: tuple[Point, ...]
    unlimited_bound: float | None = None  # on the objective at any budget; known only with the default budgets

    def _achieved(self, point: Point) -> float:
        return point.profit if self.objective == "profit" else point.revenue

    @property
    def _peak(self) -> Point:
        """The first with the highest objective."""
        return max(self.points, key=self._achieved)

    def _is_peak_proven(self, bound: float | None) -> bool:
        return bound is not None and is_proven(Fraction(self._achieved(self._peak)), Fraction(bound))

    def _verdict(self) -> str:
        """Only about the objective, and only as far as the bounds go."""
        peak = self._peak
        last = self.points[-1]
        best = amount(self._achieved(peak))
        if not self._is_peak_proven(last.upper_bound):
            return (
                f"The highest {self.objective} found is {best}, at a cost of {amount(peak.cost)}. The bound allows "
                f"{amount(last.upper_bound)}, so it is not known where money stops helping."
            )
        found = f"{self.objective.capitalize()} is highest at a budget of {amount(peak.budget)}, with {best}."
        useless = "does not pay" if self.objective == "profit" else "adds no revenue"
        if self._is_peak_proven(self.unlimited_bound):
            return f"{found} More money than that {useless}."
        if peak is last:
            return f"{found} That is the largest budget tried."
        return f"{found} Up to {amount(last.budget)}, more money than that {useless}."

    def _return(self, before: Point | None, point: Point) -> str:
        if "feasible" in (point.status, before and before.status):
            return "?"
        gained = self._achieved(point) - (self._achieved(before) if before else 0)
        return f"{gained / (point.budget - (before.budget if before else 0)):.0%}"

    def _blocks(self) -> list[str | Grid]:
        rows = []
        for before, point in zip((None, *self.points), self.points, strict=False):
            amounts = map(amount, (point.budget, point.revenue, point.cost, point.profit))
            proof = "optimal" if point.status == "optimal" else f"unproven, bound {amount(point.upper_bound)}"
            rows.append((*amounts, self._return(before, point), proof))
        legend = f"Return: the added {self.objective}, as a share of the budget added since the row above."
        if self.objective != "profit":
            legend += " The profits are those of plans that maximise revenue; for the best, give --objective profit."
        title = f"The best {self.objective} at {len(rows)} budgets ({self.oracle}, {self.seconds:.2f} s)."
        return [
            f"{title} {self._verdict()}",
            Grid(("budget", "revenue", "cost", "profit", "return", "status"), rows, 0),
            legend,
        ]

    def _rows(self) -> list[Sequence[object]]:
        return [row[:-1] for row in records(Point, self.points)]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw revenue and profit against the budget, with a bar from each unproven point to its bound.

        Returns the axes.
        """
        from presentation.drawing import axes_of, style_of

        axes = axes_of(ax)
        budgets = [point.budget for point in self.points]
        for index, name in enumerate(("revenue", "profit"), 1):
            axes.plot(budgets, [getattr(point, name) for point in self.points], label=name, **style_of(index))
        if unproven := [point for point in self.points if point.status != "optimal"]:
            axes.vlines(
                [point.budget for point in unproven],
                [self._achieved(point) for point in unproven],
                [point.upper_bound for point in unproven],
                color="grey",
                label="unproven, up to its bound",
            )
        if self._is_peak_proven(self.points[-1].upper_bound):
            axes.axvline(self._peak.budget, color="grey", linestyle=":", label=f"highest {self.objective}")
        axes.set(xlabel="budget", title=f"The best {self.objective} as the budget grows")
        axes.legend(frameon=False)
        return axes
