"""The speed benchmarks for choosing the best few of many products."""

import itertools
from fractions import Fraction

import numpy as np

from benchmarks.markets.generators import FAMILIES
from benchmarks.speed.lines import Lines, against_search, exact_times, line, solved
from solvers.market.market import Market
from solvers.market.rules import Limits, Rules
from solvers.market.values import UNLIMITED


def with_range(buyers: int, items: int, most: int, step: Fraction | None = None) -> Market:
    """Return a survey market with unlimited stock, in which at most `most` items may be on the shelf."""
    values = FAMILIES["survey"].market(buyers, items, 0).values.with_supply(np.full(items, UNLIMITED))
    return Market(values, rules=Rules((Limits(),) * items, step, max_items=most))


def _at_fixed_prices(buyers: int, items: int, most: int) -> Market:
    """Return a survey as `with_range` does, in which each item is optional and priced at the median of its values."""
    values = with_range(buyers, items, most).values
    prices = np.sort(values.matrix(), axis=0)[buyers // 2].tolist()
    limits = tuple(Limits(price=price * values.tick, required=False) for price in prices)
    return Market(values, rules=Rules(limits, max_items=most))


def ranges() -> Lines:
    free = with_range(300, 14, 4)
    every_set = [Market(free.values.only(items)) for items in itertools.combinations(range(14), 4)]
    yield line("exact, the best 4 of 300 x 14", exact_times([free]), "each set in turn", [sum(exact_times(every_set))])
    fixed = _at_fixed_prices(100, 30, 5)
    baseline = [solved(fixed, "milp").seconds]
    yield line("exact, the best 5 of 100 x 30 at fixed prices", exact_times([fixed]), "milp", baseline)
    yield against_search("the best 5 of 300 x 40 in steps of 25", [with_range(300, 40, 5, Fraction(25))])
    yield against_search("the best 8 of 1,000 x 100", [with_range(1000, 100, 8)])
