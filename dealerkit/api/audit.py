"""The public function `audit`, which tests a mechanism's promises on one market or on many."""

import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Unpack

from benchmarks.checks.faults import Draws, Hunt, first_violation
from benchmarks.checks.shrinking import shrunk
from benchmarks.markets.costs import Recipe
from dealerkit.api.arguments import optional_for, whole
from dealerkit.api.run import auction_for, entry_of
from dealerkit.files.amounts import Notation, read_positive
from dealerkit.files.inputs import Amount, CostsLike, PathLike, ValuesLike
from dealerkit.files.options import ReadOptions, checked
from dealerkit.files.reading import read_parts
from dealerkit.files.sweeps.families import Family, family_of
from dealerkit.files.sweeps.suites import supply_of
from dealerkit.files.writing.targets import check_market_target, write_market
from dealerkit.results.auditing import AuditResult, CounterExample, FirmGain
from mechanism import audit as auditing
from mechanism.auction import Auction, Mechanism
from mechanism.catalog import Entry
from mechanism.firms import JointLie
from solvers.market.market import Market
from solvers.market.money import money_text
from solvers.market.question import Objective, objective_named
from solvers.oracles.catalog import get_oracle
from solvers.protocol.oracle import Oracle
from solvers.runtime.cores import usable_cores
from solvers.runtime.errors import InputError
from solvers.runtime.plugins import name_of
from solvers.runtime.stopwatch import now
from solvers.runtime.terminal import is_watched

_MARKETS = 1000


def _example(market: Market, found: auditing.Violation) -> CounterExample:
    cost, bid = (None if amount is None else float(amount) for amount in (found.cost, found.bid))
    seller = None if found.quote is None else market.quotes[found.quote].name
    return CounterExample(found.promise, found.detail, found.branch, seller, cost, bid)


def _firms(market: Market, tried: Sequence[int]) -> dict[str, list[int]]:
    """Return the quotes of each seller who has several, if at least one of them is among those tried."""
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


@dataclass(frozen=True)
class _Auditor:
    """All the settings of an audit but its market and its seed. They are sent to the worker processes."""

    entry: Entry
    oracle: str | Oracle
    backend: str | None
    objective: Objective
    tick: Amount | None
    max_offer: Amount | None
    notation: Notation
    sample: int | None

    def auction(self, market: Market, seed: int) -> Auction:
        oracle = get_oracle(self.oracle, self.backend)
        auction = auction_for(market, self.entry, oracle, self.objective, self.tick, self.max_offer, self.notation)
        return auction.with_seed(seed)

    def _tried(self, market: Market, seed: int) -> list[int]:
        quotes = list(range(len(market.quotes)))
        if self.sample is None:
            return quotes
        return sorted(random.Random(seed).sample(quotes, min(self.sample, len(quotes))))

    def findings(self, market: Market, seed: int, quotes: list[int] | None) -> auditing.Findings:
        """Audit a market by misreports of single rows, and return the findings."""
        tried = self._tried(market, seed) if quotes is None else quotes
        return auditing.audit(self.entry.run, self.auction(market, seed), market.costs or (), tried)

    def of_one(self, market: Market, seed: int, progress: bool) -> AuditResult:
        from tqdm import tqdm

        auction = self.auction(market, seed)
        tried = self._tried(market, seed)
        started = now()
        with tqdm(tried, unit="seller", leave=False, disable=not (progress and is_watched())) as shown:
            findings = auditing.audit(self.entry.run, auction, market.costs or (), shown, _firms(market, tried))
        gaining = {name: lie for name, lie in findings.firms.items() if lie.best > lie.honest}
        return replace(
            self._result(Hunt.of(market, seed, findings), seed, now() - started),
            firms=tuple(_firm_gain(market, auction, name, lie) for name, lie in gaining.items()),
            firms_tried=len(findings.firms),
        )

    def of_many(self, draws: Draws, seed: int, count: int, workers: int, progress: bool) -> AuditResult:
        started = now()
        self.auction(draws.market(seed * count), seed)  # so that what cannot run is refused here, and not in a worker
        hunt = first_violation(self.findings, draws, range(seed * count, (seed + 1) * count), workers, progress)
        if hunt.fault is None:
            return self._result(hunt, seed, now() - started)
        fault = shrunk(self.findings, hunt.fault)
        result = self._result(hunt._replace(fault=fault), fault.seed if hunt.coin_fixed else seed, now() - started)
        return replace(result, market=fault.market)

    def _result(self, hunt: Hunt, seed: int, seconds: float) -> AuditResult:
        fault = hunt.fault
        return AuditResult(
            self.entry.name,
            self.entry.oracle_used(name_of(self.oracle)),
            fault is None,
            hunt.quotes,
            hunt.quotes_tried,
            hunt.runs,
            seed,
            seconds,
            tuple(_example(fault.market, found) for found in fault.violations) if fault else (),
            coin_fixed=hunt.coin_fixed,
            markets=hunt.markets,
        )


