"""Steering the clock: a common descent that teaches the cost level, then one last offer a quote."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from mechanism.auction import Auction, Bid, Branch
from mechanism.clock.bargaining import bargain
from mechanism.clock.descent import descend
from mechanism.clock.engine import Steering, run_clock
from mechanism.clock.last_offers import make_last_offers
from mechanism.clock.state import ClockState
from mechanism.clock.tuning import Tuning


def clock(auction: Auction, bids: Sequence[Bid], tuning: Tuning | None = None) -> tuple[Branch]:
    """Run the deterministic clock auction, which sells every unit that it buys. It has no proven worst-case ratio."""
    return (run_clock(partial(steer, tuning or Tuning()), auction, bids),)


def steer(tuning: Tuning, auction: Auction) -> Steering:
    state = ClockState(auction, tuning)
    for quote in np.flatnonzero(state.active).tolist():
        yield from state.offer(quote, state.opening(quote))
    if auction.objective == "profit":
        yield from bargain(state)
    yield from descend(state)
    yield from make_last_offers(state)
    return state.close()
