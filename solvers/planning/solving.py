"""Put a question to any oracle, check the answer, and turn it into a plan in the user's unit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from solvers.market.assignment import Assignment, Solution, is_proven
from solvers.market.constraints import Trade, judge
from solvers.market.question import Question
from solvers.market.rules import Shelf
from solvers.market.values import Values
from solvers.oracles.own import solver_of
from solvers.protocol.oracle import Oracle, blaming_oracle
from solvers.runtime.errors import VerificationError
from solvers.runtime.jit.decorators import begin_solve
from solvers.runtime.watch import Watch


def _judged(oracle: Oracle, question: Question, watch: Watch) -> tuple[Solution, Trade]:
    begin_solve()
    with blaming_oracle(oracle, question.values):
        solution = solver_of(oracle).answer(question.problem, watch)
        trade = question.trade_of(solution)
        judge(trade, question.constraints)
        if solution.bound < solution.score:
            raise VerificationError(f"the upper bound of {solution.bound} ticks is below the {solution.score} achieved")
    return solution, trade


def solve(oracle: Oracle, question: Question, watch: Watch) -> Solution:
    """Return a solution that has passed the judge."""
    return _judged(oracle, question, watch)[0]


def guarantee(oracle: Oracle, values: Values, budgeted: bool) -> float | None:
    """Return the factor by which the optimum can exceed what `solve` earns if it is not stopped, or None."""
    solver = solver_of(oracle)
    factor = solver.budget_alpha(values) if budgeted else solver.alpha(values)
    return factor if factor < math.inf else None


@dataclass(frozen=True)
class Plan:
    """What to buy at the known costs, and how to sell it. Amounts are in the user's unit."""

    trade: Trade
    revenue: Fraction
    cost: Fraction
    achieved: Fraction  # the objective, which `bound` is about
    bound: Fraction

    @property
    def sale(self) -> Assignment:
        return self.trade.sale or Assignment()

    @property
    def bought(self) -> Mapping[int, int]:
        """The units by quote, counted as the sizes are. It is empty if the costs played no part."""
        return self.trade.bought or {}

    @property
    def shelf(self) -> Shelf:
        return self.trade.shelf

    @property
    def proven(self) -> bool:
        return is_proven(self.achieved, self.bound)

    def emptied(self) -> "Plan":
        """Return the plan that buys and sells nothing, with the same bound."""
        nothing = Fraction()
        return Plan(Trade(self.trade.values, self.trade.costs, Assignment()), nothing, nothing, nothing, self.bound)


def plan(oracle: Oracle, question: Question, watch: Watch) -> Plan:
    """Return the oracle's plan, which has passed the judge."""
    solution, trade = _judged(oracle, question, watch)
    revenue = solution.assignment.revenue * question.score_unit
    cost = question.costs.total(trade.bought or {}) * question.values.size_unit
    achieved = revenue - cost if question.objective == "profit" else revenue
    return Plan(trade, revenue, cost, achieved, max(achieved, question.bound_in_money(solution.bound)))
