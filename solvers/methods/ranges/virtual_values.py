"""A bound on the best range by virtual values. docs/method.md derives it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.market.arrays import Floats
from solvers.methods.ranges.assortment import Assortment
from solvers.methods.ranges.candidates import dense
from solvers.runtime.watch import Watch

_MOST_BUYERS = 2000  # since there is a multiplier for each two
_MOST_STEPS = 6000
_BETWEEN_BOUNDS = 20  # steps
_BALANCE = 0.3  # of the dual steps to the primal ones
_ROUNDING = 1e-9  # of the welfare: far above what doubles lose in the sums

Array = NDArray[np.floating[Any]]  # in single precision, which is enough to look for multipliers


def bound_by(values: Floats, margins: Floats, sizes: Floats, places: int, flows: Floats, tolls: Floats) -> float:
    """Return the bound that any multipliers >= 0 prove. `flows[k, i]` is for "k does not envy i".

    `tolls[i, j]` is for "i buys j only if it is on the shelf", and `margins` are the values less the charges.
    """
    virtual = sizes[:, None] * margins - flows.T @ values + flows.sum(axis=0)[:, None] * values
    overdrawn = np.maximum(flows.sum(axis=1) - flows.sum(axis=0) - sizes, 0)
    by_buyers = np.maximum((virtual - tolls).max(axis=1), 0).sum() + overdrawn @ values.max(axis=1)
    return float(by_buyers + np.sort(tolls.sum(axis=0))[::-1][:places].sum())


def virtual_bound(assortment: Assortment, known: int, watch: Watch) -> int:
    """Return a bound on the score that holds with any stock, budget and rules. `known` is a score that can be had.

    The multipliers come from the primal-dual method of Chambolle and Pock, on the linear program with a row for each
    two buyers' envy. Each step gives a true bound, so it can stop at any time.
    """
    part = assortment.part
    buyers = len(part.sizes)
    if buyers > _MOST_BUYERS:
        return part.welfare
    places = assortment.places + int(assortment.ladder.required.sum())
    top = float(part.top.max())
    values = np.maximum(dense(part, slice(0, buyers)).T, 0) / top
    margins = values - assortment.least_charges / top
    sizes = part.sizes / part.sizes.mean()
    unit = top * part.sizes.mean()
    best = math.inf
    for flows, tolls in _multipliers(
        values.astype(np.float32), margins.astype(np.float32), sizes.astype(np.float32), places
    ):
        best = min(best, bound_by(values, margins, sizes, places, flows.astype(float), tolls.astype(float)))
        if watch.stopped or best * unit <= known:
            break
    return min(math.ceil((best + _ROUNDING * buyers) * unit), part.welfare)


def _multipliers(values: Array, margins: Array, sizes: Array, places: int) -> Iterator[tuple[Array, Array]]:
    """Yield ever better flows and tolls. Each variable's step is the inverse of its coefficients' sum."""
    buyers, items = values.shape
    centred = values - values.mean(axis=0)
    spreads = np.array([np.abs(values - own).sum(axis=0) for own in values])
    distances = np.array([np.abs(values - own).sum(axis=1) for own in values])
    share_step = 1 / (_BALANCE * (spreads + 2))
    flow_step = _BALANCE / (distances + 2)
    shares = np.zeros_like(values)
    utility = np.zeros_like(sizes)
    offered = np.full(items, places / items, np.float32)
    flows = np.zeros_like(distances)
    tolls = np.zeros_like(values)
    rents = np.zeros_like(sizes)  # for "at most one item"
    shelf_rent = 0.0
    for step in range(_MOST_STEPS):
        inflow = flows.sum(axis=0)
        virtual = sizes[:, None] * margins - flows.T @ centred + inflow[:, None] * centred
        new_shares = np.clip(shares + share_step * (virtual - tolls - rents[:, None]), 0, 1)
        new_utility = np.maximum(utility + (flows.sum(axis=1) - inflow - sizes) / (2 * _BALANCE * buyers), 0)
        new_offered = np.clip(offered + (tolls.sum(axis=0) - shelf_rent) / (_BALANCE * (buyers + 1)), 0, 1)
        # The multipliers answer to a point that is as far ahead again.
        shares_ahead = 2 * new_shares - shares
        utility_ahead = 2 * new_utility - utility
        offered_ahead = 2 * new_offered - offered
        envy = centred @ shares_ahead.T
        envy += utility_ahead - (centred * shares_ahead).sum(axis=1)
        envy -= utility_ahead[:, None]
        envy *= flow_step
        flows += envy
        np.maximum(flows, 0, out=flows)
        tolls = np.maximum(tolls + _BALANCE / 2 * (shares_ahead - offered_ahead), 0)
        rents = np.maximum(rents + _BALANCE / items * (shares_ahead.sum(axis=1) - 1), 0)
        shelf_rent = max(shelf_rent + _BALANCE / items * (float(offered_ahead.sum()) - places), 0)
        shares, utility, offered = new_shares, new_utility, new_offered
        if step % _BETWEEN_BOUNDS == 0:
            yield flows, tolls
