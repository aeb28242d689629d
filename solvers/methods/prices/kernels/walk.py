"""Annealing over the prices. Each move shifts a few prices together, to any point at which a buyer comes or goes.

Any prices can be scored, even where demand exceeds the stock or the budget: selling fewer units only raises the highest
envy-free prices. So an item counts up to its stock, and a sale over the budget is scaled down to it.

Invariant: each buyer holds what he likes best at the present prices, with ties going the dealer's way. The result
depends on the arguments alone, unless `stop[0]` is raised.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Floats, Ints
from solvers.methods.prices.kernels.cost_curves import CostCurves, mean_outlay, outlay, stock_of
from solvers.methods.prices.kernels.zones import loses_tie
from solvers.runtime.jit.decorators import builder, helper, inline, long_kernel
from solvers.runtime.jit.randomness import Dice, draw, new_dice
from solvers.walrasian.kernels.graph import NONE, Graph, buyer_count, item_count, pairs_of, places_of
from solvers.walrasian.kernels.sorting import INDEX_BITS, INDEX_MASK, STACK_SIZE, sort_distinct

_EARNED, _SPENT, _MOVING_SOLD = range(3)  # the cells of the totals
_MOVE, _WORK = range(2)  # and of the tally
_UNLIKELY = 10  # temperatures below the best point of a move, from which a point is not even diced for
_SHORTEST = 0.01  # the least reach of a move, as a share of the price
_WORK_OF_A_MOVE, _WORK_OF_A_POINT = 60, 25  # in pairs scanned


class WalkArrays(NamedTuple):
    """The items to price, with their buyers, costs and price ranges.

    The item after the last is "nothing", at the price 0.
    """

    graph: Graph
    size: Ints  # by buyer
    curves: CostCurves
    floor: Ints  # by item: the range of its price
    cap: Ints
    grain: int  # prices move by multiples of this


class Schedule(NamedTuple):
    work: int  # pairs that may be scanned
    seed: int
    hot: float  # temperatures, in ticks
    cold: float


class Point(NamedTuple):
    prices: Ints
    demand: Ints  # by item


class _Walk(NamedTuple):
    shelf: WalkArrays
    price: Ints  # by item
    demand: Ints
    charge: Ints  # of a typical unit, which settles ties
    moving: Flags
    members: Ints  # the moving items
    holding: Ints  # by buyer
    seen: Ints  # the last move that looked at him
    inside: Ints  # his best moving item
    outside: Ints  # and his best other one
    keys: Ints  # for each buyer whom the move may turn: the largest shift at which he takes `inside`, and his number
    stack: Ints
    totals: Floats  # at the prices before the move
    tally: Ints
    dice: Dice


@inline
def _account(walk: _Walk, item: int, sign: int) -> None:
    """Add the item's sales to the totals, or with the sign -1 take them off."""
    curves = walk.shelf.curves
    if item == len(walk.price) - 1:
        return
    sold = min(walk.demand[item], stock_of(curves, item))
    charge, cost = outlay(curves, item, sold)
    walk.totals[_EARNED] += sign * (float(walk.price[item]) * sold - charge)
    walk.totals[_SPENT] += sign * cost
    if walk.moving[item]:
        walk.totals[_MOVING_SOLD] += sign * sold


@inline
def _add_demand(walk: _Walk, item: int, amount: int) -> None:
    _account(walk, item, -1)
    walk.demand[item] += amount
    _account(walk, item, 1)


@inline
def _hand(walk: _Walk, buyer: int, item: int) -> None:
    if walk.holding[buyer] != item:
        _add_demand(walk, walk.holding[buyer], -walk.shelf.size[buyer])
        _add_demand(walk, item, walk.shelf.size[buyer])
        walk.holding[buyer] = item


@inline
def _score(walk: _Walk, shift: int) -> float:
    """Return the walk's score, in ticks, if the moving prices are shifted by `shift`."""
    earned: float = walk.totals[_EARNED] + shift * walk.totals[_MOVING_SOLD]
    budget = walk.shelf.curves.budget
    if budget > 0 and walk.totals[_SPENT] > budget:
        earned *= budget / walk.totals[_SPENT]
    return earned


