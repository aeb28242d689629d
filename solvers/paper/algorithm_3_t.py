"""Alg_t: the best few items, from any value oracle (Lemma 9)."""

import numpy as np

from solvers.market.assignment import Assignment
from solvers.market.values import Items, Values
from solvers.paper.algorithm_1_assign import alg_assign
from solvers.paper.algorithm_2_demand import alg_demand
from solvers.protocol.oracle import Oracle, ask, finite_alpha
from solvers.walrasian.pricer import welfare


def revenue_guesses(values: Values, oracle: Oracle) -> list[int]:
    """Return the paper's Val, the guesses of the revenue in ticks, largest first.

    They are the smallest non-zero R({j}), doubled until it reaches alpha R^alpha([m]).
    """
    valued = np.flatnonzero(values.top)
    if not len(valued):
        return []
    alpha = finite_alpha(oracle, values)
    # With alpha = 1 no guess above that range passes Alg_t's test, so any bound on R serves, and saves a hard solve.
    reach = welfare(values) if alpha == 1 else alpha * ask(oracle, values, valued).revenue
    guesses = [int(values.top[valued].min())]
    while guesses[-1] < reach:
        guesses.append(2 * guesses[-1])
    return guesses[::-1]


def alg_t(values: Values, size: int, oracle: Oracle, items: Items, guesses: list[int]) -> Assignment:
    """Run Alg_t (Algorithm 3): sell at most `size` of the items, for at least 1 / (4 alpha) of what any `size` earn.

    `guesses` is `revenue_guesses` of the whole market. Each guess takes at most one call of the oracle.
    """
    alpha = finite_alpha(oracle, values)
    offered = values.only(items)
    highest = int(offered.top.max(initial=0))
    for guess in guesses:
        charge = -(-guess // (2 * size))
        if charge >= highest:
            continue
        costs = np.full(len(values.items), charge)
        needed = guess / (2 * alpha)
        if welfare(offered.less(costs)) < needed:
            continue
        demanded = alg_demand(offered, costs, oracle)
        if demanded.revenue - len(demanded.items) * charge >= needed:
            dearest = sorted(zip(demanded.prices, demanded.items, strict=True), key=lambda sale: (-sale[0], sale[1]))
            return alg_assign(values, demanded, [item for _, item in dearest[:size]])
    return Assignment()
