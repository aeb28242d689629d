"""Reduced-cost fixing, from the relaxation in `by_item`.

That bound is a sum over the items and the buyers' duals, so a choice costs it what it costs each item. A buyer who
is forced on one item leaves all the others that took him, and their losses add up.

Invariant: only choices that would take the bound below the need are ruled out.
Each test gives away a tick, for the floats.
"""

import numpy as np

from solvers.market.arrays import Flags, Floats
from solvers.methods.counts.kernels.by_item import ByItem, weight_at
from solvers.methods.counts.kernels.domain import is_open
from solvers.methods.counts.kernels.knots import knots_in_span, knots_of, shrink_window, span_count
from solvers.methods.counts.kernels.lagrangian import Lagrangian
from solvers.runtime.jit.decorators import builder, helper, inline
from solvers.walrasian.kernels.graph import buyer_count, item_count, pairs_of

_MOST_WORK = 3_000_000  # an item's pairs times its knots, up to which each pair is looked at by itself
_ROUNDING = 1e-12


@inline
def _is_small(lagrangian: Lagrangian, item: int) -> bool:
    pairs = lagrangian.graph.item_start[item + 1] - lagrangian.graph.item_start[item]
    knots = lagrangian.knots.start[item + 1] - lagrangian.knots.start[item]
    small: bool = pairs * knots <= _MOST_WORK
    return small


@helper
def _with_and_without(lagrangian: Lagrangian, by_item: ByItem, pair: int, with_pair: Floats) -> float:
    """Return the item's best worth without this pair, over the knots of the pair's window.

    The item's worth with the pair is written into `with_pair`, by knot. A worth counts the pair's weight above the
    threshold, and ignores its weight below.
    """
    without = -np.inf
    for span in range(span_count(lagrangian.cuts, pair)):
        first, end = knots_in_span(lagrangian.cuts, lagrangian.knots, pair, span)
        for knot in range(first, end):
            excess = weight_at(lagrangian, by_item, pair, span, knot) - by_item.threshold_at[knot]
            with_pair[knot] = by_item.worth[knot] + min(excess, 0.0)
            without = max(without, by_item.worth[knot] - max(excess, 0.0))
    return without


@inline
def _loss_without(lagrangian: Lagrangian, by_item: ByItem, item: int, pair: int, scratch: Floats) -> float:
    """Return what the item's worth loses if the buyer of this pair goes elsewhere."""
    knots = lagrangian.knots
    without = _with_and_without(lagrangian, by_item, pair, scratch)
    for knot in knots_of(knots, item):
        if not knots.high[pair] <= knot <= knots.low[pair]:
            without = max(without, by_item.worth[knot])
    if lagrangian.domain.min_count[item] == 0:  # it may be withheld
        without = max(without, 0.0)
    loss: float = by_item.best[item] - without
    return loss


@builder
def fix_by_item(lagrangian: Lagrangian, by_item: ByItem, taken: Flags, lead: int, granularity: int) -> None:
    """Rule out each choice that would cost the bound more than its `lead` over the need."""
    graph = lagrangian.graph
    domain = lagrangian.domain
    with_pair = np.zeros(len(lagrangian.knots.price))
    pair_loss = np.zeros(len(taken))
    buyer_loss = np.zeros(buyer_count(graph))
    for item in range(item_count(graph)):
        for pair in pairs_of(graph, item):
            if taken[pair] and _is_small(lagrangian, item):
                pair_loss[pair] = _loss_without(lagrangian, by_item, item, pair, with_pair)
                buyer_loss[graph.item_buyer[pair]] += pair_loss[pair]
    for item in range(item_count(graph)):
        if lagrangian.stop[0]:
            return
        small = _is_small(lagrangian, item)
        for pair in pairs_of(graph, item):
            if not is_open(domain, pair):
                continue
            if small:
                _with_and_without(lagrangian, by_item, pair, with_pair)
            elsewhere = max(0.0, buyer_loss[graph.item_buyer[pair]] - pair_loss[pair] * (1 + _ROUNDING))
            needed = by_item.best[item] - lead + elsewhere - 1
            shrink_window(domain, lagrangian.knots, pair, with_pair if small else by_item.worth, needed, granularity)
        if by_item.best[item] > lead + 1:  # withheld, it adds nothing
            domain.min_count[item] = max(domain.min_count[item], 1)
    for buyer in range(buyer_count(graph)):
        if by_item.buyer_dual[buyer] + buyer_loss[buyer] > lead + 1:  # unserved, he forfeits his dual too
            domain.served[buyer] = True
