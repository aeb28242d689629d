"""An answer to a problem with tables of costs, from a method that knows only one cost for each item."""

import math
from collections.abc import Sequence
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


def _lowest_means(problem: Problem, amounts: Sequence[Fraction | int]) -> list[Fraction]:
    """Return for each item the least that its first units come to on average, at any count. `amounts` are by quote."""
    means: dict[int, Fraction] = {}
    count = 0
    total = Fraction()
    for item, units, amount in zip(problem.costs.item.tolist(), problem.units.tolist(), amounts, strict=True):
        if not units:
            continue
        if item not in means:
            count = 0
            total = Fraction()
        count += units
        total += units * amount
        means[item] = min(total / count, means.get(item, total))  # within a run the mean only rises or only falls
    return [means.get(item, Fraction()) for item in range(len(problem.values.items))]


def _at_lowest_mean_costs(problem: Problem) -> Problem:
    """Return the relaxation in which each unit has its item's lowest mean cost, and its lowest mean charge."""
    values = problem.values
    lowest = tuple(mean - mean % values.tick for mean in _lowest_means(problem, problem.costs.unit_cost))
    charges = whole_ticks(map(math.floor, _lowest_means(problem, problem.charges.tolist())))
    flat = Costs(np.arange(len(lowest)), problem.stock, lowest)
    return replace(problem, values=values.with_supply(problem.stock), costs=flat, charges=charges)


def by_mean_costs(solve: Solve, problem: Problem, watch: Watch) -> Solution:
    """Solve the relaxation at each item's lowest mean cost, and cut its counts until the true costs fit.

    Selling less only raises the prices.
    """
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
