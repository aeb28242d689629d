"""A good procurement from any value oracle, and a bound on the optimal one."""

import numpy as np

from solvers.market.assignment import Assignment, Solution
from solvers.market.budget import Budget
from solvers.market.values import Values
from solvers.paper.algorithm_2_demand import alg_demand, whole_ticks
from solvers.protocol.oracle import Oracle, ask
from solvers.runtime.watch import Watch
from solvers.walrasian.equilibria import graph_of, sell_all, welfare


def procurement_alpha(alpha: float) -> float:
    """The factor that `procure` guarantees with an alpha-oracle."""
    return max(8.0, 2 * alpha)


def knapsack_bound(values: Values, budget: Budget) -> int:
    """No item fetches more than its top value, so the fractional knapsack of those is a bound."""
    units = np.repeat(np.arange(len(values.items)), values.units)
    budget = budget.among(units) if values.supply is not None else budget
    costs, top = budget.costs_down, values.top[units] if values.supply is not None else values.top
    order = np.argsort(costs / np.maximum(top, 0.5), kind="stable")
    order = order[top[order] > 0]
    fitting = int(np.searchsorted(np.cumsum(costs[order]), budget.scaled_limit, side="right"))
    if fitting == len(order):
        return sum(top.tolist())
    # Any rate of value to cost gives a valid bound, so an order blurred by floats does no harm.
    gain, cost = int(top[order[fitting]]), int(costs[order[fitting]])
    surplus = sum(max(0, worth * cost - gain * paid) for worth, paid in zip(top.tolist(), costs.tolist(), strict=True))
    return (surplus + gain * budget.scaled_limit) // cost


def procure(values: Values, budget: Budget, oracle: Oracle, watch: Watch) -> Solution:
    """Guess the optimum v in powers of two, and demand items with the budget valued at v / 2.

    For the right guess the demanded set either fits, and earns OPT / (2 alpha), or else its prefix by
    price for cost, or the best single item, earns OPT / 8. O(log m) calls of the oracle.
    """
    graph, bound = graph_of(values), min(welfare(values), knapsack_bound(values, budget))
    best = sell_all(graph, values.counts([int(values.top.argmax())]))
    guess = best.revenue
    while guess <= bound and not watch.stopped:
        charges = [-(-guess * cost // (2 * budget.limit)) for cost in budget.costs]
        wanted = alg_demand(values, whole_ticks(charges), oracle)
        bought = budget.fill_by_return(np.array(wanted.items, np.int64), np.array(wanted.prices, np.int64))
        offers: tuple[Assignment, ...] = (
            best,
            sell_all(graph, bought),
            ask(oracle, values.limited(bought) if values.has_stock else values, bought.nonzero()[0]),
        )
        best, guess = max(offers, key=lambda offer: offer.revenue), 2 * guess
    return Solution(best, bound)
