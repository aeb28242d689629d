"""Rules on prices: a ladder of allowed prices, and each item's floor, cap or fixed price."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.money import decimal_text
from solvers.market.values import ABOVE_ANY_VALUE, Values
from solvers.runtime.errors import InputError

Shelf = Mapping[int, Fraction]  # the price of each item that is on offer, in the user's unit


class Limits(NamedTuple):
    min_price: Fraction | None = None
    max_price: Fraction | None = None
    price: Fraction | None = None  # a fixed one, which need not be on the ladder

    @property
    def keeps_on_shelf(self) -> bool:
        return self.max_price is not None or self.price is not None


class Ladder(NamedTuple):
    """The prices that matter, in ticks: each item's floor, plus any number of steps up to its cap."""

    floor: Ints  # above any value for an item that nobody would buy at an allowed price
    cap: Ints
    step: int  # 0 for none

    def among(self, items: Ints) -> "Ladder":
        return Ladder(self.floor[items], self.cap[items], self.step)


@dataclass(frozen=True)
class Rules:
    """Allowed prices are `ending` plus a multiple of `step`, within each item's limits."""

    limits: tuple[Limits, ...]  # by item
    step: Fraction | None = None
    ending: Fraction = Fraction()

    def allows(self, item: int, price: Fraction) -> bool:
        least, most, fixed = self.limits[item]
        if fixed is not None:
            return price == fixed
        is_on_ladder = self.step is None or (price - self.ending) % self.step == 0
        return is_on_ladder and price >= (least or 0) and (most is None or price <= most)

    def lowest(self, item: int, tick: Fraction, at_least: Fraction = Fraction()) -> Fraction:
        """The first allowed price, as far as the item's cap is no obstacle."""
        least, _, fixed = self.limits[item]
        step = self.step or tick
        above_ending = max(least or 0, at_least) - self.ending
        return self.ending + max(0, math.ceil(above_ending / step)) * step if fixed is None else fixed

    def highest(self, item: int, values: Values) -> Fraction:
        """The last allowed price that matters. From its top value on, nobody need buy an item."""
        enough = self.lowest(item, values.tick, int(values.top[item]) * values.tick)
        most = self.limits[item].max_price
        step = self.step or values.tick
        return enough if most is None or enough <= most else most - (most - self.ending) % step

    def check(self, values: Values) -> None:
        """Each item must have an allowed price, with no more digits than the values keep."""
        for item, name in enumerate(values.items):
            lowest = self.lowest(item, values.tick)
            least, most, _ = self.limits[item]
            if lowest < (least or 0) or (most is not None and lowest > most):
                raise InputError(f"the rules allow no price at all for {name!r}")
            for amount in (lowest, self.step or Fraction()):
                if amount % values.tick:
                    raise InputError(f"{decimal_text(amount)} is finer than the 12 digits that the values keep")

    def ladder(self, values: Values) -> Ladder:
        def ticks(amount: Fraction) -> int:
            return min(int(amount / values.tick), ABOVE_ANY_VALUE)

        items = range(len(values.items))
        step = ticks(self.step or Fraction())
        lowest = [self.lowest(item, values.tick) for item in items]
        steps = [(self.highest(item, values) - lowest[item]) / (self.step or values.tick) for item in items]
        floor = np.array(list(map(ticks, lowest)), np.int64)
        return Ladder(floor, floor + np.array(list(map(int, steps)), np.int64) * (step or 1), step)

    def shelf(self, values: Values, prices: Ints, counts: Ints) -> Shelf:
        """From prices on the ladder. What is not sold is withheld, if it may be."""
        ladder = self.ladder(values)
        steps = ((prices - ladder.floor) // (ladder.step or 1)).tolist()
        return {
            item: self.lowest(item, values.tick) + steps[item] * (self.step or values.tick)
            for item, limits in enumerate(self.limits)
            if counts[item] or limits.keeps_on_shelf
        }

    def fault(self, values: Values, shelf: Shelf) -> str | None:
        for item, limits in enumerate(self.limits):
            if limits.keeps_on_shelf if item not in shelf else not self.allows(item, shelf[item]):
                return f"item {values.items[item]!r} is withheld or priced against its rules"
        return None


def shelf_ticks(values: Values, shelf: Shelf) -> Ints:
    """By item; above any value for one that is withheld."""
    ticks = np.full(len(values.items), ABOVE_ANY_VALUE)
    ticks[list(shelf)] = [min(round(price / values.tick), ABOVE_ANY_VALUE) for price in shelf.values()]
    return ticks
