"""What a firm with several quotes gains by changing its bids together. No mechanism here promises that it cannot."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from mechanism.auction import Auction, Branch, Mechanism
from mechanism.verify import outcome_of
from solvers.runtime.errors import VerificationError

_MARKUPS = (Fraction(1, 2), Fraction(11, 10), Fraction(3, 2), Fraction(2))
_MOST_ROWS = 12  # of a firm, that are each tried alone

Lie = dict[int, Fraction]  # the bids that are changed, by quote


class JointLie(NamedTuple):
    honest: Fraction  # the firm's expected gain by the truth
    best: Fraction  # and by `bids`
    bids: Lie
    runs: int


def _gain(branches: Sequence[Branch], costs: Sequence[Fraction], quotes: Sequence[int]) -> Fraction:
    gains = (
        side.probability * (side.payments.get(quote, 0) - side.bought(quote) * costs[quote])
        for side in branches
        for quote in quotes
    )
    return sum(gains, Fraction())


def _lies(costs: Sequence[Fraction], quotes: Sequence[int], withdrawn: Fraction) -> Iterator[Lie]:
    """Yield the joint lies to try: each quote alone, all but each, and all, withdrawn or marked up or down."""
    alone = [[quote] for quote in quotes[:_MOST_ROWS]]
    all_but = [[other for other in quotes if other != quote] for quote in quotes[:_MOST_ROWS] if len(quotes) > 2]
    for group in (*alone, *all_but, quotes):
        yield dict.fromkeys(group, withdrawn)
        yield from ({quote: markup * costs[quote] for quote in group} for markup in _MARKUPS)


def best_joint_lie(
    mechanism: Mechanism, auction: Auction, costs: Sequence[Fraction], quotes: Sequence[int]
) -> JointLie:
    """Return the lie that gains a firm most among those tried. A bid above the budget withdraws a quote."""
    honest = _gain(outcome_of(mechanism, auction, costs), costs, quotes)
    lies = list(_lies(costs, quotes, 2 * auction.budget))
    found = JointLie(honest, honest, {}, len(lies))
    for lie in lies:
        with suppress(VerificationError):  # the audit of single rows reports that
            branches = outcome_of(mechanism, auction, [lie.get(quote, cost) for quote, cost in enumerate(costs)])
            if (gain := _gain(branches, costs, quotes)) > found.best:
                found = found._replace(best=gain, bids=lie)
    return found
