"""One step of the multipliers, along a running mean of how far the relaxed solutions break their constraints.

A cell's slope rises while its buyer is left envious in that span. A buyer's dual rises while he takes several
items, and a rate while its limit is broken.

Invariant: every multiplier stays >= 0, as a valid bound needs. The dual of a buyer who must be served is free,
since his constraint is an equation.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats, Singles
from solvers.methods.counts.kernels.cuts import Cuts, cell_count, cuts_on, has_buyer_cuts
from solvers.methods.counts.kernels.lagrangian import Lagrangian, Relaxed, Total
from solvers.runtime.jit.decorators import builder, helper, inline
from solvers.walrasian.kernels.graph import buyer_count, item_count, pairs_of, places_of
from solvers.walrasian.kernels.units import cost_of

MONEY, MOST_UNITS, LEAST_UNITS, LIMITS = range(4)  # the cells of the rates
_STEEPEST = 1e3  # the largest slope that a cell may have
_LARGEST_DUAL = 1e14  # ticks


class Multipliers(NamedTuple):
    slope: Singles  # by cell
    buyer: Floats
    rate: Floats  # of the limits on the money spent, and on the most and the least units sold


class Steering(NamedTuple):
    blend: float  # the newest subgradient's part in the running mean
    damping: float  # its further part in a step, without which the multipliers swing round their best values
    base_slope: float  # a slope moves in proportion to itself plus this, so that the many small ones make little noise
    buyer_scale: float  # how far a buyer's dual moves, in widths of a span; 0 where the relaxation has no use for it
    rate_scale: float  # how far a rate moves, in mean prices


class Heading(NamedTuple):
    steering: Steering
    mean: Multipliers  # the running mean; for a slope, in shares of a span
    buyer_scale: Floats  # each multiplier moves by its mean, times its scale, times the stride
    rate_scale: Floats
    filled: Singles  # buyers x spans: how much of each span his utility fills, in the newest solution
    utility: Floats  # by buyer: the most that he gains from one item, in the newest solution
    items_taken: Floats  # by buyer, in the newest solution
    excess: Floats  # by limit: how far the newest solution breaks it
    surplus: Floats  # by buyer; scratch


@builder
def zero_multipliers(cuts: Cuts) -> Multipliers:
    return Multipliers(np.zeros(len(cuts.slope), np.float32), np.zeros(len(cuts.shift)), np.zeros(LIMITS))


@helper
def copy_multipliers(source: Multipliers, target: Multipliers) -> None:
    for cell in range(len(source.slope)):
        target.slope[cell] = source.slope[cell]
    for buyer in range(len(source.buyer)):
        target.buyer[buyer] = source.buyer[buyer]
    for limit in range(LIMITS):
        target.rate[limit] = source.rate[limit]


@builder
def _rate_scales(lagrangian: Lagrangian, steering: Steering) -> Floats:
    """Return how far each rate moves for a unit by which its limit is broken, so that it keeps up with the slopes."""
    domain = lagrangian.domain
    units = lagrangian.units
    prices = 0.0
    costs = 0.0
    count = 0
    for item in range(item_count(lagrangian.graph)):
        if domain.min_count[item] < domain.max_count[item]:
            costs += float(units.cost[units.first[item] + domain.min_count[item]])
            prices += domain.cap[item]
            count += 1
    count = max(count, 1)
    toll_scale = steering.rate_scale * prices / count / count
    mean_cost = costs / count
    scales = np.full(LIMITS, toll_scale)
    scales[MONEY] = toll_scale / mean_cost / mean_cost if costs > 0 else 0.0
    return scales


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
        steering=steering,
        mean=zero_multipliers(cuts),
        buyer_scale=buyer_scale,
        rate_scale=_rate_scales(lagrangian, steering),
        filled=np.zeros((buyers, cuts.spans), np.float32),
        utility=np.zeros(buyers),
        items_taken=np.zeros(buyers),
        excess=np.zeros(LIMITS),
        surplus=np.zeros(buyers),
    )


@inline
def _share_filled(lagrangian: Lagrangian, buyer: int, span: int, utility: float) -> float:
    foot = lagrangian.knots.foot[buyer, span]
    head = lagrangian.knots.foot[buyer, span + 1]
    share: float = (min(max(utility, foot), head) - foot) * (1.0 / (1 << lagrangian.cuts.shift[buyer]))
    return share


@helper
def sum_up(lagrangian: Lagrangian, heading: Heading, relaxed: Relaxed, allowed: float, total: Total) -> None:
    """Note what each buyer takes and gains in the solution, and how far it breaks each limit."""
    graph = lagrangian.graph
    for buyer in range(buyer_count(graph)):
        heading.items_taken[buyer] = 0.0
        heading.utility[buyer] = lagrangian.knots.foot[buyer, 0]
        for span in range(lagrangian.cuts.spans):
            heading.filled[buyer, span] = 0.0
    spent = 0.0
    sold = 0
    for item in range(item_count(graph)):
        count = 0
        for pair in pairs_of(graph, item):
            if not relaxed.taken[pair]:
                continue
            count += 1
            buyer = graph.item_buyer[pair]
            utility = graph.item_value[pair] - relaxed.sold_at[item]
            heading.items_taken[buyer] += 1
            heading.utility[buyer] = max(heading.utility[buyer], utility)
            for span in range(lagrangian.cuts.spans):
                heading.filled[buyer, span] += _share_filled(lagrangian, buyer, span, utility)
        spent += cost_of(lagrangian.units, item, count)
        sold += count
    heading.excess[MONEY] = spent - allowed
    heading.excess[MOST_UNITS] = sold - total.most
    heading.excess[LEAST_UNITS] = total.least - sold


@inline
def _use_cells(lagrangian: Lagrangian, cut: int, surplus: float) -> None:
    """Take into use those cells of a cut that this surplus of its envier reaches."""
    cuts = lagrangian.cuts
    buyer = cuts.envier[cut]
    reached = (int(max(surplus, 0.0)) >> cuts.shift[buyer]) - cuts.origin[buyer] + 1
    lagrangian.used[cut] = max(lagrangian.used[cut], min(reached, cell_count(cuts, cut)))


@inline
def _step_cut(lagrangian: Lagrangian, heading: Heading, cut: int, surplus: float, own: float, stride: float) -> float:
    """Move the slopes of one cut, and return its part of the subgradient's squared length.

    `surplus` is what the cut's envier could have from the item that he envies. `own` is 1 if the envier's own utility
    is to be set against that, and 0 if this step has done so already, for another item of the same envied buyer.
    """
    cuts = lagrangian.cuts
    steering = heading.steering
    buyer = cuts.envier[cut]
    if surplus > own * heading.utility[buyer]:
        _use_cells(lagrangian, cut, surplus)
    if not lagrangian.used[cut]:
        return 0.0
    base_slope = steering.base_slope * lagrangian.size[buyer]  # a segment's slopes have that much further to go
    squares = 0.0
    for span in range(lagrangian.used[cut]):
        cell = cuts.cell_start[cut] + span
        envy = _share_filled(lagrangian, buyer, span, surplus) - own * np.float64(heading.filled[buyer, span])
        mean = np.float64(heading.mean.slope[cell])
        turn = steering.blend * (envy - own * mean)
        heading.mean.slope[cell] = mean + turn
        slope = np.float64(cuts.slope[cell])
        scale = (slope + base_slope) * lagrangian.curves.step_share[buyer, span]
        moved = slope + stride * scale * (own * mean + turn + steering.damping * envy)
        cuts.slope[cell] = min(max(0.0, moved), _STEEPEST)
        squares += scale * envy * envy if max(envy, slope) > 0 else 0.0  # a slope at 0 cannot fall
    length: float = squares * (1 << cuts.shift[buyer])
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
def _step_cuts_on(lagrangian: Lagrangian, heading: Heading, relaxed: Relaxed, envied: int, stride: float) -> float:
    """Move the slopes of the cuts on one buyer, and return their part of the subgradient's squared length."""
    graph = lagrangian.graph
    cuts = lagrangian.cuts
    length = 0.0
    own = 1.0
    for place in places_of(graph, envied):
        if not relaxed.taken[graph.buyer_pair[place]]:
            continue
        item = graph.buyer_item[place]
        _note_surpluses(lagrangian, heading, envied, item, relaxed.sold_at[item])
        for cut in cuts_on(cuts, envied):
            length += _step_cut(lagrangian, heading, cut, heading.surplus[cuts.envier[cut]], own, stride)
        own = 0.0
    if own:  # he takes nothing
        for cut in cuts_on(cuts, envied):
            length += _step_cut(lagrangian, heading, cut, 0.0, own, stride)
    return length


