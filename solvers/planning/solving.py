"""Put a question to any oracle, check the answer, and turn it into a plan in the user's unit."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from solvers.market.assignment import Assignment, Solution, is_proven
from solvers.market.question import Question
from solvers.market.segments import repeated
from solvers.market.values import Values
from solvers.market.verify import verified
from solvers.oracles.procurement import procure, procurement_alpha
from solvers.protocol.oracle import Oracle, alpha_of, ask
from solvers.protocol.solver import Solver
from solvers.runtime.errors import VerificationError
from solvers.runtime.watch import Watch
from solvers.walrasian.pricer import welfare

_USERS = "an oracle of your own"


def _by_users_oracle(oracle: Oracle, question: Question, watch: Watch) -> Solution:
    """It is not taken at its word: its bound is the welfare, whatever alpha it states."""
    if question.purse:
        return procure(question, question.purse, oracle, watch)
    values = question.by_quote
    return question.from_quotes(ask(oracle, values, np.flatnonzero(values.top)), welfare(values))


def _answer(oracle: Oracle, question: Question, watch: Watch) -> Solution:
    if isinstance(oracle, Solver):
        return oracle.solve(question, watch)
    return question.by_repeating(_USERS, lambda single: _by_users_oracle(oracle, single, watch))


def solve(oracle: Oracle, question: Question, watch: Watch) -> Solution:
    """With a sale that is verified to be envy-free, in stock and within the budget."""
    solution = _answer(oracle, question, watch)
    values = question.values
    verified(values, solution.assignment, values.top.nonzero()[0])
    if not question.affords(solution.assignment.counts(values)):
        raise VerificationError("the items to sell cost more than the budget")
    if solution.bound < solution.score:
        raise VerificationError("the upper bound is below what was achieved")
    return solution


def guarantee(oracle: Oracle, values: Values, budgeted: bool) -> float:
    """The optimum is at most this many times what `solve` earns, if it is not stopped."""
    if values.sizes is not None and not isinstance(oracle, Solver):
        values = repeated(values, _USERS).values
    alpha = float(alpha_of(oracle, values))
    if not budgeted:
        return alpha
    return oracle.budget_alpha(values) if isinstance(oracle, Solver) else procurement_alpha(alpha)


@dataclass(frozen=True)
class Plan:
    """What to buy at the known costs, and how to sell it. Amounts are in the user's unit."""

    sale: Assignment
    bought: dict[int, int]  # units by quote, counted as the sizes are; empty if the costs played no part
    revenue: Fraction
    cost: Fraction
    achieved: Fraction  # the objective, which `bound` is about
    bound: Fraction

    @property
    def proven(self) -> bool:
        return is_proven(self.achieved, self.bound)


def plan(oracle: Oracle, question: Question, watch: Watch) -> Plan:
    solution = solve(oracle, question, watch)
    sale = solution.assignment
    revenue = sale.revenue * question.score_unit
    bought = question.costs.purchase(sale.counts(question.values)) if question.has_costs else {}
    cost = question.costs.total(bought) * question.values.size_unit
    achieved = revenue - cost if question.objective == "profit" else revenue
    return Plan(sale, bought, revenue, cost, achieved, question.bound_in_money(solution.bound))
