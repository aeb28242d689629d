"""The relaxation of a node with one unit an item: a maximum matching, in which each pair takes its best price.

An item or a buyer that must be matched adds a bonus to each of its pairs, and that is taken off the total again.
Every solution earns all the bonuses, so they change no solution's weight.

Invariant: weights are rounded up, so the matching's weight bounds every solution in the domain.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Floats, Ints
from solvers.methods.counts.kernels.buyer_cuts import Bends, Trace, load_bends, new_bends, trace_pair
from solvers.methods.counts.kernels.cuts import has_buyer_cuts
from solvers.methods.counts.kernels.domain import HUGE, Domain, is_open
from solvers.methods.counts.kernels.knots import knots_in_span, shrink_window, span_count
from solvers.methods.counts.kernels.lagrangian import Lagrangian, Rates, Relaxed, reward_line, unit_penalty
from solvers.runtime.jit.decorators import builder, helper, inline
from solvers.walrasian.kernels import heap
from solvers.walrasian.kernels.equilibrium import Equilibrium, insert, new_equilibrium
from solvers.walrasian.kernels.graph import NONE, Graph, buyer_count, item_count, pairs_of, places_of

_BONUS = 1 << 45  # far above any value
_BARRED = -4 * _BONUS  # a weight that is never matched, even with both bonuses


class Matching(NamedTuple):
    weight: Ints  # by pair, with its bonuses
    price: Floats  # by pair: the price behind its weight
    core: Flags  # by pair: whether it is weighed in the steps that do not weigh all
    penalty: Floats  # by item: what its unit takes from the bound
    ranked: Graph  # the items' lists in falling order of weight, with weights for values
    pair: Ints  # the pair at each entry of those lists
    state: Equilibrium  # the matching, whose prices and utilities are its duals
    envied: Flags  # by buyer: whether some cut on him has a slope
    bends: Bends
    trace: Trace  # of one pair


@builder
def new_matching(lagrangian: Lagrangian) -> Matching:
    graph = lagrangian.graph
    pairs = len(graph.item_buyer)
    order = np.zeros(pairs, np.int64)
    for pair in range(pairs):
        order[pair] = pair
    buyers = np.zeros(pairs, np.int64)
    weights = np.zeros(pairs, np.int64)
    return Matching(
        weight=np.zeros(pairs, np.int64),
        price=np.zeros(pairs),
        core=np.zeros(pairs, np.bool_),
        penalty=np.zeros(item_count(graph)),
        ranked=Graph(graph.item_start, buyers, weights, graph.buyer_start, graph.buyer_item, graph.buyer_value, order),
        pair=order,
        state=new_equilibrium(graph),
        envied=np.zeros(buyer_count(graph), np.bool_),
        bends=new_bends(lagrangian.cuts),
        trace=Trace(lagrangian.curves.net, np.zeros(len(lagrangian.knots.price)), 0),
    )


@inline
def _bonus(domain: Domain, buyer: int, item: int) -> int:
    return (_BONUS if domain.min_count[item] else 0) + (_BONUS if domain.served[buyer] else 0)


@inline
def _best_peak(lagrangian: Lagrangian, pair: int) -> tuple[float, float]:
    """Return the largest weight of a pair whose buyer is not envied, and the price at which it has that weight.

    Within a span the weight is `net` plus a line, so it is largest at an end or where `net` bends downwards.
    """
    knots = lagrangian.knots
    curves = lagrangian.curves
    best = -np.inf
    best_price = 0.0
    for span in range(span_count(lagrangian.cuts, pair)):
        first, end = knots_in_span(lagrangian.cuts, knots, pair, span)
        if first >= end:
            continue
        level, slope = reward_line(lagrangian, pair, span)
        for edge in (first, end - 1):
            weight = curves.net[edge] + level - slope * knots.price[edge]
            if weight > best:
                best = weight
                best_price = knots.price[edge]
        for peak in range(curves.peaks_before[first], curves.peaks_before[end - 1]):
            weight = curves.peak_net[peak] + level - slope * curves.peak_price[peak]
            if weight > best:
                best = weight
                best_price = curves.peak_price[peak]
    return best, best_price


@inline
def _is_weighed(lagrangian: Lagrangian, matching: Matching, pair: int, all_pairs: bool) -> bool:
    return (all_pairs or matching.core[pair]) and is_open(lagrangian.domain, pair) and not lagrangian.stop[0]


@inline
def _set_weight(lagrangian: Lagrangian, matching: Matching, item: int, pair: int, weight: float) -> None:
    in_range = min(max(weight - matching.penalty[item], _BARRED), HUGE)
    matching.weight[pair] = math.ceil(in_range) + _bonus(lagrangian.domain, lagrangian.graph.item_buyer[pair], item)


@helper
def _weigh_envied(lagrangian: Lagrangian, matching: Matching, all_pairs: bool) -> None:
    """Find the envied buyers, and give their pairs their best prices and the weights there."""
    graph = lagrangian.graph
    for buyer in range(buyer_count(graph)):
        matching.envied[buyer] = load_bends(lagrangian, matching.bends, buyer)
        if not matching.envied[buyer]:
            continue
        for place in places_of(graph, buyer):
            pair = graph.buyer_pair[place]
            item = graph.buyer_item[place]
            if _is_weighed(lagrangian, matching, pair, all_pairs):
                knot = trace_pair(lagrangian, matching.bends, item, pair, matching.trace)
                matching.price[pair] = lagrangian.knots.price[knot]
                _set_weight(lagrangian, matching, item, pair, matching.trace.weights[knot])


@helper
def _weigh_others(lagrangian: Lagrangian, matching: Matching, all_pairs: bool) -> None:
    """Give the pairs of the buyers who are not envied their best prices and weights. Bar every pair not weighed."""
    graph = lagrangian.graph
    for item in range(item_count(graph)):
        for pair in pairs_of(graph, item):
            if not _is_weighed(lagrangian, matching, pair, all_pairs):
                matching.weight[pair] = _BARRED
            elif not matching.envied[graph.item_buyer[pair]]:
                weight, matching.price[pair] = _best_peak(lagrangian, pair)
                _set_weight(lagrangian, matching, item, pair, weight)


@inline
def _rank_pairs(graph: Graph, matching: Matching, item: int) -> None:
    """Sort the item's list by the new weights. An insertion sort suits weights that move little."""
    ranked = matching.ranked
    first = graph.item_start[item]
    for entry in pairs_of(graph, item):
        pair = matching.pair[entry]
        weight = matching.weight[pair]
        hole = entry
        while hole > first and ranked.item_value[hole - 1] < weight:
            ranked.item_value[hole] = ranked.item_value[hole - 1]
            ranked.item_buyer[hole] = ranked.item_buyer[hole - 1]
            matching.pair[hole] = matching.pair[hole - 1]
            hole -= 1
        ranked.item_value[hole] = weight
        ranked.item_buyer[hole] = graph.item_buyer[pair]
        matching.pair[hole] = pair


