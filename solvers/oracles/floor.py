"""The floor under the answers of `exact`, `milp` and `search`: the best item alone, beside the required ones."""

from dataclasses import replace

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.assignment import Assignment, Solution
from solvers.market.constraints import broken
from solvers.market.costs import Costs
from solvers.market.problem import Problem
from solvers.market.terms import Terms
from solvers.market.values import ABOVE_ANY_VALUE
from solvers.walrasian.price_list import sale_at

_TRIES = 8  # of the most promising prices, since a constraint may rule some out


def _most_units(problem: Problem) -> Ints:
    """Return the units of each item that are in stock, and that the budget would buy if it bought nothing else."""
    tiers = problem.tiers
    budget = problem.tier_budget
    if problem.costs.terms:  # its budget is checked once the order is known
        return problem.values.units
    if budget is None:
        return problem.stock
    most = np.zeros_like(problem.stock)
    left: dict[int, int] = {}
    for item, units, cost in zip(tiers.item.tolist(), tiers.units.tolist(), budget.costs, strict=True):
        money = left.get(item, budget.limit)
        bought = min(units, money // cost) if cost else units
        most[item] += bought
        left[item] = money - bought * cost
    return most


def _order(costs: Costs, terms: Terms, item: int, count: int) -> dict[int, int]:
    """Return the cheapest order on a single quote that covers so many units, or an empty one if there is none."""
    orders = []
    for quote in np.flatnonzero(costs.item == item).tolist():
        units = terms.covering(quote, count)
        if units <= terms.stock[quote]:
            orders.append({quote: units})
    return min(orders, key=costs.total, default={})


def _solution(problem: Problem, item: int, price: int, units: int) -> Solution | None:
    """Return the sale of one item at a price, with the required ones at their caps, or None if that is no plan."""
    values = problem.values
    ladder = problem.ladder
    prices = np.full(len(values.items), ABOVE_ANY_VALUE)
    counts = np.zeros_like(prices)
    if ladder:
        prices[ladder.required] = ladder.cap[ladder.required]
        counts[ladder.required] = problem.stock[ladder.required] * (ladder.cap < values.top)[ladder.required]
    prices[item] = price
    counts[item] = units
    sale = sale_at(values, prices, counts)
    if not isinstance(sale, Assignment):
        return None
    sold = sale.counts(values)
    found = replace(problem.solution(sale, values.ceiling), shelf=ladder and ladder.shelf(prices, sold))
    if problem.costs.terms:
        bought = _order(problem.costs, problem.costs.terms, item, int(sold[item]))
        score = problem.score_with(sale.revenue, bought)
        if score is None:
            return None
        found = replace(found, score=score, bought=bought)
    return None if broken(problem.trade_of(found), problem.constraints) else found


def best_single_item(problem: Problem, known: int | None) -> Solution | None:
    """Return the sale of the best item alone, or None if none is found that could score more than `known`."""
    values = problem.values
    item = values.pair_item
    price = values.pair_value
    if ladder := problem.ladder:
        price = np.minimum(price - (price - ladder.floor[item]) % ladder.spacing, ladder.cap[item])
        is_allowed = price >= np.maximum(ladder.floor[item], 1)
        item, price = item[is_allowed], price[is_allowed]
    units = np.minimum(values.bidders_above(item, price - 1), _most_units(problem)[item])
    hopes = units * (price - problem.base[item]).astype(float)
    is_envy_free = values.bidders_above(item, price) <= units
    hopeful = np.flatnonzero(is_envy_free & (hopes > (-np.inf if known is None else known)))
    ranked = hopeful[np.argsort(-hopes[hopeful], kind="stable")]
    is_new = np.diff(item[ranked], prepend=-1) | np.diff(price[ranked], prepend=-1)
    best = None
    for at in ranked[is_new != 0][:_TRIES].tolist():
        if best and best.score >= hopes[at]:
            break
        if found := _solution(problem, int(item[at]), int(price[at]), int(units[at])):
            best = found.or_better(best)
    return best
