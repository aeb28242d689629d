"""The proof for one part by its prices: rounds of dives on several threads, with searches in between."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from solvers.market.arrays import Ints
from solvers.methods.presolve.parts import Part
from solvers.methods.prices.frontier import Frontier, picked
from solvers.methods.prices.incumbent import Incumbent
from solvers.methods.prices.kernels.explore import Outcome, Task, explore
from solvers.methods.prices.kernels.records import CONCEDED
from solvers.methods.prices.problem import Pricing
from solvers.methods.prices.search import PriceSearch
from solvers.methods.prices.targets import Aim, Ended, Targets
from solvers.methods.prices.tuning import Tuning
from solvers.runtime.stopwatch import now
from solvers.runtime.watch import Watch


@dataclass
class _Pass:
    """A search of the tree for the solutions that reach a target."""

    open: Frontier
    target: float
    expanded: int = 0


@dataclass(kw_only=True)
class _SidePass(_Pass):
    """A pass whose target is there to bring the bound down."""

    aim: Aim


class PriceProof:
    """The search for one part's optimum by the tree on prices, with its best solution and bound so far.

    Invariant: a better solution lies in an open node of the main pass, or is at most a bound that was given up.
    """

    def __init__(self, part: Part, tuning: Tuning, watch: Watch, needed: int = 0) -> None:
        """Set up the tree for a part, and look for a first solution.

        If `needed` is above 0, solutions that score less are not looked for.
        """
        self._pricing = Pricing(part, tuning)
        self._tuning = tuning
        self._watch = watch
        self.best = Incumbent(self._pricing)
        self._search = PriceSearch(self._pricing, self.best, seed=0, watch=watch)
        self._search.expect_tree()
        root = self._pricing.box(self._pricing.floors, self._pricing.caps)
        self._main = _Pass(
            Frontier(root, self._pricing.capacity), target=float(np.nextafter(needed, 0)) if needed else -np.inf
        )
        self._side: _SidePass | None = None
        self._deadline = math.inf if watch.repeatable else watch.deadline  # steers the side passes
        self._targets: Targets | None = Targets()  # None once a side pass has proven nothing new
        self._ceiling = float(root.bound[0])  # what the side passes have proven
        self._conceded = -np.inf  # the highest bound that floats could not tell from the best score
        self._task_work = tuning.first_work
        self._work_done = 0
        self._next_search = tuning.first_work * tuning.lanes  # when so much work is done
        self.expanded = 0  # nodes
        if tuning.search_share:
            moves = tuning.first_moves * len(part.stock)
            self._search.walk(min(moves * self._pricing.move_work, tuning.most_search))

    @property
    def counts(self) -> Ints:
        return self.best.counts

    @property
    def score(self) -> int:
        return self.best.score

    @property
    def closed(self) -> bool:
        return self._open_bound < self.score + self._pricing.granularity

    @property
    def _open_bound(self) -> float:
        return min(self._main.open.bound, self._ceiling)

    @property
    def bound(self) -> int:
        given_up = max(min(self._main.open.abandoned, self._ceiling), self._conceded)
        highest = min(int(max(self._open_bound, given_up, self.score)), self._pricing.part.welfare)
        return max(self.score, highest - highest % self._pricing.granularity)

    def consider(self, counts: Ints) -> None:
        self.best.consider(counts)

    def advance(self, threads: Executor | None = None) -> None:
        """Run one round of the side pass, or else of the main pass, after a search for solutions if one is due."""
        self._search_if_due()
        if self._side is None and self._work_done >= self._tuning.patience:
            self._side = self._next_side_pass()
        if self._side:
            self._side.target = max(self._side.target, self._side.aim.target_at(now()))
        self._work_on(self._side or self._main, threads)
        if self._side and not len(self._side.open.nodes.bound):
            self._end_side_pass(self._side)

    def _next_side_pass(self) -> _SidePass | None:
        if self._targets is None:
            return None
        lead = self._targets.next_lead(self._open_bound - self.score, self._main.expanded, self._deadline - now())
        if lead <= self._pricing.granularity:
            return None
        target = max(self.score + lead, self._main.target)
        aim = Aim(target, self._open_bound, now(), self._deadline)
        return _SidePass(Frontier(self._main.open.nodes, self._pricing.capacity), target, aim=aim)

    def _end_side_pass(self, side: _SidePass) -> None:
        """Lower the ceiling to what a finished side pass has proven.

        The pass has left out only what lies below its target, and what either pass had no memory for.
        """
        proven = max(side.target, side.open.abandoned, self._main.open.abandoned)
        self._side = None
        if proven >= self._ceiling:
            self._targets = None
            return
        self._ceiling = proven
        if self._targets:
            self._targets.note(Ended(side.target - self.score, side.expanded, now() - side.aim.started))

    def _work_on(self, current: _Pass, threads: Executor | None) -> None:
        tuning = self._tuning
        problem = self._pricing.problem
        work = max(self._task_work, tuning.starts * len(problem.crowd.item))
        lanes = current.open.deal(tuning.lanes, tuning.nodes_a_task)
        task = Task(current.open.nodes, self.best.float_score, current.target, work, self._pricing.depth, tuning.sweeps)

        def run(lane: Ints) -> Outcome:
            return explore(
                problem, self._pricing.limits, task._replace(nodes=picked(task.nodes, lane)), self._watch.flag
            )

        outcomes = list((threads.map if threads and len(lanes) > 1 else map)(run, lanes))
        for outcome in outcomes:
            current.expanded += outcome.expanded
            self.expanded += outcome.expanded
            self._work_done += outcome.work
            self.best.consider_records(outcome.records)
            self._conceded = max(self._conceded, float(outcome.records.amounts[CONCEDED]))
        done = np.concatenate([lane[: outcome.reached] for lane, outcome in zip(lanes, outcomes, strict=True)])
        children = [picked(outcome.nodes, slice(outcome.open)) for outcome in outcomes]
        current.open.replace(done, children, max(current.target, self.best.float_score))
        self._task_work = min(2 * self._task_work, tuning.most_work)

    def _search_if_due(self) -> None:
        """Search for better solutions, if the tree's work has doubled since the last search."""
        tuning = self._tuning
        if self._work_done >= self._next_search and tuning.search_share:
            self._search.improve(min(tuning.search_share * self._work_done, tuning.most_search), walks=2)
            self._next_search = 2 * self._work_done
