"""Items that no buyer can tell apart must have one price, so they are one item with the tiers of all."""

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.costs import Tiers
from solvers.market.question import Question
from solvers.market.values import Values


def _leaders(net: Values) -> Ints:
    """For each item, the one that stands for its pool: that whose net values are highest."""
    items = np.arange(len(net.items))
    if net.product is None:
        return items
    order = np.lexsort((-net.top, net.product))
    leaders = np.empty_like(items)
    leaders[order] = order[np.searchsorted(net.product[order], net.product[order])]
    return leaders


def pooled(question: Question, net: Values, tiers: Tiers) -> tuple[Tiers, Ints]:
    """The pools' tiers, for no more units than each has bidders; and the number that each had in `tiers`.

    The net values of a pool's items differ by what was taken off them, so that goes back into the charges.
    """
    if len(question.costs.item) == len(net.items) and net.product is None:  # one quote an item, and nothing to pool
        return tiers, np.arange(len(tiers.item))
    leader = _leaders(net)[tiers.item]
    charge = tiers.charge + net.top[leader] - net.top[tiers.item]
    order = np.lexsort((question.cost_ranks[question.tier_quotes], charge, leader))
    merged = Tiers(leader, tiers.units, charge).among(order)
    sellable = merged.taken(net.bidders)
    kept = np.flatnonzero(sellable)
    return Tiers(merged.item, sellable, merged.charge).among(kept), order[kept]
