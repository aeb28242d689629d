"""The common descent: the offers that are highest for their worth come down to one rate, which falls in each round."""

from typing import NamedTuple

import numpy as np

from mechanism.clock.state import Asking, ClockState
from solvers.market.arrays import Floats, Ints


class _Pressure(NamedTuple):
    """The quotes that are pressed to come down in one round, with their worth and what they cost now."""

    units: Ints  # that are wanted of each quote; 0 for one that is spared
    worth: Floats  # of one unit
    demand: int  # what the wanted units cost at their standing offers


def _pressure(state: ClockState) -> _Pressure:
    """Return the quotes to press in this round.

    The best single quote is spared while it would be much of the purchase, since losing it could cost too much.
    """
    demand = state.demand()
    likely = state.affordable(state.accepted / state.tuning.handover)
    worth = state.worth(likely)
    units = state.wanted().copy()
    single = state.best_single()
    dominant = max(state.top[single], worth[single] * likely[single]) >= state.tuning.dominant * (worth @ likely)
    # A seller of several units has to come down, but only until a rival's refusal has hinted at the costs.
    if dominant and (units[single] <= 1 or (state.refused >= 0).any()):
        # It counts for half a unit, or the others would be squeezed out to make room for an offer that never falls.
        half_units_spared = max(2 * units[single] - 1, 0)
        demand -= int(state.accepted[single] * half_units_spared) // 2
        units[single] = 0
    return _Pressure(units, worth, demand)


def _target(state: ClockState, demand: int) -> float:
    """Return the amount, in notches, to which this round is to bring the cost of the wanted units down."""
    tuning = state.tuning
    fall = tuning.fall if demand < tuning.far * state.limit else tuning.fall**3
    return max(demand * fall, tuning.undershoot * (tuning.handover * state.limit))


def _common_rate(state: ClockState, pressure: _Pressure, saving: float) -> float:
    """Return the rate of offer to worth that saves `saving` notches, if all the offers above it come down to it.

    Cutting just the k highest saves it at one rate for each k. The true rate is the largest of those.
    """
    quotes = np.flatnonzero(pressure.units)
    quotes = quotes[np.argsort(-state.accepted[quotes] / pressure.worth[quotes], kind="stable")]
    paid = np.cumsum((state.accepted * pressure.units)[quotes])
    worth = np.cumsum((pressure.worth * pressure.units)[quotes])
    return float(((paid - saving) / worth).max(initial=0.0))


def _above_rate(state: ClockState, pressure: _Pressure, rate: float) -> list[int]:
    """Return the quotes whose offers are above the rate, the least valuable first.

    In that order, the best sellers are not lost if all costs lie just above the rate.
    """
    quotes = np.flatnonzero((pressure.units > 0) & (rate * pressure.worth < state.accepted))
    order = np.lexsort((-state.accepted[quotes] / pressure.worth[quotes], pressure.worth[quotes]))
    ordered: list[int] = quotes[order].tolist()
    return ordered


def descend(state: ClockState) -> Asking:
    """Lower the offers round by round, until the wanted units cost no more than a few budgets."""
    handover = state.tuning.handover * state.limit
    while state.demand() > handover:
        pressure = _pressure(state)
        demand = pressure.demand
        if demand <= handover:
            return
        target = _target(state, demand)
        rate = _common_rate(state, pressure, demand - target)
        for quote in _above_rate(state, pressure, rate):
            if demand <= target:
                break
            standing = int(state.accepted[quote])
            lowered = int(rate * pressure.worth[quote])
            yield from state.offer(quote, lowered)
            still_owed = lowered if state.active[quote] else 0
            demand -= int(pressure.units[quote]) * (standing - still_owed)
        if demand == pressure.demand:  # no offer could fall
            return
