"""Two ways in which a method that knows no limit on the items can keep one."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.market.assignment import Solution
from solvers.market.costs import Costs
from solvers.market.problem import Problem
from solvers.methods.ranges.assortment import offering
from solvers.protocol.methods import Solve
from solvers.runtime.watch import Watch


def as_set_up_costs(problem: Problem) -> Problem:
    """Return the same problem with its limit on items as a budget, of which each item's first unit takes 1."""
    tiers = problem.tiers
    has_first = tiers.before == 0
    items = len(problem.values.items)
    first_units = np.zeros(items, np.int64)
    first_charges = np.zeros(items, np.int64)
    first_units[tiers.item[has_first]] = 1
    first_charges[tiers.item[has_first]] = tiers.charge[has_first]
    item = np.append(np.arange(items), tiers.item)
    order = np.argsort(item, kind="stable")
    unit_costs = tuple(Fraction(int(quote < items)) for quote in order.tolist())
    costs = Costs(item[order], np.append(first_units, tiers.units - has_first)[order], unit_costs, is_table=True)
    charges = np.append(first_charges, tiers.charge)[order]
    return replace(problem, costs=costs, charges=charges, budget=Fraction(problem.max_items or 0), max_items=None)


def by_best_sellers(solve: Solve, problem: Problem, watch: Watch) -> Solution:
    """Solve without the limit on items, keep the items that earn most, and solve again with only those.

    The first bound holds with the limit too.
    """
    free = solve(replace(problem, max_items=None), watch)
    sale = free.assignment
    counts = sale.counts(problem.values)
    if np.count_nonzero(counts) <= (problem.max_items or 0):
        return free
    tiers = problem.tiers
    earned = np.bincount(sale.items, np.multiply(sale.prices, sale.amounts(), dtype=float), len(counts))
    earned -= np.bincount(tiers.item, 1.0 * tiers.charge * tiers.taken(counts), len(counts))
    best = np.argsort(-earned, kind="stable")[: problem.max_items]
    return replace(solve(offering(problem, best), watch), bound=free.bound)
