"""The mechanism `pay-as-bid`, which is not truthful. It shows what the dealer would earn if nobody lied to it."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from mechanism.auction import Auction, Branch
from mechanism.md import opening_offers
from solvers.market.market import Market
from solvers.market.question import Question
from solvers.planning.solving import solve
from solvers.protocol.oracle import innermost


def pay_as_bid(auction: Auction, bids: Sequence[Fraction]) -> tuple[Branch]:
    """Return the oracle's best procurement at the bids, with each winner paid his bid."""
    is_eligible = np.array([answer.accepted for answer in opening_offers(auction, bids)])
    costs = tuple(min(auction.rounded_up(bid), auction.budget) for bid in bids)
    market = Market(auction.values.among(is_eligible), costs, auction.budget)
    watch = auction.watch.unseen()
    watch.repeatable = True
    sale = solve(innermost(auction.oracle), Question.of(market, auction.objective), watch).assignment
    auction.watch.check()
    units = {quote: count for quote, count in enumerate(sale.counts(auction.values).tolist()) if count}
    side = Branch(
        Fraction(1),
        {quote: count * costs[quote] for quote, count in units.items()},
        sale,
        "pay-as-bid",
        paid_because="its bid, so that a higher one might have paid it more",
        passed_because="it is not in the best set at the bids",
        units={quote: count for quote, count in units.items() if count > 1},
    )
    return (side,)
