"""The integer program of a question, or of one of its components: its sales, and what those must buy."""

import math
from collections.abc import Callable, Mapping

from solvers.backends.program import Program
from solvers.market.question import Question
from solvers.market.rules import Ladder
from solvers.milp.demand import Demand
from solvers.milp.matching import Equilibrium
from solvers.milp.purchases import Orders, Purchases
from solvers.milp.sales import Sales

_TOP = 1000  # the largest value, as the solver sees it


def demand_of(question: Question) -> Demand:
    """At the net values; but at the true ones under terms or rules, where no one cost can come off an item's."""
    values = question.values
    if question.rules is None:
        if question.costs.terms:
            return Demand.of(values, values.stock)
        return Demand.of(question.net, question.tiers.stock(len(values.items)))
    floor = question.rules.ladder(values).floor
    reached = values.keep(values.pair_value >= floor[values.pair_item])
    demand = Demand.of(reached, reached.bidders)  # with the items that have no stock, which may have to be on the shelf
    return demand._replace(stock={item: int(reached.units[item]) for item in demand.bids})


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
        ladder: Ladder | None = None,
    ) -> None:
        """`demand` has the net values, and `everything` is the equilibrium on all its units."""
        unit = max((max(own.values()) for own in demand.bids.values()), default=top) / top
        self.scale = scale or unit * math.sqrt(max(demand.sizes.values()))
        self.program = Program()
        is_shifted = not (question.costs.terms or question.rules)
        purchases = (Purchases if is_shifted else Orders)(self.program, question, demand.stock, 1 / self.scale)
        sales = Sales(self.program, demand, everything, unit, unit / self.scale, stopped)
        splits = purchases.limit_sales()
        self._sold = sales.write(splits) if ladder is None else sales.write_on_ladder(splits, ladder, unit)
        self.sales = sales
        self.purchases = purchases
        purchases.write(self._sold)

    @classmethod
    def plain(
        cls, question: Question, stopped: Callable[[], bool] = bool, scale: float | None = None, top: float = _TOP
    ) -> "Model":
        """With no floors or ceilings worked out, so that it is quick to write, and holds under terms and rules."""
        demand = demand_of(question)
        ladder = question.rules.ladder(question.values) if question.rules else None
        tops: dict[int, int] = {}
        for own in demand.bids.values():
            tops.update({buyer: value for buyer, value in own.items() if value > tops.get(buyer, 0)})
        floors = {item: int(ladder.floor[item]) if ladder else 0 for item in demand.bids}
        return cls(question, demand, Equilibrium({}, floors, tops), stopped, scale, top, ladder)

    def counts(self, levels: Mapping[int, int]) -> dict[int, int]:
        """The units that a solution sells of each item."""
        return {
            item: sum(levels.get(variable, 0) * units for variable, units in sold) for item, sold in self._sold.items()
        }
