"""`validate` holds out people and not copies, and sizes an order; `evaluate` tries a finished plan."""

import itertools
import json
from contextlib import nullcontext
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from statistics import NormalDist

import numpy as np
import openpyxl
import pytest

import dealerkit
from dealerkit import InputError, InputNote
from solvers.milp.backends import backend_named
from solvers.milp.backends.program import NO_SOLUTION, Answer
from solvers.oracles.approx import Approx
from solvers.planning.validation import fits
from solvers.planning.validation.fits import Fit
from solvers.planning.validation.folds import folds_of
from solvers.planning.validation.sample import Sample
from solvers.planning.validation.stocking import Forecast, Stocking
from solvers.runtime.watch import Watch
from tests import trials
from tests.advice import saved

SURVEY = dealerkit.generate("survey", 40, 2, 1).values.matrix() / 1e9
COSTS = [40, 30]


def stocking_of(market, salvage=0.0):
    return Stocking(market, "profit", salvage, backend_named("ortools"))


def sample_of(values, counts=False, **options):
    market = dealerkit.read_market(values, **options).with_ample_stock()
    return Sample(market.values, market, "profit", 0, counts)


@pytest.mark.parametrize("sizes", [None, [7, 1, 0, 12], [0.5, 1, 0, 2]])
def test_no_person_is_on_both_sides(sizes):
    sample = sample_of([[1], [2], [3], [4]], sizes=sizes)
    held = np.array(list(folds_of(sample, 3)))
    seen = sample.market.values.heads - held
    assert (held.sum(axis=0) == sample.market.values.heads).all()
    assert not (held * seen).any()
    assert held.any(axis=1).all()


def in_shares(result):
    return [(row.held_out / row.promised, row.margin / row.held_out) for row in result.rows]


@pytest.mark.parametrize(
    "options", [{"population": 100_000}, {"population": 57}, {"sizes": [500] * 40}, {"sizes": [0.5] * 40}]
)
def test_a_population_or_equal_weights_only_scale_the_amounts(options):
    plain, scaled = (dealerkit.validate(SURVEY, folds=2, **given) for given in ({}, options))
    assert np.array(in_shares(scaled)[:2]) == pytest.approx(np.array(in_shares(plain)[:2]))
    assert scaled.rows[0].promised / scaled.population == pytest.approx(plain.rows[0].promised / 40)
    assert (scaled.asked, scaled.population) == (40, options.get("population") or sum(options["sizes"]))


def test_counts_are_people_who_were_asked():
    counted = dealerkit.validate([[9], [5]], sizes=[30, 10], counts=True, folds=2)
    assert counted.rows[1] == dealerkit.validate([[9]] * 30 + [[5]] * 10, folds=2).rows[1]
    assert dealerkit.validate([[9], [5]], sizes=[30, 10]).folds == 2
    with pytest.raises(InputError, match="give --counts"):
        dealerkit.validate([[9]], sizes=[30])
    assert sample_of([[1], [2]], sizes=[1, 3]).effective_size == 1.6


@pytest.mark.parametrize("salvage", [0, 0.5])
@pytest.mark.parametrize("budget", [None, 10**9])
def test_the_order_is_the_newsvendor_s_quantile(budget, salvage):
    market = dealerkit.read_market([[1]], [4], budget, supply="unlimited")
    order = stocking_of(market, salvage).order({0: 10}, {0: Forecast(1000, 100)}, Watch()).bought
    assert order[0] == pytest.approx(NormalDist(1000, 100).inv_cdf(6 / (10 - 4 * salvage)), abs=1)


