"""M_D as a clock auction, which sells every item that it buys (Remark 3 of the paper)."""

from collections.abc import Sequence
from dataclasses import replace

from mechanism.auction import Auction, Bid, Branch
from mechanism.clock.engine import Steering, run_clock
from mechanism.levels import group_count, levels
from mechanism.md import HALF, TAILS_PASSES, best_single, kept_for_tails
from solvers.market.assignment import Assignment
from solvers.market.values import Values
from solvers.paper.algorithm_3_t import alg_t, revenue_guesses
from solvers.protocol.oracle import ask


def _by_value(values: Values) -> list[int]:
    return sorted(values.top.nonzero()[0].tolist(), key=lambda quote: -values.top[quote])


def _tails(auction: Auction) -> Steering:
    for quote in _by_value(auction.values):
        if (yield quote, auction.budget):
            return best_single(auction.values, [quote])
    return Assignment()


def _heads(auction: Auction) -> Steering:
    values = auction.values
    oracle = auction.oracle
    ranked = _by_value(auction.values)
    star = yield from _tails(auction)
    waiting = sorted(ranked[ranked.index(star.items[0]) + 1 :]) if star.items else []
    guesses = revenue_guesses(values, oracle)
    chosen: set[int] = set()
    for level in levels(auction):
        staying = []
        for quote in waiting:
            if (yield quote, level.offer):
                staying.append(quote)
        chosen.update(alg_t(values, level.size, oracle, staying, guesses).items)
        waiting = [quote for quote in staying if quote not in chosen]
    return ask(oracle, values, list(chosen))


def md_clock(auction: Auction, bids: Sequence[Bid]) -> tuple[Branch, Branch]:
    """Run M_D as a clock auction, and return heads and tails.

    A seller chosen at a level keeps its offer and leaves the later ones. Only what is sold is bought.
    """
    heads = run_clock(_heads, auction, bids)
    tails = run_clock(_tails, auction, bids)
    return (
        replace(
            heads,
            probability=HALF,
            name="heads",
            remarks=kept_for_tails(tails.assignment),
            passed_because="no level chose it, or it would have stayed unsold",
        ),
        replace(tails, probability=HALF, name="tails", passed_because=TAILS_PASSES),
    )


def md_clock_guarantee(values: Values, alpha: float) -> float:
    """Return the factor by which the optimal procurement can exceed the expected revenue (docs/proofs.md)."""
    return 2 * alpha * (4 * alpha + 1) * group_count(values)
