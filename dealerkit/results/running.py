"""The result of `run`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from dealerkit.results.base import Result, amount, render_blocks
from dealerkit.results.order import Fee, order_sheets
from dealerkit.results.trade import Purchase, Sale, SegmentSale, ledger, lines_of, plot_ledger, purchases_of, sales_of
from mechanism.auction import Branch
from mechanism.catalog import NOT_TRUTHFUL
from mechanism.explain import explain
from mechanism.means import DRAWS
from presentation.formats import titled
from presentation.grids import Grid
from presentation.text import printable
from solvers.market.market import Market
from solvers.market.money import exact
from solvers.market.segments import repeated

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Answer:
    item: str
    offer: float  # for one unit
    accepted: bool
    seller: str = ""


@dataclass(frozen=True)
class Explanation:
    item: str
    reason: str
    seller: str = ""


@dataclass(frozen=True)
class BranchResult:
    """The outcome of a mechanism on one side of its coin."""

    name: str
    probability: float
    revenue: float
    spent: float
    profit: float
    purchases: tuple[Purchase, ...] = field(repr=False)
    sales: tuple[Sale, ...] = field(repr=False)
    transcript: tuple[Answer, ...] = field(repr=False)
    explanations: tuple[Explanation, ...] = field(repr=False)
    fees: tuple[Fee, ...] = field(default=(), repr=False)  # which `spent` includes
    prices: dict[str, float] = field(default_factory=dict, repr=False, hash=False)  # of all that is on the shelf


def branch_result(market: Market, branch: Branch, index: int) -> BranchResult:
    sale = branch.assignment
    if market.values.sizes is not None:
        sale = repeated(market.by_quote, "a mechanism").folded(sale)
    values = market.values
    sellers = market.quotes
    revenue = int(branch.assignment.revenue) * values.tick
    spent = sum(branch.payments.values())
    items = [values.items[seller.item] for seller in sellers]
    names = [seller.name for seller in sellers]
    sales = sales_of(values, market.by_item(sale))
    return BranchResult(
        branch.name or f"branch {index}",
        float(branch.probability),
        float(revenue),
        float(spent),
        float(revenue - spent),
        purchases_of(market, {seller: (branch.bought(seller), paid) for seller, paid in branch.payments.items()}),
        sales,
        tuple(Answer(items[at], float(offer), bool(stays), names[at]) for at, offer, stays in branch.transcript),
        tuple(map(Explanation, items, explain(branch, len(sellers)), names)),
        prices={sale.item: sale.price for sale in sales},
    )


@dataclass(frozen=True)
class RunResult(Result):
    """The outcome of a mechanism on every side of its coin, heads first.

    `drawn` is the index of the side that `seed` chose.

    If the mechanism takes the seeded coin, `branches` are those at `seed`, and the expectations are estimates.
    """

    mechanism: str
    oracle: str
    expected_revenue: float
    expected_profit: float
    seed: int
    drawn: int
    seconds: float = field(compare=False)
    branches: tuple[BranchResult, ...]
    objective: str = "revenue"
    truthful: bool = True
    estimated: bool = False
    margin: float | None = None  # half the 95% interval of the expected objective, if that is estimated
    # Of an auction from quotes: the objective of the best order at those, whether that was proven, and how much less
    # its own order costs than it would at the quotes.
    at_quotes: float | None = None
    status_at_quotes: str | None = None
    saving: float | None = None

    def explain(self) -> str:
        """Return a table of why each seller won or lost on the side that was drawn, and why he is paid that amount."""
        return render_blocks([explanations(self)])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each item's revenue and cost on the side that was drawn, and return the axes."""
        axes = plot_ledger(self.branches[self.drawn].sales, self.branches[self.drawn].purchases, ax)
        if not self.truthful:
            axes.set_title(titled(self.mechanism, [NOT_TRUTHFUL]))
        return axes

    def _blocks(self) -> list[str | Grid]:
        drawn = self.branches[self.drawn]
        how = f"({self.mechanism} with {self.oracle}, {f'{NOT_TRUTHFUL}, ' * (not self.truthful)}{self.seconds:.2f} s)"
        blocks: list[str | Grid]
        if len(self.branches) == 1:
            blocks = [
                f"Revenue {amount(drawn.revenue)} at cost {amount(drawn.spent)}, profit {amount(drawn.profit)} {how}."
            ]
        else:
            sides = [
                (
                    side.name,
                    f"{side.probability:g}",
                    str(sum(purchase.units for purchase in side.purchases)),
                    *map(amount, (side.spent, side.revenue, side.profit)),
                )
                for side in self.branches
            ]
            blocks = [
                f"Expected revenue {amount(self.expected_revenue)}, "
                f"expected profit {amount(self.expected_profit)} {how}.",
                Grid(("side", "probability", "bought", "cost", "revenue", "profit"), sides),
                f"Seed {self.seed} drew {printable(drawn.name)}"
                + (":" if drawn.purchases else ", where nothing is bought."),
            ]
        blocks.append(ledger(drawn.sales, drawn.purchases))
        mean = self.expected_profit if self.objective == "profit" else self.expected_revenue
        if self.at_quotes is not None:
            best = "The best order" if self.status_at_quotes == "optimal" else "The best order found"
            gain = exact(mean) - exact(self.at_quotes)
            blocks.append(
                f"{best} at the quotes had a {self.objective} of {amount(self.at_quotes)}, "
                f"so the auction has added {amount(float(gain))}.\n"
                f"This order costs {amount(self.saving)} less than the same order would at the quotes."
            )
        if self.estimated:
            blocks.append(
                f"That outcome is for seed {self.seed}. The expected {self.objective} is an estimate, from {DRAWS} "
                f"draws of the coin: {amount(mean)}, with a 95% margin of {amount(self.margin)}."
            )
        if (loss := -min(drawn.profit, self.expected_profit)) > 0:
            when = "" if drawn.profit < 0 and drawn.profit <= self.expected_profit else " in expectation"
            blocks.append(f"This loses {amount(loss)}{when}. --mechanism clock --objective profit never loses money.")
        return blocks

    def _sheets(self) -> dict[str, list[Sequence[object]]]:
        drawn = self.branches[self.drawn]
        return order_sheets(drawn.sales, drawn.purchases, drawn.fees, drawn.prices)

    def _rows(self) -> list[Sequence[object]]:
        """Return a header and a row for each unit that is bought, on each side of the coin.

        With segments there is a row for each segment and item instead, with a further column of units.
        """
        by_segment = any(isinstance(sale, SegmentSale) for side in self.branches for sale in side.sales)
        header = ["branch", "probability", "drawn", "item", "payment", "buyer", "price", "seller", "units"]
        rows: list[Sequence[object]] = [header]
        for index, side in enumerate(self.branches):
            for line in lines_of(side.sales, side.purchases):
                for sale, bought, units in line.sourced():
                    sold = (sale.buyer, sale.price) if sale else (None, None)
                    trade = (line.item, bought.payment / bought.units, *sold, bought.seller, units)
                    rows += [(side.name, side.probability, index == self.drawn, *trade)] * (
                        1 if by_segment else int(units)
                    )
        return rows if by_segment else [row[:-1] for row in rows]


def explanations(result: RunResult) -> Grid:
    """Return the table of why each seller won or lost. Winners come first, so that a shortened table shows them."""
    drawn = result.branches[result.drawn]
    won = {(purchase.seller, purchase.item) for purchase in drawn.purchases}
    lines = sorted(drawn.explanations, key=lambda line: (line.seller, line.item) not in won)
    if all(line.seller == line.item for line in lines):
        return Grid(("seller", "why"), [(line.seller, line.reason) for line in lines], 2)
    return Grid(("seller", "item", "why"), [(line.seller, line.item, line.reason) for line in lines], 3)
