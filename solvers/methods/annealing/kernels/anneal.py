"""Simulated annealing over the units to sell: add, drop and swap moves, and with stock moves on prices.

Invariant: every unit of the current choice is sold, and `best` is within the budget. The result
depends on the arguments alone, unless `stop[0]` is raised.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Ints
from solvers.runtime.jit.decorators import builder, helper, inline, long_kernel
from solvers.runtime.jit.randomness import Dice, draw, new_dice
from solvers.walrasian.kernels.equilibrium import REVENUE, WORK, Equilibrium, commit, insert, remove, rollback, sell
from solvers.walrasian.kernels.graph import NONE, Graph, item_count, pairs_of, places_of
from solvers.walrasian.kernels.units import Units, charge_of, cost_of

_BLOCK = 16  # moves at one temperature
_WORK_OF_A_MOVE = 40  # in pairs scanned
_PENALTY_FACTOR = 1.03  # by which the penalty for overspending is steered
_LEAST_PENALTY = 1e-3  # for spending a second budget, as a share of the mean price
_PARTNER_TRIES = 4

# The kinds of move are drawn evenly. Those below _NEAR_SWAP add or drop one unit, and those from _PRICE_MOVE on
# need an item with several units.
_NEAR_SWAP, _FAR_SWAP, _PRICE_MOVE, _ALL_KINDS = 2, 3, 4, 10
_SPENT, _CHARGED, _RECORD, _TOUCHED = range(4)  # the cells of a walk's tally


class Schedule(NamedTuple):
    moves: int
    work: int  # pairs that may be scanned
    seed: int
    hot: float = 0.15  # temperatures, as shares of the mean price; twice that under a budget
    cold: float = 0.002


class Shop(NamedTuple):
    """The units that the annealing may choose from, and the budget for them."""

    stock: Ints  # by item
    units: Units
    budget: int  # 0 where nothing costs anything


class _Walk(NamedTuple):
    graph: Graph
    shop: Shop
    state: Equilibrium  # of the current choice
    best: Ints  # the counts behind the record
    tally: Ints
    touched: Ints  # the items whose count may differ from the best
    is_touched: Flags
    dice: Dice
    kinds: int  # how many kinds of move are drawn


@inline
def _objective(walk: _Walk) -> int:
    objective: int = walk.state.tally[REVENUE] - walk.tally[_CHARGED]
    return objective


@inline
def _account(walk: _Walk, item: int, sign: int) -> None:
    """Pay for the item's first unsold unit, or with the sign -1 get its money back."""
    units = walk.shop.units
    unit = units.first[item] + walk.state.sold[item]
    walk.tally[_SPENT] += sign * units.cost[unit]
    walk.tally[_CHARGED] += sign * units.charge[unit]
    if not walk.is_touched[item]:
        walk.is_touched[item] = True
        walk.touched[walk.tally[_TOUCHED]] = item
        walk.tally[_TOUCHED] += 1


@inline
def _has_room(walk: _Walk, item: int) -> bool:
    room: bool = walk.state.sold[item] < walk.shop.stock[item]
    return room


@inline
def _swap(walk: _Walk, dropped: int, added: int) -> bool:
    """Withhold a unit of one item and sell a unit of another, and return whether that was possible.

    Either item may be NONE.
    """
    if dropped != NONE:
        if walk.state.sold[dropped] == 0:
            return False
        remove(walk.graph, walk.state, dropped)
        _account(walk, dropped, -1)
    if added == NONE:
        return True
    if not _has_room(walk, added):
        return False
    _account(walk, added, 1)
    return insert(walk.graph, walk.state, added)


@inline
def _neighbour(walk: _Walk, item: int) -> int:
    """Draw an item that one of this item's buyers values too. The keener buyers are asked more often."""
    graph = walk.graph
    bidders = graph.item_start[item + 1] - graph.item_start[item]
    if bidders == 0:
        return draw(walk.dice, item_count(graph))
    rank = draw(walk.dice, 1 + draw(walk.dice, bidders))
    buyer = graph.item_buyer[graph.item_start[item] + rank]
    first = graph.buyer_start[buyer]
    other: int = graph.buyer_item[first + draw(walk.dice, graph.buyer_start[buyer + 1] - first)]
    return other


