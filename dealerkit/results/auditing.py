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
class FirmGain:
    """A seller of several rows expects `honest` by the truth, and `gain` more by the lie that `detail` tells."""

    seller: str
    honest: float
    gain: float
    detail: str


@dataclass(frozen=True)
class AuditResult(Result):
    """`violations` has the smallest counter-example found to each broken promise, the smallest of all first.

    The promises are for each row alone, and `sellers` counts rows. What firms gain by joint lies is under `firms`.
    """

    mechanism: str
    oracle: str
    passed: bool
    sellers: int
    sellers_tried: int
    runs: int
    seed: int
    seconds: float = field(compare=False)
    violations: tuple[CounterExample, ...]
    firms: tuple[FirmGain, ...] = ()
    firms_tried: int = 0

    def _blocks(self) -> list[str | Grid]:
        if not self.firms_tried:
            return self._of_rows()
        verdict = f"{len(self.firms)} of the {self.firms_tried} tried gained by that"
        lines = [f"Truthfulness is for each row alone. A firm with several can change them together: {verdict}."]
        return [*self._of_rows(), "\n".join(lines + [printable(f"{firm.detail}.") for firm in self.firms])]

    def _of_rows(self) -> list[str | Grid]:
        bidders = "rows" if self.firms_tried else "sellers"
        effort = (
            f"Tried {self.runs:,} runs of {self.mechanism} with {self.oracle}, varying the bids of "
            f"{self.sellers_tried:,} of {self.sellers:,} {bidders} ({self.seconds:.2f} s)."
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