def test_under_terms_and_a_budget_it_is_the_best_of_all_orders_and_with_no_time_a_good_one():
    greedy_shares = []
    for seed in range(12):
        random = np.random.default_rng(seed)
        quotes = [
            {"seller": seller, "item": item, "units": 6, "cost": int(random.integers(2, 8)), "fee": fee}
            | {"min_units": int(random.integers(1, 5)), "pack": int(random.integers(1, 3))}
            for seller, fee in (("a", 3), ("b", 6))
            for item in (0, 1)
        ]
        market = dealerkit.read_market([[1, 1]], quotes, int(random.integers(15, 60)))
        demands = {item: Forecast(random.uniform(2, 7), 1.5) for item in (0, 1)}
        stocking, terms = stocking_of(market), market.cost_table.terms

        def expected(order, stocking=stocking, demands=demands):
            units = stocking.by_item(order)
            return sum(11 * demands[item].sales(units[item]) for item in (0, 1)) - stocking.cost(order)

        every = itertools.product(*([0, *terms.orders(quote)] for quote in range(4)))
        orders = [{quote: units for quote, units in enumerate(each) if units} for each in every]
        best = max(expected(order) for order in orders if stocking.cost(order) <= market.budget)
        assert expected(stocking.order({0: 11, 1: 11}, demands, Watch()).bought) == pytest.approx(best), seed
        greedy = stocking.order({0: 11, 1: 11}, demands, Watch(0)).bought
        assert greedy in orders, seed
        assert stocking.cost(greedy) <= market.budget, seed
        greedy_shares.append(expected(greedy) / best if best else 1)
    assert np.mean(greedy_shares) > 0.85


def test_the_expected_profit_is_nearer_the_truth_than_the_optimum_s():
    found = [trials.plans(seed) for seed in (0, 4, 8, 12)]
    misses = [np.mean([abs(each[key] - 1) for each in found]) for key in list(found[0])[:2]]
    assert misses[1] < misses[0]
    assert sum(each["range holds the truth"] for each in found) >= 3


TERMS = [
    {"seller": "Acme", "item": 0, "cost": 10, "min_units": 20, "pack": 10, "fee": 100},
    {"seller": "Bolt", "item": 1, "cost": 8, "min_units": 1, "pack": 4, "fee": 0},
]


@pytest.mark.parametrize(
    ("costs", "options"),
    [
        (COSTS, {"budget": 3000}),
        (COSTS, {"supply": 25}),
        (COSTS, {"budget": 3000, "objective": "revenue", "oracle": "search"}),
        (TERMS, {"budget": 3000, "price_step": 5, "salvage": "50%"}),
        (TERMS, {"max_items": 1, "on_hand": {"1": 7}}),
    ],
)
@pytest.mark.parametrize("is_out_of_time", [False, True])
def test_it_keeps_every_limit_and_evaluate_takes_its_plan(costs, options, is_out_of_time, here, monkeypatch):
    if is_out_of_time:  # so that every list is a flat one, and every order a greedy one
        monkeypatch.setattr("dealerkit.api.validate.Watch", lambda *_, **__: Watch(0))
    with pytest.warns(InputNote, match="cut short|greedy|only 2 of the 3 folds") if is_out_of_time else nullcontext():
        plan = dealerkit.validate(SURVEY, costs, population=400, folds=3, time_limit=2, **options)
    assert 0 < plan.cost <= options.get("budget", np.inf)
    assert plan.cost == pytest.approx(sum(each.payment for each in plan.purchases) + sum(fee.fee for fee in plan.fees))
    assert all(each.units <= options.get("supply", np.inf) for each in plan.purchases)
    assert all(each.units % {"Acme": 10, "Bolt": 4}.get(each.seller, 1) == 0 for each in plan.purchases)
    assert all(price % options.get("price_step", price) == 0 for price in plan.prices.values())
    assert len(plan.prices) <= options.get("max_items", 2)
    assert plan.low <= plan.expected_profit <= plan.high
    dealerkit.write_result(plan, "plan.json")
    tried = dealerkit.evaluate(SURVEY, plan="plan.json", population=400, time_limit=1)
    assert tried.cost == plan.cost
    if "on_hand" not in options:
        assert tried.profit == pytest.approx(trials.earned(SURVEY.repeat(10, axis=0), plan))


@pytest.mark.parametrize(("rules", "offered"), [(None, [1, 2]), ([{"item": 0, "required": "yes"}], [0, 1])])
def test_with_no_time_a_flat_list_has_the_required_items_and_then_the_most_valued(rules, offered):
    sample = sample_of([[2, 9, 5], [1, 8, 6]], max_items=2, rules=rules)
    assert list(fits.flat(sample, np.ones(2, np.int64), Watch(0)).shelf) == offered


def test_a_fit_that_is_cut_short_with_nothing_gives_way_to_the_flat_list(monkeypatch):
    monkeypatch.setattr(fits, "smoothed", lambda *_: Fit({}, is_finished=False))
    with pytest.warns(InputNote, match="3 of the 10 fits were cut short|repeats the flat ones"):
        _, flat, smoothed = dealerkit.validate(SURVEY, COSTS, folds=2).rows
    assert smoothed.prices == flat.prices != {}
    assert smoothed.held_out == flat.held_out > 0


