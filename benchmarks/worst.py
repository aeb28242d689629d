"""A seeded search for the small market on which a method does worst against the exact optimum."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from benchmarks.costs import Recipe
from benchmarks.measure import Measurement, measure_oracle
from solvers.market.arrays import Ints
from solvers.market.market import Market, Quote
from solvers.market.question import Objective
from solvers.market.values import from_matrix
from solvers.oracles.exact import Exact
from solvers.runtime.watch import Watch

_TOP = 1000  # values and costs are whole numbers up to this, which is also the budget
_RESTART = 500  # steps
_WARMTH = 0.005  # the rise in share that is accepted about one time in three


class Worst(NamedTuple):
    market: Market
    share: float
    found: Measurement
    optimum: Measurement


def _mutated(random: np.random.Generator, amounts: Ints) -> Ints:
    """Change one amount, or a whole row: to 0, to another's level, a little, or to anything."""
    changed = amounts.copy()
    row = random.integers(len(amounts))
    column = random.integers(amounts.shape[1])
    kind = random.integers(6)
    if kind == 0:
        changed[row, column] = 0
    elif kind == 1:
        changed[row, column] = random.choice(amounts.ravel()) + random.integers(-1, 2)
    elif kind == 2:
        changed[row, column] = round(_TOP ** random.random())
    else:
        cells = slice(None) if kind == 3 else slice(column, column + 1)
        changed[row, cells] = np.rint(amounts[row, cells] * random.lognormal(0, 0.2))
    return changed.clip(0, _TOP)


Measure = Callable[[Market, Watch], Measurement]


def _judged(measure: Measure, market: Market, objective: Objective) -> Worst:
    watch = Watch()
    found = measure(market, watch)
    optimum = measure_oracle(market, Exact(threads=1), watch, objective)
    if watch.interrupted:
        raise KeyboardInterrupt
    return Worst(market, found.share_of(optimum) or 0.0, found, optimum)


def worst_of(measure: Measure, markets: Iterable[Market], objective: Objective) -> Worst:
    return min((_judged(measure, market, objective) for market in markets), key=lambda judged: judged.share)


def find_worst(
    measure: Measure,
    buyers: int,
    items: int,
    recipe: Recipe,
    objective: Objective,
    steps: Iterable[int],
    seed: int,
) -> Worst:
    """Anneal over a table of amounts: one row a buyer, and with costs one more for each seller of an item.

    Of the recipe it takes the stock, and whether there is a budget.
    """
    budget = Fraction(_TOP) if recipe.budget_share else None
    sellers = recipe.sellers if budget or objective == "profit" else 0
    random = np.random.default_rng(seed)

    def judge(amounts: Ints) -> Worst:
        values = from_matrix(amounts[:buyers].astype(np.float64))
        costs = tuple(map(Fraction, amounts[buyers:].T.ravel().tolist()))
        market = Market(values, costs or None)
        if sellers > 1:
            quotes = [Quote(f"s{at}", at // sellers, recipe.supply) for at in range(len(costs))]
            market = Market.of_sellers(values, quotes, list(costs))
        market = recipe._replace(costs=None).complete(replace(market, budget=budget), seed)
        return _judged(measure, market, objective)

    def fresh() -> Ints:
        return np.rint(_TOP ** random.random((buyers + sellers, items))).astype(np.int64)

    amounts = fresh()
    worst = current = judge(amounts)
    for step in steps:
        restart = step % _RESTART == _RESTART - 1
        proposal = fresh() if restart else _mutated(random, amounts)
        judged = judge(proposal)
        if restart or judged.share <= current.share - _WARMTH * math.log(1 - random.random()):
            amounts = proposal
            current = judged
        if judged.share < worst.share:
            worst = judged
    return worst
