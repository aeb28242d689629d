"""What certificates prove: a field of a solve's result, and the result of `verify`."""

from collections.abc import Sequence
from dataclasses import dataclass

from dealerkit.results.base import Result, records
from presentation.grids import Grid
from presentation.text import printable
from solvers.certificates import checker


@dataclass(frozen=True)
class Certified:
    """The checker's verdict on one file. If it passed, the optimum lies from `achieved` to `bound`."""

    file: str
    passed: bool
    detail: str
    achieved: float | None = None
    bound: float | None = None
    optimal: bool = False  # whether the two are within 1e-6

    @classmethod
    def of(cls, file: object, proven: checker.Proven) -> "Certified":
        achieved, bound = (float(checker.in_money(amount, proven.unit)) for amount in (proven.achieved, proven.bound))
        return cls(str(file), True, checker.in_words(proven), achieved, bound, checker.is_optimal(proven))

    def __str__(self) -> str:
        return printable(f"{self.file}: {self.detail}")


@dataclass(frozen=True)
class Verification(Result):
    """The verdicts on some certificates. It has `passed` just if each of them has."""

    passed: bool
    certificates: tuple[Certified, ...]

    def _blocks(self) -> list[str | Grid]:
        return ["\n".join(map(str, self.certificates))]

    def _rows(self) -> list[Sequence[object]]:
        return records(Certified, self.certificates)
