"""A good procurement from any value oracle, and a bound on the optimal one."""

import numpy as np

from solvers.market.assignment import Solution
from solvers.market.budget import Budget
from solvers.market.costs import whole_ticks
from solvers.market.question import Question
from solvers.market.values import Values
from solvers.paper.algorithm_2_demand import alg_demand
from solvers.protocol.oracle import Oracle, ask_counts
from solvers.runtime.watch import Watch
from solvers.walrasian.equilibria import graph_of, sell_all, welfare


def procurement_alpha(alpha: float) -> float:
    """The factor that `procure` guarantees with an alpha-oracle."""
    return max(8.0, 2 * alpha)


def knapsack_bound(values: Values, budget: Budget) -> int:
    """No unit fetches more than its item's top value, so the fractional knapsack of those is a bound."""
    unit_item = np.repeat(np.arange(len(values.items)), values.units)
    by_unit = budget.among(unit_item)
    costs = by_unit.costs_down
    tops = values.top[unit_item]
    order = np.argsort(costs / tops, kind="stable")
    fitting = int(np.searchsorted(np.cumsum(costs[order]), by_unit.scaled_limit, side="right"))
    if fitting == len(order):
        return sum(tops.tolist())
    # Any rate of value to cost gives a valid bound, so an order blurred by floats does no harm.
    gain = int(tops[order[fitting]])
    cost = int(costs[order[fitting]])
    surplus = sum(max(0, top * cost - gain * paid) for top, paid in zip(tops.tolist(), costs.tolist(), strict=True))
    return (surplus + gain * by_unit.scaled_limit) // cost


def procure(question: Question, budget: Budget, oracle: Oracle, watch: Watch) -> Solution:
    """Guess the optimum v in powers of two, and demand items with the budget valued at v / 2.

    For the right guess the demanded set either fits, and earns OPT / (2 alpha), or else its prefix by
    price for cost, or the best single item, earns OPT / 8. O(log m) calls of the oracle.
    """
    values = question.by_quote
    graph = graph_of(values)
    bound = min(welfare(values), knapsack_bound(values, budget))
    best = sell_all(graph, values.counts([int(values.top.argmax())]))
    guess = best.revenue
    while guess <= bound and not watch.stopped:
        charges = [-(-guess * cost // (2 * budget.limit)) for cost in budget.costs]
        wanted = alg_demand(values, whole_ticks(charges), oracle)
        bought = budget.fill_by_return(np.array(wanted.items, np.int64), np.array(wanted.prices, np.int64))
        sales = (best, sell_all(graph, bought), ask_counts(oracle, values, bought))
        best = max(sales, key=lambda sale: sale.revenue)
        guess *= 2
    return question.from_quotes(best, bound)
