"""What `exact` needs of an exact method for one part."""

from concurrent.futures import Executor
from fractions import Fraction
from typing import NamedTuple, Protocol

from solvers.market.arrays import Ints


class Proof(Protocol):
    """A search for the best counts that can be taken up again, and has a solution and a true bound at all times."""

    @property
    def counts(self) -> Ints: ...

    @property
    def score(self) -> int | Fraction: ...

    @property
    def bound(self) -> int: ...

    @property
    def closed(self) -> bool:
        """Whether the proof has nothing left to do. Its bound then equals its score, unless memory ran out."""

    def consider(self, counts: Ints) -> None:
        """Take in a solution that was found elsewhere. Another thread may call this."""

    def advance(self, threads: Executor | None) -> None:
        """Take the search a little further. The outcome must not depend on the threads."""


class Settled(NamedTuple):
    """The proof for a part that was solved outright."""

    score: int
    counts: Ints

    @property
    def bound(self) -> int:
        return self.score

    @property
    def closed(self) -> bool:
        return True

    def consider(self, counts: Ints) -> None:
        pass

    def advance(self, threads: Executor | None) -> None:
        pass
