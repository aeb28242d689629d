"""`run` and `audit`."""

import random
import secrets
from collections import defaultdict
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
from dealerkit.results.auditing import AuditResult, CounterExample, FirmGain
from dealerkit.results.running import RunResult, branch_result
from mechanism import audit as auditing
from mechanism.auction import Auction, Branch, Mechanism, auction_of, obstacle_in
from mechanism.catalog import Entry, entry_for, hedged, in_rounds
from mechanism.firms import JointLie
from mechanism.live import LiveBid
from mechanism.verify import expected_payments, expected_revenue, run_verified
from presentation.terminal import is_watched
from solvers.market.market import Market
from solvers.market.money import decimal_text, money_text
from solvers.market.question import Objective, objective_named
from solvers.market.values import Values
from solvers.oracles.catalog import get_oracle, ready
from solvers.protocol.oracle import Oracle
from solvers.runtime.errors import InputError, OutOfTimeError
from solvers.runtime.plugins import name_of
from solvers.runtime.stopwatch import now
from solvers.runtime.watch import supervise


def _entry(
    mechanism: str | Mechanism, hedge: object, partner: str | None, rounds: int | None, notation: Notation
) -> Entry:
    if rounds is not None:
        return in_rounds(_entry(mechanism, hedge, partner, None, notation), whole(rounds, "rounds", 1))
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
    """An amount, or a percentage of each item's top value."""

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
    if market.terms:
        raise InputError(str(obstacle_in(market)))
    if market.has_rivals:
        note(
            "a callback is asked once for each item, so its several suppliers are merged into one; "
            "start_auction, or dealerkit auction, asks each of them"
        )
    return market


def _watched(entry: Entry, auction: Auction, bids: Sequence[Fraction], progress: bool) -> tuple[Branch, ...]:
    with live_line(auction.watch, auction.values.tick, progress) as show:
        try:
            return supervise(lambda: run_verified(entry.run, auction, bids), auction.watch, show)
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
    costs : the bids. For live sellers, a function `accepts(item, offer)` of an item's name and an exact Fraction.
    mechanism : "md", "md-clock", "clock", "posted", "potential", "potential-tails", "module:object" or your own.
    seed : for the coin. By default one is drawn, and reported.
    objective : "revenue", or for "clock" also "profit", for which the budget may be left out.
    oracle : "search" by default, and "exact" for "potential".
    hedge : run `hedge_with` with this probability, and otherwise "clock".
    hedge_with : "md" by default, or "md-clock", "posted" or "potential".
    tick : the grid of the offers, such as 0.01.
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
    entry = _entry(mechanism, hedge, hedge_with, rounds, notation)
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
    auction = auction_for(market, entry, chosen, objective, tick, max_offer, notation)
    started = now()
    branches = _watched(entry, auction, bids, progress) if entry.sealed else run_verified(entry.run, auction, bids)
    seconds = now() - started
    revenue = expected_revenue(auction, branches)
    seed = given_seed if given_seed is not None else secrets.randbelow(2**32) if len(branches) > 1 else 0
    coin = random.Random(seed).random()
    return RunResult(
        entry.name,
        entry.oracle_used(name_of(oracle)),
        float(revenue),
        float(revenue - expected_payments(branches)),
        seed,
        sum(coin >= edge for edge in accumulate(branch.probability for branch in branches)),
        seconds,
        tuple(branch_result(market, branch, index) for index, branch in enumerate(branches)),
        objective,
    )


def _example(market: Market, found: auditing.Violation) -> CounterExample:
    cost, bid = (None if amount is None else float(amount) for amount in (found.cost, found.bid))
    seller = None if found.quote is None else market.quotes[found.quote].name
    return CounterExample(found.promise, found.detail, found.branch, seller, cost, bid)


def _firms(market: Market, tried: Sequence[int]) -> dict[str, list[int]]:
    """The quotes of each seller who has several, and one of those that are tried."""
    rows = defaultdict(list)
    for index, quote in enumerate(market.quotes):
        rows[quote.name].append(index)
    names = dict.fromkeys(market.quotes[quote].name for quote in tried)
    return {name: rows[name] for name in names if len(rows[name]) > 1}


def _firm_gain(market: Market, auction: Auction, name: str, lie: JointLie) -> FirmGain:
    changes = []
    for quote, bid in lie.bids.items():
        item = market.values.items[market.quotes[quote].item]
        changes.append(f"withdrawing {item!r}" if bid > auction.budget else f"bidding {money_text(bid)} for {item!r}")
    detail = f"{name!r} gains {money_text(lie.best)} in place of {money_text(lie.honest)} by {' and '.join(changes)}"
    return FirmGain(name, float(lie.honest), float(lie.best - lie.honest), detail)


def audit(
    values: ValuesLike,
    costs: CostsLike | None = None,
    budget: Amount | None = None,
    mechanism: str | Mechanism = "md",
    *,
    objective: Objective = "revenue",
    oracle: str | Oracle | None = None,
    backend: str | None = None,
    hedge: Amount | None = None,
    hedge_with: str | None = None,
    tick: Amount | None = None,
    max_offer: Amount | None = None,
    rounds: int | None = None,
    sample: int | None = None,
    seed: int = 0,
    progress: bool = False,
    **reading: Unpack[ReadOptions],
) -> AuditResult:
    """Try to break a mechanism's truthfulness, individual rationality, budget and envy-freeness.

    Parameters
    ----------
    values, costs, budget, mechanism, objective, oracle, backend, hedge, hedge_with, tick, max_offer : as for `run`.
    rounds : likewise.
    sample : try the misreports of only so many sellers; of all by default.
    seed : for that sample.
    progress : whether to count the sellers on a terminal.
    **reading : as for `price`.

    Returns
    -------
    AuditResult

    Examples
    --------
    >>> dealerkit.audit([[9, 4], [7, 6]], [1, 2], budget=10, mechanism="posted").passed
    True
    """
    from tqdm import tqdm

    notation = Notation(reading.get("decimal"))
    objective = objective_named(objective)
    entry = _entry(mechanism, hedge, hedge_with, rounds, notation)
    seed = whole(seed, "the seed", 0)
    oracle = entry.oracle if oracle is None else oracle
    chosen = get_oracle(oracle, backend)
    market = read_parts(("costs", "budget"), values, costs, budget, reading, optional_for(objective))
    amounts = market.costs or ()
    sellers = list(range(len(amounts)))
    if sample is not None:
        sellers = sorted(random.Random(seed).sample(sellers, min(whole(sample, "the sample", 1), len(sellers))))
    auction = auction_for(market, entry, chosen, objective, tick, max_offer, notation)
    started = now()
    with tqdm(sellers, unit="seller", leave=False, disable=not (progress and is_watched())) as shown:
        findings = auditing.audit(entry.run, auction, amounts, shown, _firms(market, sellers))
    examples = tuple(_example(market, found) for found in findings.violations)
    seconds = now() - started
    return AuditResult(
        entry.name,
        entry.oracle_used(name_of(oracle)),
        not examples,
        len(amounts),
        findings.quotes,
        findings.runs,
        seed,
        seconds,
        examples,
        tuple(_firm_gain(market, auction, name, lie) for name, lie in findings.firms.items() if lie.best > lie.honest),
        len(findings.firms),
    )
