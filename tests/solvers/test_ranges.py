"""The best few of many items, against all sets and all allowed price lists, with the other features mixed in."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import dealerkit
from solvers.market.assignment import Assignment, Solution
from solvers.market.features import Feature
from solvers.market.market import Market
from solvers.market.question import Question
from solvers.market.rules import Limits, Rules
from solvers.market.values import UNLIMITED
from solvers.methods.ranges import product_tree
from solvers.methods.ranges.assortment import Assortment, assortment_of
from solvers.methods.ranges.candidates import ceiling_of
from solvers.methods.ranges.gain_tree import Tuning
from solvers.oracles.exact import Exact
from solvers.planning.solving import plan, solve
from solvers.runtime.errors import VerificationError
from solvers.runtime.watch import Watch
from tests import tuned
from tests.markets import values_of
from tests.solvers.test_cases import StopsAt, with_set_up_costs
from tests.solvers.test_methods import case, check, implied

MIXED = [Feature.STOCK, Feature.SEGMENTS, Feature.PROFIT, Feature.BUDGET, Feature.TERMS, Feature.PRICE_RULES]
MIXED += [Feature.OPTIONAL_CAPS, Feature.SPLIT_SEGMENTS]
ORACLES = {
    "exact": Exact,
    "by products": lambda: tuned.exact(**tuned.BY_PRODUCTS),
    "milp": lambda: dealerkit.get_oracle("milp"),
    "search": lambda: dealerkit.get_oracle("search"),
}
ALONE = Tuning(first_work=50, most_work=400, patience=10**18)  # short rounds, and no search


def mixed_case(seed):
    random = np.random.default_rng([seed, 27])
    features = Feature.MAX_ITEMS if seed % 8 else Feature.OPTIONAL_CAPS
    for feature in MIXED:
        features |= feature if random.random() < 0.4 else Feature.NONE
    return case(implied(features), "ample" if seed % 4 == 1 else "any", seed)


@pytest.mark.parametrize("name", ORACLES)
def test_each_oracle_equals_brute_force_with_the_other_features_mixed_in(name, seeds):
    oracle = ORACLES[name]()
    for seed in {*seeds(120, 1000), 784}:  # in which a table that was made under rules is solved without them
        check(oracle, *mixed_case(seed), name != "search", seed)


def listed_case(seed):
    """Up to nine items with up to three prices each and ample stock, and the best of all their lists."""
    random = np.random.default_rng([seed, 9])
    matrix = random.integers(0, 14, (random.integers(4, 14), random.integers(5, 10)))
    items = matrix.shape[1]
    sizes, costs = random.integers(1, 10 ** random.integers(1, 10), len(matrix)), random.integers(0, 7, items)
    floors = 2 * random.integers(1, 6, items)
    lists = [range(floor, floor + 2 * int(random.integers(1, 4)), 2) for floor in floors.tolist()]
    most = int(random.integers(2, 5))
    required = set(range(random.integers(0, 3)))
    best = -math.inf
    for shelf in (each for size in range(most + 1) for each in itertools.combinations(range(items), size)):
        for prices in itertools.product(*(lists[item] for item in shelf)) if required <= set(shelf) else ():
            gains = np.column_stack([matrix[:, shelf] - np.array(prices, int), np.zeros(len(matrix))])
            margins = np.where(gains == gains.max(axis=1, keepdims=True), [*(prices - costs[list(shelf)]), 0], -99)
            best = max(best, int(margins.max(axis=1) @ sizes))
    limits = [Limits(Fraction(own[0]), Fraction(own[-1]), None, item in required) for item, own in enumerate(lists)]
    values = values_of(matrix).with_sizes(sizes).with_supply(np.full(items, UNLIMITED))
    market = Market(
        values, tuple(map(Fraction, costs.tolist())), rules=Rules(tuple(limits), Fraction(2), max_items=most)
    )
    return Question.of(market, "profit"), best


def test_both_trees_alone_equal_the_best_of_all_lists_of_more_items(seeds):
    for seed in seeds(25, 500):
        question, best = listed_case(seed)
        for oracle in (tuned.exact(gains=ALONE), tuned.exact(**tuned.BY_PRODUCTS)):
            found = plan(oracle, question, Watch())
            assert (found.achieved, found.proven) == (best, True), seed
        assert best <= ceiling_of(Assortment(question.problem), 0, 1, Watch()) * question.score_unit, seed


def test_a_stopped_tree_on_gains_keeps_a_true_bound(seeds):
    unproven = 0
    for seed in seeds(25, 500):
        question, best = listed_case(seed)
        for looks in (2, 3, 5):
            found = plan(tuned.exact(gains=replace(ALONE, root_steps=2)), question, StopsAt(looks))
            assert found.achieved <= best <= found.bound, seed
            unproven += found.achieved < best
    assert unproven


def test_a_candidate_with_no_gain_may_win_back_what_a_cheap_one_draws_away():
    """The first buyer pays 10 for a. He leaves it for b at 1, which 30 others want, and b for c at 5."""
    rules = {"a": {"price": 10}, "b": {"price": 1, "required": "no"}, "c": {"price": 5, "required": "no"}}
    values = {"rich": {"a": 10, "b": 2, "c": 7}, "others": {"b": 1}}
    found = dealerkit.price(values, sizes=[1, 30], supply="unlimited", rules=rules, oracle=tuned.exact(gains=ALONE))
    assert (found.revenue, found.prices) == (35, {"a": 10, "b": 1, "c": 5})


def survey(buyers, items, most, step=None, supply=UNLIMITED):
    values = dealerkit.generate("survey", buyers, items, seed=items).values.with_supply(np.full(items, supply))
    return Question.of(Market(values, rules=Rules((Limits(),) * items, step, max_items=most)), "revenue")


def test_without_a_step_every_tick_above_a_floor_is_a_candidate():
    floor = 10**11
    values = [[floor + 50, 0, 0], [floor + 20, 0, 0], [0, floor + 40, 0], [0, floor + 39, 0], [0, 0, floor + 30]]
    rules = [{"item": item, "min_price": floor} for item in range(3)]
    best = dealerkit.optimum(values, [floor] * 3, objective="profit", rules=rules, max_items=2, supply="unlimited")
    assert best.profit == best.upper_bound == 50 + 2 * 39


@pytest.mark.parametrize(("step", "supply"), [(None, UNLIMITED), (Fraction(10), UNLIMITED), (None, 9), (None, 1)])
def test_a_survey_gets_the_best_of_all_its_sets_whatever_the_threads(step, supply):
    question = survey(40, 7, 3, step, supply)
    best = max(
        plan(Exact(), replace(question, values=question.values.only(items)), Watch()).achieved
        for items in itertools.combinations(range(7), 3)
    )
    one, two = (plan(Exact(threads), question, Watch(repeatable=True)) for threads in (1, 2))
    assert (one.sale, one.bound) == (two.sale, two.bound)
    assert (one.achieved, one.proven) == (best, True)
    assert plan(dealerkit.get_oracle("search"), question, Watch()).achieved >= 0.99 * best


def test_many_single_units_under_a_budget_and_a_limit_go_to_milp_and_equal_the_tree_on_products():
    market = dealerkit.read_market(dealerkit.generate("uniform", 12, budget_share=0.3), max_items=4)
    found = [dealerkit.optimum(market, oracle=oracle) for oracle in ("exact", tuned.exact(**tuned.BY_PRODUCTS))]
    assert [(each.revenue, each.status) for each in found] == [(found[0].revenue, "optimal")] * 2


def test_set_up_costs_under_a_budget_are_a_limit_on_the_items():
    market = with_set_up_costs(9, 3)
    best = dealerkit.price(market.values, max_items=3)
    assert dealerkit.optimum(market, oracle="search").revenue == best.revenue
    proven = dealerkit.optimum(market)
    assert (proven.revenue, proven.status) == (best.revenue, "optimal")


def test_unequal_set_up_costs_get_the_best_of_all_sets_that_fit(seeds):
    for seed in seeds(4, 60):
        fees = np.random.default_rng(seed).integers(2, 6, 8).tolist()
        values = dealerkit.generate("survey", 50, 8, seed, supply="unlimited").values
        rows = [{"item": item, "cost": 0, "units": "unlimited", "fee": fee} for item, fee in enumerate(fees)]
        sets = (items for size in (1, 2, 3) for items in itertools.combinations(range(8), size))
        best = max(dealerkit.price(values, items).revenue for items in sets if sum(fees[item] for item in items) <= 7)
        found = dealerkit.optimum(values, rows, 7, oracle=tuned.exact(**tuned.BY_PRODUCTS))
        assert (found.revenue, found.status) == (best, "optimal"), seed
        assert dealerkit.optimum(values, rows, 7, oracle="search").revenue >= 0.99 * best, seed


@pytest.mark.parametrize("step", [None, Fraction(1)])
def test_the_verifier_counts_the_items_on_the_shelf(step, monkeypatch):
    values = values_of([[9, 0], [0, 7]])
    prices = values.top.tolist()
    both = Solution(Assignment((0, 1), (0, 1), tuple(prices)), sum(prices), sum(prices), shelf=dict(enumerate(prices)))
    monkeypatch.setattr(Exact, "solve", lambda *_: both)
    with pytest.raises(VerificationError, match="2 items are on the shelf, where at most 1"):
        solve(Exact(), Question.of(Market(values, rules=Rules((Limits(),) * 2, step, max_items=1)), "revenue"), Watch())


def test_a_shelf_that_stays_open_keeps_its_bound(monkeypatch):
    def stopped_early(problem, watch):
        return Solution(Assignment(), 0, problem.values.ceiling)

    monkeypatch.setattr(product_tree._ProductTree, "_quick_proof", lambda *_: None)
    problem = Question.of(dealerkit.read_market([[9, 0], [0, 7]], max_items=1), "revenue").problem
    found = product_tree.best_range(assortment_of(problem), stopped_early, None, 1, Watch())
    assert (found.score, found.bound * problem.values.tick) == (0, 9)
