"""Walrasian equilibria where buyers come in crowds: segments, or many single buyers for few items.

`kernels/equilibrium.py` adds one unit at a time, which is quadratic in the units. Here whole groups of buyers move at
once.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Ints, sums_by
from solvers.market.values import ABOVE_ANY_VALUE
from solvers.walrasian.kernels.crowd import Crowd
from solvers.walrasian.kernels.graph import Graph, buyer_count, item_count
from solvers.walrasian.kernels.transport import allocate, highest_prices


def crowd_of(graph: Graph, sizes: Ints) -> Crowd:
    """Return a graph's buyers as a crowd of these sizes.

    Each buyer's options are his pairs, and then to buy nothing.
    """
    ends = graph.buyer_start[1:]
    return Crowd(
        start=graph.buyer_start + np.arange(buyer_count(graph) + 1),
        item=np.insert(graph.buyer_item, ends, item_count(graph)),
        value=np.insert(graph.buyer_value, ends, 0),
        size=sizes.copy(),
        items=item_count(graph) + 1,
    )


class CrowdSale(NamedTuple):
    price: Ints  # by item, and 0 for nothing
    counts: Ints  # by item
    flow: Ints  # by option


def sell_to_crowd(crowd: Crowd, counts: Ints, stop: Flags, guess: Ints | None = None, reserve: int = 0) -> CrowdSale:
    """Sell at most so many units of each item to a crowd, at their highest envy-free prices.

    `guess`, if given, is near those prices. With a reserve, it is MaxWEQ_r: an item with units left over stands at the
    reserve, and is sold to whoever would pay it.
    """
    is_item = crowd.item < crowd.items - 1
    net = crowd._replace(value=crowd.value - (reserve - 1) * is_item) if reserve else crowd
    flow = allocate(net, counts.copy(), np.zeros_like(counts) if guess is None else guess.copy(), stop).flow
    if stop[0]:  # an unfinished allocation has no envy-free prices
        flow = np.zeros_like(flow)
    sold = sums_by(crowd.item, flow, crowd.items)[:-1]
    caps = np.where((sold < counts) & (reserve > 0), reserve, ABOVE_ANY_VALUE)
    return CrowdSale(highest_prices(crowd, flow, np.append(caps, 0)), sold, flow)
