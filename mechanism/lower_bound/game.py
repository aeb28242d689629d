"""The game between a mechanism and the sellers' costs, as plain data. A set of items is a bit mask."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

Profile = tuple[int, ...]  # each item's cost, in steps of the budget over the grid; one step above the budget is last


@dataclass(frozen=True)
class Game:
    revenue: tuple[int, ...]  # R of each set, in ticks
    grid: int  # the steps in the budget

    @property
    def items(self) -> int:
        return len(self.revenue).bit_length() - 1

    def members(self, chosen: int) -> list[int]:
        return [item for item in range(self.items) if chosen >> item & 1]

    def profiles(self) -> Iterator[Profile]:
        return itertools.product(range(self.grid + 2), repeat=self.items)

    @cached_property
    def _affordable(self) -> dict[Profile, list[int]]:
        return {}

    def affordable(self, profile: Profile) -> list[int]:
        """Return the sets whose costs are within the budget."""
        if profile not in self._affordable:
            totals = {0: 0}
            for item, cost in enumerate(profile):
                totals |= {
                    chosen | 1 << item: paid + cost for chosen, paid in totals.items() if paid + cost <= self.grid
                }
            self._affordable[profile] = list(totals)
        return self._affordable[profile]

    def optimum(self, profile: Profile) -> int:
        return max(self.revenue[chosen] for chosen in self.affordable(profile))


class Bound(NamedTuple):
    """Bounds on a game's best ratio.

    No mechanism has a ratio below `ratio`. On the grid's costs alone, some mechanism has the ratio `attained`.
    """

    ratio: Fraction
    attained: Fraction
    profiles: Mapping[Profile, float | None]  # that force the ratio; against a lottery, each with its probability


def trivial_bound(game: Game) -> Bound:
    """Return the bounds that need no search.

    R is subadditive, so the best affordable item earns 1 / m of the optimum.
    """
    return Bound(Fraction(1), Fraction(game.items), {})
