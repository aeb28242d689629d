"""The Lagrangian bound of a node: a subgradient method on the cuts' slopes and the other multipliers.

Invariant: every bound that is kept is valid, so the steps decide only how good the best one is.
They follow Polyak's rule, aimed at the objective that the node must reach, along a running mean of
the subgradients.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.kernels.counts.by_item import fix_by_item, new_items, price_items
from solvers.kernels.counts.by_matching import choose_core, fix_by_matching, match, new_matching
from solvers.kernels.counts.domain import HUGE, Domain
from solvers.kernels.counts.envy import Cuts, Knots, find_knots, new_curves, trace_curves
from solvers.kernels.graph import Graph, buyer_count, item_count
from solvers.kernels.jit import inline, kernel, step
from solvers.kernels.stock import Limit, Stock, extra_need, spending_at, total
from solvers.market.arrays import Flags, Floats, Singles

RATE, PACE = range(2)
_ROUNDING = 1e-10  # of the bound: far above what doubles lose on the way
_STEEPEST = 1e3
_FASTER, _SLOWER, _FASTEST = 1.02, 0.7, 4.0  # the pace after a better bound, and after a wait for one


class Steps(NamedTuple):
    total: int
    segments: int  # of each buyer's range of utilities
    blend: float  # the newest subgradient's part in the running mean
    patience: int  # steps with no better bound before the pace slows
    pricing: int  # one step in so many weighs all pairs, and the others only those of a low reduced cost
    core: float  # low: this share of the gap, over the root of the matching's size
    buyer_scale: float  # how far a buyer's multiplier moves, in widths of a segment
    cut_scale: float  # how far a buyer cut moves, beside an item cut
    memory: float  # the newest solution's least part in the means


class Duals(NamedTuple):
    """The multipliers beside the cuts' slopes."""

    scalars: Floats  # indexed by RATE, the budget's multiplier, and PACE, the step size
    buyer: Floats
    threshold: Floats


class Means(NamedTuple):
    """The relaxation's solutions, averaged over the late steps: an estimate of its fractional optimum."""

    taken: Floats  # by pair
    sold: Floats  # by item: the share of the steps in which it sold
    price: Floats  # items x 2: the means of its price and of the square, as 0 when unsold
    utility: Floats  # buyers x 2: likewise


class _Solution(NamedTuple):
    taken: Flags  # by pair
    sold_at: Floats  # by item; infinite if unsold
    items_taken: Floats  # by buyer
    filled: Singles  # buyers x segments: how much of each segment his utility fills
    surplus: Floats  # by buyer; scratch


@step
def _record(graph: Graph, cuts: Cuts, knots: Knots, stock: Stock, found: _Solution, means: Means, part: float) -> float:
    """Sum up the solution by buyer, blend it into the means, and return what it spends."""
    spent, segments = 0.0, found.filled.shape[1]
    for buyer in range(buyer_count(graph)):
        found.items_taken[buyer] = 0.0
        means.utility[buyer, 0] *= 1 - part
        means.utility[buyer, 1] *= 1 - part
        for segment in range(segments):
            found.filled[buyer, segment] = 0.0
    for item in range(item_count(graph)):
        count = 0
        for pair in range(graph.item_start[item], graph.item_start[item + 1]):
            means.taken[pair] += part * (found.taken[pair] - means.taken[pair])
            if found.taken[pair]:
                buyer, utility = graph.item_buyer[pair], graph.item_value[pair] - found.sold_at[item]
                count, found.items_taken[buyer] = count + 1, found.items_taken[buyer] + 1
                means.utility[buyer, 0] += part * utility
                means.utility[buyer, 1] += part * utility * utility
                for segment in range(segments):
                    found.filled[buyer, segment] += _filled(cuts, knots, buyer, segment, utility)
        price = found.sold_at[item] if count else 0.0
        means.sold[item] += part * ((count > 0) - means.sold[item])
        means.price[item, 0] += part * (price - means.price[item, 0])
        means.price[item, 1] += part * (price * price - means.price[item, 1])
        spent += total(stock.cost, stock.first[item], count)
    return spent


@inline
def _filled(cuts: Cuts, knots: Knots, buyer: int, segment: int, utility: float) -> float:
    foot, head = knots.foot[buyer, segment], knots.foot[buyer, segment + 1]
    share: float = (min(max(utility, foot), head) - foot) * (1.0 / (1 << cuts.shift[buyer]))
    return share


