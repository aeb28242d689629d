"""The fastest proven route: presolve, then a proof for each part."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from solvers.count_tree.goal import Goal
from solvers.count_tree.node import enumerated
from solvers.count_tree.proof import Proof
from solvers.count_tree.tuning import TUNING
from solvers.dynamic_programs.knapsack import Knapsack
from solvers.dynamic_programs.ordered import ordered_counts
from solvers.market.arrays import Ints
from solvers.market.assignment import Solution
from solvers.market.budget import Budget
from solvers.market.values import Values
from solvers.oracles.approx import Approx
from solvers.oracles.search import Search
from solvers.presolve.parts import Part, presolve
from solvers.protocol.oracle import Solver, check_cells, load_kernels
from solvers.runtime.cores import usable_cores
from solvers.runtime.watch import Watch
from solvers.walrasian.equilibria import graph_of, sell_all

_MAX_CELLS = 2_000_000
_LARGE = 5_000  # pairs
_SEARCH_DELAY = 10  # times as long as the short searches took, which is a third of what the whole one takes


def is_tiny(values: Values) -> bool:
    """Whether it is enumerated in a millisecond or so."""
    return len(values.pair_value) <= _LARGE and values.units.sum() <= TUNING.tiny


def _enumerated(part: Part, watch: Watch) -> tuple[int, Ints] | None:
    if len(part.offers) > min(TUNING.tiny, TUNING.few) or (part.budget and not part.budget.is_exact):
        return None
    goal = Goal(part)
    return enumerated(part, goal.costs, goal.budget, watch.flag)


class Exact(Solver):
    """Finds R(S) or the optimal procurement, in exponential time at worst.

    The answer does not depend on `threads`. Inside a mechanism `search` does not run beside the tree,
    since among equal optima their timing would decide which is returned.
    """

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or min(4, usable_cores())
        self._menus: tuple[object, Knapsack | None] = None, None  # of the last market, for its next budget

    def alpha(self, values: Values) -> float:
        return 1.0

    def budget_alpha(self, values: Values) -> float:
        return 1.0

    def prepare(self, stock: bool = False) -> None:
        load_kernels(Exact, stock)
        load_kernels(Approx, stock)

    def solve(self, values: Values, budget: Budget | None, watch: Watch) -> Solution:
        if len(values.items) > TUNING.tiny and (direct := self._by_dynamic_program(values, budget, watch)):
            return direct
        # On a large market a short limit may leave the search no time, so `approx` goes first.
        found = [Approx().solve(values, budget, watch)] if len(values.pair_value) > _LARGE or values.has_stock else []
        presolved = presolve(values, budget, watch)
        if presolved is None:
            return found[0] if found else Approx().solve(values, budget, watch)
        sizes = [len(part.graph.item_buyer) for part in presolved.parts]
        check_cells(max(sizes, default=0), _MAX_CELLS, "exact")
        started, certain, pairs = time.monotonic(), int(values.top @ presolved.certain), sum(sizes)
        first = values.counts(found[0].assignment.items if found else ())
        choices: list[Ints | Proof] = []
        for part, size in zip(presolved.parts, sizes, strict=True):
            if small := _enumerated(part, watch):
                certain += small[0]
            start = part.counts(first) if part.stocked else None
            choices.append(small[1] if small else Proof(Goal(part), watch, TUNING.memory * size / pairs, start))
        if proofs := [choice for choice in choices if isinstance(choice, Proof)]:
            with _search_beside(values, budget, proofs, _SEARCH_DELAY * (time.monotonic() - started), watch, found):
                self._close(proofs, certain, watch)
        counts = presolved.counts([choice.counts if isinstance(choice, Proof) else choice for choice in choices])
        best = Solution(sell_all(presolved.graph, counts), certain + sum(proof.tree.bound for proof in proofs))
        for other in found:
            best = other.or_better(best)
        return best

    def _by_dynamic_program(self, values: Values, budget: Budget | None, watch: Watch) -> Solution | None:
        """For the two kinds of market that need no tree."""
        if budget is None:
            if (counts := ordered_counts(values)) is None:
                return None
            return Solution(sale := sell_all(graph_of(values), counts), sale.revenue)
        key, knapsack = self._menus
        if key != (values.digest, budget.costs, budget.is_exact):
            knapsack = Knapsack.of(values, budget, watch)
            self._menus = (values.digest, budget.costs, budget.is_exact), knapsack
        if knapsack is None or (found := knapsack.solve(budget.limit, watch)) is None:
            return None
        return Solution(sell_all(knapsack.presolved.graph, found[1]), found[0])

    def _close(self, proofs: list[Proof], certain: int, watch: Watch) -> None:
        """Take the parts in turn, so that a hard one starves no other."""
        unproven = proofs
        with ThreadPoolExecutor(self.threads) as threads:
            while not watch.stopped:
                certain += sum(proof.tree.bound for proof in unproven if proof.tree.closed)
                if not (unproven := [proof for proof in unproven if not proof.tree.closed]):
                    return
                revenue = certain + sum(int(proof.tree.score) for proof in unproven)
                watch.progress = revenue, certain + sum(proof.tree.bound for proof in unproven)
                for proof in unproven:
                    proof.advance(threads if self.threads > 1 else None)


@contextmanager
def _search_beside(
    values: Values, budget: Budget | None, proofs: list[Proof], delay: float, watch: Watch, found: list[Solution]
) -> Iterator[None]:
    """After the delay, run the whole of `search` on another thread, so that `exact` never earns less for long."""
    if watch.repeatable or not TUNING.first_effort or not any(proof.tree.score for proof in proofs):
        yield
        return
    own = Watch()

    def search() -> None:
        found.append(Search().solve(values, budget, own))
        counts = values.counts(found[-1].assignment.items)
        for proof in proofs if not own.stopped else ():
            proof.tree.offer(proof.goal.part.counts(counts))

    timer = threading.Timer(delay, search)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        own.flag[0] = True
        timer.cancel()
        timer.join()
