"""The multiple-choice knapsack: take one entry of each menu, for the most gain within a limit on the cost.

At a price of money, the *rate*, each menu has a best entry, and any other entry *loses* something against it. No choice
gains more than the best entries do, plus the rate times the money that they leave, less its own entries' losses.
A dynamic program opens the menus in order of their least loss, until that is too much for any better choice.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Floats, Ints
from solvers.runtime.watch import Watch

_MARGIN = 1e-12  # of the amounts in a bound: far above what doubles lose
_HALVINGS = 26  # of the logarithm of the rate


class Knapsack(NamedTuple):
    """The menus of a knapsack, side by side.

    Each starts with an entry that costs nothing, and its costs and gains rise.
    """

    start: Ints  # by menu, and one past the last
    cost: Ints  # by entry
    gain: Ints


class _Relaxation(NamedTuple):
    rate: float
    best: Ints  # by menu: its cheapest entry that loses nothing
    loss: Floats  # by entry


class _States(NamedTuple):
    """The states of the dynamic program: choices in the menus opened so far, as changes from their best entries.

    Once the dominated states are removed, both `spent` and `gained` rise.
    """

    spent: Ints
    gained: Ints
    entry: Ints  # that each takes in the last menu opened
    parent: Ints  # the state that it extends

    def among(self, kept: Ints | Flags) -> "_States":
        return _States(self.spent[kept], self.gained[kept], self.entry[kept], self.parent[kept])

    def best_within(self, money: int) -> int:
        return int(np.searchsorted(self.spent, money, side="right")) - 1


def _relax(knapsack: Knapsack, rate: float) -> _Relaxation:
    first = knapsack.start[:-1]
    net = knapsack.gain - rate * knapsack.cost
    loss = np.repeat(np.maximum.reduceat(net, first), np.diff(knapsack.start)) - net
    lossless = np.flatnonzero(loss == 0)
    return _Relaxation(rate, lossless[np.searchsorted(lossless, first)], loss)


def _fitting_relaxation(knapsack: Knapsack, limit: int) -> _Relaxation:
    """Return the relaxation at about the least rate at which the best entries fit the limit."""
    too_low = 0.5 / (limit + 1)
    enough = 2.0 * int(knapsack.gain.max())
    for _ in range(_HALVINGS):
        rate = float(np.sqrt(too_low * enough))
        if knapsack.cost[_relax(knapsack, rate).best].sum() > limit:
            too_low = rate
        else:
            enough = rate
    return _relax(knapsack, enough)


def _extended(states: _States, knapsack: Knapsack, menu: int, best: int) -> _States:
    """Return every state extended by every entry of the menu, in no order."""
    entries = np.arange(knapsack.start[menu], knapsack.start[menu + 1])
    entry = np.repeat(entries, len(states.spent))
    parent = np.tile(np.arange(len(states.spent)), len(entries))
    spent = states.spent[parent] + knapsack.cost[entry] - knapsack.cost[best]
    gained = states.gained[parent] + knapsack.gain[entry] - knapsack.gain[best]
    return _States(spent, gained, entry, parent)


def _undominated(states: _States) -> _States:
    """Return the states by rising cost, without those that spend no less than another and gain no more."""
    order = np.lexsort((-states.gained, states.spent))
    record = np.maximum.accumulate(states.gained[order])
    return states.among(order[np.diff(record, prepend=record[0] - 1) > 0])


def best_entries(knapsack: Knapsack, limit: int, most_states: int, watch: Watch) -> Ints | None:
    """Return the entry of each menu in an optimal choice.

    Return None if the watch stops first, or if more than `most_states` states would have to be kept.
    """
    rate, chosen, loss = _fitting_relaxation(knapsack, limit)  # `chosen` starts as the best entries
    money = limit - int(knapsack.cost[chosen].sum())
    loss[chosen] = np.inf
    least_loss = np.minimum.reduceat(loss, knapsack.start[:-1])  # by menu: of any other entry than its best
    margin = _MARGIN * (knapsack.gain.sum(dtype=float) + rate * knapsack.cost.sum(dtype=float))
    granularity = np.gcd.reduce(knapsack.gain)

    zero = np.zeros(1, np.int64)
    states = _States(zero, zero, zero, zero)
    history: list[tuple[int, Ints, Ints]] = []  # each menu that was opened, with its states' entries and parents
    stored = 0
    for menu in np.argsort(least_loss, kind="stable").tolist():
        record = states.gained[states.best_within(money)]
        allowance = rate * money + margin - record - granularity  # the most that a better choice can lose
        if least_loss[menu] > allowance:
            break
        states = _extended(states, knapsack, menu, chosen[menu])
        # A state matters if it is a best choice as it stands, or if it can afford one more change.
        is_best = (states.gained >= record) & (states.spent <= money)
        can_go_on = rate * states.spent - states.gained + least_loss[menu] <= allowance
        states = _undominated(states.among(is_best | can_go_on))
        history.append((menu, states.entry, states.parent))
        stored += len(states.entry)
        if stored > most_states or watch.stopped:
            return None

    state = states.best_within(money)
    for menu, entry, parent in reversed(history):
        chosen[menu] = entry[state]
        state = parent[state]
    return chosen