class Stopped(Approx):
    """An oracle that runs out of time before it has proven anything."""

    def solve(self, problem, watch):
        found = super().solve(problem, watch)
        watch.flag[0] = True
        return replace(found, bound=2 * found.bound)


def test_the_flat_list_is_not_recommended_on_the_score_of_a_method_that_it_stands_in_for(monkeypatch):
    def good_but_stopped_on_all_buyers(sample, seen, *_):
        return Fit({}, False) if seen.all() else Fit({0: Fraction(9), 1: Fraction(5)}, True)

    monkeypatch.setattr(fits, "optimal", good_but_stopped_on_all_buyers)
    monkeypatch.setattr(fits, "smoothed", good_but_stopped_on_all_buyers)
    with pytest.warns(InputNote, match="cut short"):
        result = dealerkit.validate([[9, 0], [0, 5]] * 4, folds=2, oracle=Stopped())
    assert result.recommended == "flat"
    assert {row.held_out for row in result.rows} == {result.rows[1].held_out}


def smoothed_under(quotes, budget=None, **options):
    market = dealerkit.read_market(SURVEY, quotes, budget, **options)
    sample = Sample(market.values, market, "profit")
    heads = market.values.heads
    return fits.smoothed(sample, heads, fits.optimal(sample, heads, Watch()), Watch()).shelf


def test_under_terms_the_smoothed_fit_is_that_at_the_price_break_and_the_money_that_the_optimum_s_order_has():
    breaks = [
        {"seller": "a", "item": 0, "cost": cost, "min_units": least, "fee": 20} for least, cost in ((1, 30), (2, 10))
    ]
    too_dear = {"seller": "b", "item": 1, "cost": 1, "min_units": 1, "fee": 10**6}
    plain = [{"item": 0, "cost": 10, "units": "unlimited"}, {"item": 1, "cost": 1, "units": 0}]
    assert smoothed_under([*breaks, too_dear], 60) == smoothed_under(plain, 40) != smoothed_under(plain, 60)
    assert smoothed_under([{**too_dear, "item": item} for item in (0, 1)]) == {}


def test_the_smoothed_fit_takes_an_order_with_two_sellers_of_one_item_and_none_of_the_other():
    quotes = [{"seller": name, "item": 1, "cost": 1, "units": 2, "pack": 2} for name in "ab"]
    assert list(smoothed_under([{"seller": "c", "item": 0, "cost": 10**6, "units": 2, "pack": 2}, *quotes])) == [1]


def test_what_is_on_hand_is_free_and_on_no_order(here):
    plain, owned = (
        dealerkit.validate([[10]] * 20, [4], prices=[10], folds=2, **options) for options in ({}, {"on_hand": {"0": 5}})
    )
    assert [each.seller for each in owned.purchases] == ["0"]
    assert owned.purchases[0].units == plain.purchases[0].units - 5
    assert "on top of the stock on hand: 0 (5)." in str(owned)
    assert owned.rows[-1].promised == plain.rows[-1].promised + 5 * 4 == 140
    assert dealerkit.validate([[10]] * 20, folds=2, on_hand={"0": 5}).rows[0].promised == 50
    with pytest.warns(InputNote, match="'On hand' is read as the most that can be bought.*--on-hand"):
        dealerkit.read_market([[10]], saved("costs.csv", "item,cost,On hand\n0,4,5\n"))
    dealerkit.read_market([[10]], "costs.csv", units_column="On hand")


def test_today_s_prices_are_a_row_and_win_only_within_the_rules():
    values = [[9], [8], [7], [2]]
    result = dealerkit.validate(values, prices=[7], folds=4)
    assert (result.recommended, result.rows[-1].promised, result.rows[-1].held_out) == ("current", 21, 21)
    with pytest.warns(InputNote, match="current prices cannot be recommended"):
        assert dealerkit.validate(values, prices=[7], folds=4, price_step=2).recommended != "current"


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"budget": 5}, "give --costs"),
        ({"costs": [1], "salvage": 50}, "such as 50% or 0.5"),
        ({"costs": [1], "budget": 5, "sizes": [0.5] * 5}, "--population"),
        ({"sizes": [0.5] * 5, "counts": True}, "not whole"),
    ],
)
def test_refusals(options, reason):
    with pytest.raises(InputError, match=reason):
        dealerkit.validate([[9]] * 5, **options)


