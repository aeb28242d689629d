"""What k units of each item cost, for counts too large to list the units.

Invariant: an item's tiers stand in the order of buying, and it has at least one. A later one may cost less.
"""

from typing import NamedTuple

from solvers.kernels.jit import inline
from solvers.market.arrays import Floats, Ints


class Tariff(NamedTuple):
    start: Ints  # by item: its first tier; and one past the last
    end: Ints  # by tier: the count at which it ends
    charge: Floats  # of each of its units
    cost: Floats
    charged: Floats  # for all units up to its end
    spent: Floats
    budget: float  # 0 where nothing costs anything
    blur: float  # the share by which a sum of costs may be wrong; 0 where floats hold them exactly


@inline
def stock_of(tariff: Tariff, item: int) -> int:
    stock: int = tariff.end[tariff.start[item + 1] - 1]
    return stock


@inline
def tier_at(tariff: Tariff, item: int, count: int) -> int:
    """The first of the item's tiers that ends at or after this count, which is within its stock."""
    first: int = tariff.start[item]
    last = tariff.start[item + 1] - 1
    while first < last:
        middle = (first + last) >> 1
        if tariff.end[middle] < count:
            first = middle + 1
        else:
            last = middle
    return first


@inline
def outlay(tariff: Tariff, item: int, count: int) -> tuple[float, float]:
    """The charge and the cost of so many units. Both are summed upwards, so that nothing cancels."""
    tier = tier_at(tariff, item, count)
    if tier == tariff.start[item]:
        return count * tariff.charge[tier], count * tariff.cost[tier]
    units = count - tariff.end[tier - 1]
    return tariff.charged[tier - 1] + units * tariff.charge[tier], tariff.spent[tier - 1] + units * tariff.cost[tier]


@inline
def mean_outlay(tariff: Tariff, item: int) -> tuple[float, float]:
    """The charge and the cost of a typical unit, for guesses. The first unit's may hold a fee."""
    last = tariff.start[item + 1] - 1
    if last == tariff.start[item]:
        return tariff.charge[last], tariff.cost[last]
    return tariff.charged[last] / tariff.end[last], tariff.spent[last] / tariff.end[last]


@inline
def may_afford(tariff: Tariff, spent: float) -> bool:
    return spent * (1 - tariff.blur) <= tariff.budget


@inline
def surely_affords(tariff: Tariff, spent: float) -> bool:
    return spent * (1 + tariff.blur) <= tariff.budget
