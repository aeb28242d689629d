"""The best solution that a search has met, and what a bound must reach to promise a better one.

Scores are floats here, so each is taken a little low. The caller scores the solutions again, exactly.

Invariant: a node is pruned only if it holds nothing better than the score, nothing that reaches the target, or nothing
above what is conceded.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Floats, Ints
from solvers.methods.prices.kernels.cost_curves import CostCurves, outlay, stock_of, surely_affords
from solvers.runtime.jit.decorators import builder, helper, inline

ROUNDING = 2.3e-16  # of the size of a sum's terms, for each of them: what a double can lose
SCORE, CONCEDED = range(2)  # the cells of `amounts`
BEST, DOUBTFUL = range(2)  # the rows; floats cannot tell whether the budget buys the DOUBTFUL sale


class Records(NamedTuple):
    amounts: Floats
    filled: Flags  # by row
    prices: Ints  # rows x items
    counts: Ints
    granularity: float  # of the scores
    target: float  # solutions that score less are not looked for


@builder
def new_records(score: float, target: float, items: int, granularity: float) -> Records:
    amounts = np.full(2, -np.inf)
    amounts[SCORE] = score
    rows = (2, items)
    return Records(
        amounts, np.zeros(2, np.bool_), np.zeros(rows, np.int64), np.zeros(rows, np.int64), granularity, target
    )


@inline
def needed(records: Records) -> float:
    """Return the score that a node's bound must reach, or else the node is pruned.

    A tenth of the granularity is left for the amount by which the best score was taken too low.
    """
    score: float = records.amounts[SCORE] + 0.9 * records.granularity
    return max(score, records.target)


@inline
def is_hopeless(records: Records, bound: float, error: float) -> bool:
    """Return whether a node can be pruned, given a bound that may be too low by `error`.

    Where scores lie closer together than floats can tell, a bound that is within a few errors of the best score is
    conceded: it is noted in the records, and the node is pruned.
    """
    if bound + error < needed(records):
        return True
    if bound - 3 * error > records.amounts[SCORE]:
        return False
    records.amounts[CONCEDED] = max(records.amounts[CONCEDED], bound + error)
    return True


@inline
def write_down(records: Records, row: int, prices: Ints, counts: Ints) -> None:
    records.filled[row] = True
    for item in range(len(prices)):
        records.prices[row, item] = prices[item]
        records.counts[row, item] = counts[item]


@helper
def consider(records: Records, curves: CostCurves, prices: Ints, counts: Ints) -> bool:
    """Keep an envy-free sale if it is the best so far. Return whether it is surely in stock and within the budget."""
    revenue = 0.0
    charged = 0.0
    spent = 0.0
    for item in range(len(prices) - 1):
        if counts[item] > stock_of(curves, item):
            return False
        charge, cost = outlay(curves, item, counts[item])
        revenue += float(prices[item]) * counts[item]
        charged += charge
        spent += cost
    if not surely_affords(curves, spent):
        return False
    score = revenue - charged - ROUNDING * (len(prices) + 4) * (revenue + charged)
    if score > records.amounts[SCORE]:
        records.amounts[SCORE] = score
        write_down(records, BEST, prices, counts)
    return True
