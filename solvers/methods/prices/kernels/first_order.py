"""The first bound of a zone: every buyer pays the most that he would pay anywhere in it.

With h the zone's highest prices and u_i his utility there, buyer i pays at most v_ij - u_i for an option j, and a
decided one pays h_j. Stock and the budget are priced: for any dual of each item and any rate >= 0, no solution scores
more than

    sum of decided_j h_j  +  sum of size_i (max_j (v_ij - dual_j) - u_i)  +  rate * budget
                          +  sum over items of max_k (dual_j (k - decided_j) - charge_j(k) - rate * cost_j(k))

At a given rate the best duals are those of a transportation problem. The bound is convex in the rate.

Invariant: the ranges of the counts exclude no solution in the node.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Ints
from solvers.methods.prices.kernels.cost_curves import CostCurves, may_afford, mean_outlay, outlay, tier_at
from solvers.methods.prices.kernels.zones import Nodes
from solvers.runtime.jit.decorators import builder, helper, inline
from solvers.walrasian.kernels.crowd import options_of, undecided
from solvers.walrasian.kernels.transport import Supply, Transport, balance, clear_flows

_HEAVIEST = 1e17  # penalty of a unit: far above any value, and safe in int64
_RATES = 24  # the most rates that are tried at one node
_NEAR_ENOUGH = 0.03  # the share of its lead over the need that a better rate might still take off the bound
# Where costs are not convex, the relaxed counts may overspend at every rate. So the rate stops at this many times the
# first guess, or its terms would swamp the floats.
_DEAREST = 1e4
_FIRST_LEAP = 1.1  # the factor by which the rate first moves from its parent's; each further one is the square


class Margins(NamedTuple):
    """The items' counts on either side of the best rate, which the search for that rate leaves behind."""

    fitting: Ints  # by item: its count at the lowest rate that kept the budget
    excessive: Ints  # and at the highest that did not; the same as `fitting` if there was none
    potential: Ints  # scratch


class Priced(NamedTuple):
    """The bound at one rate, without its terms for the prices h, which no multiplier changes."""

    rate: float
    value: float  # -inf if there is no solution
    supply_value: float  # the part of that which is not the buyers'
    left: float  # of the budget, in the relaxed solution: the slope of the bound in the rate
    size: float  # of the terms that were summed, for the rounding


@builder
def new_margins(items: int) -> Margins:
    return Margins(np.zeros(items, np.int64), np.zeros(items, np.int64), np.zeros(items, np.int64))


@inline
def _most_affordable(curves: CostCurves, item: int, least: int, most: int, others: float) -> int:
    """Return the item's largest count from `least` to `most` that may fit the budget beside what the others cost."""
    if may_afford(curves, others + outlay(curves, item, most)[1]):
        return most
    while most - least > 1:
        middle = (least + most) >> 1
        if may_afford(curves, others + outlay(curves, item, middle)[1]):
            least = middle
        else:
            most = middle
    return least


@helper
def narrow_counts(state: Transport, curves: CostCurves, nodes: Nodes, node: int, potential: Ints) -> bool:
    """Narrow the range of each item's count, and return False if no solution is left.

    An item sells to its decided buyers, to no more than have it as an option, and within the money that is left.
    """
    choices = state.choices
    least = nodes.least[node]
    most = nodes.most[node]
    items = len(least) - 1
    for item in range(items + 1):
        potential[item] = choices.decided[item]
    for index in range(undecided(choices)):
        buyer = choices.order[index]
        for option in options_of(choices, buyer):
            potential[choices.item[option]] += choices.size[buyer]
    spent = 0.0
    for item in range(items):
        least[item] = max(least[item], choices.decided[item])
        most[item] = min(most[item], potential[item])
        if least[item] > most[item]:
            return False
        spent += outlay(curves, item, least[item])[1]
    if not may_afford(curves, spent):
        return False
    for item in range(items):
        others = spent - outlay(curves, item, least[item])[1]
        most[item] = _most_affordable(curves, item, least[item], most[item], others)
    return True


@inline
def _penalty(curves: CostCurves, tier: int, rate: float) -> int:
    """Return the penalty of a unit of this tier at this rate, in ticks. Rounding it down can only raise the bound."""
    return int(min(curves.charge[tier] + rate * curves.cost[tier], _HEAVIEST))


@inline
def _usual_penalty(curves: CostCurves, item: int, rate: float) -> int:
    charge, cost = mean_outlay(curves, item)
    return int(min(charge + rate * cost, _HEAVIEST))


@inline
def _pool_runs(supply: Supply, first: int, last: int) -> int:
    """Merge an item's last run into the one before for as long as it is cheaper, and return the new last run.

    A merged run has the mean penalty, rounded down. That leaves the convex hull of what k units cost, which is at or
    below the true cost for every k.
    """
    while last > first and supply.penalty[last] < supply.penalty[last - 1]:
        units = supply.units[last - 1] + supply.units[last]
        excess = float(supply.penalty[last - 1] - supply.penalty[last]) * supply.units[last - 1] / units
        supply.penalty[last - 1] = supply.penalty[last] + int(excess * (1 - 1e-15))
        supply.units[last - 1] = units
        last -= 1
    return last


