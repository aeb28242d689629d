"""The result of `compare`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from dealerkit.results.base import Result, amount, records
from mechanism.catalog import NOT_TRUTHFUL
from presentation.formats import factor, percent, titled
from presentation.grids import Grid
from presentation.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class ComparisonRow:
    """One method's row in a comparison.

    A mechanism's amounts are expectations. `guarantee` is the most that optimum / revenue can be.
    """

    method: str
    oracle: str
    status: str
    revenue: float | None
    share: float | None
    guarantee: float | None
    spent: float | None
    profit: float | None
    seconds: float = field(compare=False)
    note: str
    margin: float | None = None  # half the 95% interval, where the status is "estimate"
    claimed: bool = False  # whether the guarantee rests on the word of a user's own method


@dataclass(frozen=True)
class Comparison(Result):
    """A comparison of oracles and mechanisms on one market, with a row for each.

    Shares are of `optimum` if `status` is optimal, and otherwise of `upper_bound`.
    """

    buyers: int
    items: int
    budget: float | None
    optimum: float
    upper_bound: float
    status: str
    rows: tuple[ComparisonRow, ...]
    objective: str = "revenue"  # which `optimum`, the shares and the guarantees are about
    left_out: tuple[str, ...] = ()  # why a mechanism has no row

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each method's share of the optimum, in percent, and as a range if that is unproven. Returns the axes."""
        from presentation.drawing import bars

        shares = {_title(row): 100 * row.share for row in self.rows if row.share is not None}
        axes = bars(list(shares), {"share": list(shares.values())}, f"% of the best {self.objective}", ax)
        axes.set_title("Each method's share of the optimum")
        if self.status != "optimal" and (best := max(shares.values(), default=0)) > 0:
            lows = list(shares.values())
            widths = [share * (100 / best - 1) for share in lows]
            axes.barh(range(len(lows)), widths, left=lows, color="lightgrey", label="range, as the optimum is unproven")
            axes.legend(frameon=False)
        return axes

    def _blocks(self) -> list[str | Grid]:
        with_costs = self.budget is not None or self.objective == "profit"
        proven = self.status == "optimal"
        headers = [
            "method",
            "revenue",
            "share" if proven else "share of bound",
            "guarantee",
            "spent",
            "profit",
            "seconds",
        ]
        cells = [
            [
                _title(row),
                amount(row.revenue),
                percent(row.share),
                factor(row.guarantee, row.claimed),
                amount(row.spent),
                amount(row.profit),
                f"{row.seconds:.2f}",
            ]
            for row in self.rows
        ]
        if not with_costs:
            headers, *cells = [[*row[:4], row[-1]] for row in (headers, *cells)]
        market = f"{self.buyers} buyers, {self.items} items, " + (
            f"budget {amount(self.budget)}" if self.budget is not None else "no budget"
        )
        optimum = "The best profit" if self.objective == "profit" else "The optimum"
        verdict = f"{optimum} is {amount(self.optimum)}, proven."
        if not proven:
            verdict = (
                f"{optimum} is not proven: it lies between {amount(self.optimum)} and "
                f"{amount(self.upper_bound)}, and shares are against that bound."
            )
        legend = ["Guarantee: the share that is proven, or claimed by your own method, for every market of this size."]
        if with_costs:
            legend.append(
                "Oracles know the costs and pay them. Mechanisms must elicit them; their figures are expectations."
            )
        legend += [printable(f"{_title(row)}: {row.note}.") for row in self.rows if row.note not in ("", NOT_TRUTHFUL)]
        legend += [
            printable(f"{_title(row)}: a mean over draws of its coin, with a 95% margin of {amount(row.margin)}.")
            for row in self.rows
            if row.margin is not None
        ]
        legend += [printable(f"Left out: {cause}.") for cause in self.left_out]
        return [f"{market}. {verdict}", Grid(headers, cells, 1, f"{market}. {verdict}", "compare"), "\n".join(legend)]

    def _rows(self) -> list[Sequence[object]]:
        return records(ComparisonRow, self.rows)


def _title(row: ComparisonRow) -> str:
    marks = [NOT_TRUTHFUL] * (row.note == NOT_TRUTHFUL) + ["estimate"] * (row.status == "estimate")
    return titled(row.method, [row.oracle] * (row.method != row.oracle) + marks)
