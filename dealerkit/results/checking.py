"""The result of `check`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from dealerkit.results.base import Result, render
from presentation.grids import Grid
from presentation.text import printable
from solvers.market.market import Market

BASELINE = "baseline"  # the kind of failure that is listed for each market, where the others are listed once
_NAMED = 20  # markets that fall short of the baseline, in the printed form


@dataclass(frozen=True)
class Failure:
    """A promise that a method broke. `repeat` is a line of Python that shows it again on `market`.

    `name` is the market of the check that first showed it, from which `market` was shrunk.
    """

    kind: str
    detail: str
    market: Market = field(metadata={"json": False})
    name: str
    repeat: str

    def __str__(self) -> str:
        lines = (f"{self.kind}: {self.detail}.", f"  {self.market!r}", f"  {self.repeat}")
        return "\n".join(map(printable, lines))


@dataclass(frozen=True, kw_only=True, repr=False)
class _Report(Result):
    method: str
    passed: bool
    markets: int  # how many were tried
    mean_ratio: float  # of the optimum to what was earned; infinite, or null in JSON, if it earned nothing somewhere
    worst_ratio: float
    worst: Market = field(metadata={"json": False})
    worst_name: str
    failures: tuple[Failure, ...]
    improved: int | None  # markets on which it earns more than the baseline, or None if there is none to compare
    updated: str | None  # the baseline that was written
    seconds: float = field(compare=False)

    def _blocks(self) -> list[str | Grid]:
        verdict = "passed" if self.passed else "FAILED"
        lines = [
            f"{self.method} {verdict} on {self.markets:,} markets ({self.seconds:.1f} s).",
            f"Its mean ratio is {self.mean_ratio:.4f}, and its worst is {self.worst_ratio:.4f}, on {self.worst_name}.",
        ]
        worse = [failure for failure in self.failures if failure.kind == BASELINE]
        if self.improved is not None:
            lines.append(f"It earns more than the baseline did on {self.improved:,} markets.")
        if self.updated:
            lines.append(f"Wrote {self.updated}.")
        blocks: list[str | Grid] = ["\n".join(map(printable, lines))]
        blocks += [str(failure) for failure in self.failures if failure.kind != BASELINE]
        if worse:
            named = [f"  {failure.name}: {failure.detail}" for failure in worse[:_NAMED]]
            more = [f"  and {len(worse) - _NAMED:,} more, in `failures`"] * (len(worse) > _NAMED)
            title = f"It earns less than the baseline did on {len(worse):,} markets:"
            blocks += ["\n".join(map(printable, (title, *named, *more))), f"The first of them:\n{worse[0]}"]
        return blocks

    def _rows(self) -> list[Sequence[object]]:
        rows = ((failure.kind, failure.detail, failure.name, failure.repeat) for failure in self.failures)
        return [("kind", "detail", "name", "repeat"), *rows]


class CheckResult(_Report, str):
    """The findings of a check: whether it `passed`, its `failures`, and the method's ratios to the optimum.

    It is a string too, which holds its printed form. That is because pytest cuts the message of
    `assert result.passed, result` to 240 characters, unless it is a string.
    """

    def __new__(cls, **fields: Any) -> Self:
        return super().__new__(cls, render(_Report(**fields)))

    def __getnewargs_ex__(self) -> tuple[tuple[()], dict[str, Any]]:
        return (), vars(self)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return render(self)
