"""The buyers with their options, which shrink as a search goes down and grow back as it returns.

Buying nothing is an item too: the last one, whose value and price are 0.

Invariant: a buyer's live options stand first in his list, and the undecided buyers first in `order`.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Ints
from solvers.runtime.jit.decorators import builder, inline

_UNDECIDED, _TRAIL = range(2)  # the cells of the tally


class Crowd(NamedTuple):
    start: Ints  # by buyer, and one past the last
    item: Ints  # by option
    value: Ints
    size: Ints  # by buyer: how many he stands for
    items: int  # with the one for nothing


class Choices(NamedTuple):
    start: Ints
    item: Ints
    value: Ints
    size: Ints
    live: Ints  # by buyer: how many options he has left
    order: Ints
    decided: Ints  # by item: the total size of the buyers who have no other option
    trail: Ints  # the buyer of each option that was dropped
    tally: Ints


@builder
def all_choices(crowd: Crowd) -> Choices:
    buyers = len(crowd.size)
    live = np.zeros(buyers, np.int64)
    order = np.zeros(buyers, np.int64)
    for buyer in range(buyers):
        live[buyer] = crowd.start[buyer + 1] - crowd.start[buyer]
        order[buyer] = buyer
    tally = np.zeros(2, np.int64)
    tally[_UNDECIDED] = buyers
    decided = np.zeros(crowd.items, np.int64)
    trail = np.empty(len(crowd.item), np.int64)
    return Choices(crowd.start, crowd.item.copy(), crowd.value.copy(), crowd.size, live, order, decided, trail, tally)


@inline
def options_of(choices: Choices, buyer: int) -> range:
    return range(choices.start[buyer], choices.start[buyer] + choices.live[buyer])


@inline
def listed(choices: Choices, buyer: int) -> tuple[Ints, Ints]:
    """Return the items and values of the buyer's live options.

    Counting these from 0 spares numba a test for negative indices.
    """
    first = choices.start[buyer]
    end = first + choices.live[buyer]
    return choices.item[first:end], choices.value[first:end]


@inline
def undecided(choices: Choices) -> int:
    count: int = choices.tally[_UNDECIDED]
    return count


@inline
def drop_option(choices: Choices, buyer: int, option: int) -> None:
    """Drop one of the buyer's live options, and move his last live option into its place."""
    choices.live[buyer] -= 1
    last = choices.start[buyer] + choices.live[buyer]
    choices.item[option], choices.item[last] = choices.item[last], choices.item[option]
    choices.value[option], choices.value[last] = choices.value[last], choices.value[option]
    choices.trail[choices.tally[_TRAIL]] = buyer
    choices.tally[_TRAIL] += 1


@inline
def decide(choices: Choices, index: int) -> None:
    """Assign the buyer at this place in the order to his one option. The last undecided buyer takes his place."""
    buyer = choices.order[index]
    choices.decided[choices.item[choices.start[buyer]]] += choices.size[buyer]
    choices.tally[_UNDECIDED] -= 1
    choices.order[index] = choices.order[choices.tally[_UNDECIDED]]
    choices.order[choices.tally[_UNDECIDED]] = buyer


@inline
def mark(choices: Choices) -> tuple[int, int]:
    """Return a mark of the present state, which `go_back` can restore."""
    return choices.tally[_UNDECIDED], choices.tally[_TRAIL]


@inline
def go_back(choices: Choices, buyers: int, trail: int) -> None:
    """Restore the state that `mark` returned: undo the decisions made since, and then restore the dropped options."""
    for index in range(choices.tally[_UNDECIDED], buyers):
        buyer = choices.order[index]
        choices.decided[choices.item[choices.start[buyer]]] -= choices.size[buyer]
    for entry in range(trail, choices.tally[_TRAIL]):
        choices.live[choices.trail[entry]] += 1
    choices.tally[_UNDECIDED] = buyers
    choices.tally[_TRAIL] = trail