@inline
def _direction(steering: Steering, means: Floats, index: int, excess: float) -> float:
    """Blend a constraint's excess into its running mean, and return the direction for its multiplier."""
    means[index] += steering.blend * (excess - means[index])
    direction: float = means[index] + steering.damping * excess
    return direction


@inline
def _step_rates(heading: Heading, rates: Floats, stride: float) -> float:
    """Move the rates, and return their part of the subgradient's squared length."""
    length = 0.0
    for limit in range(LIMITS):
        excess = heading.excess[limit]
        scale = heading.rate_scale[limit]
        if max(excess, rates[limit]) > 0:
            length += scale * excess * excess
        moved = rates[limit] + stride * scale * _direction(heading.steering, heading.mean.rate, limit, excess)
        rates[limit] = max(0.0, moved)
    return length


@inline
def _step_buyers(lagrangian: Lagrangian, heading: Heading, duals: Floats, stride: float) -> float:
    """Move the buyers' duals, and return their part of the subgradient's squared length."""
    length = 0.0
    for buyer in range(len(duals)):
        excess = heading.items_taken[buyer] - 1
        scale = heading.buyer_scale[buyer]
        is_free = lagrangian.domain.served[buyer]
        if is_free or max(excess, duals[buyer]) > 0:
            length += scale * excess * excess
        moved = duals[buyer] + stride * scale * _direction(heading.steering, heading.mean.buyer, buyer, excess)
        duals[buyer] = min(max(moved, -_LARGEST_DUAL if is_free else 0.0), _LARGEST_DUAL)
    return length


@helper
def take_step(lagrangian: Lagrangian, heading: Heading, now: Multipliers, relaxed: Relaxed, stride: float) -> float:
    """Move all multipliers by a relaxed solution that has been summed up, and return its subgradient's squared length.

    The length is taken over the multipliers that are free to follow the subgradient.
    """
    graph = lagrangian.graph
    length = _step_rates(heading, now.rate, stride) + _step_buyers(lagrangian, heading, now.buyer, stride)
    for item in range(item_count(graph)):
        for pair in pairs_of(graph, item):
            length += _step_cut(lagrangian, heading, pair, graph.item_value[pair] - relaxed.sold_at[item], 1.0, stride)
    if has_buyer_cuts(lagrangian.cuts):
        for envied in range(buyer_count(graph)):
            length += _step_cuts_on(lagrangian, heading, relaxed, envied, stride)
    return length
