"""The relaxation of a node with several units an item: each item picks one price, and its best buyers at that price.

That a buyer takes only one item is priced too, by a dual of his own. For any threshold t, an item earns
at most the sum of its buyers' weights above t, plus what its units would gain if each were sold for t.
At the right t that is exact, and a few tries find it.

Invariant: `worth` bounds what the item can add at each knot, and that is convex between the knots.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Floats, Ints
from solvers.methods.counts.kernels.buyer_cuts import Bends, Trace, load_bends, new_bends, trace_pair
from solvers.methods.counts.kernels.cuts import has_buyer_cuts
from solvers.methods.counts.kernels.domain import HUGE, is_open
from solvers.methods.counts.kernels.knots import knots_in_span, knots_of, span_count, window_of
from solvers.methods.counts.kernels.lagrangian import Lagrangian, Rates, Relaxed, reward_line, unit_penalty
from solvers.runtime.jit.decorators import builder, helper, inline
from solvers.walrasian.kernels import heap
from solvers.walrasian.kernels.graph import NONE, Graph, buyer_count, item_count, pairs_of, places_of
from solvers.walrasian.kernels.heap import Heap

_NEVER = -1e30  # the worth of a price at which too few buyers can buy
_THRESHOLDS = 6  # the most thresholds that are tried for an item in one step
_ROUNDING = 1e-12  # of the terms of the sum: far above what doubles lose on the way


class _Traces(NamedTuple):
    """The weights of the envied buyers' pairs, which bend too often to be kept as lines."""

    bends: Bends
    envied: Flags  # by buyer
    weights: Floats  # a pair's weight at a knot stands at its offset plus the knot
    offset: Ints  # by pair


class _Excess(NamedTuple):
    """The sum of an item's weights above its threshold, by knot. All cells are 0 between calls."""

    level: Floats  # a line level + tilt * price is entered where it starts, and taken off where it ends
    tilt: Floats
    traced: Floats


class ByItem(NamedTuple):
    buyer_dual: Floats
    threshold: Floats  # by item: the last one that was tried
    best: Floats  # by item: what it adds to the bound
    worth: Floats  # by knot
    threshold_at: Floats  # by knot: the threshold that gave its worth
    open_pairs: Ints  # by knot: how many windows hold it
    traces: _Traces
    excess: _Excess
    weight: Floats  # by pair, at one price
    queue: Heap


@builder
def _new_traces(lagrangian: Lagrangian) -> _Traces:
    graph = lagrangian.graph
    cuts = lagrangian.cuts
    knots = lagrangian.knots
    offset = np.zeros(len(graph.item_buyer), np.int64)
    cells = 0
    for pair in range(len(offset)):
        buyer = graph.item_buyer[pair]
        if is_open(lagrangian.domain, pair) and cuts.envied_start[buyer] < cuts.envied_start[buyer + 1]:
            offset[pair] = cells - knots.high[pair]
            cells += knots.low[pair] + 1 - knots.high[pair]
    return _Traces(new_bends(cuts), np.zeros(buyer_count(graph), np.bool_), np.zeros(cells), offset)


@builder
def new_by_item(lagrangian: Lagrangian, buyer_dual: Floats, threshold: Floats) -> ByItem:
    knots = lagrangian.knots
    count = len(knots.price) + 1
    pairs = len(lagrangian.graph.item_buyer)
    open_pairs = np.zeros(count, np.int64)
    for pair in range(pairs):
        if is_open(lagrangian.domain, pair):
            open_pairs[knots.high[pair]] += 1
            open_pairs[knots.low[pair] + 1] -= 1
    for knot in range(1, count):
        open_pairs[knot] += open_pairs[knot - 1]
    return ByItem(
        buyer_dual=buyer_dual,
        threshold=threshold,
        best=np.zeros(item_count(lagrangian.graph)),
        worth=np.zeros(count),
        threshold_at=np.zeros(count),
        open_pairs=open_pairs,
        traces=_new_traces(lagrangian),
        excess=_Excess(np.zeros(count), np.zeros(count), np.zeros(count)),
        weight=np.zeros(pairs),
        queue=heap.new_heap(pairs),
    )


@helper
def _trace_envied(lagrangian: Lagrangian, traces: _Traces) -> None:
    graph = lagrangian.graph
    if not has_buyer_cuts(lagrangian.cuts):
        return
    for buyer in range(buyer_count(graph)):
        traces.envied[buyer] = load_bends(lagrangian, traces.bends, buyer)
        if not traces.envied[buyer]:
            continue
        for place in places_of(graph, buyer):
            pair = graph.buyer_pair[place]
            if is_open(lagrangian.domain, pair):
                trace = Trace(lagrangian.knots.price, traces.weights, traces.offset[pair])
                trace_pair(lagrangian, traces.bends, graph.buyer_item[place], pair, trace)


