"""The demand oracle, from any value oracle (Theorem 2)."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from solvers.arrays import Ints
from solvers.assignment import Assignment
from solvers.errors import InputError
from solvers.protocol import Oracle, ask
from solvers.values import ABOVE_ANY_VALUE, Items, Values


def whole_ticks(costs: Sequence[Fraction | int] | Ints) -> Ints:
    """Costs in ticks, rounded up so that no item is sold below its cost."""
    if isinstance(costs, np.ndarray) and costs.dtype == np.int64:
        return costs.clip(max=ABOVE_ANY_VALUE)
    return np.array([min(math.ceil(cost), ABOVE_ANY_VALUE) for cost in costs], np.int64)


def add_costs(net_values: Values, net: Assignment, costs: Ints) -> Assignment:
    """Lines 3 and 4 of Alg_demand. A sale of no net value is dropped: its buyer may value it below cost."""
    owner = np.full(len(net_values.items), -1)
    owner[list(net.items)] = net.buyers
    valued = net_values.flags(net_values.pair_item[owner[net_values.pair_item] == net_values.pair_buyer])
    sales = [
        (item, buyer, price + int(costs[item]))
        for item, buyer, price in zip(net.items, net.buyers, net.prices, strict=True)
        if valued[item]
    ]
    return Assignment(*zip(*sales, strict=True))


def alg_demand(
    values: Values, costs: Sequence[Fraction | int] | Ints, oracle: Oracle, items: Items | None = None
) -> Assignment:
    """Alg_demand (Algorithm 2): an assignment whose revenue less costs is within alpha of the best.

    `costs` has one entry for each item of the market, in ticks. One call of the oracle.
    """
    whole = whole_ticks(costs)
    if len(whole) != len(values.items) or (whole < 0).any():
        raise InputError("Alg_demand needs one cost of 0 or more for each item of the market")
    net_values = values.less(whole)
    candidates = np.arange(len(values.items)) if items is None else np.asarray(items, np.int64)
    net = ask(oracle, net_values, candidates[net_values.top[candidates] > 0])
    return add_costs(net_values, net, whole)
