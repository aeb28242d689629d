"""Suppliers' terms and rules on prices, against all orders and all allowed price lists."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import dealerkit
from solvers.market.assignment import Assignment, Solution
from solvers.market.market import Market, Quote
from solvers.market.question import Question
from solvers.market.rules import Limits, Rules
from solvers.market.terms import Term
from solvers.methods.sourcing.catalogue import Catalogue
from solvers.methods.sourcing.seller_tree import Subsolvers, best_order
from solvers.milp.relaxation import relaxed_bound
from solvers.oracles.exact import Exact
from solvers.planning.solving import plan, solve
from solvers.runtime.errors import NoSaleError, VerificationError
from solvers.runtime.watch import Watch
from tests import brute, tuned
from tests.markets import values_of
from tests.solvers.test_segments import METHODS, small_case


def random_quotes(random, items, with_terms):
    """Rows of (quote, cost, term), from up to three sellers."""
    fees = {seller: Fraction(int(random.choice([0, 2, 7]))) for seller in "abc"}
    rows = []
    for item in range(items):
        for seller in random.permutation(list("abc"))[: random.integers(1, 3)].tolist():
            least = int(random.integers(1, 3))
            for step in range(random.integers(1, 3) if with_terms else 1):
                term = Term(least + 2 * step, int(random.choice([1, 1, 2, 3])), fees[seller]) if with_terms else Term()
                cost = Fraction(int(random.integers(0, 12 - 5 * step)), 2)
                rows.append((Quote(seller, item, int(random.integers(0, 6))), cost, term))
    return rows


def least_costs(rows, item, sellers):
    """{units held: cost}, over all orders from these sellers."""
    least = {0: 0}
    for seller in sellers:
        own = [(0, 0)] + [
            (units, units * cost)
            for quote, cost, term in rows
            for units in range(term.min_units, quote.units + 1)
            if quote[:2] == (seller, item) and units % term.pack == 0
        ]
        sums = sorted(
            ((held + units, paid + more) for held, paid in least.items() for units, more in own), reverse=True
        )
        least = dict(sums)
    return least


def cost_function(rows, items):
    fees = {quote.name: term.fee for quote, _, term in rows}
    sets = [sellers for size in range(len(fees) + 1) for sellers in itertools.combinations(fees, size)]
    tables = {sellers: [least_costs(rows, item, sellers) for item in range(items)] for sellers in sets}

    def cost(counts):
        def covering(table, count):
            return min((paid for held, paid in table.items() if held >= count), default=np.inf)

        return min(sum(map(fees.get, sellers)) + sum(map(covering, tables[sellers], counts)) for sellers in sets)

    return cost


def random_market(seed, with_terms, top):
    random = np.random.default_rng([seed, 7])
    matrix = random.integers(0, top, (random.integers(1, 5), random.integers(1, 4)))
    sizes = random.integers(1, 3, len(matrix)) if seed % 2 else None
    values = values_of(matrix) if sizes is None else values_of(matrix).with_sizes(sizes)
    rows = random_quotes(random, matrix.shape[1], with_terms)
    budget = Fraction(int(random.integers(1, 25))) if seed % 3 else None
    return random, matrix, rows, replace(Market.of_sellers(values, *map(list, zip(*rows, strict=True))), budget=budget)


def best_of(revenues, rows, market, objective):
    """`revenues` has (counts, revenue) for each sale."""
    cost = cost_function(rows, len(market.values.items))
    spent = {counts: cost(counts) for counts in {counts for counts, _ in revenues}}
    return max(
        (
            revenue - spent[counts] * (objective == "profit")
            for counts, revenue in revenues
            if spent[counts] <= (market.budget or 10**6)
        ),
        default=None,
    )


def case_with_terms(seed):
    _, matrix, rows, market = random_market(seed, True, 20)
    objective = "revenue" if seed % 5 < 2 and market.budget else "profit"
    stock = np.minimum(market.values.units, [6, 5, 5][: matrix.shape[1]])
    if (stock < market.values.units).any():  # too many units for the table of all subsets
        return case_with_terms(seed + 10**6)
    revenues = brute.best_counts(matrix, market.values.heads, stock).items()
    return Question.of(market, objective), best_of(revenues, rows, market, objective)


def random_rules(random, items):
    def limits():
        least, most, fixed = (Fraction(int(amount), 2) for amount in sorted(random.integers(0, 16, 3)))
        return [Limits(), Limits(), Limits(least), Limits(None, most + 2), Limits(least, most + 2), Limits(price=fixed)]

    step, ending = [(None, 0), (1, 0.5), (2, 0), (2, 1.5), (1.5, 0)][random.integers(5)]
    return Rules(tuple(limits()[random.integers(6)] for _ in range(items)), step and Fraction(step), Fraction(ending))


def ruled_sales(matrix, sizes, rules):
    """(counts, revenue) for every allowed list of halves, and every way in which the buyers can break their ties."""
    step = rules.step or Fraction(1, 2)
    lists = []
    for least, most, fixed, required in rules.limits:
        ladder = [rules.ending + rung * step for rung in range(int(12 / step))]
        allowed = [float(price) for price in ladder if (least or 0) <= price <= (99 if most is None else most)]
        may_be_withheld = most is None and fixed is None if required is None else not required
        lists.append(([float(fixed)] if fixed is not None else allowed) + [np.inf] * may_be_withheld)
    sales = set()
    for prices in itertools.product(*lists):
        if np.isfinite(prices).sum() > (rules.max_items or np.inf):
            continue
        counts = {(0,) * len(prices)}
        for row in matrix.repeat(sizes, axis=0).tolist():
            gains = [value - price if value else -1 for value, price in zip(row, prices, strict=True)] + [0]
            likes = [item for item, gain in enumerate(gains) if gain == max(gains)]
            counts = {tuple(count + (at == item) for at, count in enumerate(each)) for each in counts for item in likes}
        sales |= {
            (each, sum(price * count for price, count in zip(prices, each, strict=True) if count)) for each in counts
        }
    return sales


def case_with_rules(seed):
    random, matrix, rows, market = random_market(seed, seed % 4 == 0, 8)
    if seed % 7 < 2:  # ample stock
        rows = [(quote._replace(units=9), cost, term) for quote, cost, term in rows]
        market = market.with_supply(np.full(matrix.shape[1], 9))
    rules = random_rules(random, matrix.shape[1])
    objective = "revenue" if seed % 5 < 2 else "profit"
    best = best_of(ruled_sales(matrix, market.values.heads, rules), rows, market, objective)
    return Question.of(replace(market, rules=rules), objective), best


def test_a_table_has_the_cheapest_order_for_each_count(seeds):
    """With minimums far above the packs, so that no smaller lot may stand in for the smallest order."""
    for seed in seeds(60, 1000):
        random = np.random.default_rng(seed)
        rows = [
            (quote._replace(units=int(random.integers(40))), cost, term._replace(min_units=term.min_units**2))
            for quote, cost, term in random_quotes(random, 1, True)
        ]
        market = Market.of_sellers(values_of(np.ones((25, 1))), *map(list, zip(*rows, strict=True)))
        question, cost = Question.of(market, "profit"), cost_function(rows, 1)
        if not question.costs.terms:
            continue
        catalogue = Catalogue(question.problem, question.costs.terms)
        sources = [(seller, catalogue.fee[seller]) for seller in catalogue.sellers[0]]
        table = catalogue.table(0, sources, Watch())
        for count in range(table.reach(catalogue.beyond - 1) + 1):
            amount = table.amount(count)
            order = catalogue.order(0, sources, count)
            assert amount * catalogue.unit == cost([count]) == question.costs.total(order), seed


def test_a_long_table_is_the_short_one_where_its_packs_are_refined_and_never_above_it(seeds, monkeypatch):
    for seed in seeds(40, 500):
        random = np.random.default_rng(seed)
        rows = [
            (quote._replace(units=int(random.integers(400))), cost, term._replace(min_units=term.min_units**3))
            for quote, cost, term in random_quotes(random, 1, True)
        ]
        market = Market.of_sellers(values_of(np.ones((300, 1))), *map(list, zip(*rows, strict=True)))
        problem = Question.of(market, "profit").problem
        if not problem.costs.terms:
            continue
        short = Catalogue(problem, problem.costs.terms)
        sources = [(seller, short.fee[seller]) for seller in short.sellers[0]]
        exact = short.table(0, sources, Watch())
        counts = np.arange(exact.reach(short.beyond - 1) + 1)
        with monkeypatch.context() as patch:
            for name in ("table.SHORT", "catalogue.SHORT", "catalogue._FEW_PACKS", "catalogue._FIRST_REACH"):
                patch.setattr(f"solvers.methods.sourcing.{name}", 2)
            long = Catalogue(problem, problem.costs.terms)
            for count in random.choice(counts, 3).tolist():
                while long.refine(order := long.order(0, sources, count)):
                    assert (long.table(0, sources, Watch()).at(counts) <= exact.at(counts)).all(), seed
                assert problem.costs.terms.fault(order) is None, seed
                assert problem.costs.total(order) == exact.amount(count) * short.unit, seed


@pytest.mark.parametrize("method", METHODS)
def test_with_terms_each_method_equals_brute_force(method, seeds):
    oracle = METHODS[method]()
    for seed in seeds(60 if method == "milp" else 120, 1000):
        question, best = case_with_terms(seed)
        found = plan(oracle, question, Watch())
        assert (found.achieved, found.proven) == (best, True), seed


def test_the_tree_on_sellers_needs_no_start_to_equal_brute_force(seeds):
    def nothing(question, watch):
        return Solution(Assignment(), 0, question.values.ceiling, bought={})

    solvers = Subsolvers(prove=Exact().solve, search=nothing, quick_search=dealerkit.get_oracle("approx").solve)
    for seed in seeds(150, 1000):
        question, best = case_with_terms(seed)
        if question.costs.terms:
            found = best_order(solvers, question.problem, Watch())
            assert found.score == found.bound == best / question.score_unit, seed


@pytest.mark.parametrize("method", ["default", "prices with no search", "milp"])
def test_with_rules_each_method_equals_the_best_of_all_allowed_lists(method, seeds):
    oracle, refused = METHODS[method](), 0
    for seed in seeds(110, 1000):
        question, best = case_with_rules(seed)
        if best is None:
            with pytest.raises(NoSaleError) as refusal:
                plan(oracle, question, Watch())
            refused += 1
            assert refusal.value.proven, seed
        else:
            found = plan(oracle, question, Watch())
            assert (found.achieved, found.proven) == (best, True), seed
    assert refused


class OwnOracle:
    def alpha(self, values):
        return 1

    def assign(self, values, items):
        return Exact().assign(values, items)


@pytest.mark.parametrize("oracle", ["approx", "search", OwnOracle()])
def test_a_heuristic_gives_a_feasible_order_and_a_true_bound(oracle, seeds):
    for seed in seeds(60, 1000):
        question, best = case_with_terms(seed)
        found = plan(dealerkit.get_oracle(oracle), question, Watch())
        assert 0 <= found.achieved <= best <= found.bound, seed


def test_search_keeps_the_rules(seeds):
    for seed in seeds(60, 1000):
        question, best = case_with_rules(seed)
        if best is not None and not question.costs.terms:
            found = plan(dealerkit.get_oracle("search"), question, Watch())
            assert found.achieved <= best <= found.bound, seed


def test_the_two_trees_and_milp_agree_with_terms_on_markets_of_middle_size(seeds):
    for seed in {*seeds(6, 60), 45}:  # in which the relaxed counts overspend at every price of money
        random = np.random.default_rng(seed)
        rows = random_quotes(random, 4, True)
        rows = [(quote._replace(units=3 * quote.units), cost, term) for quote, cost, term in rows]
        market = Market.of_sellers(values_of(random.integers(0, 15, (14, 4))), *map(list, zip(*rows, strict=True)))
        question = Question.of(replace(market, budget=Fraction(30) if seed % 2 else None), "profit")
        oracles = tuned.exact(**tuned.BY_PRICES), tuned.exact(**tuned.BY_COUNTS), dealerkit.get_oracle("milp")
        found = [plan(oracle, question, Watch()) for oracle in oracles]
        assert len({(each.achieved, each.proven) for each in found} | {(found[0].achieved, True)}) == 1, seed


ONE = 10**11  # in ticks, where the largest value is 9


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"bought": {0: 1}}, "does not sell 1 units"),
        ({"bought": {0: 3}}, "does not sell 3 units"),
        ({"bought": {0: 2, 1: 4}}, "two of the price breaks"),
        ({"bought": {}}, "more units are sold"),
        ({"bought": {1: 6}}, "more than the budget"),
        ({"shelf": {0: 9 * ONE}}, "is withheld against"),
        ({"shelf": {0: 9 * ONE, 1: 6 * ONE}}, "is priced against"),
        ({"shelf": {0: 9 * ONE, 1: 7 * ONE // 2}}, "is priced against"),
        ({"shelf": {0: 9 * ONE, 1: 2 * ONE}}, "would rather have"),
    ],
)
def test_the_verifier_checks_every_term_and_rule(change, fault, monkeypatch):
    values = values_of([[9, 3]])
    quotes = [Quote("a", 0, 9), Quote("a", 0, 9), Quote("b", 1, 9)]
    market = Market.of_sellers(
        values, quotes, [Fraction(1)] * 3, [Term(2, 2, Fraction(1)), Term(4, 1, Fraction(1)), Term()]
    )
    question = Question.of(
        replace(market, budget=Fraction(6), rules=Rules((Limits(), Limits(None, Fraction(5))), Fraction(1))), "revenue"
    )
    price = int(9 / values.tick)
    right = Solution(Assignment((0,), (0,), (price,)), price, price, {0: 2}, {0: price, 1: 4 * ONE})
    for answer in (right, replace(right, **change)):
        monkeypatch.setattr(Exact, "solve", lambda *_, answer=answer: answer)
        if answer is right:
            assert solve(Exact(), question, Watch()) == right
    with pytest.raises(VerificationError, match=fault):
        solve(Exact(), question, Watch())


def test_the_bound_of_the_linear_program_is_true_and_tells_something(seeds):
    tighter = 0
    for seed in seeds(40, 500):
        question, best = small_case(seed)
        bound = relaxed_bound(question.problem, Watch())
        assert bound * question.values.tick >= best, seed
        tighter += bound < question.problem.net.ceiling
    assert tighter > 5