@inline
def _weight_line(lagrangian: Lagrangian, by_item: ByItem, pair: int, span: int) -> tuple[float, float]:
    """Return (a, b) such that the pair's weight is a + b * price in this span. Its buyer must not be envied."""
    level, slope = reward_line(lagrangian, pair, span)
    buyer = lagrangian.graph.item_buyer[pair]
    return level - by_item.buyer_dual[buyer], lagrangian.size[buyer] - slope


@inline
def weight_at(lagrangian: Lagrangian, by_item: ByItem, pair: int, span: int, knot: int) -> float:
    """Return the pair's weight at a knot: what its buyer pays, plus his reward, less his dual and the cuts on him.

    A segment has no such cuts.
    """
    buyer = lagrangian.graph.item_buyer[pair]
    traces = by_item.traces
    if traces.envied[buyer]:
        weight: float = traces.weights[traces.offset[pair] + knot] - by_item.buyer_dual[buyer]
    else:
        level, tilt = _weight_line(lagrangian, by_item, pair, span)
        weight = level + tilt * lagrangian.knots.price[knot]
    return weight


@inline
def _positive_part(prices: Floats, first: int, end: int, level: float, tilt: float) -> tuple[int, int]:
    """Return the range of the knots from `first` up to `end` at which the line is above 0, as its start and end."""
    at_first = level + tilt * prices[first] > 0
    at_last = level + tilt * prices[end - 1] > 0
    if at_first == at_last:
        return first, end if at_first else first
    before = first
    after = end - 1
    while after - before > 1:
        middle = (before + after) >> 1
        if (level + tilt * prices[middle] > 0) == at_first:
            before = middle
        else:
            after = middle
    return (first, after) if at_first else (after, end)


@inline
def _add_excess(lagrangian: Lagrangian, by_item: ByItem, pair: int, threshold: float) -> None:
    """Add max(0, weight - threshold) to the item's excess at each knot of the pair's window."""
    knots = lagrangian.knots
    excess = by_item.excess
    traces = by_item.traces
    buyer = lagrangian.graph.item_buyer[pair]
    if traces.envied[buyer]:
        hurdle = threshold + by_item.buyer_dual[buyer]
        offset = traces.offset[pair]
        for knot in window_of(knots, pair):
            excess.traced[knot] += max(0.0, traces.weights[offset + knot] - hurdle)
        return
    for span in range(span_count(lagrangian.cuts, pair)):
        first, end = knots_in_span(lagrangian.cuts, knots, pair, span)
        if first >= end:
            continue
        level, tilt = _weight_line(lagrangian, by_item, pair, span)
        level -= threshold
        first, end = _positive_part(knots.price, first, end, level, tilt)
        if first < end:
            excess.level[first] += level
            excess.tilt[first] += tilt
            excess.level[end] -= level
            excess.tilt[end] -= tilt


@inline
def _gain_of_units(lagrangian: Lagrangian, item: int, threshold: float, rates: Rates) -> float:
    """Return the most that the item's units gain if each is sold for the threshold. Their penalties must rise."""
    gain = 0.0
    for nth in range(lagrangian.domain.max_count[item]):
        margin = threshold - unit_penalty(lagrangian, item, nth, rates)
        if nth >= lagrangian.domain.min_count[item] and margin <= 0:
            break
        gain += margin
    return gain


@inline
def _try_threshold(lagrangian: Lagrangian, by_item: ByItem, item: int, rates: Rates) -> int:
    """Lower the item's worth at each knot to the bound that its present threshold gives there.

    Returns the knot with the highest worth, or NONE if the item has no knot.
    """
    knots = lagrangian.knots
    excess = by_item.excess
    threshold = by_item.threshold[item]
    for pair in pairs_of(lagrangian.graph, item):
        if is_open(lagrangian.domain, pair):
            _add_excess(lagrangian, by_item, pair, threshold)
    level = _gain_of_units(lagrangian, item, threshold, rates)
    tilt = -1.0  # `net` holds the price once, and here each buyer's weight has it
    best = -np.inf
    chosen = NONE
    for knot in knots_of(knots, item):
        level += excess.level[knot]
        tilt += excess.tilt[knot]
        worth = lagrangian.curves.net[knot] + level + tilt * knots.price[knot] + excess.traced[knot]
        excess.level[knot] = 0.0
        excess.tilt[knot] = 0.0
        excess.traced[knot] = 0.0
        if worth < by_item.worth[knot]:
            by_item.worth[knot] = worth
            by_item.threshold_at[knot] = threshold
        if by_item.worth[knot] > best:
            best = by_item.worth[knot]
            chosen = knot
    excess.level[knots.start[item + 1]] = 0.0
    excess.tilt[knots.start[item + 1]] = 0.0
    return chosen


