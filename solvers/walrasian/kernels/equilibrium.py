"""A Walrasian equilibrium that is repaired as units of the items come and go.

Invariant: the allocation has maximum weight on the units put in, utility + price >= value on each pair
of their items with equality on matched ones, and the utilities are the smallest with that property.
So the prices are the highest Walrasian ones, and the revenue is f(T).
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Ints
from solvers.runtime.jit.decorators import inline, kernel, long_kernel
from solvers.walrasian.kernels import heap
from solvers.walrasian.kernels.graph import NONE, Graph, buyer_count, item_count, pairs_of, places_of
from solvers.walrasian.kernels.heap import Heap

REVENUE, WORK, _CHANGED, _SAVED_REVENUE = range(4)  # the cells of the tally; WORK counts the pairs scanned
_BUYER, _UTILITY, _HOLDING, _PRICE, _ENTRY_SIZE = range(5)  # the cells of an entry of the journal
_PLAIN, _SETTLED, _LOOSE = range(3)  # the marks of the items
_FAR = 1 << 62


class Equilibrium(NamedTuple):
    utility: Ints  # by buyer
    holding: Ints  # each buyer's item, or NONE
    next_owner: Ints  # chains the buyers of one item
    price: Ints  # by item; 0 for an unsold one
    owner: Ints  # the first of each item's buyers, or NONE
    sold: Ints  # units, by item
    tally: Ints
    journal: Ints  # an entry for each buyer who has changed since `commit`, with how things stood for him
    journaled: Flags  # by buyer
    queue: Heap  # this and the rest serve the shortest-path passes, over items
    mover: Ints  # the buyer on the last edge of the path to an item
    source: Ints  # the item before that edge
    visited: Ints
    mark: Ints


@kernel
def new_equilibrium(graph: Graph) -> Equilibrium:
    buyers = buyer_count(graph)
    items = item_count(graph)
    either = max(buyers, items)  # `by_matching` borrows the queue and the marks for a pass over buyers
    return Equilibrium(
        utility=np.zeros(buyers, np.int64),
        holding=np.full(buyers, NONE, np.int64),
        next_owner=np.full(buyers, NONE, np.int64),
        price=np.zeros(items, np.int64),
        owner=np.full(items, NONE, np.int64),
        sold=np.zeros(items, np.int64),
        tally=np.zeros(4, np.int64),
        journal=np.zeros(_ENTRY_SIZE * buyers, np.int64),
        journaled=np.zeros(buyers, np.bool_),
        queue=heap.new_heap(either),
        mover=np.zeros(items, np.int64),
        source=np.zeros(items, np.int64),
        visited=np.zeros(either, np.int64),
        mark=np.zeros(either, np.int64),
    )


@inline
def _note(state: Equilibrium, buyer: int) -> None:
    """Record a buyer's utility, item and price in the journal before they change, unless he is in it already."""
    if state.journaled[buyer]:
        return
    state.journaled[buyer] = True
    entry = _ENTRY_SIZE * state.tally[_CHANGED]
    state.tally[_CHANGED] += 1
    item = state.holding[buyer]
    state.journal[entry + _BUYER] = buyer
    state.journal[entry + _UTILITY] = state.utility[buyer]
    state.journal[entry + _HOLDING] = item
    state.journal[entry + _PRICE] = 0 if item == NONE else state.price[item]


@inline
def _raise_price(state: Equilibrium, item: int, amount: int) -> None:
    if amount == 0:
        return
    buyer = state.owner[item]
    while buyer != NONE:
        _note(state, buyer)
        state.utility[buyer] -= amount
        buyer = state.next_owner[buyer]
    state.price[item] += amount
    state.tally[REVENUE] += amount * state.sold[item]


@inline
def _move(state: Equilibrium, buyer: int, item: int) -> None:
    """Give the buyer this item, or NONE, in place of his own. The caller keeps the journal."""
    old = state.holding[buyer]
    if old != NONE:
        if state.owner[old] == buyer:
            state.owner[old] = state.next_owner[buyer]
        else:
            before = state.owner[old]
            while state.next_owner[before] != buyer:
                before = state.next_owner[before]
            state.next_owner[before] = state.next_owner[buyer]
        state.sold[old] -= 1
        state.tally[REVENUE] -= state.price[old]
    state.holding[buyer] = item
    if item != NONE:
        state.next_owner[buyer] = state.owner[item]
        state.owner[item] = buyer
        state.sold[item] += 1
        state.tally[REVENUE] += state.price[item]


@inline
def commit(state: Equilibrium) -> None:
    """Make the present state the one that `rollback` returns to."""
    for index in range(state.tally[_CHANGED]):
        state.journaled[state.journal[_ENTRY_SIZE * index + _BUYER]] = False
    state.tally[_CHANGED] = 0
    state.tally[_SAVED_REVENUE] = state.tally[REVENUE]


