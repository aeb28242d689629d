"""Iterated local search over which items are on the shelf: take one off, and put back the best at its best price.

With the rest of the shelf fixed, a buyer takes a new item up to some price, so that item's best price is one sort. As
in `walk`, an item counts up to its stock, and a sale over the budget is scaled down to it.

Invariant: each buyer holds what he likes best on the shelf, with ties going the dealer's way; the required items are
on it; and it keeps the limit on items and the set-up costs. The result depends on the arguments alone, unless
`stop[0]` is raised.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Floats, Ints
from solvers.methods.prices.kernels.cost_curves import mean_outlay, outlay, stock_of
from solvers.methods.prices.kernels.walk import WalkArrays
from solvers.runtime.jit.decorators import builder, helper, inline, long_kernel
from solvers.runtime.jit.randomness import Dice, draw, new_dice
from solvers.walrasian.kernels.graph import NONE, buyer_count, item_count, pairs_of, places_of
from solvers.walrasian.kernels.sorting import INDEX_BITS, INDEX_MASK, STACK_SIZE, sort_distinct

_EARNED, _SPENT, _SET_UP = range(3)  # the cells of the totals
_FREE_PLACES, _WORK = range(2)  # and of the tally
_WORK_OF_A_BIDDER = 12  # who is sorted and moved, in pairs scanned
_LEAST_GAIN = 1e-12  # of the score: a smaller gain may be only the rounding of floats
_MOST_SHAKE = 150  # thousandths of a price


class Room(NamedTuple):
    """The limits on the shelf: the items that it must have, its places for others, and the set-up costs."""

    required: Flags  # by item
    places: int  # for the other items
    set_up: Floats  # by item: what it takes from the budget to sell any at all


class _Search(NamedTuple):
    shelf: WalkArrays
    room: Room
    price: Ints  # by item; NONE for one that is not on the shelf
    demand: Ints
    charge: Ints  # of a typical unit, which settles ties
    holding: Ints  # by buyer: an item, or NONE
    utility: Ints
    keys: Ints  # for each buyer whom an item may win: the highest price at which it does, and his number
    stack: Ints
    totals: Floats
    tally: Ints
    dice: Dice


@inline
def _account(search: _Search, item: int, sign: int) -> None:
    """Add the item's sales to the totals, or with the sign -1 take them off."""
    curves = search.shelf.curves
    sold = min(search.demand[item], stock_of(curves, item))
    if sold:
        charge, cost = outlay(curves, item, sold)
        search.totals[_EARNED] += sign * (float(search.price[item]) * sold - charge)
        search.totals[_SPENT] += sign * (cost - search.room.set_up[item])


@inline
def _add_demand(search: _Search, item: int, amount: int) -> None:
    if item != NONE:
        _account(search, item, -1)
        search.demand[item] += amount
        _account(search, item, 1)


@inline
def _score(search: _Search) -> float:
    earned: float = search.totals[_EARNED]
    left = search.shelf.curves.budget - search.totals[_SET_UP]
    if earned > 0 and search.totals[_SPENT] > left + 0.5:  # costs are whole numbers, or huge
        earned *= left / search.totals[_SPENT]
    return earned


@inline
def _margin(search: _Search, item: int) -> int:
    margin: int = 0 if item == NONE else search.price[item] - search.charge[item]
    return margin


@inline
def _hand(search: _Search, buyer: int, item: int, utility: int) -> None:
    _add_demand(search, search.holding[buyer], -search.shelf.size[buyer])
    _add_demand(search, item, search.shelf.size[buyer])
    search.holding[buyer] = item
    search.utility[buyer] = utility


@helper
def _take_off(search: _Search, item: int) -> None:
    """Take an item off the shelf, and hand each of its buyers what he likes next best."""
    graph = search.shelf.graph
    for pair in pairs_of(graph, item):
        buyer = graph.item_buyer[pair]
        if search.holding[buyer] != item:
            continue
        choice = NONE
        best = 0
        for place in places_of(graph, buyer):
            other = graph.buyer_item[place]
            surplus = graph.buyer_value[place] - search.price[other]
            if other == item or search.price[other] == NONE or surplus < best:
                continue
            if surplus > best or _margin(search, other) > _margin(search, choice):
                choice = other
                best = surplus
        search.tally[_WORK] += graph.buyer_start[buyer + 1] - graph.buyer_start[buyer]
        _hand(search, buyer, choice, best)
    search.price[item] = NONE
    search.totals[_SET_UP] -= search.room.set_up[item]
    search.tally[_FREE_PLACES] += not search.room.required[item]


