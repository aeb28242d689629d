"""The estimate of the demand at any price list. It rests on the sample and the rules alone."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solvers.market.arrays import Floats, Ints
from solvers.market.market import Market
from solvers.market.rules import Shelf
from solvers.market.values import UNLIMITED, Values
from solvers.planning.listed import quick_sale
from solvers.planning.validation import fits
from solvers.planning.validation.folds import folds_of
from solvers.planning.validation.sample import Sample
from solvers.planning.validation.schedule import Steps
from solvers.planning.validation.scores import groups_at
from solvers.runtime.watch import Watch

_FOLDS = 5


def _shares(sample: Sample, values: Values, weights: Ints, shelf: Shelf) -> Floats:
    """Return the share of these buyers who ask for each item. A tie goes as in the sale, whatever else that refuses."""
    groups = groups_at(sample, values, weights.repeat(len(values.buyers) // len(weights)), shelf)
    merged = groups.market.values
    sale = quick_sale(groups.market, groups.prices, sample.objective).sale
    is_unserved = np.bincount(np.array(sale.buyers, np.int64), minlength=len(merged.buyers))[merged.pair_buyer] == 0
    buyers = np.append(np.array(sale.buyers, np.int64), merged.pair_buyer[is_unserved])
    items = np.append(np.array(sale.items, np.int64), merged.pair_item[is_unserved])
    units = np.append(sale.amounts(), np.ones(is_unserved.sum()))
    parts = units / np.bincount(buyers, units)[buyers]
    return np.bincount(items, parts * groups.shares[buyers], len(values.items)).astype(float)


def _revenue(sample: Sample, values: Values, weights: Ints, shelf: Shelf) -> float:
    """Return the mean that one of these buyers pays."""
    shares = _shares(sample, values, weights, shelf)
    return float(sum(shares[item] * float(price) for item, price in shelf.items()))


@dataclass(frozen=True)
class DemandModel:
    """The demand as a mix of the sample's and the blurred sample's, with weights that sum to at most 1."""

    sample: Sample
    blurred: Values
    sharp_weight: float
    blurred_weight: float
    is_finished: bool

    @classmethod
    def of(cls, sample: Sample, watch: Watch) -> "DemandModel":
        """Return the mix that foretells what fitted prices earn from held-out people.

        Those prices are the best for revenue with ample stock, so that no cost or limit moves the estimate.
        """
        values = sample.values
        ample = values.with_supply(np.full(len(values.items), UNLIMITED))
        free = replace(sample, market=Market(ample, rules=sample.market.rules), objective="revenue")
        blurred = free.blurred(values.heads)
        count = min(_FOLDS, int(sample.asked.sum()))
        steps = Steps(watch, count)
        sums = np.zeros(3)
        is_finished = True
        for held in folds_of(free, count):
            seen = values.heads - held
            fit = steps.run(partial(fits.optimal, free, seen)) if not watch.stopped else fits.Fit({}, False)
            is_finished &= fit.is_finished
            buyers = ((values, seen), (blurred, seen), (values, held))
            if fit.shelf:
                sums += held.sum() * np.array([_revenue(free, some, weights, fit.shelf) for some, weights in buyers])
        sharp, soft, held_out = sums.tolist()
        if held_out < soft:
            return cls(sample, blurred, 0, held_out / soft, is_finished)
        weight = min((held_out - soft) / (sharp - soft), 1) if sharp > soft else 1 / 2
        return cls(sample, blurred, weight, 1 - weight, is_finished)

    def shares(self, shelf: Shelf) -> Floats:
        """Return the share of the population that is expected to ask for each item."""
        sample = self.sample
        sharp, soft = (_shares(sample, each, sample.values.heads, shelf) for each in (sample.values, self.blurred))
        return self.sharp_weight * sharp + self.blurred_weight * soft
