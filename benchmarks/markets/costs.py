"""Seeded models of costs, and how a family's values become a whole market."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.markets.generators import stream
from solvers.market.arrays import Floats
from solvers.market.market import Market, Quote
from solvers.market.money import power_of_ten
from solvers.market.values import UNLIMITED

MOST_BUDGET = 10  # times all costs; a larger share is likely to be a percentage
_LEAST_SHARE, _MOST_SHARE = 0.2, 0.8  # the range of a proportional cost, as a share of its item's top value
_PARETO_INDEX, _PARETO_SCALE = 1.5, 6


class CostLaw(NamedTuple):
    name: str
    draw: Callable[[Generator, Floats], Floats]  # from each seller's item's top value to his cost
    virtual: Callable[[Floats, Floats], Floats] | None = None  # c + F(c) / f(c), from the costs and the top values
    source: str = ""  # of a user's own function


def _independent(random: Generator, top: Floats) -> Floats:
    costs: Floats = random.uniform(0, 1, len(top)) * top.mean()
    return costs


def _proportional(random: Generator, top: Floats) -> Floats:
    return random.uniform(_LEAST_SHARE, _MOST_SHARE, len(top)) * top


def _heavy_tailed(random: Generator, top: Floats) -> Floats:
    costs: Floats = (1 + random.pareto(_PARETO_INDEX, len(top))) * top.mean() / _PARETO_SCALE
    return costs


def _virtual_independent(costs: Floats, top: Floats) -> Floats:
    return 2 * costs


def _virtual_proportional(costs: Floats, top: Floats) -> Floats:
    return 2 * costs - _LEAST_SHARE * top


def _virtual_heavy_tailed(costs: Floats, top: Floats) -> Floats:
    virtual: Floats = costs + costs / _PARETO_INDEX * ((costs * _PARETO_SCALE / (top.mean() or 1)) ** _PARETO_INDEX - 1)
    return virtual


# All three have a mean of half the mean top value.
COST_MODELS = {
    law.name: law
    for law in (
        CostLaw("independent", _independent, _virtual_independent),
        CostLaw("proportional", _proportional, _virtual_proportional),
        CostLaw("heavy-tailed", _heavy_tailed, _virtual_heavy_tailed),
    )
}


class Recipe(NamedTuple):
    """The settings by which a market gets the costs, budget and stock that it lacks. What it has already stands."""

    costs: CostLaw | None = None
    budget_share: Fraction | None = None  # of all costs
    supply: int = 1  # each seller's units
    sellers: int = 1  # of each item

    def complete(self, market: Market, seed: int) -> Market:
        values = market.values
        if self.costs and not market.costs:
            market = self._with_costs(market, self.costs, seed)
        if values.supply is None and (units := self.supply * (1 if market.costs else self.sellers)) != 1:
            market = market.with_supply(np.full(len(values.items), min(units, UNLIMITED)))
        if self.budget_share and not market.budget:
            market = replace(market, budget=self.budget_share * market.total_cost or self.budget_share)
        return market

    def _with_costs(self, market: Market, law: CostLaw, seed: int) -> Market:
        """Return the market with costs drawn from this law.

        Each cost is rounded to a millionth of the largest value, and is positive unless a user's own model says 0.
        """
        values = market.values
        random = stream(seed, law.name, market.values.digest.hex())
        step = power_of_ten(max(1, int(values.top.max())) * values.tick, 7)
        top = np.repeat(values.top, self.sellers).astype(np.float64)
        if law.virtual:
            steps = np.maximum(1, law.draw(random, top * float(values.tick / step)))
        else:
            steps = law.draw(random, top * float(values.tick)) / float(step)
        costs = [round(cost) * step for cost in steps.tolist()]
        if self.sellers == 1:
            return replace(market, costs=tuple(costs))
        units = values.stock.tolist()
        sellers = [Quote(f"s{at}", at // self.sellers, units[at // self.sellers]) for at in range(len(costs))]
        return market.with_quotes(sellers, costs)
