"""The pooling of items that no buyer can tell apart. They must have one price, so one item gets all their tiers."""

from itertools import pairwise

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.costs import Tiers
from solvers.market.problem import Problem
from solvers.market.values import Values


def _kinds(values: Values) -> Ints | None:
    """Number the items so that those which no buyer can tell apart share a number. Returns None if there is no need.

    Where each item has one unit, the tree on counts deals with such items better: see `twins`.
    """
    if values.product is not None or values.units.max(initial=0) <= 1:
        return values.product
    numbers: dict[tuple[bytes, bytes], int] = {}
    columns = (slice(*ends) for ends in pairwise(values.item_start.tolist()))
    keys = ((values.pair_buyer[pairs].tobytes(), values.pair_value[pairs].tobytes()) for pairs in columns)
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def _leaders(kinds: Ints, tops: Ints) -> Ints:
    """Return for each item the one that stands for its pool, which is the one whose net values are highest."""
    order = np.lexsort((-tops, kinds))
    leaders = np.empty_like(order)
    leaders[order] = order[np.searchsorted(kinds[order], kinds[order])]
    return leaders


def pooled(problem: Problem, net: Values, tiers: Tiers) -> tuple[Tiers, Ints]:
    """Return the pools' tiers, for no more units than each has bidders, and the number that each had in `tiers`.

    The net values of a pool's items differ by what was taken off them, so that goes back into the charges.
    """
    if problem.costs.is_table:  # its tiers must stay in their order
        return tiers, np.arange(len(tiers.item))
    kinds = _kinds(problem.values)
    if kinds is None and len(problem.costs.item) == len(net.items):  # one quote an item, and nothing to pool
        return tiers, np.arange(len(tiers.item))
    leader = tiers.item if kinds is None else _leaders(kinds, net.top)[tiers.item]
    charge = tiers.charge + net.top[leader] - net.top[tiers.item]
    order = np.lexsort((problem.cost_ranks[problem.tier_quotes], charge, leader))
    merged = Tiers(leader, tiers.units, charge).among(order)
    sellable = merged.taken(net.bidders)
    kept = np.flatnonzero(sellable)
    return Tiers(merged.item, sellable, merged.charge).among(kept), order[kept]
