"""The mechanism `proportional-share`: Random-SM of Chen, Gravin and Lu (arXiv:1007.3801), on the welfare."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from mechanism.auction import Auction, Branch
from mechanism.md import best_single, opening_offers, tails
from mechanism.welfare import Basket, best_sale, welfare_factor
from solvers.market.values import Values

HEADS = Fraction(3, 5)


def _rate(bid: Fraction, gain: int) -> Fraction | float:
    return bid / gain if gain else math.inf


def _share(auction: Auction, basket: Basket, gain: int) -> Fraction:
    """Return the most that a seller may bid to join: half the budget, times his gain over the welfare with him in."""
    return auction.budget / 2 * gain / (basket.welfare + gain)


def _greedy(auction: Auction, bids: Mapping[int, Fraction], basket: Basket) -> Iterator[tuple[int, int, bool]]:
    """Yield each seller's quote, his gain in welfare, and whether he wins, in rising order of bid over gain.

    The first seller who does not win is the last. A winner joins the basket when the next seller is asked for.
    """
    for quote, gain in basket.greedily(bids, lambda quote, gain: _rate(bids[quote], gain)):
        if not gain:
            return
        wins = bids[quote] <= _share(auction, basket, gain)
        yield quote, gain, wins
        if not wins:
            return
        basket.add(quote)


class _Place(NamedTuple):
    """A place in the greedy order of the other sellers, at which one more seller could come in."""

    to_pass: Fraction | float  # the bid at which he is level with the rival who would be next
    rival: int
    share: Fraction


def _places(auction: Auction, bids: Mapping[int, Fraction], quote: int) -> list[_Place]:
    others = {other: bid for other, bid in bids.items() if other != quote}
    basket = Basket(auction)
    places: list[_Place] = []
    for rival, rivals_gain, rival_wins in _greedy(auction, others, basket):
        if not (gain := basket.gain(quote)):
            return places
        places.append(_Place(others[rival] * gain / rivals_gain, rival, _share(auction, basket, gain)))
        if not rival_wins:
            return places
    if gain := basket.gain(quote):
        places.append(_Place(math.inf, quote, _share(auction, basket, gain)))
    return places


def _wins(quote: int, places: Sequence[_Place], bid: Fraction) -> bool:
    ahead = (place for place in places if (bid, quote) < (place.to_pass, place.rival))
    place = next(ahead, None)
    return place is not None and bid <= place.share


def proportional_share(auction: Auction, bids: Sequence[Fraction]) -> tuple[Branch, Branch]:
    """Return heads, which buys greedily within half the budget, and tails, which buys the best affordable item."""
    opening = opening_offers(auction, bids)
    eligible = {answer.item: auction.rounded_up(bids[answer.item]) for answer in opening if answer.accepted}
    winners = [quote for quote, _, wins in _greedy(auction, eligible, Basket(auction)) if wins]
    payments = {
        quote: auction.threshold(quote, partial(_wins, quote, _places(auction, eligible, quote))) for quote in winners
    }
    heads = Branch(
        HEADS,
        payments,
        best_sale(auction, payments),
        "heads",
        paid_because="the highest bid with which it would still be chosen",
        passed_because="the choice ended before it, at a bid above the share of the budget for the welfare added",
    )
    star = best_single(auction.values, list(eligible))
    return heads, replace(tails(star, opening), probability=1 - HEADS)


def proportional_share_guarantee(values: Values, alpha: float) -> float:
    """Return the worst-case factor, 5e / (e - 1) times 2H, which holds with any oracle (docs/proofs.md)."""
    return 5 * math.e / (math.e - 1) * welfare_factor(values)
