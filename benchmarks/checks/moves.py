"""The amounts of a small market, and the random changes by which the search for a worst case moves among them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from solvers.market.arrays import Floats, Ints

_NUDGE, _RESCALE = 0.2, 0.5  # the sigma of a lognormal factor


class Grid(NamedTuple):
    """The amounts that a move may give: from 0 to `top`, with so many decimals."""

    top: float
    decimals: int

    @classmethod
    def around(cls, largest: float) -> "Grid":
        """Return a grid of a few thousand points, up to twice this amount."""
        top = 2 * largest or 1.0
        return cls(top, 3 - math.floor(math.log10(top)))

    @property
    def step(self) -> float:
        return 10.0**-self.decimals

    def nearest(self, amounts: Floats | float) -> Floats:
        nearest: Floats = np.round(np.clip(amounts, 0, self.top), self.decimals)
        return nearest

    def drawn(self, random: Generator, shape: tuple[int, ...] = ()) -> Floats:
        """Draw random amounts on the grid, whose logarithms are uniform."""
        return self.nearest(self.step * (self.top / self.step) ** random.random(shape))


class Amounts(NamedTuple):
    values: Floats  # buyers x items
    costs: Floats  # by quote; empty if there are none
    budget: float | None


class Schedule(NamedTuple):
    """When the annealing accepts a move, and when it starts a new run."""

    warmth: float  # the relative rise in share that is accepted about one time in three
    patience: float = math.inf  # steps without a gain
    longest: float = math.inf  # steps of a run


class Mover:
    """A source of random moves on a market's amounts. Some change one amount, and the others keep or make structure."""

    schedule = Schedule(warmth=0.01, longest=500)

    def __init__(self, random: Generator, values: Grid, costs: Grid, item_of_quote: Ints) -> None:
        self._random = random
        self._values = values
        self._costs = costs
        self._item_of_quote = item_of_quote

    def fresh(self, like: Amounts) -> Amounts:
        values = self._values.drawn(self._random, like.values.shape)
        costs = self._costs.drawn(self._random, like.costs.shape)
        return Amounts(values, costs, like.budget and self._costs.top)

    def moved(self, amounts: Amounts) -> Amounts:
        moves: list[Callable[[Amounts], Amounts]] = [
            *[self._change_value] * 4,
            self._copy_buyer,
            self._copy_item,
            self._rescale_buyer,
            self._single_minded,
        ]
        if len(amounts.costs):
            moves += [self._change_cost, self._change_cost, self._equal_costs]
        if amounts.budget:
            moves.append(self._budget_to_threshold)
        move = moves[self._random.integers(len(moves))]
        return move(Amounts(amounts.values.copy(), amounts.costs.copy(), amounts.budget))

    def _change_one(self, amounts: Floats, grid: Grid) -> None:
        """Set one amount to 0, to another's level, to near its own, or to anything."""
        random = self._random
        place = random.integers(amounts.size)
        choices = (
            0.0,
            random.choice(amounts.ravel()) + random.integers(-1, 2) * grid.step,
            amounts.flat[place] * random.lognormal(0, _NUDGE),
            grid.drawn(random),
        )
        amounts.flat[place] = grid.nearest(choices[random.integers(len(choices))])

    def _change_value(self, amounts: Amounts) -> Amounts:
        self._change_one(amounts.values, self._values)
        return amounts

    def _change_cost(self, amounts: Amounts) -> Amounts:
        self._change_one(amounts.costs, self._costs)
        return amounts

    def _copy_buyer(self, amounts: Amounts) -> Amounts:
        """Give a buyer another's values, for the same items or for others."""
        source, target = self._random.integers(len(amounts.values), size=2)
        shift = self._random.integers(amounts.values.shape[1]) if self._random.random() < 0.5 else 0
        amounts.values[target] = np.roll(amounts.values[source], shift)
        return amounts

    def _copy_item(self, amounts: Amounts) -> Amounts:
        source, target = self._random.integers(amounts.values.shape[1], size=2)
        amounts.values[:, target] = amounts.values[:, source]
        if len(amounts.costs):
            amounts.costs[self._item_of_quote == target] = amounts.costs[self._item_of_quote == source].min()
        return amounts

    def _rescale_buyer(self, amounts: Amounts) -> Amounts:
        buyer = self._random.integers(len(amounts.values))
        amounts.values[buyer] = self._values.nearest(amounts.values[buyer] * self._random.lognormal(0, _RESCALE))
        return amounts

    def _single_minded(self, amounts: Amounts) -> Amounts:
        """Leave a buyer only one or two items, each at his highest value."""
        row = amounts.values[self._random.integers(len(amounts.values))]
        highest = row.max()
        row[:] = 0
        row[self._random.integers(len(row), size=self._random.integers(1, 3))] = highest
        return amounts

    def _equal_costs(self, amounts: Amounts) -> Amounts:
        """Give all quotes, or about half of them, the cost of one."""
        chosen = self._random.random(len(amounts.costs)) < self._random.choice([0.5, 1])
        amounts.costs[chosen] = self._random.choice(amounts.costs)
        return amounts

    def _budget_to_threshold(self, amounts: Amounts) -> Amounts:
        """Put the budget at or just below what the cheapest quotes cost, or where an offer of B / k meets a cost."""
        random = self._random
        quotes = len(amounts.costs)
        thresholds = (
            np.sort(amounts.costs)[: random.integers(quotes) + 1].sum(),
            random.choice(amounts.costs) * random.integers(1, 4 * quotes + 1),
        )
        budget = thresholds[random.integers(2)] - random.integers(2) * self._costs.step
        return amounts._replace(budget=round(max(float(budget), self._costs.step), self._costs.decimals))
