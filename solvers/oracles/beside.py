"""The floors and ceilings that another thread works on, beside trees that stay open.

The floor is the whole of `search`, so that `exact` never earns less for long. A ceiling comes from the problem without
its budget; and on a product line, where the other trees bound poorly, from the tree on buyers and a linear program.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, Self

from solvers.market.arrays import Ints
from solvers.market.assignment import Solution
from solvers.market.problem import Problem
from solvers.market.values import ABOVE_ANY_VALUE, UNLIMITED
from solvers.methods.buyers.proof import BuyerProof, Tuning, fits_integers
from solvers.methods.presolve.parts import Part
from solvers.methods.presolve.shapes import is_product_line
from solvers.methods.prices.proof import PriceProof
from solvers.oracles.search import Search
from solvers.protocol import methods
from solvers.protocol.methods import Solve
from solvers.protocol.proof import Proof
from solvers.runtime.errors import InputError
from solvers.runtime.stopwatch import now
from solvers.runtime.watch import Watch

_POLL = 0.01  # seconds
_SHORT_DELAY = 0.05  # below which a solve counts as small
_BEFORE_SEARCH = 0.3  # in which the tree on buyers closes most small lines
_BEFORE_CEILINGS = 1.0
_FOR_RELAXATION = 0.3  # that the problem without its budget may take
_PRICE_TREE_ALONE = 3.0  # for which that tree keeps all cores, since it has searches of its own
_OF_THE_LIMIT = 0.25  # the share of a time limit that no wait exceeds
_NO_CEILING = ABOVE_ANY_VALUE * UNLIMITED


class Helped:
    """A part's proof, with the better score and the better bound of its own tree and of a rival on another thread."""

    def __init__(self, part: Part, tree: Proof, needed: int, ceiling: int = _NO_CEILING) -> None:
        """Wrap a part's tree. Solutions that score less than is `needed`, if that is above 0, are not looked for."""
        self.part = part
        self.tree = tree
        self.rival: Proof | None = None
        self._needed = needed
        self._ceiling = ceiling

    @property
    def _best(self) -> Proof:
        return self.rival if self.rival and self.rival.score > self.tree.score else self.tree

    @property
    def counts(self) -> Ints:
        return self._best.counts

    @property
    def score(self) -> int | Fraction:
        return self._best.score

    @property
    def bound(self) -> int:
        return min(self.tree.bound, self.rival.bound if self.rival else self._ceiling)

    @property
    def closed(self) -> bool:
        if self.tree.closed:
            return True
        bound = self.bound
        return bound <= self.score or (self._needed > 0 and bound < self._needed)

    def consider(self, counts: Ints) -> None:
        """Take in a solution that was found elsewhere. Only the rival's own thread may call this."""
        self.tree.consider(counts)
        if self.rival:
            self.rival.consider(counts)

    def advance(self, threads: Executor | None) -> None:
        """Advance the part's own tree a little. While the rival leads, the tree leaves it a core."""
        self.tree.advance(None if self.rival and self.rival.bound < self.tree.bound else threads)


class Helpers(NamedTuple):
    prove: Solve  # solves a relaxation exactly, on one thread
    counts_in: Callable[[Part, Solution], Ints]  # returns a part's counts in a solution of the whole problem
    tuning: Tuning  # of the tree on buyers


class Beside:
    """A context in which the other thread starts after a delay, and hands what it finds to the proofs.

    It stays off where the answer must be repeatable, since among equal optima the timing would decide.
    """

    def __init__(self, problem: Problem, proofs: list[Helped], helpers: Helpers, delay: float, watch: Watch) -> None:
        self.found: Solution | None = None
        self._ceiling: int = _NO_CEILING  # on the score
        self._problem = problem
        self._open = [proof for proof in proofs if not proof.closed]
        self._lines = [proof for proof in self._open if not proof.part.ladder and is_product_line(proof.part)]
        self._helpers = helpers
        self._wanted = bool(self._open) and not watch.repeatable and math.isfinite(delay)
        longest_wait = _OF_THE_LIMIT * watch.remaining
        by_prices_alone = not self._lines and all(isinstance(proof.tree, PriceProof) for proof in self._open)
        if by_prices_alone:
            delay = max(delay, _PRICE_TREE_ALONE)
        self._due = now() + min(delay, longest_wait)
        self._ceilings_due = self._due + min(_BEFORE_CEILINGS, longest_wait)
        self._starts_late = delay < _SHORT_DELAY or by_prices_alone
        self._thread: threading.Thread | None = None
        self._watch = Watch()  # of that thread
        self._over = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._thread:
            self._watch.stop()
            self._over.set()
            self._thread.join()

    def look_in(self) -> int:
        """Start the thread if it is time, and return the ceiling. The trees call this between their rounds.

        A thread takes as long as a small solve does, so where the rounds are short it is not started until it is due.
        """
        if self._wanted and self._thread is None and not (self._starts_late and now() < self._due):
            self._thread = threading.Thread(target=self._run, daemon=True)
            self._thread.start()
        return self._ceiling

    def improved(self, solution: Solution) -> Solution:
        """Return the solution, or a better one that was found here, with the lower of their bounds."""
        bounded = replace(solution, bound=min(solution.bound, self._ceiling))
        return self.found.or_better(bounded) if self.found else bounded

    def _wait_until(self, due: float) -> bool:
        """Wait until the time `due` and return True, or return False if the trees are done first."""
        while now() < due:  # the stopwatch may stand still meanwhile
            if self._over.wait(max(_POLL, due - now())):
                return False
        return not self._over.is_set()

    def _run(self) -> None:
        if not self._wait_until(self._due):
            return
        for proof in self._lines:
            if methods.BUYER_TREE.takes(proof.part.features) and fits_integers(proof.part):
                proof.rival = BuyerProof(proof.part, self._helpers.tuning, self._watch, proof.counts)
        rivals = [proof.rival for proof in self._lines if proof.rival]
        self._advance(rivals, now() + _BEFORE_SEARCH)
        with suppress(InputError):  # it may find no sale, or have no moves for the problem
            self._search()
        self._advance(rivals, self._ceilings_due)
        if self._problem.binding_budget and self._wait_until(self._ceilings_due):
            with suppress(InputError):
                self._solve_without_budget()
        if self._lines and methods.LINEAR_PROGRAM.takes(self._problem.features):
            self._solve_program()
        self._advance(rivals, math.inf)

    def _search(self) -> None:
        self.found = Search().solve(self._problem, self._watch)
        if not self._watch.stopped:
            for proof in self._open:
                proof.consider(self._helpers.counts_in(proof.part, self.found))

    def _solve_without_budget(self) -> None:
        """Bound the score by R of all items, which holds for every budget (the paper's Lemma 1)."""
        with self._watch.within(_FOR_RELAXATION) as own:
            own.repeatable = True  # so that nothing runs beside it in turn
            found = self._helpers.prove(replace(self._problem, budget=None), own)
        self._ceiling = min(self._ceiling, found.bound)

    def _solve_program(self) -> None:
        """Lower the ceiling by a linear program, which knows stock and a budget. The tree on buyers knows neither."""
        if self._wait_until(self._ceilings_due):
            from solvers.milp.relaxation import relaxed_bound  # networkx is slow to import

            self._ceiling = min(self._ceiling, relaxed_bound(self._problem, self._watch))

    def _advance(self, rivals: list[Proof], due: float) -> None:
        while rivals := [rival for rival in rivals if not rival.closed]:
            for rival in rivals:
                if self._watch.stopped or now() >= due:
                    return
                rival.advance(None)
