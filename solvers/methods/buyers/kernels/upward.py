"""The bound of the tree on buyers: the market in which a buyer may envy only those before him in the queue.

That drops constraints, and stock and charges too, so it can only earn more. Each buyer then has just the utility of his
floor, and what the later ones can pay depends on their floors alone, and falls as any floor rises. So a depth-first
search can leave a nogood wherever it has failed, which holds in all of the tree.

Invariant: row i of the path's floors holds what the buyers before i impose, and so its cell i is the utility of i.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Ints
from solvers.methods.buyers.kernels.nogoods import WORK, Nogoods, Queue, add_nogood, best_nogood, is_full
from solvers.runtime.jit.decorators import helper, inline
from solvers.walrasian.kernels.graph import NONE

REFUTED, REACHED, UNDECIDED = range(3)


class Path(NamedTuple):
    """The state of the bound's depth-first search, by buyer, as far as it has come."""

    item: Ints  # the item that he is trying
    needed: Ints  # the payment that is needed from him and all after him
    most: Ints  # a bound on what he and all after him pay, over the items that he has tried
    floors: Ints  # buyers + 1 rows
    nogood: Ints  # buyers x items: the nogood that refuted the item
    lowered: Ints  # scratch, for the floors of a new nogood


def new_path(queue: Queue) -> Path:
    buyers, items = queue.value.shape
    return Path(
        item=np.zeros(buyers, np.int64),
        needed=np.zeros(buyers, np.int64),
        most=np.zeros(buyers, np.int64),
        floors=np.zeros((buyers + 1, buyers), np.int64),
        nogood=np.zeros((buyers, items), np.int64),
        lowered=np.zeros(buyers, np.int64),
    )


@inline
def _payment(queue: Queue, path: Path, buyer: int, item: int) -> int:
    payment: int = queue.size[buyer] * (queue.value[buyer, item] - path.floors[buyer, buyer])
    return payment


@inline
def _premium(queue: Queue, other: int, buyer: int, item: int) -> int:
    """Return how much more utility `other` must have than `buyer`, if `buyer` takes this item."""
    premium: int = queue.value[other, item] - queue.value[buyer, item]
    return premium


@inline
def _raise_floors(queue: Queue, path: Path, buyer: int) -> None:
    """Fill the next row of floors, for the item that the buyer is trying."""
    utility = path.floors[buyer, buyer]
    for other in range(buyer, len(queue.size)):
        envy = utility + _premium(queue, other, buyer, path.item[buyer])
        path.floors[buyer + 1, other] = max(path.floors[buyer, other], envy)


@inline
def _keep_floors(queue: Queue, nogoods: Nogoods, path: Path, buyer: int, item: int) -> None:
    """Raise `path.lowered` as far as this item's nogood needs, to keep the item's bound at or below the best item's."""
    nogood = path.nogood[buyer, item]
    excess = _payment(queue, path, buyer, item) + nogoods.ceiling[nogood] - path.most[buyer]
    level = -(-excess // max(queue.later[buyer], 1))  # the least t that takes off the excess
    for other in range(buyer + 1, len(queue.size)):
        floor = level + nogoods.floors[nogood, other]
        if floor > path.floors[buyer, buyer] + _premium(queue, other, buyer, item):  # otherwise the item imposes it
            path.lowered[other] = max(path.lowered[other], floor)


@inline
def _learn(queue: Queue, nogoods: Nogoods, path: Path, buyer: int) -> None:
    """Add a nogood for the buyer's item, once all items of the next buyer are refuted.

    The nogood keeps only the floors that the refutations needed, so it holds widely.
    """
    item = path.item[buyer]
    utility = path.floors[buyer, buyer]
    successor = buyer + 1
    for other in range(buyer, len(queue.size)):
        path.lowered[other] = utility + _premium(queue, other, buyer, item)
    path.lowered[successor] = path.floors[successor, successor]
    for his_item in range(queue.value.shape[1]):
        _keep_floors(queue, nogoods, path, successor, his_item)
    for other in range(buyer, len(queue.size)):
        path.lowered[other] -= utility
    add_nogood(queue, nogoods, buyer, item, path.most[successor] + utility * queue.later[buyer], path.lowered)


@helper
def refute(queue: Queue, nogoods: Nogoods, path: Path, first: int, most_work: int, stop: Flags) -> int:
    """Return REFUTED if buyer `first` and those after him fall short of what is needed, or REACHED if they do not.

    His item and floors are read from the path. The result is UNDECIDED once work, room or time has run out. The nogoods
    stay, so asking again loses little.
    """
    last = len(queue.size) - 1
    buyer = first
    while nogoods.tally[WORK] < most_work and not is_full(nogoods) and not stop[0]:
        item = path.item[buyer]
        payment = _payment(queue, path, buyer, item)
        _raise_floors(queue, path, buyer)
        nogoods.tally[WORK] += 2 * (last - buyer) + 10
        nogood, bound = best_nogood(queue, nogoods, buyer, item, path.floors[buyer + 1], path.needed[buyer] - payment)
        if nogood == NONE:
            if buyer == last:
                return REACHED
            path.needed[buyer + 1] = path.needed[buyer] - payment
            path.item[buyer + 1] = 0
            buyer += 1
            continue
        if buyer == first:
            return REFUTED
        path.nogood[buyer, item] = nogood
        path.most[buyer] = payment + bound if item == 0 else max(path.most[buyer], payment + bound)
        path.item[buyer] += 1
        if path.item[buyer] == queue.value.shape[1]:
            buyer -= 1
            _learn(queue, nogoods, path, buyer)  # which refutes his item on the next turn
    return UNDECIDED
