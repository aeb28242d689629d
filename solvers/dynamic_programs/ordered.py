"""Markets in which all buyers rank the items alike, and richer buyers care more for the better ones.

That is the Monge property, which values such as a_i * b_j have. The richest buyers then take the sold items
in order, and each is held down only by the next, so the cuts between neighbours can be kept exactly: with
buyers from 1 and items both falling, buyer i adds his virtual value i v_ij - (i - 1) v_(i-1)j.
"""

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.values import Values

_DENSITY = 3  # cells for each pair, at most; an ordered market's zeros lie in one corner


def _ordered_matrix(values: Values) -> tuple[Ints, Ints] | None:
    """The values with the richest buyer and the best item first, and the items in that order. None if not ordered."""
    buyers = np.unique(values.pair_buyer)
    items = np.flatnonzero(values.top)
    if not len(items) or len(buyers) * len(items) > _DENSITY * len(values.pair_value):
        return None
    matrix = np.zeros((len(buyers), len(items)), np.int64)
    matrix[np.searchsorted(buyers, values.pair_buyer), np.searchsorted(items, values.pair_item)] = values.pair_value
    order = np.argsort(-matrix.sum(axis=0), kind="stable")
    matrix = matrix[np.argsort(-matrix.sum(axis=1), kind="stable")][:, order]
    premium = matrix[:-1] - matrix[1:]  # what each buyer would pay above the next
    if (matrix[:, :-1] < matrix[:, 1:]).any() or (premium < 0).any() or (premium[:, :-1] < premium[:, 1:]).any():
        return None
    return matrix, items[order]


def ordered_counts(values: Values) -> Ints | None:
    """The best items to sell, in O(nm). None unless the market is ordered and has one unit an item."""
    ordered = _ordered_matrix(values) if values.units.max(initial=0) == 1 else None
    if ordered is None:
        return None
    matrix, items = ordered
    # best[i][j]: the most that the buyers up to i bring, if i takes item i + j.
    best = [matrix[0]]
    for buyer in range(1, min(matrix.shape)):
        virtual = matrix[buyer] - buyer * (matrix[buyer - 1] - matrix[buyer])
        best.append(np.maximum.accumulate(best[-1])[:-1] + virtual[buyer:])
    counts = np.zeros(len(values.items), np.int64)
    skipped = len(items)  # the items withheld before that of the buyer in hand
    last_buyer = int(np.argmax([row.max() for row in best]))
    for buyer in range(last_buyer, -1, -1):
        skipped = int(best[buyer][: skipped + 1].argmax())
        counts[items[buyer + skipped]] = 1
    return counts
