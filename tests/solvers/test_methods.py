"""Every row of the table of methods, with every pair of features that it declares, against brute force."""

import itertools
import sys
from dataclasses import replace
from fractions import Fraction
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

import dealerkit
from solvers.market.assignment import Solution, is_proven
from solvers.market.features import Feature
from solvers.market.market import Market, Quote
from solvers.market.problem import Problem
from solvers.market.question import Question
from solvers.market.rules import Limits, Rules
from solvers.market.terms import Term
from solvers.methods.buyers.proof import BuyerProof, Tuning
from solvers.milp.relaxation import relaxed_bound
from solvers.oracles import exact, milp
from solvers.oracles.milp import Milp
from solvers.oracles.search import LocalSearch
from solvers.planning.solving import plan
from solvers.protocol import methods
from solvers.protocol.methods import Method
from solvers.runtime.errors import InputError, NoSaleError
from solvers.runtime.watch import Watch
from tests import brute, tuned
from tests.markets import values_of
from tests.solvers.test_terms_and_rules import OwnOracle, best_of, random_quotes, random_rules, ruled_sales

COMMANDS = (
    "CERTIFICATE EVALUATE VALIDATE QUOTED_AUCTION STORED_MARKET CHECK WORST_CASE MECHANISM"  # test_constraints.py
)
TABLE = [row for name, row in vars(methods).items() if isinstance(row, Method) and name not in COMMANDS.split()]
WITH_TERMS = Feature.TERMS | Feature.COST_TABLES  # a table of costs is what sourcing makes of terms


def implied(features):
    """With those features that a market cannot avoid beside them."""
    if Feature.SPLIT_SEGMENTS in features:
        features |= Feature.SEGMENTS
    if Feature.OPTIONAL_CAPS in features:
        features |= Feature.PRICE_RULES
    if Feature.SEGMENTS in features and features & (Feature.BUDGET | WITH_TERMS):
        features |= Feature.SPLIT_SEGMENTS
    return features


def with_range(random, rules, max_items, has_optional_caps):
    """The rules with a limit on the items, and with no more required ones than that."""
    limits = []
    for own in rules.limits:
        choices = [None, False, False, True] if has_optional_caps else [None, None, True]
        own = own._replace(required=choices[random.integers(len(choices))])
        if sum(each.keeps_on_shelf for each in (*limits, own)) > (max_items or len(rules.limits)):
            own = own._replace(required=False) if has_optional_caps else Limits(own.min_price)
        limits.append(own)
    return replace(rules, limits=tuple(limits), max_items=max_items)


def random_matrix(random, shape):
    if shape == "ordered":
        return np.outer(random.integers(1, 4, 3), random.integers(1, 3, 3))
    if shape == "apart":
        return random.integers(1, 8, (4, 4)) * np.eye(4, dtype=int)
    return random.integers(1, 8, (3, 3)) * (random.random((3, 3)) < 0.9)


@cache
def case(features, shape, seed):
    """A question with these features, and its optimum; None if it has no sale."""
    random = np.random.default_rng([seed, features.value])
    matrix = random_matrix(random, shape)
    items = matrix.shape[1]
    values = values_of(matrix)
    if Feature.SEGMENTS in features:
        values = values.with_sizes(random.permutation([1, 2, 2, 1][: len(matrix)]))
    if shape == "ample":
        rows = [(Quote(f"s{item}", item, 9), Fraction(int(random.integers(1, 9)), 2), Term()) for item in range(items)]
    elif features & WITH_TERMS or features & (Feature.STOCK | Feature.SEGMENTS) == Feature.STOCK:
        rows = random_quotes(random, items, bool(features & WITH_TERMS))
    else:
        units = 1 if Feature.SEGMENTS not in features else 2 if Feature.SPLIT_SEGMENTS in features else 9
        rows = [
            (Quote(f"s{item}", item, units), Fraction(int(random.integers(1, 6)), 2), Term()) for item in range(items)
        ]
    market = Market.of_sellers(values, *map(list, zip(*rows, strict=True)))
    if Feature.BUDGET in features:
        market = replace(market, budget=Fraction(int(random.integers(4, 14)), 2))
    elif features & WITH_TERMS and Feature.PROFIT not in features:  # otherwise the costs would play no part
        market = replace(market, budget=Fraction(1000))
    max_items = int(random.integers(1, 3)) if Feature.MAX_ITEMS in features else None
    if Feature.PRICE_RULES in features:
        rules = random_rules(random, items)
        if features & (Feature.MAX_ITEMS | Feature.OPTIONAL_CAPS):
            rules = with_range(random, rules, max_items, Feature.OPTIONAL_CAPS in features)
        market = replace(market, rules=rules)
        sales = ruled_sales(matrix, values.heads, rules)
    else:
        market = replace(market, rules=max_items and Rules((Limits(),) * items, max_items=max_items))
        sales = brute.best_counts(matrix, values.heads, market.values.units).items()
        sales = [sale for sale in sales if np.count_nonzero(sale[0]) <= (max_items or items)]
    objective = "profit" if Feature.PROFIT in features else "revenue"
    return Question.of(market, objective), best_of(sales, rows, market, objective)


