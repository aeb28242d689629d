"""Branch and bound on what each buyer takes, depth first, for a fixed amount of work.

Buyer k does not envy buyer i with the item j just when u_k >= u_i + v_kj - v_ij. The least such utilities are longest
paths, and give the highest prices. Further buyers can only raise them, and further units only add to the charges. So
the score so far, with the bound of `upward` for the rest, is a bound.

Invariant: row i of the utilities holds the least ones, given the items of the buyers before i.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Ints
from solvers.methods.buyers.kernels.nogoods import NOTHING, WORK, Nogoods, Queue
from solvers.methods.buyers.kernels.upward import REACHED, UNDECIDED, Path, new_path, refute
from solvers.runtime.jit.decorators import inline, long_kernel

EXHAUSTED, FOUND, PAUSED = range(3)


class Shop(NamedTuple):
    """The stock and the charges of the items, counted in rows of buyers, whatever their sizes."""

    stock: Ints  # by item
    charged: Ints  # items x counts: the total charge for that count


class Descent(NamedTuple):
    """The state of a depth-first search, from which it can go on after a pause."""

    buyer: Ints  # one cell: whose turn it is
    item: Ints  # by buyer: the item that he has taken, or is to try next
    utility: Ints  # buyers + 1 rows
    counts: Ints  # by item: how many buyers before the current one have taken it
    risen: Flags  # scratch, by buyer
    path: Path  # scratch, for the bound
    nogoods: Nogoods  # these outlast the search


def new_descent(queue: Queue, nogoods: Nogoods) -> Descent:
    buyers, items = queue.value.shape
    return Descent(
        buyer=np.zeros(1, np.int64),
        item=np.zeros(buyers, np.int64),
        utility=np.zeros((buyers + 1, buyers), np.int64),
        counts=np.zeros(items, np.int64),
        risen=np.zeros(buyers, np.bool_),
        path=new_path(queue),
        nogoods=nogoods,
    )


@inline
def _spread_envy(queue: Queue, descent: Descent, buyer: int) -> bool:
    """Fill the next row of utilities, with the envy that the buyer's item causes.

    Returns False if the envy comes round to him again, so that no prices would do.
    """
    utility = descent.utility[buyer + 1]
    for other in range(len(utility)):
        utility[other] = descent.utility[buyer, other]
        descent.risen[other] = other == buyer
    envied = buyer
    while envied >= 0:
        if not descent.risen[envied]:
            envied -= 1
            continue
        descent.risen[envied] = False
        item = descent.item[envied]
        price = queue.value[envied, item] - utility[envied]
        for other in range(len(utility)):
            if queue.value[other, item] - price > utility[other]:
                if other == buyer:
                    return False
                utility[other] = queue.value[other, item] - price
                descent.risen[other] = True
        envied = buyer
    return True


@inline
def _score_before(queue: Queue, shop: Shop, descent: Descent, buyer: int) -> int:
    """Return what the earlier buyers pay once this buyer has his item, less the charges for their items and his."""
    score = 0
    for other in range(buyer):
        score += queue.size[other] * (queue.value[other, descent.item[other]] - descent.utility[buyer + 1, other])
    for item in range(len(shop.stock)):
        score -= shop.charged[item, descent.counts[item] + (item == descent.item[buyer])]
    return score


@inline
def _is_on_offer(queue: Queue, shop: Shop, descent: Descent, buyer: int) -> bool:
    """Return whether the item that the buyer is trying is in stock, and is either nothing or one that he values.

    An item that he does not value serves him no better than nothing does.
    """
    item = descent.item[buyer]
    is_wanted = queue.value[buyer, item] > 0 or item == NOTHING
    on_offer: bool = is_wanted and descent.counts[item] < shop.stock[item]
    return on_offer


@inline
def _try_next(descent: Descent) -> bool:
    """Go on to the next item, of an earlier buyer if need be. Return False if none is left."""
    while descent.item[descent.buyer[0]] == len(descent.counts) - 1:
        if descent.buyer[0] == 0:
            return False
        descent.buyer[0] -= 1
        descent.counts[descent.item[descent.buyer[0]]] -= 1
    descent.item[descent.buyer[0]] += 1
    return True


@long_kernel(lambda queue, shop, descent, needed, work, stop: 1 + work / (4 * descent.nogoods.floors.size))
def descend(queue: Queue, shop: Shop, descent: Descent, needed: int, work: int, stop: Flags) -> int:
    """Look for a sale that scores at least `needed`, and return FOUND, EXHAUSTED or PAUSED.

    A sale that is FOUND is left in the descent's items.
    """
    buyers = len(queue.size)
    nogoods = descent.nogoods
    path = descent.path
    most_work = nogoods.tally[WORK] + work
    while nogoods.tally[WORK] < most_work:
        buyer = descent.buyer[0]
        nogoods.tally[WORK] += 4 * buyers
        if _is_on_offer(queue, shop, descent, buyer) and _spread_envy(queue, descent, buyer):
            path.item[buyer] = descent.item[buyer]
            path.needed[buyer] = needed - _score_before(queue, shop, descent, buyer)
            for other in range(buyer, buyers):
                path.floors[buyer, other] = descent.utility[buyer + 1, other]
            verdict = refute(queue, nogoods, path, buyer, most_work, stop)
            if verdict == UNDECIDED:
                return PAUSED
            if verdict == REACHED and buyer == buyers - 1:
                return FOUND
            if verdict == REACHED:
                descent.counts[descent.item[buyer]] += 1
                descent.item[buyer + 1] = 0
                descent.buyer[0] += 1
                continue
        if not _try_next(descent):
            return EXHAUSTED
    return PAUSED