@inline
def _partner(walk: _Walk, item: int, to_drop: bool, anywhere: bool) -> int:
    """Draw an item to drop or to add in a swap with `item`. Return NONE if a few draws find none."""
    for _ in range(_PARTNER_TRIES):
        other = draw(walk.dice, item_count(walk.graph)) if anywhere else _neighbour(walk, item)
        able = walk.state.sold[other] > 0 if to_drop else _has_room(walk, other)
        if able and other != item:
            return other
    return NONE


@inline
def _next_comer(walk: _Walk, item: int) -> int:
    """Return the buyer who comes to the item first as its price falls, or NONE."""
    graph = walk.graph
    highest = 0
    comer = NONE
    for pair in pairs_of(graph, item):
        if graph.item_value[pair] <= highest:
            break
        buyer = graph.item_buyer[pair]
        comes_at = graph.item_value[pair] - walk.state.utility[buyer]
        if walk.state.holding[buyer] != item and comes_at > highest:
            highest = comes_at
            comer = buyer
    return comer


@inline
def _second_choice(walk: _Walk, buyer: int) -> tuple[int, int]:
    """Return the item on sale that the buyer likes best after his own, or NONE; and his surplus there."""
    graph = walk.graph
    state = walk.state
    best = -1
    choice = NONE
    for place in places_of(graph, buyer):
        item = graph.buyer_item[place]
        surplus = graph.buyer_value[place] - state.price[item]
        if item != state.holding[buyer] and state.sold[item] and surplus > best:
            best = surplus
            choice = item
    return choice, max(best, 0)


@inline
def _refuge(walk: _Walk, item: int) -> int:
    """Return the second choice of the buyer who leaves this item first as its price rises.

    Returns NONE if he would buy nothing, or if that choice is sold out.
    """
    least_lead = -1
    refuge = NONE
    buyer = walk.state.owner[item]
    while buyer != NONE:
        choice, surplus = _second_choice(walk, buyer)
        lead = walk.state.utility[buyer] - surplus
        if least_lead < 0 or lead < least_lead:
            least_lead = lead
            refuge = choice
        buyer = walk.state.next_owner[buyer]
    return refuge if refuge != NONE and _has_room(walk, refuge) else NONE


@helper
def _move_price(walk: _Walk, item: int, down: bool) -> bool:
    """Move the item's price past one or more points at which a buyer comes or goes, and return whether that worked.

    The more points, the rarer the move.
    """
    sold = walk.state.sold[item]
    room = walk.shop.stock[item] - sold if down else sold
    if room == 0:
        return False
    points = 1
    while points < room and draw(walk.dice, 5) < 2:
        points += 1 + draw(walk.dice, points)
    for _ in range(min(points, room)):
        if down:
            comer = _next_comer(walk, item)
            if comer == NONE:
                return False
            dropped = walk.state.holding[comer]
            added = item
        else:
            dropped = item
            added = _refuge(walk, item)
        if not _swap(walk, dropped, added):
            return False
    return True


@inline
def _make_move(walk: _Walk) -> bool:
    """Change the choice at random. Return False if the move proves impossible, perhaps when it is half made."""
    item = draw(walk.dice, item_count(walk.graph))
    kind = draw(walk.dice, walk.kinds)
    more = walk.state.sold[item] == 0 or (_has_room(walk, item) and draw(walk.dice, 2) == 0)
    if kind >= _PRICE_MOVE:
        return _move_price(walk, item, more)
    other = NONE
    if kind >= _NEAR_SWAP:  # only a budget ties together items that share no buyer
        other = _partner(walk, item, more, kind == _FAR_SWAP and walk.shop.budget > 0)
    dropped = other if more else item
    added = item if more else other
    return _swap(walk, dropped, added)


@inline
def _accepts(walk: _Walk, loss: float, temperature: float) -> bool:
    """Return whether to accept a move, by Metropolis' rule: a loss has the probability exp(-loss / temperature)."""
    if loss <= 0:
        return True
    luck = (draw(walk.dice, 1 << 30) + 1) / (1 << 30)
    return -loss >= temperature * math.log(luck)


