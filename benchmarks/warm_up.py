"""Compile or load every kernel, so that no later solve waits for one, and none is interpreted."""

from fractions import Fraction
from functools import cache

import numpy as np

from benchmarks.costs import COST_MODELS, Recipe
from benchmarks.generators import FAMILIES
from benchmarks.measure import measure_mechanism, measure_oracle
from mechanism.catalog import MECHANISMS
from solvers.buyer_tree.proof import BuyerProof, Tuning
from solvers.kernels.jit import stop_interpreting
from solvers.market.market import Market
from solvers.market.problem import Problem
from solvers.market.rules import Limits, Rules
from solvers.market.values import UNLIMITED, from_matrix
from solvers.oracles.catalog import get_oracle
from solvers.presolve.reduction import reduce
from solvers.runtime.watch import Watch


def _run_tree_on_buyers(market: Market, watch: Watch) -> None:
    """`exact` would start it only after a wait."""
    reduction = reduce(Problem.pricing(market.values), watch)
    for part in reduction.split().parts if reduction else ():
        BuyerProof(part, Tuning(), watch, part.stock).advance()


@cache
def warm_up() -> None:
    """Solve a few small markets, which between them call every kernel."""
    stop_interpreting()
    watch = Watch(repeatable=True)
    square = FAMILIES["uniform"].market(20, 20, 0)
    for market in (square, Recipe(supply=2).complete(square, 0)):
        measure_oracle(market, get_oracle("exact"), watch)
    few_items = [
        Recipe(supply=supply).complete(FAMILIES[family].market(60, 4, 0), 0)
        for family, supply in (("survey", 10), ("segments", UNLIMITED))
    ]
    ranks = np.arange(1.0, 15)
    for market in (*few_items, Market(from_matrix(np.outer(ranks, ranks)))):
        measure_oracle(market, get_oracle("exact"), watch)
    for name in ("search", "exact"):
        measure_oracle(
            Market(few_items[1].values, rules=Rules((Limits(),) * 4, Fraction(50), max_items=2)),
            get_oracle(name),
            watch,
        )
    _run_tree_on_buyers(few_items[0], watch)
    small = Recipe(COST_MODELS["proportional"], Fraction(1, 2)).complete(FAMILIES["uniform"].market(6, 6, 0), 0)
    for entry in MECHANISMS.values():
        measure_mechanism(small, entry, get_oracle(entry.oracle), watch)
    if watch.interrupted:
        raise KeyboardInterrupt
