"""The mechanism `pruning`: Iterative-Pruning of Balkanski et al. (arXiv:2107.09239), on the welfare."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate

import numpy as np

from mechanism.auction import Auction, Bid, Branch
from mechanism.clock.engine import Steering, run_clock
from mechanism.md import best_single
from mechanism.welfare import Basket, best_sale, welfare_factor
from solvers.market.assignment import Assignment
from solvers.market.values import Values

_FACTOR = 4.75  # of the welfare


class _Phases:
    """The sellers who are still in, each with his standing offer, and the sets of the last two phases."""

    def __init__(self, auction: Auction, standing: dict[int, Fraction]) -> None:
        self._auction = auction
        self._standing = standing
        star = best_single(auction.values, list(standing))
        self._target = int(star.revenue)
        self._earlier: list[int] = []
        self._later = list(star.items)
        self._basket = Basket(auction)  # of the later set, from the second phase on

    def _offer(self, quote: int, gain: int) -> Generator[tuple[int, Fraction], bool, None]:
        """Offer a seller the budget times his gain over the target, if that is below his standing offer.

        A seller who stays joins the later set.
        """
        offer = self._auction.offer(self._auction.budget * gain / self._target, quote)
        if offer >= self._standing[quote] or (yield quote, offer):
            self._standing[quote] = min(offer, self._standing[quote])
            self._later.append(quote)
            self._basket.add(quote)
        else:
            del self._standing[quote]

    def _affordable_start(self, quotes: list[int]) -> list[int]:
        totals = accumulate(self._standing[quote] for quote in quotes)
        return quotes[: sum(total <= self._auction.budget for total in totals)]

    def run(self) -> Generator[tuple[int, Fraction], bool, list[int]]:
        """Make the offers, and return the set to buy."""
        while len(self._standing) > len(self._earlier) + len(self._later):
            self._target *= 2
            self._earlier = self._later
            self._later = []
            self._basket = Basket(self._auction)
            outside = self._standing.keys() - self._earlier
            for quote, gain in self._basket.greedily(outside, lambda quote, gain: -gain):
                yield from self._offer(quote, gain)
                if self._basket.welfare >= self._target:
                    break
        if self._affordable_start(self._earlier) != self._earlier:
            last = self._earlier.pop()
            yield from self._offer(last, self._basket.gain(last))
        topped_up = self._affordable_start(self._affordable_start(self._later) + self._earlier)
        return max(self._earlier, topped_up, key=self._auction.welfare)


def _steer(auction: Auction) -> Steering:
    standing = {}
    for quote in np.flatnonzero(auction.values.units).tolist():
        if (yield quote, auction.budget):
            standing[quote] = auction.offer(auction.budget, quote)
    if not standing:
        return Assignment()
    chosen = yield from _Phases(auction, standing).run()
    return best_sale(auction, chosen)


def pruning(auction: Auction, bids: Sequence[Bid]) -> tuple[Branch]:
    """Return the one outcome of a clock whose target for the welfare doubles in each phase."""
    passed = "it is not in the better of the two sets that the last phases left, or is not sold"
    return (replace(run_clock(_steer, auction, bids), name="pruning", passed_because=passed),)


def pruning_guarantee(values: Values, alpha: float) -> float:
    """Return the worst-case factor, 4.75 times 2H, which holds with any oracle (docs/proofs.md)."""
    return _FACTOR * welfare_factor(values)