@inline
def _turn_cut(
    cuts: Cuts, knots: Knots, found: _Solution, heading: Singles, blend: float, cut: int, wants: float
) -> float:
    buyer, first, squares = cuts.envier[cut], cuts.cell_start[cut], 0.0
    for segment in range(cuts.cell_start[cut + 1] - first):
        envy = _filled(cuts, knots, buyer, segment, wants) - found.filled[buyer, segment]
        move = heading[first + segment] + blend * (envy - heading[first + segment])
        heading[first + segment] = move
        squares += move * move if max(move, cuts.slope[first + segment]) > 0 else 0.0
    length: float = squares * (1 << cuts.shift[buyer])
    return length


@step
def _turn(
    graph: Graph, cuts: Cuts, knots: Knots, found: _Solution, heading: Singles, blend: float, cut_scale: float
) -> float:
    """Blend the solution's envy into `heading`, in shares of a segment, and return the square of its usable part."""
    length = 0.0
    for item in range(item_count(graph)):
        for pair in range(graph.item_start[item], graph.item_start[item + 1]):
            length += _turn_cut(cuts, knots, found, heading, blend, pair, graph.item_value[pair] - found.sold_at[item])
    for envied in range(buyer_count(graph) if len(cuts.envier) > len(graph.item_buyer) else 0):
        on_him, turned = range(cuts.envied_start[envied], cuts.envied_start[envied + 1]), False
        for place in range(graph.buyer_start[envied], graph.buyer_start[envied + 1]):
            if not found.taken[graph.buyer_pair[place]]:
                continue
            item = graph.buyer_item[place]
            for cut in on_him:
                found.surplus[cuts.envier[cut]] = 0.0
            for pair in range(graph.item_start[item], graph.item_start[item + 1]):
                found.surplus[graph.item_buyer[pair]] = graph.item_value[pair] - found.sold_at[item]
            for cut in on_him:
                buyer, first = cuts.envier[cut], cuts.cell_start[cut]
                if not turned:
                    length += cut_scale * _turn_cut(cuts, knots, found, heading, blend, cut, found.surplus[buyer])
                for segment in range(cuts.cell_start[cut + 1] - first if turned else 0):  # he took a second item
                    heading[first + segment] += blend * _filled(cuts, knots, buyer, segment, found.surplus[buyer])
            turned = True
        if not turned:
            for cut in on_him:
                length += cut_scale * _turn_cut(cuts, knots, found, heading, blend, cut, 0.0)
    return length


@step
def _rate_scale(domain: Domain, stock: Stock) -> float:
    """How far the budget's rate moves for a unit of overspending, to be in step with the slopes."""
    prices = squares = 0.0
    count = 0
    for item in range(len(stock.first)):
        if domain.min_count[item] < domain.max_count[item]:
            cost = float(stock.cost[stock.first[item] + domain.min_count[item]])
            prices, squares, count = prices + domain.cap[item], squares + cost * cost, count + 1
    return 0.1 * prices / count / squares if squares > 0 else 0.0


@step
def _advance(cuts: Cuts, heading: Singles, stride: float, pairs: int, cut_scale: float) -> None:
    for cell in range(cuts.cell_start[pairs]):
        cuts.slope[cell] = min(max(0.0, cuts.slope[cell] + stride * heading[cell]), _STEEPEST)
    for cell in range(cuts.cell_start[pairs], len(heading)):
        cuts.slope[cell] = min(max(0.0, cuts.slope[cell] + cut_scale * stride * heading[cell]), _STEEPEST)


