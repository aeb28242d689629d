"""The direction of the multipliers: a running mean of how far the relaxed solutions break their constraints.

A cell's slope rises while its buyer is left envious in that span. A buyer's dual rises while he takes several
items, and the price of money while the budget is overspent.

Invariant: every multiplier stays >= 0, as a valid bound needs. The dual of a buyer who must be served is free,
since his constraint is an equation.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats, Singles
from solvers.methods.counts.kernels.cuts import Cuts, cell_count, cuts_on, has_buyer_cuts
from solvers.methods.counts.kernels.lagrangian import Lagrangian, Relaxed
from solvers.runtime.jit.decorators import builder, helper, inline
from solvers.walrasian.kernels.graph import buyer_count, item_count, pairs_of, places_of
from solvers.walrasian.kernels.units import cost_of

_STEEPEST = 1e3  # the largest slope that a cell may have
_LARGEST_DUAL = 1e14  # ticks


class Multipliers(NamedTuple):
    slope: Singles  # by cell
    buyer: Floats
    rate: Floats  # one cell: the price of money


class Steering(NamedTuple):
    blend: float  # the newest subgradient's part in the running mean
    buyer_scale: float  # how far a buyer's dual moves, in widths of a span; 0 where the relaxation has no use for it
    cut_scale: float  # how far a buyer cut moves, beside an item cut


class Heading(NamedTuple):
    mean: Multipliers  # the running mean; for a slope, in shares of a span
    blend: float
    cut_scale: float  # each multiplier moves by its mean, times its scale, times the stride
    buyer_scale: Floats
    rate_scale: float
    filled: Singles  # buyers x spans: how much of each span his utility fills, in the newest solution
    items_taken: Floats  # by buyer, in the newest solution
    surplus: Floats  # by buyer; scratch


@builder
def zero_multipliers(cuts: Cuts) -> Multipliers:
    return Multipliers(np.zeros(len(cuts.slope), np.float32), np.zeros(len(cuts.shift)), np.zeros(1))


@helper
def copy_multipliers(source: Multipliers, target: Multipliers) -> None:
    for cell in range(len(source.slope)):
        target.slope[cell] = source.slope[cell]
    for buyer in range(len(source.buyer)):
        target.buyer[buyer] = source.buyer[buyer]
    target.rate[0] = source.rate[0]


@inline
def _rate_scale(lagrangian: Lagrangian) -> float:
    """Return how far the price of money moves for a unit of overspending, so that it keeps up with the slopes."""
    domain = lagrangian.domain
    units = lagrangian.units
    prices = 0.0
    squared_costs = 0.0
    count = 0
    for item in range(item_count(lagrangian.graph)):
        if domain.min_count[item] < domain.max_count[item]:
            cost = float(units.cost[units.first[item] + domain.min_count[item]])
            prices += domain.cap[item]
            squared_costs += cost * cost
            count += 1
    return 0.1 * prices / count / squared_costs if squared_costs > 0 else 0.0


@builder
def new_heading(lagrangian: Lagrangian, steering: Steering) -> Heading:
    cuts = lagrangian.cuts
    buyers = buyer_count(lagrangian.graph)
    mean_width = 0.0
    for buyer in range(buyers):
        mean_width += (1 << cuts.shift[buyer]) / buyers
    buyer_scale = np.zeros(buyers)
    for buyer in range(buyers):
        buyer_scale[buyer] = steering.buyer_scale * max(1 << cuts.shift[buyer], mean_width) * lagrangian.size[buyer]
    return Heading(
        mean=zero_multipliers(cuts),
        blend=steering.blend,
        cut_scale=steering.cut_scale,
        buyer_scale=buyer_scale,
        rate_scale=_rate_scale(lagrangian),
        filled=np.zeros((buyers, cuts.spans), np.float32),
        items_taken=np.zeros(buyers),
        surplus=np.zeros(buyers),
    )


@inline
def _share_filled(lagrangian: Lagrangian, buyer: int, span: int, utility: float) -> float:
    foot = lagrangian.knots.foot[buyer, span]
    head = lagrangian.knots.foot[buyer, span + 1]
    share: float = (min(max(utility, foot), head) - foot) * (1.0 / (1 << lagrangian.cuts.shift[buyer]))
    return share


@inline
def _sum_up(lagrangian: Lagrangian, heading: Heading, relaxed: Relaxed) -> float:
    """Note what each buyer takes and gains in the solution, and return what it spends."""
    graph = lagrangian.graph
    for buyer in range(buyer_count(graph)):
        heading.items_taken[buyer] = 0.0
        for span in range(lagrangian.cuts.spans):
            heading.filled[buyer, span] = 0.0
    spent = 0.0
    for item in range(item_count(graph)):
        count = 0
        for pair in pairs_of(graph, item):
            if not relaxed.taken[pair]:
                continue
            count += 1
            buyer = graph.item_buyer[pair]
            utility = graph.item_value[pair] - relaxed.sold_at[item]
            heading.items_taken[buyer] += 1
            for span in range(lagrangian.cuts.spans):
                heading.filled[buyer, span] += _share_filled(lagrangian, buyer, span, utility)
        spent += cost_of(lagrangian.units, item, count)
    return spent


@inline
def _turn_cut(lagrangian: Lagrangian, heading: Heading, cut: int, surplus: float) -> float:
    """Blend one cut's subgradient into the heading, and return the cut's part of the heading's squared length.

    `surplus` is what the cut's envier could have from the item that he envies.
    """
    cuts = lagrangian.cuts
    buyer = cuts.envier[cut]
    first = cuts.cell_start[cut]
    size = lagrangian.size[buyer]  # a segment's multipliers have that much further to go
    squares = 0.0
    for span in range(cell_count(cuts, cut)):
        envy = _share_filled(lagrangian, buyer, span, surplus) - heading.filled[buyer, span]
        before = np.float64(heading.mean.slope[first + span])
        move = before + heading.blend * (size * envy - before)
        heading.mean.slope[first + span] = move
        squares += move * move if max(move, cuts.slope[first + span]) > 0 else 0.0  # a slope at 0 cannot fall
    length: float = squares * (1 << cuts.shift[buyer]) / size
    return length


@inline
def _note_surpluses(lagrangian: Lagrangian, heading: Heading, envied: int, item: int, price: float) -> None:
    """Write into `heading.surplus` what each envier of this buyer would gain from his item at this price."""
    graph = lagrangian.graph
    for cut in cuts_on(lagrangian.cuts, envied):
        heading.surplus[lagrangian.cuts.envier[cut]] = 0.0
    for pair in pairs_of(graph, item):
        heading.surplus[graph.item_buyer[pair]] = graph.item_value[pair] - price


@inline
def _turn_cuts_on(lagrangian: Lagrangian, heading: Heading, relaxed: Relaxed, envied: int, length: float) -> float:
    """Blend the cuts on one buyer into the heading, and return the squared `length` with their part added."""
    graph = lagrangian.graph
    cuts = lagrangian.cuts
    items = 0
    for place in places_of(graph, envied):
        if not relaxed.taken[graph.buyer_pair[place]]:
            continue
        items += 1
        item = graph.buyer_item[place]
        _note_surpluses(lagrangian, heading, envied, item, relaxed.sold_at[item])
        for cut in cuts_on(cuts, envied):
            envier = cuts.envier[cut]
            if items == 1:
                length += heading.cut_scale * _turn_cut(lagrangian, heading, cut, heading.surplus[envier])
                continue
            for span in range(cell_count(cuts, cut)):  # each further item that he takes is envied too
                envy = _share_filled(lagrangian, envier, span, heading.surplus[envier])
                heading.mean.slope[cuts.cell_start[cut] + span] += heading.blend * envy
    if items == 0:
        for cut in cuts_on(cuts, envied):
            length += heading.cut_scale * _turn_cut(lagrangian, heading, cut, 0.0)
    return length


@helper
def turn(lagrangian: Lagrangian, heading: Heading, now: Multipliers, relaxed: Relaxed, allowed: float) -> float:
    """Blend a relaxed solution's subgradient into the heading. `allowed` is the money that the solution may spend.

    Returns the heading's squared length, over the multipliers that are free to follow it.
    """
    graph = lagrangian.graph
    mean = heading.mean
    spent = _sum_up(lagrangian, heading, relaxed)
    length = 0.0
    for item in range(item_count(graph)):
        for pair in pairs_of(graph, item):
            length += _turn_cut(lagrangian, heading, pair, graph.item_value[pair] - relaxed.sold_at[item])
    if has_buyer_cuts(lagrangian.cuts):
        for envied in range(buyer_count(graph)):
            length = _turn_cuts_on(lagrangian, heading, relaxed, envied, length)
    mean.rate[0] += heading.blend * (spent - allowed - mean.rate[0])
    if max(mean.rate[0], now.rate[0]) > 0:
        length += mean.rate[0] * mean.rate[0] * heading.rate_scale
    for buyer in range(buyer_count(graph)):
        mean.buyer[buyer] += heading.blend * (heading.items_taken[buyer] - 1 - mean.buyer[buyer])
        if lagrangian.domain.served[buyer] or max(mean.buyer[buyer], now.buyer[buyer]) > 0:
            length += mean.buyer[buyer] * mean.buyer[buyer] * heading.buyer_scale[buyer]
    return length


@inline
def _move_slopes(slope: Singles, direction: Singles, stride: float) -> None:
    for cell in range(len(slope)):
        moved = np.float64(slope[cell]) + stride * np.float64(direction[cell])
        slope[cell] = min(max(0.0, moved), _STEEPEST)


@helper
def advance(lagrangian: Lagrangian, heading: Heading, now: Multipliers, stride: float) -> None:
    mean = heading.mean
    now.rate[0] = max(0.0, now.rate[0] + stride * mean.rate[0] * heading.rate_scale)
    item_cells = lagrangian.cuts.cell_start[len(lagrangian.graph.item_buyer)]
    _move_slopes(now.slope[:item_cells], mean.slope[:item_cells], stride)
    _move_slopes(now.slope[item_cells:], mean.slope[item_cells:], heading.cut_scale * stride)
    for buyer in range(len(now.buyer)):
        moved = now.buyer[buyer] + stride * mean.buyer[buyer] * heading.buyer_scale[buyer]
        least = -_LARGEST_DUAL if lagrangian.domain.served[buyer] else 0.0
        now.buyer[buyer] = min(max(moved, least), _LARGEST_DUAL)
