"""`--max-items` and the rules' column `required`, in every command and in every stored form."""

import json
import shutil
from pathlib import Path

import pytest

import dealerkit
from dealerkit import InputError
from tests.advice import answer, saved
from tests.solvers.test_ground_truth import solved_by

pytestmark = pytest.mark.usefixtures("here")

# With unlimited supply, the best single item earns 60, the best two 76, and all three 84.
SHOP = "buyer,mug,lamp,vase\nAna,12,30,0\nBo,10,30,0\nCy,10,0,0\nDi,10,0,0\nEd,0,0,8\n"
STORED = Path(__file__).parents[1] / "stored"


def shop(**options):
    return dealerkit.read_market(saved("values.csv", SHOP), **{"supply": "unlimited"} | options)


@pytest.mark.parametrize("oracle", ["exact", "milp", "search", "approx"])
def test_every_oracle_keeps_the_limit(cli, oracle):
    found, _ = answer(cli, "price", saved("values.csv", SHOP), "--supply", "9", "--max-items", "1", "--oracle", oracle)
    assert (found["revenue"], found["prices"]) == (60, {"lamp": 30})


def test_it_goes_with_costs_a_budget_competitors_and_a_set_of_items():
    assert dealerkit.demand(shop(max_items=1), [1, 20, 0]).prices == {"mug": 10}
    assert dealerkit.optimum(shop(max_items=1), [1, 20, 0], 30).revenue == 40
    assert dealerkit.price(shop(max_items=1, competitors={"lamp": 29})).prices == {"mug": 9}
    assert dealerkit.price(shop(max_items=1), ["mug", "vase"]).revenue == 40


@pytest.mark.parametrize(
    ("rules", "most", "prices"),
    [
        ("item,price,required\nmug,2,no\n", None, {"lamp": 30, "vase": 8}),
        ("item,price,required\nmug,2,\n", 2, {"mug": 2, "lamp": 20}),
        ("item,required\nvase,yes\n", 2, {"lamp": 30, "vase": 8}),
        ("Product,Cap,Must stock\nvase,5,Y\nlamp,25,N\n", 2, {"lamp": 25, "vase": 5}),
        ("item,min_price,required\nvase,50,TRUE\n", 2, {"lamp": 30, "vase": 50}),
    ],
)
@pytest.mark.parametrize("oracle", ["exact", "milp", "search"])
def test_an_item_is_optional_or_required(rules, most, prices, oracle):
    assert dealerkit.price(shop(rules=saved("rules.csv", rules), max_items=most), oracle=oracle).prices == prices


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": {"mug": {"price": 5}, "vase": {"required": True}}, "max_items": 1}, "keep 2 items.*'mug', 'vase'"),
        ({"rules": {"mug": {"required": "maybe"}}}, "takes yes, no or an empty cell, not 'maybe'"),
        ({"rules": {"mug": {"required": "x"}, "vase": {"required": "\u2713"}}}, "not 'x'"),
        ({"max_items": 0}, "max_items must be a whole number of 1 or more"),
        ({"max_items": 1.5}, "max_items must be a whole number of 1 or more"),
    ],
)
def test_bad_rules_name_the_cause(options, message):
    with pytest.raises(InputError, match=message):
        shop(**options)


def test_mechanisms_refuse_it_and_say_why():
    market = shop(costs=[1, 20, 0], budget=50, max_items=2)
    for call in (
        lambda: dealerkit.run(market, mechanism="clock"),
        lambda: dealerkit.audit(market, mechanism="clock"),
        lambda: dealerkit.start_auction(market.values, [{"seller": "a", "item": "mug"}], 50, "held", max_items=2),
    ):
        with pytest.raises(InputError, match="a mechanism takes no limit on the items, since"):
            call()
    compared = dealerkit.compare(market)
    assert [(row.method, row.revenue) for row in compared.rows[:2]] == [("exact", 76), ("milp", 76)]
    assert compared.rows[-1].guarantee is None
    assert "no limit on the items" in compared.left_out[0]


