"""The second bound of a zone, which knows that one price difference must serve all the buyers who weigh two items.

A buyer brings the margin of what he takes, less his utility. Let j be his option with the best margin, m his second
best margin, k any other option, and s his surplus on each. If j beats k, he brings at most its margin less s_j, and
otherwise at most m - s_k. That is p_k plus a function of d = p_j - p_k, and with two options it is exact. Summed over
the buyers, the score is at most

    a constant  +  sum of a_j p_j  +  sum over pairs of g_jk(p_j - p_k)

Let y be any flow on the pairs whose outflow at each item is a_j. Then the middle term is the sum of y_jk (p_j - p_k),
and each pair can be maximised alone. Only each g's concave hull matters, and y is improved by exact steps round
triangles.

Invariant: any flow gives a valid bound, so the steps decide only how good it is.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats, Ints
from solvers.runtime.jit.decorators import builder, helper, inline
from solvers.walrasian.kernels.sorting import INDEX_BITS, INDEX_MASK, STACK_SIZE, sort_distinct


class PairSum(NamedTuple):
    """The terms a_j p_j and g_jk(p_j - p_k) of the second bound.

    A pair (j, k) has j < k, and the number j * items + k.
    """

    linear: Floats  # a, by item
    level: Floats  # by pair: g is level + tilt * d at the lowest d
    tilt: Floats
    events: Ints  # by pair: its events; and in the last cell, all of them
    pair: Ints  # by event
    last: Ints  # the largest d before it
    level_change: Floats
    tilt_change: Floats


class Hulls(NamedTuple):
    start: Ints  # by pair: its first vertex
    end: Ints
    best: Ints  # its vertex with the highest g + y d
    difference: Floats  # by vertex
    value: Floats
    slope: Floats  # towards the next vertex
    keys: Ints  # scratch, to sort the events
    stack: Ints


@builder
def new_pair_sum(items: int, buyers: int) -> PairSum:
    pairs = items * items
    return PairSum(
        linear=np.zeros(items),
        level=np.zeros(pairs),
        tilt=np.zeros(pairs),
        events=np.zeros(pairs + 1, np.int64),
        pair=np.empty(buyers, np.int64),
        last=np.empty(buyers, np.int64),
        level_change=np.empty(buyers),
        tilt_change=np.empty(buyers),
    )


@builder
def new_hulls(items: int, buyers: int) -> Hulls:
    pairs = items * items
    vertices = 2 * buyers + 2 * pairs
    return Hulls(
        start=np.zeros(pairs, np.int64),
        end=np.zeros(pairs, np.int64),
        best=np.zeros(pairs, np.int64),
        difference=np.empty(vertices),
        value=np.empty(vertices),
        slope=np.empty(vertices),
        keys=np.empty(buyers, np.int64),
        stack=np.zeros(STACK_SIZE, np.int64),
    )


@inline
def clear_pair_sum(pair_sum: PairSum, decided: Ints) -> None:
    """Reset the sum to hold only the decided buyers, each of whom pays his item's price."""
    for item in range(len(pair_sum.linear)):
        pair_sum.linear[item] = decided[item]
    for pair in range(len(pair_sum.level)):
        pair_sum.level[pair] = 0.0
        pair_sum.tilt[pair] = 0.0
        pair_sum.events[pair] = 0
    pair_sum.events[-1] = 0


@inline
def add_step(pair_sum: PairSum, items: tuple[int, int], most: int, gain: tuple[float, float], grain: int) -> None:
    """Add gain[0] + gain[1] * d wherever d <= most, with d the first item's price less the second's."""
    one, other = items
    level, tilt = gain
    event = pair_sum.events[-1]
    pair_sum.events[-1] += 1
    if one < other:
        pair = one * len(pair_sum.linear) + other
        pair_sum.level[pair] += level
        pair_sum.tilt[pair] += tilt
        pair_sum.last[event] = most
        pair_sum.level_change[event] = -level
    else:  # the pair's own difference is -d, so there the gain starts at -most
        pair = other * len(pair_sum.linear) + one
        pair_sum.last[event] = -most - grain
        pair_sum.level_change[event] = level
    pair_sum.tilt_change[event] = -tilt
    pair_sum.pair[event] = pair
    pair_sum.events[pair] += 1


@inline
def _add_vertex(hulls: Hulls, first: int, end: int, difference: float, value: float) -> int:
    """Add a vertex to the upper hull whose vertices so far run from `first` up to `end`, and return its new end."""
    if end > first and hulls.difference[end - 1] == difference:
        return end
    while end > first:
        slope = (value - hulls.value[end - 1]) / (difference - hulls.difference[end - 1])
        if end - first == 1 or slope < hulls.slope[end - 2]:
            hulls.slope[end - 1] = slope
            break
        end -= 1
    hulls.difference[end] = difference
    hulls.value[end] = value
    hulls.slope[end] = -np.inf
    return end + 1


@inline
def _sort_by_pair(pair_sum: PairSum, hulls: Hulls) -> None:
    """Put each event's key into its pair's stretch of `keys`. `hulls.end` is left at the end of that stretch."""
    place = 0
    for pair in range(len(pair_sum.level)):
        hulls.end[pair] = place
        place += pair_sum.events[pair]
    for event in range(pair_sum.events[-1]):
        pair = pair_sum.pair[event]
        hulls.keys[hulls.end[pair]] = pair_sum.last[event] * (1 << INDEX_BITS) + event
        hulls.end[pair] += 1


