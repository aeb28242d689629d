"""The relaxation of a node with stock: each item picks one price, and its best buyers at that price.

That a buyer takes only one item is priced too, by a multiplier of his own. For any threshold t, an item earns
at most the sum of its buyers' weights above t, plus what its units would gain if each were sold for t.

Invariant: `worth` bounds what the item can add at each knot, and that is convex between the knots.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.kernels import heap
from solvers.kernels.counts.buyer_cuts import Bends, load_bends, new_bends, trace_pair
from solvers.kernels.counts.domain import HUGE, Domain
from solvers.kernels.counts.envy import Curves, Cuts, Knots, reward_line, segments_of, shrink_window, span_of
from solvers.kernels.graph import NONE, Graph, buyer_count, item_count
from solvers.kernels.heap import Heap
from solvers.kernels.jit import inline, kernel, step
from solvers.kernels.stock import Stock
from solvers.market.arrays import Flags, Floats, Ints

_NEVER = -1e30  # the worth of a price at which too few buyers can buy
_THRESHOLDS = 6  # tried for an item in one step
_MOST_FIXING = 3_000_000  # an item's pairs times its knots, up to which each pair is fixed by itself


class Items(NamedTuple):
    buyer_dual: Floats
    threshold: Floats  # by item: the last one that was tried
    best: Floats  # by item
    worth: Floats  # by knot
    threshold_at: Floats  # by knot: the one behind its worth
    open_pairs: Ints  # by knot
    level: Floats  # by knot; scratch for sums of lines, all 0 between calls
    tilt: Floats
    weight: Floats  # by pair, at one price
    queue: Heap
    bends: Bends
    traced: Flags  # by buyer: whether he is envied, and his pairs' weights are in `traces`
    traces: Floats  # a pair's weight at a knot stands at its `offset` plus the knot
    offset: Ints
    excess: Floats  # by knot; scratch for the traced pairs


@kernel
def new_items(graph: Graph, domain: Domain, cuts: Cuts, knots: Knots, buyer_dual: Floats, threshold: Floats) -> Items:
    count, pairs = len(knots.price) + 1, len(graph.item_buyer)
    open_pairs, offset, size = np.zeros(count, np.int64), np.zeros(pairs, np.int64), 0
    for pair in range(pairs):
        if domain.low[pair] <= domain.high[pair]:
            open_pairs[knots.high[pair]] += 1
            open_pairs[knots.low[pair] + 1] -= 1
            if cuts.envied_start[graph.item_buyer[pair]] < cuts.envied_start[graph.item_buyer[pair] + 1]:
                offset[pair], size = size - knots.high[pair], size + knots.low[pair] + 1 - knots.high[pair]
    for knot in range(1, count):
        open_pairs[knot] += open_pairs[knot - 1]
    return Items(
        buyer_dual,
        threshold,
        np.zeros(item_count(graph)),
        np.zeros(count),
        np.zeros(count),
        open_pairs,
        np.zeros(count),
        np.zeros(count),
        np.zeros(pairs),
        heap.new_heap(pairs),
        new_bends(knots),
        np.zeros(buyer_count(graph), np.bool_),
        np.zeros(size),
        offset,
        np.zeros(count),
    )


@inline
def _unit_cost(stock: Stock, rate: float, item: int, unit: int) -> float:
    cost: float = stock.charge[stock.first[item] + unit] + rate * stock.cost[stock.first[item] + unit]
    return cost


@inline
def _weight_line(
    graph: Graph, knots: Knots, curves: Curves, items: Items, pair: int, segment: int
) -> tuple[float, float]:
    """(a, b) such that the pair's weight is a + b * price in this segment."""
    buyer = graph.item_buyer[pair]
    base, rate = reward_line(knots, curves, buyer, segment, graph.item_value[pair])
    return base - items.buyer_dual[buyer], 1 - rate


@inline
def _weight(graph: Graph, knots: Knots, curves: Curves, items: Items, pair: int, segment: int, knot: int) -> float:
    if items.traced[graph.item_buyer[pair]]:
        weight: float = items.traces[items.offset[pair] + knot] - items.buyer_dual[graph.item_buyer[pair]]
    else:
        level, tilt = _weight_line(graph, knots, curves, items, pair, segment)
        weight = level + tilt * knots.price[knot]
    return weight


