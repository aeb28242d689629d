"""A market as two adjacency lists.

A *pair* is an entry of the items' lists, and a *place* is the entry of the same pair in the buyers' lists.

Invariant: both lists hold the same pairs, and each item's buyers stand in falling order of value.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Ints
from solvers.runtime.jit.decorators import inline, kernel

NONE = -1


class Graph(NamedTuple):
    item_start: Ints  # by item, and one past the last
    item_buyer: Ints  # by pair
    item_value: Ints
    buyer_start: Ints  # by buyer, and one past the last
    buyer_item: Ints  # by place
    buyer_value: Ints
    buyer_pair: Ints


@inline
def item_count(graph: Graph) -> int:
    return len(graph.item_start) - 1


@inline
def buyer_count(graph: Graph) -> int:
    return len(graph.buyer_start) - 1


@inline
def pairs_of(graph: Graph, item: int) -> range:
    return range(graph.item_start[item], graph.item_start[item + 1])


@inline
def places_of(graph: Graph, buyer: int) -> range:
    return range(graph.buyer_start[buyer], graph.buyer_start[buyer + 1])


@kernel
def link(start: Ints, buyer: Ints, value: Ints, buyers: int) -> Graph:
    """Build the buyers' lists from the items' lists, and return the graph with both."""
    buyer_start = np.zeros(buyers + 1, np.int64)
    for pair in range(len(buyer)):
        buyer_start[buyer[pair] + 1] += 1
    next_place = np.zeros(buyers, np.int64)
    for index in range(buyers):
        next_place[index] = buyer_start[index]
        buyer_start[index + 1] += buyer_start[index]
    buyer_item = np.zeros(len(buyer), np.int64)
    buyer_value = np.zeros(len(buyer), np.int64)
    buyer_pair = np.zeros(len(buyer), np.int64)
    for item in range(len(start) - 1):
        for pair in range(start[item], start[item + 1]):
            place = next_place[buyer[pair]]
            next_place[buyer[pair]] += 1
            buyer_item[place] = item
            buyer_value[place] = value[pair]
            buyer_pair[place] = pair
    return Graph(start, buyer, value, buyer_start, buyer_item, buyer_value, buyer_pair)


@kernel
def subgraph(graph: Graph, items: Ints, keep: Flags, renamed: Ints) -> tuple[Graph, Ints, Ints]:
    """Return the graph of these items' kept pairs, numbered afresh, and the old numbers of its buyers and pairs.

    `renamed` is scratch space, one cell a buyer, all NONE before and after.
    """
    size = 0
    for item in items:
        for pair in pairs_of(graph, item):
            size += keep[pair]
    start = np.zeros(len(items) + 1, np.int64)
    buyer = np.zeros(size, np.int64)
    value = np.zeros(size, np.int64)
    old_buyer = np.zeros(size, np.int64)
    old_pair = np.zeros(size, np.int64)
    pairs = 0
    buyers = 0
    for index in range(len(items)):
        for pair in pairs_of(graph, items[index]):
            if not keep[pair]:
                continue
            original = graph.item_buyer[pair]
            if renamed[original] == NONE:
                renamed[original] = buyers
                old_buyer[buyers] = original
                buyers += 1
            buyer[pairs] = renamed[original]
            value[pairs] = graph.item_value[pair]
            old_pair[pairs] = pair
            pairs += 1
        start[index + 1] = pairs
    for index in range(buyers):
        renamed[old_buyer[index]] = NONE
    return link(start, buyer, value, buyers), old_buyer[:buyers], old_pair


@inline
def _root(parent: Ints, item: int) -> int:
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item


@kernel
def component_roots(graph: Graph, keep: Flags) -> Ints:
    """Return, for each item, the first item of its connected component under the kept pairs."""
    parent = np.zeros(item_count(graph), np.int64)
    seen_at = np.full(buyer_count(graph), NONE, np.int64)
    for item in range(item_count(graph)):
        parent[item] = item
        for pair in pairs_of(graph, item):
            if not keep[pair]:
                continue
            buyer = graph.item_buyer[pair]
            if seen_at[buyer] != NONE:
                one = _root(parent, item)
                other = _root(parent, seen_at[buyer])
                parent[max(one, other)] = min(one, other)
            seen_at[buyer] = item
    for item in range(item_count(graph)):
        parent[item] = _root(parent, item)
    return parent
