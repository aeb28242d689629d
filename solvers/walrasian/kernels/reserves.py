"""MaxWEQ_r for every uniform reserve, in one descending sweep.

Items with unsold units are priced at the reserve. Each is the root of a tree of tight pairs whose prices
fall with it, and a tree that reaches a buyer with no item makes a sale and stops falling.

Invariant: at each reserve the prices are the highest Walrasian ones, and as many units as possible
are sold. A buyer's key is minus the reserve at which he next turns tight, or less if it is stale.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Ints
from solvers.runtime.jit.decorators import builder, inline, long_kernel
from solvers.walrasian.kernels import heap
from solvers.walrasian.kernels.graph import NONE, Graph, buyer_count, item_count, pairs_of, places_of
from solvers.walrasian.kernels.heap import Heap

_STILL = 1 << 60  # the markup of an item that is in no tree


class _Forest(NamedTuple):
    sold: Ints  # by item
    price: Ints  # of the items in no tree
    markup: Ints  # price less reserve, of the items in a tree
    root: Ints
    sibling: Ints  # chains the items of a tree
    mover: Ints  # the buyer who brought the item into its tree
    holding: Ints  # by buyer
    held_value: Ints
    utility: Ints  # of the buyers whose item is in no tree
    wanted: Ints  # the item that a buyer turns tight to
    wanted_value: Ints
    queue: Heap


@inline
def _falls(forest: _Forest, buyer: int) -> bool:
    """Return whether the price of the buyer's item falls with the reserve."""
    falls: bool = forest.holding[buyer] != NONE and forest.markup[forest.holding[buyer]] != _STILL
    return falls


@inline
def _key(forest: _Forest, buyer: int, item: int, value: int) -> int:
    key: int = forest.utility[buyer] + forest.markup[item] - value
    return key


@inline
def _tempt(forest: _Forest, buyer: int, item: int, value: int) -> None:
    """Queue the buyer for this item, if his pair with it becomes tight before any other as the reserve falls."""
    key = _key(forest, buyer, item, value)
    if heap.would_lower(forest.queue, buyer, key) and key <= 0 and not _falls(forest, buyer):
        forest.wanted[buyer] = item
        forest.wanted_value[buyer] = value
        heap.lower(forest.queue, buyer, key)


@inline
def _refresh(graph: Graph, forest: _Forest, buyer: int) -> None:
    """Queue a buyer for the item in a tree that he will want first."""
    best = -1
    choice = NONE
    for place in places_of(graph, buyer):
        surplus = graph.buyer_value[place] - forest.markup[graph.buyer_item[place]]
        if surplus > best:
            best = surplus
            choice = place
    if choice != NONE:
        _tempt(forest, buyer, graph.buyer_item[choice], graph.buyer_value[choice])


@inline
def _grow(graph: Graph, forest: _Forest, buyer: int, reserve: int) -> None:
    """Add a buyer's item to the tree of the item with which his pair has just become tight."""
    item = forest.holding[buyer]
    root = forest.root[forest.wanted[buyer]]
    markup = forest.price[item] - reserve
    forest.markup[item] = markup
    forest.root[item] = root
    forest.mover[item] = buyer
    forest.sibling[item] = forest.sibling[root]
    forest.sibling[root] = item
    for pair in pairs_of(graph, item):
        if graph.item_value[pair] < markup:
            break
        _tempt(forest, graph.item_buyer[pair], item, graph.item_value[pair])


@inline
def _shift_buyers(forest: _Forest, taker: int) -> int:
    """Give the taker the item that he wants, and so on up the tree. Returns the root, which sells one more unit."""
    root: int = forest.root[forest.wanted[taker]]
    buyer = taker
    while True:
        item = forest.wanted[buyer]
        forest.holding[buyer] = item
        forest.held_value[buyer] = forest.wanted_value[buyer]
        if item == root:
            break
        buyer = forest.mover[item]
    forest.sold[root] += 1
    return root


