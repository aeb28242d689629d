"""The prices at which the weights of an item's pairs can bend.

Invariant: between two neighbouring knots every weight is linear in the price, and no window starts or ends.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats, Ints
from solvers.methods.counts.kernels.cuts import Cuts, cell_count
from solvers.methods.counts.kernels.domain import Domain, is_open
from solvers.runtime.jit.decorators import builder, helper, inline
from solvers.walrasian.kernels import heap
from solvers.walrasian.kernels.graph import NONE, Graph, buyer_count, item_count, pairs_of
from solvers.walrasian.kernels.heap import Heap

_HIGH_END, _LOW_END = -2, -1  # what a knot is to a pair, if it is not the start of one of its spans


class Knots(NamedTuple):
    """The knots of all items. Each item's knots stand in falling order of price."""

    start: Ints  # by item
    price: Floats  # by knot
    of_cell: Ints  # the knot at which a cell of an item cut starts
    high: Ints  # by pair: the knots at the ends of its window
    low: Ints
    foot: Floats  # buyers x (spans + 1): the utility at which each span starts


class _Sorter(NamedTuple):
    """Scratch space for sorting one item's knots by price, with each knot's pair and its role for that pair."""

    queue: Heap
    pair: Ints
    role: Ints


@inline
def knots_of(knots: Knots, item: int) -> range:
    return range(knots.start[item], knots.start[item + 1])


@inline
def window_of(knots: Knots, pair: int) -> range:
    return range(knots.high[pair], knots.low[pair] + 1)


@inline
def span_count(cuts: Cuts, pair: int) -> int:
    """Return the number of spans in which the utility of a pair's buyer can lie if he takes its item."""
    return max(1, cell_count(cuts, pair))


@inline
def knots_in_span(cuts: Cuts, knots: Knots, pair: int, span: int) -> tuple[int, int]:
    """Return the start and end of the knots in the pair's window at which its buyer's utility lies in this span."""
    cell = cuts.cell_start[pair] + span
    first = knots.high[pair]
    end = knots.low[pair] + 1
    if span > 0:
        first = max(first, knots.of_cell[cell])
    if cell + 1 < cuts.cell_start[pair + 1]:
        end = min(end, knots.of_cell[cell + 1])
    return first, end


@inline
def _enter(sorter: _Sorter, pair: int, role: int, price: int) -> None:
    entry = heap.size(sorter.queue)
    sorter.pair[entry] = pair
    sorter.role[entry] = role
    heap.lower(sorter.queue, entry, -price)


@helper
def _place_knots(graph: Graph, domain: Domain, cuts: Cuts, knots: Knots, sorter: _Sorter) -> None:
    knot = NONE
    for item in range(item_count(graph)):
        for pair in pairs_of(graph, item):
            if is_open(domain, pair):
                _enter(sorter, pair, _HIGH_END, domain.high[pair])
                _enter(sorter, pair, _LOW_END, domain.low[pair])
            for span in range(cell_count(cuts, pair)):
                _enter(sorter, pair, span, graph.item_value[pair] - int(knots.foot[graph.item_buyer[pair], span]))
        while heap.size(sorter.queue) > 0:
            entry = heap.pop(sorter.queue)
            price = -sorter.queue.key[entry]
            if knot < knots.start[item] or knots.price[knot] != price:
                knot += 1
                knots.price[knot] = price
            pair = sorter.pair[entry]
            if sorter.role[entry] == _HIGH_END:
                knots.high[pair] = knot
            elif sorter.role[entry] == _LOW_END:
                knots.low[pair] = knot
            else:
                knots.of_cell[cuts.cell_start[pair] + sorter.role[entry]] = knot
        knots.start[item + 1] = knot + 1


@builder
def find_knots(graph: Graph, domain: Domain, cuts: Cuts) -> Knots:
    pairs = len(graph.item_buyer)
    foot = np.zeros((buyer_count(graph), cuts.spans + 1))
    for buyer in range(buyer_count(graph)):
        for span in range(cuts.spans + 1):
            foot[buyer, span] = max((cuts.origin[buyer] + span) << cuts.shift[buyer], domain.min_utility[buyer])
    most = 0  # knots of one item: one for each cell, and two for each window
    for item in range(item_count(graph)):
        first = graph.item_start[item]
        end = graph.item_start[item + 1]
        most = max(most, cuts.cell_start[end] - cuts.cell_start[first] + 2 * (end - first))
    knots = Knots(
        start=np.zeros(item_count(graph) + 1, np.int64),
        price=np.zeros(cuts.cell_start[pairs] + 2 * pairs),
        of_cell=np.zeros(cuts.cell_start[pairs], np.int64),
        high=np.zeros(pairs, np.int64),
        low=np.zeros(pairs, np.int64),
        foot=foot,
    )
    sorter = _Sorter(heap.new_heap(most), np.zeros(most, np.int64), np.zeros(most, np.int64))
    _place_knots(graph, domain, cuts, knots, sorter)
    return Knots(knots.start, knots.price[: knots.start[-1]], knots.of_cell, knots.high, knots.low, foot)


@helper
def shrink_window(domain: Domain, knots: Knots, pair: int, weight: Floats, needed: float, granularity: int) -> None:
    """Shrink the pair's window to the prices at which its weight, given by knot, may reach `needed`.

    The weight is convex between two knots, so it lies below the line that joins them.
    """
    lowest = np.inf
    highest = 0.0
    for knot in window_of(knots, pair):
        price = knots.price[knot]
        spare = weight[knot] - needed
        if spare >= 0:
            lowest = min(lowest, price)
            highest = max(highest, price)
        if knot > knots.high[pair]:
            spare_above = weight[knot - 1] - needed
            if (spare >= 0) != (spare_above >= 0):
                crossing = price + (knots.price[knot - 1] - price) * spare / (spare - spare_above)
                lowest = min(lowest, crossing)
                highest = max(highest, crossing)
    if lowest > highest:
        domain.high[pair] = 0
        return
    # Outwards to a tick, for the floats; and then inwards to the granularity, of which every price is a multiple.
    low = int(lowest)
    high = int(highest) + 1
    domain.low[pair] = max(domain.low[pair], low + -low % granularity)
    domain.high[pair] = min(domain.high[pair], high - high % granularity)
