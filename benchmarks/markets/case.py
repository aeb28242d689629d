"""A market whose optima are known, and how they are found for a market of the user's."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from benchmarks.markets.enumeration import MOST_ITEMS, best_revenues
from solvers.market.market import Market
from solvers.market.question import Question
from solvers.market.values import Items, Values
from solvers.oracles.exact import Exact
from solvers.planning.solving import plan
from solvers.runtime.errors import InputError
from solvers.runtime.watch import Watch, supervise

_SECONDS = 60  # to prove one optimum


@dataclass(frozen=True)
class Case:
    """A named market with its proven optima, in the unit of its values.

    `revenue` is R of all items. `optimum` is the optimal procurement, or None if the market has no costs.
    """

    name: str
    market: Market
    revenue: float
    optimum: float | None = None

    @property
    def __name__(self) -> str:
        """The name again, where pytest looks for the id of a parameter."""
        return self.name


def proven_optimum(market: Market) -> Fraction:
    """Return a market's best revenue, within its budget if it has one, or refuse a market that stays unproven."""
    watch = Watch(_SECONDS)
    best = supervise(lambda: plan(Exact(), Question.of(market, "revenue"), watch), watch)
    if watch.interrupted:
        raise KeyboardInterrupt
    if not best.proven:
        raise InputError(f"a check needs proven optima, and that of {market!r} is still open after {_SECONDS} s")
    return best.achieved


def best_revenue(values: Values, items: Items) -> Fraction:
    """Return R of these items, in the user's unit."""
    if values.is_small and len(items) <= MOST_ITEMS and values.supply is None and values.sizes is None:
        matrix = values.matrix()[:, np.asarray(items, np.int64)]
        return int(best_revenues(matrix[None])[0]) * values.tick
    return proven_optimum(Market(values.only(items)))
