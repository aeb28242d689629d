"""The order for a price list under the estimated demand, and the profit to expect from the two."""

import math
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats
from solvers.market.constraints import Trade, judge
from solvers.market.rules import Shelf
from solvers.planning.validation.demand import DemandModel
from solvers.planning.validation.sample import Sample
from solvers.planning.validation.stocking import Forecast, Order, Stocking
from solvers.runtime.watch import Watch

_DRAWS = 4000  # of the shares, for the range
_RANGE = (2.5, 97.5)  # percentiles


class Outlook(NamedTuple):
    order: Order
    expected: float  # profit
    low: float
    high: float


def _profits(sample: Sample, stocking: Stocking, shelf: Shelf, order: Order, expected: Floats) -> Floats:
    """Return the order's profit at draws of the true shares, which err as a sample of this size does."""
    random = np.random.default_rng(sample.seed)
    # With a last entry for those who buy nothing, this has the covariance of a multinomial.
    chances = np.append(expected, max(1 - expected.sum(), 0))
    errors = np.sqrt(chances / sample.effective_size) * random.standard_normal((_DRAWS // 2, len(chances)))
    errors -= chances * errors.sum(axis=1, keepdims=True)
    demand = sample.population * np.maximum(chances + np.concatenate([errors, -errors]), 0)[:, :-1]
    bought = stocking.by_item(order.bought)
    units = bought + stocking.on_hand
    sold = np.minimum(demand, units)
    paid = stocking.by_item({quote: count * stocking.unit_costs[quote] for quote, count in order.bought.items()})
    left_over = np.minimum(units - sold, bought)  # what is on hand is sold first
    salvage = stocking.salvage * left_over @ (paid / np.where(bought > 0, bought, 1))
    prices = np.array([shelf.get(item, 0) for item in range(len(units))], float)
    profits: Floats = sold @ prices + salvage - stocking.cost(order.bought)
    return profits


def outlook(model: DemandModel, stocking: Stocking, shelf: Shelf, watch: Watch) -> Outlook:
    """Return the order for a price list, with its expected profit and a 95% range. Both have passed the judge."""
    sample = model.sample
    market = sample.market
    while True:
        expected = model.shares(shelf)
        deviations = np.sqrt(expected * np.maximum(1 - expected, 0) / sample.effective_size)
        forecasts = {
            item: Forecast(sample.population * expected[item], sample.population * deviations[item]) for item in shelf
        }
        order = stocking.order({item: float(price) for item, price in shelf.items()}, forecasts, watch)
        units = stocking.by_item(order.bought) + stocking.on_hand
        stocked = {item: price for item, price in shelf.items() if units[item] or item in market.required}
        if stocked == shelf:
            break
        shelf = stocked  # an item that is not ordered leaves the shelf, and its buyers choose among the others
    whole_units = {quote: math.ceil(count) for quote, count in order.bought.items()}
    judge(Trade(market.values, market.cost_table, None, whole_units, shelf), market.constraints)
    profits = _profits(sample, stocking, shelf, order, expected)
    return Outlook(order, float(profits.mean()), *np.percentile(profits, _RANGE).tolist())
