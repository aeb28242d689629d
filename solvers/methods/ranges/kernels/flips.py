"""Annealing over which items are on the shelf, where every price is fixed.

A sale above an item's stock is allowed on the way, at a penalty. Invariant: each buyer holds the first item of his list
that is on the shelf. The result depends on the arguments alone, unless `stop[0]` is raised.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Floats, Ints
from solvers.methods.ranges.kernels.gains import Ranks
from solvers.runtime.jit.decorators import helper, long_kernel
from solvers.runtime.jit.randomness import draw, new_dice

_COOLING = 0.02  # the last temperature, as a share of the first
_NEAR = 4  # places in the order of margins, within which half of the swaps look for their partner


class Choosers(NamedTuple):
    """The buyers and the items. The last item stands for buying nothing, and is always on the shelf."""

    wishes: Ranks  # buyers x places: each one's items, from the best down
    place: Ranks  # items x buyers: the item's place in that list
    size: Floats  # by buyer
    margin: Floats  # by item
    stock: Floats
    required: Flags
    places: int  # on the shelf, for the items that are not required
    penalty: float  # for each buyer beyond the stock


@helper
def _move(choosers: Choosers, held: Ints, sold: Floats, buyer: int, place: int) -> float:
    """Give a buyer the item at this place of his list, and return the change in the penalised score."""
    old = choosers.wishes[buyer, held[buyer]]
    new = choosers.wishes[buyer, place]
    size = choosers.size[buyer]
    relieved = min(size, max(sold[old] - choosers.stock[old], 0.0))
    sold[old] -= size
    sold[new] += size
    held[buyer] = place
    excess = min(size, max(sold[new] - choosers.stock[new], 0.0))
    gain: float = choosers.margin[new] * (size - excess) - choosers.margin[old] * (size - relieved)
    return gain - choosers.penalty * float(excess - relieved)


@helper
def _flip(choosers: Choosers, is_on: Flags, held: Ints, sold: Floats, item: int) -> float:
    """Put an item on the shelf or take it off, and return the change in the penalised score."""
    is_on[item] = not is_on[item]
    change = 0.0
    for buyer in range(len(held)):
        place = np.int64(choosers.place[item, buyer])
        if place <= held[buyer]:
            while not is_on[choosers.wishes[buyer, place]]:
                place += 1
            change += _move(choosers, held, sold, buyer, int(place))
    return change


@long_kernel(lambda choosers, best, heat, moves, seed, stop: moves / len(best))
def anneal_shelf(choosers: Choosers, best: Flags, heat: float, moves: int, seed: int, stop: Flags) -> float:
    """Write the best shelf found within the stock into `best`, and return its score; or -inf if there is none."""
    dice = new_dice(seed)
    items = len(choosers.margin) - 1
    is_on = np.zeros(items + 1, np.bool_)
    is_on[items] = True
    held = choosers.place[items].astype(np.int64)
    sold = np.zeros(items + 1)
    sold[items] = choosers.size.sum()
    score = 0.0
    for item in range(items):
        if choosers.required[item]:
            score += _flip(choosers, is_on, held, sold, item)
    shelf = np.zeros(items + 1, np.int64)  # the optional items that are on it
    count = 0
    record = -math.inf
    for move in range(moves):
        if score > record and (sold <= choosers.stock).all():
            record = score
            best[:] = is_on[:items]
        if stop[0]:
            break
        kind = draw(dice, 4)  # add, drop, swap, or swap for a like margin
        drops = kind != 0 and count > 0
        slot = draw(dice, count) if drops else count
        dropped = shelf[slot]
        added = draw(dice, items) if kind != 3 else (dropped + draw(dice, 2 * _NEAR + 1) - _NEAR) % items
        adds = kind != 1
        if (adds and is_on[added]) or not (drops or (adds and count < choosers.places)):
            continue
        change = _flip(choosers, is_on, held, sold, added) if adds else 0.0
        change += _flip(choosers, is_on, held, sold, dropped) if drops else 0.0
        if change >= heat * _COOLING ** (move / moves) * math.log((draw(dice, 2**30) + 1) / 2**30):
            score += change
            count += int(adds) - int(drops)
            shelf[slot] = added if adds else shelf[count]
            continue
        if drops:
            _flip(choosers, is_on, held, sold, dropped)
        if adds:
            _flip(choosers, is_on, held, sold, added)
    return record
