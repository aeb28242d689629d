"""The speed benchmarks of the oracles and the mechanisms, on markets with about as many items as buyers."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.markets.costs import Recipe
from benchmarks.markets.generators import FAMILIES
from benchmarks.speed.lines import (
    CAP,
    Lines,
    against_search,
    exact_times,
    line,
    ran,
    solved,
    square_markets,
    timed,
    with_costs,
)
from benchmarks.speed.textbook import textbook_program
from mechanism.catalog import MECHANISMS
from solvers.market.market import Market
from solvers.market.values import UNLIMITED
from solvers.milp.backends import DEFAULT_BACKEND, backend_named, pool_of, solve_program
from solvers.runtime.watch import Watch

_DENSE, _SPARSE = ("uniform", "correlated"), ("characteristics", "neighborhood", "popularity")
_WIDE = (  # family, buyers, items, seeds
    ("uniform", 22, 29, 5),
    ("rank-one", 40, 80, 5),
    ("rank-one", 100, 100, 5),
    ("line", 60, 60, 5),
    ("line", 40, 80, 5),
    ("correlated", 20, 60, 5),
    ("correlated", 40, 80, 5),
    ("correlated", 100, 100, 3),
)


def textbook() -> Lines:
    markets = square_markets(_DENSE, (15, 20, 25), 1)
    backend = backend_named(DEFAULT_BACKEND)

    def baseline(market: Market) -> float:
        pool_of(backend).start()
        return timed(lambda: solve_program(backend, textbook_program(market.values), CAP, Watch()))

    yield line("exact, dense, 15 to 25 items", exact_times(markets), "textbook model", list(map(baseline, markets)))


def milp() -> Lines:
    for what, markets in (
        ("dense, 12 to 25 items", square_markets(_DENSE, (12, 16, 20, 25), 3)),
        ("sparse, 50 and 100 items", square_markets(_SPARSE, (50, 100), 2)),
    ):
        yield line(
            f"exact, {what}", exact_times(markets), "milp", [solved(market, "milp").seconds for market in markets]
        )


def backends() -> Lines:
    markets = square_markets(_DENSE, (12, 18), 2) + square_markets(_SPARSE, (40,), 2)
    default = [solved(market, "milp").seconds for market in markets]
    for backend in ("ortools:scip", "pulp"):
        yield line(
            "milp on ortools, 12 to 40 items",
            default,
            backend,
            [solved(market, "milp", backend).seconds for market in markets],
        )


def hard() -> Lines:
    for family, size in (("correlated", 40), *((family, 300) for family in _SPARSE)):
        yield against_search(f"{family} {size}", square_markets((family,), (size,), 3))


def wide() -> Lines:
    """Time `exact` against `search` on markets with more items than buyers, or with values of few factors."""
    for family, buyers, items, seeds in _WIDE:
        markets = [FAMILIES[family].market(buyers, items, seed) for seed in range(seeds)]
        yield against_search(f"{family} {buyers} x {items}", markets)


def stock() -> Lines:
    ample = [Recipe(supply=UNLIMITED).complete(market, 0) for market in square_markets(_SPARSE, (100,), 1)]
    baseline = [solved(market, "milp").seconds for market in ample]
    yield line("exact, sparse, 100 items, unlimited supply", exact_times(ample), "milp", baseline)
    crowd = Recipe(supply=50).complete(FAMILIES["correlated"].market(2000, 20, 0), 0)
    yield against_search("correlated 2000 x 20, 50 units each", [crowd])


def approx() -> Lines:
    for family in _DENSE:
        market = FAMILIES[family].market(1000, 1000, 0)
        matrix = market.values.matrix().astype(np.float64)
        baseline = timed(lambda matrix=matrix: linear_sum_assignment(matrix, maximize=True))  # type: ignore[misc]
        yield line(
            f"approx, {family} 1000 x 1000", [solved(market, "approx").seconds], "SciPy's assignment", [baseline]
        )


def mechanisms() -> Lines:
    sparse, dense = (
        list(map(with_costs, each)) for each in (square_markets(_SPARSE, (1000,), 1), square_markets(_DENSE, (25,), 3))
    )
    searches = [solved(Market(market.values), "search").seconds for market in sparse]
    optima = exact_times(dense)
    for name, entry in MECHANISMS.items():
        times = [ran(market, name).seconds for market in (dense if entry.exact else sparse)]
        if entry.exact:
            yield line(f"{name}, dense, 25 items", times, "one optimum", optima)
        else:
            yield line(f"{name}, sparse, 1000 items", times, "one search", searches)
