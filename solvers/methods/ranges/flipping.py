"""A good shelf where every price is fixed, by annealing."""

import math

import numpy as np

from solvers.market.arrays import Ints
from solvers.methods.ranges.assortment import Assortment
from solvers.methods.ranges.candidates import lists_few_prices, price_list
from solvers.methods.ranges.kernels.flips import Choosers, anneal_shelf
from solvers.runtime.errors import OutOfTimeError
from solvers.runtime.watch import Watch

_RUNS = 4
_MOVES = 10  # of a run, for each two items
_MOST_WORK = 40_000_000  # moves times buyers, of a run
_HEAT = 0.3  # at the start, as a share of what the mean buyer could bring at most
_PENALTY = 0.3  # of the largest margin


def annealed_shelves(assortment: Assortment, effort: float, seed: int, watch: Watch) -> list[Ints]:
    """Return the items of the best shelf that annealing finds, or no shelf unless every price is fixed."""
    if assortment.ladder.rungs.max() > 1 or not lists_few_prices(assortment):
        return []
    try:
        listed = price_list(assortment, watch)
    except OutOfTimeError:
        return []
    part = assortment.part
    items, buyers = listed.rank.shape
    liking = np.vstack([np.where(listed.rank > 0, listed.rank, -1), np.zeros(buyers, np.int16)])
    wishes = np.argsort(-liking.T, axis=1, kind="stable")
    margin = listed.margin.astype(float)
    largest = np.abs(margin).max()
    choosers = Choosers(
        wishes=np.ascontiguousarray(wishes, np.int16),
        place=np.ascontiguousarray(wishes.argsort(axis=1).T, np.int16),
        size=part.sizes.astype(float),
        margin=np.append(margin, 0),
        stock=np.append(part.stock[listed.item], math.inf),
        required=assortment.ladder.required[listed.item],
        places=assortment.places,
        penalty=_PENALTY * largest,
    )
    heat = _HEAT * largest * float(part.sizes.mean())
    moves = math.ceil(effort * min(_MOVES * items**2, _MOST_WORK // buyers))
    found = []
    for run in range(_RUNS):
        is_on = np.zeros(items, np.bool_)
        score = anneal_shelf(choosers, is_on, heat, moves, seed * _RUNS + run, watch.flag)
        found.append((score, listed.item[is_on].tolist()))
    score, shelf = max(found)
    return [assortment.items[shelf]] if score > -math.inf else []
