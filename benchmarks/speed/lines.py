"""Timed solves, and the lines of the speed benchmark's table."""

import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from statistics import geometric_mean, median

from benchmarks.markets.costs import COST_MODELS, Recipe
from benchmarks.markets.generators import FAMILIES
from benchmarks.measure import Measurement, measure_mechanism, measure_oracle
from mechanism.catalog import MECHANISMS
from solvers.market.market import Market
from solvers.oracles.catalog import get_oracle, ready
from solvers.runtime.watch import Watch

Lines = Iterator[tuple[str, str, str, str]]  # what, measured, baseline, ratio

CAP = 60.0


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def solved(market: Market, oracle: str, backend: str | None = None) -> Measurement:
    chosen = ready(get_oracle(oracle, backend))
    return measure_oracle(market, chosen, Watch(CAP))


def square_markets(families: tuple[str, ...], sizes: tuple[int, ...], seeds: int) -> list[Market]:
    return [FAMILIES[family].market(size, size, seed) for family in families for size in sizes for seed in range(seeds)]


def line(
    what: str, ours: list[float], baseline: str, theirs: list[float], cap: float = CAP
) -> tuple[str, str, str, str]:
    """Return a line of the table, which compares the geometric means of our times and the baseline's, in seconds.

    `cap` is the time limit that the baseline had.
    """
    measured = geometric_mean(ours)
    base = geometric_mean(theirs)
    capped = sum(abs(seconds - cap) < 1 for seconds in theirs)
    ratio = f"{base / measured:,.1f}x as fast" if base >= measured else f"{measured / base:,.1f}x as long"
    return (
        what,
        f"{measured:.3g} s",
        f"{baseline}: {base:.3g} s" + (f", {capped} of {len(theirs)} capped" if capped else ""),
        ratio,
    )


def exact_times(markets: list[Market]) -> list[float]:
    found = [solved(market, "exact") for market in markets]
    if any(each.status != "optimal" for each in found):
        raise RuntimeError("exact left a market unproven, so its time is no time to proof")
    return [each.seconds for each in found]


def against_search(what: str, markets: list[Market]) -> tuple[str, str, str, str]:
    found = [solved(market, "exact") for market in markets]
    gap = median(1 - (each.achieved or 0) / (each.bound or 1) for each in found)
    proven = sum(each.status == "optimal" for each in found)
    what = f"exact, {what}, {proven} of {len(found)} proven" + f", median gap {gap:.2%}" * (2 * proven < len(found))
    return line(what, [each.seconds for each in found], "search", [solved(each, "search").seconds for each in markets])


def with_costs(market: Market) -> Market:
    return Recipe(COST_MODELS["proportional"], Fraction(1, 5)).complete(market, 0)


def ran(market: Market, name: str) -> Measurement:
    return measure_mechanism(market, MECHANISMS[name], ready(get_oracle(MECHANISMS[name].oracle)), Watch())
