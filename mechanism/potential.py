"""The mechanism `potential`, after Anagnostides, Bhawalkar, Liaw, Mehta, Velegkas and Zheng (arXiv:2608.04337)."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import numpy as np

from mechanism.auction import Auction, Branch
from mechanism.md import best_single, opening_offers, tails
from solvers.count_tree.potential import maximise_potential
from solvers.market.values import Values
from solvers.protocol.oracle import innermost
from solvers.runtime.cores import usable_cores
from solvers.walrasian.equilibria import graph_of, sell_all

_FEW_PAIRS = 100  # up to here a solve is over before a second thread has started
HEADS = Fraction(731, 1000)  # near e / (e + 1)


def potential(auction: Auction, bids: Sequence[Fraction]) -> tuple[Branch, Branch]:
    """Heads buys the set with the largest Phi(T) = f(T) * the product of (1 - bid / B). Tails is M_D's."""
    values, budget, watch, opening = auction.values, auction.budget, auction.watch, opening_offers(auction, bids)
    on_grid = [-(-bid // auction.tick) * auction.tick if auction.tick else bid for bid in bids]
    factors = [
        1 - bid / budget if answer.accepted else Fraction() for bid, answer in zip(on_grid, opening, strict=True)
    ]

    def with_factor(seller: int, factor: Fraction) -> list[Fraction]:
        return [*factors[:seller], factor, *factors[seller + 1 :]]

    def threshold(seller: int) -> Fraction:
        """The highest bid with which he wins."""
        without, _ = maximise_potential(
            values, with_factor(seller, Fraction()), watch, chosen * (np.arange(len(bids)) != seller)
        )
        level = budget * (1 - without * factors[seller] / largest)
        if auction.tick is None:
            return min(level, opening[seller].offer)
        paid = auction.offer(level, seller)
        # At the threshold itself he ties, and the deterministic choice among ties decides.
        if (
            paid == level > on_grid[seller]
            and not maximise_potential(values, with_factor(seller, 1 - level / budget), watch)[1][seller]
        ):
            return paid - auction.tick
        return paid

    cores = getattr(innermost(auction.oracle), "threads", usable_cores())
    with ThreadPoolExecutor(cores) as threads:
        try:
            large = cores > 1 and len(values.pair_value) > _FEW_PAIRS
            largest, chosen = maximise_potential(values, factors, watch, threads=threads if large else None)
            winners, payments = np.flatnonzero(chosen).tolist(), dict[int, Fraction]()
            watch.paid = 0, len(winners)
            for seller, paid in zip(winners, (threads.map if large else map)(threshold, winners), strict=True):
                payments[seller] = paid
                watch.paid = len(payments), len(winners)
        except BaseException:
            watch.flag[0] = True
            raise
    heads = Branch(
        HEADS,
        payments,
        sell_all(graph_of(values), chosen),
        "heads",
        paid_because="the highest bid with which it would still be in the set of the largest potential",
        passed_because="at its bid, it is not in the set of the largest potential",
    )
    star = best_single(values, [answer.item for answer in opening if answer.accepted])
    return heads, replace(tails(star, opening), probability=1 - HEADS)


def potential_guarantee(values: Values, alpha: float) -> float:
    """OPT <= e R(T) + r, which is at most this many times the expected revenue (docs/mechanisms.md)."""
    return max(math.e / HEADS, float(1 / (1 - HEADS)))