@inline
def rollback(state: Equilibrium) -> None:
    for index in range(state.tally[_CHANGED]):
        entry = _ENTRY_SIZE * index
        buyer = state.journal[entry + _BUYER]
        item = state.journal[entry + _HOLDING]
        state.utility[buyer] = state.journal[entry + _UTILITY]
        held = state.holding[buyer]
        if held != item:
            _move(state, buyer, item)
            if held != NONE and state.sold[held] == 0:
                state.price[held] = 0
        if item != NONE:
            state.price[item] = state.journal[entry + _PRICE]
    state.tally[REVENUE] = state.tally[_SAVED_REVENUE]
    commit(state)


@inline
def entry_price(graph: Graph, state: Equilibrium, item: int) -> int:
    """Return the most that one more unit of the item could fetch, in ticks, or -1 if nobody would take it."""
    if state.sold[item]:
        price: int = state.price[item]
        return price
    best = -1
    for pair in pairs_of(graph, item):
        if graph.item_value[pair] <= best:  # the later values are no higher, and no utility is negative
            break
        best = max(best, graph.item_value[pair] - state.utility[graph.item_buyer[pair]])
    return best


@inline
def _find_taker(graph: Graph, state: Equilibrium, first: int) -> tuple[int, int, int, int]:
    """Find how far the price of `first` must fall until a buyer with no item buys, or some price reaches 0.

    The prices that `first` drags down fall with it. Returns that buyer or NONE, the item at which it happens, the fall
    in ticks, and how many items were visited. An item's key is how far `first` falls before that item follows.
    """
    queue = state.queue
    drop = state.price[first]
    taker = NONE
    last = first
    item = first
    queue.key[first] = 0
    visited = 0
    work = 0
    while True:
        state.mark[item] = _SETTLED
        state.visited[visited] = item
        visited += 1
        at_zero = queue.key[item] + state.price[item]
        if at_zero < drop:
            drop = at_zero
            taker = NONE
            last = item
        for pair in pairs_of(graph, item):
            reach = at_zero - graph.item_value[pair]
            if reach > drop:  # the later values are no higher
                break
            work += 1
            buyer = graph.item_buyer[pair]
            reach += state.utility[buyer]
            if reach > drop or (reach == drop and taker != NONE):
                continue
            held = state.holding[buyer]
            if held == NONE:
                drop = reach
                taker = buyer
                last = item
            elif state.mark[held] != _SETTLED and heap.would_lower(queue, held, reach):
                state.mover[held] = buyer
                state.source[held] = item
                heap.lower(queue, held, reach)
        if heap.size(queue) == 0:
            break
        item = heap.pop(queue)
        if queue.key[item] > drop or (queue.key[item] == drop and taker != NONE):
            break
    heap.clear(queue)
    state.tally[WORK] += work
    return taker, last, drop, visited


@inline
def insert(graph: Graph, state: Equilibrium, item: int) -> bool:
    """Put in a unit of the item, by one shortest-path pass. Return False if that leaves a unit unsold, at price 0.

    On a tie a sale wins, so the allocation is also the largest among those of maximum weight.
    """
    price = entry_price(graph, state, item)
    if price < 0:
        return False
    state.price[item] = price
    taker, last, drop, visited = _find_taker(graph, state, item)
    for index in range(visited):
        reached = state.visited[index]
        state.mark[reached] = _PLAIN
        _raise_price(state, reached, state.queue.key[reached] - drop)
    if taker != NONE:
        _note(state, taker)
        _move(state, taker, last)
    while last != item:
        _note(state, state.mover[last])
        _move(state, state.mover[last], state.source[last])
        last = state.source[last]
    return taker != NONE


@inline
def _find_leaver(graph: Graph, state: Equilibrium, first: int) -> tuple[int, int, int]:
    """Return who goes without when `first` loses a unit, how far its price rises, and how many items were visited."""
    queue = state.queue
    rise = _FAR
    leaver = NONE
    visited = 0
    heap.lower(queue, first, 0)
    while heap.size(queue) > 0:
        item = heap.pop(queue)
        if queue.key[item] >= rise:
            break
        state.mark[item] = _SETTLED
        state.visited[visited] = item
        visited += 1
        buyer = state.owner[item]
        while buyer != NONE:
            gives_up = queue.key[item] + state.utility[buyer]
            if gives_up < rise:
                rise = gives_up
                leaver = buyer
            state.tally[WORK] += graph.buyer_start[buyer + 1] - graph.buyer_start[buyer]
            for place in places_of(graph, buyer):
                other = graph.buyer_item[place]
                reach = gives_up + state.price[other] - graph.buyer_value[place]
                if reach >= rise or state.sold[other] == 0 or state.mark[other] == _SETTLED:
                    continue
                if heap.would_lower(queue, other, reach):
                    state.mover[other] = buyer
                    heap.lower(queue, other, reach)
            buyer = state.next_owner[buyer]
    heap.clear(queue)
    return leaver, rise, visited