@inline
def _favourite(walk: _Walk, buyer: int, moving: bool) -> tuple[int, int]:
    """Return the buyer's best item among the moving ones, or among the others and nothing; and his surplus there."""
    graph = walk.shelf.graph
    choice = NONE if moving else len(walk.price) - 1
    best = -(1 << 62) if moving else 0
    for place in places_of(graph, buyer):
        item = graph.buyer_item[place]
        surplus = graph.buyer_value[place] - walk.price[item]
        if surplus < best or walk.moving[item] != moving:
            continue
        if surplus > best or _margin(walk, item) > _margin(walk, choice):
            best = surplus
            choice = item
    return choice, best


@inline
def _margin(walk: _Walk, item: int) -> int:
    margin: int = walk.price[item] - walk.charge[item]
    return margin


@inline
def _last_shift(walk: _Walk, buyer: int) -> int:
    """Note the buyer's best items in and out of the move, and return the largest shift at which he takes the first."""
    inside, inner_surplus = _favourite(walk, buyer, True)
    outside, outer_surplus = _favourite(walk, buyer, False)
    walk.inside[buyer] = inside
    walk.outside[buyer] = outside
    tie = inner_surplus - outer_surplus
    if loses_tie(inside, _margin(walk, inside) + tie, outside, _margin(walk, outside)):
        tie -= 1
    return tie - tie % walk.shelf.grain


@inline
def _list_turns(walk: _Walk, members: int, lowest: int, highest: int) -> int:
    """List the buyers who leave the moving items between the lowest and the highest shift, and return their number.

    They are left in `walk.keys`, in rising order of shift. Each bidder who takes a moving item at the lowest shift is
    handed that item.
    """
    graph = walk.shelf.graph
    count = 0
    for member in range(members):
        for pair in pairs_of(graph, walk.members[member]):
            buyer = graph.item_buyer[pair]
            if graph.item_value[pair] < walk.price[walk.members[member]] + lowest:  # he and all after him stay away
                break
            if walk.seen[buyer] == walk.tally[_MOVE]:
                continue
            walk.seen[buyer] = walk.tally[_MOVE]
            walk.tally[_WORK] += 2 * (graph.buyer_start[buyer + 1] - graph.buyer_start[buyer])
            last = _last_shift(walk, buyer)
            if last >= lowest:
                _hand(walk, buyer, walk.inside[buyer])
            if lowest <= last < highest:
                walk.keys[count] = last * (1 << INDEX_BITS) + buyer
                count += 1
    sort_distinct(walk.keys, 0, count, walk.stack)
    walk.tally[_WORK] += _WORK_OF_A_MOVE + _WORK_OF_A_POINT * count
    return count


@inline
def _with_luck(walk: _Walk, score: float, temperature: float) -> float:
    """Return the score plus Gumbel noise, under which the largest of several scores is a draw from Boltzmann's law."""
    uniform = (draw(walk.dice, 1 << 30) + 0.5) / (1 << 30)
    return score - temperature * math.log(-math.log(uniform))


@inline
def _choose_shift(walk: _Walk, turns: int, highest: int, temperature: float) -> int:
    """Go up through the buyers' turns, and return a shift drawn from those just before a turn and the highest."""
    best = -np.inf
    chosen = highest
    for index in range(turns + 1):
        shift = walk.keys[index] >> INDEX_BITS if index < turns else highest
        if index == 0 or shift > walk.keys[index - 1] >> INDEX_BITS:
            score = _score(walk, shift)
            if score + _UNLIKELY * temperature > best:
                lucky = _with_luck(walk, score, temperature)
                if lucky > best:
                    best = lucky
                    chosen = shift
        if index < turns:
            buyer = walk.keys[index] & INDEX_MASK
            _hand(walk, buyer, walk.outside[buyer])
    return chosen


@inline
def _set_moving(walk: _Walk, item: int, moving: bool, shift: int) -> None:
    _account(walk, item, -1)
    walk.moving[item] = moving
    walk.price[item] += shift
    _account(walk, item, 1)