@inline
def _trace_hull(pair_sum: PairSum, hulls: Hulls, pair: int, span: tuple[int, int], grain: int) -> int:
    """Trace the concave hull of one pair's g over the differences in `span`, and return the end of its vertices.

    Between two events g is linear, so its hull rests on the differences to both sides of each event.
    """
    lowest, highest = span
    last_key = hulls.end[pair]
    key = last_key - pair_sum.events[pair]
    if pair_sum.events[pair] > 1:
        sort_distinct(hulls.keys, key, last_key, hulls.stack)
    first = hulls.start[pair]
    end: int = first
    level = pair_sum.level[pair]
    tilt = pair_sum.tilt[pair]
    left = lowest
    while left <= highest:
        while key < last_key and hulls.keys[key] >> INDEX_BITS < left:
            level += pair_sum.level_change[hulls.keys[key] & INDEX_MASK]
            tilt += pair_sum.tilt_change[hulls.keys[key] & INDEX_MASK]
            key += 1
        right = min(hulls.keys[key] >> INDEX_BITS, highest) if key < last_key else highest
        end = _add_vertex(hulls, first, end, float(left), level + tilt * left)
        end = _add_vertex(hulls, first, end, float(right), level + tilt * right)
        left = right + grain
    return end


@helper
def trace_hulls(pair_sum: PairSum, hulls: Hulls, reach: Ints, grain: int) -> None:
    _sort_by_pair(pair_sum, hulls)
    items = len(reach)
    vertices = 0
    for one in range(items):
        for other in range(one, items):  # an item with itself has the one difference 0
            pair = one * items + other
            hulls.start[pair] = vertices
            vertices = _trace_hull(pair_sum, hulls, pair, (-reach[other, one], reach[one, other]), grain)
            hulls.end[pair] = vertices


@inline
def _conserve(pair_sum: PairSum, hulls: Hulls, flow: Floats) -> None:
    """Restore flow conservation, by sending to "nothing" what each item's outflow lacks. Find each best vertex."""
    items = len(flow)
    for item in range(items - 1):
        lacking = pair_sum.linear[item]
        for other in range(item):
            lacking += flow[other, item]
        for other in range(item + 1, items - 1):
            lacking -= flow[item, other]
        flow[item, -1] = lacking
    for one in range(items):
        for other in range(one, items):
            pair = one * items + other
            vertex = hulls.start[pair]
            while hulls.slope[vertex] + flow[one, other] > 0:
                vertex += 1
            hulls.best[pair] = vertex


@inline
def loss_rate(hulls: Hulls, pair: int, vertex: int, flow: float, up: bool) -> float:
    """Return what g + y d loses a tick from this vertex to the next, above or below; infinity if there is none.

    From the best vertex, that is also how far y can rise, or fall, before the next one is best.
    """
    rate: float = np.inf
    if up:
        rate = -hulls.slope[vertex] - flow
    elif vertex > hulls.start[pair]:
        rate = hulls.slope[vertex - 1] + flow
    return rate


@inline
def _step_round(hulls: Hulls, flow: Floats, one: int, two: int, three: int) -> None:
    """Send flow round a triangle until its three best differences no longer disagree in that direction."""
    items = len(flow)
    first = one * items + two
    second = two * items + three
    third = one * items + three
    best = hulls.best
    excess = hulls.difference[best[first]] + hulls.difference[best[second]] - hulls.difference[best[third]]
    if excess == 0:
        return
    up = excess < 0
    sign = 1 if up else -1
    while sign * excess < 0:
        to_first = loss_rate(hulls, first, best[first], flow[one, two], up)
        to_second = loss_rate(hulls, second, best[second], flow[two, three], up)
        to_third = loss_rate(hulls, third, best[third], flow[one, three], not up)
        amount = min(to_first, to_second, to_third)  # finite, since the zone holds prices whose differences agree
        flow[one, two] += sign * amount
        flow[two, three] += sign * amount
        flow[one, three] -= sign * amount
        if amount == to_first:
            best[first] += sign
        elif amount == to_second:
            best[second] += sign
        else:
            best[third] -= sign
        excess = hulls.difference[best[first]] + hulls.difference[best[second]] - hulls.difference[best[third]]


@inline
def _total(hulls: Hulls, flow: Floats) -> tuple[float, float]:
    """Return the sum of the pairs' maxima, and the size of its terms, for the rounding error."""
    items = len(flow)
    total = 0.0
    size = 0.0
    for one in range(items):
        for other in range(one + 1, items):
            pair = one * items + other
            vertex = hulls.best[pair]
            total += hulls.value[vertex] + flow[one, other] * hulls.difference[vertex]
            widest = max(abs(hulls.difference[hulls.start[pair]]), abs(hulls.difference[hulls.end[pair] - 1]))
            size += abs(flow[one, other]) * widest
    return total, size


@helper
def minimise_flow(pair_sum: PairSum, hulls: Hulls, flow: Floats, sweeps: int, enough: float) -> tuple[float, float]:
    """Improve the flow, and return the second bound without its constant, and the size of its terms.

    The sweeps stop early once that bound is below `enough`.
    """
    items = len(flow)
    _conserve(pair_sum, hulls, flow)
    for _ in range(sweeps):
        if _total(hulls, flow)[0] < enough:
            break
        for three in range(items - 1, 1, -1):
            for one in range(three):
                for two in range(one + 1, three):
                    _step_round(hulls, flow, one, two, three)
    _conserve(pair_sum, hulls, flow)  # once more, so that the rounding of the steps leaves no trace
    return _total(hulls, flow)