@inline
def _copy(source: Floats | Singles, target: Floats | Singles) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def minimise(
    graph: Graph,
    domain: Domain,
    cuts: Cuts,
    duals: Duals,
    stock: Stock,
    limit: Limit,
    granularity: int,
    steps: Steps,
    stocked: bool | None,
    stop: Flags,
) -> tuple[int, Means]:
    """Bound the node, and narrow its domain to the solutions that may reach the limit's need.

    Updates the slopes and the duals. `stocked` is None if no item has several units, and numba then
    compiles only the relaxation that is used.
    """
    buyers, items, pairs, needed = buyer_count(graph), item_count(graph), len(graph.item_buyer), limit.needed
    knots = find_knots(graph, domain, cuts, steps.segments)
    curves, core, charge = new_curves(knots), np.ones(pairs, np.bool_), np.zeros(items)
    if stocked is None:
        matching = new_matching(graph, knots)
    else:
        by_item = new_items(graph, domain, cuts, knots, duals.buyer, duals.threshold)
    filled = np.zeros((buyers, steps.segments), np.float32)
    found = _Solution(np.zeros(pairs, np.bool_), np.zeros(items), np.zeros(buyers), filled, np.zeros(buyers))
    means = Means(np.zeros(pairs), np.zeros(items), np.zeros((items, 2)), np.zeros((buyers, 2)))
    kept, heading = np.zeros(len(cuts.slope), np.float32), np.zeros(len(cuts.slope), np.float32)
    kept_buyers, buyer_heading, buyer_scale, mean_width = np.zeros(buyers), np.zeros(buyers), np.zeros(buyers), 0.0
    for buyer in range(buyers):
        mean_width += (1 << cuts.shift[buyer]) / buyers
    for buyer in range(buyers):
        buyer_scale[buyer] = steps.buyer_scale * max(1 << cuts.shift[buyer], mean_width)
    rate, rate_scale, excess, stalled = duals.scalars[RATE], _rate_scale(domain, stock), 0.0, 0
    best = bound = HUGE
    for turn in range(steps.total + 1):
        if turn == steps.total and best < HUGE:
            rate = duals.scalars[RATE]
            _copy(kept, cuts.slope)
            _copy(kept_buyers, duals.buyer)
        whole = turn % steps.pricing == 0 or turn == steps.total or bound < needed
        trace_curves(graph, cuts, knots, curves)
        if stocked is None:
            for item in range(items):
                charge[item] = stock.charge[stock.first[item]] + rate * stock.cost[stock.first[item]]
            for pair in range(pairs if whole else 0):
                core[pair] = True
            bound = match(graph, domain, cuts, knots, curves, charge, matching, core, found.taken, found.sold_at, stop)
        else:
            bound = price_items(
                graph, domain, cuts, knots, curves, by_item, stock, rate, found.taken, found.sold_at, stop
            )
        spending = spending_at(limit, rate)
        allowance = min(rate * spending, HUGE)
        rounding = _ROUNDING * (abs(bound) + allowance + limit.growth)
        bound = HUGE if allowance == HUGE else bound + math.ceil(allowance - extra_need(limit, spending) + rounding)
        if (bound < needed and whole) or turn == steps.total or stop[0]:
            break
        stalled += 1
        if bound < best and whole:
            best, stalled, duals.scalars[RATE] = bound, 0, rate
            duals.scalars[PACE] = min(duals.scalars[PACE] * _FASTER**steps.pricing, _FASTEST)
            _copy(cuts.slope, kept)
            _copy(duals.buyer, kept_buyers)
        elif stalled >= steps.patience and whole:
            duals.scalars[PACE], stalled = duals.scalars[PACE] * _SLOWER, 0
        if stocked is None:  # noqa: SIM102 (numba drops a branch only on this bare test)
            if whole and steps.pricing > 1:
                choose_core(graph, matching, core, steps.core * (best - needed) / math.sqrt(min(buyers, items)))
        spent = _record(graph, cuts, knots, stock, found, means, max(steps.memory, 1 / (turn + 1)))
        excess += steps.blend * (spent - spending - excess)
        length = _turn(graph, cuts, knots, found, heading, steps.blend, steps.cut_scale)
        length += excess * excess * rate_scale if excess > 0 or rate > 0 else 0.0
        for buyer in range(0 if stocked is None else buyers):
            move = buyer_heading[buyer] = buyer_heading[buyer] + steps.blend * (
                found.items_taken[buyer] - 1 - buyer_heading[buyer]
            )
            length += (
                move * move * buyer_scale[buyer] if domain.served[buyer] or max(move, duals.buyer[buyer]) > 0 else 0.0
            )
        warmed = min(1.0, (turn + 1) * steps.blend)
        stride = duals.scalars[PACE] * (best - needed + granularity) * steps.blend * warmed * warmed / max(length, 1e-9)
        rate = max(0.0, rate + stride * excess * rate_scale)
        _advance(cuts, heading, stride, pairs, steps.cut_scale)
        for buyer in range(0 if stocked is None else buyers):
            moved = min(max(duals.buyer[buyer] + stride * buyer_heading[buyer] * buyer_scale[buyer], -1e14), 1e14)
            duals.buyer[buyer] = moved if domain.served[buyer] else max(moved, 0.0)
    if stop[0]:
        return best, means
    if needed <= bound < HUGE // 2:
        if stocked is None:
            fix_by_matching(graph, domain, cuts, knots, curves, charge, matching, bound - needed, granularity, stop)
        else:
            fix_by_item(graph, domain, cuts, knots, curves, by_item, found.taken, bound - needed, granularity, stop)
    return bound, means
