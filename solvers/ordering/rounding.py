"""An answer to a problem with tables of costs, from a method that knows only one cost for each item."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.market.assignment import Solution
from solvers.market.costs import Costs, whole_ticks
from solvers.market.problem import Problem
from solvers.protocol.methods import Solve
from solvers.runtime.watch import Watch
from solvers.walrasian.pricer import Pricer

_KEPT = 0.95  # of each count, for as long as they cost too much


def _at_lowest_mean_costs(problem: Problem) -> Problem:
    """Return the relaxation in which each unit costs the least that its item's units cost on average, at any count."""
    values = problem.values
    costs = problem.costs
    means: dict[int, Fraction] = {}
    count = 0
    total = Fraction()
    for item, units, cost in zip(costs.item.tolist(), costs.units.tolist(), costs.unit_cost, strict=True):
        if item not in means:
            count = 0
            total = Fraction()
        count += units
        total += units * cost
        mean = total / max(count, 1)  # within a run it only rises or only falls
        means[item] = min(mean, means.get(item, mean))
    lowest = tuple(mean - mean % values.tick for mean in means.values())
    charges = whole_ticks(cost / values.tick * (problem.objective == "profit") for cost in lowest)
    flat = Costs(np.arange(len(lowest)), problem.stock, lowest)
    return replace(problem, values=values.with_supply(problem.stock), costs=flat, charges=charges)


def by_mean_costs(solve: Solve, problem: Problem, watch: Watch) -> Solution:
    """Solve the relaxation, and cut its counts until the true costs fit. Selling less only raises the prices."""
    relaxed = solve(_at_lowest_mean_costs(problem), watch)
    pricer = Pricer(problem.net)
    counts = relaxed.assignment.counts(problem.values)
    while not problem.affords(counts):
        counts = (counts * _KEPT).astype(np.int64)
    sale = pricer.sell(counts, problem.base)
    counts = sale.counts(problem.values)
    payments = np.multiply(sale.prices, sale.amounts(), dtype=float)
    earned = np.bincount(np.array(sale.items, np.int64), payments, len(counts))
    tiers = problem.tiers
    charged = np.bincount(tiers.item, 1.0 * tiers.charge * tiers.taken(counts), len(counts))
    if (charged > earned).any():
        sale = pricer.sell(counts * (charged <= earned), problem.base)
    return problem.solution(sale, relaxed.bound)
