"""The set with the largest potential: its revenue times the product of its sellers' factors, 1 - bid / budget.

With d = -ln(factor) as a cost, a set beats the potential P only if its revenue is above P exp(its cost). That is
a convex limit on spending, so the tree treats it as it does a budget, with one multiplier.
"""

import math
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction

import numpy as np

from solvers.count_tree.goal import Goal, Score
from solvers.count_tree.proof import Proof
from solvers.count_tree.tuning import TUNING
from solvers.kernels.counts.domain import HUGE
from solvers.kernels.equilibrium import REVENUE, sell
from solvers.kernels.stock import COST_SCALE, Limit
from solvers.local_search.annealing import improve
from solvers.market.arrays import Ints
from solvers.market.budget import Budget
from solvers.market.values import Values
from solvers.presolve.parts import Part, presolve
from solvers.runtime.errors import OutOfTimeError, SolverError
from solvers.runtime.watch import Watch

_MARGIN = 1e-12  # by which floats are moved to the side that prunes less
_MOST_COST = 60  # a factor below exp(-60) leaves less than a tick of any revenue
_MOST_PRODUCTS = 500  # distinct products of factors, up to which the next potential above a given one is looked for
_ROUNDS = 2  # of annealing, each with the costs weighed by the revenue of the last


class _Potential(Goal):
    soft = True

    def __init__(self, part: Part, factors: Sequence[Fraction]) -> None:
        super().__init__(part)
        self.granularity, self.budget, self._factors = 1, HUGE, [factors[offer] for offer in part.offers.tolist()]
        logs = np.array(
            [
                -math.log1p(factor - 1) if factor > 0.5 else -math.log(max(factor, Fraction(1, 10**99)))
                for factor in self._factors
            ]
        )
        self.costs = (
            np.minimum(logs, min(_MOST_COST, HUGE / COST_SCALE / len(logs))) * COST_SCALE * (1 - _MARGIN)
        ).astype(np.int64)
        self._products: list[Fraction] = []
        if math.prod(count + 1 for factor, count in Counter(self._factors).items() if factor < 1) <= _MOST_PRODUCTS:
            self._products = [Fraction(1)]
            for factor in self._factors:
                self._products = list({*self._products, *(product * factor for product in self._products)})

    def cost_order(self) -> Ints:
        return np.argsort(sorted(range(len(self._factors)), key=lambda unit: -self._factors[unit]))

    def score(self, revenue: int, units: Ints) -> Score:
        factors = [self._factors[unit] for unit in units.tolist()]
        return Fraction(
            revenue * math.prod(each.numerator for each in factors), math.prod(each.denominator for each in factors)
        )

    def to_beat(self, score: Score) -> int:
        """Many equal bids make many ties, which no bound can prune. But then the next potential is well above."""
        step = self.part.granularity
        return int(min(((score / product // step + 1) * step * product for product in self._products), default=score))

    def limit(self, needed: int, fixed_revenue: int, left: int) -> Limit:
        growth = needed * math.exp(min((self.budget - left) / COST_SCALE, _MOST_COST)) * (1 - _MARGIN)
        growth = min(growth, float(HUGE))
        return Limit(left, int(growth) - fixed_revenue, float(int(growth)))

    def first_rate(self, score: Score, units: Ints) -> float:
        return float(score) * math.exp(min(self.costs[units].sum() / COST_SCALE, _MOST_COST)) / COST_SCALE

    def search(self, start: Ints | None, effort: float, seed: int, watch: Watch, cool: bool = False) -> Ints:
        part = self.part
        if start is None:
            tops, start = part.top, np.zeros_like(part.supply)
            order = np.argsort(self.costs / tops[part.item_of], kind="stable")
            spent = np.cumsum(self.costs[order]) / COST_SCALE
            np.add.at(
                start, part.item_of[order[: 1 + np.argmax(np.cumsum(tops[part.item_of[order]]) * np.exp(-spent))]], 1
            )
        for _ in range(_ROUNDS):
            revenue = int(sell(part.graph, start, watch.flag).tally[REVENUE])
            charges = np.minimum(self.costs * (revenue / COST_SCALE), 2.0**42).astype(np.int64)
            start = improve(replace(part, charges=charges), start, effort / _ROUNDS, seed, watch, cool)[1]
        return start


def maximise_potential(
    values: Values,
    factors: Sequence[Fraction],
    watch: Watch,
    start: Ints | None = None,
    threads: Executor | None = None,
) -> tuple[Fraction, Ints]:
    """The largest potential in ticks, exactly, and which items have it. Deterministic.

    Items whose factor is 0 take no part. `start` is a good set, as a count for each item.
    """
    values = values.only([item for item, factor in enumerate(factors) if factor > 0])
    order = Budget.of([1 - factor for factor in factors], Fraction(1)) if values.product is not None else None
    presolved = presolve(values, order, watch, coupled=True)
    if presolved is None:
        raise OutOfTimeError
    if not presolved.parts:
        return Fraction(), presolved.certain
    part = replace(presolved.parts[0], budget=None)
    proof = Proof(_Potential(part, factors), watch, TUNING.memory / 2, None if start is None else part.counts(start))
    while not (proof.tree.closed or watch.stopped):
        proof.advance(threads)
    if watch.stopped:
        raise OutOfTimeError
    if proof.tree.bound > proof.tree.score:
        raise SolverError("the search for the largest potential ran out of memory")
    return Fraction(proof.tree.score), presolved.counts([proof.counts])
