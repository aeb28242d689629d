"""The relaxation of a node with one unit an item: a maximum matching, in which each pair takes its best price.

Invariant: weights are rounded up, so the matching's weight bounds every solution in the domain.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.kernels import heap
from solvers.kernels.counts.buyer_cuts import Bends, load_bends, new_bends, trace_pair
from solvers.kernels.counts.domain import HUGE, Domain
from solvers.kernels.counts.envy import Curves, Cuts, Knots, reward_line, segments_of, shrink_window, span_of
from solvers.kernels.equilibrium import Equilibrium, insert, new_equilibrium
from solvers.kernels.graph import NONE, Graph, buyer_count, item_count
from solvers.kernels.heap import ABSENT
from solvers.kernels.jit import inline, kernel, step
from solvers.market.arrays import Flags, Floats, Ints

_BONUS = 1 << 45  # paid for covering an item or a buyer that must be matched; far above any value


class Matching(NamedTuple):
    weights: Graph  # only the items' lists are kept up
    pair: Ints  # the pair at each place of those lists
    weight: Ints  # by pair
    price: Floats  # the price behind each pair's weight
    state: Equilibrium
    along: Floats  # by knot: the weight of one pair
    bends: Bends


@kernel
def new_matching(graph: Graph, knots: Knots) -> Matching:
    pairs = len(graph.item_buyer)
    buyers, values, order = np.zeros(pairs, np.int64), np.zeros(pairs, np.int64), np.zeros(pairs, np.int64)
    for pair in range(pairs):
        order[pair] = pair
    return Matching(
        Graph(graph.item_start, buyers, values, graph.buyer_start, graph.buyer_item, graph.buyer_value, order),
        order,
        np.zeros(pairs, np.int64),
        np.zeros(pairs),
        new_equilibrium(graph),
        np.zeros(len(knots.price)),
        new_bends(knots),
    )


@inline
def _bonus(domain: Domain, buyer: int, item: int) -> int:
    return (_BONUS if domain.min_count[item] else 0) + (_BONUS if domain.served[buyer] else 0)


@inline
def _best_peak(cuts: Cuts, knots: Knots, curves: Curves, pair: int, buyer: int, value: int) -> tuple[float, float]:
    """The weight and best price of a pair whose buyer is not envied: only peaks and ends need be tried."""
    best, chosen = -np.inf, 0.0
    for segment in range(segments_of(cuts, pair)):
        first, end = span_of(cuts, knots, pair, segment)
        if first >= end:
            continue
        base, rate = reward_line(knots, curves, buyer, segment, value)
        for edge in (first, end - 1):
            weight = curves.net[edge] + base - rate * knots.price[edge]
            if weight > best:
                best, chosen = weight, knots.price[edge]
        for peak in range(curves.peaks_before[first], curves.peaks_before[end - 1]):
            weight = curves.peak_net[peak] + base - rate * curves.peak_price[peak]
            if weight > best:
                best, chosen = weight, curves.peak_price[peak]
    return best, chosen


@step
def _weigh(
    graph: Graph,
    domain: Domain,
    cuts: Cuts,
    knots: Knots,
    curves: Curves,
    charge: Floats,
    matching: Matching,
    core: Flags,
    stop: Flags,
) -> None:
    for buyer in range(buyer_count(graph)):
        envied = load_bends(cuts, matching.bends, buyer)
        for place in range(graph.buyer_start[buyer], graph.buyer_start[buyer + 1]):
            pair, item = graph.buyer_pair[place], graph.buyer_item[place]
            matching.weight[pair] = -4 * _BONUS
            if core[pair] and domain.low[pair] <= domain.high[pair] and not stop[0]:
                if envied:
                    knot = trace_pair(
                        graph, cuts, knots, curves, matching.bends, item, pair, curves.net, matching.along, 0
                    )
                    exact, matching.price[pair] = matching.along[knot], knots.price[knot]
                else:
                    exact, matching.price[pair] = _best_peak(cuts, knots, curves, pair, buyer, graph.buyer_value[place])
                weight = math.ceil(min(max(exact - charge[item], -4.0 * _BONUS), HUGE))
                matching.weight[pair] = weight + _bonus(domain, buyer, item)
    load_bends(cuts, matching.bends, buyer_count(graph))


@step
def match(
    graph: Graph,
    domain: Domain,
    cuts: Cuts,
    knots: Knots,
    curves: Curves,
    charge: Floats,
    matching: Matching,
    core: Flags,
    taken: Flags,
    sold_at: Floats,
    stop: Flags,
) -> int:
    """The weight of a maximum matching of the `core` pairs, less all bonuses; HUGE if stopped or near overflow.

    `charge` is what each item costs. The pairs and prices of the matching go into `taken` and `sold_at`.
    """
    _weigh(graph, domain, cuts, knots, curves, charge, matching, core, stop)
    state, weights, total, size = matching.state, matching.weights, 0, 0.0
    for buyer in range(buyer_count(graph)):
        state.utility[buyer], state.holding[buyer] = 0, NONE
        total -= _BONUS if domain.served[buyer] else 0
    for item in range(item_count(graph)):
        state.price[item], state.owner[item], state.sold[item], sold_at[item] = 0, NONE, 0, np.inf
    for item in range(item_count(graph)):
        if stop[0]:
            return HUGE
        first = graph.item_start[item]
        for place in range(first, graph.item_start[item + 1]):  # an insertion sort suits weights that move little
            pair, at = matching.pair[place], place
            weight, taken[pair] = matching.weight[pair], False
            while at > first and weights.item_value[at - 1] < weight:
                weights.item_value[at], weights.item_buyer[at] = weights.item_value[at - 1], weights.item_buyer[at - 1]
                matching.pair[at] = matching.pair[at - 1]
                at -= 1
            weights.item_value[at], weights.item_buyer[at], matching.pair[at] = weight, graph.item_buyer[pair], pair
        insert(weights, state, item)
    for item in range(item_count(graph)):
        total -= _BONUS if domain.min_count[item] else 0
        if state.owner[item] != NONE:
            place = graph.item_start[item]
            while weights.item_buyer[place] != state.owner[item]:
                place += 1
            total, size = total + weights.item_value[place], size + weights.item_value[place]
            taken[matching.pair[place]], sold_at[item] = True, matching.price[matching.pair[place]]
    return total if size < HUGE else HUGE


@step
def choose_core(graph: Graph, matching: Matching, core: Flags, reach: float) -> None:
    """The pairs whose reduced cost is within reach."""
    state = matching.state
    for item in range(item_count(graph)):
        for pair in range(graph.item_start[item], graph.item_start[item + 1]):
            core[pair] = state.price[item] + state.utility[graph.item_buyer[pair]] - matching.weight[pair] <= reach


@step
def _displace(weights: Graph, state: Equilibrium, first: int, limit: int) -> tuple[int, int]:
    """What the matching loses, beyond his utility, when buyer `first` leaves it; at most `limit`.

    Also how many buyers could take part in a cheaper chain of moves. They are left marked in
    `state.visited`, and the cost of freeing each one's item is his key.
    """
    queue, settled = state.queue, 0
    heap.lower(queue, first, 0)
    while heap.size(queue) > 0:
        buyer = heap.pop(queue)
        if queue.key[buyer] >= limit:
            break
        item = state.holding[buyer]
        if item == NONE:
            limit = queue.key[buyer]
            break
        state.mark[buyer], state.visited[settled] = 1, buyer
        settled += 1
        base = queue.key[buyer] + state.price[item]
        limit = min(limit, base)
        for place in range(weights.item_start[item], weights.item_start[item + 1]):
            other = weights.item_buyer[place]
            reach = base - weights.item_value[place] + state.utility[other]
            if reach < limit and not state.mark[other] and (queue.place[other] == ABSENT or reach < queue.key[other]):
                heap.lower(queue, other, reach)
    heap.clear(queue)
    return limit, settled


@step
def fix_by_matching(
    graph: Graph,
    domain: Domain,
    cuts: Cuts,
    knots: Knots,
    curves: Curves,
    charge: Floats,
    matching: Matching,
    gap: int,
    granularity: int,
    stop: Flags,
) -> None:
    """Reduced-cost fixing: rule out each choice that would cost the bound more than `gap`."""
    state = matching.state
    for buyer in range(buyer_count(graph)):
        if stop[0]:
            return
        leaving, settled = _displace(matching.weights, state, buyer, gap + 1)
        load_bends(cuts, matching.bends, buyer)
        for place in range(graph.buyer_start[buyer], graph.buyer_start[buyer + 1]):
            pair, item = graph.buyer_pair[place], graph.buyer_item[place]
            owner = state.owner[item]
            detour = min(leaving, state.queue.key[owner]) if owner != NONE and state.mark[owner] else leaving
            needed = state.utility[buyer] + state.price[item] + detour - gap - 1
            if matching.weight[pair] < needed:
                domain.high[pair] = 0
            elif domain.low[pair] <= domain.high[pair]:
                trace_pair(graph, cuts, knots, curves, matching.bends, item, pair, curves.net, matching.along, 0)
                least = needed - _bonus(domain, buyer, item) + charge[item]
                shrink_window(domain, knots, pair, matching.along, least, granularity)
        for index in range(settled):
            state.mark[state.visited[index]] = 0
        if state.utility[buyer] + leaving > gap:
            domain.served[buyer] = True
    for item in range(item_count(graph)):
        if state.price[item] > gap:
            domain.min_count[item] = 1
