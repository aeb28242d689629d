"""Compile or load every kernel, so that no later solve waits for one, and none is interpreted."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial

import numpy as np

from mechanism.auction import Auction
from mechanism.catalog import MECHANISMS
from solvers.market.market import Market
from solvers.market.problem import Problem
from solvers.market.question import Question
from solvers.market.rules import Limits, Rules
from solvers.market.values import UNLIMITED, Values, from_matrix
from solvers.methods.buyers.proof import BuyerProof, Tuning
from solvers.methods.presolve.reduction import reduce
from solvers.oracles.catalog import get_oracle
from solvers.planning.solving import plan
from solvers.runtime.cores import usable_cores
from solvers.runtime.errors import SolverError
from solvers.runtime.jit import waiting
from solvers.runtime.jit.cache import cache_root
from solvers.runtime.jit.decorators import KERNELS, stop_interpreting
from solvers.runtime.pool import Pool
from solvers.runtime.terminal import is_watched
from solvers.runtime.watch import Watch, supervise


def _uniform(size: int) -> Values:
    amounts = np.random.default_rng(0).uniform(0, 100, (size, size))
    return from_matrix(amounts.round(6))


def _correlated(size: int, supply: int) -> Values:
    """Return values on which the buyers largely agree, so that presolve leaves a tree to search."""
    random = np.random.default_rng(0)
    amounts = random.uniform(1, 10, (size, 1)) * random.uniform(1, 10, size) * random.uniform(0.8, 1.2, (size, size))
    return from_matrix(amounts.round(6)).with_supply(np.full(size, supply))


def _survey(supply: int) -> Values:
    """Return the values of 60 buyers for 4 items. With unlimited supply, the buyers are segments."""
    random = np.random.default_rng(0)
    amounts = np.ceil(100 * random.lognormal(0, 0.5, (60, 1)) * random.lognormal(0, 0.3, (60, 4)))
    values = from_matrix(amounts).with_supply(np.full(4, supply))
    return values.with_sizes(random.integers(1, 500, 60)) if supply == UNLIMITED else values


def _solve(market: Market, oracle: str, watch: Watch) -> None:
    plan(get_oracle(oracle), Question.of(market, "revenue"), watch)


def _tree_on_counts(watch: Watch) -> None:
    for supply in (1, 2):
        _solve(Market(_correlated(20, supply)), "exact", watch)


def _tree_on_prices(watch: Watch) -> None:
    for supply in (10, UNLIMITED):
        _solve(Market(_survey(supply)), "exact", watch)


def _ordered_values(watch: Watch) -> None:
    ranks = np.arange(1.0, 15)
    _solve(Market(from_matrix(np.outer(ranks, ranks))), "exact", watch)


def _ranges(watch: Watch) -> None:
    rules = Rules((Limits(),) * 4, Fraction(50), max_items=2)
    for oracle in ("search", "exact"):
        _solve(Market(_survey(UNLIMITED), rules=rules), oracle, watch)
    fixed = Rules((Limits(price=Fraction(100), required=False),) * 4)
    _solve(Market(_survey(UNLIMITED), rules=fixed), "search", watch)


def _tree_on_buyers(watch: Watch) -> None:
    """Run the tree on buyers directly, since `exact` would start it only after a wait."""
    reduction = reduce(Problem.pricing(_survey(10)), watch)
    for part in reduction.split().parts if reduction else ():
        BuyerProof(part, Tuning(), watch, part.stock).advance()


def _mechanisms(watch: Watch) -> None:
    costs = [Fraction(cost) for cost in range(20, 80, 10)]
    for entry in MECHANISMS.values():
        entry.run(Auction(_uniform(6), sum(costs) / Fraction(2), get_oracle(entry.oracle), watch=watch), costs)


_STEPS = (_tree_on_counts, _tree_on_prices, _tree_on_buyers, _ranges, _mechanisms, _ordered_values)  # longest first


@cache
def warm_up() -> None:
    """Solve a few small markets in this process, which between them call every kernel."""
    stop_interpreting()
    watch = Watch(repeatable=True)
    for step in _STEPS:
        supervise(partial(step, watch), watch)
        if watch.interrupted:
            raise KeyboardInterrupt


def _in_worker(step: Callable[[Watch], None], stop: threading.Event) -> None:
    stop_interpreting()
    step(Watch(repeatable=True))


def _compile_in_workers(workers: int) -> None:
    from tqdm import tqdm

    waiting.explain()
    pool = Pool()
    watch = Watch()
    with ThreadPoolExecutor(workers) as threads:
        try:
            running = [threads.submit(pool.call, partial(_in_worker, step), math.inf, watch) for step in _STEPS]
            for done in tqdm(
                as_completed(running), total=len(running), unit="part", leave=False, disable=not is_watched()
            ):
                with suppress(SolverError):  # what is missing then is compiled in this process
                    done.result()
        finally:
            watch.stop()
            threads.shutdown(cancel_futures=True)
            pool.close()


def fill_cache() -> None:
    """Compile whatever kernels the cache lacks, in other processes if there are several cores."""
    if not cache_root() or all(kernel.is_ready for kernel in KERNELS):
        return
    if (cores := usable_cores()) > 1:
        _compile_in_workers(cores)
    else:
        warm_up()


def warm_up_on_all_cores() -> None:
    """Warm up this process, after other processes have compiled whatever kernels the cache lacks."""
    fill_cache()
    warm_up()
