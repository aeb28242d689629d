"""The mechanism `potential`, after Anagnostides, Bhawalkar, Liaw, Mehta, Velegkas and Zheng (arXiv:2608.04337)."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from mechanism.auction import Auction, Branch, Exchange
from mechanism.md import best_single, opening_offers, tails
from solvers.market.assignment import Assignment
from solvers.market.values import Values
from solvers.methods.counts.potential import Maximum, Potentials
from solvers.oracles.exact import Exact
from solvers.protocol.oracle import innermost
from solvers.runtime.watch import Inner
from solvers.walrasian.equilibria import sell_all

_FEW_PAIRS = 100  # up to here a solve is over before a second thread has started
HEADS = Fraction(731, 1000)  # near e / (e + 1)


class _Contest:
    """The choice of the set with the largest potential, and of what its quotes are paid.

    The potential of a set T is Phi(T) = f(T) * the product of (1 - bid / B).
    """

    def __init__(
        self, auction: Auction, bids: Sequence[Fraction], opening: Sequence[Exchange], star: Assignment | None = None
    ) -> None:
        """Set up the contest. If a `star` is given, that quote stays out, and a set must beat its value to win."""
        star = star or Assignment()
        self._hurdle = Fraction(star.revenue)
        oracle = innermost(auction.oracle)
        self._exact = oracle if isinstance(oracle, Exact) else Exact()
        self._watch = Inner(auction.watch)
        self._potentials = Potentials(auction.values, self._exact.settings.counts, self._watch)
        self._auction = auction
        self._opening = opening
        self._bids = [auction.rounded_up(bid) if auction.tick else bid for bid in bids]
        self._factors = [
            1 - bid / auction.budget if answer.accepted and answer.item not in star.items else Fraction()
            for bid, answer in zip(self._bids, opening, strict=True)
        ]

    def _with_factor(self, quote: int, factor: Fraction) -> list[Fraction]:
        return [*self._factors[:quote], factor, *self._factors[quote + 1 :]]

    def _threshold(self, best: Maximum, quote: int) -> Fraction:
        """Return the highest bid with which a winner stays in, where the potential falls to the best without him."""
        auction = self._auction
        others = best.chosen.copy()
        others[quote] = 0
        without = max(self._potentials.maximum(self._with_factor(quote, Fraction()), others).potential, self._hurdle)
        level = auction.budget * (1 - without * self._factors[quote] / best.potential)
        if auction.tick is None:
            return min(level, self._opening[quote].offer)
        paid = auction.offer(level, quote)
        if paid == level > self._bids[quote]:  # at that bid he ties, and the deterministic choice among ties decides
            at_level = self._potentials.maximum(self._with_factor(quote, 1 - level / auction.budget))
            if not at_level.chosen[quote] or at_level.potential <= self._hurdle:
                return paid - auction.tick
        return paid

    def payments(self) -> dict[int, Fraction]:
        """Return the payment of each winner, which is his threshold, by quote."""
        watch = self._auction.watch
        in_parallel = self._exact.threads > 1 and len(self._auction.values.pair_value) > _FEW_PAIRS
        payments: dict[int, Fraction] = {}
        with ThreadPoolExecutor(self._exact.threads) as threads:
            try:
                best = self._potentials.maximum(self._factors, threads=threads if in_parallel else None)
                winners = np.flatnonzero(best.chosen).tolist() if best.potential > self._hurdle else []
                watch.paid = 0, len(winners)
                thresholds = (threads.map if in_parallel else map)(partial(self._threshold, best), winners)
                for quote, paid in zip(winners, thresholds, strict=True):
                    payments[quote] = paid
                    watch.paid = len(payments), len(winners)
            except BaseException:
                self._watch.stop()  # or leaving the executor would wait for the other solves
                raise
        return payments


def _side(name: str, probability: Fraction, auction: Auction, payments: dict[int, Fraction]) -> Branch:
    values = auction.values
    return Branch(
        probability,
        payments,
        sell_all(auction.graph, values.counts(list(payments))),
        name,
        paid_because="the highest bid with which it would still be in the set of the largest potential",
        passed_because="at its bid, it is not in the set of the largest potential",
    )


def _tails(probability: Fraction, auction: Auction, bids: Sequence[Fraction], opening: tuple[Exchange, ...]) -> Branch:
    """Return tails, which buys the set of the largest potential without j* if that beats j*'s value.

    Otherwise it buys j*, for the budget.
    """
    star = best_single(auction.values, [answer.item for answer in opening if answer.accepted])
    if payments := _Contest(auction, bids, opening, star).payments():
        remark = "the others' potential is above its value, whatever it bids"
        return replace(_side("tails", probability, auction, payments), remarks=dict.fromkeys(star.items, remark))
    passed = "no set without the most valuable affordable item has a potential above that one's value"
    return replace(tails(star, opening), probability=probability, passed_because=passed)


def potential(auction: Auction, bids: Sequence[Fraction]) -> tuple[Branch, Branch]:
    """Run `potential`, and return heads and tails.

    Heads buys the set with the largest potential. Tails earns at least the value of the most valuable affordable item.
    """
    opening = opening_offers(auction, bids)
    heads = _side("heads", HEADS, auction, _Contest(auction, bids, opening).payments())
    return heads, _tails(1 - HEADS, auction, bids, opening)


def potential_tails(auction: Auction, bids: Sequence[Fraction]) -> tuple[Branch]:
    """Run only the tails side of `potential`, with no coin."""
    return (_tails(Fraction(1), auction, bids, opening_offers(auction, bids)),)


def tails_guarantee(values: Values, alpha: float) -> float:
    """Return e + 2, the factor by which the optimal procurement can exceed the revenue of `potential-tails`.

    OPT <= e Phi + 2 r, and the mechanism earns at least the larger of Phi and r (docs/proofs.md).
    """
    return math.e + 2


def potential_guarantee(values: Values, alpha: float) -> float:
    """Return the factor by which the optimal procurement can exceed the expected revenue of `potential`.

    OPT <= e R(T) + r, which is at most this many times the expected revenue (docs/proofs.md).
    """
    return max(math.e / HEADS, float(1 / (1 - HEADS)))
