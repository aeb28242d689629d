"""Markets in which all buyers rank the items alike, and richer buyers care more for the better ones.

That is the Monge property, which values such as a_i * b_j have. The richest buyers then take the sold items
in order, and each is held down only by the next, so the cuts between neighbours can be kept exactly: with
buyers from 1 and items both falling, buyer i adds his virtual value i v_ij - (i - 1) v_(i-1)j.
"""

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.values import Values

_DENSITY = 3  # cells for each pair, at most; an ordered market's zeros lie in one corner


def ordered_counts(values: Values) -> Ints | None:
    """The best items to sell, by dynamic programming in O(nm). None if the market is not ordered, or has stock."""
    buyers, items = np.unique(values.pair_buyer), np.flatnonzero(values.top)
    if values.supply is not None or not len(items) or len(buyers) * len(items) > _DENSITY * len(values.pair_value):
        return None
    matrix = np.zeros((len(buyers), len(items)), np.int64)
    matrix[np.searchsorted(buyers, values.pair_buyer), np.searchsorted(items, values.pair_item)] = values.pair_value
    order = np.argsort(-matrix.sum(axis=0), kind="stable")
    matrix = matrix[np.argsort(-matrix.sum(axis=1), kind="stable")][:, order]
    premium = matrix[:-1] - matrix[1:]
    if (matrix[:, :-1] < matrix[:, 1:]).any() or (premium < 0).any() or (premium[:, :-1] < premium[:, 1:]).any():
        return None
    # best[i][j]: the most that the buyers up to i bring, if i takes item i + j.
    best = [matrix[0]]
    for buyer in range(1, min(matrix.shape)):
        best.append(np.maximum.accumulate(best[-1])[:-1] + (matrix[buyer] - buyer * premium[buyer - 1])[buyer:])
    counts, end = np.zeros(len(values.items), np.int64), len(items)
    for buyer in range(int(np.argmax([row.max() for row in best])), -1, -1):
        end = int(best[buyer][: end + 1].argmax())
        counts[items[order[buyer + end]]] = 1
    return counts