def with_rival_in_place_of_trees(monkeypatch):
    def by_buyers(prover):
        if methods.BUYER_TREE.takes(prover.part.features):
            return BuyerProof(prover.part, Tuning(), prover.watch, 0 * prover.part.stock)
        return prover._by_prices()

    monkeypatch.setattr(exact._Prover, "proof", by_buyers)
    return tuned.exact(**tuned.BY_PRICES)


def with_the_bound_of_the_linear_program(monkeypatch):
    by_parts = LocalSearch._by_parts

    def bounded(search, problem, watch):
        found = by_parts(search, problem, watch)
        return (
            replace(found, bound=relaxed_bound(problem, watch))
            if methods.LINEAR_PROGRAM.takes(problem.features)
            else found
        )

    monkeypatch.setattr(LocalSearch, "_by_parts", bounded)
    return LocalSearch()


def with_every_range_as_a_long_one(monkeypatch):
    monkeypatch.setattr(exact, "has_few_shelves", lambda assortment: not len(assortment.items))
    monkeypatch.setattr(exact, "_SHORT_SHELF", -1)
    return tuned.exact()


def by_prices(_):
    return tuned.exact(**tuned.BY_PRICES)


def by_counts(_):
    return tuned.exact(first_effort=0, few=0, knapsack_states=0, **tuned.BY_COUNTS)


def named(name):
    return lambda _: dealerkit.get_oracle(name)


# By row: an oracle that prefers it, and the shape of the values that it needs.
PROVERS = {
    methods.SOURCING: (named("exact"), "any"),
    methods.PRESOLVE: (by_counts, "any"),
    methods.ONE_PART: (named("exact"), "any"),
    methods.ORDERED_VALUES: (lambda _: tuned.exact(tiny=0), "ordered"),
    methods.MENUS: (lambda _: tuned.exact(tiny=2, ordered_nodes=0), "apart"),
    methods.ENUMERATION: (lambda _: tuned.exact(tiny=99), "any"),
    methods.COUNT_TREE: (by_counts, "any"),
    methods.SEGMENT_TREE: (by_counts, "any"),
    methods.PRICE_TREE: (by_prices, "any"),
    methods.BUYER_TREE: (with_rival_in_place_of_trees, "any"),
    methods.GAIN_TREE: (named("exact"), "ample"),
    methods.PRODUCT_TREE: (lambda _: tuned.exact(**tuned.BY_PRODUCTS), "any"),
    methods.LIMIT_AS_BUDGET: (lambda _: tuned.exact(by_gains=False, by_products=lambda problem: False), "any"),
    methods.LISTED_PRICES: (with_every_range_as_a_long_one, "any"),
    methods.MILP: (named("milp"), "any"),
    methods.MILP_PRESOLVE: (named("milp"), "any"),
    methods.MILP_SPLIT: (named("milp"), "any"),
}
HEURISTICS = {
    methods.APPROX: (named("search"), "any"),
    methods.BEST_SELLERS: (named("approx"), "any"),
    methods.SWAPS: (named("search"), "any"),
    methods.MEAN_COSTS: (named("approx"), "any"),
    methods.REPEATING: (named("approx"), "any"),
    methods.PROCUREMENT: (named("approx"), "any"),
    methods.RESERVES: (named("approx"), "any"),
    methods.OWN_ORACLE: (lambda _: OwnOracle(), "any"),
    methods.COUNT_ANNEALING: (lambda _: LocalSearch(by_prices=lambda part: False), "any"),
    methods.PRICE_ANNEALING: (lambda _: LocalSearch(by_prices=lambda part: True), "any"),
    methods.LINEAR_PROGRAM: (with_the_bound_of_the_linear_program, "any"),
}


