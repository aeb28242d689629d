"""Reductions that extend any value oracle to a budget, with a bound on the optimal procurement, and to segments."""

from dataclasses import replace

import numpy as np

from solvers.market.arrays import exact_dot
from solvers.market.assignment import Solution
from solvers.market.budget import Budget
from solvers.market.costs import whole_ticks
from solvers.market.problem import Problem
from solvers.market.segments import repeated
from solvers.market.values import Values
from solvers.paper.algorithm_2_demand import alg_demand
from solvers.protocol.methods import Solve
from solvers.protocol.oracle import Oracle, Watched, ask_counts
from solvers.protocol.solver import Solver
from solvers.runtime.watch import Watch
from solvers.walrasian.pricer import Pricer, welfare


def procurement_alpha(alpha: float) -> float:
    """Return the factor that `procure` guarantees with an alpha-oracle."""
    return max(8.0, 2 * alpha)


def knapsack_bound(values: Values, budget: Budget) -> int:
    """Return the fractional knapsack bound on the revenue, in ticks. No unit fetches more than its item's top value."""
    items = np.flatnonzero(values.units)
    tops = values.top[items].tolist()
    units = values.units[items].tolist()
    costs = [budget.costs[item] for item in items.tolist()]
    spent = 0
    for last in np.argsort(budget.costs_down[items] / values.top[items], kind="stable").tolist():
        spent += costs[last] * units[last]
        if spent > budget.limit:
            break
    else:
        return exact_dot(values.top, values.units)
    # Any rate of value to cost gives a valid bound, so an order blurred by floats does no harm.
    surplus = sum(
        max(0, top * costs[last] - tops[last] * cost) * count
        for top, cost, count in zip(tops, costs, units, strict=True)
    )
    return int((surplus + tops[last] * budget.limit) // costs[last])


def procure(oracle: Oracle, problem: Problem, watch: Watch) -> Solution:
    """Return a good procurement within the budget, by demand queries to any oracle.

    It guesses the optimum v in powers of two, and demands items with the budget valued at v / 2. For the right guess
    the demanded set either fits, and earns OPT / (2 alpha), or else its prefix by price for cost, or the best single
    item, earns OPT / 8. O(log m) calls of the oracle.
    """
    budget = problem.binding_budget
    if budget is None:
        raise ValueError("the problem has no budget that binds")
    oracle = Watched(oracle, watch) if isinstance(oracle, Solver) else oracle
    values = problem.by_quote
    pricer = Pricer(values)
    bound = min(welfare(values, watch), knapsack_bound(values, budget))
    best = pricer.sell(values.counts([int(values.top.argmax())]))
    guess = best.revenue
    while guess <= bound and not watch.stopped:
        charges = [-(-guess * cost // (2 * budget.limit)) for cost in budget.costs]
        wanted = alg_demand(values, whole_ticks(charges), oracle)
        bought = budget.fill_by_return(
            np.array(wanted.items, np.int64), np.array(wanted.prices, np.int64), wanted.amounts()
        )
        sales = (best, pricer.sell(bought), ask_counts(oracle, values, bought))
        best = max(sales, key=lambda sale: sale.revenue)
        guess *= 2
    return problem.from_quotes(best, bound)


def by_repeating(who: str, solve: Solve, problem: Problem, watch: Watch) -> Solution:
    """Solve a problem with segments by a method that knows only single buyers. An error names `who` needed those."""
    single = repeated(problem.values, who)
    found = solve(replace(problem, values=single.values), watch)
    return replace(found, assignment=single.folded(found.assignment))