@inline
def _keep_if_best(walk: _Walk) -> None:
    if _objective(walk) <= walk.tally[_RECORD] or walk.tally[_SPENT] > walk.shop.budget:
        return
    walk.tally[_RECORD] = _objective(walk)
    for index in range(walk.tally[_TOUCHED]):
        item = walk.touched[index]
        walk.best[item] = walk.state.sold[item]
        walk.is_touched[item] = False
    walk.tally[_TOUCHED] = 0


@helper
def _wander(walk: _Walk, moves: int, temperature: float, penalty: float) -> None:
    """Try `moves` random moves at one temperature, and keep or undo each."""
    budget = walk.shop.budget
    for _ in range(moves):
        spent = walk.tally[_SPENT]
        charged = walk.tally[_CHARGED]
        before = _objective(walk)
        possible = _make_move(walk)
        overspent = max(walk.tally[_SPENT], budget) - max(spent, budget)
        loss = penalty * overspent - (_objective(walk) - before)
        if possible and _accepts(walk, loss, temperature):
            commit(walk.state)
            _keep_if_best(walk)
        else:
            rollback(walk.state)
            walk.tally[_SPENT] = spent
            walk.tally[_CHARGED] = charged


@builder
def _start_walk(graph: Graph, shop: Shop, best: Ints, seed: int, stop: Flags) -> _Walk:
    """Return a walk that starts at the counts `best`, from which it removes the units that would go for nothing."""
    items = item_count(graph)
    state = sell(graph, best, stop)
    state.tally[WORK] = 0
    tally = np.zeros(4, np.int64)
    kinds = _PRICE_MOVE
    for item in range(items):
        best[item] = state.sold[item]
        tally[_SPENT] += cost_of(shop.units, item, best[item])
        tally[_CHARGED] += charge_of(shop.units, item, best[item])
        if shop.stock[item] > 1:
            kinds = _ALL_KINDS
    tally[_RECORD] = state.tally[REVENUE] - tally[_CHARGED]
    touched = np.zeros(items, np.int64)
    return _Walk(graph, shop, state, best, tally, touched, np.zeros(items, np.bool_), new_dice(seed), kinds)


@inline
def _steered(walk: _Walk, penalty: float, scale: float) -> float:
    """Return the penalty for overspending, raised or lowered so as to keep the walk near the budget."""
    if walk.tally[_SPENT] > walk.shop.budget:
        return penalty * _PENALTY_FACTOR
    return max(penalty / _PENALTY_FACTOR, _LEAST_PENALTY * scale / walk.shop.budget)


def _annealing_passes(graph: Graph, shop: Shop, best: Ints, schedule: Schedule, stop: Flags) -> float:
    return 1 + schedule.moves / 20


@long_kernel(_annealing_passes)
def anneal(graph: Graph, shop: Shop, best: Ints, schedule: Schedule, stop: Flags) -> int:
    """Improve the counts `best` in place, and return their revenue less charges, in ticks.

    Overspending is allowed on the way, at a penalty.
    """
    items = item_count(graph)
    if items == 0:
        return 0
    walk = _start_walk(graph, shop, best, schedule.seed, stop)
    revenue = walk.state.tally[REVENUE]
    sold = 0
    for item in range(items):
        sold += best[item]
    scale = (2 if shop.budget else 1) * revenue / max(sold, 1)
    penalty = revenue / max(shop.budget, 1)
    steering_period = _BLOCK * (1 + items // 64)  # a large market needs more moves to answer a new penalty
    for move in range(0, schedule.moves, _BLOCK):
        work = walk.state.tally[WORK] + move * _WORK_OF_A_MOVE
        done = max(move / schedule.moves, work / schedule.work)
        if done >= 1 or stop[0]:
            break
        temperature = scale * schedule.hot * (schedule.cold / schedule.hot) ** done
        if shop.budget > 0 and move % steering_period == 0:
            penalty = _steered(walk, penalty, scale)
        _wander(walk, min(_BLOCK, schedule.moves - move), temperature, penalty)
    record: int = walk.tally[_RECORD]
    return record
