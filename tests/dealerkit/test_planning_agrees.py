"""`validate`, `optimum` and `evaluate` agree with each other, with stock on hand too."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import dealerkit
from dealerkit import InputError, InputNote
from solvers.planning.validation.folds import Tally
from solvers.planning.validation.sample import magnified
from solvers.planning.validation.stocking import Forecast
from solvers.runtime.errors import NoSaleError
from solvers.runtime.watch import Watch
from tests.advice import saved
from tests.dealerkit.test_validation import SURVEY, sample_of, stocking_of

pytestmark = pytest.mark.usefixtures("here")

FIVE = [[10]] * 5


def quotes(*rows):
    return [dict(zip(("seller", "item", "cost", "units"), row, strict=False)) for row in rows]


def test_one_more_unit_on_hand_is_no_cliff():
    fewer, enough = (
        dealerkit.validate(SURVEY, [40, 30], population=400, on_hand={"0": units}, time_limit=None).expected_profit
        for units in (399, 400)
    )
    assert enough == pytest.approx(fewer, rel=0.02)


@pytest.mark.parametrize("budget", [None, 1000])
def test_a_required_item_stays_on_the_shelf_and_is_stocked_at_a_loss(budget):
    values = [[10, 0]] * 4 + [[0, 20]] * 4
    plan = dealerkit.validate(values, [8, 5], budget, rules=[{"item": 0, "price": 7, "required": "yes"}])
    assert (plan.prices["0"], plan.purchases[0].item, plan.purchases[0].units) == (7, "0", 4)
    assert "Not ordered" not in str(plan)


def test_ties_go_to_the_item_that_is_in_stock():
    assert dealerkit.validate([[10, 9]] * 6, quotes(("A", 0, 2, 1), ("B", 1, 2, 6))).rows[0].promised == 43


def test_what_is_on_hand_sells_though_more_would_cost_too_much():
    assert dealerkit.validate(FIVE, [11], on_hand={"0": 4}).rows[0].promised == 40


def test_a_plan_is_compared_with_an_optimum_that_has_the_same_stock():
    for offer in (quotes(("A", 0, 8, 9)), [8]):
        plan = dealerkit.validate(FIVE, offer, on_hand={"0": 4})
        assert dealerkit.evaluate(FIVE, costs=offer, plan=plan).optimum == 42
    with pytest.raises(InputError, match="its own stock on hand"):
        dealerkit.evaluate(FIVE, plan=plan, on_hand={"0": 1})


def test_optimum_and_evaluate_take_stock_on_hand(cli):
    values = saved("values.csv", "buyer,tea\n" + "".join(f"b{buyer},10\n" for buyer in range(5)))
    given = values, "--costs", saved("quotes.csv", "seller,item,cost,stock,fee\nA,tea,8,9,1\n")
    given += "--on-hand", saved("owned.csv", "item,units\ntea,4\n")
    cli("optimum", *given, "--objective", "profit", "--out", "plan.json")
    best = json.loads(Path("plan.json").read_text())
    assert (best["profit"], best["on_hand"], [each["units"] for each in best["purchases"]]) == (41, {"tea": 4}, [1])
    ledger, order = cli("optimum", *given, "--budget", "9").out.split("The order:")
    assert ("(on hand) (4)" in ledger, "on hand" in order) == (True, False)
    listed = json.loads(cli("evaluate", *given, "--prices", saved("p.csv", "item,price\ntea,9\n"), "--json").out)
    assert (listed["profit"], listed["optimum"]) == (36, 41)
    assert dealerkit.evaluate(values, plan="plan.json").profit == 41
    assert dealerkit.evaluate(FIVE, [10], on_hand={"0": 3}).optimum == 30
    assert dealerkit.optimum(FIVE, [8], 8, on_hand={"0": 2}, certificate="proof.json").revenue == 30


def test_a_plan_of_many_items_is_evaluated_with_the_oracle_that_is_named():
    values = {f"b{item}": {f"i{item}": 5, f"i{(item + 1) % 1500}": 4} for item in range(1500)}
    plan = dealerkit.optimum(values, [1] * 1500, objective="profit", oracle="approx")
    assert dealerkit.evaluate(values, plan=plan, oracle="approx").profit == plan.profit


def small_market(seed):
    random = np.random.default_rng(seed)
    matrix = random.integers(0, 5, (random.integers(5, 8), 3)) * 2 + np.eye(1, 3, dtype=int) * 2
    rows = quotes(*((f"s{at % 2}", at % 3, int(random.integers(1, 7)), int(random.integers(2, 7))) for at in range(5)))
    if seed % 2:
        rows = [
            row | {"min_units": int(random.integers(1, 3)), "pack": int(random.integers(1, 3)), "fee": 2}
            for row in rows
        ]
    options = {"objective": "revenue" if seed % 7 == 0 else "profit"}
    drawn = {
        "budget": int(random.integers(4, 20)),
        "on_hand": {str(random.integers(3)): int(random.integers(1, 9))},
        "price_step": 3,
        "max_items": 2,
        "rules": [{"item": 1, "max_price": 7}],
    }
    options |= {name: setting for name, setting in drawn.items() if random.random() < 0.4}
    return matrix, rows, {"budget": 100 if seed % 7 == 0 else None} | options


@pytest.mark.filterwarnings("ignore:.*truthfulness holds")
def test_the_optimal_prices_promise_what_optimum_proves(seeds):
    """Each order is judged inside `validate`."""
    for seed in seeds(14, 500):
        matrix, rows, options = small_market(seed)
        try:
            best = dealerkit.optimum(matrix, rows, **options)
        except NoSaleError:
            continue
        plan = dealerkit.validate(matrix, rows, folds=2, time_limit=None, **options)
        assert plan.rows[0].promised == pytest.approx(getattr(best, options["objective"])), seed
        assert plan.cost <= (options["budget"] or np.inf), seed


def test_more_budget_does_not_cost_much():
    offer = quotes(("a", 0, 18, 60), ("b", 1, 30, 400))
    profits = [
        dealerkit.validate(SURVEY, offer, money, population=400, time_limit=None).expected_profit
        for money in (4000, 4400)
    ]
    assert profits[1] >= 0.97 * profits[0]


@pytest.mark.parametrize("kind", ["equal", "lognormal", "one heavy row"])
def test_the_margin_covers_the_truth(kind):
    random = np.random.default_rng(0)
    covered = []
    for _ in range(300):
        sizes = np.ceil(100 * random.lognormal(size=30)) if kind == "lognormal" else np.full(30, 100)
        sizes[0] *= 100 if kind == "one heavy row" else 1
        sample = sample_of([[1]] * 30, sizes=sizes, supply="unlimited")
        tally = Tally(sample, 1)
        tally.add(10 * (random.random((1, 30)) < 0.5), sample.values.heads)
        total, margin = tally.interval(0)
        covered.append(abs(total - 5 * sample.population) <= margin)
    assert np.mean(covered) >= 0.9


def test_one_heavy_answer_widens_the_margin():
    current = dealerkit.validate([[10]] + [[2], [10]] * 6, sizes=[500] + [10] * 12, prices=[10]).rows[-1]
    assert current.held_out - current.margin <= 600


def test_a_greedy_order_uses_one_price_break_of_a_seller():
    breaks = [
        {"seller": "a", "item": 0, "cost": cost, "min_units": least, "pack": pack}
        for cost, least, pack in ((1, 50, 50), (2, 1, 1))
    ]
    order = stocking_of(dealerkit.read_market([[9]], breaks, supply=500)).order({0: 9}, {0: Forecast(60, 0)}, Watch(0))
    assert len(order.bought) == 1


def test_leftovers_fetch_their_salvage():
    pack = [{"seller": "a", "item": 0, "cost": 1, "pack": 100}]
    plain, salvaged = (dealerkit.validate([[10]] * 20, pack, supply=100, salvage=share) for share in (0, 0.5))
    assert (plain.expected_profit, salvaged.expected_profit) == (100, 140)


def test_a_magnified_market_has_the_same_optimum_for_each_buyer():
    market = dealerkit.read_market(FIVE, [{"seller": "a", "item": 0, "cost": 1, "pack": 2, "fee": 7, "units": 6}], 11)
    larger = magnified(market, replace(market.values, supply=None))
    assert (
        dealerkit.optimum(larger, objective="profit").profit == 8 * dealerkit.optimum(market, objective="profit").profit
    )


def test_folds_that_there_is_no_time_for_are_left_out_and_the_result_says_so(monkeypatch):
    monkeypatch.setattr("dealerkit.api.validate.whole_time", lambda limit: 0)
    with pytest.warns(InputNote) as notes:
        result = dealerkit.validate(SURVEY, folds=40)
    assert result.folds == 2
    assert any("only 2 of the 40 folds" in str(each.message) for each in notes)
