"""The speed benchmarks at fixed prices, beside the plain program of Bertsimas and Misic on HiGHS."""

import math
from fractions import Fraction

import numpy as np

from benchmarks.speed.lines import Lines, line, solved
from solvers.market.arrays import Ints
from solvers.market.market import Market
from solvers.market.rules import Limits, Rules
from solvers.market.values import UNLIMITED, from_matrix
from solvers.milp.backends import backend_named, pool_of, solve_program
from solvers.milp.backends.program import Program
from solvers.runtime.stopwatch import now
from solvers.runtime.watch import Watch

_LIMIT = 60  # seconds


def _at_fixed_prices(utilities: Ints, prices: Ints, supply: int) -> Market:
    """Return the market of optional items in which each buyer has these utilities, where they are above 0."""
    values = from_matrix(np.where(utilities > 0, utilities + prices, 0).astype(float))
    limits = tuple(Limits(price=Fraction(price), required=False) for price in prices.tolist())
    return Market(values.with_supply(np.full(len(prices), supply)), rules=Rules(limits))


def ranked(buyers: int, items: int, seed: int) -> Market:
    """Return a market in which each buyer has a random list of up to half of the items."""
    random = np.random.default_rng(seed)
    ranks = random.permuted(np.tile(np.arange(items), (buyers, 1)), axis=1)
    lengths = random.integers(1, items // 2 + 1, (buyers, 1))
    return _at_fixed_prices(lengths - ranks, random.integers(1, 100, items), UNLIMITED)


def capacitated(buyers: int, products: int, levels: int, supply: int, seed: int) -> Market:
    """Return a market with an item for each product at each price. A buyer ranks the products that he can afford."""
    random = np.random.default_rng(seed)
    prices = np.tile(np.linspace(10, 100, levels).astype(np.int64), products)
    ranks = random.permuted(np.tile(np.arange(1, products + 1), (buyers, 1)), axis=1).repeat(levels, axis=1)
    is_affordable = prices <= random.integers(10, 120, (buyers, 1))
    return _at_fixed_prices((100 * ranks - prices + 1) * is_affordable, prices, supply)


def plain_program(market: Market) -> Program:
    """Return the program with a variable for "he buys one of his first r". No buyer may have a tie."""
    values = market.values
    prices = [float(limits.price or 0) for limits in market.rules.limits] if market.rules else []
    program = Program()
    is_listed = [program.variable(1, whole=True) for _ in prices]
    sold: list[list[tuple[int, int]]] = [[] for _ in prices]
    for utilities, size in zip(values.amounts() - prices, values.heads.tolist(), strict=True):
        before: list[int] = []
        for item in np.argsort(-utilities)[: np.count_nonzero(utilities > 0)].tolist():
            served = program.variable(1)
            step = [(served, 1), *((earlier, -1) for earlier in before)]
            program.require([(is_listed[item], 1), (served, -1)], "<=", 0)
            program.require([*step, (is_listed[item], -1)], "<=", 0)
            program.require([(variable, -sign) for variable, sign in step], "<=", 0)
            for variable, sign in step:
                program.add_gain(variable, sign * size * prices[item])
                sold[item].append((variable, sign * size))
            before = [served]
    for item in np.flatnonzero(values.stock < values.bidders).tolist():
        program.require(sold[item], "<=", int(values.stock[item]))
    return program


def plain_seconds(market: Market) -> float:
    backend = backend_named("ortools")
    pool_of(backend).start()
    started = now()
    answer = solve_program(backend, plain_program(market), _LIMIT, Watch())
    return now() - started if answer.levels else math.inf


def fixed_prices() -> Lines:
    markets = {"200 x 60 ranked": ranked(200, 60, 0), "40 x 100 with a stock of 4": capacitated(40, 5, 20, 4, 0)}
    for name, market in markets.items():
        baseline = [plain_seconds(market)]
        for oracle in ("exact", "milp"):
            yield line(
                f"{oracle}, {name}, at fixed prices", [solved(market, oracle).seconds], "plain program", baseline
            )
