"""What a mechanism earns and pays on average: exactly over its branches, and by sampling over a seeded coin."""

import math
import statistics
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from mechanism.auction import Auction, Branch, Mechanism
from mechanism.verify import expected_payments, expected_revenue, run_verified

DRAWS = 100  # of a seeded coin
_STUDENT = 1.984  # Student's t for a 95% interval from that many


class Means(NamedTuple):
    branches: tuple[Branch, ...]  # at the auction's own seed
    revenue: Fraction
    payments: Fraction
    margin: float | None = None  # half the 95% interval of the objective, if the means are estimates


def means_of(mechanism: Mechanism, auction: Auction, bids: Sequence[Fraction]) -> Means:
    """Run and verify a mechanism, and return its mean revenue and payments in the user's unit.

    It runs once, or, if it takes the seeded coin, once for each of `DRAWS` successive seeds.
    """
    branches = run_verified(mechanism, auction, bids)
    if not auction.coin_was_taken:
        return Means(branches, expected_revenue(auction, branches), expected_payments(branches))
    others = (run_verified(mechanism, auction.with_seed(auction.seed + draw), bids) for draw in range(1, DRAWS))
    revenues = []
    payments = []
    for outcome in (branches, *others):
        revenues.append(expected_revenue(auction, outcome))
        payments.append(expected_payments(outcome))
    is_profit = auction.objective == "profit"
    achieved = [float(revenue - paid * is_profit) for revenue, paid in zip(revenues, payments, strict=True)]
    margin = _STUDENT * statistics.stdev(achieved) / math.sqrt(DRAWS)
    return Means(branches, statistics.mean(revenues), statistics.mean(payments), margin)
