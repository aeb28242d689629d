"""The speed benchmarks with many buyers and few products: segments, suppliers' terms, rules on prices, the clock."""

from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from benchmarks.markets.costs import COST_MODELS, Recipe
from benchmarks.markets.generators import FAMILIES
from benchmarks.measure import measure_mechanism, measure_oracle
from benchmarks.speed.lines import CAP, Lines, against_search, exact_times, line, solved
from mechanism.catalog import MECHANISMS, in_rounds
from solvers.market.market import Market, Quote
from solvers.market.rules import Limits, Rules
from solvers.market.terms import Term
from solvers.market.values import UNLIMITED, from_matrix
from solvers.oracles.catalog import get_oracle
from solvers.runtime.watch import Watch

_BREAKS = ((1, 100), (10, 90), (40, 75))  # each minimum, and the percentage of the first price


def _ample(family: str, buyers: int, items: int, seed: int = 0) -> Market:
    return Recipe(supply=UNLIMITED).complete(FAMILIES[family].market(buyers, items, seed), seed)


def surveys() -> Lines:
    for buyers, items in ((60, 5), (100, 3)):
        markets = [_ample("survey", buyers, items)]
        baseline = [solved(market, "milp").seconds for market in markets]
        yield line(f"exact, survey {buyers} x {items}", exact_times(markets), "milp", baseline)
    for buyers, items, seeds in ((1000, 6, 3), (300, 12, 1)):
        yield against_search(
            f"survey {buyers} x {items}", [_ample("survey", buyers, items, seed) for seed in range(seeds)]
        )
    one_product = [exact_times([_ample("survey", buyers, 1)]) for buyers in (10**6, 10**5)]
    yield line("exact, survey 1,000,000 x 1", one_product[0], "a tenth of it", one_product[1])


def segments() -> Lines:
    markets = [_ample("segments", 200, 5, seed) for seed in range(3)]
    larger = [Market(market.values.with_sizes(1000 * market.values.heads)) for market in markets]
    yield line("exact, segments 200 x 5, sizes times 1,000", exact_times(larger), "as drawn", exact_times(markets))
    sparse = _ample("popularity", 500, 100).values.with_sizes(np.random.default_rng(0).integers(1, 10_000, 500))
    yield against_search("500 segments x 100, sparse", [Market(sparse)])
    random = np.random.default_rng(0)
    rank_one = from_matrix(np.outer(random.integers(1, 1000, 200), random.integers(1, 1000, 30)).astype(float))
    yield against_search("rank-one 200 x 30 with stock", [Market(rank_one.with_supply(random.integers(1, 20, 30)))])


def product_line(buyers: int, items: int, seed: int = 0) -> Market:
    """Return a nearly ordered market with unlimited stock.

    Buyer i values item j somewhere from i sqrt(j) to i sqrt(j + 1), times 1,000.
    """
    quality = np.sqrt(np.arange(items) + 1 + np.random.default_rng(seed).random((buyers, items)))
    values = from_matrix(np.round(1000 * np.arange(1, buyers + 1)[:, None] * quality))
    return Market(values.with_supply(np.full(items, UNLIMITED)))


def product_lines() -> Lines:
    markets = [product_line(30, 25, seed) for seed in range(2)]
    baseline = [solved(market, "milp").seconds for market in markets]
    yield line("exact, nearly ordered 30 x 25", exact_times(markets), "milp", baseline)
    yield against_search("nearly ordered 75 x 50", [product_line(75, 50)])


def with_terms(items: int, suppliers: int, buyers: int = 300) -> Market:
    """Return a survey whose suppliers each have a fee and three price breaks an item.

    Its budget buys about 100 units.
    """
    values = FAMILIES["survey"].market(buyers, items, 0).values
    random = np.random.default_rng(0)
    typical = values.matrix().mean(axis=0) * float(values.tick)
    quotes = []
    costs = []
    terms = []
    for supplier in range(suppliers):
        fee = Fraction(round(random.uniform(1, 4) * typical.mean()))
        for item in range(items):
            first = random.uniform(0.4, 0.7) * typical[item]
            for least, percent in _BREAKS:
                quotes.append(Quote(f"s{supplier}", item, UNLIMITED))
                costs.append(Fraction(round(first * percent), 100))
                terms.append(Term(least, 1, fee))
    return replace(Market.of_sellers(values, quotes, costs, terms), budget=Fraction(round(40 * typical.mean())))


def terms() -> Lines:
    for items, suppliers in ((6, 5), (12, 20)):
        measure = partial(measure_oracle, with_terms(items, suppliers), objective="profit")
        best = measure(get_oracle("exact"), Watch(CAP))
        found = measure(get_oracle("search"), Watch(CAP))
        proof = "proven" if best.status == "optimal" else f"gap {1 - (best.achieved or 0) / (best.bound or 1):.1%}"
        share = (found.achieved or 0) / (best.achieved or 1)
        what = f"exact, 300 x {items}, {suppliers} suppliers with terms, {proof}"
        yield line(what, [best.seconds], f"search, earning {share:.2%} of that", [found.seconds])


def rules() -> Lines:
    free = [_ample("survey", 300, 8, seed) for seed in range(3)]
    ruled = [replace(market, rules=Rules((Limits(),) * 8, Fraction(1), Fraction(99, 100))) for market in free]
    yield line("exact, survey 300 x 8, endings of .99", exact_times(ruled), "any prices", exact_times(free))


def clocks() -> Lines:
    recipe = Recipe(COST_MODELS["proportional"], Fraction(1, 5), supply=10, sellers=3)
    markets = [recipe.complete(FAMILIES["survey"].market(300, 12, seed), seed) for seed in range(4)]
    best = np.array([measure_oracle(market, get_oracle("search"), Watch(), "profit").achieved for market in markets])
    one_by_one = MECHANISMS["clock"]
    times = []
    shares = []
    for entry in (in_rounds(one_by_one, 12), one_by_one):
        runs = [measure_mechanism(market, entry, get_oracle("search"), Watch(), "profit") for market in markets]
        times.append([run.seconds for run in runs])
        shares.append(np.mean(np.array([run.achieved for run in runs]) / best))
    what = f"clock in 12 rounds, 300 x 12, 36 quotes, earning {shares[0]:.1%} of search's profit"
    yield line(what, times[0], f"one by one, earning {shares[1]:.1%}", times[1])
