"""A stronger stand-in for the budget, where items are worth about the same.

If at most k more units fit into the money B that is left, the relaxation may still buy a fraction more than k.
Each unit may also be said to cost B / k: every affordable choice keeps within B at those costs, and so also at any
blend of them with the true ones. One multiplier then serves both limits.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats, Ints
from solvers.methods.counts.kernels.domain import Domain
from solvers.walrasian.kernels.units import Units

WHOLE = 1 << 40  # the budget, in the unit of the blended costs
_BLENDS = 1 - 0.75 ** np.arange(20.0)[:, None]  # the weight of B / k
_MARGIN = 1e-12  # by which the costs are lowered, for the floats


class Surrogate(NamedTuple):
    units: Units  # with the blended costs, which every affordable choice keeps within WHOLE
    item: Ints  # by undecided unit
    nth: Ints  # its place among that item's units
    costs: Ints  # its true cost
    money: int  # B
    most: int  # k

    def correction(self, counts: Floats) -> int:
        """Return which way the blend should move: 1 towards the limit on units, or -1 towards the true costs.

        It moves towards the limit that the relaxation's counts break more.
        """
        taken = np.clip(counts[self.item] - self.nth, 0, 1)
        return -1 if taken @ self.costs / self.money > taken.sum() / self.most else 1


def _fractional_knapsack(gains: Floats, costs: Floats, money: float) -> Floats:
    """Return, for each row of costs, the most that the money can gain if fractions may be bought."""
    order = np.argsort(costs / gains, axis=1)
    costs = np.take_along_axis(costs, order, axis=1)
    bought = np.clip((money - costs.cumsum(axis=1) + costs) / np.maximum(costs, 1e-9), 0, 1)
    most: Floats = (bought * gains[order]).sum(axis=1)
    return most


def surrogate(domain: Domain, units: Units, budget: int, shift: int) -> Surrogate | None:
    """Return the blend of costs that bounds the items' highest prices best, moved by `shift` places.

    Returns None if no blend does better than the true costs.
    """
    item = np.repeat(np.arange(len(units.first)), domain.max_count)
    nth = np.arange(len(item)) - np.searchsorted(item, item)
    unit = units.first[item] + nth
    undecided = nth >= domain.min_count[item]
    costs = units.cost[unit[undecided]]
    money = budget - int(units.cost[unit[~undecided]].sum())
    most = int(np.searchsorted(np.sort(costs).cumsum(), money, side="right"))
    if not (money > 0 and 0 < most < len(costs)):
        return None
    blends = (1 - _BLENDS) * costs + _BLENDS * (money / most)
    highest_prices = (domain.cap[item[undecided]] + 1).astype(np.float64)
    best = int(_fractional_knapsack(highest_prices, blends, money).argmin())
    if best == 0:
        return None
    blended = np.minimum(units.cost, budget).astype(np.float64)
    blended[unit[undecided]] = np.minimum(blends[np.clip(best + shift, 0, len(blends) - 1)], budget)
    scaled = (blended * (WHOLE / budget * (1 - _MARGIN))).astype(np.int64)
    return Surrogate(units._replace(cost=scaled), item[undecided], nth[undecided], costs, money, most)
