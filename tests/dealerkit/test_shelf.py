"""Rules on prices, `evaluate` with costs, and `validate`."""

from fractions import Fraction

import numpy as np
import pytest

import dealerkit
from dealerkit import InputError
from solvers.planning.validation import fits
from solvers.runtime.watch import Watch
from tests.advice import VALUES, answer, saved
from tests.dealerkit.test_validation import sample_of

pytestmark = pytest.mark.usefixtures("here")

ENDINGS = {"price_step": 1, "price_ending": 0.99}


def shop(**options):
    return dealerkit.read_market(saved("values.csv", VALUES), **{"supply": "unlimited"} | options)


@pytest.mark.parametrize(
    ("flags", "rules", "prices", "revenue"),
    [
        (["--price-step", "1", "--price-ending", "0.99"], "", {"mug": 9.99, "lamp": 24.99}, 84.96),
        (["--price-step", "4"], "", {"lamp": 24}, 72),
        ([], "item,min_price,max_price,price\nmug,,,5.55\nlamp,,,\n", {"mug": 5.55, "lamp": 20.55}, 67.2),
        (["--price-step", "2"], "Product,Floor,Cap\nmug,13,15\nlamp,,25\n", {"mug": 14, "lamp": 24}, 72),
    ],
)
@pytest.mark.parametrize("oracle", ["exact", "milp", "search"])
def test_rules_are_solved_for(cli, oracle, flags, rules, prices, revenue):
    flags = [*flags, "--rules", saved("rules.csv", rules)] if rules else flags
    found, _ = answer(cli, "price", saved("values.csv", VALUES), "--supply", "9", "--oracle", oracle, *flags)
    assert found["revenue"] == revenue
    assert found["prices"] == prices or oracle == "search"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": [{"item": "mug", "max_price": 5}], "supply": 1}, "4 buyers want 'mug', with 1 in stock"),
        ({"rules": {"mug": {"min_price": 5, "max_price": 4}}}, "no price at all for 'mug'"),
        ({"rules": {"mug": {"min_price": 5.1, "max_price": 5.9}}, "price_step": 1}, "no price at all for 'mug'"),
        ({"price_step": 1, "price_ending": 99}, "must be below the price step"),
        ({"price_step": Fraction(1, 3)}, "finer than"),
    ],
)
def test_rules_that_cannot_be_met_name_the_cause(options, message):
    with pytest.raises(InputError, match=message):
        dealerkit.price(shop(**options))


def test_a_budget_too_small_for_what_must_be_sold():
    market = shop(costs=[4, 18], rules={"mug": {"price": 5}})
    with pytest.raises(InputError, match="'mug' must be sold, and the budget does not buy enough"):
        dealerkit.optimum(market, budget=9)
    with pytest.warns(dealerkit.InputNote, match="below a budget of 16"):
        assert [point.prices for point in dealerkit.curve(market, budgets=[9, 16]).points] == [{"mug": 5}]


def test_mechanisms_and_approx_refuse_rules():
    market = shop(costs=[4, 18], budget=50, **ENDINGS)
    with pytest.raises(InputError, match="approx takes no rules"):
        dealerkit.price(market, oracle="approx")
    with pytest.raises(InputError, match="a mechanism takes no rules"):
        dealerkit.run(market, mechanism="clock")
    assert [row.status for row in dealerkit.compare(market).rows[:2]] == ["optimal"] * 2


@pytest.mark.parametrize("supply", [2, "unlimited"])
def test_many_products_get_a_list_and_a_true_bound(supply):
    values = dealerkit.generate("popularity", 40, supply=supply).values
    ruled, free = dealerkit.price(values, price_step=0.5, time_limit=2), dealerkit.price(values)
    assert 0.8 * free.revenue < ruled.revenue <= ruled.upper_bound <= free.revenue
    assert not any(price % 0.5 for price in ruled.prices.values())


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_rules_come_back_whole(suffix):
    market = shop(rules=[{"item": "lamp", "min_price": 3, "max_price": 25}], **ENDINGS)
    assert dealerkit.read_market(*dealerkit.write_market(market, f"m{suffix}")) == market
    with pytest.raises(InputError, match="no place for rules"):
        dealerkit.write_market(market, "m.csv")


