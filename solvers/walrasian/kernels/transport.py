"""The transportation problem: give each undecided buyer his options, for the most value less the units' penalties.

It is solved in the duals, one for each item. Buyers hold the options with the highest value less dual. An item wants
the units whose penalty is below its dual, and is content to take those at it. While some items hold too many buyers, or
too few, those are passed along chains of ties. Where no chain helps, the duals of all the items that such chains reach
move together, just far enough to mend their total. Each such move lowers the dual objective, and ends at a new tie.

A move that passes other ties breaks them, so two sets of items can take buyers from each other by turns; for ever, if
together they cannot be content. So after many moves each goes only to the first tie, as in the Hungarian method.

Invariant: a buyer's flow lies only on options that are best at the duals. So once every item is content, it is optimal.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Floats, Ints
from solvers.runtime.jit.decorators import builder, helper, inline, long_kernel
from solvers.walrasian.kernels.crowd import Choices, Crowd, all_choices, options_of, undecided
from solvers.walrasian.kernels.graph import NONE
from solvers.walrasian.kernels.sorting import weighted_quantile

LOWEST = -(1 << 62)  # below any value less dual
_LONG_MOVES = 5  # how many long moves of the duals are allowed, for each item
_TIED, _NEXT_TIED, WORK = range(3)  # the cells of the tally; WORK counts the options scanned


class Supply(NamedTuple):
    """The units that the undecided buyers may get of each item: a least count, and then runs whose penalties rise."""

    least: Ints  # by item
    start: Ints  # by item: its first run; and one past the last
    units: Ints  # by run
    penalty: Ints  # of each of its units, in ticks


class _Chains(NamedTuple):
    """The items that chains of ties lead to, from the items that are not content."""

    reached: Flags  # by item
    mover: Ints  # by item: the buyer whose tie reached it
    near: Ints  # his option that had been reached before; NONE where a chain starts
    far: Ints  # his option of this item


class Transport(NamedTuple):
    choices: Choices
    supply: Supply
    dual: Ints  # by item; 0 for nothing
    held: Ints  # by item: the flow on it
    flow: Ints  # by option
    surplus: Ints  # by buyer: his highest value less dual
    tied: Ints  # the buyers with several such options
    chains: _Chains
    keys: Ints  # this and the next are scratch, for a selection
    weights: Floats
    tally: Ints


@builder
def new_transport(choices: Choices, runs: int) -> Transport:
    """Return an empty transportation problem for these buyers, with room for `runs` runs of supply."""
    items = len(choices.decided)
    buyers = len(choices.size)
    supply = Supply(
        least=np.zeros(items, np.int64),
        start=np.zeros(items + 1, np.int64),
        units=np.zeros(runs, np.int64),
        penalty=np.zeros(runs, np.int64),
    )
    chains = _Chains(
        reached=np.zeros(items, np.bool_),
        mover=np.zeros(items, np.int64),
        near=np.zeros(items, np.int64),
        far=np.zeros(items, np.int64),
    )
    return Transport(
        choices=choices,
        supply=supply,
        dual=np.zeros(items, np.int64),
        held=np.zeros(items, np.int64),
        flow=np.zeros(len(choices.item), np.int64),
        surplus=np.zeros(buyers, np.int64),
        tied=np.zeros(buyers, np.int64),
        chains=chains,
        keys=np.zeros(buyers + runs, np.int64),
        weights=np.zeros(buyers + runs),
        tally=np.zeros(3, np.int64),
    )


@inline
def _gain(state: Transport, option: int) -> int:
    gain: int = state.choices.value[option] - state.dual[state.choices.item[option]]
    return gain


@inline
def _imbalance(state: Transport, item: int) -> tuple[int, int]:
    """Return how many buyers the item could give away and stay content, and how many more it could take."""
    if item == len(state.dual) - 1:  # any number may go without
        return state.held[item], -LOWEST
    supply = state.supply
    wanted = supply.least[item]
    bearable = supply.least[item]
    for run in range(supply.start[item], supply.start[item + 1]):
        if supply.penalty[run] < state.dual[item]:
            wanted += supply.units[run]
        if supply.penalty[run] <= state.dual[item]:
            bearable += supply.units[run]
    return state.held[item] - wanted, bearable - state.held[item]


@inline
def _reassign(state: Transport) -> None:
    """Move all flow that is not on a best option to one that is, and list the tied buyers."""
    choices = state.choices
    tied = 0
    for index in range(undecided(choices)):
        buyer = choices.order[index]
        best = LOWEST
        choice = NONE
        for option in options_of(choices, buyer):
            if _gain(state, option) > best:
                best = _gain(state, option)
                choice = option
        state.surplus[buyer] = best
        ties = 0
        for option in options_of(choices, buyer):
            if _gain(state, option) == best:
                ties += 1
            elif state.flow[option]:
                _pass_on(state, option, choice, state.flow[option])
        state.tied[tied] = buyer
        tied += ties > 1
        state.tally[WORK] += choices.live[buyer]
    state.tally[_TIED] = tied
    state.tally[_NEXT_TIED] = 0


@inline
def _pass_on(state: Transport, source: int, target: int, amount: int) -> None:
    """Move `amount` of flow from one of a buyer's options to another."""
    state.flow[source] -= amount
    state.flow[target] += amount
    state.held[state.choices.item[source]] -= amount
    state.held[state.choices.item[target]] += amount


