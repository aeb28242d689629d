"""The relaxation's solutions, averaged over the late steps: an estimate of its fractional optimum.

Invariant: each mean is a convex combination of the solutions so far, since the first one has all the weight.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats
from solvers.methods.counts.kernels.lagrangian import Relaxed
from solvers.runtime.jit.decorators import builder, helper
from solvers.walrasian.kernels.graph import Graph, buyer_count, item_count, pairs_of


class Means(NamedTuple):
    taken: Floats  # by pair
    sold: Floats  # by item: the share of the steps in which it sold
    price: Floats  # items x 2: the means of its price and of the square, as 0 when unsold
    utility: Floats  # buyers x 2: likewise


@builder
def new_means(graph: Graph) -> Means:
    items = item_count(graph)
    return Means(
        taken=np.zeros(len(graph.item_buyer)),
        sold=np.zeros(items),
        price=np.zeros((items, 2)),
        utility=np.zeros((buyer_count(graph), 2)),
    )


@helper
def blend_in(graph: Graph, means: Means, relaxed: Relaxed, part: float) -> None:
    """Blend a new relaxed solution into the means, with the share `part` of the weight."""
    for buyer in range(buyer_count(graph)):
        means.utility[buyer, 0] *= 1 - part
        means.utility[buyer, 1] *= 1 - part
    for item in range(item_count(graph)):
        sold = 0.0
        price = 0.0
        for pair in pairs_of(graph, item):
            means.taken[pair] += part * (relaxed.taken[pair] - means.taken[pair])
            if relaxed.taken[pair]:
                sold = 1.0
                price = relaxed.sold_at[item]
                utility = graph.item_value[pair] - price
                means.utility[graph.item_buyer[pair], 0] += part * utility
                means.utility[graph.item_buyer[pair], 1] += part * utility * utility
        means.sold[item] += part * (sold - means.sold[item])
        means.price[item, 0] += part * (price - means.price[item, 0])
        means.price[item, 1] += part * (price * price - means.price[item, 1])
