"""A stronger stand-in for the budget, where items are worth about the same.

If at most k more units fit into the money B that is left, the relaxation may still buy a fraction more than k.
Each unit may also be said to cost B / k, and so may any blend of that with its true cost.
One multiplier then serves both limits.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.counts.domain import Domain
from solvers.kernels.stock import Stock
from solvers.market.arrays import Floats, Ints

WHOLE = 1 << 40  # the budget, in the unit of the blended costs
_BLENDS = 1 - 0.75 ** np.arange(20.0)[:, None]  # the weight of B / k
_MARGIN = 1e-12  # by which the costs are lowered, for the floats


class Surrogate(NamedTuple):
    stock: Stock  # with the blended costs, which every affordable choice keeps within WHOLE
    item: Ints  # by undecided unit
    nth: Ints  # its place among that item's units
    costs: Ints  # its true one
    money: int  # B
    most: int  # k

    def correction(self, counts: Floats) -> int:
        """Which way the blend should move, given the counts that the relaxation took under it."""
        taken = np.clip(counts[self.item] - self.nth, 0, 1)
        return -1 if taken @ self.costs / self.money > taken.sum() / self.most else 1


def _fractional_knapsack(gains: Floats, costs: Floats, money: float) -> Floats:
    """For each row of costs, the most that can be gained."""
    order = np.argsort(costs / gains, axis=1)
    costs = np.take_along_axis(costs, order, axis=1)
    bought = np.clip((money - costs.cumsum(axis=1) + costs) / np.maximum(costs, 1e-9), 0, 1)
    most: Floats = (bought * gains[order]).sum(axis=1)
    return most


def surrogate(domain: Domain, stock: Stock, budget: int, shift: int) -> Surrogate | None:
    """The blend that bounds the items' highest prices best, moved by `shift` places. None if that is the true costs."""
    item = np.repeat(np.arange(len(stock.first)), domain.max_count)
    nth = np.arange(len(item)) - np.searchsorted(item, item)
    units, undecided = stock.first[item] + nth, nth >= domain.min_count[item]
    costs, money = stock.cost[units[undecided]], budget - int(stock.cost[units[~undecided]].sum())
    most = int(np.searchsorted(np.sort(costs).cumsum(), money, side="right"))
    if not (money > 0 and 0 < most < len(costs)):
        return None
    blends = (1 - _BLENDS) * costs + _BLENDS * (money / most)
    if not (
        best := int(_fractional_knapsack((domain.cap[item[undecided]] + 1).astype(np.float64), blends, money).argmin())
    ):
        return None
    scaled = np.minimum(stock.cost, budget).astype(np.float64)
    scaled[units[undecided]] = np.minimum(blends[np.clip(best + shift, 0, len(blends) - 1)], budget)
    blended = stock._replace(cost=(scaled * (WHOLE / budget * (1 - _MARGIN))).astype(np.int64))
    return Surrogate(blended, item[undecided], nth[undecided], costs, money, most)