# These decline a market with no choice of the range.
ALSO_NEEDS = dict.fromkeys(
    (methods.LISTED_PRICES, methods.GAIN_TREE, methods.PRODUCT_TREE, methods.SWAPS, methods.APPROX), Feature.MAX_ITEMS
)
# The rows that are no route of an oracle, with the function that does their work. That returns None if it declines.
WORKERS = {
    methods.MENUS: (exact.Exact, "_by_menus"),
    methods.ENUMERATION: (exact._Prover, "_by_enumeration"),
    methods.COUNT_TREE: (exact._Prover, "_by_counts"),
    methods.SEGMENT_TREE: (exact._Prover, "_by_counts_of_segments"),
    methods.PRICE_TREE: (exact, "PriceProof"),
    methods.BUYER_TREE: (sys.modules[__name__], "BuyerProof"),
    methods.MILP_PRESOLVE: (milp, "_within"),
    methods.MILP_SPLIT: (milp, "_within"),
    methods.COUNT_ANNEALING: (LocalSearch, "_move_counts"),
    methods.PRICE_ANNEALING: (LocalSearch, "_move_prices"),
    methods.LINEAR_PROGRAM: (sys.modules[__name__], "relaxed_bound"),
}


def answers_of(method, monkeypatch, is_switched_off):
    """A list that gets the features of each problem that the method answers; a proof counts only if it is whole."""
    answered, offered, takes = [], [], Method.takes

    def offering(row, features):
        offered.extend([features] * (row == method and takes(row, features)))
        return takes(row, features)

    def watched(work):
        def call(*arguments):
            is_asked, features = bool(offered), offered and offered.pop()
            found = None if is_switched_off else work(*arguments)
            is_open = method in PROVERS and isinstance(found, Solution) and not is_proven(found.score, found.bound)
            answered.extend([features] * (is_asked and found is not None and not is_open))
            return found

        return call

    def following(routes, problem, watch):
        routes = [route._replace(solve=watched(route.solve)) if route.method == method else route for route in routes]
        return methods.follow(routes, problem, watch)

    monkeypatch.setattr(Method, "takes", offering)
    if method in WORKERS:
        monkeypatch.setattr(*WORKERS[method], watched(getattr(*WORKERS[method])))
    else:
        monkeypatch.setattr("solvers.protocol.solver.follow", following)
    return answered


def cross(method, monkeypatch, seeds, is_switched_off=False):
    make_oracle, shape = (PROVERS | HEURISTICS)[method]  # a new row needs a line in one of those
    oracle = make_oracle(monkeypatch)
    answered = answers_of(method, monkeypatch, is_switched_off)
    if method in (methods.RESERVES, methods.PROCUREMENT):  # or they would meet no segments
        monkeypatch.setattr("solvers.oracles.approx.can_repeat", lambda values: False)
    if method == methods.COUNT_TREE:
        monkeypatch.setattr(methods, "SEGMENT_TREE", Method("switched off", Feature.NONE, Feature.SEGMENTS))
    for one, other in itertools.combinations_with_replacement(method.handles & ~Feature.OTHER, 2):
        features = implied(one | other | method.needs | ALSO_NEEDS.get(method, Feature.NONE))
        if features not in method.handles or Feature.TERMS | Feature.COST_TABLES in features:
            continue
        answered.clear()
        seed = 0
        # A random market may lose a feature, as when its budget does not bind, so go on until the method has met both.
        while seed in seeds(3, 25) or not any(one | other in each for each in answered):
            assert seed < 60, f"it never answered {features}"
            check(oracle, *case(features, shape, seed), method in PROVERS, (features, seed))
            seed += 1