@inline
def _pick_members(walk: _Walk) -> int:
    """Draw the items whose prices move together, and return how many they are.

    Half the time that is one item. Otherwise it is a chain of items that share buyers, the longer the rarer.
    """
    graph = walk.shelf.graph
    item = draw(walk.dice, item_count(graph))
    links = 0
    while links < 4 * item_count(graph) and draw(walk.dice, 2) == 0:
        links += 1 + links
    members = 0
    for _ in range(links + 1):
        if not walk.moving[item]:
            _set_moving(walk, item, True, 0)
            walk.members[members] = item
            members += 1
        bidders = graph.item_start[item + 1] - graph.item_start[item]
        buyer = graph.item_buyer[graph.item_start[item] + draw(walk.dice, bidders)]
        wishes = graph.buyer_start[buyer + 1] - graph.buyer_start[buyer]
        item = graph.buyer_item[graph.buyer_start[buyer] + draw(walk.dice, wishes)]
    return members


@helper
def _move(walk: _Walk, temperature: float) -> None:
    shelf = walk.shelf
    walk.tally[_MOVE] += 1
    members = _pick_members(walk)
    share = _SHORTEST ** (draw(walk.dice, 1000) / 1000)
    highest = (1 + int(share * walk.price[walk.members[0]]) // shelf.grain) * shelf.grain
    lowest = -highest
    for member in range(members):
        item = walk.members[member]
        lowest = max(lowest, shelf.floor[item] - walk.price[item])
        highest = min(highest, shelf.cap[item] - walk.price[item])
    turns = _list_turns(walk, members, lowest, highest)
    shift = _choose_shift(walk, turns, highest, temperature)
    for index in range(turns):
        if walk.keys[index] >> INDEX_BITS >= shift:
            buyer = walk.keys[index] & INDEX_MASK
            _hand(walk, buyer, walk.inside[buyer])
    for member in range(members):
        _set_moving(walk, walk.members[member], False, shift)


@builder
def _start_walk(shelf: WalkArrays, prices: Ints, seed: int) -> _Walk:
    items = len(prices)
    buyers = buyer_count(shelf.graph)
    walk = _Walk(
        shelf=shelf,
        price=prices.copy(),
        demand=np.zeros(items, np.int64),
        charge=np.zeros(items, np.int64),
        moving=np.zeros(items, np.bool_),
        members=np.zeros(items, np.int64),
        holding=np.full(buyers, items - 1, np.int64),
        seen=np.zeros(buyers, np.int64),
        inside=np.zeros(buyers, np.int64),
        outside=np.zeros(buyers, np.int64),
        keys=np.zeros(buyers, np.int64),
        stack=np.zeros(STACK_SIZE, np.int64),
        totals=np.zeros(3),
        tally=np.zeros(2, np.int64),
        dice=new_dice(seed),
    )
    for item in range(items - 1):
        walk.charge[item] = int(mean_outlay(shelf.curves, item)[0])
    for buyer in range(buyers):
        _hand(walk, buyer, _favourite(walk, buyer, False)[0])
    return walk


@long_kernel(lambda shelf, prices, schedule, stop: 1 + schedule.work / 10 / len(shelf.graph.item_buyer))
def walk_prices(shelf: WalkArrays, prices: Ints, schedule: Schedule, stop: Flags) -> Point:
    """Anneal from these prices, and return the best prices that the walk met, with the demand at them."""
    walk = _start_walk(shelf, prices, schedule.seed)
    best = Point(walk.price.copy(), walk.demand.copy())
    record = _score(walk, 0)
    while walk.tally[_WORK] < schedule.work and not stop[0]:
        done = walk.tally[_WORK] / schedule.work
        _move(walk, schedule.hot * (schedule.cold / schedule.hot) ** done)
        if _score(walk, 0) > record:
            record = _score(walk, 0)
            for item in range(len(prices)):
                best.prices[item] = walk.price[item]
                best.demand[item] = walk.demand[item]
    return best
