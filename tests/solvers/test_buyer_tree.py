"""The tree on buyers, alone against the other methods, and as a rival inside `exact`."""

import time
from fractions import Fraction

import numpy as np
import pytest

import dealerkit
from benchmarks.speed.surveys import product_line
from solvers.market.market import Market, Quote
from solvers.market.question import Question
from solvers.market.terms import Term
from solvers.market.values import UNLIMITED
from solvers.methods.buyers.proof import BuyerProof, Tuning, fits_integers
from solvers.methods.counts.proof import CountProof
from solvers.methods.presolve.reduction import reduce
from solvers.methods.prices.proof import PriceProof
from solvers.milp.relaxation import relaxed_bound
from solvers.oracles.exact import Exact
from solvers.planning.solving import solve
from solvers.protocol.methods import BUYER_TREE
from solvers.runtime.watch import Watch
from tests import brute, tuned
from tests.markets import random_matrix, values_of

SHORT_ROUNDS = Tuning(first_work=200, most_work=3000)


def alone(question, tuning=SHORT_ROUNDS):
    """The score that the tree finds from nothing, and each bound on the way."""
    reduction = reduce(question.problem, Watch())
    if reduction is None:
        return 0, [0]
    split = reduction.split()
    proofs = [BuyerProof(part, tuning, Watch(), np.zeros_like(part.stock)) for part in split.parts]
    bounds = []
    while True:
        bounds.append(int(split.lone_scores.sum()) + sum(proof.bound for proof in proofs))
        if all(proof.closed for proof in proofs):
            return int(split.lone_scores.sum()) + sum(proof.score for proof in proofs), bounds
        next(proof for proof in proofs if not proof.closed).advance()


def test_it_equals_brute_force_with_ties_stock_and_rising_costs(seeds):
    for seed in seeds(150, 2000):
        random = np.random.default_rng(seed)
        matrix = random_matrix(seed, 5)[:, :4]
        items = np.arange(matrix.shape[1]).repeat(2).tolist()
        quotes = [Quote(f"s{at}", item, 1) for at, item in enumerate(items)]
        costs = np.sort(random.integers(0, 2 + matrix.max() // 2, (matrix.shape[1], 2)))
        market = Market.of_sellers(values_of(matrix), quotes, list(map(Fraction, costs.ravel().tolist())))
        revenues = brute.best_counts(matrix, market.values.heads, market.values.stock)
        best = max(
            revenue - sum(own[:count].sum() for own, count in zip(costs, counts, strict=True))
            for counts, revenue in revenues.items()
        )
        score, bounds = alone(Question.of(market, "profit"))
        assert score == bounds[-1] == best / market.values.tick, seed


def test_it_equals_the_tree_on_prices_on_longer_queues_with_sizes_or_stock(seeds):
    for seed in seeds(30, 300):
        random = np.random.default_rng(seed)
        values = (product_line(14, 6, seed) if seed % 3 else dealerkit.generate("survey", 12, 5, seed)).values
        items = len(values.items)
        values = values.with_supply(np.full(items, UNLIMITED) if seed % 2 else random.integers(2, 9, items))
        question = Question.pricing(
            values.with_sizes(random.integers(1, 500, len(values.buyers))) if seed % 2 else values
        )
        score, bounds = alone(question, Tuning())
        assert score == bounds[-1] == solve(tuned.exact(**tuned.BY_PRICES), question, Watch()).score, seed
        assert bounds == sorted(bounds, reverse=True), seed


def test_it_keeps_a_true_bound_when_memory_runs_out():
    question = Question.pricing(product_line(14, 6).values)
    best, _ = alone(question, Tuning())
    score, bounds = alone(question, Tuning(nogoods_a_pair=1))
    assert score < best < bounds[-1]


@pytest.mark.parametrize(
    ("sizes", "supply", "budget", "is_taken"),
    [(1, 3, None, True), (9, UNLIMITED, None, True), (9, 3, None, False), (1, 3, Fraction(4), False)],
)
def test_it_takes_no_budget_and_no_segment_that_might_be_split(sizes, supply, budget, is_taken):
    values = product_line(8, 4).values.with_sizes(np.full(8, sizes)).with_supply(np.full(4, supply))
    (part,) = reduce(Question.of(Market(values, (Fraction(1),) * 4, budget), "revenue").problem, Watch()).split().parts
    assert BUYER_TREE.takes(part.features) == is_taken


def test_it_refuses_sums_that_would_overflow():
    matrix = np.random.default_rng(0).integers(1, 10**12, (8, 4))
    values = values_of(matrix).with_sizes(np.full(8, 10**5)).with_supply(np.full(4, UNLIMITED))
    (part,) = reduce(Question.pricing(values).problem, Watch()).split().parts
    assert not fits_integers(part)


@pytest.mark.parametrize(("items", "fee"), [(12, 0), (12, 900), (6, 0)])
def test_as_a_rival_it_closes_a_product_line_while_the_other_tree_stands_still(items, fee, monkeypatch):
    quotes = [Quote(f"s{item}", item, 16) for item in range(items)]
    costs = [Fraction(40 * item) for item in range(items)]
    market = Market.of_sellers(product_line(16, items).values, quotes, costs, [Term(fee=Fraction(fee))] * items)
    question = Question.of(market, "profit")
    best = solve(tuned.exact(**tuned.BY_PRICES), question, Watch()).score
    for tree in (CountProof, PriceProof):
        monkeypatch.setattr(tree, "advance", lambda self, threads: time.sleep(0.01))
    found = solve(Exact(), question, Watch(60))
    assert found.score == found.bound == best


@pytest.mark.parametrize("supply", [2, UNLIMITED])
def test_a_line_that_stays_open_gets_the_bound_of_the_linear_program(supply, monkeypatch):
    question = Question.pricing(product_line(24, 18).values.with_supply(np.full(18, supply)))
    linear = relaxed_bound(question.problem, Watch())
    watch = Watch(60)

    def stand_still(proof, threads):
        time.sleep(0.01)
        watch.flag[0] = watch.progress[1] <= linear

    for tree in (CountProof, PriceProof, BuyerProof):
        monkeypatch.setattr(tree, "advance", stand_still)
    assert solve(Exact(), question, watch).bound == linear
