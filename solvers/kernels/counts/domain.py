"""What is still possible at a node of the branch and bound, and the rules that narrow it.

A solution is a count for each item whose highest Walrasian prices are all positive, with those prices
and an allocation. Some optimum is a solution. Invariant: no rule here excludes a solution that lay inside.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.equilibrium import settle
from solvers.kernels.graph import NONE, Graph, buyer_count, item_count
from solvers.kernels.jit import kernel, step
from solvers.kernels.stock import Stock, total
from solvers.market.arrays import Flags, Ints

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


@step
def _narrow_items(graph: Graph, domain: Domain) -> bool:
    for item in range(item_count(graph)):
        first, end = graph.item_start[item], graph.item_start[item + 1]
        for pair in range(first, end):
            needed = graph.item_value[pair] - domain.max_utility[graph.item_buyer[pair]]
            domain.floor[item] = max(domain.floor[item], needed)
        floor, cap, open_pairs = HUGE, 0, 0
        for pair in range(first, end):
            most = min(domain.cap[item], graph.item_value[pair] - domain.min_utility[graph.item_buyer[pair]])
            domain.low[pair] = max(domain.low[pair], domain.floor[item])
            domain.high[pair] = min(domain.high[pair], most) if domain.max_count[item] else 0
            if domain.low[pair] <= domain.high[pair]:
                floor, cap, open_pairs = min(floor, domain.low[pair]), max(cap, domain.high[pair]), open_pairs + 1
        domain.max_count[item] = min(domain.max_count[item], open_pairs)
        if domain.min_count[item] > domain.max_count[item]:
            return False
        if open_pairs:
            domain.floor[item], domain.cap[item] = floor, cap
        for pair in range(first, end if domain.min_count[item] else first):
            buyer = graph.item_buyer[pair]
            domain.min_utility[buyer] = max(domain.min_utility[buyer], graph.item_value[pair] - cap)
    return True


@step
def _narrow_buyers(graph: Graph, domain: Domain) -> bool:
    """By his open pairs. A buyer who must be served, and has only one, takes it."""
    for buyer in range(buyer_count(graph)):
        least, most, open_pairs, last = HUGE, 0, 0, NONE
        for place in range(graph.buyer_start[buyer], graph.buyer_start[buyer + 1]):
            pair = graph.buyer_pair[place]
            if domain.low[pair] <= domain.high[pair]:
                least = min(least, graph.buyer_value[place] - domain.high[pair])
                most = max(most, graph.buyer_value[place] - domain.low[pair])
                open_pairs, last = open_pairs + 1, place
        domain.max_utility[buyer] = min(domain.max_utility[buyer], most)
        if domain.served[buyer] or domain.min_utility[buyer] > 0:
            domain.served[buyer] = True
            domain.min_utility[buyer] = max(domain.min_utility[buyer], least)
            if open_pairs == 1:
                item, pair = graph.buyer_item[last], graph.buyer_pair[last]
                domain.floor[item] = max(domain.floor[item], domain.low[pair])
                domain.cap[item] = min(domain.cap[item], domain.high[pair])
        if domain.min_utility[buyer] > domain.max_utility[buyer]:
            return False
    return True


@step
def _narrow_counts(graph: Graph, domain: Domain, bound_to: Ints) -> None:
    """An item sells at least to the buyers who must be served and can take no other."""
    for item in range(item_count(graph)):
        bound_to[item] = 0
    for buyer in range(buyer_count(graph)):
        open_pairs, item = 0, NONE
        for place in range(graph.buyer_start[buyer], graph.buyer_start[buyer + 1]):
            if domain.low[graph.buyer_pair[place]] <= domain.high[graph.buyer_pair[place]]:
                open_pairs, item = open_pairs + 1, graph.buyer_item[place]
        if open_pairs == 1 and domain.served[buyer]:
            bound_to[item] += 1
            domain.min_count[item] = max(domain.min_count[item], bound_to[item])


@step
def _narrow_by_alternatives(graph: Graph, domain: Domain, lowest: Ints) -> None:
    """A price is as high as it can be, so one of the item's buyers likes another item, or none, just as well."""
    for item in range(item_count(graph)):
        lowest[item] = HUGE
    for buyer in range(buyer_count(graph)):
        best = second = 0
        for place in range(graph.buyer_start[buyer], graph.buyer_start[buyer + 1]):
            item = graph.buyer_item[place]
            surplus = graph.buyer_value[place] - domain.floor[item] if domain.max_count[item] else 0
            best, second = max(best, surplus), max(second, min(best, surplus))
        for place in range(graph.buyer_start[buyer], graph.buyer_start[buyer + 1]):
            item, pair, value = graph.buyer_item[place], graph.buyer_pair[place], graph.buyer_value[place]
            price = value - (second if value - domain.floor[item] == best else best)
            if domain.max_count[item] == 1:
                domain.low[pair] = max(domain.low[pair], price)
            if domain.low[pair] <= domain.high[pair]:
                lowest[item] = min(lowest[item], price)
    for item in range(item_count(graph)):
        if lowest[item] < HUGE:
            domain.floor[item] = max(domain.floor[item], lowest[item])


@kernel
def _narrow_by_equilibria(graph: Graph, domain: Domain, stop: Flags) -> None:
    """Prices fall and utilities rise as the counts grow, so the least and the greatest counts bracket them."""
    smallest, largest = settle(graph, domain.min_count, stop), settle(graph, domain.max_count, stop)
    if stop[0]:
        return
    for item in range(item_count(graph)):
        if domain.min_count[item]:
            domain.cap[item] = min(domain.cap[item], smallest.price[item])
        domain.floor[item] = max(domain.floor[item], largest.price[item])
    for buyer in range(buyer_count(graph)):
        domain.min_utility[buyer] = max(domain.min_utility[buyer], smallest.utility[buyer])
        domain.max_utility[buyer] = min(domain.max_utility[buyer], largest.utility[buyer])


@step
def _narrow_by_budget(domain: Domain, stock: Stock, budget: int) -> bool:
    for item in range(len(stock.first)):
        budget -= total(stock.cost, stock.first[item], domain.min_count[item])
        if budget < 0:
            return False
    for item in range(len(stock.first)):
        left = budget
        for unit in range(domain.min_count[item], domain.max_count[item]):
            left -= stock.cost[stock.first[item] + unit]
            if left < 0:
                domain.max_count[item] = unit
                break
    return True


@kernel
def narrow(graph: Graph, domain: Domain, stock: Stock, budget: int, stop: Flags) -> bool:
    """Apply every rule. False if no solution is left."""
    scratch = np.zeros(item_count(graph), np.int64)
    if not (_narrow_by_budget(domain, stock, budget) and _narrow_items(graph, domain)):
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
    """The pairs that can be matched or tight. Deleting the others changes no solution in the domain."""
    keep = np.zeros(len(graph.item_buyer), np.bool_)
    for item in range(item_count(graph)):
        if domain.max_count[item]:
            for pair in range(graph.item_start[item], graph.item_start[item + 1]):
                keep[pair] = graph.item_value[pair] >= domain.floor[item] + domain.min_utility[graph.item_buyer[pair]]
    return keep