def test_a_plan_sells_until_it_runs_out(here, cli):
    plan = dealerkit.optimum([[9], [8], [1]], [3], supply=5, objective="profit")
    assert (plan.prices, plan.cost) == ({"0": 8}, 6)
    few, many = (dealerkit.evaluate(values, plan=plan) for values in ([[20], [5]], [[9]] * 4))
    assert (few.profit, few.cost, few.optimum, many.profit, many.envy_free) == (2, 6, 14, 10, False)
    assert dealerkit.evaluate([[20], [5]], costs=[3], plan=plan).optimum == 17
    dealerkit.write_result(plan, "plan.json")
    values = saved("values.csv", "buyer,item,value\nann,0,20\nbob,0,5\n")
    assert json.loads(cli("evaluate", values, "--plan", "plan.json", "--json").out)["profit"] == 2
    assert json.loads(cli("evaluate", values, "--prices", "plan.json", "--json").out)["revenue"] == 8
    assert "either --prices" in cli("evaluate", values).err
    for bad, reason in (
        (dealerkit.price([[9]]), "no order"),
        (values, "expected the result"),
        (replace(plan, prices={"0": "x"}), "damaged"),
        ({"status": "optimal", "seconds": 1, "recommended": "flat", "rows": [{}]}, "damaged"),
    ):
        with pytest.raises(InputError, match=reason):
            dealerkit.evaluate([[9]], plan=bad)
    with pytest.raises(InputError, match="the plan sells '0', which is not among"):
        dealerkit.evaluate({"ann": {"tea": 3}}, plan=plan)


def test_a_plan_for_another_population_gets_a_note():
    values = [[9], [8], [7], [2]]
    plan = dealerkit.validate(values, [3], folds=2, population=400)
    dealerkit.evaluate(values, plan=plan, population=400)
    with pytest.warns(InputNote, match="for 400 buyers, and these values have 4; --population 400"):
        dealerkit.evaluate(values, plan=plan)


QUOTES = "seller,item,cost,currency,fee\nA/B: GmbH,tea,2.5,EUR,1\nOrder,jam,300,JPY,\n"


@pytest.mark.parametrize("stored", [None, "market.json", "market.xlsx"])
def test_each_supplier_has_a_sheet_in_his_currency(stored, here):
    values = {"ann": {"tea": 9}, "bob": {"tea": 9}, "cy": {"jam": 8}}
    market = dealerkit.read_market(values, saved("quotes.csv", QUOTES), rates="EUR=1.2,JPY=0.007", supply=5)
    if stored:
        dealerkit.write_market(market, stored)
        assert dealerkit.read_market(stored) == market
    result = dealerkit.demand(stored or market)
    assert (result.purchases[0].payment, market.currencies[0].rate) == (6, Fraction(6, 5))
    dealerkit.write_result(result, "order.xlsx")
    book = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(Path("order.xlsx"))}
    assert list(book) == ["result", "order", "prices", "A B  GmbH", "Order 2", "summary"]
    assert book["A B  GmbH"][3:] == [
        ("tea", 2, 2.5, 5, "EUR"),
        ("(fee)", None, None, 1, "EUR"),
        ("(total)", None, None, 6, "EUR"),
    ]
    assert book["Order 2"][3] == ("jam", 1, 300, 300, "JPY")
    assert book["prices"][1:] == [("tea", 9), ("jam", 8)]


def test_a_solver_that_finds_nothing_is_an_error_and_not_an_empty_order(monkeypatch):
    monkeypatch.setattr("solvers.planning.validation.stocking.solve_program", lambda *_: NO_SOLUTION)
    with pytest.raises(dealerkit.SolverError, match="found no order"):
        dealerkit.validate([[9], [8], [7], [6], [5]], [2], 6)


def test_a_solver_that_runs_out_of_time_leaves_a_greedy_order_and_a_note(monkeypatch):
    arguments = [[9], [8], [7], [6], [5]], [2], 6
    solved = dealerkit.validate(*arguments)
    monkeypatch.setattr("solvers.planning.validation.stocking.solve_program", lambda *_: Answer())
    with pytest.warns(InputNote, match="some are greedy ones"):
        greedy = dealerkit.validate(*arguments)
    assert greedy.purchases == solved.purchases != ()
