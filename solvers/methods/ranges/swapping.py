"""Good ranges with no proof: swaps propose shelves, and a search on each shelf alone prices it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.assignment import Solution
from solvers.methods.prices.problem import Pricing
from solvers.methods.prices.tuning import Tuning
from solvers.methods.ranges.assortment import Assortment, offering, on_own_shelf
from solvers.methods.ranges.candidates import ceiling_of
from solvers.methods.ranges.flipping import annealed_shelves
from solvers.methods.ranges.kernels.swap import Room, swap_items
from solvers.methods.ranges.product_tree import few_shelves
from solvers.protocol.methods import Solve
from solvers.runtime.errors import NoSaleError
from solvers.runtime.watch import Watch
from solvers.walrasian.kernels.graph import NONE

_RUNS = 4
_PASSES = 1500  # over all pairs, for each place on the shelf, in all runs together
_MOST_WORK = 600_000_000  # pairs scanned in all runs together, or on a large market:
_FEWEST_PASSES = 150  # over all pairs, for each place, in a single run
_ALL_TRIED = 16  # shelves, up to which each is priced where swaps cannot judge them
_FOR_SWAPS = 0.6  # of a time limit


def proposed_shelves(assortment: Assortment, effort: float, seed: int, watch: Watch) -> list[Ints]:
    """Return the items that each of a few runs of swaps ends with, the best run's first."""
    part = assortment.part
    shelf = Pricing(part, Tuning()).shelf
    to_floats = shelf.curves.budget / assortment.money if assortment.money else 0.0
    set_up = np.array([cost * to_floats for cost in assortment.set_up_costs])
    room = Room(assortment.ladder.required, assortment.places, set_up)
    one_pass = part.pairs * max(1, min(assortment.places, 16))
    work = effort * max(min(_PASSES * one_pass, _MOST_WORK), _FEWEST_PASSES * one_pass)
    runs = int(np.clip(work // (_FEWEST_PASSES * one_pass), 1, _RUNS))
    found = []
    for run in range(runs):
        prices = np.where(room.required, shelf.cap, NONE)
        score = swap_items(shelf, room, prices, int(work / runs), seed * _RUNS + run, watch.flag)
        found.append((-score, np.flatnonzero(prices != NONE).tolist()))
        if watch.stopped:
            break
    distinct = dict.fromkeys(tuple(items) for _, items in sorted(found))
    return [assortment.items[list(items)] for items in distinct]


def _safe_shelves(assortment: Assortment) -> list[Ints]:
    """Return all fullest shelves if they are few. Otherwise return two on which no optional item can force a sale."""
    if (shelves := few_shelves(assortment, _ALL_TRIED)) is not None:
        return [assortment.items[shelf] for shelf in shelves]
    free = np.flatnonzero(~assortment.is_capped & ~assortment.ladder.required)
    dearest = free[np.argsort(-assortment.part.top[free], kind="stable")][: assortment.places]
    return [assortment.items[:0], *([assortment.items[dearest]] if assortment.is_capped.any() else [])]


def good_range(
    assortment: Assortment, solve: Solve, quickly: Solve, effort: float, seed: int, watch: Watch
) -> Solution:
    """Return the best sale found on the shelves that swaps propose, with a bound on the score.

    `solve` and `quickly` each price a problem whose shelf is given.
    """
    problem = assortment.problem
    if not len(assortment.items):
        return assortment.solution(assortment.items, assortment.items, 0)
    with watch.share(_FOR_SWAPS) as own:
        shelves = annealed_shelves(assortment, effort, seed, own)
        shelves += proposed_shelves(assortment, effort, seed, own)
    priced: list[tuple[Solution, Ints]] = []

    def price(items: Ints, method: Solve) -> None:
        with suppress(NoSaleError):
            priced.append((method(offering(problem, items), watch.unseen()), items))
            watch.progress = max(found.score for found, _ in priced), assortment.part.welfare

    # Swaps only estimate what stock and a budget allow, so a shelf may have no sale, or a worse one than the next.
    others = [] if assortment.part.is_unlimited else [*shelves, *_safe_shelves(assortment)]
    for items in others:
        if not (priced and watch.stopped):
            price(items, quickly)
    if not (priced and watch.stopped):
        price(max(priced, key=lambda each: each[0].score)[1] if priced else shelves[0], solve)
    if not priced:
        raise NoSaleError.not_found()
    best = max((found for found, _ in priced), key=lambda found: found.score)
    bound = ceiling_of(assortment, best.score, effort, watch)
    return replace(on_own_shelf(problem, best), bound=max(bound, best.score))
