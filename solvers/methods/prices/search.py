"""The search for good prices with no proof: walks over all prices, and small trees in boxes round the best."""

import math

import numpy as np

from solvers.market.arrays import Ints
from solvers.methods.presolve.parts import Part
from solvers.methods.prices.incumbent import Incumbent
from solvers.methods.prices.kernels.explore import Task, explore
from solvers.methods.prices.kernels.walk import Point, Schedule, walk_prices
from solvers.methods.prices.problem import Pricing
from solvers.runtime.jit.decorators import compile_ahead
from solvers.runtime.watch import Watch

_FIRST_RADIUS = 0.1  # of a box, as a share of each price
_WIDER, _NARROWER = 1.3, 0.7  # the next box, after one that was searched to its end and after one that was not
_BEFORE_TREE = 0.1  # the work of a walk, as a share of that of the tree that it starts
_MOST_ITEMS_OF_A_TREE = 2000  # since its memory grows with the square of the items
_MOST_FREED = 2  # prices that a box leaves free altogether


def _scatter(part: Part) -> float:
    """Estimate how many ticks an item's revenue jumps about as its price moves.

    That is a few payments, and more where buyers are many.
    """
    payments = part.graph.item_value * np.minimum(part.sizes[part.graph.item_buyer], part.stock.max()).astype(float)
    buyers_an_item = min(len(part.sizes), int(part.stock.sum())) / len(part.stock)
    scatter = float(np.sqrt(np.mean(payments**2) * math.sqrt(max(1.0, buyers_an_item))))
    return max(scatter, 1.0)  # under rules there may be no stock at all, and a temperature must be above 0


def walked(pricing: Pricing, prices: Ints, work: float, seed: int, cool: bool, watch: Watch) -> Point:
    """Return the best point of a walk from these prices. A cool walk improves them, and a hot one soon forgets them."""
    tuning = pricing.tuning
    scatter = _scatter(pricing.part)
    schedule = Schedule(max(1, int(work)), seed, (tuning.cool if cool else tuning.hot) * scatter, tuning.cold * scatter)
    return walk_prices(pricing.shelf, np.append(prices, 0), schedule, watch.flag)


class PriceSearch:
    """A local search that improves an incumbent's prices. It is seeded, and stops on work done."""

    def __init__(self, pricing: Pricing, best: Incumbent, seed: int, watch: Watch) -> None:
        self._pricing = pricing
        self._best = best
        self._watch = watch
        self._random = np.random.default_rng(seed)
        self._radius = _FIRST_RADIUS

    def expect_tree(self) -> None:
        """Have the tree's kernel compiled meanwhile, if it must be, since it takes as long as all the others."""
        pricing = self._pricing
        task = self._task(pricing.floors, pricing.caps)
        compile_ahead(explore, pricing.problem, pricing.limits, task, self._watch.flag)

    def settles(self, work: float) -> bool:
        """Search one tree over all prices, and return whether it ends within this work, leaving nothing to find."""
        self.walk(_BEFORE_TREE * work)
        return self._search_box(self._pricing.floors, self._pricing.caps, int(work))

    def improve(self, work: float, walks: int) -> None:
        """Improve the incumbent with this much work, shared between `walks` walks and searches of boxes.

        Where sales are limited, ties decide much, and only the boxes weigh those. They then get half of the work.
        """
        part = self._pricing.part
        tuning = self._pricing.tuning
        boxed = len(part.stock) <= tuning.most_boxed
        for_boxes = work * boxed * (0.2 if part.is_unlimited else 0.5)
        for _ in range(walks):
            self.walk((work - for_boxes) / walks)
        if not self._best.is_found:  # the rules may leave few sales, which a tree finds sooner than a walk
            self._search_box(self._pricing.floors, self._pricing.caps)
        for _ in range(int(for_boxes / tuning.box_work)):
            self._search_a_box()

    def walk(self, work: float) -> None:
        if self._watch.stopped:
            return
        pricing = self._pricing
        seed = int(self._random.integers(2**62))
        prices, demand = walked(pricing, self._best.prices, work, seed, False, self._watch)
        if pricing.part.ladder:
            self._best.consider_prices(prices[:-1])
        highest = self._best.consider(self._rationed(demand[:-1]), prices[:-1])
        if not pricing.part.is_unlimited:  # the best use of the ties at those prices
            self._search_box(highest, highest)

    def _rationed(self, demand: Ints) -> Ints:
        """Return the demand cut to the stock, and scaled down to the budget."""
        part = self._pricing.part
        counts: Ints = np.minimum(demand, part.stock)
        if part.budget is None or part.affords(counts):
            return counts
        share = part.budget.limit / part.budget.spent(part.tiers.taken(counts))
        while not part.affords(scaled := (counts * share).astype(np.int64)):
            share *= 0.99
        return scaled

    def _search_a_box(self) -> None:
        pricing = self._pricing
        prices = self._best.prices
        reach = (1 + (prices * self._radius).astype(np.int64) // pricing.grain) * pricing.grain
        freed = self._random.integers(len(prices), size=self._random.integers(_MOST_FREED + 1))
        reach[freed] = pricing.caps[freed]
        finished = self._search_box(
            np.maximum(prices - reach, pricing.floors), np.minimum(prices + reach, pricing.caps)
        )
        self._radius = min(1.0, self._radius * (_WIDER if finished else _NARROWER))

    def _task(self, floors: Ints, caps: Ints, work: int | None = None) -> Task:
        pricing = self._pricing
        tuning = pricing.tuning
        box = pricing.box(floors, caps)
        return Task(box, self._best.float_score, -np.inf, work or tuning.box_work, pricing.depth, tuning.sweeps)

    def _search_box(self, floors: Ints, caps: Ints, work: int | None = None) -> bool:
        """Search the prices between the floors and caps for a better sale, and return whether the search finished."""
        if len(floors) > _MOST_ITEMS_OF_A_TREE:
            return False
        outcome = explore(self._pricing.problem, self._pricing.limits, self._task(floors, caps, work), self._watch.flag)
        self._best.consider_records(outcome.records)
        return outcome.open == 0
