"""Stock, sellers and profit, against brute force on the market in which each unit is an item."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import dealerkit
from solvers.market.verify import sale_fault
from solvers.methods.counts.goal import Goal
from solvers.methods.counts.node import Node
from solvers.methods.counts.tuning import Tuning
from solvers.methods.presolve.reduction import reduce
from solvers.planning.solving import guarantee
from solvers.runtime.watch import Watch
from tests import brute, tuned
from tests.markets import question_of, random_costs, random_matrix, stocked_market, values_of
from tests.solvers.test_oracles import Boastful
from tests.tuned import AT_ONCE, BARE


def assert_right(oracle, market, clones, costs):
    """All four questions; and that what is sold was bought, cheapest first."""
    for budget, objective in ((None, "price"), (market.budget, "revenue"), (market.budget, "profit"), (None, "profit")):
        if objective == "price":
            result = dealerkit.price(market, oracle=oracle)
        else:
            result = dealerkit.optimum(replace(market, budget=budget), objective=objective, oracle=oracle)
            sold = Counter(sale.item for sale in result.sales)
            assert sold == Counter(purchase.item for purchase in result.purchases for _ in range(purchase.units))
            assert result.cost == sum(purchase.payment for purchase in result.purchases) <= (budget or np.inf)
        best = brute.best(clones, costs, budget, objective == "profit")
        achieved, factor = (
            getattr(result, objective.replace("price", "revenue")),
            guarantee(oracle, market.by_quote, bool(budget)),
        )
        assert best / factor <= achieved <= best <= result.upper_bound
        assert result.status == "optimal" or factor > 1


def test_every_oracle_with_stock(oracle, seeds):
    for seed in seeds(25 if hasattr(oracle, "backend") else 150, 2000):
        matrix, records, budget, clones, costs = stocked_market(seed)
        assert_right(oracle, dealerkit.read_market(matrix, records, budget), clones, costs)


@pytest.mark.parametrize("settings", [{"tiny": 0}, BARE], ids=["enumerated", "bounded"])
def test_the_tree_with_stock(settings, seeds):
    for seed in seeds(150, 2000):
        matrix, records, budget, clones, costs = stocked_market(seed)
        assert_right(tuned.exact(**settings), dealerkit.read_market(matrix, records, budget), clones, costs)


def test_a_window_that_reaches_past_its_buyer_s_utilities_reads_no_stray_memory():
    """The first buyer must gain 1, so the price is 8 and only he buys. His window still says up to 9."""
    values, watch = dealerkit.read_market([[9], [2]], supply=2).values, Watch()
    goal = Goal(reduce(question_of(values).problem, watch).split().parts[0])
    node = Node.root(goal, Tuning()).narrowed(0, watch.flag)
    node.domain.min_utility[0] = node.domain.max_utility[0] = int(1 / values.tick)
    node.duals.buyer[:] = 0
    assert node.among(np.arange(1)).tightened(0, watch.flag)[0].bound * values.tick >= 8


def test_profit_under_a_budget(oracle, seeds):
    for seed in seeds(20, 1000):
        matrix = random_matrix(seed, 6)
        costs, budget = random_costs(seed, matrix.shape[1])
        result, best = (
            dealerkit.optimum(matrix, costs, budget, objective="profit", oracle=oracle),
            brute.best(matrix, costs, budget, True),
        )
        assert best / guarantee(oracle, values_of(matrix), True) <= result.profit <= best <= result.upper_bound
        assert result.profit == result.revenue - result.cost


@pytest.mark.parametrize("family", ["uniform", "correlated", "neighborhood", "popularity", "line"])
def test_exact_equals_milp_on_larger_markets(family, seeds):
    for seed in seeds(3, 30):
        market = dealerkit.generate(family, 12, 5, seed, supply=(2, 3, "unlimited")[seed % 3], sellers=1 + seed % 2)
        for ours, truth in zip(
            *(
                [dealerkit.price(market, oracle=name), dealerkit.optimum(market, objective="profit", oracle=name)]
                for name in (tuned.exact(first_effort=0, restart=AT_ONCE), "milp")
            ),
            strict=True,
        ):
            assert ours.status == truth.status == "optimal"
            assert ours.upper_bound == pytest.approx(truth.upper_bound, rel=1e-6)


def test_approx_on_counts_is_approx_on_clones():
    for seed in range(60):
        matrix = np.random.default_rng(seed).lognormal(0, 1, random_matrix(seed, 9).shape)
        counted = dealerkit.price(matrix, supply=3, oracle="approx")
        assert counted.revenue == dealerkit.price(matrix.repeat(3, axis=1), oracle="approx").revenue


def test_search_with_stock_comes_close():
    market = dealerkit.generate("popularity", 40, 20, 1, supply="unlimited")
    first, again = (dealerkit.price(market, oracle="search") for _ in range(2))
    assert first == again
    assert first.revenue >= 0.99 * dealerkit.price(market).revenue > dealerkit.price(market, oracle="approx").revenue


def test_a_million_units_are_no_more_than_the_bidders(oracle):
    result = dealerkit.optimum([[9], [7], [2]], [1], 100, supply=10**6, oracle=oracle)
    assert (result.revenue, [(each.seller, each.units, each.payment) for each in result.purchases]) == (
        14,
        [("0", 2, 2)],
    )


def test_a_users_oracle_sees_each_unit_as_an_item():
    class Counting(Boastful):
        def assign(self, values, items):
            shapes.append((values.supply, values.matrix().shape))
            return dealerkit.get_oracle("exact").assign(values, items)

    shapes = []
    assert dealerkit.price([[9, 1], [7, 0], [2, 0]], supply=[2, 5], oracle=Counting()).revenue == 14
    assert shapes == [(None, (3, 3))]
    assert dealerkit.run([[9], [7]], [1], 10, "posted", supply=2, oracle=Counting()).expected_revenue == (9 + 14) / 2


@pytest.mark.parametrize(
    ("sale", "fault"),
    [
        (((0, 0, 0), (0, 1, 2), (1, 1, 1)), "more often than its supply of 2"),
        (((0, 0), (0, 1), (7 * 10**11, 7 * 10**11 - 1)), "two prices"),
        (((0,), (0,), (7 * 10**11 - 1,)), "'1' would rather have"),
    ],
)
def test_the_verifier_checks_stock(sale, fault):
    assert fault in str(
        sale_fault(dealerkit.read_market([[9], [7], [2]], supply=2).values, dealerkit.Assignment(*sale))
    )