@pytest.mark.parametrize("method", TABLE, ids=lambda method: method.name)
def test_a_method_equals_brute_force_on_each_pair_of_its_features(method, monkeypatch, seeds):
    cross(method, monkeypatch, seeds)


@pytest.mark.parametrize("method", TABLE, ids=lambda method: method.name)
def test_that_test_fails_for_a_method_that_is_switched_off(method, monkeypatch, seeds):
    with pytest.raises((AssertionError, AttributeError, InputError, TypeError)):
        cross(method, monkeypatch, seeds, is_switched_off=True)


def check(oracle, question, best, proves, label):
    try:
        found = plan(oracle, question, Watch())
    except NoSaleError as refusal:
        verdict = refusal.proven, best is None
    else:
        assert best is not None, label
        assert found.achieved <= best <= found.bound, label
        assert not proves or (found.achieved, found.proven) == (best, True), label
        return
    assert verdict == (True, True) or not (proves or verdict[0]), label


def undeclare(monkeypatch, feature, but=()):
    """Make the table as it would be if nobody had thought of this feature."""
    for name, row in list(vars(methods).items()):
        if isinstance(row, Method) and row not in but:
            monkeypatch.setattr(methods, name, replace(row, handles=row.handles & ~feature))


@pytest.mark.parametrize(
    "feature", [each for each in Feature if each not in Feature.COST_TABLES | Feature.OTHER], ids=str
)
def test_a_feature_that_only_milp_declares_goes_to_milp_and_one_that_none_does_is_refused(feature, monkeypatch):
    cases = (case(implied(feature), "any", seed) for seed in range(200))
    question, best = next(each for each in cases if feature in each[0].problem.features and each[1] is not None)
    asked, by_programs = [], Milp._by_programs
    monkeypatch.setattr(Milp, "_by_programs", lambda *given: asked.append(given) or by_programs(*given))
    undeclare(monkeypatch, feature, but=[methods.MILP])
    found = plan(dealerkit.get_oracle("exact"), question, Watch())
    assert (found.achieved, found.proven, len(asked)) == (best, True, 1)
    undeclare(monkeypatch, feature)
    for oracle in ("exact", "milp", "search", "approx", OwnOracle()):
        with pytest.raises(InputError, match=f"takes no .*{feature.in_words}"):
            plan(dealerkit.get_oracle(oracle), question, Watch())


def test_a_part_that_no_tree_takes_sends_the_whole_problem_to_milp(monkeypatch):
    undeclare(monkeypatch, Feature.BUDGET, but=[methods.MILP, methods.PRESOLVE])
    monkeypatch.setattr(exact, "_by_milp", lambda problem, watch: replace(Milp().solve(problem, watch), bound=10**20))
    result = dealerkit.optimum([[9, 4], [7, 6]], [3, 7], 8)
    assert (result.revenue, result.status) == (9, "feasible")


def test_each_restriction_of_a_problem_shows_in_its_features():
    """A new field needs a line here, and so a feature."""
    plain = Problem.pricing(values_of([[9, 4], [7, 6]]))
    priced = Question.of(Market(plain.values, (Fraction(3), Fraction(7)), Fraction(99)), "revenue").problem
    changes = {
        "objective": "profit",
        "budget": Fraction(8),
        "max_items": 1,
        "others": (SimpleNamespace(feature=Feature.OTHER),),
        "ladder": Rules((Limits(),) * 2, Fraction(1)).ladder(plain.values),
    }
    assert set(Problem.__dataclass_fields__) == {"values", "costs", "charges", "least_score", *changes}
    assert plain.features == priced.features == Feature.NONE
    for field, setting in changes.items():
        assert replace(priced, **{field: setting}).features != Feature.NONE, field
