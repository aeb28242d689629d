"""A guess never overrules a plain header, and the advice of a note or a refusal leads to the right figure."""

import json

import pandas as pd
import pytest

import dealerkit
from dealerkit import InputError, InputNote
from tests.advice import advised, answer, saved

pytestmark = pytest.mark.usefixtures("here")

SHOPS = "segment,size,rug\nhomes,20,18\nshops,30,11\n"


def test_a_sorted_series_beside_bare_values_gets_a_note():
    table = pd.DataFrame({"people": [50, 1], "rug": [9, 2]}).sort_values("rug")
    with pytest.warns(InputNote, match=r"matched by its index.*list\(series\)"):
        dealerkit.read_market(table[["rug"]].to_numpy(), sizes=table["people"], supply="unlimited")
    assert dealerkit.price(table[["rug"]].to_numpy(), sizes=list(table["people"]), supply="unlimited").revenue == 450
    assert dealerkit.price(table[["rug"]], sizes=table["people"], supply="unlimited").revenue == 450


def test_a_quote_for_a_known_code_is_no_total_whatever_it_is_called():
    quotes = saved(
        "q.csv", "supplier,product code,description,price\nElm,501,Total Care soap,2\nOak,501,Soap,6\nAsh,502,Oil,3\n"
    )
    assert (
        len(dealerkit.read_market({"ann": {"501": 9, "502": 4}}, quotes, costs_skip_columns=["description"]).quotes)
        == 3
    )


def test_a_banner_that_starts_in_the_second_column_is_a_title():
    assert dealerkit.price(saved("v.csv", ",Top price,,\nCustomer,rug,lamp,vase\nann,9,2,2\nbob,2,7,2\n")).revenue == 16


@pytest.mark.parametrize("header", ["None", "None of these", "No purchase"])
def test_the_choice_to_buy_nothing_gets_a_note_whose_advice_works(cli, header):
    values = saved("v.csv", f"id,Small,Large,Huge,{header}\nann,20,30,10,25\nbob,22,40,11,35\n")
    _, told = answer(cli, "price", values, "--supply", "unlimited")
    assert answer(cli, "price", values, "--supply", "unlimited", *advised(told)[:2])[0]["revenue"] == 10


@pytest.mark.parametrize("name", ["Marginal cost", "Cost per unit", "COGS"])
def test_a_row_of_costs_gets_a_note_whose_advice_works(cli, name):
    values = saved("v.csv", f"customer,rug,lamp,vase\nann,40,10,3\nbob,10,50,2\n{name},21,11,31\n")
    _, told = answer(cli, "price", values)
    assert answer(cli, "price", values, *advised(told))[0]["revenue"] == 90


def test_values_under_another_key_are_refused_with_the_key_that_works():
    table = {"ann": {"rug": 6}, "bob": {"lamp": 7}}
    with pytest.raises(InputError, match=r"'valuations' holds a whole table.*'values'"):
        dealerkit.price(saved("v.json", json.dumps({"valuations": table, "limits": {"ann": 1}})))
    assert dealerkit.price(saved("v.json", json.dumps({"values": table}))).revenue == 13


@pytest.mark.parametrize(("name", "head"), [("votes.soc", ""), ("votes.txt", "# TITLE: x\n# NUMBER ALTERNATIVES: 3\n")])
def test_rankings_are_not_money(name, head):
    with pytest.raises(InputError, match="PrefLib"):
        dealerkit.price(saved(name, head + "1: 1,2,3\n2: 3,2,1\n"))


def test_a_plan_that_pays_for_an_unknown_item_is_refused():
    plan = dealerkit.optimum({"ann": {"tea": 9}}, [2], 5).to_dict()
    plan["purchases"][0]["item"] = "Tea"
    with pytest.raises(InputError, match="'Tea', which is not among these values"):
        dealerkit.evaluate({"ann": {"tea": 9}}, plan=plan)


def test_a_column_called_price_is_the_cost_though_two_others_multiply_to_it(cli):
    quotes = saved("q.csv", "vendor,product,min_qty,price,weeks\nElm,rug,2,10,5\n")
    assert answer(cli, "demand", saved("v.csv", SHOPS), "--costs", quotes, "--supply", 99)[0]["net_revenue"] == 160


def test_price_breaks_may_be_ranges(cli):
    quotes = saved("q.csv", "item,min_qty,cost\nrug,1 - 19,9\nrug,20 - 49,6\nrug,50+,4\n")
    assert answer(cli, "demand", saved("v.csv", SHOPS), "--costs", quotes)[0]["net_revenue"] == 350
