"""A budget over known costs, exactly and in the integers that kernels take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import repeat

import numpy as np

from solvers.market.arrays import Flags, Ints

_ROOM = 1 << 61  # for the sum of all scaled costs


@dataclass(frozen=True, eq=False)
class Budget:
    """The costs of some things, such as a unit of each quote, and a limit on their sum. All are scaled to be whole."""

    costs: tuple[int, ...]
    limit: int

    @classmethod
    def of(cls, costs: Sequence[Fraction], limit: Fraction) -> "Budget":
        scale = math.lcm(limit.denominator, *{cost.denominator for cost in costs})
        whole = [amount.numerator * (scale // amount.denominator) for amount in (limit, *costs)]
        common = math.gcd(*whole) or 1
        return cls(tuple(cost // common for cost in whole[1:]), whole[0] // common)

    def in_lowest_terms(self) -> "Budget":
        """Return the budget in the largest unit that divides all costs, with the limit rounded down to that unit."""
        common = math.gcd(*self.costs) or 1
        return Budget(tuple(cost // common for cost in self.costs), self.limit // common)

    def spent(self, counts: Ints) -> int:
        """Return what so many of each thing cost together, in the budget's scaled unit."""
        bought = np.flatnonzero(counts)
        return sum(
            self.costs[thing] * count for thing, count in zip(bought.tolist(), counts[bought].tolist(), strict=True)
        )

    def affords(self, counts: Ints) -> bool:
        return self.spent(counts) <= self.limit

    def affordable(self) -> Flags:
        """Flag the things that are affordable alone."""
        return np.array([cost <= self.limit for cost in self.costs], np.bool_)

    def among(self, things: Ints) -> "Budget":
        return Budget(tuple(self.costs[thing] for thing in things.tolist()), self.limit)

    def fill(self, wishes: Ints, amounts: Ints | None = None) -> Ints:
        """Fill the budget with the listed things in turn, and return the counts taken.

        Of each thing it takes as much of its amount, by default 1, as still fits.
        """
        taken = [0] * len(self.costs)
        left = self.limit
        for thing, amount in zip(wishes.tolist(), repeat(1) if amounts is None else amounts.tolist(), strict=False):
            cost = self.costs[thing]
            fitting = amount if cost * amount <= left else left // cost
            taken[thing] += fitting
            left -= cost * fitting
        return np.array(taken, np.int64)

    def fill_by_return(self, wishes: Ints, gains: Ints, amounts: Ints | None = None) -> Ints:
        """Fill the budget as `fill` does, with the most gain for the cost first."""
        order = np.argsort(self.costs_down[wishes] / np.maximum(gains, 1), kind="stable")
        return self.fill(wishes[order], None if amounts is None else amounts[order])

    @cached_property
    def _divisor(self) -> int:
        return self.limit * (len(self.costs) + 1) // _ROOM + 1

    @property
    def is_exact(self) -> bool:
        """Whether the int64 costs need no rounding."""
        return self._divisor == 1

    @cached_property
    def ranks(self) -> Ints:
        """Each thing's place in the order of cost."""
        return np.argsort(sorted(range(len(self.costs)), key=self.costs.__getitem__))

    @cached_property
    def scaled_limit(self) -> int:
        return self.limit // self._divisor

    @cached_property
    def costs_down(self) -> Ints:
        """The costs as int64, rounded down so that every affordable set is within `scaled_limit`."""
        return np.array([min(cost // self._divisor, self.scaled_limit + 1) for cost in self.costs], np.int64)

    @cached_property
    def costs_up(self) -> Ints:
        """The costs as int64, rounded up so that only affordable sets are within `scaled_limit`."""
        return np.array([min(-(-cost // self._divisor), self.scaled_limit + 1) for cost in self.costs], np.int64)
