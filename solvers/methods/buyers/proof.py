"""The proof for one part by the tree on buyers: passes with a falling target, which share their nogoods."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from solvers.market.arrays import Ints, exact_dot, sums_by
from solvers.methods.buyers.kernels.descend import EXHAUSTED, FOUND, Descent, Shop, descend, new_descent
from solvers.methods.buyers.kernels.nogoods import Queue, is_full, new_nogoods
from solvers.methods.presolve.parts import Part
from solvers.runtime.watch import Watch
from solvers.walrasian.crowds import crowd_of, sell_to_crowd
from solvers.walrasian.equilibria import NEVER

_LARGEST_SUM = 2**60


@dataclass(frozen=True)
class Tuning:
    """The constants that steer the tree on buyers.

    None of them can make a bound false. Work is counted in floors scanned, some 10^8 a second.
    """

    fall: float = 0.7  # what a pass aims to leave of the bound's lead over the score
    last_lead: float = 1e-3  # of the score; below that, a pass aims to close the tree
    first_work: int = 100_000  # of a round; it doubles from one to the next
    most_work: int = 100_000_000  # a round first retraces its way, which takes up to a tenth of this
    memory: float = 200 * 2**20  # bytes, for the nogoods
    nogoods_a_pair: int = 200  # at most, on average


def fits_integers(part: Part) -> bool:
    """Return whether this tree's sums for the part fit in int64."""
    most_utility = len(part.sizes) * (int(part.top.max()) // part.granularity)  # along a chain of all the buyers
    return 2 * most_utility * int(part.sizes.sum()) + part.tiers.charged(part.stock) < _LARGEST_SUM


def _queue(part: Part) -> Queue:
    """Queue the buyers poorest first, so that little envy runs down it. Amounts are in the part's granularity."""
    graph = part.graph
    value = np.zeros((len(part.sizes), len(part.stock) + 1), np.int64)
    pair_item = np.arange(len(part.stock)).repeat(np.diff(graph.item_start))
    value[graph.item_buyer, 1 + pair_item] = graph.item_value // part.granularity
    order = np.argsort(value.sum(axis=1), kind="stable")
    size = part.sizes[order]
    return Queue(value[order], size, size.sum() - size.cumsum())


def _shop(part: Part) -> Shop:
    """Return the part's stock and charges, counted in rows of buyers.

    Segments come only with ample stock and no charges, so rows can be counted in place of units.
    """
    buyers = len(part.sizes)
    items = len(part.stock)
    tiers = part.tiers
    by_count = [
        sums_by(1 + tiers.item, tiers.charge // part.granularity * tiers.taken(np.full(items, count)), items + 1)
        for count in range(buyers + 1)
    ]
    return Shop(np.append(buyers, part.stock), np.stack(by_count, axis=1))


class BuyerProof:
    """The search for one part's optimum by the tree on buyers, with its best solution and bound so far.

    Invariant: no solution scores more than both the best one and the ceiling.
    """

    def __init__(self, part: Part, tuning: Tuning, watch: Watch, start: Ints) -> None:
        self._part = part
        self._tuning = tuning
        self._watch = watch
        self._queue = _queue(part)
        self._shop = _shop(part)
        self._crowd = crowd_of(part.graph, part.sizes)
        capacity = min(int(tuning.memory / 8 / (len(part.sizes) + 2)), tuning.nogoods_a_pair * self._queue.value.size)
        self._nogoods = new_nogoods(self._queue, capacity)
        self._ceiling = part.welfare
        self._descent: Descent | None = None  # of the pass that is under way
        self._target = 0
        self._work = tuning.first_work
        self.score = 0
        self.counts = np.zeros_like(part.stock)
        self.consider(start)

    @property
    def bound(self) -> int:
        return max(self.score, self._ceiling - self._ceiling % self._part.granularity)

    @property
    def closed(self) -> bool:
        return self.bound == self.score or is_full(self._nogoods)

    def consider(self, counts: Ints) -> None:
        sale = sell_to_crowd(self._crowd, counts, NEVER)
        score = exact_dot(sale.price[:-1], sale.counts) - self._part.tiers.charged(sale.counts)
        if score > self.score:
            self.counts = sale.counts
            self.score = score

    def advance(self, threads: Executor | None = None) -> None:
        """Run one round of the current pass, or of a new one, on one thread."""
        descent = self._descent or self._start_pass()
        needed = max(self._target, self.score) // self._part.granularity + 1
        outcome = descend(self._queue, self._shop, descent, needed, self._work, self._watch.flag)
        self._work = min(2 * self._work, self._tuning.most_work)
        if outcome == FOUND:  # its counts earn at least as much, so the pass goes on past it
            self.consider(sums_by(descent.item, self._queue.size, len(self._shop.stock))[1:])
        elif outcome == EXHAUSTED:
            self._ceiling = self._target
            self._descent = None

    def _start_pass(self) -> Descent:
        """Start a pass, which looks for what scores more than its target."""
        lead = int(self._tuning.fall * (self.bound - self.score))
        self._target = self.score + (lead if lead > self._tuning.last_lead * self.score else 0)
        self._descent = new_descent(self._queue, self._nogoods)
        return self._descent