@step
def _sweep(
    graph: Graph, domain: Domain, cuts: Cuts, knots: Knots, curves: Curves, items: Items, item: int, gain: float
) -> int:
    """Lower the item's worths to what its threshold gives, with its units' `gain`, and return the best knot."""
    threshold = items.threshold[item]
    for pair in range(graph.item_start[item], graph.item_start[item + 1]):
        if domain.low[pair] > domain.high[pair]:
            continue
        if items.traced[graph.item_buyer[pair]]:
            hurdle, offset = threshold + items.buyer_dual[graph.item_buyer[pair]], items.offset[pair]
            for knot in range(knots.high[pair], knots.low[pair] + 1):
                items.excess[knot] += max(0.0, items.traces[offset + knot] - hurdle)
            continue
        for segment in range(segments_of(cuts, pair)):
            first, end = span_of(cuts, knots, pair, segment)
            if first >= end:
                continue
            level, tilt = _weight_line(graph, knots, curves, items, pair, segment)
            level -= threshold
            starts, ends = level + tilt * knots.price[first] > 0, level + tilt * knots.price[end - 1] > 0
            if starts != ends:
                before, after = first, end - 1
                while after - before > 1:
                    middle = (before + after) >> 1
                    if (level + tilt * knots.price[middle] > 0) == starts:
                        before = middle
                    else:
                        after = middle
                first, end = (first, after) if starts else (after, end)
            if starts or ends:
                items.level[first], items.tilt[first] = items.level[first] + level, items.tilt[first] + tilt
                items.level[end], items.tilt[end] = items.level[end] - level, items.tilt[end] - tilt
    level, tilt, best, chosen, end = gain, -1.0, -np.inf, NONE, knots.start[item + 1]
    for knot in range(knots.start[item], end):
        level, tilt = level + items.level[knot], tilt + items.tilt[knot]
        worth = curves.net[knot] + level + tilt * knots.price[knot] + items.excess[knot]
        items.level[knot] = items.tilt[knot] = items.excess[knot] = 0.0
        if worth < items.worth[knot]:
            items.worth[knot], items.threshold_at[knot] = worth, threshold
        if items.worth[knot] > best:
            best, chosen = items.worth[knot], knot
    items.level[end] = items.tilt[end] = 0.0
    return chosen


@step
def _pick_buyers(
    graph: Graph,
    domain: Domain,
    cuts: Cuts,
    knots: Knots,
    curves: Curves,
    items: Items,
    stock: Stock,
    rate: float,
    item: int,
    knot: int,
    taken: Flags,
) -> float:
    """Mark the item's best buyers at this knot, and return a threshold under which its worth there is exact."""
    queue, price, least = items.queue, knots.price[knot], domain.min_count[item]
    for pair in range(graph.item_start[item], graph.item_start[item + 1]):
        taken[pair] = False
        if domain.low[pair] <= price <= domain.high[pair]:
            buyer = graph.item_buyer[pair]
            segment = ((graph.item_value[pair] - int(price)) >> cuts.shift[buyer]) - cuts.origin[buyer]
            # Narrowing may stop early, with a window that still reaches past its buyer's range of utilities.
            segment = min(max(segment, 0), segments_of(cuts, pair) - 1)
            items.weight[pair] = _weight(graph, knots, curves, items, pair, segment, knot)
            heap.lower(queue, pair, -int(items.weight[pair]))
    count, low, high = 0, -np.inf, np.inf
    while heap.size(queue) > 0:
        pair = heap.pop(queue)
        weight = items.weight[pair]
        if count >= least and (count == domain.max_count[item] or weight <= _unit_cost(stock, rate, item, count)):
            low = weight
            break
        taken[pair], high, count = True, weight, count + 1
    heap.clear(queue)
    if count > least:
        low = max(low, _unit_cost(stock, rate, item, count - 1))
    if count < domain.max_count[item]:
        high = min(high, _unit_cost(stock, rate, item, count))
    threshold: float = min(max(items.threshold_at[knot], low), high)
    return threshold