def test_evaluate_compares_a_list_with_the_best_range():
    result = dealerkit.evaluate(shop(max_items=1), {"mug": 10})
    assert (result.revenue, result.optimum, result.max_items) == (40, 60, 1)
    assert "The optimum with at most 1 item is 60." in str(result)
    with pytest.warns(dealerkit.InputNote, match="has 2 items, and is compared with the best range of at most 1"):
        assert dealerkit.evaluate(shop(max_items=1), {"mug": 10, "lamp": 28}).optimum == 60


def test_every_list_of_validate_keeps_the_limit_and_the_required_item():
    values = dealerkit.generate("survey", 30, 5).values
    checked = dealerkit.validate(values, folds=2, max_items=2, rules={3: {"required": "yes"}})
    assert all(len(row.prices) == 2 and "3" in row.prices for row in checked.rows)


def test_the_exported_program_has_the_limit_and_the_optional_cap():
    files = [dealerkit.export(shop(max_items=1), "one.mps")]
    files.append(dealerkit.export(shop(rules={"mug": {"price": 2, "required": "no"}}), "optional.mps"))
    assert solved_by("scip", files) == pytest.approx([60, 68])


def test_a_curve_by_items_shows_what_each_adds(cli):
    found, _ = answer(cli, "curve", saved("values.csv", SHOP), "--supply", "9", "--by", "items")
    assert [(each["max_items"], each["revenue"]) for each in found["points"]] == [(1, 60), (2, 76), (3, 84)]
    curve = dealerkit.curve(shop(max_items=2), [1, 20, 9], by="items", objective="profit", budget=3)
    assert [(point.profit, point.status) for point in curve.points] == [(27, "optimal"), (27, "optimal")]
    assert "The highest profit is 27, with 1 item. More items add nothing, up to 2." in str(curve)
    assert list(curve.to_frame()["max_items"]) == [1, 2]
    axes = dealerkit.curve(shop(), by="items").plot()
    assert [bar.get_height() for bar in axes.patches] == [60, 16, 8]
    assert [
        point.max_items
        for point in dealerkit.curve(
            shop(rules=[{"item": item, "required": 1} for item in ("mug", "vase")]), by="items"
        ).points
    ] == [2, 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "items", "budgets": [3]}, "give --budget, and not --budgets"),
        ({"budget": 3}, "give --budgets, or --by items"),
        ({"by": "item"}, "did you mean 'items'"),
        ({"by": "items", "objective": "profit"}, "no costs given"),
    ],
)
def test_a_curve_refuses_what_does_not_go_together(options, message):
    with pytest.raises(InputError, match=message):
        dealerkit.curve(shop(), **options)


def test_a_curve_by_budget_keeps_the_limit():
    points = dealerkit.curve(shop(max_items=1), [1, 20, 0], [4, 50]).points
    assert [point.prices for point in points] == [{"mug": 10}, {"lamp": 30}]


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
@pytest.mark.parametrize(
    ("options", "version"),
    [
        ({"max_items": 2}, 4),
        ({"rules": {"vase": {"required": "yes"}, "mug": {"price": 2, "required": "no"}, "lamp": {"max_price": 9}}}, 4),
        ({"rules": {"mug": {"price": 2}}}, 3),
    ],
)
def test_the_range_comes_back_whole_and_only_it_needs_the_new_format(options, version, suffix):
    market = shop(**options)
    (file,) = dealerkit.write_market(market, f"m{suffix}")
    assert dealerkit.read_market(file) == market
    assert market.version == version
    assert suffix != ".json" or ("required" in file.read_text() or "max_items" in file.read_text()) == (version == 4)


@pytest.mark.parametrize("name", ["market.json", "market.xlsx"])
def test_a_market_of_version_4_opens(name):
    assert dealerkit.price(STORED / "version-4" / name).prices == {"lamp": 30, "vase": 8}


def test_a_sweep_of_version_4_opens(no_figures):
    shutil.copytree(STORED / "version-4", "stored")
    assert json.loads(Path("stored/sweep/manifest.json").read_text())["format_version"] == 4
    assert dealerkit.bench("stored/suite.toml", "stored/sweep", workers=1).cases_run == 0
