"""The demand oracle, from any value oracle (Theorem 2)."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.assignment import Assignment
from solvers.market.values import ABOVE_ANY_VALUE, Values
from solvers.protocol.oracle import Oracle, ask


def whole_ticks(costs: Sequence[Fraction | int]) -> Ints:
    """Costs in ticks, rounded up so that no item is sold below its cost."""
    return np.array([min(math.ceil(cost), ABOVE_ANY_VALUE) for cost in costs], np.int64)


def add_costs(net_values: Values, net: Assignment, costs: Ints) -> Assignment:
    """Lines 3 and 4 of Alg_demand. A sale of no net value is dropped: its buyer may value it below cost."""
    holding = np.full(len(net_values.buyers), -1)
    holding[list(net.buyers)] = net.items
    valued = set(net_values.pair_buyer[holding[net_values.pair_buyer] == net_values.pair_item].tolist())
    sales = [
        (item, buyer, price + int(costs[item]))
        for item, buyer, price in zip(net.items, net.buyers, net.prices, strict=True)
        if buyer in valued
    ]
    return Assignment(*zip(*sales, strict=True))


def alg_demand(values: Values, costs: Ints, oracle: Oracle) -> Assignment:
    """Alg_demand (Algorithm 2): an assignment whose revenue less costs is within alpha of the best.

    `costs` has one entry an item, in ticks. One call of the oracle.
    """
    net_values = values.less(costs)
    return add_costs(net_values, ask(oracle, net_values, np.flatnonzero(net_values.top)), costs)
