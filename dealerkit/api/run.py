"""The public function `run`, which runs a mechanism on the sellers' bids."""

import random
import secrets
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple, Unpack, cast

from dealerkit.api.arguments import optional_for, whole
from dealerkit.api.live import live_line
from dealerkit.files import reading as files
from dealerkit.files.amounts import Notation, read_one, read_positive
from dealerkit.files.inputs import Amount, CostsLike, ValuesLike
from dealerkit.files.options import ReadOptions, note
from dealerkit.files.reading import read_parts
from dealerkit.results.running import RunResult, branch_result
from mechanism.auction import Auction, Mechanism, auction_of
from mechanism.catalog import Entry, entry_for, hedged, in_rounds
from mechanism.live import LiveBid
from mechanism.means import Means, means_of
from solvers.market.market import Market
from solvers.market.money import decimal_text
from solvers.market.question import Objective, objective_named
from solvers.market.values import Values
from solvers.oracles.catalog import get_oracle, ready
from solvers.protocol.methods import MECHANISM
from solvers.protocol.oracle import Oracle
from solvers.runtime.errors import InputError, OutOfTimeError
from solvers.runtime.plugins import name_of
from solvers.runtime.stopwatch import now
from solvers.runtime.watch import supervise


def entry_of(
    mechanism: str | Mechanism, hedge: object, partner: str | None, rounds: int | None, notation: Notation
) -> Entry:
    if rounds is not None:
        return in_rounds(entry_of(mechanism, hedge, partner, None, notation), whole(rounds, "rounds", 1))
    if hedge is None:
        if partner is not None:
            raise InputError(f"give --hedge too: the probability with which {partner} runs")
        return entry_for(mechanism)
    if mechanism not in ("md", "clock", partner):
        raise InputError(
            f"a hedge is a lottery between clock and --hedge-with, so it cannot go with {name_of(mechanism)!r}"
        )
    return hedged(read_one(hedge, "the hedge", notation), partner or "md")


class MaxOffer(NamedTuple):
    """A cap on the offers for a unit: an amount, or a percentage of each item's top value."""

    amount: Fraction
    is_share: bool

    @classmethod
    def read(cls, given: object, notation: Notation) -> "MaxOffer":
        if isinstance(given, str) and given.strip().endswith("%"):
            return cls(read_positive(given.strip()[:-1], "the max offer", notation), is_share=True)
        return cls(read_positive(given, "the max offer", notation), is_share=False)

    def __str__(self) -> str:
        return decimal_text(self.amount) + "%" * self.is_share

    def by_quote(self, values: Values) -> tuple[Fraction, ...]:
        if self.is_share:
            return tuple(self.amount / 100 * top * values.tick for top in values.top.tolist())
        return (self.amount,) * len(values.items)


def auction_for(
    market: Market,
    entry: Entry,
    oracle: Oracle,
    objective: Objective,
    tick: object,
    max_offer: object,
    notation: Notation,
) -> Auction:
    auction = auction_of(market, oracle, objective)
    values = auction.values
    budget = auction.budget
    entry.check(values, objective, oracle)
    step = None if tick is None else read_positive(tick, "the tick", notation)
    if step is not None and step > budget:
        raise InputError(
            f"the tick {decimal_text(step)} is above the budget {decimal_text(budget)}, so every offer would be 0"
        )
    caps = None if max_offer is None else MaxOffer.read(max_offer, notation).by_quote(values)
    ready(oracle)
    return replace(auction, tick=step, caps=caps)


def _for_callback(values: ValuesLike, budget: Amount | None, options: ReadOptions) -> Market:
    with files.reading(options) as reader:
        market = reader.market(values, None, budget, ("budget",))
    MECHANISM.require(market.constraints)
    if market.has_rivals:
        note(
            "a callback is asked once for each item, so its several suppliers are merged into one; "
            "start_auction, or dealerkit auction, asks each of them"
        )
    return market


def _watched(entry: Entry, auction: Auction, bids: Sequence[Fraction], progress: bool) -> Means:
    with live_line(auction.watch, auction.values.tick, progress) as show:
        try:
            return supervise(lambda: means_of(entry.run, auction, bids), auction.watch, show)
        except OutOfTimeError:  # there is no time limit, so that was Ctrl-C
            raise KeyboardInterrupt from None


