"""The demand oracle, from any value oracle (Theorem 2)."""

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.assignment import Assignment, add_costs
from solvers.market.values import Values
from solvers.protocol.oracle import Oracle, ask


def alg_demand(values: Values, costs: Ints, oracle: Oracle) -> Assignment:
    """Run Alg_demand (Algorithm 2): return an assignment whose revenue less costs is within alpha of the best.

    `costs` has one entry an item, in ticks. It takes one call of the oracle.
    """
    net_values = values.less(costs)
    return add_costs(net_values, ask(oracle, net_values, np.flatnonzero(net_values.top)), costs)
