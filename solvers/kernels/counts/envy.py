"""The envy constraints, as cuts that a Lagrangian moves into the weights of the pairs.

If item j is sold at the price p, buyer k's utility u is at least v_kj - p. So g(u) - g(v_kj - p) >= 0 for any
rising g that is 0 up to his least utility, and adding such terms to the revenue gives an upper bound.
An item cut has one g for k and j. A buyer cut has one for k and another buyer, whichever j that one takes.

Each g is piecewise linear, with one slope for each segment of k's range of utilities. A segment is a power
of two wide and starts on a multiple of that, so finer segments keep every g as it was.

Invariant: for any slopes >= 0, no solution in the domain earns more than the weights of its pairs.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels import heap
from solvers.kernels.counts.domain import Domain
from solvers.kernels.graph import NONE, Graph, buyer_count, item_count
from solvers.kernels.jit import inline, kernel, step
from solvers.market.arrays import Floats, Ints, Singles


class Cuts(NamedTuple):
    """The item cuts are numbered as their pairs are. The buyer cuts follow, by the buyer who is envied."""

    shift: Ints  # a buyer's segments are 2 ** shift wide
    origin: Ints  # and his first starts at origin * 2 ** shift
    envied_start: Ints  # by buyer
    envier: Ints  # by cut
    cell_start: Ints  # by cut; a cell is a segment that the cut's envy can reach
    slope: Singles  # by cell


class Knots(NamedTuple):
    """The prices at which an item's weights can bend, in falling order."""

    start: Ints  # by item
    price: Floats
    of_cell: Ints  # where a cell of an item cut starts
    high: Ints  # by pair: the ends of its window
    low: Ints
    foot: Floats  # buyers x (segments + 1): the utility at which each segment starts


class Curves(NamedTuple):
    """The slopes, summed up by buyer and by item."""

    reward: Floats  # buyers x segments: the sum of a buyer's g at the foot of each segment
    rate: Floats  # buyers x segments: its slope there
    net: Floats  # by knot: the price less the g of the item's cuts
    bend: Floats  # by knot; scratch, all 0 between calls
    peaks_before: Ints  # by knot: how many earlier knots bend `net` downwards
    peak_price: Floats
    peak_net: Floats


@inline
def _cells(domain: Domain, shift: Ints, origin: Ints, buyer: int, envy: int) -> int:
    top = min(envy, domain.max_utility[buyer])
    count: int = ((top - 1) >> shift[buyer]) - origin[buyer] + 1 if top > domain.min_utility[buyer] else 0
    return count


@step
def _list_enviers(graph: Graph, domain: Domain, envied: int, enviers: Ints, envy: Ints, alike: Floats) -> int:
    """Who may envy this buyer, by how much at most, and how alike the two are. Returns how many they are.

    Each item adds the smaller of their values over the larger, so `alike` is above 1 only if they share two.
    """
    count = 0
    for place in range(graph.buyer_start[envied], graph.buyer_start[envied + 1]):
        item, low = graph.buyer_item[place], domain.low[graph.buyer_pair[place]]
        if low > domain.high[graph.buyer_pair[place]]:
            continue
        for pair in range(graph.item_start[item], graph.item_start[item + 1]):
            buyer, surplus = graph.item_buyer[pair], graph.item_value[pair] - low
            if surplus <= 0:
                break
            if buyer != envied and surplus > domain.min_utility[buyer]:
                if alike[buyer] == 0:
                    enviers[count], envy[buyer], count = buyer, 0, count + 1
                his, other = graph.item_value[pair], graph.buyer_value[place]
                envy[buyer] = max(envy[buyer], surplus)
                alike[buyer] += min(his, other) / max(his, other)
    return count


