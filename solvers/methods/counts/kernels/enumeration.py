"""Depth-first search over the last few undecided units of a node.

Invariant: prices only fall as units go in, so a branch earns at most its present revenue plus what
each undecided unit would fetch if it alone were added.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Ints
from solvers.methods.counts.kernels.domain import Domain
from solvers.runtime.jit.decorators import builder, inline, kernel, long_kernel
from solvers.walrasian.kernels.equilibrium import (
    REVENUE,
    Equilibrium,
    commit,
    entry_price,
    insert,
    remove,
    rollback,
    settle,
)
from solvers.walrasian.kernels.graph import NONE, Graph, buyer_count, item_count
from solvers.walrasian.kernels.units import COST_SCALE, Limit, Units, charge_of, cost_of, extra_need, penalty

MOST_TIES = 32
_TIE = 1e-9  # under a soft limit, floats cannot tell apart objectives that are closer than this share
_SPENT, _CHARGED, _DEPTH, _FOUND, _BEST = range(5)  # the cells of a search's tally


class _Search(NamedTuple):
    graph: Graph
    domain: Domain
    units: Units
    previous: Ints  # by item: the twin that must go in before it, or NONE
    state: Equilibrium  # of the units that are in
    undecided: Ints  # the items that had room at the start
    room: Ints  # by item: how many more units may go in
    path: Ints  # by depth: the item that got a unit there, or that was closed instead
    closed: Ints  # by depth: 0 for a unit, and otherwise the room that the closed item had
    rows: Ints  # the counts of the solutions found
    tally: Ints


@inline
def _above_floors(domain: Domain, state: Equilibrium) -> bool:
    inside = True
    for item in range(len(state.sold)):
        inside &= state.sold[item] == 0 or state.price[item] >= domain.floor[item]
    return inside


@inline
def _respects(graph: Graph, domain: Domain, state: Equilibrium) -> bool:
    inside = _above_floors(domain, state)
    for buyer in range(buyer_count(graph)):
        inside &= state.utility[buyer] >= domain.min_utility[buyer]
    return inside


@kernel
def respects(graph: Graph, domain: Domain, state: Equilibrium) -> bool:
    """Return whether the equilibrium keeps the floors and least utilities, and so also the pairs deleted for them."""
    return _respects(graph, domain, state)


@builder
def _new_search(graph: Graph, domain: Domain, previous: Ints, units: Units, stop: Flags) -> _Search:
    """Return a search that starts with the domain's least counts put in."""
    items = item_count(graph)
    room = np.zeros(items, np.int64)
    undecided = np.zeros(items, np.int64)
    tally = np.zeros(5, np.int64)
    with_room = 0
    deepest = 0
    for item in range(items):
        tally[_SPENT] += cost_of(units, item, domain.min_count[item])
        tally[_CHARGED] += charge_of(units, item, domain.min_count[item])
        room[item] = domain.max_count[item] - domain.min_count[item]
        if room[item]:
            undecided[with_room] = item
            with_room += 1
            deepest += room[item] + 1
    state = settle(graph, domain.min_count, stop)
    path = np.zeros(deepest, np.int64)
    closed = np.zeros(deepest, np.int64)
    rows = np.zeros((MOST_TIES, items), np.int64)
    return _Search(graph, domain, units, previous, state, undecided[:with_room], room, path, closed, rows, tally)


@inline
def _is_hopeless(search: _Search, limit: Limit) -> bool:
    """Return whether the units that are in already break the budget or the floor of an item that must be sold.

    More units cannot mend that, since they only add to the costs and only lower the prices.
    """
    hopeless: bool = search.tally[_SPENT] > limit.budget
    for item in range(item_count(search.graph)):
        hopeless |= search.domain.min_count[item] > 0 and search.state.price[item] < search.domain.floor[item]
    return hopeless


@inline
def _objective(search: _Search) -> int:
    objective: int = search.state.tally[REVENUE] - search.tally[_CHARGED]
    return objective


@inline
def _keep_if_enough(search: _Search, limit: Limit) -> Limit:
    """Record the present counts if they reach the limit's need and respect the domain.

    Returns the limit that later solutions must reach.
    """
    tally = search.tally
    objective = _objective(search)
    extra = extra_need(limit, tally[_SPENT])
    if objective - limit.needed < extra or not _respects(search.graph, search.domain, search.state):
        return limit
    if limit.growth == 0:
        tally[_BEST] = objective
        tally[_FOUND] = 0
        higher = Limit(limit.budget, objective + 1, 0.0)
    else:
        ahead = (objective - limit.needed - extra) / (limit.growth + extra)
        # The limit lags the best row by a tie and a tick. Further ahead, all earlier rows are beaten.
        if ahead > 4 * _TIE + 2 / limit.growth:
            tally[_FOUND] = 0
        rise = int(limit.growth * max(0.0, ahead - 2 * _TIE))
        higher = Limit(limit.budget, limit.needed + rise, limit.growth + rise)
    if tally[_FOUND] < MOST_TIES:
        for item in range(item_count(search.graph)):
            search.rows[tally[_FOUND], item] = search.state.sold[item]
        tally[_FOUND] += 1
    return higher


