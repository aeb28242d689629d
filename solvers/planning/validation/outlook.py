"""This module sizes the order for a cross-validated price list, and estimates that order's profit."""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats
from solvers.market.rules import Shelf
from solvers.market.values import Values
from solvers.planning.validation.sample import Sample, choices, shares
from solvers.planning.validation.stocking import Forecast, Order
from solvers.runtime.watch import Watch

_DRAWS = 4000  # of the shares, for the range
_RANGE = (2.5, 97.5)  # percentiles


class Outlook(NamedTuple):
    order: Order  # with what is on hand
    expected: float  # profit
    low: float
    high: float


def _shares(sample: Sample, blurred: Values, shelf: Shelf) -> Floats:
    """Return the share of the buyers who take each item, as the mean over the sample and the blurred sample."""
    values = sample.market.values
    in_sample = shares(values, sample.taken(shelf), values.heads)
    return (in_sample + shares(blurred, choices(blurred, shelf, sample.unit_costs), blurred.heads)) / 2


def _profits(sample: Sample, shelf: Shelf, order: Order, expected: Floats) -> Floats:
    """Return the order's profit at draws of the true shares, which err as a sample of this size does."""
    stocking = sample.stocking
    random = np.random.default_rng(sample.seed)
    # With a last entry for those who buy nothing, this has the covariance of a multinomial.
    chances = np.append(expected, max(1 - expected.sum(), 0))
    errors = np.sqrt(chances / sample.effective_size) * random.standard_normal((_DRAWS // 2, len(chances)))
    errors -= chances * errors.sum(axis=1, keepdims=True)
    demand = sample.population * np.maximum(chances + np.concatenate([errors, -errors]), 0)[:, :-1]
    units = stocking.by_item(order)
    sold = np.minimum(demand, units)
    bought = units - stocking.by_item(stocking.on_hand)
    paid = stocking.by_item({quote: count * stocking.unit_costs[quote] for quote, count in order.items()})
    left_over = np.minimum(units - sold, bought)  # what is on hand is sold first
    salvage = stocking.salvage * left_over @ (paid / np.where(bought > 0, bought, 1))
    profits: Floats = sold @ sample.prices(shelf) + salvage - stocking.cost(order)
    return profits


def outlook(sample: Sample, shelf: Shelf, held_out: float, watch: Watch) -> Outlook:
    """Return the order for a price list, with its expected profit and a 95% range for that.

    `held_out` is what the list's way of fitting earned from people whom it had not seen. The watch limits the
    search for the order.
    """
    blurred = sample.blurred(sample.market.values.heads)
    taking = _shares(sample, blurred, shelf)
    promised = sample.population * float(taking @ sample.gains(shelf, sample.market.values.heads))
    shrinkage = max(held_out / promised, 0) if promised > 0 else 1
    while True:
        expected = shrinkage * taking
        expected /= max(expected.sum(), 1)
        deviations = np.sqrt(expected * (1 - expected) / sample.effective_size)
        demands = {
            item: Forecast(*(sample.population * each[item] for each in (expected, deviations))) for item in shelf
        }
        order = sample.stocking.order(dict(enumerate(sample.prices(shelf))), demands, watch)
        units = sample.stocking.by_item(order)
        stocked = {item: price for item, price in shelf.items() if units[item]}
        if stocked == shelf:
            break
        shelf = stocked  # an item that is not ordered leaves the shelf, and its buyers choose among the others
        taking = _shares(sample, blurred, shelf)
    profits = _profits(sample, shelf, order, expected)
    return Outlook(order, float(profits.mean()), *np.percentile(profits, _RANGE).tolist())
