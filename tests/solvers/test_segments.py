"""Many buyers and few products: both trees against brute force and each other, with sizes, stock and budgets."""

import threading
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import dealerkit
from solvers.market.market import Market, Quote
from solvers.market.question import Question
from solvers.market.values import UNLIMITED
from solvers.methods.prices.frontier import Frontier
from solvers.oracles.exact import Exact
from solvers.planning.solving import solve
from solvers.runtime.watch import Watch
from solvers.walrasian.kernels.crowd import Crowd, all_choices
from solvers.walrasian.kernels.transport import balance, clear_flows, new_transport
from tests import brute, tuned
from tests.markets import random_matrix, values_of
from tests.tuned import BY_COUNTS, BY_PRICES

BOUNDS_ALONE = {"search_share": 0, "first_work": 50, "starts": 1, "patience": 200}
METHODS = {
    "prices": lambda: tuned.exact(**BY_PRICES),
    "prices with no search": lambda: tuned.exact(BOUNDS_ALONE, **BY_PRICES),
    "counts": lambda: tuned.exact(first_effort=0, few=0, **BY_COUNTS),
    "default": Exact,
    "milp": lambda: dealerkit.get_oracle("milp"),
}


def small_case(seed):
    """A question with one or two quotes an item, and its optimum."""
    random = np.random.default_rng([seed, 5])
    matrix = random_matrix(seed, 5)[:, :4]
    items = [*range(matrix.shape[1]), *random.integers(matrix.shape[1], size=random.integers(2)).tolist()]
    quotes = [
        Quote(f"s{at}", item, int(random.integers(1, 4 if len(items) < 5 else 3))) for at, item in enumerate(items)
    ]
    costs = [Fraction(int(cost)) for cost in random.integers(0, 2 + matrix.max() // 2, len(quotes))]
    sizes = random.integers(1, random.choice([2, 3, 5, 1000]), len(matrix))
    values = values_of(matrix) if seed % 4 == 0 else values_of(matrix).with_sizes(sizes)
    budget = Fraction(int(random.integers(1, 2 + sum(costs) * 2))) if seed % 3 else None
    objective = "profit" if seed % 5 < 2 else "revenue"
    market = replace(Market.of_sellers(values, quotes, costs), budget=budget)
    unit_costs = [
        sorted(
            cost for quote, cost in zip(quotes, costs, strict=True) if quote.item == item for _ in range(quote.units)
        )
        for item in range(matrix.shape[1])
    ]
    best = 0
    for counts, revenue in brute.best_counts(matrix, values.heads, market.values.stock).items():
        spent = sum(sum(own[:count]) for own, count in zip(unit_costs, counts, strict=True))
        if budget is None or spent <= budget:
            best = max(best, revenue - spent * (objective == "profit"))
    return Question.of(market, objective), best


@pytest.mark.parametrize("method", METHODS)
def test_each_method_alone_equals_brute_force(method, seeds):
    oracle = METHODS[method]()
    for seed in seeds(60 if method == "milp" else 250, 2000):
        question, best = small_case(seed)
        found = solve(oracle, question, Watch())
        assert found.score * question.values.tick == best, seed
        assert found.bound * question.values.tick == pytest.approx(best, rel=1e-6 if method == "milp" else 0), seed


@pytest.mark.parametrize("name", ["approx", "search"])
def test_a_heuristic_stays_below_the_optimum_and_its_bound_above(name, seeds):
    for seed in seeds(100, 2000):
        question, best = small_case(seed)
        found = solve(dealerkit.get_oracle(name), question, Watch())
        assert found.score <= best / question.values.tick <= found.bound, seed


def test_approx_gives_what_repeated_rows_would(seeds):
    for seed in seeds(100, 1000):
        random = np.random.default_rng(seed)
        matrix = random.integers(0, 10**6, random.integers(1, 5, 2))  # with no ties but those of a segment
        sizes, stock = random.integers(1, 6, len(matrix)), random.integers(1, 9, matrix.shape[1])
        sized = Market(values_of(matrix).with_sizes(sizes).with_supply(stock))
        single = Market(values_of(matrix.repeat(sizes, axis=0)).with_supply(stock))
        assert dealerkit.price(sized, oracle="approx").revenue == dealerkit.price(single, oracle="approx").revenue, seed


@pytest.mark.parametrize("method", METHODS)
def test_large_segments_with_ample_stock_get_the_best_of_all_price_lists(method, seeds):
    oracle = METHODS[method]()
    for seed in seeds(30, 400):
        random = np.random.default_rng(seed)
        matrix = random.integers(0, 8, (random.integers(1, 9), random.integers(1, 4)))
        sizes, costs = random.integers(1, 10**4, len(matrix)), random.integers(0, 4, matrix.shape[1]) * (seed % 2)
        values = values_of(matrix).with_sizes(sizes).with_supply(np.full(len(costs), UNLIMITED))
        found = solve(oracle, Question.of(Market(values, tuple(map(Fraction, costs.tolist()))), "profit"), Watch())
        assert found.score * values.tick == brute.best_price_list(matrix, sizes, costs), seed


def test_the_two_trees_agree_on_markets_of_middle_size(seeds):
    for seed in seeds(20, 300):
        random = np.random.default_rng(seed)
        family = ["survey", "uniform", "correlated", "line"][seed % 4]
        buyers, items = int(random.integers(15, 35)), int(random.integers(2, 6))
        supply = [2, 5, 9, 40][seed // 4 % 4]
        market = dealerkit.generate(family, buyers, items, seed, supply=supply, sellers=1 + seed % 2)
        market = replace(market, budget=market.budget if seed % 3 else None)
        if seed % 5 == 0:
            market = replace(market, values=market.values.with_sizes(random.integers(1, 3, buyers)))
        question = Question.of(market, "profit" if seed % 7 < 3 else "revenue")
        one, other = (solve(tuned.exact(**method), question, Watch()) for method in (BY_PRICES, BY_COUNTS))
        assert one.score == one.bound == other.score == other.bound, seed
        # Told what to reach, the tree narrows its zones as far as it ever can, and must still keep the optimum.
        aimed = tuned.exact(BOUNDS_ALONE, **BY_PRICES).solve(
            replace(question.problem, least_score=other.score), Watch()
        )
        assert aimed.score == other.score, seed


def test_ordered_values_with_stock_and_a_budget_equal_the_trees(seeds):
    for seed in seeds(40, 600):
        random = np.random.default_rng(seed)
        matrix = np.outer(random.integers(1, 20, 14), random.integers(1, 20, 5))
        market = dealerkit.generate(lambda *_, matrix=matrix: matrix, 14, 5, seed, supply=3 + seed % 3, sellers=2)
        question = Question.of(market if seed % 3 else replace(market, budget=None), ["revenue", "profit"][seed % 2])
        ordered = solve(Exact(), question, Watch())
        assert ordered.score == ordered.bound == solve(tuned.exact(**BY_PRICES), question, Watch()).score, seed


def survey(buyers, items, supply=UNLIMITED):
    return Question.pricing(dealerkit.generate("survey", buyers, items).values.with_supply(np.full(items, supply)))


@pytest.mark.parametrize("supply", [15, UNLIMITED])
def test_the_tree_on_prices_does_not_depend_on_threads(supply):
    oracles = [tuned.exact({"search_share": 0}, threads, **BY_PRICES) for threads in (1, 2)]
    one, two = (solve(oracle, survey(60, 5, supply), Watch(repeatable=True)) for oracle in oracles)
    assert one == two


def test_items_that_cannot_serve_all_who_must_buy_do_not_outbid_each_other_for_ever():
    """Eight buyers have no option of going without, and there are five units."""
    matrix = np.array(
        [
            [0, 481, 307, 117],
            [867, 0, 662, 0],
            [674, 201, 262, 0],
            [493, 629, 345, 638],
            [724, 200, 456, 858],
            [0, 926, 785, 85],
            [0, 126, 0, 491],
            [0, 432, 0, 517],
        ]
    )
    buyer, item = matrix.nonzero()
    crowd = Crowd(np.searchsorted(buyer, np.arange(9)), item, matrix[buyer, item], np.ones(8, np.int64), 5)
    state = new_transport(all_choices(crowd), 4)
    state.supply.start[:5] = range(5)
    state.supply.units[:] = 0, 4, 0, 1
    clear_flows(state)
    stop = np.zeros(1, bool)  # which a timer raises, only so that a fault ends the test
    timer = threading.Timer(20, stop.fill, [True])
    timer.start()
    try:
        assert not balance(state, stop)
    finally:
        timer.cancel()


def test_the_tree_on_prices_keeps_a_true_bound_when_memory_runs_out():
    question = survey(60, 7)
    best = solve(Exact(), question, Watch()).score
    found = solve(tuned.exact(BOUNDS_ALONE | {"memory": 1}, **BY_PRICES), question, Watch())
    assert found.score <= best < found.bound


def test_the_bound_falls_while_the_tree_on_prices_works(monkeypatch):
    watch, shown, deal = Watch(), [], Frontier.deal

    def watched(self, *arguments):
        shown.append(watch.progress)
        return deal(self, *arguments)

    monkeypatch.setattr(Frontier, "deal", watched)
    best = solve(tuned.exact({"patience": 10**5}, **BY_PRICES), survey(80, 7), watch).score
    bounds = [bound for _, bound in shown]
    assert bounds == sorted(bounds, reverse=True)
    assert bounds[0] > bounds[len(bounds) // 2] >= best


def test_fifty_thousand_buyers_of_one_product_are_a_sort():
    worth = np.random.default_rng(0).integers(1, 10**6, 50_000)
    result = dealerkit.price(worth[:, None], supply="unlimited", time_limit=None)
    assert (result.status, result.revenue) == ("optimal", (np.sort(worth)[::-1] * np.arange(1, 50_001)).max())


def test_two_sales_that_floats_cannot_tell_apart_are_both_under_the_bound():
    """One product for a rich segment alone, or for a poor one too: some 1e22 ticks either way, and 1 tick apart."""
    oracle = tuned.exact(BOUNDS_ALONE, **BY_PRICES)
    random = np.random.default_rng(0)
    for lead in (1, -1) * 20:
        rich = int(random.integers(10**10, 2 * 10**10))
        everybody = 2 * rich + 1
        low = -lead % rich + int(random.integers(10, 20)) * rich
        high = (low * everybody + lead) // rich
        values = values_of([[high], [low]]).with_sizes(np.array([rich, everybody - rich]))
        found = solve(oracle, Question.pricing(values.with_supply(np.array([UNLIMITED]))), Watch())
        assert found.score <= max(high * rich, low * everybody) / values.tick <= found.bound