@inline
def _room(state: Transport, item: int, overfull: bool) -> int:
    """Return how many buyers the item can take from an overfull item, or else give to one that holds too few."""
    spare, free = _imbalance(state, item)
    return free if overfull else spare


@inline
def _links(state: Transport, buyer: int, option: int, gives: bool) -> bool:
    """Return whether the buyer can give up some of this option if `gives`, and otherwise whether he would take it."""
    links: bool = state.flow[option] > 0 if gives else _gain(state, option) == state.surplus[buyer]
    return links


@inline
def _extend_chains(state: Transport, buyer: int, overfull: bool) -> tuple[int, bool]:
    """Extend the chains to the items that this buyer's ties lead to.

    Returns an item that has room to mend the imbalance, or NONE; and whether any new item was reached.
    """
    choices = state.choices
    chains = state.chains
    near = NONE
    for option in options_of(choices, buyer):
        if chains.reached[choices.item[option]] and _links(state, buyer, option, overfull):
            near = option
    grown = False
    for option in options_of(choices, buyer):
        item = choices.item[option]
        if near == NONE or chains.reached[item] or not _links(state, buyer, option, not overfull):
            continue
        grown = True
        chains.reached[item] = True
        chains.mover[item] = buyer
        chains.near[item] = near
        chains.far[item] = option
        if _room(state, item, overfull) > 0:
            return item, True
    return NONE, grown


@inline
def _start_chains(state: Transport, overfull: bool) -> bool:
    """Start chains at all items that hold too many buyers, or at all that hold too few. Return whether there is any."""
    found = False
    for item in range(len(state.dual)):
        state.chains.reached[item] = _room(state, item, overfull) < 0
        state.chains.near[item] = NONE
        found |= state.chains.reached[item]
    return found


@inline
def _find_help(state: Transport, overfull: bool) -> int:
    """Return an item that a chain of ties leads to and that can help, or NONE.

    If there is none, all the items that the chains lead to are left marked.
    """
    count = state.tally[_TIED]
    index = state.tally[_NEXT_TIED]  # going on where the last search ended passes over the ties that are used up
    idle = 0
    while idle < count:
        state.tally[WORK] += 4
        found, grown = _extend_chains(state, state.tied[index], overfull)
        if found != NONE:
            state.tally[_NEXT_TIED] = index
            return found
        idle = 0 if grown else idle + 1
        index = index + 1 if index + 1 < count else 0
    return NONE


@inline
def _pass_along(state: Transport, last: int, overfull: bool) -> None:
    """Pass buyers along the chain to item `last`: as many as the chain carries, and as both of its ends can use."""
    chains = state.chains
    amount = _room(state, last, overfull)
    item = last
    while chains.near[item] != NONE:
        amount = min(amount, state.flow[chains.near[item] if overfull else chains.far[item]])
        item = state.choices.item[chains.near[item]]
    amount = min(amount, -_room(state, item, overfull))
    item = last
    while chains.near[item] != NONE:
        _pass_on(state, chains.near[item], chains.far[item], amount if overfull else -amount)
        item = state.choices.item[chains.near[item]]


