"""Put a question to any oracle, check the answer, and turn it into a plan in the user's unit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from solvers.market.arrays import sums_by
from solvers.market.assignment import Assignment, Solution, is_proven
from solvers.market.money import decimal_text
from solvers.market.question import Question
from solvers.market.rules import Shelf, shelf_ticks
from solvers.market.values import Values
from solvers.market.verify import verified
from solvers.oracles.own import solver_of
from solvers.protocol.oracle import Oracle, blaming_oracle
from solvers.runtime.errors import VerificationError
from solvers.runtime.jit.decorators import begin_solve
from solvers.runtime.watch import Watch


def _check_sale(question: Question, solution: Solution) -> None:
    values = question.values
    sale = solution.assignment
    shelf = question.shelf_of(solution)
    if question.rules:
        sold = {item: price * values.tick for item, price in zip(sale.items, sale.prices, strict=True)}
        if fault := question.rules.fault(values, sold if shelf is None else shelf):
            raise VerificationError(fault)
    prices = None if shelf is None else shelf_ticks(values, shelf)
    verified(values, sale, values.top.nonzero()[0], prices)


def _check_order(question: Question, solution: Solution) -> None:
    costs = question.costs
    bought = solution.bought or {}
    if costs.terms and (fault := costs.terms.fault(bought)):
        raise VerificationError(f"the order breaks a term: {fault}")
    held = sums_by(costs.item[list(bought)], np.array(list(bought.values()), np.int64), len(question.values.items))
    if (solution.assignment.counts(question.values) > held).any():
        raise VerificationError("more units are sold than are bought")
    if question.budget is not None and costs.total(bought) > question.budget:
        amounts = f"{decimal_text(costs.total(bought))} against {decimal_text(question.budget)}"
        raise VerificationError(f"the items to sell cost more than the budget: {amounts}")


def solve(oracle: Oracle, question: Question, watch: Watch) -> Solution:
    """Return a solution that is verified to be envy-free, in stock, within the budget, and to keep terms and rules."""
    begin_solve()
    with blaming_oracle(oracle, question.values):
        return _checked(question, solver_of(oracle).solve(question.problem, watch))


def _checked(question: Question, solution: Solution) -> Solution:
    _check_sale(question, solution)
    if question.problem.has_costs:
        if solution.bought is None:
            solution = replace(solution, bought=question.costs.purchase(solution.assignment.counts(question.values)))
        _check_order(question, solution)
    if solution.bound < solution.score:
        raise VerificationError("the upper bound is below what was achieved")
    return solution


def guarantee(oracle: Oracle, values: Values, budgeted: bool) -> float | None:
    """Return the factor by which the optimum can exceed what `solve` earns if it is not stopped, or None."""
    solver = solver_of(oracle)
    factor = solver.budget_alpha(values) if budgeted else solver.alpha(values)
    return factor if factor < math.inf else None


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

    def emptied(self) -> "Plan":
        """Return the plan that buys and sells nothing, with the same bound."""
        nothing = Fraction()
        return Plan(Assignment(), self.tick, None, {}, nothing, nothing, nothing, self.bound)

    @cached_property
    def shelf(self) -> Shelf:
        """The price of each item that is on offer, in the order of the items."""
        if self.ruled_shelf:
            return self.ruled_shelf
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
        question.shelf_of(solution),
        bought,
        revenue,
        cost,
        achieved,
        max(achieved, question.bound_in_money(solution.bound)),
    )
