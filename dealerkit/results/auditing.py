"""The result of `audit`."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from dealerkit.results.base import Result, records
from presentation.grids import Grid
from presentation.text import printable
from solvers.market.market import Market


@dataclass(frozen=True)
class CounterExample:
    """A case in which a mechanism breaks a promise: `seller` bid `bid` where his cost was `cost`.

    All three are None if the given costs show the fault.
    """

    promise: str
    detail: str
    branch: int | None
    seller: str | None
    cost: float | None
    bid: float | None


@dataclass(frozen=True)
class FirmGain:
    """The gain of a seller with several rows from lying in them jointly.

    He expects `honest` by the truth, and `gain` more by the lie that `detail` tells.
    """

    seller: str
    honest: float
    gain: float
    detail: str


@dataclass(frozen=True)
class AuditResult(Result):
    """The findings of an audit of a mechanism's promises.

    `violations` has the smallest counter-example found to each broken promise, the smallest of all first.

    The promises are for each row alone, and `sellers` counts rows. What firms gain by joint lies is under `firms`.
    After an audit of many markets, `market` is the shrunk one that shows the violations, with the coin at `seed`.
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
    coin_fixed: bool = False  # the mechanism took the seeded coin, which was the same for all bids in a market
    markets: int = 1  # how many markets were audited, up to the first violation
    files: tuple[str, ...] = ()  # the files to which `market` was written
    market: Market | None = field(default=None, repr=False, compare=False, metadata={"json": False})

    def _blocks(self) -> list[str | Grid]:
        blocks = self._of_firms()
        if self.coin_fixed:
            blocks.append(
                f"The seeded coin was held fixed{f' at seed {self.seed}' * (self.markets == 1 or not self.passed)}."
            )
        if self.market:
            shape = f"{len(self.market.values.buyers)} x {len(self.market.values.items)}"
            saved = f", and is in {', '.join(self.files)}" if self.files else ""
            blocks.append(printable(f"The market that shows it was shrunk to {shape}{saved}."))
        return blocks

    def _of_firms(self) -> list[str | Grid]:
        if not self.firms_tried:
            return self._of_rows()
        verdict = f"{len(self.firms)} of the {self.firms_tried} tried gained by that"
        lines = [f"Truthfulness is for each row alone. A firm with several can change them together: {verdict}."]
        return [*self._of_rows(), "\n".join(lines + [printable(f"{firm.detail}.") for firm in self.firms])]

    def _of_rows(self) -> list[str | Grid]:
        bidders = "rows" if self.firms_tried else "sellers"
        if self.markets > 1:
            bidders += f" in {self.markets:,} markets"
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
