"""The units of each item, what they cost, and the limit on spending.

Invariant: an item's units stand cheapest first, so selling c units means selling the first c.
"""

import math
from typing import NamedTuple

from solvers.market.arrays import Ints
from solvers.runtime.jit.decorators import inline

COST_SCALE = float(1 << 40)  # under a soft limit, this much cost divides the objective by e
_LARGEST_EXPONENT = 600.0  # no revenue reaches its power of e, and no float overflows with it


class Units(NamedTuple):
    first: Ints  # by item: the number of its first unit
    cost: Ints  # by unit: what it takes from the budget
    charge: Ints  # by unit: what it takes from the objective, in ticks


class Limit(NamedTuple):
    """A limit on spending, with the objective that a solution must reach.

    A budget is a hard limit. Under a soft one, more spending needs more revenue.
    """

    budget: int
    needed: int  # the objective that a solution must reach if it spends nothing
    growth: float  # and by spending s, growth * (exp(s / COST_SCALE) - 1) more; 0 under a hard limit


@inline
def _sum_of_first(amounts: Ints, first: int, count: int) -> int:
    result = 0
    for unit in range(first, first + count):
        result += amounts[unit]
    return result


@inline
def cost_of(units: Units, item: int, count: int) -> int:
    return _sum_of_first(units.cost, units.first[item], count)


@inline
def charge_of(units: Units, item: int, count: int) -> int:
    return _sum_of_first(units.charge, units.first[item], count)


@inline
def penalty(units: Units, item: int, nth: int, rate: float) -> float:
    """Return the ticks that the item's nth unit, counted from 0, takes from a bound in which money has this price."""
    unit = units.first[item] + nth
    amount: float = units.charge[unit] + rate * units.cost[unit]
    return amount


@inline
def spending_at(limit: Limit, rate: float) -> float:
    """Return the spending s that the limit allows, and that has the largest rate * s - extra_need(s)."""
    if limit.growth == 0:
        return float(limit.budget)
    return COST_SCALE * math.log(max(1.0, rate * COST_SCALE / limit.growth))


@inline
def extra_need(limit: Limit, spent: float) -> float:
    if limit.growth == 0:
        return 0.0
    return limit.growth * math.expm1(min(spent / COST_SCALE, _LARGEST_EXPONENT))