@inline
def _next_item(search: _Search, limit: Limit) -> int:
    """Return the item whose next unit gains most, or NONE if nothing below this point can reach the need.

    Under a soft limit the need is convex in the spending, so it rises at least at its present rate.
    """
    state = search.state
    extra = extra_need(limit, search.tally[_SPENT])
    rate = (limit.growth + extra) / COST_SCALE
    money = limit.budget - search.tally[_SPENT]
    lead = float(_objective(search) - limit.needed)
    best_gain = 0.0
    choice = NONE
    for index in range(len(search.undecided)):
        item = search.undecided[index]
        if search.room[item] == 0:
            continue
        price = entry_price(search.graph, state, item)
        if price < search.domain.floor[item] or search.units.cost[search.units.first[item] + state.sold[item]] > money:
            continue
        gain = price - penalty(search.units, item, state.sold[item], rate)
        for nth in range(state.sold[item], state.sold[item] + search.room[item]):  # its later units fetch no more
            lead += max(price - penalty(search.units, item, nth, rate), 0.0)
        in_turn = search.previous[item] == NONE or state.sold[search.previous[item]] > 0
        if in_turn and (choice == NONE or gain > best_gain):
            best_gain = gain
            choice = item
    return choice if lead >= extra else NONE


@inline
def _pay(search: _Search, item: int, nth: int, sign: int) -> None:
    unit = search.units.first[item] + nth
    search.tally[_SPENT] += sign * search.units.cost[unit]
    search.tally[_CHARGED] += sign * search.units.charge[unit]


@inline
def _descend(search: _Search, item: int) -> bool:
    """Put in a unit of the item, and return whether it stays in.

    If the unit breaks a floor, more would too, so the item is closed instead.
    """
    state = search.state
    depth = search.tally[_DEPTH]
    search.tally[_DEPTH] += 1
    search.path[depth] = item
    if insert(search.graph, state, item) and _above_floors(search.domain, state):
        commit(state)
        _pay(search, item, state.sold[item] - 1, 1)
        search.closed[depth] = 0
        search.room[item] -= 1
        return True
    rollback(state)
    search.closed[depth] = search.room[item]
    search.room[item] = 0
    return False


@inline
def _backtrack(search: _Search) -> bool:
    """Take out the last unit that went in, and close its item. Return False if there is no such unit."""
    depth = search.tally[_DEPTH]
    while depth > 0 and search.closed[depth - 1]:
        depth -= 1
        search.room[search.path[depth]] = search.closed[depth]
    search.tally[_DEPTH] = depth
    if depth == 0:
        return False
    item = search.path[depth - 1]
    remove(search.graph, search.state, item)
    commit(search.state)
    _pay(search, item, search.state.sold[item], -1)
    search.closed[depth - 1] = search.room[item] + 1
    search.room[item] = 0
    return True


def _enumerating_passes(graph: Graph, domain: Domain, *others: object) -> float:
    """Estimate the passes that `finish` makes. Its bound leaves about the square root of the number of choices."""
    return float(np.sqrt(1.0 + domain.max_count - domain.min_count).prod())


@long_kernel(_enumerating_passes)
def finish(graph: Graph, domain: Domain, previous: Ints, units: Units, limit: Limit, stop: Flags) -> tuple[int, Ints]:
    """Return the best objective that respects the domain and reaches the limit's need, and its counts as a row.

    There is no row if there is no such solution. Under a soft limit there is one for each solution that
    ties with the best, up to MOST_TIES. An item goes in only after its `previous` twin.
    If `stop[0]` is raised, the result means nothing.
    """
    search = _new_search(graph, domain, previous, units, stop)
    if _is_hopeless(search, limit):
        return 0, search.rows[:0]
    is_new = True  # whether the units that are in have not been looked at yet
    while True:
        if is_new:
            limit = _keep_if_enough(search, limit)
        item = _next_item(search, limit)
        if item != NONE:
            is_new = _descend(search, item)
        elif stop[0] or not _backtrack(search):
            return search.tally[_BEST], search.rows[: search.tally[_FOUND]]
        else:
            is_new = False
