"""Depth-first search over the last few undecided units of a node.

Invariant: prices only fall as units go in, so a branch earns at most its present revenue plus what
each undecided unit would fetch if it alone were added.
"""

import numpy as np

from solvers.kernels.counts.domain import Domain
from solvers.kernels.equilibrium import REVENUE, Equilibrium, commit, entry_price, insert, remove, rollback, settle
from solvers.kernels.graph import NONE, Graph, buyer_count, item_count
from solvers.kernels.jit import kernel, step
from solvers.kernels.stock import COST_SCALE, Limit, Stock, extra_need, total
from solvers.market.arrays import Flags, Ints

MOST_TIES = 32
_TIE = 1e-9  # under a soft limit, floats cannot tell apart objectives that are closer than this share


@step
def _above_floors(domain: Domain, state: Equilibrium) -> bool:
    inside = True
    for item in range(len(state.sold)):
        inside &= state.sold[item] == 0 or state.price[item] >= domain.floor[item]
    return inside


@step
def respects(graph: Graph, domain: Domain, state: Equilibrium) -> bool:
    """Whether the equilibrium keeps the floors and least utilities, and so also the pairs deleted for them."""
    inside = _above_floors(domain, state)
    for buyer in range(buyer_count(graph)):
        inside &= state.utility[buyer] >= domain.min_utility[buyer]
    return inside


@kernel
def finish(graph: Graph, domain: Domain, previous: Ints, stock: Stock, limit: Limit, stop: Flags) -> tuple[int, Ints]:
    """The best objective that respects the domain and reaches the limit's need, and its counts as a row.

    There is no row if there is no such solution. Under a soft limit there is one for each solution that
    ties with the best, up to MOST_TIES. An item goes in only after its `previous` twin.
    If `stop[0]` is raised, the result means nothing.
    """
    items = item_count(graph)
    state, rows, best, found = settle(graph, domain.min_count, stop), np.zeros((MOST_TIES, items), np.int64), 0, 0
    room, undecided, free, units, spent, charged = np.zeros(items, np.int64), np.zeros(items, np.int64), 0, 0, 0, 0
    for item in range(items):
        room[item], undecided[free] = domain.max_count[item] - domain.min_count[item], item
        free, units = free + (room[item] > 0), units + room[item]
        spent += total(stock.cost, stock.first[item], domain.min_count[item])
        charged += total(stock.charge, stock.first[item], domain.min_count[item])
        if spent > limit.budget or (domain.min_count[item] and state.price[item] < domain.floor[item]):
            return best, rows[:0]
    # At each depth, the item that got a unit; or that was closed instead, and then the room that it had.
    path, closed, depth, fresh = np.zeros(units + free, np.int64), np.zeros(units + free, np.int64), 0, True
    while True:
        value, extra = state.tally[REVENUE] - charged, extra_need(limit, spent)
        if fresh and value - limit.needed >= extra and respects(graph, domain, state):
            if limit.growth == 0:
                best, found, limit = value, 0, Limit(limit.budget, value + 1, 0.0)
            else:
                ahead = (value - limit.needed - extra) / (limit.growth + extra)
                raised = int(limit.growth * max(0.0, ahead - 2 * _TIE))
                # The limit lags the best row by a tie and a tick. Further ahead, all earlier rows are beaten.
                found = 0 if ahead > 4 * _TIE + 2 / limit.growth else found
                limit = Limit(limit.budget, limit.needed + raised, limit.growth + raised)
            for item in range(items if found < MOST_TIES else 0):
                rows[found, item] = state.sold[item]
            found, extra = min(found + 1, MOST_TIES), extra_need(limit, spent)
        bound, dearest, choice, rate = float(value - limit.needed), 0.0, NONE, (limit.growth + extra) / COST_SCALE
        for at in range(free):
            item = undecided[at]
            if room[item] == 0:
                continue
            price, unit = entry_price(graph, state, item), stock.first[item] + state.sold[item]
            gain = price - stock.charge[unit] - rate * stock.cost[unit]
            if price >= domain.floor[item] and stock.cost[unit] <= limit.budget - spent:
                bound += room[item] * max(gain, 0.0)
                if (choice == NONE or gain > dearest) and (previous[item] == NONE or state.sold[previous[item]]):
                    dearest, choice = gain, item
        if bound >= extra and choice != NONE:
            unit = stock.first[choice] + state.sold[choice]
            fresh = insert(graph, state, choice) and _above_floors(domain, state)
            path[depth], closed[depth], depth = choice, 0 if fresh else room[choice], depth + 1
            if fresh:
                commit(state)
                room[choice], spent, charged = room[choice] - 1, spent + stock.cost[unit], charged + stock.charge[unit]
            else:
                rollback(state)
                room[choice] = 0
            continue
        while depth > 0 and closed[depth - 1]:
            depth -= 1
            room[path[depth]] = closed[depth]
        if depth == 0 or stop[0]:
            return best, rows[:found]
        item, fresh = path[depth - 1], False
        remove(graph, state, item)
        commit(state)
        unit = stock.first[item] + state.sold[item]
        spent, charged = spent - stock.cost[unit], charged - stock.charge[unit]
        closed[depth - 1], room[item] = room[item] + 1, 0
