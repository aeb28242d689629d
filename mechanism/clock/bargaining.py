"""The clock's bargaining for profit.

A lower offer pays even where the budget has room, as long as the seller is likely enough to stay.
"""

import numpy as np

from mechanism.clock.state import Asking, ClockState
from solvers.market.arrays import Ints


def _most_profitable_offers(state: ClockState, quotes: Ints) -> Ints:
    """Return each quote's offer, in notches, that maximises the chance of acceptance times the margin left."""
    worth = state.worth(state.affordable(state.accepted * state.tuning.hoped_cut))
    options, chances = state.options(quotes)
    profits = chances * (worth[quotes, None] - state.face_value * options)
    best: Ints = options[np.arange(len(quotes)), profits.argmax(axis=1)]
    return best


def bargain(state: ClockState) -> Asking:
    """Cut each offer towards the most profitable one, a little in each round, so that answers can correct beliefs."""
    tuning = state.tuning
    for _ in range(tuning.bargaining_rounds):
        quotes = np.flatnonzero(state.active)
        if not len(quotes):
            return
        standing = state.accepted[quotes]
        offers = np.maximum(_most_profitable_offers(state, quotes), (standing * tuning.fall).astype(np.int64))
        worth_asking = offers < tuning.least_cut * standing
        if not worth_asking.any():
            return
        for quote, offer in zip(quotes[worth_asking].tolist(), offers[worth_asking].tolist(), strict=True):
            yield from state.offer(quote, offer)
