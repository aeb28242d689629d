"""Try to break a mechanism's promises, treating it as a black box."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from mechanism.auction import Auction, Branch, Mechanism
from mechanism.firms import JointLie, best_joint_lie
from mechanism.verify import faults, outcome_of
from solvers.market.assignment import Assignment
from solvers.market.money import decimal_text, power_of_ten
from solvers.market.values import DIGITS, Values
from solvers.protocol.oracle import Oracle, Wrapper
from solvers.runtime.errors import VerificationError

_GRID = 4  # intervals from 0 to the budget
_NEIGHBOURS = 2  # other sellers' bids to try, the nearest ones
_ROUNDS = 3  # of following up thresholds; a payment that moves with the bid would never end
_HALVINGS = 12  # of a range that hides a threshold
_REMEMBERED = 4096  # oracle calls


class Violation(NamedTuple):
    promise: str
    detail: str
    branch: int | None = None
    quote: int | None = None  # whose bid was changed, or None if the given bids show it
    cost: Fraction | None = None
    bid: Fraction | None = None


@dataclass(frozen=True)
class Findings:
    violations: tuple[Violation, ...]  # the smallest for each broken promise; the smallest of all first
    quotes: int  # that were tried
    runs: int
    firms: Mapping[str, JointLie] = field(default_factory=dict)  # for each that was tried
    coin_fixed: bool = False  # the mechanism took the auction's coin


class _Remembering(Wrapper):
    """An oracle that caches another's answers, since a misreport leaves most oracle calls as they were."""

    def __init__(self, oracle: Oracle) -> None:
        super().__init__(oracle)
        self._answers: dict[tuple[bytes, ...], Assignment] = {}

    def assign(self, values: Values, items: Sequence[int]) -> Assignment:
        key = (values.digest, values.flags(items).tobytes())
        if key not in self._answers:
            if len(self._answers) >= _REMEMBERED:
                self._answers.clear()
            self._answers[key] = self.wrapped.assign(values, items)
        return self._answers[key]


