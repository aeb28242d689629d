"""An assortment as candidates for the kernel on gains: each item at each of its allowed prices."""

import math
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Ints, exact_dot, stretches
from solvers.methods.presolve.parts import Part
from solvers.methods.ranges.assortment import Assortment
from solvers.methods.ranges.kernels.gains import Amounts, Candidates, Ranks, Stack, Task, bound_root
from solvers.runtime.watch import Watch
from solvers.walrasian.kernels.graph import NONE

_FEW_PRICES = 64  # of one item
_MOST_CANDIDATES = 32_000  # so that a rank fits in 16 bits
_MOST_CELLS = 40_000_000  # candidates times buyers
_MOST_STACKED = 4_000_000  # candidates and buyers, times the depth of the tree
_LARGEST_MARGIN = 2**30
_FINE_MARGIN = 2**20  # up to which margins are scaled, so that the multipliers can move in small steps
_BLOCK = 1_000_000  # cells that are ranked at a time
_BANDS = 48  # of an item's prices, in the ceiling
_CEILING_STEPS = 150
_CEILING_WORK = 1_000_000_000  # cells


class Scale(NamedTuple):
    """The scale from ticks to the kernel's integers.

    A margin in ticks is divided by `coarser`, rounded up, and multiplied by `finer`.
    """

    coarser: int
    finer: int

    @classmethod
    def of(cls, margins: Ints, population: int, places: int) -> "Scale":
        """Return the scale at which the kernel's sums fit in int64. It is exact unless the margins have many digits."""
        common = max(1, int(np.gcd.reduce(margins)))
        largest = max(1, int(np.abs(margins).max()) // common)
        limit = min(_LARGEST_MARGIN, 2**61 // population // (2 * places + 4))
        return cls(common * -(-largest // limit), max(1, min(limit, _FINE_MARGIN) // largest))

    def scaled(self, margins: Ints) -> Amounts:
        return (-(-margins // self.coarser) * self.finer).astype(np.int32)

    def needed(self, score: int) -> int:
        """Return the least score, in the kernel's unit, that a shelf must have to beat `score` ticks."""
        return (score // self.coarser + 1) * self.finer

    def in_ticks(self, bound: int) -> int:
        return bound // self.finer * self.coarser


def dense(part: Part, buyers: slice) -> Ints:
    """Return some buyers' values with a row for each item, and -1 where a buyer does not value it."""
    graph = part.graph
    starts = graph.buyer_start[buyers.start : buyers.stop + 1]
    places = slice(starts[0], starts[-1])
    values = np.full((len(part.stock), len(starts) - 1), -1)
    values[graph.buyer_item[places], np.arange(len(starts) - 1).repeat(np.diff(starts))] = graph.buyer_value[places]
    return values


def _blocks(part: Part, rows: int) -> list[slice]:
    width = max(1, _BLOCK // max(rows, len(part.stock)))
    return [slice(start, start + width) for start in range(0, len(part.sizes), width)]


def new_stack(candidates: Candidates, places: int, held: Ranks, brings: Amounts) -> Stack:
    """Return a stack whose root has every candidate live. `held` and `brings` are what each buyer starts with."""
    depths = places + 1
    count = len(candidates.item)
    return Stack(
        held=np.tile(held, (depths, 1)),
        brings=np.tile(brings, (depths, 1)),
        multiplier=np.tile(brings, (depths, 1)),
        base=np.zeros(depths, np.int64),
        live=np.tile(np.arange(count), (depths, 1)),
        gain=np.zeros((depths, count), np.int64),
        alive=np.full(depths, count),
        tried=np.full(depths, NONE),
        chosen=np.full(places, NONE),
        best=np.full(places, NONE),
        tally=np.zeros(4, np.int64),
    )


class PriceList(NamedTuple):
    """Every allowed price of every item, by rising margin."""

    item: Ints
    price: Ints
    margin: Ints  # in ticks
    rank: Ranks  # candidates x buyers; 0 for one that a buyer would not take if it were alone


def lists_few_prices(assortment: Assortment) -> bool:
    """Return whether the tree on gains can list every allowed price, and is then the quicker way."""
    ladder = assortment.ladder
    rungs = ladder.rungs
    if rungs.max() > _FEW_PRICES:
        return False
    count = int(rungs.sum())
    buyers = len(assortment.part.sizes)
    depth = assortment.places + int(ladder.required.sum())
    return count <= _MOST_CANDIDATES and count * buyers <= _MOST_CELLS and (count + buyers) * depth <= _MOST_STACKED


def price_list(assortment: Assortment, watch: Watch) -> PriceList:
    """List and rank the candidates of an assortment with ample stock. Raises OutOfTimeError if the watch stops."""
    part = assortment.part
    ladder = assortment.ladder
    rungs = ladder.rungs
    item = np.arange(len(rungs)).repeat(rungs)
    price = ladder.floor[item] + stretches(0 * rungs, rungs) * ladder.spacing
    order = np.argsort(price - part.tiers.charge[item], kind="stable")
    item = item[order]
    price = price[order]
    margin = price - part.tiers.charge[item]
    rank = np.zeros((len(item), len(part.sizes)), np.int16)
    for buyers in _blocks(part, len(item)):
        watch.check()
        surplus = dense(part, buyers)[item].T - price
        by_liking = np.argsort(surplus, axis=1, kind="stable")  # so the larger margin wins a tie
        ranks = np.empty(surplus.shape, np.int16)
        np.put_along_axis(ranks, by_liking, np.arange(1, len(item) + 1, dtype=np.int16), axis=1)
        rank[:, buyers] = (ranks * ((surplus > 0) | ((surplus == 0) & (margin > 0)))).T
    return PriceList(item, price, margin, rank)


def ceiling_of(assortment: Assortment, known: int, effort: float, watch: Watch) -> int:
    """Return a bound on the score that holds with any stock and budget. `known` is a score that can be had.

    It is the root of the tree on gains, in which each candidate is a band of prices. A buyer who would pay the lowest
    price of a band brings its highest margin.
    """
    known = max(known, 0)
    part = assortment.part
    ladder = assortment.ladder
    places = assortment.places + int(ladder.required.sum())
    items = len(part.stock)
    bands = min(_BANDS, _MOST_CELLS // (items * len(part.sizes)))
    if not (bands and places) or (items * bands + len(part.sizes)) * places > _MOST_STACKED:
        return part.welfare if places else 0
    step = ladder.spacing
    rungs = ladder.rungs
    width = -(-rungs // bands)
    counts = -(-rungs // width)
    item = np.arange(items).repeat(counts)
    lowest = ladder.floor[item] + stretches(0 * counts, counts) * width[item] * step
    highest = np.minimum(lowest + (width[item] - 1) * step, ladder.cap[item])
    margin = np.maximum(np.minimum(highest, part.top[item]) - assortment.least_charges[item], 0)
    order = np.argsort(margin, kind="stable")
    rank = np.zeros((len(item), len(part.sizes)), np.int16)
    for buyers in _blocks(part, len(item)):
        rank[:, buyers] = dense(part, buyers)[item[order]] >= lowest[order, None]
    scale = Scale.of(margin, int(part.sizes.sum()), places)
    candidates = Candidates(rank, scale.scaled(margin[order]), item[order], part.sizes.copy(), item[:0])
    nothing = np.zeros(len(part.sizes), np.int16)
    stack = new_stack(candidates, places, nothing, nothing.astype(np.int32))
    steps = int(max(1, effort * min(_CEILING_WORK // rank.size, _CEILING_STEPS)))
    bound_root(candidates, stack, Task(0, 1, scale.needed(known), scale.finer, 0, steps, 1.0), watch.flag)
    bound = scale.in_ticks(root_bound(stack, 0)) if stack.alive[0] else known
    best_items = np.argsort(-np.multiply(part.top, part.stock, dtype=float))[:places]
    by_stock = math.ceil(
        exact_dot(part.top[best_items], part.stock[best_items]) * (1 + 1e-12)
    )  # for the sort in floats
    return min(max(bound, known), part.welfare, by_stock)


def root_bound(stack: Stack, first: int) -> int:
    """Return a bound, in the kernel's unit, on the shelves that have none of the root's candidates before `first`."""
    end = min(first + len(stack.chosen), int(stack.alive[0]))
    return int(stack.base[0]) + int(stack.gain[0, first:end].sum())
