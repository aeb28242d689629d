"""The results of `bench` and `worst_case`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from dealerkit.results.base import Result, amount
from mechanism.catalog import NOT_TRUTHFUL
from presentation.formats import percent, titled
from presentation.grids import Grid
from presentation.text import printable
from solvers.market.market import Market
from solvers.runtime.errors import unknown

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class BenchResult(Result):
    """A finished sweep. `summary` is the overview table, as text with its header first; `to_frame` has the numbers."""

    suite: str
    folder: str
    report: str | None
    cases: int
    cases_run: int  # the cases that this call ran; the rest were in the folder
    unproven: int  # the number of cases whose optimum is unproven
    failed: int  # the number of rows whose run failed
    seconds: float = field(compare=False)
    summary: tuple[tuple[str, ...], ...] = field(repr=False)
    _grouped: Any = field(default=None, repr=False, metadata={"json": False})
    _columns: tuple[str, ...] = field(default=(), repr=False, metadata={"json": False})
    agreed: int | None = None  # cases on which `exact` and `milp` agree, if both were asked
    broken_guarantees: int = 0  # the number of rows that fall short of their guarantee
    passed: bool = True  # whether no run failed, and none fell short of its guarantee
    reasons: tuple[str, ...] = ()  # why not, each with a market that shows it
    against: tuple[tuple[str, ...], ...] = field(default=(), repr=False)  # the changes since an earlier sweep
    losses: int | None = None  # the lines of that table whose interval lies below 0
    certified: int | None = None  # the optima that certificates prove, if the sweep has any

    def __eq__(self, other: object) -> bool:
        """Return whether two sweeps have equal rows, wherever they are stored and however long they took."""
        if not isinstance(other, BenchResult):
            return NotImplemented
        return self.to_frame().drop(columns="seconds").equals(other.to_frame().drop(columns="seconds"))

    def __hash__(self) -> int:
        return hash((self.cases, self.unproven, self.failed))

    def to_frame(self) -> "pd.DataFrame":
        """Return a DataFrame with one row for each case and method, as in results.csv."""
        frame: pd.DataFrame = self._grouped.assign(method=self._grouped["method_alone"])[list(self._columns)]
        return frame

    def plot(
        self,
        ax: "Axes | None" = None,
        figure: str = "share-by-size",
        problem: str | None = None,
        family: str | None = None,
    ) -> "Axes":
        """Draw one panel of one of the report's figures, and return the axes.

        `problem` is "pricing", "procurement" or "profit"; by default the last in the suite. `family` picks one
        family. By default the panel pools those that are not tight.
        """
        from benchmarks.reports.figures import PLOTS, draw_panel
        from benchmarks.reports.groups import counted
        from benchmarks.reports.panels import styles_of
        from presentation.drawing import axes_of

        if figure not in PLOTS:
            raise unknown("figure", figure, PLOTS)
        rows = counted(self._grouped)
        for column, name in (("problem", problem or rows["problem"].iloc[-1]), ("family", family)):
            if name is not None and name not in set(rows[column]):
                raise unknown(column, name, rows[column].unique())
            rows = rows if name is None else rows[rows[column] == name]
        axes = axes_of(ax)
        draw_panel(figure, rows, styles_of(self._grouped), axes)
        return axes

    def _blocks(self) -> list[str | Grid]:
        counts = f"{self.cases:,} cases, {self.cases_run:,} of them run now ({self.seconds:.1f} s)"
        verdict = f"Suite {self.suite}: {counts}. Unproven optima: {self.unproven}. Failed runs: {self.failed}."
        if self.agreed is not None:
            verdict += f" exact and milp agree on {self.agreed:,} cases."
        if self.certified is not None:
            verdict += f" Certified optima: {self.certified:,}."
        if self.broken_guarantees:
            verdict += f" Runs below their guarantee: {self.broken_guarantees:,}."
        headers, *lines = [(*line[:2], line[-1], *line[2:-1]) for line in self.summary]  # the oracle beside its method
        where = f"The report is {self.report}" if self.report else f"The rows are in {self.folder}"
        return [printable(verdict), Grid(headers, lines, 3), *self.reasons, *self._changes(), printable(where)]

    def _changes(self) -> list[str | Grid]:
        if not self.against:
            return []
        headers, *lines = self.against
        verdict = f"Against the earlier sweep, {self.losses} of {len(lines)} comparisons show a loss."
        return [verdict, Grid(headers, lines, 3)]

    def _rows(self) -> list[Sequence[object]]:
        return list(self.summary)


@dataclass(frozen=True)
class WorstCase(Result):
    """The worst market that the search for a worst case met, with the method's share on it. A worse one may exist."""

    method: str
    share: float
    revenue: float | None
    optimum: float | None
    guarantee: float | None
    seed: int
    files: tuple[str, ...]
    market: Market = field(repr=False, compare=False, metadata={"json": False})
    achieved: float | None = None  # the objective, which `optimum` and `share` are about
    truthful: bool = True
    margin: float | None = None  # half the 95% interval of `achieved`, if that is an estimate
    passed: bool = True  # False if this market refutes the guarantee

    def _blocks(self) -> list[str | Grid]:
        ratio = f", a ratio of {1 / self.share:.3g}" if self.share > 0 else ""
        marks = [NOT_TRUTHFUL] * (not self.truthful) + ["estimate"] * (self.margin is not None)
        found = (
            f"{titled(self.method, marks)} earns {amount(self.achieved)} of {amount(self.optimum)} "
            f"({percent(self.share)}{ratio}) on the worst market found."
        )
        if not self.passed:
            found += f" That refutes its guarantee of a ratio of at most {self.guarantee:g}."
        return [printable(found + (f" Wrote {', '.join(self.files)}." if self.files else ""))]

    def _rows(self) -> list[Sequence[object]]:
        fields: dict[str, Any] = self.to_dict()
        del fields["files"]
        return [list(fields), list(fields.values())]