@inline
def _list_buyer_events(state: Transport, overfull: bool) -> int:
    """List how far the reached items' duals must move for each buyer to leave or join them, and return the count."""
    choices = state.choices
    count = 0
    for index in range(undecided(choices)):
        buyer = choices.order[index]
        inside = LOWEST
        outside = LOWEST
        flow_inside = 0
        for option in options_of(choices, buyer):
            if state.chains.reached[choices.item[option]]:
                inside = max(inside, _gain(state, option))
                flow_inside += state.flow[option]
            else:
                outside = max(outside, _gain(state, option))
        if inside > LOWEST and outside > LOWEST and (flow_inside > 0) == overfull:
            state.keys[count] = abs(inside - outside)
            state.weights[count] = choices.size[buyer]
            count += 1
    return count


@inline
def _move_duals(state: Transport, overfull: bool, is_long: bool) -> bool:
    """Move the duals of the reached items, and return False if no move would make them content.

    A long move goes on until together they are content. Any other stops at the first tie.
    """
    supply = state.supply
    sign = 1 if overfull else -1
    count = _list_buyer_events(state, overfull)
    missing = 0
    for item in range(len(state.dual) - 1):
        if not state.chains.reached[item]:
            continue
        missing -= _room(state, item, overfull)
        for run in range(supply.start[item], supply.start[item + 1]):
            distance = sign * (supply.penalty[run] - state.dual[item])
            if distance > 0:
                state.keys[count] = distance
                state.weights[count] = supply.units[run]
                count += 1
    within_reach = 0.0
    for event in range(count):
        within_reach += state.weights[event]
    if within_reach < missing:
        return False
    move = sign * weighted_quantile(state.keys, state.weights, count, float(missing) if is_long else 1.0)
    for item in range(len(state.dual) - 1):
        if state.chains.reached[item]:
            state.dual[item] += move
    return True


@helper
def clear_flows(state: Transport) -> None:
    """Put each undecided buyer on his first option. That is needed whenever the options have changed."""
    choices = state.choices
    for item in range(len(state.held)):
        state.held[item] = 0
    for index in range(undecided(choices)):
        buyer = choices.order[index]
        for option in options_of(choices, buyer):
            state.flow[option] = 0
        state.flow[choices.start[buyer]] = choices.size[buyer]
        state.held[choices.item[choices.start[buyer]]] += choices.size[buyer]


@helper
def balance(state: Transport, stop: Flags) -> bool:
    """Solve the transportation problem from the present duals and flows, and return whether it has a solution.

    If `stop[0]` is raised, the result means nothing.
    """
    _reassign(state)
    overfull = True
    clean_sides = 0
    long_moves = _LONG_MOVES * len(state.dual)
    while clean_sides < 2 and not stop[0]:
        if not _start_chains(state, overfull):
            clean_sides += 1
            overfull = not overfull
            continue
        clean_sides = 0
        helpful = _find_help(state, overfull)
        if helpful != NONE:
            _pass_along(state, helpful, overfull)
        elif _move_duals(state, overfull, long_moves > 0):
            long_moves -= 1
            _reassign(state)
        else:
            return False
    return True


class Allocation(NamedTuple):
    dual: Ints  # Walrasian prices
    flow: Ints  # by option
    surplus: Ints  # by buyer


@long_kernel(lambda crowd, stock, start, stop: 3 * crowd.items)
def allocate(crowd: Crowd, stock: Ints, start: Ints, stop: Flags) -> Allocation:
    """Return the most valuable allocation of `stock` free units of each item. `start` is a guess at its prices."""
    state = new_transport(all_choices(crowd), len(stock))
    for item in range(len(stock)):
        state.supply.start[item + 1] = item + 1
        state.supply.units[item] = stock[item]
        state.dual[item] = start[item]
    clear_flows(state)
    balance(state, stop)
    return Allocation(state.dual, state.flow, state.surplus)


@long_kernel(lambda crowd, flow, caps: crowd.items)
def highest_prices(crowd: Crowd, flow: Ints, caps: Ints) -> Ints:
    """Return the highest prices, up to the caps, at which no buyer envies under this flow.

    They are shortest paths, found by Bellman and Ford's method.
    """
    price = caps.copy()
    changed = True
    while changed:
        changed = False
        for buyer in range(len(crowd.size)):
            best = LOWEST
            for option in range(crowd.start[buyer], crowd.start[buyer + 1]):
                best = max(best, crowd.value[option] - price[crowd.item[option]])
            for option in range(crowd.start[buyer], crowd.start[buyer + 1]):
                item = crowd.item[option]
                if flow[option] and item < crowd.items - 1 and crowd.value[option] - best < price[item]:
                    price[item] = crowd.value[option] - best
                    changed = True
    return price