def _draws(
    family: str | Family | None,
    buyers: int | None,
    items: int | None,
    sellers: int | None,
    budget: Amount | None,
    reading: ReadOptions,
) -> Draws:
    for name in checked(reading).keys() - {"supply", "decimal"}:
        raise InputError(f"--{name.replace('_', '-')} is about a given market, so it needs VALUES")
    supply = reading.get("supply")
    stock = Recipe(
        supply=1 if supply is None else supply_of(supply),
        sellers=1 if sellers is None else whole(sellers, "sellers", 1),
    )
    draws = Draws(stock)
    if family is not None:
        draws = draws._replace(family=family_of(family))
    if buyers is not None or items is not None:
        size = (items if buyers is None else buyers), (buyers if items is None else items)
        draws = draws._replace(size=(whole(size[0], "buyers", 1), whole(size[1], "items", 1)))
    if budget is not None:
        draws = draws._replace(budget=read_positive(budget, "the budget", Notation(reading.get("decimal"))))
    return draws


def audit(
    values: ValuesLike | None = None,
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
    markets: int | None = None,
    family: str | Family | None = None,
    buyers: int | None = None,
    items: int | None = None,
    sellers: int | None = None,
    workers: int | None = None,
    save: PathLike | None = None,
    progress: bool = False,
    **reading: Unpack[ReadOptions],
) -> AuditResult:
    """Try to break a mechanism's truthfulness, individual rationality, budget and envy-freeness.

    Without `values` it draws many small markets, stops at the first violation, and shrinks that market.

    Parameters
    ----------
    values, costs, budget, mechanism, objective, oracle, backend, hedge, hedge_with, tick, max_offer : as for `run`.
    rounds : as for `run`.
    sample : how many sellers, chosen at random, have their misreports tried. By default all of them do.
    seed : the seed for that sample, for the mechanism's seeded coin, and for the markets that are drawn.
    markets : how many markets to draw; 1,000 by default. Their costs are simple shares of the budget, with many ties.
    family, buyers, items, sellers : the kind and size of the drawn markets, as for `generate`; `supply` applies to them
        too. By default the values are small whole numbers, for up to 5 buyers and 8 items.
    workers : how many processes audit the drawn markets; by default one for each core.
    save : a file or folder to write the shrunk market to.
    progress : whether to count the sellers or the markets on a terminal.
    **reading : as for `price`.

    Returns
    -------
    AuditResult

    Examples
    --------
    >>> dealerkit.audit([[9, 4], [7, 6]], [1, 2], budget=10, mechanism="posted").passed
    True
    >>> dealerkit.audit(mechanism="pay-as-bid", workers=1).market.values
    Values(1 buyers, 1 items, 1 pairs)
    """
    notation = Notation(reading.get("decimal"))
    objective = objective_named(objective)
    entry = entry_of(mechanism, hedge, hedge_with, rounds, notation)
    seed = whole(seed, "the seed", 0)
    oracle = entry.oracle if oracle is None else oracle
    sample = None if sample is None else whole(sample, "the sample", 1)
    auditor = _Auditor(entry, oracle, backend, objective, tick, max_offer, notation, sample)
    if values is not None:
        of_many = {"markets": markets, "family": family, "buyers": buyers, "items": items, "sellers": sellers}
        for name, setting in (of_many | {"workers": workers, "save": save}).items():
            if setting is not None:
                raise InputError(f"--{name} is for an audit of many drawn markets, so it does not go with VALUES")
        market = read_parts(("costs", "budget"), values, costs, budget, reading, optional_for(objective))
        return auditor.of_one(market, seed, progress)
    if costs is not None:
        raise InputError("--costs is about a given market, so it needs VALUES")
    if save is not None:
        check_market_target(save)
    result = auditor.of_many(
        _draws(family, buyers, items, sellers, budget, reading),
        seed,
        _MARKETS if markets is None else whole(markets, "markets", 1),
        usable_cores() if workers is None else whole(workers, "workers", 1),
        progress,
    )
    if result.market is None or save is None:
        return result
    return replace(result, files=tuple(map(str, write_market(result.market, save))))
