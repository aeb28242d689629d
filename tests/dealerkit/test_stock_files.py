"""Units and sellers: reading them, refusing them with their place, and writing them back."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import dealerkit
from dealerkit.files.writing.formats import FORMATS
from solvers.market.values import UNLIMITED

VALUES = {"ann": {"tea": 9, "jam": 4}, "bob": {"tea": 7}, "cy": {"tea": 6, "jam": 5}}
SELLERS = "seller,item,units,cost\nacme,tea,2,1\nbest,tea,5,3\ncorner,jam,0,2\n"
pytestmark = pytest.mark.usefixtures("here")


def saved(text, name="costs.csv"):
    Path(name).write_text(text)
    return name


@pytest.mark.parametrize("form", [str, pd.read_csv, lambda name: pd.read_csv(name).to_dict("records")])
def test_sellers_are_bought_from_cheapest_first(form):
    best = dealerkit.optimum(VALUES, form(saved(SELLERS)), 5)
    assert best.to_dict()["purchases"] == [
        {"seller": "acme", "item": "tea", "units": 2, "payment": 2},
        {"seller": "best", "item": "tea", "units": 1, "payment": 3},
    ]
    assert (best.revenue, best.profit, len(best.sales)) == (18, 13, 3)
    assert str(best).splitlines()[4].split() == ["tea", "acme", "(2),", "best", "(1)", "3", "6", "18", "5", "13"]


@pytest.mark.parametrize("header", ["units", "Quantity", "QTY", "stock", "supply"])
def test_units_take_the_usual_names(header):
    market = dealerkit.read_market(VALUES, saved(f"item,cost,{header}\njam,2,unlimited\ntea,1,3\n"))
    assert (market.values.supply.tolist(), market.costs) == ([3, UNLIMITED], (1, 2))


@pytest.mark.parametrize("supply", [[2, 0], {"jam": 0, "tea": 2}, "supply.csv"])
def test_the_supply_by_item(supply):
    saved("item,units\njam,0\ntea,2\n", "supply.csv")
    assert dealerkit.price(VALUES, supply=supply).revenue == 14


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ("item,cost,units\ntea,1,2.5\njam,1,1\n", "line 2.*2.5 is not a whole number"),
        ("item,cost,units\ntea,1,2\njam,1,-1\n", "line 3.*negative"),
        ("item,cost,units\ntea,1,2\njam,1,\n", "line 3.*units is missing"),
        ("item,cost,units\ntea,1,1.000\njam,1,1\n", "line 2.*ambiguous"),
        ("item,cost\ntea,1\njam,1\ntea,2\n", "line 4.*add a 'seller' column"),
        ("item,cost,units\ntea,1,2\njam,1,1\ntea,1,2\n", "line 4.*add a 'seller' column"),
    ],
)
def test_bad_stock_is_refused_with_its_place(costs, message):
    with pytest.raises(dealerkit.InputError, match=message):
        dealerkit.read_market(VALUES, saved(costs))


@pytest.mark.parametrize(
    ("supply", "message"),
    [(1.5, "not a whole"), ([1], "1 numbers of units for 2"), ({"tea": 1}, "'jam' is missing"), ({"tee": 1}, "'tea'")],
)
def test_a_bad_supply_is_refused(supply, message):
    with pytest.raises(dealerkit.InputError, match=message):
        dealerkit.price(VALUES, supply=supply)


def test_notes_on_a_seller_with_several_rows_and_on_an_unused_supply():
    with pytest.warns(dealerkit.InputNote, match="'acme' has 2 rows; truthfulness holds for each row alone"):
        dealerkit.read_market(VALUES, saved(SELLERS.replace("corner", "acme")))
    with pytest.warns(dealerkit.InputNote, match="supply that was given is not used"):
        assert dealerkit.read_market(VALUES, saved(SELLERS), supply=9).values.supply.tolist() == [7, 0]


@pytest.mark.parametrize("suffix", sorted(FORMATS.keys() - {".npy"}))
@pytest.mark.parametrize(("supply", "sellers"), [(3, 1), ("unlimited", 1), (1, 2), (2, 2)])
def test_stock_comes_back_whole(suffix, supply, sellers):
    market = dealerkit.generate("uniform", 4, 5, supply=supply, sellers=sellers)
    back = dealerkit.read_market(*dealerkit.write_market(market, f"m{suffix}"))
    assert replace(back, budget=market.budget) == market
    bare = dealerkit.Market(market.values)
    values, *beside = dealerkit.write_market(bare, f"bare{suffix}")
    assert dealerkit.read_market(values, supply=next(iter(beside), None)) == bare


def test_npy_holds_units_but_no_sellers():
    market = dealerkit.generate("uniform", 4, 5, supply=3)
    values, costs, supply = dealerkit.write_market(market, "m.npy")
    assert dealerkit.read_market(values, costs, market.budget, supply=supply) == market
    with pytest.raises(dealerkit.InputError, match="cannot hold the names of sellers"):
        dealerkit.write_market(dealerkit.generate("uniform", 2, sellers=2), "m.npy")


def test_only_a_market_with_stock_gets_the_new_version():
    for supply, version in ((1, 1), (2, 2)):
        dealerkit.generate("uniform", 2, supply=supply, out="m.json")
        assert f'"format_version": {version},' in Path("m.json").read_text()
