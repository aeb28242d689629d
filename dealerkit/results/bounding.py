"""The result of `lower_bound`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from dealerkit.results.base import Result, amount
from dealerkit.results.pricing import Status
from presentation.grids import Grid


@dataclass(frozen=True)
class LowerBound(Result):
    """A lower bound on the approximation ratio of mechanisms on one market.

    No truthful and budget-feasible mechanism has a ratio below `ratio`, even at the costs `profiles` alone.

    A profile has each item's cost as a share of the budget, and a share above 1 stands for any cost above it.
    """

    ratio: float
    status: Status  # "optimal" if this grid gives no higher bound
    attained: float  # by a mechanism on the grid's costs, so the best bound of this grid is at most that
    randomised: bool
    grid: int
    items: tuple[str, ...]
    profiles: tuple[tuple[float, ...], ...] = field(repr=False)
    optima: tuple[float, ...] = field(repr=False)  # the optimal procurement at each profile
    probabilities: tuple[float, ...] = field(repr=False)  # of the profiles, against a lottery
    seconds: float = field(compare=False)

    def _cost(self, share: float) -> str:
        return "over" if share > 1 else str(Fraction(round(share * self.grid), self.grid))

    def _blocks(self) -> list[str | Grid]:
        kind = "lottery over truthful mechanisms" if self.randomised else "deterministic, truthful mechanism"
        verdict = f"No {kind} within the budget has a ratio below {self.ratio:.7g} on this market"
        verdict += f" ({self.seconds:.2f} s).\n"
        if self.status == "optimal":
            verdict += f"That is the best bound from costs in steps of B/{self.grid}. A finer grid may give more."
        else:
            verdict += f"The search was stopped, so it may not be the best: this grid gives up to {self.attained:.7g}."
        if not self.profiles:
            return [verdict]
        forcing = "Each mechanism has at least that ratio at one of these costs, which are shares of the budget:"
        if self.randomised:
            forcing = (
                f"If the costs are drawn so, as shares of the budget, no mechanism earns a mean of more than "
                f"{1 / self.ratio:.7g} of the optimum:"
            )
        cells = [
            (*map(self._cost, profile), amount(self.optima[place]), *(f"{each:.6g}" for each in self._chance(place)))
            for place, profile in enumerate(self.profiles)
        ]
        return [verdict, forcing, Grid(self._header, cells, 0)]

    @property
    def _header(self) -> tuple[str, ...]:
        return *self.items, "optimum", *["probability"] * self.randomised

    def _chance(self, place: int) -> tuple[float, ...]:
        return self.probabilities[place : place + 1]

    def _rows(self) -> list[Sequence[object]]:
        rows = ((*profile, self.optima[place], *self._chance(place)) for place, profile in enumerate(self.profiles))
        return [self._header, *rows]
