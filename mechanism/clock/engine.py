"""The clock engine: the only code that sees the bids in a clock auction."""

from collections import Counter
from collections.abc import Callable, Generator, Sequence
from fractions import Fraction

from mechanism.auction import Auction, Bid, Branch, Exchange
from solvers.market.assignment import Assignment
from solvers.market.money import decimal_text, exact
from solvers.market.verify import verified
from solvers.runtime.errors import VerificationError

Steering = Generator[tuple[int, Fraction], bool, Assignment]
Policy = Callable[[Auction], Steering]
"""A generator that yields (item, offer), is sent whether the seller stays, and returns what to sell."""


def run_clock(policy: Policy, auction: Auction, bids: Sequence[Bid]) -> Branch:
    """Put the policy's offers to the sellers, and buy what it sells at their last offers for a unit.

    The policy is handed the auction and the answers, and nothing that leads to a bid. Offers never
    rise and leaving is final, so a seller does best by staying just while the offer covers his cost.
    """
    names = auction.values.items
    steering = policy(auction)
    standing: dict[int, Fraction] = {}
    gone: set[int] = set()
    transcript: list[Exchange] = []
    while True:
        try:
            quote, amount = steering.send(transcript[-1].accepted) if transcript else next(steering)
        except StopIteration as end:
            assignment: Assignment = verified(auction.values, end.value)
            break
        if not 0 <= quote < len(names) or amount < 0:
            raise VerificationError(f"the policy offered {amount} for item number {quote}")
        offer = auction.offer(exact(amount), quote)
        if quote in gone:
            raise VerificationError(f"the policy made an offer for {names[quote]!r}, whose seller has left")
        if offer > standing.get(quote, offer):
            raise VerificationError(f"the policy raised the offer for {names[quote]!r} to {decimal_text(offer)}")
        transcript.append(Exchange(quote, offer, bool(bids[quote] <= offer)))
        standing[quote] = offer
        if not transcript[-1].accepted:
            gone.add(quote)
    for quote in assignment.items:
        if quote in gone or quote not in standing:
            raise VerificationError(f"the policy sold {names[quote]!r}, whose seller holds no offer")
    units = Counter(map(int, assignment.items))
    payments = {quote: count * standing[quote] for quote, count in units.items()}
    if sum(payments.values()) > auction.budget:
        raise VerificationError("the policy's final set is over budget")
    return Branch(
        Fraction(1),
        payments,
        assignment,
        "clock",
        tuple(transcript),
        paid_because="the last offer that it accepted",
        passed_because="it was turned away, since the dealer earns no more with it within the budget",
        units={quote: count for quote, count in units.items() if count > 1},
    )
