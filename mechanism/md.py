"""The mechanism M_D of Chan and Chen, "Budget Feasible Mechanisms for Dealers" (AAMAS 2016)."""

from collections.abc import Sequence
from fractions import Fraction

from mechanism.auction import Auction, Bid, Branch, Exchange
from mechanism.levels import group_count, levels
from solvers.market.assignment import Assignment
from solvers.market.values import Values
from solvers.paper.algorithm_3_t import alg_t, revenue_guesses
from solvers.protocol.oracle import ask

HALF = Fraction(1, 2)
TAILS_PASSES = "tails buys only the most valuable affordable item"


def md(auction: Auction, bids: Sequence[Bid]) -> tuple[Branch, Branch]:
    """M_D (Mechanism 1): heads and tails. Truthful, individually rational and within budget on each.

    Levels do not depend on each other, so they are taken with t rising. A seller's threshold is
    then the offer of the first level that chooses him.
    """
    values, oracle, opening = auction.values, auction.oracle, opening_offers(auction, bids)
    eligible = [answer.item for answer in opening if answer.accepted]
    star = best_single(values, eligible)
    eligible = [item for item in eligible if item not in star.items]
    guesses, transcript = revenue_guesses(values, oracle), list(opening)
    payments: dict[int, Fraction] = {}
    for level in levels(auction):
        answers = [_exchange(auction, bids, item, level.offer) for item in eligible]
        eligible = [answer.item for answer in answers if answer.accepted]
        transcript += answers
        for item in alg_t(values, level.size, oracle, eligible, guesses).items:
            payments.setdefault(item, auction.offer(level.offer, item))
    heads = Branch(
        HALF,
        payments,
        ask(oracle, values, list(payments)),
        "heads",
        tuple(transcript),
        paid_because="the offer of the first level that chose it, and so the most it could have bid and won",
        passed_because="no level whose offer it accepted chose it",
        remarks=kept_for_tails(star),
    )
    return heads, tails(star, opening)


def _exchange(auction: Auction, bids: Sequence[Bid], item: int, amount: Fraction) -> Exchange:
    offer = auction.offer(amount, item) if auction.caps else amount
    return Exchange(item, offer, bids[item] <= offer)


def opening_offers(auction: Auction, bids: Sequence[Bid]) -> tuple[Exchange, ...]:
    whole = auction.offer(auction.budget)
    return tuple(_exchange(auction, bids, item, whole) for item in range(len(bids)))


def best_single(values: Values, items: Sequence[int]) -> Assignment:
    """The paper's j*: the item with the highest value, the first on a tie, sold at that value."""
    item = max(items, key=lambda item: values.top[item], default=None)
    if item is None or not values.top[item]:
        return Assignment()
    return Assignment((item,), (int(values.pair_buyer[values.item_start[item]]),), (int(values.top[item]),))


def kept_for_tails(star: Assignment) -> dict[int, str]:
    return dict.fromkeys(star.items, "as the most valuable affordable item it is kept for tails")


def tails(star: Assignment, opening: tuple[Exchange, ...]) -> Branch:
    return Branch(
        HALF,
        {item: opening[item].offer for item in star.items},
        star,
        "tails",
        opening,
        paid_because="the opening offer, since the most valuable item wins at any bid up to that",
        passed_because=TAILS_PASSES,
    )


def md_guarantee(values: Values, alpha: float) -> float:
    """The optimal procurement is at most this many times the expected revenue (docs/mechanisms.md)."""
    return 8 * alpha * alpha * group_count(values)
