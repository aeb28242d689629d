"""The auction that every mechanism is given, and the branches that it returns."""

import copy
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from solvers.market.assignment import Assignment
from solvers.market.market import Market
from solvers.market.money import exact, power_of_ten
from solvers.market.question import Objective
from solvers.market.segments import repeated
from solvers.market.values import DIGITS, Values
from solvers.protocol.methods import MECHANISM
from solvers.protocol.oracle import Oracle, ask, ask_counts
from solvers.runtime.errors import InputError
from solvers.runtime.watch import Watch
from solvers.walrasian.equilibria import NEVER, graph_of, welfare_of
from solvers.walrasian.kernels.equilibrium import settle
from solvers.walrasian.kernels.graph import Graph

Known = TypeVar("Known")

_REMEMBERED = 2**16  # sets


@dataclass
class _Memory:
    """The results that an auction keeps between calls. None depends on a bid, or changes an outcome."""

    sales: dict[frozenset[int], Assignment] = field(default_factory=dict)
    welfares: dict[frozenset[int], int] = field(default_factory=dict)
    coin_was_taken: bool = False


def _recalled(known: dict[frozenset[int], Known], chosen: frozenset[int], work: Callable[[], Known]) -> Known:
    if chosen not in known:
        if len(known) >= _REMEMBERED:
            known.clear()
        known[chosen] = work()
    return known[chosen]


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
    seed: int = 0  # of `coin`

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
        """Return the amount as an offer: within the cap of the quote numbered `item`, and rounded down to the grid.

        The default grid also holds the budget.
        """
        if self.caps and item is not None:
            amount = min(amount, self.caps[item])
        if self.tick is None and amount == self.budget:
            return amount
        return amount // self.increment * self.increment

    def rounded_up(self, bid: Fraction) -> Fraction:
        """Return the least amount on the grid that covers the bid."""
        amount = -(-exact(bid) // self.increment) * self.increment
        return self.budget if self.tick is None and bid <= self.budget < amount else amount

    @cached_property
    def _memory(self) -> _Memory:
        return _Memory()

    @cached_property
    def graph(self) -> Graph:
        """The values in the form that the kernels take."""
        return graph_of(self.values)

    def _set_of(self, items: Iterable[int]) -> frozenset[int]:
        chosen = frozenset(map(operator.index, items))
        for item in (item for item in chosen if not 0 <= item < len(self.values.items)):
            raise InputError(f"{item} is not the number of an item; there are {len(self.values.items)}, from 0")
        return chosen

    def assign(self, items: Iterable[int]) -> Assignment:
        """Return the oracle's sale, given all units of these items. The answer is remembered between calls."""
        chosen = self._set_of(items)
        return _recalled(self._memory.sales, chosen, lambda: ask(self.oracle, self.values, list(chosen)))

    def revenue(self, items: Iterable[int]) -> Fraction:
        """Return what the oracle's sale of these items earns, in the user's unit. With an exact oracle that is R."""
        return int(self.assign(items).revenue) * self.values.tick

    def welfare(self, items: Iterable[int]) -> Fraction:
        """Return the welfare of all units of these items, in the user's unit. It is remembered between calls.

        The welfare is the largest total value that buyers can have for those units.
        """
        chosen = self._set_of(items)

        def worked_out() -> int:
            return welfare_of(settle(self.graph, self.values.flags(list(chosen)) * self.values.units, NEVER))

        return _recalled(self._memory.welfares, chosen, worked_out) * self.values.tick

    def threshold(self, item: int, wins: Callable[[Fraction], bool]) -> Fraction:
        """Return the highest bid on the grid for which `wins` is true, or 0 if there is none.

        The bid is found by bisection, within the budget and the item's cap.
        """
        highest = self.offer(self.budget, item)
        if wins(highest):
            return highest
        winning = 0
        losing = -(-highest // self.increment)
        while losing - winning > 1:
            middle = (winning + losing) // 2
            if wins(middle * self.increment):
                winning = middle
            else:
                losing = middle
        return winning * self.increment

    def thresholds(
        self, rule: Callable[[Sequence[Fraction]], Iterable[int]], bids: Sequence[Fraction]
    ) -> dict[int, Fraction]:
        """Return the winners of a monotone rule, each with the highest bid at which he would still win.

        The rule maps bids to winners, and sees them rounded up to the grid. A bid above the budget or the cap loses.
        """
        on_grid = [self.rounded_up(bid) for bid in bids]

        def wins(item: int, bid: Fraction) -> bool:
            self.watch.check()
            return item in self._set_of(rule([*on_grid[:item], bid, *on_grid[item + 1 :]]))

        winners = [item for item in sorted(self._set_of(rule(on_grid))) if bids[item] <= self.offer(self.budget, item)]
        return {item: self.threshold(item, partial(wins, item)) for item in winners}

    def coin(self) -> "np.random.Generator":  # quoted, so that only a coin imports numpy.random
        """Return random numbers for choices that are too many to list. Each call begins the same sequence again."""
        self._memory.coin_was_taken = True
        return np.random.default_rng(self.seed)

    @property
    def coin_was_taken(self) -> bool:
        return self._memory.coin_was_taken

    def with_seed(self, seed: int) -> "Auction":
        """Return the same auction with another coin. The two share what they remember."""
        other = copy.copy(self)
        vars(other).update(seed=seed, _memory=self._memory)
        return other

    def sell(self, units: Mapping[int, int]) -> Assignment:
        """Return the oracle's sale of just what was bought: at most so many units on each of these quotes."""
        counts = np.zeros(len(self.values.items), np.int64)
        counts[list(units)] = list(units.values())
        return ask_counts(self.oracle, self.values, counts)


def auction_of(market: Market, oracle: Oracle, objective: Objective = "revenue") -> Auction:
    """Return the auction for a market, which holds only what is public.

    If the market has no budget, the auction gets as much as all units could ever fetch.
    """
    MECHANISM.require(market.constraints)
    values = market.by_quote.among(market.by_quote.stock > 0)
    plenty = max(1, sum(map(operator.mul, values.top.tolist(), values.units.tolist()))) * values.tick
    return Auction(values, market.budget or plenty, oracle, objective=objective)


class Bid(Protocol):
    """A bid, of which a mechanism that only makes offers asks one thing: is it at most this offer? A Fraction fits."""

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
"""A function from the auction and one bid for each quote to the outcome on every side of the coin.

Any other randomness must come from `Auction.coin`.
"""
