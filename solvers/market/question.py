"""What the user asks, in his own terms. Answers are verified against this, and methods get its `Problem`."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import get_args

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.assignment import Solution
from solvers.market.constraints import Constraint, Trade, constraints_of
from solvers.market.costs import Costs, whole_ticks
from solvers.market.market import Market
from solvers.market.problem import Objective as Objective
from solvers.market.problem import Problem
from solvers.market.rules import Limits, Rules
from solvers.market.values import Values
from solvers.runtime.errors import InputError, unknown

_LARGEST_CHARGE = 2**56  # ticks


def objective_named(name: object) -> Objective:
    if name not in get_args(Objective):
        raise unknown("objective", name, get_args(Objective))
    return "profit" if name == "profit" else "revenue"


@dataclass(frozen=True, eq=False)
class Question:
    """Find the envy-free sale with the largest objective, among those that keep the rules and that the budget buys."""

    values: Values
    costs: Costs
    budget: Fraction | None = None
    objective: Objective = "revenue"
    rules: Rules | None = None
    others: tuple[Constraint, ...] = ()

    @classmethod
    def pricing(cls, values: Values) -> "Question":
        """Return the question that asks for R of all items."""
        return cls(values, Costs.free(values.stock))

    @classmethod
    def of(cls, market: Market, objective: Objective) -> "Question":
        """Return the question that asks for the market's optimum.

        Without a budget, costs play no part in the revenue.
        """
        market = market.in_size_units()
        if market.costs is None or (market.budget is None and objective == "revenue"):
            return replace(cls.pricing(market.values), rules=market.rules, others=market.others)
        return cls(market.values, market.cost_table, market.budget, objective, market.rules, market.others)

    @property
    def score_unit(self) -> Fraction:
        """What a score of 1 is worth, in the user's unit."""
        return self.values.tick * self.values.size_unit

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        """All that an answer must keep."""
        return (*constraints_of(self.costs.terms, self.budget, self.rules), *self.others)

    @cached_property
    def problem(self) -> Problem:
        """The question in the one form that methods take: amounts in ticks, and rules as a ladder of prices."""
        ladder = self._rules.ladder(self.values) if self._can_force_sales else None
        max_items = self.rules.max_items if self.rules else None
        charges = self._charges()
        return Problem(self.values, self.costs, charges, self.objective, self.budget, ladder, max_items, self.others)

    @cached_property
    def _can_force_sales(self) -> bool:
        """Whether a sale at a loss may be forced. The problem then has a ladder, if only of all prices."""
        return any(constraint.can_force_sales for constraint in self.constraints)

    @property
    def _rules(self) -> Rules:
        return self.rules or Rules((Limits(),) * len(self.values.items))

    def _charges(self) -> Ints:
        """Return what one unit of each quote takes from the score, in ticks.

        A cost is rounded up, so that nothing is sold at a loss. Rules can force such a sale, so under them it is
        rounded down, and a bound then holds for the true costs.
        """
        if self.objective == "revenue":
            return np.zeros(len(self.costs.item), np.int64)
        ticks = [cost / self.values.tick for cost in self.costs.unit_cost]
        if not self._can_force_sales:
            return whole_ticks(ticks)
        if max(ticks) > _LARGEST_CHARGE:
            raise InputError(
                "under rules on prices, a sale may be forced, and these costs are too large for the values"
            )
        return np.array(list(map(int, ticks)), np.int64)

    def trade_of(self, solution: Solution) -> Trade:
        """Return what a solution does, with the true prices where the ladder has cut down one above every value."""
        trade = self.problem.trade_of(solution)
        if (ladder := self.problem.ladder) is None:
            return trade
        return replace(trade, listed=self._rules.in_money(solution.shelf or {}, ladder, self.values.tick))

    def bound_in_money(self, bound: int) -> Fraction:
        """Turn a bound on the score into a bound on the objective, in the user's unit.

        Charges were rounded up, so each unit that could be sold gets back what its charge exceeds its cost by.
        """
        tick = self.values.tick
        money = bound * tick
        if self.objective == "profit" and not (self.costs.terms or self._can_force_sales):
            charges = self.problem.charges
            sellable = np.minimum(self.costs.units, self.values.bidders[self.costs.item])
            for quote in np.flatnonzero(self.values.top[self.costs.item] >= charges).tolist():
                money += int(sellable[quote]) * (int(charges[quote]) * tick - self.costs.unit_cost[quote])
        return money * self.values.size_unit
