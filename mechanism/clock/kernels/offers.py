"""The computations that clock auctions repeat after every answer.

Invariant: `best_offer` holds, for each amount of money left, the best expected worth of the quotes
later in the queue together with those whose offers are final.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Floats, Ints
from solvers.runtime.jit.decorators import inline, kernel, long_kernel
from solvers.walrasian.kernels.equilibrium import REVENUE, Equilibrium, commit, insert, remove, rollback, sell
from solvers.walrasian.kernels.graph import Graph


class Deals(NamedTuple):
    """The quotes whose offers are final."""

    payment: Ints
    worth: Floats


class Prospects(NamedTuple):
    """The offers that may yet be made: a row for each quote still to get its last one, and a column for each offer."""

    payment: Ints
    worth: Floats  # if the offer is taken
    chance: Floats  # the probability that the offer is taken


@long_kernel(lambda graph, counts, stop: 1 + len(counts) / 10)
def contributions(graph: Graph, counts: Ints, stop: Flags) -> tuple[Ints, Ints]:
    """Return each item's price, and what its last unit adds to the revenue of these counts, both in ticks.

    For an item that is not sold, they are the price and the gain of a first unit.
    """
    state = sell(graph, counts, stop)
    revenue = state.tally[REVENUE]
    price = np.zeros(len(counts), np.int64)
    gain = np.zeros(len(counts), np.int64)
    for item in range(len(counts)):
        if state.sold[item]:
            price[item] = state.price[item]
            remove(graph, state, item)
            gain[item] = revenue - state.tally[REVENUE]
        elif insert(graph, state, item):
            price[item] = state.price[item]
            gain[item] = state.tally[REVENUE] - revenue
        rollback(state)
    return price, gain


@kernel
def add_lot(graph: Graph, state: Equilibrium, item: int, units: int) -> int:
    """Put in units of the item, and return the welfare that they add: each one's highest price as it goes in."""
    gain = 0
    for _ in range(units):
        insert(graph, state, item)
        gain += state.price[item]
    return gain


@kernel
def close_lot(state: Equilibrium, keep: bool) -> None:
    """Keep the units of the last `add_lot`, or take them out again."""
    if keep:
        commit(state)
    else:
        rollback(state)


@inline
def _best_option(prospects: Prospects, quote: int, left: int, expected: Floats) -> tuple[int, float]:
    """Return the quote's offer that adds most to the expected worth with the money `left`, and what it adds."""
    best = 0.0
    choice = 0
    for option in range(prospects.payment.shape[1]):
        payment = prospects.payment[quote, option]
        if payment <= left:
            gain = prospects.worth[quote, option] + expected[left - payment] - expected[left]
            if prospects.chance[quote, option] * gain > best:
                best = prospects.chance[quote, option] * gain
                choice = option
    return choice, best


@long_kernel(lambda money, deals, prospects: money / 10)
def best_offer(money: int, deals: Deals, prospects: Prospects) -> int:
    """Return the column of the best offer for the first of the prospects, if each gets one offer in turn.

    Worths are taken to add up.
    """
    expected = np.zeros(money + 1)
    for deal in range(len(deals.payment)):
        payment = deals.payment[deal]
        for left in range(money, payment - 1, -1):
            expected[left] = max(expected[left], expected[left - payment] + deals.worth[deal])
    for quote in range(len(prospects.worth) - 1, 0, -1):
        for left in range(money, -1, -1):  # downwards, so that what is read is still about the later quotes
            _, gain = _best_option(prospects, quote, left, expected)
            expected[left] += gain
    choice, _ = _best_option(prospects, 0, money, expected)
    return choice
