"""The proof of the best range where few prices are allowed and stock is ample: lanes of the tree on gains."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from solvers.market.arrays import Ints, sums_by
from solvers.market.assignment import Solution
from solvers.market.values import ABOVE_ANY_VALUE
from solvers.methods.ranges.assortment import Assortment
from solvers.methods.ranges.candidates import PriceList, Scale, new_stack, price_list, root_bound
from solvers.methods.ranges.kernels.gains import DEPTH, RECORD, Candidates, Stack, Task, bound_root, descend_gains
from solvers.runtime.watch import Watch
from solvers.walrasian.kernels.graph import NONE


@dataclass(frozen=True)
class Tuning:
    """The settings of the tree on gains, none of which can make a bound false.

    Work is counted in ranks scanned, some 2 * 10^9 a second.
    """

    lanes: int = 4  # that share the root's children, so that the number of threads changes nothing
    first_work: int = 20_000  # of a lane in a round; it doubles from one to the next
    most_work: int = 400_000_000
    root_steps: int = 100  # of the subgradient method
    steps: int = 6  # at any other node
    pace: float = 1.0
    patience: int = 30_000_000  # work of a lane, after which `search` is asked for a better start


class GainTree:
    """The tree on gains, which chooses the items on the shelf together with their prices.

    A required item with a single price is on the shelf from the start. Every other place is a level of the tree.
    """

    def __init__(self, assortment: Assortment, tuning: Tuning, watch: Watch) -> None:
        """List the candidates and find a first solution, or raise OutOfTimeError if the watch stops before that."""
        self._assortment = assortment
        self._tuning = tuning
        self._watch = watch
        self._list = listed = price_list(assortment, watch)
        part = assortment.part
        prices_of = np.bincount(listed.item)
        required = assortment.ladder.required
        is_fixed = (required & (prices_of == 1))[listed.item]
        self._fixed = np.flatnonzero(is_fixed)
        self._free = np.flatnonzero(~is_fixed)
        to_price = np.flatnonzero(required & (prices_of > 1))
        self._places = assortment.places + len(to_price)
        self._scale = Scale.of(listed.margin, int(part.sizes.sum()), self._places)
        self._candidates = Candidates(
            listed.rank[self._free],
            self._scale.scaled(listed.margin[self._free]),
            listed.item[self._free],
            part.sizes.copy(),
            to_price[np.argsort(-prices_of[to_price], kind="stable")],  # the first has its prices dealt to the lanes
        )
        dearest = {item: place for place, item in enumerate(self._candidates.item.tolist())}
        self.best = self._solution(np.array([dearest[item] for item in to_price.tolist()], np.int64))
        self._proven = self.best.score  # no shelf that the kernel has passed over scores more
        self._lanes: list[Stack] = []
        self._root: Stack | None = None

    def _choices(self, offered: Ints) -> Ints:
        """Return the candidate that each buyer takes among these, or NONE."""
        ranks = np.vstack([np.zeros((1, len(self._candidates.size)), np.int16), self._list.rank[offered]])
        choices: Ints = np.append(NONE, offered)[ranks.argmax(axis=0)]
        return choices

    def _solution(self, chosen: Ints) -> Solution:
        """Return the sale with these of the kernel's candidates on the shelf."""
        listed: PriceList = self._list
        part = self._assortment.part
        offered = np.append(self._fixed, self._free[chosen])
        choice = self._choices(offered)
        buys = choice != NONE
        prices = np.full(len(part.stock), ABOVE_ANY_VALUE)
        prices[listed.item[offered]] = listed.price[offered]
        return self._assortment.solution(prices, sums_by(listed.item[choice[buys]], part.sizes[buys], len(prices)), 0)

    def _task(self, lane: int, work: int, steps: int) -> Task:
        tuning = self._tuning
        return Task(lane, tuning.lanes, self._scale.needed(self._proven), self._scale.finer, work, steps, tuning.pace)

    def _start(self) -> None:
        """Bound the root against the best solution so far, and deal its children to the lanes."""
        choice = self._choices(self._fixed)
        buys = choice != NONE
        held = self._list.rank[choice, np.arange(len(choice))] * buys
        root = new_stack(self._candidates, self._places, held, self._scale.scaled(self._list.margin[choice] * buys))
        bound_root(self._candidates, root, self._task(0, 0, self._tuning.root_steps), self._watch.flag)
        self._root = root
        self._lanes = [Stack._make(field.copy() for field in root) for _ in range(self._tuning.lanes)]

    @property
    def _open_lanes(self) -> list[int]:
        return [lane for lane, stack in enumerate(self._lanes) if stack.tally[DEPTH] >= 0]

    @property
    def bound(self) -> int:
        # Below a required item's price, the candidates before it are still live.
        in_order = not len(self._candidates.required)
        stacks = (self._lanes[lane] for lane in self._open_lanes)
        bounds = [root_bound(stack, max(int(stack.tried[0]), 0) * in_order) for stack in stacks if stack.alive[0]]
        return min(max([self._proven, *map(self._scale.in_ticks, bounds)]), self._assortment.part.welfare)

    def consider(self, found: Solution) -> None:
        if found.score > self.best.score:
            self.best = found
        self._proven = max(self._proven, found.score)

    def _take_records(self) -> None:
        """Update the incumbent and the proven score from the lanes' best shelves.

        Where margins were rounded up, a lane's record is a little above its true score.
        """
        for stack in self._lanes:
            record = self._scale.in_ticks(int(stack.tally[RECORD]))
            if stack.best[0] != NONE and record > self._proven:
                self.consider(self._solution(stack.best[stack.best != NONE]))
                self._proven = record

    def solve(self, search: Callable[[], Solution], threads: int) -> Solution:
        """Return the best sale with its bound, once the tree is closed or the watch stops.

        A tree that proves hard starts again from the answer of `search`.
        """
        tuning = self._tuning
        if not (self._places and len(self._free)):
            return replace(self.best, bound=self.best.score)
        if (least_score := self._assortment.problem.least_score) > 0:
            self._proven = max(self._proven, least_score - 1)
        self._start()
        work = tuning.first_work
        has_searched = False
        with ThreadPoolExecutor(threads) as pool:
            while self._open_lanes and not self._watch.stopped:
                if work > tuning.patience and not has_searched:
                    has_searched = True
                    self.consider(search())
                    self._start()
                tasks = [self._task(lane, work, tuning.steps) for lane in self._open_lanes]
                list((pool.map if work > 100 * tuning.first_work else map)(self._work_on, tasks))
                self._take_records()
                self._watch.progress = self.best.score, self.bound
                work = min(2 * work, tuning.most_work)
        return replace(self.best, bound=max(self.bound, self.best.score))

    def _work_on(self, task: Task) -> None:
        descend_gains(self._candidates, self._lanes[task.lane], task, self._watch.flag)
