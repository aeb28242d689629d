"""The mechanism `posted`: one posted price a seller, in the manner of Han, Wu, Huang and Cui (NeurIPS 2023)."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from mechanism.auction import Auction, Bid, Branch
from mechanism.clock.engine import Steering, run_clock
from mechanism.clock.state import ClockState
from mechanism.welfare import Basket, best_sale, welfare_factor
from solvers.market.assignment import Assignment
from solvers.market.values import Values


class Accepted(NamedTuple):
    """The quotes that accepted the offers of `posted`, in the roles that the proof in docs/proofs.md gives them."""

    star: int  # j*
    sellers: list[int]  # A: the quotes, in the order in which they accepted
    suffix: list[int]  # S


def lot_sizes(values: Values) -> list[int]:
    return [2**power for power in range(max(1, int(values.units.max())).bit_length())]


def gather(
    auction: Auction, lot: int, standing: dict[int, Fraction]
) -> Generator[tuple[int, Fraction], bool, Accepted | None]:
    """Offer each quote with `lot` units a share of the budget for the welfare that they add, and return who accepted.

    The accepted offers are written into `standing`. The result is None if nobody accepts the opening offer.
    """
    values = auction.values
    budget = auction.budget
    quotes = np.flatnonzero(values.units >= lot)
    alone = values.pair_value[values.item_start[quotes, None] + np.arange(lot)].sum(axis=1)  # each lot's own welfare
    for quote in quotes[np.argsort(-alone, kind="stable")].tolist():
        if (yield quote, budget / lot):
            standing[quote] = auction.offer(budget / lot, quote)
    if not standing:
        return None
    star, *others = standing
    best = int(alone[np.searchsorted(quotes, star)])
    basket = Basket(auction)
    accepted = []
    for quote in others:
        gain = basket.gain(quote, lot)
        standing[quote] = auction.offer(budget * gain / (basket.welfare + 2 * best) / lot, quote)
        if gain > 0 and (yield quote, standing[quote]):
            basket.add(quote, lot)
            accepted.append(quote)
        else:
            del standing[quote]
    fitting = sum(spent <= budget for spent in accumulate(lot * standing[quote] for quote in reversed(accepted)))
    return Accepted(star, accepted, accepted[len(accepted) - fitting :])


def _steer(lot: int, auction: Auction) -> Steering:
    standing: dict[int, Fraction] = {}
    gathered = yield from gather(auction, lot, standing)
    if gathered is None:
        return Assignment()
    sales = [ClockState.holding(auction, standing).close()]
    sales += [best_sale(auction, quotes, lot) for quotes in (gathered.suffix, [gathered.star])]  # as the proof needs
    return max(sales, key=lambda sale: sale.revenue)


def posted(auction: Auction, bids: Sequence[Bid]) -> list[Branch]:
    """Run `posted`, a clock auction in polynomial time. With stock, a fair die picks the size of a lot."""
    lots = lot_sizes(auction.values)
    return [
        replace(
            run_clock(partial(_steer, lot), auction, bids),
            probability=Fraction(1, len(lots)),
            name="posted" if len(lots) == 1 else f"lots of {lot}",
            passed_because=f"it {'has too few units for a lot, or ' * (lot > 1)}adds too little for the budget",
        )
        for lot in lots
    ]


def posted_guarantee(values: Values, alpha: float) -> float:
    """Return the factor by which the optimal procurement can exceed the expected revenue, with any oracle."""
    twice_harmonic = welfare_factor(values)
    sizes = len(lot_sizes(values))
    return 4 * twice_harmonic + 3 if sizes == 1 else 14 * sizes * twice_harmonic
