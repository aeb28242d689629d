"""Rules for the shelf: a ladder of allowed prices, each item's floor, cap or fixed price, and a limit on items."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Ints
from solvers.market.money import decimal_text
from solvers.market.values import ABOVE_ANY_VALUE, Items, Values
from solvers.runtime.errors import InputError

_FEW_RUNGS = 8

Shelf = Mapping[int, Fraction]  # the price of each item that is on offer, in the user's unit


class Limits(NamedTuple):
    min_price: Fraction | None = None
    max_price: Fraction | None = None
    price: Fraction | None = None  # a fixed one, which need not be on the ladder
    required: bool | None = None  # whether the item must be on the shelf; by default, if it has a cap or a fixed price

    @property
    def keeps_on_shelf(self) -> bool:
        if self.required is not None:
            return self.required
        return self.max_price is not None or self.price is not None


class Ladder(NamedTuple):
    """The prices that matter, in ticks: each item's floor, plus any number of steps up to its cap."""

    floor: Ints  # above any value for an item that nobody would buy at an allowed price
    cap: Ints
    step: int  # 0 for none
    required: Flags  # by item: whether it must be on the shelf

    @property
    def spacing(self) -> int:
        """The ticks between neighbouring allowed prices: the step, or 1 if there is none."""
        return self.step or 1

    @property
    def rungs(self) -> Ints:
        """The number of allowed prices of each item."""
        return (self.cap - self.floor) // self.spacing + 1

    def has_few_rungs(self, items: Items) -> bool:
        """Return whether these items have so few prices that a program does best to list them all."""
        return bool(self.rungs[items].max(initial=1) <= _FEW_RUNGS)

    def among(self, items: Ints) -> "Ladder":
        return Ladder(self.floor[items], self.cap[items], self.step, self.required[items])

    def uncapped(self, top: Ints) -> Ints:
        """Return the caps, with that of each optional item raised by whole steps until nobody need buy it."""
        missing = np.maximum(top - self.cap, 0) * ~self.required
        caps: Ints = self.cap + missing + -missing % self.spacing
        return caps

    def shelf(self, prices: Ints, counts: Ints) -> dict[int, int]:
        """Return the price of each item that is on offer. What is not sold is withheld, if it may be."""
        offered = np.flatnonzero((counts > 0) | self.required)
        return dict(zip(offered.tolist(), prices[offered].tolist(), strict=True))


@dataclass(frozen=True)
class Rules:
    """Rules for the shelf. Allowed prices are `ending` plus a multiple of `step`, within each item's limits."""

    limits: tuple[Limits, ...]  # by item
    step: Fraction | None = None
    ending: Fraction = Fraction()
    max_items: int | None = None  # on the shelf

    @property
    def is_about_prices(self) -> bool:
        """Whether the rules say more than how many items may be on the shelf."""
        return self.step is not None or not set(self.limits) <= {Limits(), Limits(required=False)}

    @property
    def is_about_range(self) -> bool:
        """Whether the rules limit the items on the shelf, or say of some item whether it is required."""
        return self.max_items is not None or any(limits.required is not None for limits in self.limits)

    def without(self, items: Flags) -> "Rules":
        """Return the rules for a market in which these items are withheld, whatever the rules say of them."""
        return replace(
            self, limits=tuple(Limits() if gone else own for own, gone in zip(self.limits, items, strict=True))
        )

    def allows(self, item: int, price: Fraction) -> bool:
        least, most, fixed, _ = self.limits[item]
        if fixed is not None:
            return price == fixed
        is_on_ladder = self.step is None or (price - self.ending) % self.step == 0
        return is_on_ladder and price >= (least or 0) and (most is None or price <= most)

    def lowest(self, item: int, tick: Fraction, at_least: Fraction = Fraction()) -> Fraction:
        """Return the item's first allowed price from `at_least` on, without regard to its cap."""
        least, _, fixed, _ = self.limits[item]
        step = self.step or tick
        above_ending = max(least or 0, at_least) - self.ending
        return self.ending + max(0, math.ceil(above_ending / step)) * step if fixed is None else fixed

    def highest(self, item: int, values: Values) -> Fraction:
        """Return the item's highest allowed price that matters. From its top value on, nobody need buy an item."""
        enough = self.lowest(item, values.tick, int(values.top[item]) * values.tick)
        most = self.limits[item].max_price
        step = self.step or values.tick
        return enough if most is None or enough <= most else most - (most - self.ending) % step

    def check(self, values: Values) -> None:
        """Raise an error unless the required items fit, and each item has an allowed price of up to 12 digits."""
        required = [name for name, limits in zip(values.items, self.limits, strict=True) if limits.keeps_on_shelf]
        if self.max_items is not None and len(required) > self.max_items:
            raise InputError(
                f"the rules keep {len(required)} items on the shelf, and at most {self.max_items} may be: "
                f"{', '.join(map(repr, required))}. An item with a cap or a fixed price is kept unless its cell "
                "in the column required says no"
            )
        for item, name in enumerate(values.items):
            lowest = self.lowest(item, values.tick)
            least, most, *_ = self.limits[item]
            if lowest < (least or 0) or (most is not None and lowest > most):
                raise InputError(f"the rules allow no price at all for {name!r}")
            for amount in (lowest, self.step or Fraction()):
                if amount % values.tick:
                    raise InputError(f"{decimal_text(amount)} is finer than the 12 digits that the values keep")

    def ladder(self, values: Values) -> Ladder:
        """Return the allowed prices in ticks, which is the form that the solvers take."""

        def ticks(amount: Fraction) -> int:
            return min(int(amount / values.tick), ABOVE_ANY_VALUE)

        items = range(len(values.items))
        step = ticks(self.step or Fraction())
        lowest = [self.lowest(item, values.tick) for item in items]
        steps = [(self.highest(item, values) - lowest[item]) / (self.step or values.tick) for item in items]
        floor = np.array(list(map(ticks, lowest)), np.int64)
        cap = floor + np.array(list(map(int, steps)), np.int64) * (step or 1)
        return Ladder(floor, cap, step, np.array([limits.keeps_on_shelf for limits in self.limits]))

    def in_money(self, shelf: Mapping[int, int], ladder: Ladder, tick: Fraction) -> Shelf:
        """Turn prices in ticks on the ladder into prices in the user's unit.

        Each is converted by its number of steps above the floor, since the ladder cuts down any amount that is above
        every value.
        """
        steps = {item: Fraction(price - int(ladder.floor[item]), ladder.spacing) for item, price in shelf.items()}
        return {item: self.lowest(item, tick) + steps[item] * (self.step or tick) for item in sorted(shelf)}


def shelf_ticks(values: Values, shelf: Shelf) -> Ints:
    """Return each item's price in ticks, and an amount above any value for an item that is withheld."""
    ticks = np.full(len(values.items), ABOVE_ANY_VALUE)
    ticks[list(shelf)] = [min(round(price / values.tick), ABOVE_ANY_VALUE) for price in shelf.values()]
    return ticks
