"""The proof of the best range with any prices, stock and budget: each fullest shelf must fall short of the best."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate, islice

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.assignment import Solution
from solvers.market.constraints import broken
from solvers.market.features import Feature
from solvers.market.values import ABOVE_ANY_VALUE
from solvers.methods.prices.proof import PriceProof
from solvers.methods.prices.tuning import Tuning
from solvers.methods.ranges.assortment import Assortment, offering, on_own_shelf
from solvers.methods.ranges.candidates import ceiling_of
from solvers.methods.ranges.virtual_values import virtual_bound
from solvers.protocol.methods import Solve
from solvers.runtime.errors import NoSaleError
from solvers.runtime.watch import Watch

_BATCH = 32  # shelves that are tried against one incumbent, so that the number of threads changes nothing
_QUICK_TREE = Tuning(search_share=0, lanes=1, first_work=3_000_000, depth=100)
_QUICK_ROUNDS = 3  # of that tree, after which a shelf gets the whole of `exact`
_MOST_QUICK_ITEMS = 15
_FEW_SHELVES = 200
_MANY_SHELVES = 50_000  # beyond which the tree will hardly end, so that the ceiling is what counts
_FOR_VIRTUAL_VALUES = 0.6  # of a time limit
_LOOSE = 2  # a limit is loose if the items are at most so many times as many
_FOR_THE_RELAXATION = 1 / 3  # of a time limit


def fullest_shelves(assortment: Assortment, order: list[int]) -> Iterator[list[int]]:
    """Yield the sets of optional items that fit, and to which no item without a cap could be added.

    Such an item can be withheld by its price, so a larger set covers every smaller (the paper's Lemma 1). The sets
    with the first items of `order` come first.
    """
    costs = [assortment.set_up_costs[item] for item in order]
    is_capped = assortment.is_capped[order].tolist()
    rest = list(accumulate(reversed(costs), initial=0))[::-1]  # what all the items from each on cost
    too_dear = assortment.money + 1
    # Each has the items so far, the next to decide, the money left, and the least cost of one left out with no cap.
    waiting: list[tuple[list[int], int, int, int]] = [([], 0, assortment.money, too_dear)]
    while waiting:
        chosen, place, money, skipped = waiting.pop()
        free = assortment.places - len(chosen)
        if free > len(order) - place and skipped <= money - rest[place]:  # that item fits beside whatever follows
            continue
        if not free or place == len(order):
            yield chosen
            continue
        waiting.append((chosen, place + 1, money, skipped if is_capped[place] else min(skipped, costs[place])))
        if costs[place] <= money:
            waiting.append(([*chosen, order[place]], place + 1, money - costs[place], skipped))


class _ProductTree:
    """The tree on products, which tries each fullest shelf against the best solution so far.

    Invariant: no shelf that has been tried scores more than the best solution, or than the bound that is kept.
    """

    def __init__(self, assortment: Assortment, prove: Solve, first: Solution | None, watch: Watch) -> None:
        """Set up the tree.

        `prove` solves a problem with a given shelf, and `first` is a good solution, if one is known.
        """
        self._assortment = assortment
        self._prove = prove
        self._watch = watch
        self.best = first
        self._left: list[int] = []  # the bounds of the shelves that were tried and not closed

    @property
    def _needed(self) -> int:
        """The least score that is of interest, or 0 if any is."""
        return max(self.best.score + 1 if self.best else 0, self._assortment.problem.least_score, 0)

    def _order(self) -> list[int]:
        """Return the optional items: first those of the best solution, and then by what they could earn at most."""
        assortment = self._assortment
        graph = assortment.part.graph
        worth = np.add.reduceat(1.0 * graph.item_value * assortment.part.sizes[graph.item_buyer], graph.item_start[:-1])
        is_sold = np.isin(assortment.items, self.best.assignment.items if self.best else ())
        order = np.lexsort((-worth, ~is_sold))
        optional: list[int] = order[~assortment.ladder.required[order]].tolist()
        return optional

    def _quick_proof(self, items: Ints, needed: int) -> PriceProof | None:
        """Give a shelf a few rounds of the tree on prices, with no presolve. Return the proof if closed, or None."""
        if not 0 < len(items) <= _MOST_QUICK_ITEMS:
            return None
        part = self._assortment.part.among(items)
        if part.ladder:  # an item with a cap is on this shelf, whether or not it sells
            part = replace(part, ladder=part.ladder._replace(required=self._assortment.is_capped[items]))
        proof = PriceProof(part, _QUICK_TREE, self._watch, needed)
        for _ in range(_QUICK_ROUNDS):
            proof.advance()
            if proof.closed:
                return proof if proof.bound <= max(proof.score, needed - 1) else None
        return None

    def _consider(self, found: Solution) -> None:
        if self.best is None or found.score > self.best.score:
            self.best = found

    def _take_in(self, items: Ints, proof: PriceProof) -> None:
        if proof.best.is_found and (self.best is None or proof.score > self.best.score):
            prices = np.full(len(self._assortment.items), ABOVE_ANY_VALUE)
            prices[items] = proof.best.prices
            counts = np.zeros_like(prices)
            counts[items] = proof.counts
            self._consider(self._assortment.solution(prices, counts, proof.score))

    def _solve_in_full(self, items: Ints) -> None:
        problem = self._assortment.problem
        plain = replace(offering(problem, self._assortment.items[items]), least_score=self._needed)
        try:
            found = self._prove(plain, self._watch.unseen())
        except NoSaleError as refusal:
            self._left += [] if refusal.proven else [self._assortment.part.welfare]
            return
        self._consider(on_own_shelf(problem, found))
        self._left.append(found.bound)

    def bound(self, ceiling: int, threads: int) -> int | None:
        """Try the shelves until the watch stops, and return a bound on the score; None if no shelf has a sale."""
        required = np.flatnonzero(self._assortment.ladder.required).tolist()
        shelves = (
            np.array(sorted(required + each), np.int64) for each in fullest_shelves(self._assortment, self._order())
        )
        with ThreadPoolExecutor(threads) as pool:
            while batch := list(islice(shelves, _BATCH)):
                if self.best and max(self.best.score, self._needed - 1) >= ceiling:
                    break
                self._watch.progress = self.best.score if self.best else 0, ceiling
                proofs = list(pool.map(self._quick_proof, batch, [self._needed] * len(batch)))
                for items, proof in zip(batch, proofs, strict=True):
                    if self._watch.stopped:
                        return ceiling
                    if proof:
                        self._take_in(items, proof)
                    else:
                        self._solve_in_full(items)
        bounds = [*self._left, *([self.best.score] if self.best else []), *([self._needed - 1] if self._needed else [])]
        return min(max(bounds), ceiling) if bounds else None


def few_shelves(assortment: Assortment, most: int) -> list[list[int]] | None:
    """Return the optional items of each fullest shelf, or None if there are more than so many shelves."""
    optional = np.flatnonzero(~assortment.ladder.required).tolist()
    shelves = list(islice(fullest_shelves(assortment, optional), most + 1))
    return shelves if len(shelves) <= most else None


def has_few_shelves(assortment: Assortment) -> bool:
    return not len(assortment.items) or few_shelves(assortment, _FEW_SHELVES) is not None


def best_range(assortment: Assortment, prove: Solve, search: Solve | None, threads: int, watch: Watch) -> Solution:
    """Return the best sale with its proof. `prove` solves a problem with no choice of the range exactly."""
    problem = assortment.problem
    if not len(assortment.items):
        return assortment.solution(assortment.items, assortment.items, 0)
    first = None
    with suppress(NoSaleError):
        first = search(problem, watch) if search else None
    ceiling = ceiling_of(assortment, first.score if first else 0, 1, watch)
    is_loose = Feature.MAX_ITEMS in problem.features and _LOOSE * assortment.places >= len(assortment.items)
    if search and is_loose and not has_few_shelves(assortment):  # the best sale of all items may then keep the limit
        with watch.share(_FOR_THE_RELAXATION) as own, suppress(NoSaleError):
            free = prove(replace(problem, max_items=None), own)
            ceiling = min(ceiling, free.bound)
            first = free.or_better(first) if not broken(problem.trade_of(free), problem.constraints) else first
    if math.comb(len(assortment.items), assortment.places) > _MANY_SHELVES:
        with watch.share(_FOR_VIRTUAL_VALUES) as own:
            ceiling = min(ceiling, virtual_bound(assortment, first.score if first else 0, own))
    tree = _ProductTree(assortment, prove, first, watch)
    bound = tree.bound(ceiling, threads)
    if tree.best:
        return replace(tree.best, bound=tree.best.score if bound is None else max(tree.best.score, bound))
    raise assortment.ruled.no_sale() if bound is None or bound < problem.least_score > 0 else NoSaleError.not_found()
