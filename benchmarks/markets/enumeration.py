"""R of small markets, from the welfare of every set of items. It shares no code with the oracles that it judges."""

import numpy as np

from solvers.market.arrays import Ints

MOST_ITEMS = 16


def _halves(by_set: Ints, item: int) -> tuple[Ints, Ints]:
    """Return views of a table by market and set: of the sets without the item, and of the same sets with it."""
    halves = by_set.reshape(len(by_set), -1, 2, 2**item)
    return halves[:, :, 0], halves[:, :, 1]


def best_revenues(matrices: Ints) -> Ints:
    """Return R of all items for each matrix of whole values, in an array of markets x buyers x items.

    R is the largest, over the sets T, of the sum of w(T) - w(T - j). A set is numbered by the bits of its items.
    """
    markets, buyers, items = matrices.shape
    welfare = np.zeros((markets, 2**items), np.int64)
    for buyer in range(buyers):
        without_buyer = welfare.copy()
        for item in range(items):
            rest, _ = _halves(without_buyer, item)
            _, whole = _halves(welfare, item)
            np.maximum(whole, rest + matrices[:, buyer, item, None, None], out=whole)
    revenue = np.zeros_like(welfare)
    for item in range(items):
        rest, whole = _halves(welfare, item)
        _, earned = _halves(revenue, item)
        earned += whole - rest
    best: Ints = revenue.max(axis=1)
    return best
