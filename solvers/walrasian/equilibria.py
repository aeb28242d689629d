"""Walrasian equilibria on the compiled kernel: the highest prices, and MaxWEQ_r."""

import numpy as np

from solvers.market.arrays import Flags, Ints
from solvers.market.assignment import Assignment, from_holdings
from solvers.market.values import ABOVE_ANY_VALUE, Items, Values
from solvers.walrasian.kernels.equilibrium import REVENUE, Equilibrium, sell, settle
from solvers.walrasian.kernels.graph import Graph, link

NEVER = np.zeros(1, np.bool_)  # a stop flag that nobody raises


def graph_of(values: Values) -> Graph:
    # Copies, because numba would compile every kernel a second time for read-only arrays.
    return link(values.item_start.copy(), values.pair_buyer.copy(), values.pair_value.copy(), len(values.buyers))


def item_lists(values: Values) -> Graph:
    """Return the graph with its buyers' lists empty, which is quicker to make. `settle` and `subgraph` need no more."""
    none = np.zeros(0, np.int64)
    no_places = np.zeros(len(values.buyers) + 1, np.int64)
    return Graph(
        values.item_start.copy(), values.pair_buyer.copy(), values.pair_value.copy(), no_places, none, none, none
    )


def welfare_of(state: Equilibrium) -> int:
    return int(state.tally[REVENUE]) + int(state.utility.sum())


def sell_all(graph: Graph, counts: Ints, base: Ints | int = 0, stop: Flags = NEVER) -> Assignment:
    """Sell so many units of each item at their highest Walrasian prices, less those that would go for nothing.

    `base` is what was taken off each item's values in the graph, and goes back on its price. If `stop` is raised,
    the result means nothing.
    """
    state = sell(graph, counts, stop)
    return from_holdings(state.holding, state.price + base)


def max_weq(values: Values, items: Items, reserves: Items) -> Assignment:
    """Return MaxWEQ_r (Guruswami et al., SODA 2005): a Walrasian equilibrium with reserve prices.

    `reserves[k]` is the reserve of `items[k]`, in ticks. Prices are the highest possible, and then
    as many items as possible are sold, each to a buyer who values it. An unsold item stands at its
    reserve and is left out. O(m) shortest-path passes.
    """
    reserve: Ints = np.full(len(values.items), ABOVE_ANY_VALUE, np.int64)
    reserve[np.asarray(items, np.int64)] = [min(amount, ABOVE_ANY_VALUE) for amount in reserves]
    # One tick short of the reserve keeps the pairs that are worth exactly the reserve.
    graph = graph_of(values.less(reserve - 1))
    np.subtract(graph.item_value, 1, out=graph.item_value)
    state = settle(graph, values.flags(items) * values.units, NEVER)
    return from_holdings(state.holding, state.price + reserve)
