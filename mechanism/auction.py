"""What every mechanism is given, and what it returns."""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from solvers.market.assignment import Assignment
from solvers.market.market import Market
from solvers.market.money import exact, power_of_ten
from solvers.market.question import Objective
from solvers.market.segments import repeated
from solvers.market.values import DIGITS, Values
from solvers.protocol.oracle import Oracle, ask_counts
from solvers.runtime.errors import InputError
from solvers.runtime.watch import Watch


@dataclass(frozen=True, eq=False)
class Auction:
    """All that the dealer knows before any bid is read. The budget and offers are in the user's unit.

    `values` lists each quote as an item, with the quote's units as its stock. An offer is for one unit.
    Segments become single buyers.
    """

    values: Values
    budget: Fraction
    oracle: Oracle
    tick: Fraction | None = None  # of the offers; by default the budget's twelfth digit
    objective: Objective = "revenue"
    caps: tuple[Fraction, ...] | None = None  # the most that each quote is offered, if that is less than the budget
    watch: Watch = field(default_factory=Watch, repr=False)  # to stop the mechanism, and to hear of its progress

    def __post_init__(self) -> None:
        if self.values.sizes is not None:
            object.__setattr__(self, "values", repeated(self.values, "a mechanism").values)
        for name in ("budget", "tick"):
            if (amount := getattr(self, name)) is not None:
                object.__setattr__(self, name, exact(amount))

    @cached_property
    def increment(self) -> Fraction:
        """The distance between neighbouring offers."""
        return self.tick or power_of_ten(self.budget, DIGITS)

    step = property(lambda self: self.increment)  # the name under which that was released

    def offer(self, amount: Fraction, item: int | None = None) -> Fraction:
        """The amount, within the cap of the quote numbered `item`, and rounded down to the grid.

        The default grid also holds the budget.
        """
        if self.caps and item is not None:
            amount = min(amount, self.caps[item])
        if self.tick is None and amount == self.budget:
            return amount
        return amount // self.increment * self.increment

    def sell(self, units: Mapping[int, int]) -> Assignment:
        """The oracle's sale of just what was bought: at most so many units on each of these quotes."""
        counts = np.zeros(len(self.values.items), np.int64)
        counts[list(units)] = list(units.values())
        return ask_counts(self.oracle, self.values, counts)


def obstacle_in(market: Market) -> str | None:
    """Why no mechanism can run on it."""
    if market.terms:
        return "a mechanism elicits one number a row, its cost, so it takes no minimum orders, packs or fees"
    if market.rules and market.rules.max_items is not None:
        return (
            "a mechanism takes no limit on the items, since its offers and its proofs have the budget as the only limit"
        )
    if market.rules:
        return "a mechanism takes no rules on prices, since it must be free to withhold what it could not buy"
    return None


def auction_of(market: Market, oracle: Oracle, objective: Objective = "revenue") -> Auction:
    """Its public side. With no budget, it has as much as all units could ever fetch."""
    if obstacle := obstacle_in(market):
        raise InputError(obstacle)
    values = market.by_quote.among(market.by_quote.stock > 0)
    plenty = max(1, sum(map(operator.mul, values.top.tolist(), values.units.tolist()))) * values.tick
    return Auction(values, market.budget or plenty, oracle, objective=objective)


class Bid(Protocol):
    """All that a built-in mechanism asks of a bid: is it at most this offer? A Fraction fits."""

    def __le__(self, offer: Fraction, /) -> bool: ...


class Exchange(NamedTuple):
    item: int  # the quote
    offer: Fraction
    accepted: bool


@dataclass(frozen=True)
class Branch:
    """The outcome on one side of the coin. `payments` has the quotes that are bought, each for all of its units."""

    probability: Fraction
    payments: Mapping[int, Fraction]
    assignment: Assignment
    name: str = ""
    transcript: tuple[Exchange, ...] = ()
    # For explanations: why a winner is paid that amount, why a willing seller is not bought, and exceptions.
    paid_because: str = "the amount that the mechanism set"
    passed_because: str = "the mechanism did not choose it"
    remarks: Mapping[int, str] = field(default_factory=dict)
    units: Mapping[int, int] = field(default_factory=dict)  # bought on a quote, where that is more than 1

    def bought(self, item: int) -> int:
        return self.units.get(item, 1) if item in self.payments else 0


Mechanism = Callable[[Auction, Sequence[Fraction]], Sequence[Branch]]
"""From the auction and one bid a quote to every side of the coin. It must be deterministic."""