@inline
def _unmatch_all(graph: Graph, state: Equilibrium, relaxed: Relaxed) -> None:
    for buyer in range(buyer_count(graph)):
        state.utility[buyer] = 0
        state.holding[buyer] = NONE
    for item in range(item_count(graph)):
        state.price[item] = 0
        state.owner[item] = NONE
        state.sold[item] = 0
        relaxed.sold_at[item] = np.inf
    for pair in range(len(graph.item_buyer)):
        relaxed.taken[pair] = False


@inline
def _read_matching(lagrangian: Lagrangian, matching: Matching, relaxed: Relaxed) -> int:
    """Put the matched pairs and their prices into `relaxed`, and return their weight less all bonuses, in ticks.

    The result is HUGE if the sum is near overflow.
    """
    graph = lagrangian.graph
    total = 0
    magnitude = 0.0  # of the total, in a float that cannot overflow
    for buyer in range(buyer_count(graph)):
        if lagrangian.domain.served[buyer]:
            total -= _BONUS
    for item in range(item_count(graph)):
        if lagrangian.domain.min_count[item]:
            total -= _BONUS
        if matching.state.owner[item] == NONE:
            continue
        entry = graph.item_start[item]
        while matching.ranked.item_buyer[entry] != matching.state.owner[item]:
            entry += 1
        pair = matching.pair[entry]
        total += matching.weight[pair]
        magnitude += matching.weight[pair]
        relaxed.taken[pair] = True
        relaxed.sold_at[item] = matching.price[pair]
    return total if magnitude < HUGE else HUGE


