"""Sizes, a population, outside options and competitors: reading them, using them, and writing them back."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import dealerkit
from dealerkit import InputError, InputNote
from tests.advice import advised, answer, saved

pytestmark = pytest.mark.usefixtures("here")

SEGMENTS = "segment,size,basic,deluxe\nhobbyists,40,20,25\nfirms,10,30,90\nschools,25,18,40\n"
MATRIX = np.array([[20, 25], [30, 90], [18, 40]])
LONG = "segment,product,wtp,customers\nhobbyists,basic,20,40\nfirms,deluxe,90,10\nschools,deluxe,50,40\n"


@pytest.mark.parametrize(
    ("text", "flags", "revenue"),
    [
        *((SEGMENTS.replace("size", name), [], 2200) for name in ("size", "Count", "customers", "N", "No. of buyers")),
        (SEGMENTS.replace("size", "heads"), ["--size-column", "heads"], 2200),
        (SEGMENTS.replace("size", "heads"), ["--size-column", "2"], 2200),
        (SEGMENTS, ["--size-column", "none"], 140),
        (SEGMENTS, ["--population", "15"], 440),
        ("size,basic,deluxe\n40,20,25\n10,30,90\n25,18,40\n", [], 2200),
        ("segment,size,basic\na,40,20\nb,10,30\n", [], 1000),
        ("segment,share,basic\na,80%,20\nb,20%,30\n", ["--population", "50"], 1000),
        (",hobbyists,firms,schools\nSegment size,40,10,25\nbasic,20,30,18\ndeluxe,25,90,40\n", ["--transpose"], 2200),
        (LONG, [], 3300),
        (LONG + "firms,basic,1,\n", [], 3300),
        ("respondent,weight,basic,deluxe\nr1,1.6,20,25\nr2,0.4,30,90\nr3,1.0,18,40\n", [], 88),
        ("customer,basic,deluxe,competitor surplus\nAna,20,25,6\nBen,30,90,35\nCleo,18,40,4\n", [], 86),
        ("buyer,item,value,outside\nAna,tea,9,2\nBen,tea,8,\nCy,tea,7,-3\n", [], 21),
        ("buyer,l,m,n\nAna,1,2,3\nBen,1,1,1\n", [], 4),
        ("basic,deluxe,customers\n20,25,1\n30,90,2\n18,40,3\n", [], 114),
    ],
)
def test_a_size_or_an_outside_option_is_never_sold(cli, text, flags, revenue):
    assert answer(cli, "price", saved("v.csv", text), "--supply", "unlimited", *flags)[0]["revenue"] == revenue


def test_the_line_of_what_was_read_names_them(cli):
    saved("rivals.csv", "item,price\ndeluxe,35\n")
    told = cli("price", saved("v.csv", SEGMENTS), "--competitors", "rivals.csv", "--supply", "99").err
    assert "size from 'size'" in told
    assert "75 buyers in all" in told
    assert "1 competitors, item from 'item', price from 'price', for 1 item (deluxe)" in told


def test_competitors_leave_each_buyer_what_he_would_get_from_them():
    result = dealerkit.price(saved("v.csv", SEGMENTS), competitors={"deluxe": 35}, supply="unlimited")
    assert result.to_dict()["sales"] == [
        {"item": "basic", "buyer": "hobbyists", "price": 13, "units": 40},
        {"item": "basic", "buyer": "schools", "price": 13, "units": 25},
    ]
    assert (
        result.revenue == dealerkit.price([[20], [30], [18]], sizes=[40, 10, 25], outside=[0, 55, 5], supply=99).revenue
    )


@pytest.mark.parametrize("form", [list, np.array, pd.Series, lambda sizes: dict(zip("210", sizes[::-1], strict=True))])
def test_sizes_in_python(form):
    assert dealerkit.price(MATRIX, sizes=form([40, 10, 25]), supply="unlimited").revenue == 2200


def test_a_frame_and_a_mapping_have_sizes_as_a_file_has():
    frame = pd.read_csv(saved("v.csv", SEGMENTS), index_col=0)
    for values in (frame, frame.reset_index(), frame.to_dict("index")):
        assert dealerkit.read_market(values, supply=9) == dealerkit.read_market("v.csv", supply=9)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SEGMENTS.replace(",10,", ",,"), {}, "the size of 'firms' is missing"),
        (SEGMENTS.replace(",10,", ",-10,"), {"negatives": "zero"}, "line 3.*negative"),
        (SEGMENTS.replace("basic", "weight"), {}, "both 'size' and 'weight'"),
        (SEGMENTS.replace(",10,", ",0.5,"), {"supply": 5}, "--population"),
        (LONG + "firms,basic,5,11\n", {}, "line 5: 'firms' has another size"),
        (SEGMENTS, {"sizes": [1, 2]}, "2 sizes for 3 buyers"),
        (SEGMENTS, {"sizes": [0, 0, 0]}, "every size is 0"),
        (SEGMENTS, {"population": 0}, "population must be a whole number"),
        (SEGMENTS, {"competitors": {"basic": 1, "deluxe": 1}}, "nothing to price"),
    ],
)
def test_refused_with_the_cause(text, options, message):
    with pytest.raises(InputError, match=message):
        dealerkit.price(saved("v.csv", text), **{"supply": 99} | options)


def test_an_items_own_weight_is_no_size():
    text = "buyer,item,value,weight\nAna,tea,9,250\nAna,jam,4,400\nBen,tea,7,250\n"
    with pytest.warns(InputNote, match="'weight' is ignored"):
        assert dealerkit.read_market(saved("v.csv", text)).values.sizes is None


def test_one_unit_for_a_crowd_gets_a_note_whose_advice_works(cli):
    found, notes = answer(cli, "price", saved("v.csv", SEGMENTS))
    assert found["revenue"] == 120
    found, notes = answer(cli, "price", "v.csv", *advised(notes, "unlimited"))
    assert (found["revenue"], notes) == (2200, "")


def test_every_command_gives_what_repeated_rows_would():
    sizes, costs, given = [4, 1, 3], [5, 21], {"supply": 3, "totals": "keep"}
    rows = MATRIX.repeat(sizes, axis=0)
    calls = [
        lambda values, **more: dealerkit.demand(values, costs, **more).net_revenue,
        lambda values, **more: dealerkit.evaluate(values, [21, 41], **more).revenue,
        lambda values, **more: [point.revenue for point in dealerkit.curve(values, costs, [9, 30, 60], **more).points],
        lambda values, **more: dealerkit.run(values, costs, 60, "posted", **more).expected_revenue,
        lambda values, **more: dealerkit.run(values, costs, 60, "clock", **more).expected_revenue,
        lambda values, **more: dealerkit.audit(values, costs, 60, "posted", **more).passed,
        lambda values, **more: [row.revenue for row in dealerkit.compare(values, costs, 60, **more).rows],
    ]
    for call in calls:
        assert call(MATRIX, sizes=sizes, **given) == call(rows, **given)


def test_a_billion_buyers_are_planned_for_but_a_mechanism_says_its_limit():
    market = dealerkit.read_market(MATRIX, [5, 21], 10**10, sizes=[4e8, 1e8, 2.5e8], supply="unlimited")
    assert dealerkit.optimum(market).status == "optimal"
    with pytest.warns(dealerkit.InputNote, match="shares from 0 to 1"):
        assert dealerkit.export(market, "m.lp").stat().st_size < 10_000
    assert any(row.status == "optimal" for row in dealerkit.compare(market).rows)
    with pytest.raises(InputError, match="at most 20,000"):
        dealerkit.run(market, mechanism="clock")


@pytest.mark.parametrize("suffix", [".json", ".xlsx", ".csv"])
@pytest.mark.parametrize("sizes", [[40, 0, 25], [1.6, 0.4, 1], [Fraction(1, 3)] * 3])
def test_sizes_come_back_whole(suffix, sizes):
    values = {"a": {"size": 20, "weight": 25}, "b": {"size": 30}, "c": {"weight": 40}}
    market = dealerkit.read_market(values, [1, 2], sizes=sizes, size_column="none", supply="unlimited")
    assert dealerkit.read_market(*dealerkit.write_market(market, f"m{suffix}")) == market


def test_a_format_that_cannot_hold_sizes_says_so():
    with pytest.raises(InputError, match="holds only values, costs and stock"):
        dealerkit.write_market(dealerkit.read_market(MATRIX, sizes=[1, 2, 3]), "m.npy")


def test_a_sweep_that_sold_a_size_goes_on_as_it_began():
    saved("v.csv", SEGMENTS)
    dealerkit.bench({"files": [{"values": "v.csv", "size_column": "none"}]}, "out", workers=1)
    with pytest.warns(InputNote, match="goes on so"):
        dealerkit.bench({"files": ["v.csv"]}, "out", workers=1)
