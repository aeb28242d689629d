"""Put a question to any oracle, check the answer, and turn it into a plan in the user's unit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from solvers.market.arrays import sums_by
from solvers.market.assignment import Assignment, Solution, is_proven
from solvers.market.question import Question
from solvers.market.rules import Shelf, shelf_ticks
from solvers.market.segments import repeated
from solvers.market.values import Values
from solvers.market.verify import verified
from solvers.oracles.procurement import procure, procurement_alpha
from solvers.ordering.rounding import rounded
from solvers.ordering.sellers import good_order
from solvers.protocol.oracle import Oracle, alpha_of, ask
from solvers.protocol.solver import Solver
from solvers.runtime.errors import InputError, VerificationError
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
    if question.rules:
        raise InputError(f"{_USERS} takes no rules on prices, since the protocol has no place for them")
    if question.costs.terms:
        return good_order(question, question.costs.terms, partial(_answer, oracle), watch)
    if question.relaxation:
        return rounded(question, _answer(oracle, question.relaxation, watch))
    return question.by_repeating(_USERS, lambda single: _by_users_oracle(oracle, single, watch))


def _order_of(question: Question, solution: Solution) -> Mapping[int, int]:
    if solution.bought is not None:
        return solution.bought
    return question.costs.purchase(solution.assignment.counts(question.values))


def _check_order(question: Question, solution: Solution) -> None:
    costs = question.costs
    bought = solution.bought or {}
    if costs.terms and (fault := costs.terms.fault(bought)):
        raise VerificationError(f"the order breaks a term: {fault}")
    held = sums_by(costs.item[list(bought)], np.array(list(bought.values()), np.int64), len(question.values.items))
    if (solution.assignment.counts(question.values) > held).any():
        raise VerificationError("more units are sold than are bought")
    if question.budget is not None and costs.total(bought) > question.budget:
        raise VerificationError("the items to sell cost more than the budget")


def solve(oracle: Oracle, question: Question, watch: Watch) -> Solution:
    """With a sale that is verified to be envy-free, in stock, within the budget, and to keep all terms and rules."""
    solution = _answer(oracle, question, watch)
    values = question.values
    shelf = shelf_ticks(values, solution.shelf or {}) if question.rules else None
    verified(values, solution.assignment, values.top.nonzero()[0], shelf)
    if question.rules and (fault := question.rules.fault(values, solution.shelf or {})):
        raise VerificationError(fault)
    if question.has_costs:
        solution = replace(solution, bought=_order_of(question, solution))
        _check_order(question, solution)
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
    tick: Fraction
    ruled_shelf: Shelf | None  # where rules may keep an item on offer that is not sold
    bought: Mapping[int, int]  # units by quote, counted as the sizes are; empty if the costs played no part
    revenue: Fraction
    cost: Fraction
    achieved: Fraction  # the objective, which `bound` is about
    bound: Fraction

    @property
    def proven(self) -> bool:
        return is_proven(self.achieved, self.bound)

    @cached_property
    def shelf(self) -> Shelf:
        """In the order of the items."""
        if self.ruled_shelf:
            return dict(sorted(self.ruled_shelf.items()))
        ticks = dict(zip(self.sale.items, self.sale.prices, strict=True))
        numerator, denominator = self.tick.as_integer_ratio()  # multiplying fractions is slow beside a tiny solve
        return {item: Fraction(ticks[item] * numerator, denominator) for item in sorted(ticks)}


def plan(oracle: Oracle, question: Question, watch: Watch) -> Plan:
    solution = solve(oracle, question, watch)
    sale = solution.assignment
    revenue = sale.revenue * question.score_unit
    bought = solution.bought or {}
    cost = question.costs.total(bought) * question.values.size_unit
    achieved = revenue - cost if question.objective == "profit" else revenue
    return Plan(
        sale,
        question.values.tick,
        solution.shelf,
        bought,
        revenue,
        cost,
        achieved,
        max(achieved, question.bound_in_money(solution.bound)),
    )
