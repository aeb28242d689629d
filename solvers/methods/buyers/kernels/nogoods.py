"""The nogoods of the tree on buyers: proven limits on how much the later buyers can pay.

Buyers stand in a queue. A *floor* is a least utility of a later buyer: he may not envy an earlier one. A nogood of
buyer i and item j has a ceiling c and floors r, with r_i = 0, and says:

    if each buyer k from i on has a utility of at least t + r_k, then those after i pay at most c - t * their total size

It is proven for t = 0. It holds for every t, since more utility for all is just so much off every price.

Invariant: each list of nogoods stands in rising order of ceiling, and a nogood's floors include the envy of its own
item.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Ints
from solvers.runtime.jit.decorators import helper, inline
from solvers.walrasian.kernels.graph import NONE

# The cells of the tally: the first free nogood, the first never used, and floors scanned.
_FREE, _FRESH, WORK = range(3)

_WORK_OF_A_NOGOOD = 8  # in floors scanned, about
# The first item, of the value 0. It raises no floor, so trying it first leaves nogoods that refute most other items.
NOTHING = 0


class Queue(NamedTuple):
    value: Ints  # buyers x items
    size: Ints  # by buyer
    later: Ints  # the total size of the buyers after him


class Nogoods(NamedTuple):
    first: Ints  # buyers x items: the head of a list, or NONE
    following: Ints  # by nogood: the next in its list
    ceiling: Ints
    floors: Ints  # nogoods x buyers
    tally: Ints


def new_nogoods(queue: Queue, capacity: int) -> Nogoods:
    """Return a store with room for `capacity` nogoods, beside the one that says that nobody follows the last buyer."""
    first = np.full(queue.value.shape, NONE)
    first[-1] = 0
    return Nogoods(
        first=first,
        following=np.full(1 + capacity, NONE),
        ceiling=np.zeros(1 + capacity, np.int64),
        floors=np.zeros((1 + capacity, len(queue.size)), np.int64),
        tally=np.array([NONE, 1, 0]),
    )


@inline
def is_full(nogoods: Nogoods) -> bool:
    full: bool = nogoods.tally[_FREE] == NONE and nogoods.tally[_FRESH] == len(nogoods.ceiling)
    return full


@inline
def _bound_by(queue: Queue, nogoods: Nogoods, nogood: int, buyer: int, floors: Ints, enough: int) -> int:
    """Return the nogood's bound on what the later buyers pay above these floors, or `enough` if it is no lower."""
    level = floors[buyer]  # the largest t that the floors allow
    bound: int = nogoods.ceiling[nogood] - level * queue.later[buyer]
    for other in range(buyer + 1, len(floors)):
        if floors[other] - nogoods.floors[nogood, other] < level:
            level = floors[other] - nogoods.floors[nogood, other]
            bound = nogoods.ceiling[nogood] - level * queue.later[buyer]
            if bound >= enough:
                break
    return min(bound, enough)


@helper
def best_nogood(queue: Queue, nogoods: Nogoods, buyer: int, item: int, floors: Ints, needed: int) -> tuple[int, int]:
    """Return the nogood of this buyer and item that gives the lowest bound below `needed`, or NONE; and that bound."""
    chosen = NONE
    lowest = needed
    nogood = nogoods.first[buyer, item]
    while nogood != NONE and nogoods.ceiling[nogood] - floors[buyer] * queue.later[buyer] < lowest:
        nogoods.tally[WORK] += _WORK_OF_A_NOGOOD
        bound = _bound_by(queue, nogoods, nogood, buyer, floors, lowest)
        if bound < lowest:
            chosen = nogood
            lowest = bound
        nogood = nogoods.following[nogood]
    return chosen, lowest


@inline
def _forget_implied(queue: Queue, nogoods: Nogoods, buyer: int, nogood: int) -> None:
    """Free the nogoods that follow this one in its list and that it implies. The earlier ones have lower ceilings."""
    before = nogood
    while nogoods.following[before] != NONE:
        other = nogoods.following[before]
        ceiling = nogoods.ceiling[other]
        if _bound_by(queue, nogoods, nogood, buyer, nogoods.floors[other], ceiling + 1) <= ceiling:
            nogoods.following[before] = nogoods.following[other]
            nogoods.following[other] = nogoods.tally[_FREE]
            nogoods.tally[_FREE] = other
        else:
            before = other


@inline
def _vacant(nogoods: Nogoods) -> int:
    nogood: int = nogoods.tally[_FREE]
    if nogood == NONE:
        nogood = nogoods.tally[_FRESH]
        nogoods.tally[_FRESH] += 1
    else:
        nogoods.tally[_FREE] = nogoods.following[nogood]
    return nogood


@helper
def add_nogood(queue: Queue, nogoods: Nogoods, buyer: int, item: int, ceiling: int, floors: Ints) -> None:
    """Add a nogood to the list of this buyer and item, and forget those that it implies. The store must not be full."""
    nogood = _vacant(nogoods)
    nogoods.ceiling[nogood] = ceiling
    for other in range(buyer, len(floors)):
        nogoods.floors[nogood, other] = floors[other]
    before = NONE
    after = nogoods.first[buyer, item]
    while after != NONE and nogoods.ceiling[after] < ceiling:
        before = after
        after = nogoods.following[after]
    nogoods.following[nogood] = after
    if before == NONE:
        nogoods.first[buyer, item] = nogood
    else:
        nogoods.following[before] = nogood
    _forget_implied(queue, nogoods, buyer, nogood)