@inline
def _last_price(search: _Search, item: int, pair: int) -> int:
    """Return the highest price, allowed or not, at which the pair's buyer would take the item."""
    graph = search.shelf.graph
    buyer = graph.item_buyer[pair]
    tie: int = graph.item_value[pair] - search.utility[buyer]
    return tie if tie - search.charge[item] > _margin(search, search.holding[buyer]) else tie - 1


@helper
def _put_on(search: _Search, item: int, price: int) -> None:
    graph = search.shelf.graph
    search.price[item] = price
    search.totals[_SET_UP] += search.room.set_up[item]
    search.tally[_FREE_PLACES] -= not search.room.required[item]
    for pair in pairs_of(graph, item):
        if _last_price(search, item, pair) >= price:
            _hand(search, graph.item_buyer[pair], item, graph.item_value[pair] - price)
    search.tally[_WORK] += graph.item_start[item + 1] - graph.item_start[item]


@inline
def _allowed(shelf: WalkArrays, item: int, price: int) -> int:
    """Round a price down to one that is allowed for the item. The price must be at least the item's floor."""
    capped: int = min(price, shelf.cap[item])
    excess: int = (capped - shelf.floor[item]) % shelf.grain
    return capped - excess


@inline
def _list_bidders(search: _Search, item: int) -> int:
    """Sort the buyers whom the item could win by the highest allowed price at which it does, and count them."""
    shelf = search.shelf
    count = 0
    for pair in pairs_of(shelf.graph, item):
        last = _last_price(search, item, pair)
        if last >= shelf.floor[item]:
            search.keys[count] = _allowed(shelf, item, last) * (1 << INDEX_BITS) + shelf.graph.item_buyer[pair]
            count += 1
    sort_distinct(search.keys, 0, count, search.stack)
    search.tally[_WORK] += shelf.graph.item_start[item + 1] - shelf.graph.item_start[item] + _WORK_OF_A_BIDDER * count
    return count


@helper
def _best_price(search: _Search, item: int) -> tuple[int, float]:
    """Return the best price for an item that is not on the shelf, and the score with it. Nothing is changed."""
    size = search.shelf.size
    keys = search.keys
    count = _list_bidders(search, item)
    earned = search.totals[_EARNED]
    spent = search.totals[_SPENT]
    search.totals[_SET_UP] += search.room.set_up[item]
    best_price = search.shelf.cap[item]
    best = _score(search) if count == 0 or keys[count - 1] >> INDEX_BITS < best_price else -np.inf
    for index in range(count - 1, -1, -1):
        buyer = keys[index] & INDEX_MASK
        _add_demand(search, search.holding[buyer], -size[buyer])
        search.demand[item] += size[buyer]
        search.price[item] = keys[index] >> INDEX_BITS
        if index == 0 or keys[index - 1] >> INDEX_BITS < search.price[item]:
            _account(search, item, 1)
            if _score(search) > best:
                best = _score(search)
                best_price = search.price[item]
            _account(search, item, -1)
    for index in range(count):
        buyer = keys[index] & INDEX_MASK
        if search.holding[buyer] != NONE:
            search.demand[search.holding[buyer]] += size[buyer]
    search.demand[item] = 0
    search.price[item] = NONE
    search.totals[_EARNED] = earned
    search.totals[_SPENT] = spent
    search.totals[_SET_UP] -= search.room.set_up[item]
    return best_price, best