@helper
def match(lagrangian: Lagrangian, matching: Matching, rates: Rates, all_pairs: bool, relaxed: Relaxed) -> int:
    """Solve the matching at these rates into `relaxed`, and return its value in ticks.

    The value is HUGE if the kernel is stopped or the sum is near overflow. It is a bound only if all pairs are weighed.
    """
    graph = lagrangian.graph
    for item in range(item_count(graph)):
        matching.penalty[item] = unit_penalty(lagrangian, item, 0, rates)
    if has_buyer_cuts(lagrangian.cuts):
        _weigh_envied(lagrangian, matching, all_pairs)
    _weigh_others(lagrangian, matching, all_pairs)
    _unmatch_all(graph, matching.state, relaxed)
    for item in range(item_count(graph)):
        if lagrangian.stop[0]:
            return HUGE
        _rank_pairs(graph, matching, item)
        insert(matching.ranked, matching.state, item)
    return _read_matching(lagrangian, matching, relaxed)


@helper
def choose_core(graph: Graph, matching: Matching, reach: float) -> None:
    """Mark as the core the pairs whose reduced cost is at most `reach`."""
    state = matching.state
    for item in range(item_count(graph)):
        for pair in pairs_of(graph, item):
            reduced_cost = state.price[item] + state.utility[graph.item_buyer[pair]] - matching.weight[pair]
            matching.core[pair] = reduced_cost <= reach


@helper
def _displace(ranked: Graph, state: Equilibrium, first: int, limit: int) -> tuple[int, int]:
    """Return what the matching loses, beyond his utility, when buyer `first` leaves it, capped at `limit`.

    The second result is how many buyers could take part in a cheaper chain of moves. They are left marked and listed in
    `state.visited`, and the cost of freeing each one's item is his key.
    """
    queue = state.queue
    visited = 0
    heap.lower(queue, first, 0)
    while heap.size(queue) > 0:
        buyer = heap.pop(queue)
        if queue.key[buyer] >= limit:
            break
        item = state.holding[buyer]
        if item == NONE:  # the chain ends with a buyer who had nothing
            limit = queue.key[buyer]
            break
        state.mark[buyer] = 1
        state.visited[visited] = buyer
        visited += 1
        left_unsold = queue.key[buyer] + state.price[item]
        limit = min(limit, left_unsold)
        for entry in pairs_of(ranked, item):
            other = ranked.item_buyer[entry]
            reach = left_unsold - ranked.item_value[entry] + state.utility[other]
            if reach < limit and not state.mark[other] and heap.would_lower(queue, other, reach):
                heap.lower(queue, other, reach)
    heap.clear(queue)
    return limit, visited


@inline
def _fix_buyer(lagrangian: Lagrangian, matching: Matching, buyer: int, lead: int, granularity: int) -> None:
    """Narrow the windows of one buyer's pairs by their reduced costs, and mark him as served if he must be.

    Forcing a pair into the matching costs its reduced cost, plus the detour that finds his old item a buyer.
    """
    graph = lagrangian.graph
    domain = lagrangian.domain
    state = matching.state
    leaving, visited = _displace(matching.ranked, state, buyer, lead + 1)
    load_bends(lagrangian, matching.bends, buyer)
    for place in places_of(graph, buyer):
        pair = graph.buyer_pair[place]
        item = graph.buyer_item[place]
        owner = state.owner[item]
        detour = leaving
        if owner != NONE and state.mark[owner]:  # the chain may end with the buyer whom he ousts
            detour = min(detour, state.queue.key[owner])
        least_weight = state.utility[buyer] + state.price[item] + detour - lead - 1  # the 1 is for the rounding up
        if matching.weight[pair] < least_weight:
            domain.high[pair] = 0
        elif is_open(domain, pair):
            trace_pair(lagrangian, matching.bends, item, pair, matching.trace)
            least_traced = least_weight - _bonus(domain, buyer, item) + matching.penalty[item]
            shrink_window(domain, lagrangian.knots, pair, matching.trace.weights, least_traced, granularity)
    for index in range(visited):
        state.mark[state.visited[index]] = 0
    if state.utility[buyer] + leaving > lead:
        domain.served[buyer] = True


@helper
def fix_by_matching(lagrangian: Lagrangian, matching: Matching, lead: int, granularity: int) -> None:
    """Rule out each choice that would cost the bound more than its `lead` over the need (reduced-cost fixing)."""
    for buyer in range(buyer_count(lagrangian.graph)):
        if lagrangian.stop[0]:
            return
        _fix_buyer(lagrangian, matching, buyer, lead, granularity)
    for item in range(item_count(lagrangian.graph)):
        if matching.state.price[item] > lead:  # withholding an item costs the matching at least its dual
            lagrangian.domain.min_count[item] = 1