class _Trial:
    """A search through everything that a seller can get by changing the bid of one quote."""

    def __init__(
        self, mechanism: Mechanism, auction: Auction, costs: Sequence[Fraction], honest: Sequence[Branch], quote: int
    ) -> None:
        self.mechanism = mechanism
        self.auction = auction
        self.costs = costs
        self.quote = quote
        self.chances = [branch.probability for branch in honest]
        self.nudge = power_of_ten(auction.budget, DIGITS + 2)
        self.deals: dict[Fraction, list[tuple[int, Fraction]]] = {}  # units and payment, by bid and then by branch
        self.thresholds = {auction.budget}
        self.tried = {costs[quote]}
        self.found: list[Violation] = []
        self._record(costs[quote], honest)

    def run(self) -> Iterator[Violation]:
        cost = self.costs[self.quote]
        budget = self.auction.budget
        rivals = sorted(set(self.costs) - {cost}, key=lambda other: (abs(other - cost), other))[:_NEIGHBOURS]
        self._bid([cost / 2, cost * Fraction(11, 10), *rivals, *(budget * point / _GRID for point in range(_GRID + 1))])
        for _ in range(_ROUNDS):
            self._bid(sorted(edge + side * self.nudge for edge in self.thresholds for side in (-1, 0, 1)))
        for branch in range(len(self.chances)):
            self._bisect(branch)
        yield from self.found
        for branch in range(len(self.chances)):
            yield from self._profitable_lies(branch)

    def _bid(self, bids: Iterable[Fraction]) -> None:
        for bid in bids:
            if bid < 0 or bid in self.tried:
                continue
            self.tried.add(bid)
            profile = (*self.costs[: self.quote], bid, *self.costs[self.quote + 1 :])
            try:
                branches = outcome_of(self.mechanism, self.auction, profile)
            except VerificationError as error:
                self._report("a valid outcome", str(error), None, bid)
                continue
            for fault in faults(self.auction, profile, branches):
                self._report(fault.promise, fault.detail, fault.branch, bid)
            if [branch.probability for branch in branches] == self.chances:
                self._record(bid, branches)
            else:
                self._report("truthfulness", "the coin's odds depend on the bid", None, bid)

    def _report(self, promise: str, detail: str, branch: int | None, bid: Fraction) -> None:
        detail = f"if the seller of {self.auction.values.items[self.quote]!r} bids {decimal_text(bid)}, {detail}"
        self.found.append(Violation(promise, detail, branch, self.quote, self.costs[self.quote], bid))

    def _record(self, bid: Fraction, branches: Sequence[Branch]) -> None:
        self.deals[bid] = [(side.bought(self.quote), side.payments.get(self.quote, Fraction())) for side in branches]
        self.thresholds.update(paid / units for units, paid in self.deals[bid] if units)
        self.thresholds.update(
            offer for branch in branches for quote, offer, _ in branch.transcript if quote == self.quote
        )

    def _bisect(self, branch: int) -> None:
        """Bisect between bids that win different amounts, to find a threshold that no payment or offer revealed."""
        for _ in range(_HALVINGS):
            wins = {bid: self.deals[bid][branch][0] for bid in sorted(self.deals)}
            ranges = [
                (low, high) for low, high in pairwise(wins) if wins[low] != wins[high] and high - low > self.nudge
            ]
            self._bid([(low + high) / 2 for low, high in ranges[:1]])

    def _profitable_lies(self, branch: int) -> Iterator[Violation]:
        """Yield a violation for each cost at which another bid gains more than the truth on this branch.

        Any bid that was tried could also be the true cost, so each is compared with all the others.
        """
        deals = {bid: sides[branch] for bid, sides in self.deals.items()}
        outcomes = set(deals.values())
        for cost, (units, paid) in deals.items():
            honest = paid - units * cost
            if wanted := {(count, pay) for count, pay in outcomes if pay - count * cost > honest}:
                better = [bid for bid, deal in deals.items() if deal in wanted]
                lie = min(better, key=lambda bid: (len(decimal_text(bid)) > DIGITS, abs(bid - cost), bid))
                gained = deals[lie][1] - deals[lie][0] * cost
                detail = (
                    f"with a cost of {decimal_text(cost)}, the seller of {self.auction.values.items[self.quote]!r} "
                    f"gains {decimal_text(honest)} by the truth and {decimal_text(gained)} "
                    f"by bidding {decimal_text(lie)}"
                )
                yield Violation("truthfulness", detail, branch, self.quote, cost, lie)


def _size(violation: Violation, costs: Sequence[Fraction]) -> tuple[int, Fraction]:
    """Return a violation's sort key: the fewest changes to the given market first, then the smallest change."""
    if violation.quote is None or violation.cost is None or violation.bid is None:
        return 0, Fraction()
    given = costs[violation.quote]
    return 1 + (violation.cost != given), abs(violation.cost - given) + abs(violation.bid - violation.cost)


def audit(
    mechanism: Mechanism,
    auction: Auction,
    costs: Sequence[Fraction],
    quotes: Iterable[int],
    firms: Mapping[str, Sequence[int]] | None = None,
) -> Findings:
    """Test a mechanism's promises by misreports, and return the smallest violation of each broken promise.

    Each given quote is tried on both sides of every threshold and on a grid. Each firm is tried with joint misreports.
    """
    remembering = replace(auction, oracle=_Remembering(auction.oracle))
    try:
        honest = outcome_of(mechanism, remembering, costs)
        again = outcome_of(mechanism, auction, costs)
    except VerificationError as error:
        return Findings((Violation("a valid outcome", str(error)),), 0, 1)
    found = [Violation(fault.promise, fault.detail, fault.branch) for fault in faults(auction, costs, honest)]
    if honest != again:
        found.append(Violation("determinism", "the same bids gave two different outcomes"))
    runs = 2
    count = 0
    for quote in quotes:
        trial = _Trial(mechanism, remembering, costs, honest, quote)
        found += trial.run()
        runs = runs + len(trial.tried) - 1
        count = count + 1
    smallest: dict[str, Violation] = {}
    for violation in sorted(found, key=lambda violation: _size(violation, costs)):
        smallest.setdefault(violation.promise, violation)
    joint = {name: best_joint_lie(mechanism, remembering, costs, own) for name, own in (firms or {}).items()}
    runs += sum(lie.runs for lie in joint.values())
    return Findings(tuple(smallest.values()), count, runs, joint, remembering.coin_was_taken)
