"""The set with the largest potential: its revenue times the product of its quotes' factors, 1 - bid / budget.

With d = -ln(factor) as a cost, a set beats the potential P only if its revenue is above P exp(its cost). That is
a convex limit on spending, so the tree treats it as it does a budget, with one multiplier.
"""

import math
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.costs import Costs
from solvers.market.problem import Problem
from solvers.market.values import Values
from solvers.methods.annealing.annealing import Run, improve
from solvers.methods.counts.goal import Goal, Score
from solvers.methods.counts.kernels.domain import HUGE
from solvers.methods.counts.proof import CountProof
from solvers.methods.counts.tuning import Tuning
from solvers.methods.presolve.parts import Part
from solvers.methods.presolve.reduction import reduce
from solvers.runtime.errors import OutOfTimeError, SolverError
from solvers.runtime.watch import Watch
from solvers.walrasian.kernels.equilibrium import REVENUE, sell
from solvers.walrasian.kernels.units import COST_SCALE, Limit

_MARGIN = 1e-12  # by which floats are moved to the side that prunes less
_MOST_COST = 60  # a factor below exp(-60) leaves less than a tick of any revenue
_MOST_PRODUCTS = 500  # distinct products of factors, up to which the next potential above a given one is looked for
_ROUNDS = 2  # of annealing, each with the costs weighed by the revenue of the last


def _minus_log(factor: Fraction) -> float:
    """Return -ln(factor), in a way that is accurate near 1 and finite near 0."""
    return -math.log1p(factor - 1) if factor > 0.5 else -math.log(max(factor, Fraction(1, 10**99)))


def _all_products(factors: Sequence[Fraction]) -> set[Fraction]:
    """Return the products of all subsets of the factors, or an empty set if they are too many."""
    if math.prod(count + 1 for factor, count in Counter(factors).items() if factor < 1) > _MOST_PRODUCTS:
        return set()
    products = {Fraction(1)}
    for factor in factors:
        products |= {product * factor for product in products}
    return products


class _Potential(Goal):
    """The goal of the largest potential, for a part in which each tier is one unit."""

    soft = True

    def __init__(self, part: Part, factors: Sequence[Fraction]) -> None:
        super().__init__(part)
        self.granularity = 1
        self.budget = HUGE
        self._factors = factors
        self._products = _all_products(factors)
        most = min(_MOST_COST, HUGE / COST_SCALE / len(factors))
        logs = np.minimum([_minus_log(factor) for factor in factors], most)
        self.costs = (logs * COST_SCALE * (1 - _MARGIN)).astype(np.int64)

    def cost_order(self) -> Ints:
        return np.argsort(sorted(range(len(self._factors)), key=lambda unit: -self._factors[unit]))

    def score(self, revenue: int, counts: Ints) -> Score:
        factors = [self._factors[tier] for tier in np.flatnonzero(self.part.tiers.taken(counts)).tolist()]
        above = math.prod(factor.numerator for factor in factors)
        below = math.prod(factor.denominator for factor in factors)
        return Fraction(revenue * above, below)

    def to_beat(self, score: Score) -> int:
        """Return a whole number below which no better potential lies.

        Many equal bids make many ties, which no bound can prune. But then the next possible potential is well above
        this one, and that is returned, rounded down.
        """
        grain = self.part.granularity
        next_up = ((score / product // grain + 1) * grain * product for product in self._products)
        return int(min(next_up, default=score))

    def limit(self, needed: int, fixed_score: int, left: int) -> Limit:
        growth = needed * math.exp(min((self.budget - left) / COST_SCALE, _MOST_COST)) * (1 - _MARGIN)
        whole = int(min(growth, float(HUGE)))
        return Limit(left, whole - fixed_score, float(whole))

    def first_rate(self, score: Score, counts: Ints) -> float:
        return float(score) * math.exp(min(self.spent(counts, self.costs) / COST_SCALE, _MOST_COST)) / COST_SCALE

    def quick_solutions(self) -> list[Ints]:
        """Return the best single unit and a greedy choice, since a soft limit is only as tight as the best score."""
        return [self._best_single(), self._greedy()]

    def _best_single(self) -> Ints:
        part = self.part
        counts = np.zeros_like(part.stock)
        counts[(np.log(part.top) - self.costs[part.first_unit] / COST_SCALE).argmax()] = 1
        return counts

    def _greedy(self) -> Ints:
        """Order the units by top value for their cost, and return the counts of the best prefix.

        Each unit is taken to fetch its top value.
        """
        tops = self.part.top[self.part.unit_item]
        order = np.argsort(self.costs / tops, kind="stable")
        potentials = np.cumsum(tops[order]) * np.exp(-np.cumsum(self.costs[order]) / COST_SCALE)
        chosen = order[: 1 + potentials.argmax()]
        return np.bincount(self.part.unit_item[chosen], minlength=len(self.part.stock))

    def search(self, start: Ints | None, run: Run, watch: Watch) -> Ints:
        """Return counts with a large potential, found by annealing.

        Near the revenue R, a unit's cost d takes about R d from the potential, so the annealing has that as its charge.
        """
        counts = self._greedy() if start is None else start
        each_round = run._replace(effort=run.effort / _ROUNDS, cool=start is not None)
        for _ in range(_ROUNDS):
            revenue = int(sell(self.part.graph, counts, watch.flag).tally[REVENUE])
            charges = np.minimum(self.costs * (revenue / COST_SCALE), 2.0**42).astype(np.int64)
            charged = replace(self.part, tiers=replace(self.part.tiers, charge=charges))
            counts = improve(charged, counts, each_round, watch).counts
        return counts


class Maximum(NamedTuple):
    potential: Fraction  # in ticks, exactly
    chosen: Ints  # by quote: 1 if it is in the set


class Potentials(NamedTuple):
    """A deterministic solver for the largest potential in one auction, whose quotes are for one unit each."""

    values: Values
    tuning: Tuning
    watch: Watch

    def maximum(
        self, factors: Sequence[Fraction], start: Ints | None = None, threads: Executor | None = None
    ) -> Maximum:
        """Return the largest potential under these factors, and the set of quotes that has it.

        A quote whose factor is 0 takes no part. `start` is a good set, if one is known.
        """
        values = self.values.only([quote for quote, factor in enumerate(factors) if factor > 0])
        # As shares of a budget of 1, the bids put each pool's quotes in order. That budget is then lifted.
        shares = Costs(np.arange(len(factors)), values.stock, tuple(1 - factor for factor in factors))
        problem = Problem(values, shares, np.zeros(len(factors), np.int64), budget=Fraction(1))
        reduction = reduce(problem, self.watch)
        if reduction is None:
            raise OutOfTimeError
        chosen = np.zeros(len(factors), np.int64)
        parts = reduction.whole().parts
        if not parts:
            return Maximum(Fraction(), chosen)
        part = replace(parts[0], budget=None)
        quotes = problem.tier_quotes[part.source]
        goal = _Potential(part, [factors[quote] for quote in quotes.tolist()])
        counts = None if start is None else part.counts_of(start[problem.tier_quotes])
        proof = CountProof(goal, replace(self.tuning, memory=self.tuning.memory / 2), self.watch, counts)
        while not (proof.closed or self.watch.stopped):
            proof.advance(threads)
        self.watch.check()
        if proof.bound > proof.score:
            raise SolverError("the search for the largest potential ran out of memory")
        chosen[quotes] = part.tiers.taken(proof.counts)
        return Maximum(Fraction(proof.score), chosen)
