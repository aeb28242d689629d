"""A good procurement from any value oracle, and a bound on the optimal one."""

import numpy as np

from solvers.market.arrays import exact_dot
from solvers.market.assignment import Solution
from solvers.market.budget import Budget
from solvers.market.costs import whole_ticks
from solvers.market.question import Question
from solvers.market.values import Values
from solvers.paper.algorithm_2_demand import alg_demand
from solvers.protocol.oracle import Oracle, ask_counts
from solvers.runtime.watch import Watch
from solvers.walrasian.pricer import Pricer, welfare


def procurement_alpha(alpha: float) -> float:
    """The factor that `procure` guarantees with an alpha-oracle."""
    return max(8.0, 2 * alpha)


def knapsack_bound(values: Values, budget: Budget) -> int:
    """No unit fetches more than its item's top value, so the fractional knapsack of those is a bound."""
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


def procure(question: Question, budget: Budget, oracle: Oracle, watch: Watch) -> Solution:
    """Guess the optimum v in powers of two, and demand items with the budget valued at v / 2.

    For the right guess the demanded set either fits, and earns OPT / (2 alpha), or else its prefix by
    price for cost, or the best single item, earns OPT / 8. O(log m) calls of the oracle.
    """
    values = question.by_quote
    pricer = Pricer(values)
    bound = min(welfare(values), knapsack_bound(values, budget))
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
    return question.from_quotes(best, bound)
