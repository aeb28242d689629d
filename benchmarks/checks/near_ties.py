"""Moves among markets of near ties, where the worst cases of pricing lie.

Such a market has a few levels of value, and differences of one unit decide who takes what. A move that changed one
amount freely would break those ties. So each value is 0, or a level plus a nudge of -1, 0 or 1.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from benchmarks.checks.moves import Amounts, Schedule
from solvers.market.arrays import Floats

TOP_LEVEL = 10_080  # of a start; every number up to 8 divides it into a level
_SPACING = 4  # of the levels, so that a value tells its level and its nudge
_HIGHEST = 10**9  # level, which keeps the nudges within the digits of a value
_DENSITY = 0.7  # of the cells that a new row values
_KNOWN_LEVEL = 0.75  # the chance that a cell or a row gets a level that the market has already
_NEW_LEVEL, _RESCALES = 0.6, (0.03, 0.1, 0.3)  # the sigmas of lognormal factors
_RETRIES = 20  # for a move that leads to a market not seen before


def _nearest_level(amount: float) -> float:
    return _SPACING * float(np.clip(round(amount / _SPACING), 1, _HIGHEST // _SPACING))


class TieMover:
    """A source of random moves on the levels and the nudges of a market without costs."""

    schedule = Schedule(warmth=0.005, patience=300)

    def __init__(self, random: Generator) -> None:
        self._random = random
        self._seen: set[bytes] = set()

    def fresh(self, like: Amounts) -> Amounts:
        """Return a market of one level."""
        shape = like.values.shape
        return like._replace(values=(TOP_LEVEL + self._nudges(*shape)) * (self._random.random(shape) < _DENSITY))

    def moved(self, amounts: Amounts) -> Amounts:
        """Return a market one move away, and if possible one that was not returned before."""
        if amounts.values.max() < _SPACING:
            return self.fresh(amounts)
        moves: list[Callable[[Floats, Floats], None]] = [
            self._empty_cell,
            *[self._set_cell] * 4,
            self._level_row,
            self._nudge_row,
            *[self._redraw_row] * 2,
            *[self._rescale_level] * 2,
            *[self._level_to_fraction] * 3,
        ]
        for _ in range(_RETRIES):
            levels = _SPACING * np.round(amounts.values / _SPACING)
            nudges = np.clip(amounts.values - levels, -1, 1)
            moves[self._random.integers(len(moves))](levels, nudges)
            values = (levels + nudges) * (levels > 0)
            if values.tobytes() not in self._seen:
                break
        self._seen.add(values.tobytes())
        return amounts._replace(values=values)

    def _nudges(self, *shape: int) -> Floats:
        return self._random.integers(-1, 2, shape).astype(np.float64)

    def _cell(self, levels: Floats) -> tuple[int, ...]:
        return tuple(self._random.integers(levels.shape).tolist())

    def _known_level(self, levels: Floats) -> float:
        return float(self._random.choice(np.unique(levels[levels > 0])))

    def _some_level(self, levels: Floats) -> float:
        level = self._known_level(levels)
        if self._random.random() < _KNOWN_LEVEL:
            return level
        return _nearest_level(level * self._random.lognormal(0, _NEW_LEVEL))

    def _empty_cell(self, levels: Floats, nudges: Floats) -> None:
        levels[self._cell(levels)] = 0

    def _set_cell(self, levels: Floats, nudges: Floats) -> None:
        cell = self._cell(levels)
        levels[cell] = self._some_level(levels)
        nudges[cell] = self._nudges()

    def _level_row(self, levels: Floats, nudges: Floats) -> None:
        buyer, _ = self._cell(levels)
        levels[buyer] = self._some_level(levels) * (levels[buyer] > 0)

    def _nudge_row(self, levels: Floats, nudges: Floats) -> None:
        buyer, _ = self._cell(levels)
        nudges[buyer] = self._nudges(levels.shape[1])

    def _redraw_row(self, levels: Floats, nudges: Floats) -> None:
        buyer, _ = self._cell(levels)
        levels[buyer] = self._some_level(levels) * (self._random.random(levels.shape[1]) < _DENSITY)
        nudges[buyer] = self._nudges(levels.shape[1])

    def _rescale_level(self, levels: Floats, nudges: Floats) -> None:
        level = self._known_level(levels)
        levels[levels == level] = _nearest_level(level * self._random.lognormal(0, self._random.choice(_RESCALES)))

    def _level_to_fraction(self, levels: Floats, nudges: Floats) -> None:
        """Put a level at a/b of another, where b buyers at the one pay just what a buyers do at the other."""
        above, below = self._random.integers(1, len(levels) + 1, size=2)
        target = _nearest_level(self._known_level(levels) * above / below)
        levels[levels == self._known_level(levels)] = target
