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


class Clock:
    """The record of offers and answers. Offers never rise and leaving is final, whoever makes them.

    So a seller does best by staying just while the offer covers his cost.
    """

    def __init__(self, auction: Auction) -> None:
        self._auction = auction
        self._standing: dict[int, Fraction] = {}
        self._gone: set[int] = set()
        self.transcript: list[Exchange] = []

    def checked(self, quote: int, amount: Fraction) -> Fraction:
        """Return the amount as an offer on the grid, or raise VerificationError if the clock's rules forbid it."""
        names = self._auction.values.items
        if not 0 <= quote < len(names) or amount < 0:
            raise VerificationError(f"the policy offered {amount} for item number {quote}")
        offer = self._auction.offer(exact(amount), quote)
        if quote in self._gone:
            raise VerificationError(f"the policy made an offer for {names[quote]!r}, whose seller has left")
        if offer > self._standing.get(quote, offer):
            raise VerificationError(f"the policy raised the offer for {names[quote]!r} to {decimal_text(offer)}")
        return offer

    def record(self, quote: int, offer: Fraction, accepted: bool) -> None:
        self.transcript.append(Exchange(quote, offer, accepted))
        self._standing[quote] = offer
        if not accepted:
            self._gone.add(quote)

    def close(self, sale: Assignment) -> Branch:
        """Return the branch that buys the units of this sale, each at its seller's last offer."""
        values = self._auction.values
        for quote in verified(values, sale).items:
            if quote in self._gone or quote not in self._standing:
                raise VerificationError(f"the policy sold {values.items[quote]!r}, whose seller holds no offer")
        units = Counter(map(int, sale.items))
        payments = {quote: count * self._standing[quote] for quote, count in units.items()}
        if (spent := sum(payments.values(), Fraction())) > self._auction.budget:
            amounts = f"{decimal_text(spent)} against {decimal_text(self._auction.budget)}"
            raise VerificationError(f"the policy's final set is over budget, at {amounts}")
        return Branch(
            Fraction(1),
            payments,
            sale,
            "clock",
            tuple(self.transcript),
            paid_because="the last offer that it accepted",
            passed_because="it was turned away, since the dealer earns no more with it within the budget",
            units={quote: count for quote, count in units.items() if count > 1},
        )


def run_clock(policy: Policy, auction: Auction, bids: Sequence[Bid]) -> Branch:
    """Run a policy against the bids, and return the outcome.

    The policy is handed the auction and the answers, and nothing that leads to a bid.
    """
    steering = policy(auction)
    clock = Clock(auction)
    while True:
        try:
            quote, amount = steering.send(clock.transcript[-1].accepted) if clock.transcript else next(steering)
        except StopIteration as end:
            return clock.close(end.value)
        offer = clock.checked(quote, amount)
        clock.record(quote, offer, bool(bids[quote] <= offer))
