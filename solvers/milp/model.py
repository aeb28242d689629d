"""The integer program of a question, or of one of its components: its sales, and what those must buy."""

import math
from collections.abc import Callable, Mapping

from solvers.backends.program import Program
from solvers.market.question import Question
from solvers.milp.demand import Demand
from solvers.milp.matching import Equilibrium
from solvers.milp.purchases import Purchases
from solvers.milp.sales import Sales

_TOP = 1000  # the largest value, as the solver sees it


class Model:
    """Its objective is the score, in units of `scale` ticks. By default the largest payment is about 1000 of those."""

    def __init__(
        self,
        question: Question,
        demand: Demand,
        everything: Equilibrium,
        stopped: Callable[[], bool] = bool,
        scale: float | None = None,
        top: float = _TOP,
    ) -> None:
        """`demand` has the net values, and `everything` is the equilibrium on all its units."""
        unit = max((max(own.values()) for own in demand.bids.values()), default=top) / top
        self.scale = scale or unit * math.sqrt(max(demand.sizes.values()))
        self.program = Program()
        purchases = Purchases(self.program, question, demand.stock, 1 / self.scale)
        sales = Sales(self.program, demand, everything, unit, unit / self.scale, stopped)
        self._sold = sales.write(splits=purchases.limit_sales())
        purchases.write(self._sold)
        self.write_budget_exactly = purchases.write_budget_exactly

    def counts(self, levels: Mapping[int, int]) -> dict[int, int]:
        """The units that a solution sells of each item."""
        return {
            item: sum(levels.get(variable, 0) * units for variable, units in sold) for item, sold in self._sold.items()
        }
