"""The whole of `search` on another thread, beside trees that stay open, so that `exact` never earns less for long.

Where a linear program bounds better than the trees do, that follows.
"""

import math
import threading
from typing import Self

from solvers.market.assignment import Solution
from solvers.oracles.search import Search
from solvers.oracles.shapes import is_product_line
from solvers.presolve.parts import Part
from solvers.presolve.reduction import Reduction
from solvers.protocol.proof import Proof
from solvers.runtime.stopwatch import now
from solvers.runtime.watch import Watch

_POLL = 0.01  # seconds
_BEFORE_PROGRAM = 1.0


class SearchBeside:
    """A context in which it starts after a delay, and hands what it finds to the proofs.

    It stays off where the answer must be repeatable, since among equal optima the timing would decide.
    """

    def __init__(self, reduction: Reduction, proofs: list[tuple[Part, Proof]], delay: float, watch: Watch) -> None:
        self.found: Solution | None = None
        self.ceiling = reduction.question.net.ceiling  # on the score
        self._reduction = reduction
        self._open = [(part, proof) for part, proof in proofs if not proof.closed]
        self._wanted = bool(self._open) and not watch.repeatable and math.isfinite(delay)
        self._due = now() + delay

    def __enter__(self) -> Self:
        if self._wanted:
            self._watch = Watch()
            self._over = threading.Event()
            self._thread = threading.Thread(target=self._run, daemon=True)
            self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._wanted:
            self._watch.flag[0] = True
            self._over.set()
            self._thread.join()

    def _wait_until(self, due: float) -> bool:
        """False if the trees are done first."""
        while now() < due:  # the stopwatch may stand still meanwhile
            if self._over.wait(max(_POLL, due - now())):
                return False
        return not self._over.is_set()

    def _run(self) -> None:
        if not self._wait_until(self._due):
            return
        self.found = Search().solve(self._reduction.question, self._watch)
        if not self._watch.stopped:
            taken = self._reduction.taken(self.found.assignment)
            for part, proof in self._open:
                proof.consider(part.counts_of(taken))
        if any(is_product_line(part) for part, _ in self._open) and self._wait_until(self._due + _BEFORE_PROGRAM):
            from solvers.milp.relaxation import relaxed_bound  # networkx is slow to import

            self.ceiling = min(self.ceiling, relaxed_bound(self._reduction.question, self._watch))