@inline
def _queue_buyers(lagrangian: Lagrangian, by_item: ByItem, item: int, knot: int) -> None:
    """Queue the pairs whose window holds this knot, the heaviest first."""
    graph = lagrangian.graph
    cuts = lagrangian.cuts
    price = lagrangian.knots.price[knot]
    for pair in pairs_of(graph, item):
        if lagrangian.domain.low[pair] <= price <= lagrangian.domain.high[pair]:
            buyer = graph.item_buyer[pair]
            span = ((graph.item_value[pair] - int(price)) >> cuts.shift[buyer]) - cuts.origin[buyer]
            # Narrowing may stop early, with a window that still reaches past its buyer's range of utilities.
            span = min(max(span, 0), span_count(cuts, pair) - 1)
            weight = weight_at(lagrangian, by_item, pair, span, knot)
            by_item.weight[pair] = weight
            heap.lower(by_item.queue, pair, -int(min(max(weight, -HUGE), HUGE)))


@inline
def _withhold(graph: Graph, relaxed: Relaxed, item: int) -> None:
    relaxed.sold_at[item] = np.inf
    for pair in pairs_of(graph, item):
        relaxed.taken[pair] = False


@inline
def _take_buyers(lagrangian: Lagrangian, by_item: ByItem, item: int, rates: Rates, taken: Flags) -> tuple[float, float]:
    """Take queued pairs while each is worth its unit. Returns the range of thresholds that make the worth exact.

    Such a threshold parts the weights that are taken from the others, and likewise the units' penalties.
    """
    least = lagrangian.domain.min_count[item]
    most = lagrangian.domain.max_count[item]
    count = 0
    low = -np.inf
    high = np.inf
    while heap.size(by_item.queue) > 0:
        pair = heap.pop(by_item.queue)
        weight = by_item.weight[pair]
        if count >= least and (count == most or weight <= unit_penalty(lagrangian, item, count, rates)):
            low = weight
            break
        taken[pair] = True
        high = weight
        count += 1
    heap.clear(by_item.queue)
    if count > least:
        low = max(low, unit_penalty(lagrangian, item, count - 1, rates))
    if count < most:
        high = min(high, unit_penalty(lagrangian, item, count, rates))
    return low, high


@inline
def _price_item(lagrangian: Lagrangian, by_item: ByItem, item: int, rates: Rates, relaxed: Relaxed) -> bool:
    """Sell the item at its best knot, or withhold it if no price pays.

    Returns False if it must be sold, and cannot be.
    """
    least = lagrangian.domain.min_count[item]
    for knot in knots_of(lagrangian.knots, item):
        by_item.worth[knot] = np.inf if by_item.open_pairs[knot] >= max(least, 1) else _NEVER
    for _ in range(_THRESHOLDS):
        _withhold(lagrangian.graph, relaxed, item)
        by_item.best[item] = 0.0
        knot = _try_threshold(lagrangian, by_item, item, rates)
        if knot == NONE or by_item.worth[knot] <= (_NEVER if least else 0):
            can_do_without: bool = least == 0
            return can_do_without
        by_item.best[item] = by_item.worth[knot]
        relaxed.sold_at[item] = lagrangian.knots.price[knot]
        _queue_buyers(lagrangian, by_item, item, knot)
        low, high = _take_buyers(lagrangian, by_item, item, rates, relaxed.taken)
        by_item.threshold[item] = min(max(by_item.threshold_at[knot], low), high)
        if by_item.threshold[item] == by_item.threshold_at[knot]:  # the best worth is exact already
            break
    return True


@helper
def price_items(lagrangian: Lagrangian, by_item: ByItem, rates: Rates, relaxed: Relaxed) -> int:
    """Solve the relaxation at these rates into `relaxed`, and return its value in ticks.

    The value is HUGE if the kernel is stopped or the sum is near overflow.
    """
    _trace_envied(lagrangian, by_item.traces)
    total = 0.0
    magnitude = 0.0  # of the total's terms, for the rounding
    for buyer in range(buyer_count(lagrangian.graph)):
        total += by_item.buyer_dual[buyer]
        magnitude += abs(by_item.buyer_dual[buyer])
    for item in range(item_count(lagrangian.graph)):
        possible = _price_item(lagrangian, by_item, item, rates, relaxed)
        if lagrangian.stop[0]:
            return HUGE
        if not possible:
            return -HUGE // 2
        total += by_item.best[item]
        magnitude += abs(by_item.best[item])
    return math.ceil(total + _ROUNDING * magnitude) if magnitude < HUGE else HUGE
