"""The mechanism M_D of Chan and Chen, "Budget Feasible Mechanisms for Dealers" (AAMAS 2016)."""

from collections.abc import Sequence
from fractions import Fraction

from mechanism.auction import Auction, Bid, Branch, Exchange
from mechanism.levels import group_count, levels
from solvers.market.assignment import Assignment
from solvers.market.values import Values
from solvers.paper.algorithm_3_t import alg_t, revenue_guesses

HALF = Fraction(1, 2)
TAILS_PASSES = "tails buys only the most valuable affordable item"


def md(auction: Auction, bids: Sequence[Bid]) -> tuple[Branch, Branch]:
    """Run M_D (Mechanism 1), and return heads and tails.

    It is truthful, individually rational and within budget on each. Levels do not depend on each other, so they are
    taken with t rising. A seller's threshold is then the offer of the first level that chooses him.
    """
    values = auction.values
    oracle = auction.oracle
    opening = opening_offers(auction, bids)
    eligible = [answer.item for answer in opening if answer.accepted]
    star = best_single(values, eligible)
    eligible = [quote for quote in eligible if quote not in star.items]
    guesses = revenue_guesses(values, oracle)
    transcript = list(opening)
    payments: dict[int, Fraction] = {}
    for level in levels(auction):
        answers = [_exchange(auction, bids, quote, level.offer) for quote in eligible]
        eligible = [answer.item for answer in answers if answer.accepted]
        transcript += answers
        for quote in alg_t(values, level.size, oracle, eligible, guesses).items:
            payments.setdefault(quote, auction.offer(level.offer, quote))
    heads = Branch(
        HALF,
        payments,
        auction.assign(payments),
        "heads",
        tuple(transcript),
        paid_because="the offer of the first level that chose it, and so the most it could have bid and won",
        passed_because="no level whose offer it accepted chose it",
        remarks=kept_for_tails(star),
    )
    return heads, tails(star, opening)


def _exchange(auction: Auction, bids: Sequence[Bid], quote: int, amount: Fraction) -> Exchange:
    offer = auction.offer(amount, quote) if auction.caps else amount
    return Exchange(quote, offer, bids[quote] <= offer)


def opening_offers(auction: Auction, bids: Sequence[Bid]) -> tuple[Exchange, ...]:
    whole = auction.offer(auction.budget)
    return tuple(_exchange(auction, bids, quote, whole) for quote in range(len(bids)))


def best_single(values: Values, quotes: Sequence[int]) -> Assignment:
    """Return the sale of the paper's j*: the item with the highest value, the first on a tie, at that value."""
    quote = max(quotes, key=lambda quote: values.top[quote], default=None)
    if quote is None or not values.top[quote]:
        return Assignment()
    return Assignment((quote,), (int(values.pair_buyer[values.item_start[quote]]),), (int(values.top[quote]),))


def kept_for_tails(star: Assignment) -> dict[int, str]:
    return dict.fromkeys(star.items, "as the most valuable affordable item it is kept for tails")


def tails(star: Assignment, opening: tuple[Exchange, ...]) -> Branch:
    return Branch(
        HALF,
        {quote: opening[quote].offer for quote in star.items},
        star,
        "tails",
        opening,
        paid_because="the opening offer, since the most valuable item wins at any bid up to that",
        passed_because=TAILS_PASSES,
    )


def md_guarantee(values: Values, alpha: float) -> float:
    """Return the factor by which the optimal procurement can exceed the expected revenue (docs/proofs.md)."""
    return 8 * alpha * alpha * group_count(values)
