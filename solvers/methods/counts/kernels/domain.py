"""What is still possible at a node of the tree on counts, and the rules that narrow it.

A solution is a count for each item whose highest Walrasian prices are all positive, with those prices
and an allocation. Some optimum is a solution.

Invariant: no rule here excludes a solution that lay inside, and that reaches the limit's need within its budget.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Ints
from solvers.runtime.jit.decorators import builder, helper, inline, kernel, long_kernel
from solvers.walrasian.kernels.equilibrium import settle
from solvers.walrasian.kernels.graph import NONE, Graph, buyer_count, item_count, pairs_of, places_of
from solvers.walrasian.kernels.units import Limit, Units, cost_of

HUGE = 1 << 60
_PASSES = 6  # ranges can crawl round a cycle a tick at a time, so the rules are not run to the end


class Domain(NamedTuple):
    min_count: Ints  # units sold, by item
    max_count: Ints
    floor: Ints  # an item that is sold is priced between floor and cap
    cap: Ints
    served: Flags  # the buyers who must get an item
    min_utility: Ints
    max_utility: Ints
    low: Ints  # a pair is matched only at a price in its window, from low to high
    high: Ints


def whole_domain(graph: Graph, stock: Ints) -> Domain:
    """Return the domain that excludes no solution within the stock."""
    items = item_count(graph)
    buyers = buyer_count(graph)
    pairs = len(graph.item_buyer)
    return Domain(
        min_count=np.zeros(items, np.int64),
        max_count=stock.copy(),
        floor=np.ones(items, np.int64),
        cap=np.full(items, HUGE),
        served=np.zeros(buyers, np.bool_),
        min_utility=np.zeros(buyers, np.int64),
        max_utility=np.full(buyers, HUGE),
        low=np.ones(pairs, np.int64),
        high=np.full(pairs, HUGE),
    )


@inline
def is_open(domain: Domain, pair: int) -> bool:
    """Return whether the pair may still be matched."""
    result: bool = domain.low[pair] <= domain.high[pair]
    return result


@inline
def _narrow_windows(graph: Graph, domain: Domain, item: int) -> None:
    """Narrow the windows of an item's pairs, and then its price and its count by the windows that stay open.

    A buyer who takes the item keeps value - price, which is at least his least utility.

    The item is sold only within some pair's window, and to no more buyers than it has open pairs.
    """
    floor = HUGE
    cap = 0
    open_pairs = 0
    for pair in pairs_of(graph, item):
        most = min(domain.cap[item], graph.item_value[pair] - domain.min_utility[graph.item_buyer[pair]])
        domain.low[pair] = max(domain.low[pair], domain.floor[item])
        domain.high[pair] = min(domain.high[pair], most) if domain.max_count[item] else 0
        if is_open(domain, pair):
            floor = min(floor, domain.low[pair])
            cap = max(cap, domain.high[pair])
            open_pairs += 1
    domain.max_count[item] = min(domain.max_count[item], open_pairs)
    if open_pairs:
        domain.floor[item] = floor
        domain.cap[item] = cap


@helper
def _narrow_items(graph: Graph, domain: Domain) -> bool:
    """Narrow the prices, windows and least utilities by envy-freeness. Return False if no solution is left.

    The rule is that utility + price >= value on each pair of an item that is sold.
    """
    for item in range(item_count(graph)):
        for pair in pairs_of(graph, item):
            unenvied = graph.item_value[pair] - domain.max_utility[graph.item_buyer[pair]]
            domain.floor[item] = max(domain.floor[item], unenvied)
        _narrow_windows(graph, domain, item)
        if domain.min_count[item] > domain.max_count[item]:
            return False
        if domain.min_count[item]:
            for pair in pairs_of(graph, item):
                buyer = graph.item_buyer[pair]
                domain.min_utility[buyer] = max(domain.min_utility[buyer], graph.item_value[pair] - domain.cap[item])
    return True


@helper
def _narrow_buyers(graph: Graph, domain: Domain) -> bool:
    """Narrow each buyer's range of utilities by his open pairs. Return False if no solution is left.

    A buyer's utility is 0, or comes from an open pair. One who must be served, and has only one, takes it.
    """
    for buyer in range(buyer_count(graph)):
        least = HUGE
        most = 0
        open_pairs = 0
        last = NONE
        for place in places_of(graph, buyer):
            pair = graph.buyer_pair[place]
            if is_open(domain, pair):
                least = min(least, graph.buyer_value[place] - domain.high[pair])
                most = max(most, graph.buyer_value[place] - domain.low[pair])
                open_pairs += 1
                last = place
        domain.max_utility[buyer] = min(domain.max_utility[buyer], most)
        if domain.served[buyer] or domain.min_utility[buyer] > 0:
            domain.served[buyer] = True
            domain.min_utility[buyer] = max(domain.min_utility[buyer], least)
            if open_pairs == 1:
                item = graph.buyer_item[last]
                domain.floor[item] = max(domain.floor[item], domain.low[graph.buyer_pair[last]])
                domain.cap[item] = min(domain.cap[item], domain.high[graph.buyer_pair[last]])
        if domain.min_utility[buyer] > domain.max_utility[buyer]:
            return False
    return True


@helper
def _narrow_counts(graph: Graph, domain: Domain, captives: Ints) -> None:
    """Raise each item's least count to the number of buyers who must be served and can take no other item."""
    for item in range(item_count(graph)):
        captives[item] = 0
    for buyer in range(buyer_count(graph)):
        open_pairs = 0
        item = NONE
        for place in places_of(graph, buyer):
            if is_open(domain, graph.buyer_pair[place]):
                open_pairs += 1
                item = graph.buyer_item[place]
        if open_pairs == 1 and domain.served[buyer]:
            captives[item] += 1
            domain.min_count[item] = max(domain.min_count[item], captives[item])


