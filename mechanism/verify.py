"""The exact checks of one outcome: budget, stock, individual rationality and envy-freeness."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from fractions import Fraction
from numbers import Integral
from typing import NamedTuple

from mechanism.auction import Auction, Bid, Branch, Mechanism
from solvers.market.market import Market
from solvers.market.money import decimal_text, exact
from solvers.market.verify import sale_fault
from solvers.protocol.blame import blaming
from solvers.runtime.errors import VerificationError
from solvers.runtime.jit.decorators import begin_solve
from solvers.runtime.plugins import name_of

_SIMPLE = 10**6  # the largest denominator of a fraction that a float may stand for
_ROUNDING = 1e-14  # by which that float may miss it, after some arithmetic


class Fault(NamedTuple):
    promise: str
    branch: int
    detail: str


def _chances(branches: Sequence[Branch]) -> list[Fraction]:
    """Return the branches' probabilities as exact fractions that sum to 1, or raise VerificationError.

    A float stands for the decimal that it prints as, or, if those do not sum to 1, for the simple fraction next to it.
    """
    chances = [exact(branch.probability) for branch in branches]
    if sum(chances) != 1:
        simple = (chance.limit_denominator(_SIMPLE) for chance in chances)
        chances = [
            near if abs(near - chance) < _ROUNDING else chance for near, chance in zip(simple, chances, strict=True)
        ]
    if sum(chances) != 1 or min(chances) < 0:
        raise VerificationError("the probabilities of the mechanism's branches must be exact, and sum to 1")
    return chances


def outcome_of(mechanism: Mechanism, auction: Auction, bids: Sequence[Fraction]) -> tuple[Branch, ...]:
    """Run any mechanism, and put what it returns into exact and well-formed branches."""
    begin_solve()
    with blaming_mechanism(mechanism, auction, bids):
        returned = mechanism(auction, bids)
    if not isinstance(returned, Sequence) or not all(isinstance(branch, Branch) for branch in returned):
        raise VerificationError(f"a mechanism must return a sequence of Branch, not {type(returned).__name__}")
    for quote in {quote for branch in returned for quote in branch.payments}:
        if not isinstance(quote, Integral) or not 0 <= quote < len(bids):
            raise VerificationError(f"the mechanism pays for {quote!r}, which is not an item's number")
    return tuple(
        replace(
            branch,
            probability=chance,
            payments={int(quote): exact(branch.payments[quote]) for quote in sorted(branch.payments)},
        )
        for branch, chance in zip(returned, _chances(returned), strict=True)
    )


def faults(auction: Auction, bids: Sequence[Bid], branches: Sequence[Branch]) -> Iterator[Fault]:
    for index, branch in enumerate(branches):
        sold = Counter(getattr(branch.assignment, "items", ()))
        spent = sum(branch.payments.values(), Fraction())
        if spent > auction.budget:
            yield Fault(
                "budget",
                index,
                f"payments total {decimal_text(spent)}, over the budget of {decimal_text(auction.budget)}",
            )
        for quote, payment in branch.payments.items():
            name = auction.values.items[quote]
            units = branch.bought(quote)
            if not (isinstance(units, Integral) and 1 <= units <= auction.values.stock[quote]):
                yield Fault("stock", index, f"the seller of {name!r} does not have {units} units")
            elif sold[quote] > units:
                yield Fault("stock", index, f"{sold[quote]} units of {name!r} are sold, but only {units} are bought")
            elif auction.caps and payment > units * auction.caps[quote]:
                yield Fault("the cap on offers", index, f"the seller of {name!r} is paid {decimal_text(payment)}")
            elif not bids[quote] <= payment / units:
                detail = f"the seller of {name!r} is paid {decimal_text(payment)}, less than his bid"
                yield Fault("individual rationality", index, detail)
        if fault := sale_fault(auction.values, branch.assignment, list(branch.payments)):
            yield Fault("envy-freeness", index, fault.detail)


def blaming_mechanism(mechanism: Mechanism, auction: Auction, bids: Sequence[Bid]) -> AbstractContextManager[None]:
    """Return the context in which an error names this mechanism, and carries the market with these bids."""

    def market() -> Market:
        sealed = tuple(bid for bid in bids if isinstance(bid, Fraction))  # a live seller's cost is not known
        return Market(auction.values, sealed or None, auction.budget)

    return blaming(f"the mechanism {name_of(mechanism)}", market)


def run_verified(mechanism: Mechanism, auction: Auction, bids: Sequence[Fraction]) -> tuple[Branch, ...]:
    with blaming_mechanism(mechanism, auction, bids):
        branches = outcome_of(mechanism, auction, bids)
        for fault in faults(auction, bids, branches):
            raise VerificationError(f"it broke {fault.promise}: {fault.detail}", fault.promise)
    return branches


def expected_revenue(auction: Auction, branches: Sequence[Branch]) -> Fraction:
    return sum(branch.probability * int(branch.assignment.revenue) for branch in branches) * auction.values.tick


def expected_payments(branches: Sequence[Branch]) -> Fraction:
    return sum((branch.probability * sum(branch.payments.values()) for branch in branches), Fraction())
