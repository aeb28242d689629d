"""What runs on another thread, beside trees that stay open.

That is the whole of `search`, so that `exact` never earns less for long; and on a product line, where those trees bound
poorly, the tree on buyers and a linear program.
"""

import math
import threading
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction
from typing import Self

from solvers.buyer_tree.proof import BuyerProof, Tuning, takes
from solvers.market.arrays import Ints
from solvers.market.assignment import Solution
from solvers.market.values import ABOVE_ANY_VALUE, UNLIMITED
from solvers.oracles.search import Search
from solvers.oracles.shapes import is_product_line
from solvers.presolve.parts import Part
from solvers.presolve.reduction import Reduction
from solvers.protocol.proof import Proof
from solvers.runtime.stopwatch import now
from solvers.runtime.watch import Watch

_POLL = 0.01  # seconds
_SHORT_DELAY = 0.05  # below which a solve counts as small
_BEFORE_SEARCH = 0.3  # in which the tree on buyers closes most small lines
_BEFORE_PROGRAM = 1.0
_NO_CEILING = ABOVE_ANY_VALUE * UNLIMITED


class Helped:
    """A part's proof, with the better score and the better bound of its own tree and of a rival on another thread."""

    def __init__(self, part: Part, tree: Proof, needed: int) -> None:
        """Solutions that score less than is `needed` are not looked for."""
        self.part = part
        self.rival: Proof | None = None
        self._tree = tree
        self._needed = needed

    @property
    def _best(self) -> Proof:
        return self.rival if self.rival and self.rival.score > self._tree.score else self._tree

    @property
    def counts(self) -> Ints:
        return self._best.counts

    @property
    def score(self) -> int | Fraction:
        return self._best.score

    @property
    def bound(self) -> int:
        return min(self._tree.bound, self.rival.bound) if self.rival else self._tree.bound

    @property
    def closed(self) -> bool:
        return self._tree.closed or self.bound <= max(self.score, self._needed - 1)

    def consider(self, counts: Ints) -> None:
        """Only the rival's own thread may call this."""
        self._tree.consider(counts)
        if self.rival:
            self.rival.consider(counts)

    def advance(self, threads: Executor | None) -> None:
        """While the rival leads, the tree leaves it a core."""
        self._tree.advance(None if self.bound < self._tree.bound else threads)


class Beside:
    """A context in which it starts after a delay, and hands what it finds to the proofs.

    It stays off where the answer must be repeatable, since among equal optima the timing would decide.
    """

    def __init__(self, reduction: Reduction, proofs: list[Helped], delay: float, tuning: Tuning, watch: Watch) -> None:
        self._found: Solution | None = None
        self._ceiling: int = _NO_CEILING  # on the score
        self._reduction = reduction
        self._open = proofs
        self._wanted = bool(self._open) and not watch.repeatable and math.isfinite(delay)
        self._due = now() + delay
        self._is_small = delay < _SHORT_DELAY
        self._tuning = tuning
        self._thread: threading.Thread | None = None
        self._watch = Watch()  # of that thread
        self._over = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._thread:
            self._watch.flag[0] = True
            self._over.set()
            self._thread.join()

    def look_in(self) -> int:
        """Between the trees' rounds: start the thread if it is time, and return the ceiling.

        A thread takes as long as a small solve does, so that gets none until it is due. Its rounds are short.
        """
        if self._wanted and self._thread is None and not (self._is_small and now() < self._due):
            self._thread = threading.Thread(target=self._run, daemon=True)
            self._thread.start()
        return self._ceiling

    def improved(self, solution: Solution) -> Solution:
        """By what was found and proven here."""
        bounded = replace(solution, bound=min(solution.bound, self._ceiling))
        return self._found.or_better(bounded) if self._found else bounded

    def _wait_until(self, due: float) -> bool:
        """False if the trees are done first."""
        while now() < due:  # the stopwatch may stand still meanwhile
            if self._over.wait(max(_POLL, due - now())):
                return False
        return not self._over.is_set()

    def _run(self) -> None:
        if not self._wait_until(self._due):
            return
        lines = [proof for proof in self._open if is_product_line(proof.part)]
        for proof in lines:
            if takes(proof.part):
                proof.rival = BuyerProof(proof.part, self._tuning, self._watch, proof.counts)
        rivals = [proof.rival for proof in lines if proof.rival]
        self._advance(rivals, now() + _BEFORE_SEARCH)
        self._search()
        self._advance(rivals, self._due + _BEFORE_PROGRAM)
        if lines:
            self._solve_program()
        self._advance(rivals, math.inf)

    def _search(self) -> None:
        self._found = Search().solve(self._reduction.question, self._watch)
        if not self._watch.stopped:
            taken = self._reduction.taken(self._found.assignment)
            for proof in self._open:
                proof.consider(proof.part.counts_of(taken))

    def _solve_program(self) -> None:
        """It knows stock and a budget, which the rivals' bound does not, and on a large line it is ahead for long."""
        if self._wait_until(self._due + _BEFORE_PROGRAM):
            from solvers.milp.relaxation import relaxed_bound  # networkx is slow to import

            self._ceiling = relaxed_bound(self._reduction.question, self._watch)

    def _advance(self, rivals: list[Proof], due: float) -> None:
        while rivals := [rival for rival in rivals if not rival.closed]:
            for rival in rivals:
                if self._watch.stopped or now() >= due:
                    return
                rival.advance(None)
