"""The program on listed prices, the floors round the routes, and the bound of virtual values."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import dealerkit
from benchmarks.speed.fixed_prices import capacitated, ranked
from solvers.market.features import Feature
from solvers.market.question import Question
from solvers.market.rules import Limits, Rules
from solvers.methods.ranges.assortment import Assortment
from solvers.methods.ranges.candidates import ceiling_of
from solvers.methods.ranges.virtual_values import virtual_bound
from solvers.milp.shelves import Shelves
from solvers.planning.solving import plan
from solvers.runtime.errors import NoSaleError
from solvers.runtime.watch import Watch
from tests.solvers.test_methods import PROVERS, case, check, implied
from tests.solvers.test_ranges import survey

EVERY = [each for each in Feature if each not in Feature.COST_TABLES | Feature.OTHER]


def crossed(seed, always=Feature.NONE):
    random = np.random.default_rng(seed)
    features = always
    for feature in EVERY:
        features |= feature if random.random() < 0.45 else Feature.NONE
    return case(implied(features), "any", seed)


def test_the_program_on_listed_prices_equals_brute_force(monkeypatch, seeds):
    written, write = [], Shelves.write
    monkeypatch.setattr(Shelves, "write", lambda *given: written.append(1) or write(*given))
    for seed in seeds(120, 1500):
        check(dealerkit.get_oracle("milp"), *crossed(seed, Feature.PRICE_RULES), True, seed)
    assert len(written) >= 20


@pytest.mark.parametrize("market", [ranked(40, 30, 0), capacitated(14, 4, 5, 2, 0)], ids=["ranked", "capacitated"])
def test_at_fixed_prices_exact_and_milp_agree_and_search_is_near(market):
    exact, milp, search = (dealerkit.price(market, oracle=oracle) for oracle in ("exact", "milp", "search"))
    assert (exact.status, milp.status, exact.revenue) == ("optimal", "optimal", milp.revenue)
    assert search.revenue >= 0.98 * exact.revenue > 0


def test_search_earns_most_of_every_small_optimum(seeds):
    for seed in seeds(150, 1000):
        question, best = crossed(seed)
        if best is not None and best > 0:
            assert plan(dealerkit.get_oracle("search"), question, Watch()).achieved >= 0.8 * best, seed


def test_search_sells_an_optional_item_with_a_cap():
    rules = [{"item": 0, "max_price": 8, "required": "no"}]
    assert dealerkit.price([[9, 5], [9, 5]], rules=rules, oracle="search").revenue == 12


@pytest.mark.parametrize("method", PROVERS, ids=lambda method: method.name)
def test_a_route_that_is_stopped_at_once_has_the_best_single_item(method, monkeypatch):
    make_oracle, shape = PROVERS[method]
    oracle = make_oracle(monkeypatch)
    earned = 0
    for seed in range(20):
        question, _ = case(implied(method.needs | method.handles & Feature.MAX_ITEMS), shape, seed)
        if question.rules and any(limits.keeps_on_shelf for limits in question.rules.limits):
            continue
        alone = (replace(question, values=question.values.only([item])) for item in range(len(question.values.items)))
        floor = max(plan(dealerkit.get_oracle("milp"), each, Watch()).achieved for each in alone)
        earned += floor
        assert plan(oracle, question, Watch(0)).achieved >= floor, seed
    assert earned


def test_a_fee_too_large_for_the_tables_goes_to_milp():
    quotes = [
        {"seller": name, "item": item, "cost": 0.5, "fee": fee} for name, item, fee in (("a", 0, 21e6), ("b", 1, 0))
    ]
    options = {"sizes": [3, 2_000_000], "supply": "unlimited", "rules": [{"item": 0, "max_price": 2}]}
    assert dealerkit.demand([[6, 5], [2, 5]], quotes, **options).net_revenue == 1_000_001.5


def test_a_tree_on_the_range_does_not_start_from_approx_on_segments_written_out(monkeypatch):
    monkeypatch.setattr("solvers.oracles.approx.by_repeating", None)
    values = [[1, 2, 2], [3, 0, 3], [2, 2, 1]]
    assert (
        dealerkit.optimum(values, [1.5, 1, 1.5], 1249, sizes=[2, 8000, 2000], supply=2024, max_items=1).revenue == 2498
    )


def test_the_bound_of_virtual_values_is_true(seeds):
    for seed in seeds(25, 400):
        question, _ = crossed(seed, Feature.MAX_ITEMS)
        if question.costs.terms or not len(Assortment(question.problem).items):
            continue
        try:
            best = dealerkit.get_oracle("exact").solve(question.problem, Watch()).score
        except NoSaleError:
            continue
        assert virtual_bound(Assortment(question.problem), best, Watch()) >= best, seed


def test_on_a_survey_it_is_far_below_the_bound_of_gains():
    question = survey(60, 10, 3, None, 10**12)
    best = dealerkit.get_oracle("exact").solve(question.problem, Watch()).score
    assortment = Assortment(question.problem)
    assert best <= virtual_bound(assortment, best, Watch()) < (best + ceiling_of(assortment, best, 1, Watch())) / 2


def test_search_on_a_ladder_builds_no_tree_over_thousands_of_items(monkeypatch):
    monkeypatch.setattr("solvers.methods.prices.search.explore", None)
    market = dealerkit.generate("popularity", 2600)
    rules = Rules((Limits(),) * len(market.values.items), Fraction(1))
    question = replace(Question.pricing(market.values), rules=rules)
    assert plan(dealerkit.get_oracle("search").with_effort(0.001), question, Watch()).achieved > 0