def test_evaluate_gives_the_profit_of_a_list_with_ties_going_the_dealers_way():
    result = dealerkit.evaluate(shop(), {"mug": 10, "lamp": 28}, [4, 27])  # Ana likes both alike, and Dov gains nothing
    assert (result.revenue, result.cost, result.profit, result.optimum) == (58, 39, 19, 20)
    assert "a profit of 19. The best profit is 20. The prices reach 95.0% of that." in str(result)


def test_evaluate_says_what_a_list_earns_as_things_sell_out():
    result = dealerkit.evaluate(shop(supply=1), [10, 20], [4, 18])
    assert (result.revenue, result.rationed_revenue, result.profit) == (None, 30, 8)
    assert dealerkit.evaluate(shop(), [10, 26]).rationed_revenue == 72


def test_held_out_by_hand():
    """Without the buyer at 7 the price is 8, and he stays away."""
    checked = dealerkit.validate([[9], [8], [7], [2]], folds=4)
    optimal, flat, _ = checked.rows
    assert (
        (optimal.promised, optimal.held_out, optimal.prices)
        == (21, 14, {"0": 7})
        == (flat.promised, flat.held_out, flat.prices)
    )
    assert optimal.margin == pytest.approx(3.182 * 2 * np.std([7, 7, 0, 0], ddof=1), rel=1e-3)
    assert "too small to tell" in str(checked)
    assert list(checked.to_frame()["method"]) == ["optimal", "flat", "smoothed"]
    assert checked.plot().get_ylabel() == "revenue, in the unit of the values"


def test_validate_is_seeded_and_keeps_rules_costs_and_weights():
    random = np.random.default_rng(0)
    given = {"sizes": random.integers(1, 30, 20) / 10, "rules": {0: {"price": 3.5}}, "folds": 2, **ENDINGS}
    matrix = random.integers(0, 30, (20, 2))
    checked = dealerkit.validate(matrix, [1, 2], **given)
    assert checked == dealerkit.validate(matrix, [1, 2], **given) != dealerkit.validate(matrix, [1, 2], seed=1, **given)
    for row in checked.rows:
        assert (row.prices["0"], row.prices["1"] % 1) == (3.5, pytest.approx(0.99))
        own = dealerkit.evaluate(matrix, row.prices, [1, 2], sizes=given["sizes"], supply="unlimited")
        assert row.promised == pytest.approx(own.profit)
        assert row.promised <= checked.rows[0].promised
    assert checked.recommended == max(checked.rows, key=lambda row: row.held_out).method


METHODS = {
    "optimal": lambda sample, seen: fits.optimal(sample, seen, Watch()).shelf,
    "flat": lambda sample, seen: fits.flat(sample, seen, Watch()).shelf,
    "smoothed": lambda sample, seen: fits.smoothed(sample, seen, None, Watch()).shelf,
}


@pytest.mark.parametrize("method", METHODS)
def test_no_fit_sees_the_buyers_who_are_held_out(method):
    seen = np.array([1] * 6 + [0] * 6)

    def fitted(held_out_value):
        return METHODS[method](sample_of([[90], [20], [21], [22], [23], [24]] + [[held_out_value]] * 6), seen)

    assert fitted(1) == fitted(60)


def test_a_smoothed_price_keeps_clear_of_the_edge_on_which_the_optimal_one_sits():
    """With noise of 10%, p (1 - Phi(10 ln(p / 100))) is largest near 86."""
    optimal, _, smoothed = dealerkit.validate([[100]] * 10, folds=2).rows
    assert optimal.prices == {"0": 100}
    assert smoothed.prices["0"] == pytest.approx(86, abs=3)