def run(
    values: ValuesLike,
    costs: CostsLike | Callable[[str, Fraction], bool] | None = None,
    budget: Amount | None = None,
    mechanism: str | Mechanism = "md",
    seed: int | None = None,
    *,
    objective: Objective = "revenue",
    oracle: str | Oracle | None = None,
    backend: str | None = None,
    hedge: Amount | None = None,
    hedge_with: str | None = None,
    tick: Amount | None = None,
    max_offer: Amount | None = None,
    rounds: int | None = None,
    progress: bool = False,
    **reading: Unpack[ReadOptions],
) -> RunResult:
    """Run a truthful mechanism on the sellers' bids, on every side of its coin.

    Parameters
    ----------
    values, budget : the market; see `read_market`.
    costs : the sellers' bids. For live sellers, give a function `accepts(item, offer)`, which takes an item's name and
        an offer as an exact Fraction, and returns whether the seller accepts.
    mechanism : "md", "md-clock", "clock", "posted", "potential", "potential-tails"; the baselines
        "proportional-share", "pruning" and "pay-as-bid", which is not truthful; "module:object" or your own.
    seed : the seed of the mechanism's coin. By default a seed is drawn, and the result reports it.
    objective : "revenue", or for "clock" also "profit", for which the budget may be left out.
    oracle : the oracle that the mechanism uses: "search" by default, and "exact" for "potential".
    hedge : the probability with which `hedge_with` runs. Otherwise "clock" runs.
    hedge_with : the mechanism that `hedge` mixes with "clock": "md" by default, or any other built-in one with a
        guarantee.
    tick : the increment of the offers, such as 0.01.
    max_offer : a public cap on every offer for a unit: an amount, or a share of the item's top value such as "80%".
    rounds : for "clock": make the offers in at most so many rounds, as `start_auction` does, and not one by one.
    progress : whether to show on a terminal how many winners "potential" has paid.
    backend, **reading : as for `price`.

    Returns
    -------
    RunResult

    Examples
    --------
    >>> result = dealerkit.run([[9, 4], [7, 6]], [1, 2], budget=10, mechanism="potential")
    >>> [(side.name, side.revenue) for side in result.branches]
    [('heads', 15.0), ('tails', 9.0)]
    """
    notation = Notation(reading.get("decimal"))
    objective = objective_named(objective)
    entry = entry_of(mechanism, hedge, hedge_with, rounds, notation)
    optional = optional_for(objective)
    oracle = entry.oracle if oracle is None else oracle
    given_seed = None if seed is None else whole(seed, "the seed", 0)
    chosen = get_oracle(oracle, backend)
    if callable(costs):
        if entry.sealed:
            raise InputError(f"{entry.name} needs sealed bids, not live answers; use posted or clock")
        market = read_parts(("budget",), _for_callback(values, budget, reading), None, None, {}, optional)
        bids = cast(Sequence[Fraction], [LiveBid(item, costs) for item in market.values.items])
    else:
        market = read_parts(("costs", "budget"), values, costs, budget, reading, optional)
        bids = market.costs or ()
    seed = secrets.randbelow(2**32) if given_seed is None else given_seed
    auction = auction_for(market, entry, chosen, objective, tick, max_offer, notation).with_seed(seed)
    started = now()
    means = _watched(entry, auction, bids, progress) if entry.sealed else means_of(entry.run, auction, bids)
    seconds = now() - started
    branches = means.branches
    if given_seed is None and len(branches) == 1 and means.margin is None:  # the seed played no part
        seed = 0
    coin = random.Random(seed).random()
    return RunResult(
        entry.name,
        entry.oracle_used(name_of(oracle)),
        float(means.revenue),
        float(means.revenue - means.payments),
        seed,
        sum(coin >= edge for edge in accumulate(branch.probability for branch in branches)),
        seconds,
        tuple(branch_result(market, branch, index) for index, branch in enumerate(branches)),
        objective,
        entry.truthful,
        means.margin is not None,
        means.margin,
    )
