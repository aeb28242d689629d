"""The clock in a few rounds, each of many offers at once.

The policy is a function of the offers and answers so far, whoever made them. So an auction that was begun under one
policy can go on under another.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from mechanism.auction import Auction, Bid, Branch, Exchange
from mechanism.clock.engine import Clock
from mechanism.clock.kernels.offers import Deals, Prospects
from mechanism.clock.last_offers import at_price_of_money
from mechanism.clock.state import ClockState
from mechanism.clock.tuning import Tuning
from solvers.market.arrays import Flags, Floats, Ints
from solvers.market.assignment import Assignment
from solvers.market.money import power_of_ten

Offers = dict[int, Fraction]  # by quote, for one unit


def _sendable(auction: Auction, quote: int, amount: Fraction, tuning: Tuning) -> Fraction:
    """Round an amount down to an offer on the grid, or with no grid given, to as few digits as a person would write."""
    if auction.tick is None and amount > 0:
        amount -= amount % power_of_ten(amount, tuning.digits)
    return auction.offer(amount, quote)


def _opening(auction: Auction, rounds: int, tuning: Tuning) -> Offers:
    """Return the opening offers: no more than a unit could fetch, and less where there are few rounds to come down."""
    values = auction.values
    share = 1 - Fraction(1, 2 * rounds * rounds) if rounds < tuning.few_rounds else 1
    worth = {quote: int(values.top[quote]) * values.tick for quote in np.flatnonzero(values.units).tolist()}
    return {
        quote: _sendable(auction, quote, min(share * most, auction.budget), tuning) for quote, most in worth.items()
    }


def _targets(state: ClockState, quotes: Ints) -> Floats:
    """Return the offer, in notches, that each of these quotes would get if this round were the last."""
    tuning = state.tuning
    likely = state.affordable(state.accepted * tuning.likely_cut)
    worth = state.worth(likely)[quotes, None]
    units = np.maximum(likely if state.demand() <= state.limit else state.wanted(), 1)[quotes, None]
    options, chances = state.options(quotes)
    no_deals = Deals(np.zeros(0, np.int64), np.zeros(0))
    choice = at_price_of_money(
        state, no_deals, Prospects(options * units, worth * units * np.ones_like(chances), chances)
    )
    targets: Floats = options[np.arange(len(quotes)), choice].astype(np.float64)
    return targets


def _is_spared(state: ClockState, quotes: Ints) -> Flags:
    """Flag the quotes that get no lower offer in this round.

    All of a round's offers may be refused at once, so some quote must keep the one that it has accepted.
    """
    spared = np.zeros(len(quotes), np.bool_)
    has_had_rivals = len(quotes) > 1 or (state.refused >= 0).any()
    if len(quotes) <= state.tuning.few_quotes and has_had_rivals:
        spared[(state.top[quotes] / np.maximum(state.accepted[quotes], 1)).argmax()] = True
    return spared | _holds_its_item(state, quotes)


def _holds_its_item(state: ClockState, quotes: Ints) -> Flags:
    """Flag the cheapest quote of each item that has several still in, so that no round can lose the item.

    For profit, the last of an item's rivals is flagged too, while his standing offer leaves a good margin.
    """
    values = state.auction.values
    flags = np.zeros(len(quotes), np.bool_)
    if values.product is None:
        return flags
    items = values.product[quotes]
    order = np.lexsort((-values.units[quotes], state.accepted[quotes], items))
    _, first, still_in = np.unique(items[order], return_index=True, return_counts=True)
    cheapest = order[first]
    flags[cheapest] = still_in > 1
    if state.face_value:
        worth = state.worth(state.affordable(state.accepted))[quotes[cheapest]]
        has_margin = state.face_value * state.accepted[quotes[cheapest]] < (1 - state.tuning.good_margin) * worth
        flags[cheapest] |= has_margin & (np.bincount(values.product)[items[cheapest]] > 1)
    return flags


def _lower_offers(state: ClockState, rounds_left: int) -> Offers:
    """Return this round's lower offers, by quote.

    Each offer goes its share of the way to its target, and falls faster while the wanted units cost too much.
    """
    tuning = state.tuning
    quotes = np.flatnonzero(state.active)
    demand = state.demand() / state.limit
    if not len(quotes) or (demand <= 1 and not state.face_value):
        return {}
    standing = np.maximum(state.accepted[quotes], 1)
    haste = tuning.haste if state.auction.values.product is None else tuning.haste_of_rivals
    steps = max(1.0, rounds_left * haste)
    fall = (np.maximum(_targets(state, quotes), 1) / standing) ** (1 / steps)
    if demand > tuning.handover:
        fall = np.minimum(fall, (tuning.handover / demand) ** (tuning.pressure / rounds_left))
    lowered = standing * fall
    worth_asking = (fall < tuning.least_cut) & ~_is_spared(state, quotes)
    offers = {
        quote: _sendable(state.auction, quote, state.amount(int(notches)), tuning)
        for quote, notches in zip(quotes[worth_asking].tolist(), lowered[worth_asking].tolist(), strict=True)
    }
    return {quote: offer for quote, offer in offers.items() if offer < state.amount(state.accepted[quote])}


def next_round(
    auction: Auction, transcript: Sequence[Exchange], rounds_left: int, tuning: Tuning | None = None
) -> Offers | Assignment:
    """Return the next round's offers, or the final sale once there are no offers to make."""
    tuning = tuning or Tuning()
    if not transcript:
        return _opening(auction, rounds_left, tuning) or Assignment()
    state = ClockState.after(auction, transcript, tuning)
    offers = _lower_offers(state, rounds_left) if rounds_left > 0 and state.active.any() else {}
    return offers or state.close()


def clock_in_rounds(rounds: int, auction: Auction, bids: Sequence[Bid], tuning: Tuning | None = None) -> tuple[Branch]:
    clock = Clock(auction)
    rounds_left = rounds
    while not isinstance(step := next_round(auction, clock.transcript, rounds_left, tuning), Assignment):
        for quote, amount in step.items():
            offer = clock.checked(quote, amount)
            clock.record(quote, offer, bool(bids[quote] <= offer))
        rounds_left -= 1
    return (clock.close(step),)