@helper
def _add_best(search: _Search, first: int, end: int, stop: Flags) -> bool:
    """Put on the shelf the best of the items from `first` up to `end` that fit, and return whether one was put on.

    An item goes on only if that gains, or if it is required.
    """
    room = search.room
    chosen = NONE
    chosen_price = NONE
    record = _score(search) + _LEAST_GAIN * abs(_score(search))
    for item in range(first, end):
        fits = (
            search.tally[_FREE_PLACES] > 0 and search.totals[_SET_UP] + room.set_up[item] <= search.shelf.curves.budget
        )
        if search.price[item] != NONE or not (room.required[item] or (fits and not stop[0])):
            continue
        price, score = _best_price(search, item)
        if score > record or room.required[item]:
            record = score
            chosen = item
            chosen_price = price
    if chosen != NONE:
        _put_on(search, chosen, chosen_price)
    return chosen != NONE


@helper
def _descend(search: _Search, work: int, stop: Flags) -> None:
    """Go round the shelf until nothing improves. Rounds that only change prices are cheap, and so come first."""
    items = len(search.price)
    with_swaps = False
    while not stop[0]:
        before = _score(search)
        while _add_best(search, 0, items, stop):
            pass
        for item in range(items):
            if search.price[item] == NONE or search.tally[_WORK] >= work or stop[0]:
                continue
            _take_off(search, item)
            is_open = with_swaps and not search.room.required[item]
            _add_best(search, 0 if is_open else item, items if is_open else item + 1, stop)
        has_gained = _score(search) > before + 1e3 * _LEAST_GAIN * abs(before)
        if search.tally[_WORK] >= work or (with_swaps and not has_gained):
            return
        with_swaps = not has_gained


@helper
def _restart(search: _Search, prices: Ints) -> None:
    """Reset the search to the shelf with these prices, perturbed at random.

    All prices are scaled by one factor, by up to 15% either way, and about a quarter of the items that are not required
    are dropped.
    """
    shelf = search.shelf
    for buyer in range(len(search.holding)):
        search.holding[buyer] = NONE
        search.utility[buyer] = 0
    for cell in range(len(search.totals)):
        search.totals[cell] = 0.0
    search.tally[_FREE_PLACES] = search.room.places
    search.tally[_WORK] += len(search.holding) + len(prices)
    for item in range(len(prices)):
        search.price[item] = NONE
        search.demand[item] = 0
    shake = 1000 - _MOST_SHAKE + draw(search.dice, 2 * _MOST_SHAKE + 1)
    for item in range(len(prices)):
        if prices[item] != NONE and (search.room.required[item] or draw(search.dice, 4)):
            _put_on(search, item, _allowed(shelf, item, max(prices[item] * shake // 1000, shelf.floor[item])))


@builder
def _new_search(shelf: WalkArrays, room: Room, seed: int) -> _Search:
    items = item_count(shelf.graph)
    buyers = buyer_count(shelf.graph)
    charge = np.zeros(items, np.int64)
    for item in range(items):
        charge[item] = int(mean_outlay(shelf.curves, item)[0])
    return _Search(
        shelf=shelf,
        room=room,
        price=np.zeros(items, np.int64),
        demand=np.zeros(items, np.int64),
        charge=charge,
        holding=np.zeros(buyers, np.int64),
        utility=np.zeros(buyers, np.int64),
        keys=np.zeros(buyers, np.int64),
        stack=np.zeros(STACK_SIZE, np.int64),
        totals=np.zeros(3),
        tally=np.zeros(2, np.int64),
        dice=new_dice(seed),
    )


@long_kernel(lambda shelf, room, best, work, seed, stop: 1 + work / 10 / len(shelf.graph.item_buyer))
def swap_items(shelf: WalkArrays, room: Room, best: Ints, work: int, seed: int, stop: Flags) -> float:
    """Improve the prices `best` in place, and return their score in ticks. The price NONE withholds an item.

    The given prices must offer the required items, and keep the limits. `work` is counted in pairs scanned.
    """
    search = _new_search(shelf, room, seed)
    record = -np.inf
    while record == -np.inf or (search.tally[_WORK] < work and not stop[0]):
        _restart(search, best)
        _descend(search, work, stop)
        if _score(search) > record:
            record = _score(search)
            for item in range(len(best)):
                best[item] = search.price[item]
    return record
