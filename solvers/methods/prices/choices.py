"""What the buyers take at given prices."""

import numpy as np

from solvers.market.arrays import Ints, sums_by
from solvers.walrasian.kernels.graph import NONE, Graph


def choices_at(graph: Graph, price: Ints) -> Ints:
    """Return each buyer's item at these prices, or NONE. Among the items that he likes best, he takes the dearest."""
    place_price = price[graph.buyer_item]
    surplus = graph.buyer_value - place_price
    buyer = np.arange(len(graph.buyer_start) - 1).repeat(np.diff(graph.buyer_start))
    best = np.lexsort((-place_price, -surplus, buyer))[graph.buyer_start[:-1]]
    return np.where(surplus[best] >= 0, graph.buyer_item[best], NONE)


def demand_at(graph: Graph, price: Ints, sizes: Ints) -> Ints:
    item = choices_at(graph, price)
    return sums_by(item[item != NONE], sizes[item != NONE], len(price))