@inline
def _add_dependants(graph: Graph, state: Equilibrium, visited: int) -> int:
    """Extend the visited items by all whose price rests on that of a visited item, and return their new number.

    All the visited items are marked as loose.
    """
    index = 0
    work = 0
    while index < visited:
        item = state.visited[index]
        index += 1
        state.mark[item] = _LOOSE
        price = state.price[item]
        for pair in pairs_of(graph, item):
            surplus = graph.item_value[pair] - price
            if surplus <= 0:
                break
            work += 1
            buyer = graph.item_buyer[pair]
            if surplus == state.utility[buyer] and state.mark[state.holding[buyer]] == _PLAIN:
                state.mark[state.holding[buyer]] = _LOOSE
                state.visited[visited] = state.holding[buyer]
                visited += 1
    state.tally[WORK] += work
    return visited


@inline
def _headroom(graph: Graph, state: Equilibrium, item: int) -> int:
    """Return how far an item's price can rise before one of its buyers leaves, for nothing or an item not loose."""
    room = _FAR
    buyer = state.owner[item]
    while buyer != NONE:
        elsewhere = 0
        state.tally[WORK] += graph.buyer_start[buyer + 1] - graph.buyer_start[buyer]
        for place in places_of(graph, buyer):
            other = graph.buyer_item[place]
            surplus = graph.buyer_value[place] - state.price[other]
            if surplus > elsewhere and state.sold[other] and state.mark[other] == _PLAIN:
                elsewhere = surplus
        room = min(room, state.utility[buyer] - elsewhere)
        buyer = state.next_owner[buyer]
    return room


@inline
def _raise_loose_prices(graph: Graph, state: Equilibrium, visited: int) -> None:
    """Take the prices of the visited items up to their maximum, the one with the least room first."""
    queue = state.queue
    for index in range(visited):
        room = _headroom(graph, state, state.visited[index])
        if room < _FAR:
            heap.lower(queue, state.visited[index], room)
    work = 0
    while heap.size(queue) > 0:
        item = heap.pop(queue)
        state.mark[item] = _PLAIN
        _raise_price(state, item, queue.key[item])
        price = state.price[item]
        for pair in pairs_of(graph, item):
            surplus = graph.item_value[pair] - price
            if surplus <= 0:
                break
            work += 1
            buyer = graph.item_buyer[pair]
            held = state.holding[buyer]
            if state.mark[held] == _LOOSE and state.utility[buyer] - surplus < queue.key[held]:
                heap.lower(queue, held, state.utility[buyer] - surplus)
    state.tally[WORK] += work


@inline
def remove(graph: Graph, state: Equilibrium, item: int) -> None:
    """Withhold a sold unit. Every unit that was put in must be sold."""
    buyer, rise, on_paths = _find_leaver(graph, state, item)
    loose = _add_dependants(graph, state, on_paths)
    for index in range(on_paths):
        reached = state.visited[index]
        _raise_price(state, reached, rise - state.queue.key[reached])
    freed = NONE
    while freed != item:  # back along the path, each buyer takes the unit that the one before has freed
        held = state.holding[buyer]
        _note(state, buyer)
        _move(state, buyer, freed)
        freed = held
        buyer = state.mover[held]
    if state.sold[item] == 0:
        state.price[item] = 0
        state.mark[item] = _PLAIN
    _raise_loose_prices(graph, state, loose)


def _settling_passes(graph: Graph, counts: Ints, stop: Flags) -> float:
    return 1 + int(counts.sum()) / 40


@long_kernel(_settling_passes)
def settle(graph: Graph, counts: Ints, stop: Flags) -> Equilibrium:
    """Return the equilibrium on `counts` units of each item, or on those put in so far if `stop[0]` is raised."""
    state = new_equilibrium(graph)
    for item in range(len(counts)):
        for _ in range(counts[item]):
            all_sold = insert(graph, state, item)
            if stop[0] or (not all_sold and state.price[item] == 0):  # at the price 0, more units change nothing
                break
        if counts[item] and stop[0]:
            break
    commit(state)
    return state


@long_kernel(_settling_passes)
def sell(graph: Graph, counts: Ints, stop: Flags) -> Equilibrium:
    """Return the equilibrium on `counts` units of each item, with units withheld until none is priced 0.

    Compared with `settle`, withholding them can only raise the other prices.
    """
    state = settle(graph, counts, stop)
    fewer = np.zeros(len(counts), np.int64)
    spare = False
    for item in range(len(counts)):
        fewer[item] = state.sold[item] if state.price[item] > 0 else max(0, state.sold[item] - 1)
        spare |= fewer[item] < counts[item]
    if stop[0] or not spare:
        return state
    state = settle(graph, fewer, stop)
    for item in range(len(counts)):
        while state.sold[item] and state.price[item] == 0 and not stop[0]:
            remove(graph, state, item)
    commit(state)
    return state