@inline
def _refresh_owners(graph: Graph, forest: _Forest, item: int) -> None:
    """Update the utilities of an item's buyers and queue them again, once its price has stopped falling."""
    missing = forest.sold[item]
    pair = graph.item_start[item]
    while missing:
        buyer = graph.item_buyer[pair]
        pair += 1
        if forest.holding[buyer] == item:
            missing -= 1
            forest.utility[buyer] = forest.held_value[buyer] - forest.price[item]
            _refresh(graph, forest, buyer)


@inline
def _sell(graph: Graph, forest: _Forest, stock: Ints, taker: int, reserve: int) -> int:
    """Sell a unit of the root of the tree that reached the taker, and return how many units stop falling."""
    root = _shift_buyers(forest, taker)
    first = root if forest.sold[root] == stock[root] else forest.sibling[root]  # a root with units left falls on
    stilled = 0
    item = first
    while item != NONE:
        forest.price[item] = forest.markup[item] + reserve
        forest.markup[item] = _STILL
        stilled += forest.sold[item]
        item = forest.sibling[item]
    item = first
    while item != NONE:
        _refresh_owners(graph, forest, item)
        item = forest.sibling[item]
    forest.sibling[root] = NONE
    return stilled


@builder
def _new_forest(graph: Graph, stock: Ints) -> _Forest:
    """Return the forest at a reserve above all values, where each item in stock is a tree of its own."""
    buyers = buyer_count(graph)
    items = item_count(graph)
    forest = _Forest(
        sold=np.zeros(items, np.int64),
        price=np.zeros(items, np.int64),
        markup=np.zeros(items, np.int64),
        root=np.zeros(items, np.int64),
        sibling=np.full(items, NONE, np.int64),
        mover=np.zeros(items, np.int64),
        holding=np.full(buyers, NONE, np.int64),
        held_value=np.zeros(buyers, np.int64),
        utility=np.zeros(buyers, np.int64),
        wanted=np.zeros(buyers, np.int64),
        wanted_value=np.zeros(buyers, np.int64),
        queue=heap.new_heap(buyers),
    )
    for item in range(items):
        forest.root[item] = item
        forest.markup[item] = 0 if stock[item] else _STILL
    for buyer in range(buyers):
        _refresh(graph, forest, buyer)
    return forest


def _sweeping_passes(graph: Graph, stock: Ints, reserves: Ints, stop: Flags) -> float:
    return 1 + len(reserves) / 20


@long_kernel(_sweeping_passes)
def sweep(graph: Graph, stock: Ints, reserves: Ints, stop: Flags) -> tuple[Ints, Ints, Ints]:
    """Return the revenue in ticks at each of the falling reserves, and at the last each buyer's item and the prices.

    If `stop[0]` is raised, the reserves not reached earn 0.
    """
    forest = _new_forest(graph, stock)
    queue = forest.queue
    revenues = np.zeros(len(reserves), np.int64)
    steady = 0  # the revenue is steady + falling * reserve
    falling = 0
    reserve = 0
    for index in range(len(reserves)):
        reserve = reserves[index]
        while heap.size(queue) > 0 and -heap.least_key(queue) >= reserve:
            buyer = heap.pop(queue)
            tight_at = -queue.key[buyer]
            if _falls(forest, buyer):
                continue
            if _key(forest, buyer, forest.wanted[buyer], forest.wanted_value[buyer]) != -tight_at:
                _refresh(graph, forest, buyer)  # the tree that he wanted has stopped since
            elif forest.holding[buyer] != NONE:
                _grow(graph, forest, buyer, tight_at)
                joined = forest.sold[forest.holding[buyer]]
                steady -= joined * tight_at
                falling += joined
            else:
                stilled = _sell(graph, forest, stock, buyer, tight_at)
                steady += stilled * tight_at
                falling += 1 - stilled
        revenues[index] = steady + falling * reserve
        if stop[0]:
            break
    for item in range(item_count(graph)):
        if forest.markup[item] != _STILL:
            forest.price[item] = forest.markup[item] + reserve
    return revenues, forest.holding, forest.price
