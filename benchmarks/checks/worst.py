"""A seeded search for the small market on which a method does worst against the exact optimum."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from benchmarks.checks.moves import Amounts, Grid, Mover
from benchmarks.checks.near_ties import TOP_LEVEL, TieMover
from benchmarks.markets.costs import Recipe
from benchmarks.markets.generators import TIGHT_APPROX, TIGHT_MD
from benchmarks.measure import Measurement, measure_oracle
from solvers.market.market import Market, Quote
from solvers.market.money import exact
from solvers.market.question import Objective
from solvers.market.values import from_matrix
from solvers.oracles.exact import Exact
from solvers.runtime.watch import Watch

_WHOLE = Grid(1000, 0)  # of the values and the costs, unless the search starts at a user's market
_TIGHT_VALUE = 840  # which every number up to 8 divides, so that the values 1/i stay whole
_TIGHT_COST = 100
_GAIN = 0.002  # the least relative fall in share that counts as a gain


class Worst(NamedTuple):
    market: Market
    share: float
    found: Measurement
    optimum: Measurement


Measure = Callable[[Market, Watch], Measurement]
Judge = Callable[[Market], Worst]


def judged(measure: Measure, objective: Objective, market: Market) -> Worst:
    """Return a method's share of the exact optimum on one market."""
    watch = Watch()
    found = measure(market, watch)
    optimum = measure_oracle(market, Exact(threads=1), watch, objective)
    if watch.interrupted:
        raise KeyboardInterrupt
    return Worst(market, found.share_of(optimum) or 0.0, found, optimum)


def blank_market(buyers: int, items: int, recipe: Recipe, objective: Objective) -> Market:
    """Return a market with the recipe's stock and sellers, and with costs and a budget if it asks for those."""
    values = from_matrix(np.ones((buyers, items)))
    budget = Fraction(1) if recipe.budget_share else None
    sellers = recipe.sellers if budget or objective == "profit" else 0
    costs = [Fraction(1)] * (sellers * items)
    market = Market(values, tuple(costs) or None)
    if sellers > 1:
        quotes = [Quote(f"s{at}", at // sellers, recipe.supply) for at in range(len(costs))]
        market = Market.of_sellers(values, quotes, costs)
    return recipe._replace(costs=None).complete(replace(market, budget=budget), 0)


def _amounts_of(market: Market) -> Amounts:
    budget = float(market.budget) if market.budget else None
    return Amounts(market.values.amounts(), np.array(market.costs or (), float), budget)


def _filled(form: Market, amounts: Amounts) -> Market:
    """Return the market that has these amounts, and the names, sizes, stock and sellers of `form`."""
    new = from_matrix(amounts.values)
    values = replace(
        form.values, tick=new.tick, pair_buyer=new.pair_buyer, pair_item=new.pair_item, pair_value=new.pair_value
    )
    costs = tuple(map(exact, amounts.costs.tolist()))
    return replace(form, values=values, costs=costs or None, budget=exact(amounts.budget) if amounts.budget else None)


def _tight_starts(like: Amounts) -> list[Amounts]:
    """Return the tight families in whole numbers, cut or padded with zeros to the shape of `like`."""
    buyers, items = like.values.shape
    for_approx = TIGHT_APPROX.market(max(1, min(buyers, items // 2)), items, 0)
    for_md = TIGHT_MD.market(buyers, items, 0)
    top = _TIGHT_VALUE if len(like.costs) else TOP_LEVEL
    starts = []
    for market in (for_approx, for_md):
        tight = np.rint(top * _amounts_of(market).values[:buyers, :items])
        values = np.pad(tight, ((0, buyers - tight.shape[0]), (0, items - tight.shape[1])))
        budget = float(_TIGHT_COST * (market.budget or items))
        starts.append(Amounts(values, np.full(len(like.costs), float(_TIGHT_COST)), like.budget and budget))
    return starts


class _Visit(NamedTuple):
    amounts: Amounts
    verdict: Worst


class Annealing:
    """Simulated annealing over the values, costs and budget of one form of market, in runs of a few hundred steps."""

    def __init__(self, judge: Judge, form: Market, seed: int) -> None:
        self._judge = judge
        self._form = form
        self._random = np.random.default_rng(seed)
        self._amounts = _amounts_of(form)

    def _visit(self, amounts: Amounts) -> _Visit:
        return _Visit(amounts, self._judge(_filled(self._form, amounts)))

    def _mover(self, values: Grid, costs: Grid) -> Mover:
        return Mover(self._random, values, costs, self._form.cost_table.item)

    def from_form(self, steps: Iterable[int]) -> Worst:
        """Search from the form's own amounts, and return the worst market. Later runs start at the worst one so far."""
        amounts = self._amounts
        mover = self._mover(Grid.around(amounts.values.max()), Grid.around(amounts.costs.max(initial=0)))
        first = _Visit(amounts, self._judge(self._form))
        return self._run(first, mover, lambda worst: worst, steps)

    def from_scratch(self, steps: Iterable[int], with_tight: bool) -> Worst:
        """Search from the worst of the tight families and a random market, and return the worst market found.

        Each later run starts at a random market. Without costs, the search stays among near ties.
        """
        mover = self._mover(_WHOLE, _WHOLE) if self._form.costs else TieMover(self._random)
        starts = [mover.fresh(self._amounts), *(_tight_starts(self._amounts) if with_tight else ())]
        first = min(map(self._visit, starts), key=lambda visit: visit.verdict.share)
        return self._run(first, mover, lambda _: self._visit(mover.fresh(self._amounts)), steps)

    def _run(
        self, first: _Visit, mover: Mover | TieMover, restart: Callable[[_Visit], _Visit], steps: Iterable[int]
    ) -> Worst:
        schedule = mover.schedule
        worst = current = first
        record = first.verdict.share  # of this run
        last_gain = 0
        for step in steps:
            is_over = (step + 1) % schedule.longest == 0 or step - last_gain > schedule.patience
            if is_over:
                current = restart(worst)
            else:
                proposal = self._visit(mover.moved(current.amounts))
                share = current.verdict.share
                if proposal.verdict.share <= share + abs(share) * self._random.exponential(schedule.warmth):
                    current = proposal
            if is_over or current.verdict.share < record * (1 - _GAIN):
                record = current.verdict.share
                last_gain = step
            if current.verdict.share < worst.verdict.share:
                worst = current
        return worst.verdict
