"""The results of `curve`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING

from dealerkit.results.base import IN_MONEY, Result, amount
from dealerkit.results.pricing import Status
from presentation.grids import Grid
from solvers.market.assignment import is_proven
from solvers.market.money import without_noise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMED = 8  # items of a shelf, in a printed row


@dataclass(frozen=True)
class Point:
    budget: float | None  # None only in a curve by items that has no budget
    revenue: float
    cost: float
    profit: float
    upper_bound: float
    status: Status
    prices: dict[str, float] = field(default_factory=dict, repr=False, hash=False)
    max_items: int | None = None  # in a curve by items


def _are_proven(before: Point | None, point: Point) -> bool:
    return point.status == "optimal" and (before is None or before.status == "optimal")


def _proof(point: Point) -> str:
    return "optimal" if point.status == "optimal" else f"unproven, bound {amount(point.upper_bound)}"


@dataclass(frozen=True)
class Curve(Result):
    """The optimum for the `objective` at each of several budgets, the smallest budget first."""

    objective: str
    oracle: str
    seconds: float = field(compare=False)
    points: tuple[Point, ...]
    unlimited_bound: float | None = None  # on the objective beyond the last point, where that is known
    by: str = field(default="budget", init=False)

    def _limit(self, point: Point) -> float:
        """Return where a point lies on the horizontal axis."""
        return point.budget or 0.0

    def _achieved(self, point: Point) -> float:
        return point.profit if self.objective == "profit" else point.revenue

    @property
    def _peak(self) -> Point:
        """The first point of the curve that has the highest objective."""
        return max(self.points, key=self._achieved)

    def _is_peak_proven(self, bound: float | None) -> bool:
        return bound is not None and is_proven(Fraction(self._achieved(self._peak)), Fraction(bound))

    def _verdict(self) -> str:
        """Return the sentences that say where more money stops helping the objective, as far as the bounds show it."""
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

    def _gained(self, before: Point | None, point: Point) -> float:
        return self._achieved(point) - (self._achieved(before) if before else 0)

    def _return(self, before: Point | None, point: Point) -> str:
        if not _are_proven(before, point):
            return "?"
        return f"{self._gained(before, point) / (self._limit(point) - (self._limit(before) if before else 0)):.0%}"

    def _blocks(self) -> list[str | Grid]:
        rows = []
        for before, point in zip((None, *self.points), self.points, strict=False):
            amounts = map(amount, (point.budget, point.revenue, point.cost, point.profit))
            rows.append((*amounts, self._return(before, point), _proof(point)))
        legend = f"Return: the added {self.objective}, as a share of the budget added since the row above."
        if self.objective != "profit":
            legend += " The profits are those of plans that maximise revenue; for the best, give --objective profit."
        title = f"The best {self.objective} at {len(rows)} budgets ({self.oracle}, {self.seconds:.2f} s)."
        return [
            f"{title} {self._verdict()}",
            Grid(("budget", "revenue", "cost", "profit", "return", "status"), rows, 0),
            legend,
        ]

    def _columns(self) -> list[str]:
        return ["budget", "revenue", "cost", "profit", "upper_bound", "status"]

    def _rows(self) -> list[Sequence[object]]:
        columns = self._columns()
        return [columns, *(tuple(getattr(point, name) for name in columns) for point in self.points)]

    def _series(self) -> tuple[str, ...]:
        return "revenue", "profit"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw revenue and profit against the budget. An unproven point is a range up to its bound, and on no line.

        Returns the axes.
        """
        from presentation.drawing import axes_of, style_of

        axes = axes_of(ax)
        limits = list(map(self._limit, self.points))
        unproven = [point for point in self.points if point.status != "optimal"]
        unproven_limits = list(map(self._limit, unproven))
        for index, name in enumerate(self._series(), 1):
            style = style_of(index)
            proven = [getattr(point, name) if point.status == "optimal" else math.nan for point in self.points]
            axes.plot(limits, proven, label=name, **style)
            if not unproven:
                continue
            found = [getattr(point, name) for point in unproven]
            axes.plot(unproven_limits, found, linestyle="none", fillstyle="none", **style)
            if name == self.objective:
                bounds = [point.upper_bound for point in unproven]
                told = "unproven: from the best found to its bound"
                axes.vlines(unproven_limits, found, bounds, color=style["color"], lw=7, alpha=0.4, label=told)
        if self._is_peak_proven(self.points[-1].upper_bound):
            axes.axvline(self._limit(self._peak), color="grey", linestyle=":", label=f"highest {self.objective}")
        axes.set(
            xlabel=IN_MONEY.format("budget"),
            ylabel=IN_MONEY.format("amount"),
            title=f"The best {self.objective} as the budget grows",
        )
        axes.legend(frameon=False)
        return axes


@dataclass(frozen=True)
class RangeCurve(Curve):
    """The optimum for the `objective` at each limit on the number of items, the smallest limit first."""

    by: str = field(default="items", init=False)

    def _limit(self, point: Point) -> float:
        return point.max_items or 0

    def _verdict(self) -> str:
        """Return the sentences that say where more items stop helping the objective, as far as the bounds show it."""
        peak = self._peak
        last = self.points[-1]
        best = f"{amount(self._achieved(peak))}, with {len(peak.prices)} item{'s' * (len(peak.prices) != 1)}"
        if not self._is_peak_proven(last.upper_bound):
            return f"The highest {self.objective} found is {best}. The bound allows {amount(last.upper_bound)}."
        found = f"The highest {self.objective} is {best}."
        if peak is last:
            return found
        reach = "" if self.unlimited_bound is not None else f", up to {last.max_items}"
        return f"{found} More items add nothing{reach}."

    def _blocks(self) -> list[str | Grid]:
        money = ("revenue", "cost", "profit") if "profit" in self._series() else ("revenue",)
        rows = []
        for before, point in zip((None, *self.points), self.points, strict=False):
            adds = amount(without_noise(self._gained(before, point))) + "?" * (not _are_proven(before, point))
            shelf = ", ".join([*list(point.prices)[:_NAMED], *["..."] * (len(point.prices) > _NAMED)])
            amounts = (amount(getattr(point, name)) for name in money)
            rows.append((str(point.max_items), shelf, *amounts, adds, _proof(point)))
        title = f"The best {self.objective} at {len(rows)} limits on the items ({self.oracle}, {self.seconds:.2f} s)."
        legend = f"Adds: the {self.objective} above that of the row before."
        if any(point.status != "optimal" for point in self.points):
            legend += " It has a ? where either row is unproven."
        return [f"{title} {self._verdict()}", Grid(("items", "range", *money, "adds", "status"), rows, 2), legend]

    def _columns(self) -> list[str]:
        return ["max_items", *super()._columns()]

    def _series(self) -> tuple[str, ...]:
        has_costs = self.objective == "profit" or any(point.cost for point in self.points)
        return ("revenue", "profit") if has_costs else ("revenue",)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the optimum against the limit on the items, and as bars what each further item adds.

        An unproven point is a range up to its bound, and has no bar beside it. Returns the axes.
        """
        from matplotlib.ticker import MaxNLocator

        axes = super().plot(ax)
        steps = zip((None, *self.points), self.points, strict=False)
        gains = [self._gained(*step) if _are_proven(*step) else math.nan for step in steps]
        axes.bar(list(map(self._limit, self.points)), gains, width=0.5, color="lightgrey", label="what that item adds")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(
            xlabel="items on the shelf, at most",
            ylabel=IN_MONEY.format("amount"),
            title=f"The best {self.objective} as the range grows",
        )
        axes.legend(frameon=False)
        return axes
