"""The audit of many small markets: drawing them, and finding the first violation."""

import pickle
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import inf
from typing import NamedTuple

import cloudpickle
import numpy as np

from benchmarks.checks.shrinking import Audit, Fault
from benchmarks.markets.costs import Recipe
from benchmarks.markets.generators import ValueLaw, stream
from mechanism.audit import Findings
from solvers.market.market import Market, Quote
from solvers.market.values import Values, from_matrix
from solvers.runtime.errors import InputError
from solvers.runtime.jit.decorators import stop_interpreting
from solvers.runtime.pool import Pool
from solvers.runtime.terminal import is_watched
from solvers.runtime.watch import Watch

_BUYERS = (1, 2, 3, 3, 3, 4, 4, 4, 5)  # where no size is given; items are more, so that they compete for the buyers
_ITEMS = (1, 2, 3, 4, 5, 6, 7, 7, 8, 8, 8, 8)
# Offers are mostly such shares of the budget, so costs often tie with an offer and with each other.
_SHARES = [Fraction(0), *(Fraction(1, parts) for parts in (48, 24, 16, 12, 8, 6, 4, 3, 2, 1)), Fraction(2)]
_WITH_COPIES, _KINDS = 0.8, 3
_CHEAP = 6  # most markets draw costs only from this many of the lowest shares, so that many sellers win
_BATCH = 5  # markets that a worker gets at a time
_AHEAD = 2  # batches in flight for each worker


def _tied_values(random: np.random.Generator, buyers: int, items: int) -> Values:
    """Return small whole values, of which a random share is 0. In most markets the items are copies of a few."""
    amounts = random.integers(1, random.choice([3, 4, 9]) + 1, (buyers, items))
    amounts *= random.random((buyers, items)) < random.uniform(0.5, 1)
    if random.random() < _WITH_COPIES:
        amounts = amounts[:, random.integers(min(items, _KINDS), size=items)]
    return from_matrix(amounts.astype(np.float64))


class Draws(NamedTuple):
    """The settings by which an audit's markets are drawn. A family that has its own costs and budget keeps them."""

    stock: Recipe
    family: ValueLaw = ValueLaw("ties", _tied_values)
    size: tuple[int, int] | None = None
    budget: Fraction = Fraction(48)

    def market(self, seed: int) -> Market:
        random = stream(seed, "audit")
        buyers, items = self.size or (int(random.choice(_BUYERS)), int(random.choice(_ITEMS)))
        return self.stock.complete(self.with_costs(self.family.market(buyers, items, seed), random), seed)

    def with_costs(self, market: Market, random: np.random.Generator) -> Market:
        """Return the market as it is if it has costs, and otherwise with the budget and simple shares of it."""
        if market.costs:
            return market
        sellers = self.stock.sellers
        count = sellers * len(market.values.items)
        shares = _SHARES if random.random() < 1 / 3 else _SHARES[:_CHEAP]
        costs = [self.budget * shares[place] for place in random.integers(len(shares), size=count)]
        if sellers == 1:
            return replace(market, costs=tuple(costs), budget=self.budget)
        quotes = [Quote(f"s{place}", place // sellers, self.stock.supply) for place in range(count)]
        return replace(market.with_quotes(quotes, costs), budget=self.budget)


class Hunt(NamedTuple):
    """The tally of an audit: how many markets, quotes and runs were tried, and the fault at which it stopped."""

    markets: int = 0
    quotes: int = 0
    quotes_tried: int = 0
    runs: int = 0
    coin_fixed: bool = False
    fault: Fault | None = None

    @classmethod
    def of(cls, market: Market, seed: int, findings: Findings) -> "Hunt":
        fault = Fault(market, seed, findings.violations) if findings.violations else None
        return cls(1, len(market.quotes), findings.quotes, findings.runs, findings.coin_fixed, fault)

    def then(self, later: "Hunt") -> "Hunt":
        return Hunt(
            self.markets + later.markets,
            self.quotes + later.quotes,
            self.quotes_tried + later.quotes_tried,
            self.runs + later.runs,
            self.coin_fixed or later.coin_fixed,
            later.fault,
        )


def _audited(audit: Audit, draws: Draws, seeds: range) -> Hunt:
    hunt = Hunt()
    for seed in seeds:
        market = draws.market(seed)
        hunt = hunt.then(Hunt.of(market, seed, audit(market, seed, None)))
        if hunt.fault:
            break
    return hunt


def _in_worker(pickled: bytes, seeds: range, stop: threading.Event) -> Hunt:
    stop_interpreting()  # each market is small, but the audit of hundreds is no small job
    hunt: Hunt = pickle.loads(pickled)(seeds)
    return hunt


def _in_parallel(work: Callable[[range], Hunt], batches: list[range], workers: int) -> Iterator[Hunt]:
    """Yield the batches' results in their order, so that the first violation is the same with any workers."""
    try:
        pickled = cloudpickle.dumps(work)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"the mechanism cannot be sent to other processes ({error}); give workers=1") from None
    pool = Pool()
    watch = Watch()
    running: deque[Future[Hunt]] = deque()
    with ThreadPoolExecutor(workers) as threads:
        try:
            for batch in batches:
                running.append(threads.submit(pool.call, partial(_in_worker, pickled, batch), inf, watch))
                if len(running) >= _AHEAD * workers:
                    yield running.popleft().result()
            yield from (future.result() for future in running)
        finally:
            watch.stop()
            threads.shutdown(cancel_futures=True)
            pool.close()


def first_violation(audit: Audit, draws: Draws, seeds: range, workers: int, progress: bool) -> Hunt:
    from tqdm import tqdm

    work = partial(_audited, audit, draws)
    first, *others = (seeds[start : start + _BATCH] for start in range(0, len(seeds), _BATCH))

    def results() -> Generator[Hunt, None, None]:
        yield work(first)  # here, where a plain fault is found at once and an error has its traceback
        yield from _in_parallel(work, others, workers) if workers > 1 else map(work, others)

    hunt = Hunt()
    shown = tqdm(total=len(seeds), unit="market", leave=False, disable=not (progress and is_watched()))
    with shown, closing(results()) as batches:
        for batch in batches:
            shown.update(batch.markets)
            hunt = hunt.then(batch)
            if hunt.fault:
                break
    return hunt