@kernel
def refit(graph: Graph, domain: Domain, old: Cuts, buyers: Ints, pairs: Ints, segments: int, nearest: int) -> Cuts:
    """The same functions on the finest segments that span each buyer's range, with buyer cuts for the `nearest`
    enviers of each buyer beside those in use.

    `buyers` and `pairs` are their numbers in the graph that `old` was for.
    """
    count = buyer_count(graph)
    shift, origin, envied_start = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count + 1, np.int64)
    for buyer in range(count):
        while (domain.max_utility[buyer] >> shift[buyer]) - (domain.min_utility[buyer] >> shift[buyer]) >= segments:
            shift[buyer] += 1
        origin[buyer] = domain.min_utility[buyer] >> shift[buyer]
    most = len(pairs) + count * min(nearest, count) + len(old.envier) - old.envied_start[0]
    envier, was, cell_start = np.zeros(most, np.int64), np.zeros(most, np.int64), np.zeros(most + 1, np.int64)
    for item in range(item_count(graph)):
        for pair in range(graph.item_start[item], graph.item_start[item + 1]):
            envier[pair], was[pair] = graph.item_buyer[pair], pairs[pair]
            cells = _cells(domain, shift, origin, envier[pair], graph.item_value[pair] - domain.floor[item])
            cell_start[pair + 1] = cell_start[pair] + cells
    enviers, envy, alike, queue = (
        np.zeros(count, np.int64),
        np.zeros(count, np.int64),
        np.zeros(count),
        heap.new_heap(count),
    )
    old_cut, cut = np.full(len(old.shift), NONE, np.int64), len(pairs)
    envied_start[0] = cut
    for envied in range(count):
        before = range(old.envied_start[buyers[envied]], old.envied_start[buyers[envied] + 1])
        for earlier in before:
            for cell in range(old.cell_start[earlier], old.cell_start[earlier + 1]):
                if old.slope[cell] > 0:
                    old_cut[old.envier[earlier]] = earlier
        for index in range(_list_enviers(graph, domain, envied, enviers, envy, alike) if nearest else 0):
            heap.lower(queue, enviers[index], -int(1e9 * alike[enviers[index]]))
        for rank in range(heap.size(queue)):
            buyer = heap.pop(queue)
            # Over one item a buyer cut says no more than the item cut, and only keeps the slopes that it has.
            if (rank < nearest and alike[buyer] > 1) or old_cut[buyers[buyer]] != NONE:
                envier[cut], was[cut] = buyer, old_cut[buyers[buyer]]
                cell_start[cut + 1] = cell_start[cut] + _cells(domain, shift, origin, buyer, envy[buyer])
                cut += 1
            alike[buyer] = 0
        for earlier in before:
            old_cut[old.envier[earlier]] = NONE
        envied_start[envied + 1] = cut
    slope = np.zeros(cell_start[cut], np.float32)
    for index in range(cut):
        buyer, earlier = envier[index], was[index]
        for segment in range(cell_start[index + 1] - cell_start[index] if earlier != NONE else 0):
            start = (origin[buyer] + segment) << shift[buyer]
            cell = old.cell_start[earlier] + (start >> old.shift[buyers[buyer]]) - old.origin[buyers[buyer]]
            if old.cell_start[earlier] <= cell < old.cell_start[earlier + 1]:
                slope[cell_start[index] + segment] = old.slope[cell]
    return Cuts(shift, origin, envied_start, envier[:cut], cell_start[: cut + 1], slope)


@kernel
def find_knots(graph: Graph, domain: Domain, cuts: Cuts, segments: int) -> Knots:
    pairs, widest = len(graph.item_buyer), 0
    foot = np.zeros((buyer_count(graph), segments + 1))
    for buyer in range(buyer_count(graph)):
        for segment in range(segments + 1):
            foot[buyer, segment] = max((cuts.origin[buyer] + segment) << cuts.shift[buyer], domain.min_utility[buyer])
    for item in range(item_count(graph)):
        first, end = graph.item_start[item], graph.item_start[item + 1]
        widest = max(widest, cuts.cell_start[end] - cuts.cell_start[first] + 2 * (end - first))
    start, price = np.zeros(item_count(graph) + 1, np.int64), np.zeros(cuts.cell_start[pairs] + 2 * pairs)
    of_cell, high, low = (
        np.zeros(cuts.cell_start[pairs], np.int64),
        np.zeros(pairs, np.int64),
        np.zeros(pairs, np.int64),
    )
    queue, pair_of, segment_of = heap.new_heap(widest), np.zeros(widest, np.int64), np.zeros(widest, np.int64)
    knot = NONE
    for item in range(item_count(graph)):
        for pair in range(graph.item_start[item], graph.item_start[item + 1]):
            ends = 2 if domain.low[pair] <= domain.high[pair] else 0  # the window's, as the segments -2 and -1
            for segment in range(-ends, cuts.cell_start[pair + 1] - cuts.cell_start[pair]):
                at = domain.high[pair] if segment == -2 else domain.low[pair]
                if segment >= 0:
                    at = graph.item_value[pair] - int(foot[graph.item_buyer[pair], segment])
                entry = heap.size(queue)
                pair_of[entry], segment_of[entry] = pair, segment
                heap.lower(queue, entry, -at)
        while heap.size(queue) > 0:
            entry = heap.pop(queue)
            knot += knot < start[item] or price[knot] != -queue.key[entry]
            pair, segment, price[knot] = pair_of[entry], segment_of[entry], -queue.key[entry]
            if segment == -2:
                high[pair] = knot
            elif segment == -1:
                low[pair] = knot
            else:
                of_cell[cuts.cell_start[pair] + segment] = knot
        start[item + 1] = knot + 1
    return Knots(start, price[: knot + 1], of_cell, high, low, foot)