@inline
def _two_best_surpluses(graph: Graph, domain: Domain, buyer: int) -> tuple[int, int]:
    """Return the buyer's best and second-best surplus with every price at its floor. Neither is below 0."""
    best = 0
    second = 0
    for place in places_of(graph, buyer):
        item = graph.buyer_item[place]
        surplus = graph.buyer_value[place] - domain.floor[item] if domain.max_count[item] else 0
        second = max(second, min(best, surplus))
        best = max(best, surplus)
    return best, second


@helper
def _narrow_by_alternatives(graph: Graph, domain: Domain, lowest: Ints) -> None:
    """Raise the floors of the prices by what the buyers can get elsewhere.

    A price is as high as it can be, so one of the item's buyers likes another item, or none, just as well. So the price
    is at least his value less the most that he can get elsewhere.
    """
    for item in range(item_count(graph)):
        lowest[item] = HUGE
    for buyer in range(buyer_count(graph)):
        best, second = _two_best_surpluses(graph, domain, buyer)
        for place in places_of(graph, buyer):
            item = graph.buyer_item[place]
            pair = graph.buyer_pair[place]
            value = graph.buyer_value[place]
            elsewhere = second if value - domain.floor[item] == best else best
            if domain.max_count[item] == 1:  # its only buyer must be that one
                domain.low[pair] = max(domain.low[pair], value - elsewhere)
            if is_open(domain, pair):
                lowest[item] = min(lowest[item], value - elsewhere)
    for item in range(item_count(graph)):
        if lowest[item] < HUGE:
            domain.floor[item] = max(domain.floor[item], lowest[item])


@builder
def _narrow_by_equilibria(graph: Graph, domain: Domain, stop: Flags) -> None:
    """Narrow the prices and utilities to lie between the equilibria of the least and the greatest counts.

    Prices fall and utilities rise as the counts grow, so those two bracket them.
    """
    smallest = settle(graph, domain.min_count, stop)
    largest = settle(graph, domain.max_count, stop)
    if stop[0]:
        return
    for item in range(item_count(graph)):
        if domain.min_count[item]:
            domain.cap[item] = min(domain.cap[item], smallest.price[item])
        domain.floor[item] = max(domain.floor[item], largest.price[item])
    for buyer in range(buyer_count(graph)):
        domain.min_utility[buyer] = max(domain.min_utility[buyer], smallest.utility[buyer])
        domain.max_utility[buyer] = min(domain.max_utility[buyer], largest.utility[buyer])


@helper
def _narrow_by_need(graph: Graph, domain: Domain, needed: int) -> None:
    """Raise the floors of the prices, to rule out those at which the revenue cannot reach `needed`.

    Revenue is at most the buyers' top values less their utilities, so the utilities sum to at most `spare`. At the
    price p an item's k keenest bidders get v_1 + ... + v_k - k p, which gives p a floor.
    """
    spare = -needed
    for buyer in range(buyer_count(graph)):
        top = 0
        for place in places_of(graph, buyer):
            top = max(top, graph.buyer_value[place])
        spare += top
    for item in range(item_count(graph)):
        excess = -spare
        for pair in pairs_of(graph, item):
            excess += graph.item_value[pair]
            if excess > 0:
                domain.floor[item] = max(domain.floor[item], excess // (pair - graph.item_start[item] + 1))


@helper
def _narrow_by_budget(domain: Domain, units: Units, budget: int) -> bool:
    """Cap each item's count at what fits into the money that the least counts leave. Return False if they overspend."""
    for item in range(len(units.first)):
        budget -= cost_of(units, item, domain.min_count[item])
        if budget < 0:
            return False
    for item in range(len(units.first)):
        left = budget
        for nth in range(domain.min_count[item], domain.max_count[item]):
            left -= units.cost[units.first[item] + nth]
            if left < 0:
                domain.max_count[item] = nth
                break
    return True


@long_kernel(lambda graph, domain, units, limit, stop: 5 + int(domain.max_count.sum()) / 40)
def narrow(graph: Graph, domain: Domain, units: Units, limit: Limit, stop: Flags) -> bool:
    """Narrow the domain in place by every rule. Return False if no solution is left."""
    scratch = np.zeros(item_count(graph), np.int64)
    _narrow_by_need(graph, domain, limit.needed)
    if not (_narrow_by_budget(domain, units, limit.budget) and _narrow_items(graph, domain)):
        return False
    _narrow_by_equilibria(graph, domain, stop)
    for _ in range(_PASSES):
        _narrow_by_alternatives(graph, domain, scratch)
        if not (_narrow_items(graph, domain) and _narrow_buyers(graph, domain)):
            return False
        _narrow_counts(graph, domain, scratch)
    return _narrow_items(graph, domain)


@kernel
def relevant_pairs(graph: Graph, domain: Domain) -> Flags:
    """Return a flag for each pair that can be matched or tight. Deleting the rest changes no solution in the domain."""
    keep = np.zeros(len(graph.item_buyer), np.bool_)
    for item in range(item_count(graph)):
        if domain.max_count[item]:
            for pair in pairs_of(graph, item):
                keep[pair] = graph.item_value[pair] >= domain.floor[item] + domain.min_utility[graph.item_buyer[pair]]
    return keep
