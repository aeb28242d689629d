"""The questions that are put to any oracle: R(S), and the best procurement for revenue or for profit."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, get_args

import numpy as np

from solvers.market.assignment import Assignment, Solution, is_proven
from solvers.market.budget import Budget
from solvers.market.market import Market
from solvers.market.money import total
from solvers.market.values import Values
from solvers.market.verify import verified
from solvers.oracles.procurement import procure, procurement_alpha
from solvers.paper.algorithm_2_demand import add_costs, whole_ticks
from solvers.protocol.oracle import Oracle, Solver, alpha_of, ask
from solvers.runtime.errors import VerificationError, unknown
from solvers.runtime.watch import Watch
from solvers.walrasian.equilibria import welfare

Objective = Literal["revenue", "profit"]


def objective_named(name: object) -> Objective:
    if name not in get_args(Objective):
        raise unknown("objective", name, get_args(Objective))
    return "profit" if name == "profit" else "revenue"


def on_offer(values: Values, budget: Budget | None) -> tuple[Values, Budget | None]:
    """The values of the items that have a unit and can be afforded, and the budget if it can bind."""
    if budget is not None:
        values = values.only(budget.affordable())
    if values.supply is not None:
        values = values.limited(values.supply)
    slack = budget is None or budget.affords(np.repeat(np.arange(len(values.items)), values.units))
    return values, None if slack else budget


def solve(oracle: Oracle, values: Values, budget: Budget | None, watch: Watch) -> Solution:
    """R of all items, or with a budget the optimal procurement; verified.

    A user's oracle is not taken at its word: its bound is the welfare, whatever alpha it states.
    """
    values, binding = on_offer(values, budget)
    valued = np.flatnonzero(values.top)
    if isinstance(oracle, Solver):
        solution = oracle.solve(values, binding, watch)
    elif binding is None:
        solution = Solution(ask(oracle, values, valued), welfare(values))
    else:
        solution = procure(values, binding, oracle, watch)
    verified(values, solution.assignment, valued)
    if budget is not None and not budget.affords(solution.assignment.items):
        raise VerificationError("the items to sell cost more than the budget")
    if solution.bound < solution.assignment.revenue:
        raise VerificationError("the upper bound is below the revenue")
    return solution


def guarantee(oracle: Oracle, values: Values, budgeted: bool) -> float:
    """The optimum is at most this many times what `solve` earns, if it is not stopped."""
    alpha = float(alpha_of(oracle, values))
    if not budgeted:
        return alpha
    return oracle.budget_alpha(values) if isinstance(oracle, Solver) else procurement_alpha(alpha)


def solve_profit(
    oracle: Oracle, values: Values, costs: Sequence[Fraction], budget: Budget | None, watch: Watch
) -> tuple[Assignment, Fraction]:
    """Alg_demand under a budget, and a bound on the profit. That and `costs` are in ticks, and need not be whole."""
    whole = whole_ticks(costs)
    net_values = values.less(whole)
    net = solve(oracle, net_values, budget, watch)
    inexact = np.flatnonzero((values.top >= whole) & (whole > 0)).tolist()
    rounding = sum(int(values.units[item]) * (int(whole[item]) - costs[item]) for item in inexact)
    return add_costs(net_values, net.assignment, whole), Fraction(net.bound + rounding)


@dataclass(frozen=True)
class Plan:
    """What to buy at the known costs, and how to sell it. Amounts are in the user's unit."""

    sale: Assignment  # of the market's items
    bought: dict[int, int]  # units, by seller; empty if the costs played no part
    revenue: Fraction
    cost: Fraction
    achieved: Fraction  # the objective, which `bound` is about
    bound: Fraction

    @property
    def proven(self) -> bool:
        return is_proven(self.achieved, self.bound)


def plan(oracle: Oracle, market: Market, objective: Objective, watch: Watch) -> Plan:
    """The best for the objective within the market's budget, if it has one."""
    values, costs, tick = market.values, market.costs, market.values.tick
    if costs is None or (market.budget is None and objective == "revenue"):
        found = solve(oracle, values, None, watch)
        revenue = found.assignment.revenue * tick
        return Plan(found.assignment, {}, revenue, Fraction(), revenue, found.bound * tick)
    budget = None if market.budget is None else Budget.of(costs, market.budget)
    if objective == "profit":
        sale, bound = solve_profit(oracle, market.offers, [cost / tick for cost in costs], budget, watch)
    else:
        found = solve(oracle, market.offers, budget, watch)
        sale, bound = found.assignment, Fraction(found.bound)
    if objective == "profit" or market.has_rivals:
        sale = verified(values, market.by_item(sale))
    bought, revenue = market.cheapest(values.counts(sale.items)), sale.revenue * tick
    cost = total((costs[seller], units) for seller, units in bought.items())
    return Plan(sale, bought, revenue, cost, revenue - cost if objective == "profit" else revenue, bound * tick)
