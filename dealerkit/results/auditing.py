"""The result of `audit`."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from dealerkit.results.base import Result, records
from presentation.grids import Grid
from presentation.text import printable


@dataclass(frozen=True)
class CounterExample:
    """`seller` bid `bid` where his cost was `cost`. All three are None if the given costs show the fault."""

    promise: str
    detail: str
    branch: int | None
    seller: str | None
    cost: float | None
    bid: float | None


@dataclass(frozen=True)
class AuditResult(Result):
    """`violations` has the smallest counter-example found to each broken promise, the smallest of all first."""

    mechanism: str
    oracle: str
    passed: bool
    sellers: int
    sellers_tried: int
    runs: int
    seed: int
    seconds: float = field(compare=False)
    violations: tuple[CounterExample, ...]

    def _blocks(self) -> list[str | Grid]:
        effort = (
            f"Tried {self.runs:,} runs of {self.mechanism} with {self.oracle}, varying the bids of "
            f"{self.sellers_tried:,} of {self.sellers:,} sellers ({self.seconds:.2f} s)."
        )
        if self.passed:
            return [
                "No violation of truthfulness, individual rationality, the budget or "
                f"envy-freeness was found.\n{effort}"
            ]
        lines = [
            printable(
                "Violation of "
                f"{found.promise}{'' if found.branch is None else f' in branch {found.branch}'}: {found.detail}."
            )
            for found in self.violations
        ]
        return ["\n".join(lines), effort]

    def _rows(self) -> list[Sequence[object]]:
        return records(CounterExample, self.violations)