@inline
def _fill_supply(state: Transport, curves: CostCurves, nodes: Nodes, node: int, rate: float) -> None:
    """List each item's tiers within the range of its count, and start its dual from its premium."""
    supply = state.supply
    run = 0
    for item in range(len(state.dual) - 1):
        count = nodes.least[node, item]
        supply.least[item] = count - state.choices.decided[item]
        tier = tier_at(curves, item, count)
        while count < nodes.most[node, item]:
            end = min(curves.end[tier], nodes.most[node, item])
            if end > count:
                supply.units[run] = end - count
                supply.penalty[run] = _penalty(curves, tier, rate)
                run = _pool_runs(supply, supply.start[item], run) + 1
            count = end
            tier += 1
        supply.start[item + 1] = run
        state.dual[item] = _usual_penalty(curves, item, rate) + nodes.premium[node, item]


@inline
def hull_gap(state: Transport, curves: CostCurves, item: int, least: int, rate: float) -> float:
    """Return by how many ticks the convex hull understates the penalty of the item's count in the relaxed solution."""
    supply = state.supply
    count = state.choices.decided[item] + state.held[item]
    charge, cost = outlay(curves, item, count)
    least_charge, least_cost = outlay(curves, item, least)
    gap = charge - least_charge + rate * (cost - least_cost)
    left = count - least
    for run in range(supply.start[item], supply.start[item + 1]):
        units = min(left, supply.units[run])
        gap -= float(supply.penalty[run] + 1) * units  # a run's penalty was rounded down by up to a tick
        left -= units
    return gap


@helper
def _price_at(state: Transport, curves: CostCurves, nodes: Nodes, node: int, rate: float, stop: Flags) -> Priced:
    """Solve the node's transportation problem at this price of money, and return the bound that it gives."""
    _fill_supply(state, curves, nodes, node, rate)
    if not balance(state, stop):
        return Priced(rate, -np.inf, -np.inf, 0.0, 0.0)
    choices = state.choices
    supply = state.supply
    supply_value = rate * curves.budget * (1 + 2 * curves.blur)
    size = supply_value
    left = curves.budget
    for item in range(len(state.dual) - 1):
        dual = state.dual[item]
        nodes.premium[node, item] = dual - _usual_penalty(curves, item, rate)
        charge, cost = outlay(curves, item, nodes.least[node, item])
        gain = float(dual) * supply.least[item]
        for run in range(supply.start[item], supply.start[item + 1]):
            gain += float(max(dual - supply.penalty[run], 0)) * supply.units[run]
        supply_value += gain - charge - rate * cost
        size += abs(float(dual)) * nodes.most[node, item] + charge + rate * cost
        left -= outlay(curves, item, choices.decided[item] + state.held[item])[1]
    buyers_value = 0.0
    for index in range(undecided(choices)):
        buyer = choices.order[index]
        buyers_value += float(state.surplus[buyer]) * choices.size[buyer]
    return Priced(rate, supply_value + buyers_value, supply_value, left, size)


@inline
def _first_rate(curves: CostCurves, nodes: Nodes, node: int) -> float:
    """Guess a price of money: the one that penalises the items' typical units by a third of their highest prices."""
    prices = 1.0
    costs = 1.0
    for item in range(nodes.least.shape[1] - 1):
        prices += nodes.reach[node, item, -1]
        costs += mean_outlay(curves, item)[1]
    return prices / costs / 3


@inline
def _crossing(low: Priced, high: Priced) -> tuple[float, float]:
    """Return the rate at which the bound's tangents at `low` and `high` meet, and their value there.

    The rate of `low` is too low to keep the budget, and that of `high` is high enough.
    """
    span = high.rate - low.rate
    along = (low.value - high.value + high.left * span) / (high.left - low.left)
    along = min(max(along, 0.0), span)
    return low.rate + along, low.value + low.left * along


@inline
def note_counts(state: Transport, counts: Ints) -> None:
    for item in range(len(counts)):
        counts[item] = state.choices.decided[item] + state.held[item]


@helper
def price_limits(
    state: Transport, curves: CostCurves, nodes: Nodes, node: int, margins: Margins, enough: float, stop: Flags
) -> Priced:
    """Search for the price of money with the lowest bound, and return the bound at the last rate that was tried.

    The transportation problem is left solved at that rate. A value below `enough` prunes the node.
    """
    clear_flows(state)
    low = Priced(-1.0, 0.0, 0.0, 0.0, 0.0)  # the highest rate so far that overspends, once there is one
    high = low  # and the lowest that does not
    rate = nodes.rate[node]
    leap = _FIRST_LEAP
    for _ in range(_RATES):
        priced = _price_at(state, curves, nodes, node, rate, stop)
        if priced.value < enough or stop[0]:
            break
        if priced.left < 0:
            low = priced
            note_counts(state, margins.excessive)
        else:
            high = priced
            note_counts(state, margins.fitting)
        if priced.left == 0 or (priced.left > 0 and rate == 0):
            break
        if high.rate < 0:
            guess = _first_rate(curves, nodes, node)
            if rate >= _DEAREST * guess:
                break
            rate = rate * leap if rate > 0 else guess
        elif low.rate < 0:
            rate = rate / leap if leap < 4 else 0.0
        else:
            rate, lowest = _crossing(low, high)
            if priced.value - lowest <= _NEAR_ENOUGH * (priced.value - enough):
                break
        leap = min(leap * leap, 4.0)
    nodes.rate[node] = priced.rate
    if low.rate < 0:
        note_counts(state, margins.excessive)
    if high.rate < 0:
        note_counts(state, margins.fitting)
    return priced
