"""What k units of each item cost, for counts too large to list the units.

Invariant: an item's tiers stand in the order of buying, and it has at least one. A later one may cost less.
"""

from typing import NamedTuple

from solvers.market.arrays import Floats, Ints
from solvers.runtime.jit.decorators import inline


class CostCurves(NamedTuple):
    start: Ints  # by item: its first tier; and one past the last
    end: Ints  # by tier: the count at which it ends
    charge: Floats  # of each of its units
    cost: Floats
    charged: Floats  # for all units up to its end
    spent: Floats
    budget: float  # 0 where nothing costs anything
    blur: float  # the share by which a sum of costs may be wrong; 0 where floats hold them exactly


@inline
def stock_of(curves: CostCurves, item: int) -> int:
    stock: int = curves.end[curves.start[item + 1] - 1]
    return stock


@inline
def tier_at(curves: CostCurves, item: int, count: int) -> int:
    """Return the first of the item's tiers that ends at or after this count, which must be within its stock."""
    first: int = curves.start[item]
    last = curves.start[item + 1] - 1
    while first < last:
        middle = (first + last) >> 1
        if curves.end[middle] < count:
            first = middle + 1
        else:
            last = middle
    return first


@inline
def outlay(curves: CostCurves, item: int, count: int) -> tuple[float, float]:
    """Return the charge and the cost of `count` units of the item. Both are summed upwards, so that nothing cancels."""
    tier = tier_at(curves, item, count)
    if tier == curves.start[item]:
        return count * curves.charge[tier], count * curves.cost[tier]
    units = count - curves.end[tier - 1]
    return curves.charged[tier - 1] + units * curves.charge[tier], curves.spent[tier - 1] + units * curves.cost[tier]


@inline
def mean_outlay(curves: CostCurves, item: int) -> tuple[float, float]:
    """Return the mean charge and cost of the item's units, for guesses. The first unit's own may hold a fee."""
    last = curves.start[item + 1] - 1
    if last == curves.start[item]:
        return curves.charge[last], curves.cost[last]
    return curves.charged[last] / curves.end[last], curves.spent[last] / curves.end[last]


@inline
def may_afford(curves: CostCurves, spent: float) -> bool:
    return spent * (1 - curves.blur) <= curves.budget


@inline
def surely_affords(curves: CostCurves, spent: float) -> bool:
    return spent * (1 + curves.blur) <= curves.budget