@kernel
def new_curves(knots: Knots) -> Curves:
    count, shape = len(knots.price), knots.foot.shape
    return Curves(
        np.zeros(shape),
        np.zeros(shape),
        np.zeros(count),
        np.zeros(count),
        np.zeros(count, np.int64),
        np.zeros(count),
        np.zeros(count),
    )


@step
def trace_curves(graph: Graph, cuts: Cuts, knots: Knots, curves: Curves) -> None:
    segments = knots.foot.shape[1] - 1
    for buyer in range(buyer_count(graph)):
        for segment in range(segments):
            curves.rate[buyer, segment] = 0.0
    for cut in range(len(cuts.envier)):
        buyer, first = cuts.envier[cut], cuts.cell_start[cut]
        for segment in range(cuts.cell_start[cut + 1] - first):
            curves.rate[buyer, segment] += cuts.slope[first + segment]
    for buyer in range(buyer_count(graph)):
        for segment in range(segments):
            width = knots.foot[buyer, segment + 1] - knots.foot[buyer, segment]
            curves.reward[buyer, segment + 1] = curves.reward[buyer, segment] + curves.rate[buyer, segment] * width
    for pair in range(len(graph.item_buyer)):
        before = 0.0
        for cell in range(cuts.cell_start[pair], cuts.cell_start[pair + 1]):
            curves.bend[knots.of_cell[cell]] += cuts.slope[cell] - before
            before = float(cuts.slope[cell])
    peaks = 0
    for item in range(item_count(graph)):
        charge = rate = above = 0.0
        for knot in range(knots.start[item], knots.start[item + 1]):
            price, bend = knots.price[knot], curves.bend[knot]
            charge += rate * (above - price)
            rate, above, curves.bend[knot] = rate + bend, price, 0.0
            curves.net[knot], curves.peaks_before[knot] = price - charge, peaks
            curves.peak_price[peaks], curves.peak_net[peaks] = price, price - charge
            peaks += bend > 0


@inline
def reward_line(knots: Knots, curves: Curves, buyer: int, segment: int, value: int) -> tuple[float, float]:
    """(a, b) such that the buyer's reward is a - b * price, while his utility lies in this segment."""
    rate = curves.rate[buyer, segment]
    return curves.reward[buyer, segment] + rate * (value - knots.foot[buyer, segment]), rate


@inline
def span_of(cuts: Cuts, knots: Knots, pair: int, segment: int) -> tuple[int, int]:
    """The knots of the pair's window at which its buyer's utility lies in this segment: the first, and one past."""
    cell = cuts.cell_start[pair] + segment
    first = max(knots.high[pair], knots.of_cell[cell]) if segment else knots.high[pair]
    end = knots.low[pair] + 1
    return first, min(end, knots.of_cell[cell + 1]) if cell + 1 < cuts.cell_start[pair + 1] else end


@inline
def segments_of(cuts: Cuts, pair: int) -> int:
    count: int = max(1, cuts.cell_start[pair + 1] - cuts.cell_start[pair])
    return count


@step
def shrink_window(domain: Domain, knots: Knots, pair: int, weight: Floats, needed: float, granularity: int) -> None:
    """Keep the prices at which the pair's weight, given by knot and convex in between, may reach `needed`."""
    low, high, above, spare_above = np.inf, 0.0, 0.0, 0.0
    for knot in range(knots.high[pair], knots.low[pair] + 1):
        price, spare = knots.price[knot], weight[knot] - needed
        if knot > knots.high[pair] and (spare >= 0) != (spare_above >= 0):
            crossing = price + (above - price) * spare / (spare - spare_above)
            low, high = min(low, crossing), max(high, crossing)
        if spare >= 0:
            low, high = min(low, price), max(high, price)
        above, spare_above = price, spare
    first, last = (1, 0) if low > high else (int(low), int(high) + 1)
    domain.low[pair] = max(domain.low[pair], first + -first % granularity)
    domain.high[pair] = min(domain.high[pair], last - last % granularity)
