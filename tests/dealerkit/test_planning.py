"""`curve`, `evaluate` and `export`."""

import itertools
import json

import numpy as np
import pytest

import dealerkit
from tests import brute
from tests.markets import random_matrix, stocked_market

VALUES = {"ann": {"tea": 9, "jam": 4}, "bob": {"tea": 7}, "cy": {"tea": 6, "jam": 5}}


@pytest.mark.parametrize("objective", ["revenue", "profit"])
def test_a_curve_is_the_optimum_at_each_budget(objective):
    for seed in range(25):
        matrix, records, _, clones, costs = stocked_market(seed)
        points = dealerkit.curve(matrix, records, [9, 1, 4, 40, 2], objective=objective).points
        assert [point.budget for point in points] == [1, 2, 4, 9, 40]
        for point in points:
            best = brute.best(clones, costs, point.budget, objective == "profit")
            assert (getattr(point, objective), point.upper_bound, point.status) == (best, best, "optimal"), seed
            assert point.revenue - point.profit == point.cost <= point.budget


def test_a_curve_that_is_cut_short_rises_and_keeps_true_bounds():
    market = dealerkit.generate("correlated", 30)
    hurried, proven = (dealerkit.curve(market, budgets=[3, 8, 20], time_limit=limit).points for limit in (1e-9, None))
    assert [point.revenue for point in hurried] == sorted(point.revenue for point in hurried)
    for early, best in zip(hurried, proven, strict=True):
        assert early.revenue <= best.revenue <= early.upper_bound
        assert early.status == "feasible"


def test_the_curve_says_where_money_stops_paying(cli, here):
    dealerkit.write_market(dealerkit.read_market(np.diag([10, 8, 3]), [2, 5, 6]), "m.json")
    status, out, _ = cli("curve", "m.json", "--objective", "profit", "--out", "curve.png")
    assert "highest at a budget of 7, with 11. More money than that does not pay." in out
    assert (status, (here / "curve.png").read_bytes()[1:4]) == (0, b"PNG")
    assert len(json.loads(cli("curve", "m.json", "--json").out)["points"]) == 20
    assert "a budget" in cli("curve", "m.json", "--budgets", "1,0").err


def test_a_curve_judges_only_its_objective_and_only_the_budgets_that_it_tried():
    market = np.diag([10, 30, 5]), [1, 31, 2], [2, 32]
    assert "does not pay" not in str(dealerkit.curve(*market))
    assert "Revenue is highest at a budget of 32, with 40. That is the largest" in str(dealerkit.curve(*market))
    assert "at a budget of 32, with 12." in str(dealerkit.curve(*market, objective="profit"))
    assert "Up to 32, more money than that does not pay" in str(
        dealerkit.curve(*market[:2], [3, 32], objective="profit")
    )


@pytest.mark.parametrize("objective", ["revenue", "profit"])
def test_in_an_unproven_curve_each_plan_serves_every_budget_that_it_fits(objective, seeds):
    for seed in seeds(10, 100):
        curve = dealerkit.curve(dealerkit.generate("correlated", 14, seed=seed), objective=objective, oracle="approx")
        for point, other in itertools.product(curve.points, repeat=2):
            assert other.cost > point.budget or getattr(point, objective) >= getattr(other, objective), seed
        assert ("not known where money stops" in str(curve)) == (curve.points[-1].status == "feasible")
    assert "unproven: from the best found to its bound" in curve.plot().get_legend_handles_labels()[1]


def test_the_share_of_an_unproven_optimum_is_a_range():
    result = dealerkit.evaluate([[9, 4], [7, 6], [2, 1]], [8, 5], oracle="approx", supply=2)
    assert (result.revenue, result.optimum, result.upper_bound) == (13, 14, 17)
    assert "The prices reach 76.5% to 92.9% of that." in str(result)


def test_potential_names_the_oracle_that_ran():
    assert dealerkit.run([[9, 4], [7, 6]], [1, 2], 10, "potential", oracle="milp").oracle == "exact"


def best_at(matrix, prices, supply):
    """Over all allocations in which each buyer gets something that he likes best."""
    likes = []
    for row in matrix:
        gains = {item: row[item] - price for item, price in prices.items() if row[item]} | {None: 0}
        likes.append([item for item, gain in gains.items() if gain == max(gains.values())])
    fitting = (each for each in itertools.product(*likes) if all(each.count(item) <= supply for item in prices))
    return max((sum(prices.get(item, 0) for item in each) for each in fitting), default=None)


def test_a_price_list_earns_what_brute_force_says():
    shortages = 0
    for seed in range(300):
        matrix, random, supply = random_matrix(seed), np.random.default_rng(seed), 1 + seed % 2
        prices = {item: int(random.choice(column)) for item, column in enumerate(matrix.T) if item != seed % 5}
        result = dealerkit.evaluate(matrix, prices or {0: None}, supply=supply)
        assert result.revenue == best_at(matrix, prices, supply), seed
        assert result.envy_free == (not result.problems) == (result.revenue is not None)
        assert all(len(problem.buyers) > problem.units for problem in result.problems)
        assert result.optimum == brute.best(matrix.repeat(supply, axis=1))
        shortages += not result.envy_free
    assert 30 < shortages < 200


def test_evaluate_names_the_shortage_and_the_unknown_item(cli, here):
    (here / "v.json").write_text(json.dumps(VALUES))
    for prices, status, told in (
        ("tea,7\njam,5", 0, "These prices earn 12. The optimum is 14. The prices reach 85.7% of that."),
        ("tea,6.5\njam,", 0, "tea: 1 in stock, but wanted by 2: ann, bob."),
        ("tee,7", 2, "line 2: there is no item 'tee' (did you mean 'tea'?)"),
    ):
        (here / "p.csv").write_text(f"item,price\n{prices}\n")
        outcome = cli("evaluate", "v.json", "--prices", "p.csv")
        assert (outcome.status, told in outcome.out + outcome.err) == (status, True), outcome