@step
def price_items(
    graph: Graph,
    domain: Domain,
    cuts: Cuts,
    knots: Knots,
    curves: Curves,
    items: Items,
    stock: Stock,
    rate: float,
    taken: Flags,
    sold_at: Floats,
    stop: Flags,
) -> int:
    """The relaxation's value, or HUGE if stopped. Its pairs and prices go into `taken` and `sold_at`."""
    total = size = 0.0
    for buyer in range(buyer_count(graph)):
        total, size = total + items.buyer_dual[buyer], size + abs(items.buyer_dual[buyer])
        items.traced[buyer] = load_bends(cuts, items.bends, buyer)
        for place in range(graph.buyer_start[buyer], graph.buyer_start[buyer + 1] if items.traced[buyer] else 0):
            item, pair = graph.buyer_item[place], graph.buyer_pair[place]
            if domain.low[pair] <= domain.high[pair]:
                trace_pair(
                    graph, cuts, knots, curves, items.bends, item, pair, knots.price, items.traces, items.offset[pair]
                )
    load_bends(cuts, items.bends, buyer_count(graph))
    for item in range(item_count(graph)):
        least, knot = domain.min_count[item], NONE
        for at in range(knots.start[item], knots.start[item + 1]):
            items.worth[at] = np.inf if items.open_pairs[at] >= max(least, 1) else _NEVER
        for _ in range(_THRESHOLDS):
            gain = 0.0
            for unit in range(domain.max_count[item]):
                margin = items.threshold[item] - _unit_cost(stock, rate, item, unit)
                if unit >= least and margin <= 0:
                    break
                gain += margin
            knot = _sweep(graph, domain, cuts, knots, curves, items, item, gain)
            if knot == NONE or items.worth[knot] <= (_NEVER if least else 0):
                knot = NONE
                break
            items.threshold[item] = _pick_buyers(
                graph, domain, cuts, knots, curves, items, stock, rate, item, knot, taken
            )
            if items.threshold[item] == items.threshold_at[knot]:
                break
        if stop[0] or (knot == NONE and least):
            return HUGE if stop[0] else -HUGE // 2
        items.best[item], sold_at[item] = (0.0, np.inf) if knot == NONE else (items.worth[knot], knots.price[knot])
        for pair in range(graph.item_start[item], graph.item_start[item + 1] if knot == NONE else 0):
            taken[pair] = False
        total, size = total + items.best[item], size + abs(items.best[item])
    return math.ceil(total + 1e-12 * size) if size < HUGE else HUGE


@step
def _with_and_without(
    graph: Graph, cuts: Cuts, knots: Knots, curves: Curves, items: Items, pair: int, along: Floats
) -> float:
    """Put the item's worth with this pair into `along`, and return its best worth without, within the window."""
    without = -np.inf
    for segment in range(segments_of(cuts, pair)):
        first, end = span_of(cuts, knots, pair, segment)
        for knot in range(first, end):
            excess = _weight(graph, knots, curves, items, pair, segment, knot) - items.threshold_at[knot]
            along[knot], without = (
                items.worth[knot] + min(excess, 0.0),
                max(without, items.worth[knot] - max(excess, 0.0)),
            )
    return without


@kernel
def fix_by_item(
    graph: Graph,
    domain: Domain,
    cuts: Cuts,
    knots: Knots,
    curves: Curves,
    items: Items,
    taken: Flags,
    gap: int,
    granularity: int,
    stop: Flags,
) -> None:
    """Reduced-cost fixing: rule out each choice that would cost the bound more than `gap`."""
    along, loss, losses = np.zeros(len(knots.price)), np.zeros(len(taken)), np.zeros(buyer_count(graph))
    small = np.zeros(item_count(graph), np.bool_)
    for item in range(item_count(graph)):
        first, end = graph.item_start[item], graph.item_start[item + 1]
        small[item] = (end - first) * (knots.start[item + 1] - knots.start[item]) <= _MOST_FIXING
        for pair in range(first, end if small[item] else first):
            if taken[pair]:  # what the item loses if this buyer goes elsewhere
                without = _with_and_without(graph, cuts, knots, curves, items, pair, along)
                for knot in range(knots.start[item], knots.start[item + 1]):
                    if not knots.high[pair] <= knot <= knots.low[pair]:
                        without = max(without, items.worth[knot])
                loss[pair] = items.best[item] - (without if domain.min_count[item] else max(without, 0.0))
                losses[graph.item_buyer[pair]] += loss[pair]
    for item in range(item_count(graph)):
        if stop[0]:
            return
        for pair in range(graph.item_start[item], graph.item_start[item + 1]):
            if domain.low[pair] <= domain.high[pair]:
                if small[item]:
                    _with_and_without(graph, cuts, knots, curves, items, pair, along)
                elsewhere = max(0.0, losses[graph.item_buyer[pair]] - loss[pair] * (1 + 1e-12))
                needed = items.best[item] - gap + elsewhere - 1
                shrink_window(domain, knots, pair, along if small[item] else items.worth, needed, granularity)
        if items.best[item] > gap + 1:
            domain.min_count[item] = max(domain.min_count[item], 1)
    for buyer in range(buyer_count(graph)):
        if items.buyer_dual[buyer] + losses[buyer] > gap + 1:
            domain.served[buyer] = True
