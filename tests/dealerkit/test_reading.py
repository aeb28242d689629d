# ruff: noqa: RUF001
"""Files as people save them give the same market as a clean one, or a message that names the cause."""

import io
import json
import sys
from fractions import Fraction

import pytest

import dealerkit
from dealerkit import InputError, InputNote

CLEAN = "buyer,item,value\nAnn,tea,1234.5\nAnn,café,2\nBob,tea,3.25\n"
PAIRS = {("Ann", "tea"): 1234.5, ("Ann", "café"): 2, ("Bob", "tea"): 3.25}
GRID = {("0", "0"): 1.5, ("0", "1"): 2, ("1", "1"): 4}


def pairs_of(market):
    values = market.values
    triples = zip(values.pair_buyer, values.pair_item, values.pair_value, strict=True)
    return {
        (values.buyers[buyer], values.items[item]): float(int(value) * values.tick) for buyer, item, value in triples
    }


@pytest.fixture
def read(here):
    def call(content, costs=None, name="v.csv", budget=None, **options):
        (here / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        if costs is not None:
            (here / "c.csv").write_text(costs, encoding="utf-8")
        return dealerkit.read_market(name, costs and "c.csv", budget, **options)

    return call


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", ",,\n", "\n,,\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", "|", ", ", " ")),
        *(
            title + CLEAN
            for title in ("Bids\n", "Bids, March 2024\n\n", "Bids,,\n,,\n", "# from the survey\n", "sep=,\n")
        ),
        "Bids; autumn\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("café", "cafe\u0301").rstrip(),
        CLEAN.replace("buyer,item,value", "Bidder ID,PRODUCT,WTP (EUR)"),
        CLEAN.replace("buyer,item,value", "Customers,Seller,Bid"),
        CLEAN.replace("buyer,item,value", "buyer,item,score"),
        CLEAN + "Bob,café,\nCy,tea,NA\nCy,café,n/a\nAnn,tea,1234.50\n",
        ",value,when,item,buyer\n0,1234.5,today,tea,Ann\n1,2,,café,Ann\n2,3.25,,tea,Bob\n",
        'buyer,item,value\nAnn,tea,"$1,234.50"\nAnn,café,$2\nBob,tea, $ 3.25\n',
        "buyer;item;value\nAnn;tea;1.234,50 €\nAnn;café;2 €\nBob;tea;3,25 €\n",
        "buyer;item;value\nAnn;tea;1\u00a0234,5\nAnn;café;2\nBob;tea;3,25\n",
        "buyer;item;value\nAnn;tea;CHF 1'234.5\nAnn;café;2e0\nBob;tea;+3.25\n",
        'buyer,item,value\nAnn,tea,"1234,5"\nAnn,café,2\nBob,tea,"3,25"\n',
        "tea,café,jam,buyer\n1234.5,2,0,Ann\n3.25,0,0,Bob\n",
        ",tea,café\nAnn,1234.5,2\nBob,3.25,\n",
        "Survey\nbuyer;tea;café;\nAnn;1234,5;2;\nBob;3,25;NA;\n",
        '"tea","café"\n"Ann",1234.5,2\n"Bob",3.25,0\n',
        '{"Ann": {"tea": 1234.5, "café": 2}, "Bob": {"tea": "3.25", "café": null}}',
        '{"buyers": ["Ann", "Bob"], "items": ["tea", "café"], "values": [[1234.5, 2], [3.25, NaN]]}',
        '{"buyer": ["Ann", "Ann", "Bob"], "item": ["tea", "café", "tea"], "value": [1234.5, 2, 3.25]}',
        json.dumps([{"Bidder": buyer, "item": item, "bid": value} for (buyer, item), value in PAIRS.items()]),
    ],
)
def test_the_same_market(read, content):
    assert pairs_of(read(content)) == PAIRS


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("1.5,2\n0,4\n", {}, GRID),
        ("1,5;2\n;4\n", {}, GRID),
        ("1.5e+00 2.0e+00\n0 4\n", {}, GRID),
        ("[[1.5, 2], [0, 4]]", {}, GRID),
        ("2 2 3\n0 0 1.5\n0 1 2\n1 1 4\n", {}, GRID),
        ("2 2 3\n0 0 1.5\n0 1 2\n1 1 4\n1 0 9\n", {"declared_pairs": True}, GRID),
        (",0,1\n0,1.5,2\n1,0,4\n", {}, GRID),
        ("0,1\n1.5,2\n0,4\n", {"labels": "columns"}, GRID),
        ("1.5,0\n2,4\n", {"transpose": True}, GRID),
        ("0,0,1.5\n0,1,2\n1,1,4\n", {"layout": "long"}, GRID),
        ("1,0,0\n0,0,2\n", {"layout": "matrix"}, {("0", "0"): 1, ("1", "2"): 2}),
        ("Kunden-Nr.,tea\n17,1\n44,2\n", {}, {("17", "tea"): 1, ("44", "tea"): 2}),
        ("tea,jam\n1,2\n", {}, {("0", "tea"): 1, ("0", "jam"): 2}),
        ("b1,1,0,0\nb2,0,2,5\n", {}, {("b1", "0"): 1, ("b2", "1"): 2, ("b2", "2"): 5}),
        ("item,Ann,Bob\ntea,1234.5,3.25\ncafé,2,0\n", {"transpose": True}, PAIRS),
        (
            CLEAN.replace("buyer,item,value", "a,b,c"),
            {"buyer_column": "A", "item_column": "b", "value_column": "c"},
            PAIRS,
        ),
        ("buyer,item,value\n007,NA,1\n7,1e5,2\n", {}, {("007", "NA"): 1, ("7", "1e5"): 2}),
        ("buyer,007,NA,1e5\n01,1,2,3\n", {}, {("01", "007"): 1, ("01", "NA"): 2, ("01", "1e5"): 3}),
        ("buyer,item,value\na,x,1.234\n", {}, {("a", "x"): 1.234}),
        ("buyer;item;value\na;x;1,234\n", {"decimal": ","}, {("a", "x"): 1.234}),
        ("buyer;item;value\na;x;1,234\n", {"decimal": "."}, {("a", "x"): 1234}),
        ("buyer;item;value\na;x;1,234\nb;x;0,5\n", {}, {("a", "x"): 1.234, ("b", "x"): 0.5}),
        ("buyer;item;value\na;x;1,234\nb;x;0.5\n", {}, {("a", "x"): 1234, ("b", "x"): 0.5}),
        ("buyer;item;value\na;x;1.234\nb;x;0,5\n", {}, {("a", "x"): 1234, ("b", "x"): 0.5}),
        (
            "buyer;item;value\na;x; kr. 2.345,67\nb;x;NA\nc;x; kr. 9.876,54\nd;x;kr. ,5e2\n",
            {},
            {("a", "x"): 2345.67, ("c", "x"): 9876.54, ("d", "x"): 50},
        ),
        ("buyer,item,value\na,x,1\na,x,3\na,x,2\n", {"duplicates": "max"}, {("a", "x"): 3}),
        ("buyer,item,value\na,x,1\na,x,3\na,x,2\n", {"duplicates": "last"}, {("a", "x"): 2}),
        ("buyer,item,value\nŁucja,x,1\n".encode("cp1250"), {"encoding": "cp1250"}, {("Łucja", "x"): 1}),
    ],
)
def test_other_forms(read, content, options, expected):
    assert pairs_of(read(content, **options)) == expected


@pytest.mark.parametrize(
    ("content", "told", "expected"),
    [
        (CLEAN.encode("cp1252"), "read as cp125", PAIRS),
        (
            "buyer,item,value\nИван Петров,чай зелёный,1\n".encode("cp1251"),
            "read as cp1251",
            {("Иван Петров", "чай зелёный"): 1},
        ),
        (CLEAN.partition("\n")[2], "read as buyer, item, value", PAIRS),
        ("buyer,item,value\nAnn,x,1\nANN,x,2\n", "look alike", {("Ann", "x"): 1, ("ANN", "x"): 2}),
        ("Kunde,tea\n17,0\n44,0\n", "--labels both", {("0", "Kunde"): 17, ("1", "Kunde"): 44}),
        ("buyer,tea,jam\nAnn,1,0\n", "--layout long", {("Ann", "tea"): 1}),
        ("buyer,item,value,price\nAnn,tea,1,2\n", "--value-column", {("Ann", "tea"): 1}),
        ("2 2 2\n0 0 1.5\n0 1 2\n1 1 4\n", "declares 2 pairs but lists 3", GRID),
    ],
)
def test_a_guess_is_never_silent(read, content, told, expected):
    with pytest.warns(InputNote, match=told):
        assert pairs_of(read(content)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "v.csv: the file is empty"),
        (",,\n,,\n", "only empty rows"),
        ("buyer,item,value\n", "there are no values"),
        (CLEAN + "Cy,tea,-1\n", "v.csv, line 5: -1 is negative"),
        (CLEAN + "Cy,tea,($1.50)\n", "line 5: -1.5 is negative"),
        (CLEAN + "Cy,tea,inf\n", "line 5: 'inf' is infinite"),
        (CLEAN + "Cy,tea,1e999\n", "line 5: inf is infinite"),
        (CLEAN + "\nCy,tea,lots\n", "line 6: 'lots' is not a number"),
        (CLEAN + "Cy,tea,5%\n", "line 5: '5%' is not a number"),
        (CLEAN + "Cy,tea,1.2.3\n", "line 5: '1.2.3'"),
        (CLEAN + "Cy,tea,12 5\n", "line 5: '12 5' is not a number"),
        (CLEAN + "Cy,tea\n", "line 5: ragged row"),
        (CLEAN + "Cy,tea,1,5\n", "line 5: ragged row"),
        (CLEAN + ",tea,1\n", "line 5: the buyer has no name"),
        (CLEAN + "Ann,tea,7\n", "line 5: .* but 1234.5 at v.csv, line 2; give --duplicates max"),
        (CLEAN + 'Cy,tea,"1,5"\n', "line 5: '1,5' has a decimal comma, but '1234.5' .*line 2"),
        ("buyer,item,value\na,x,$1\nb,x,€2\n", "line 3: '€2' is in another currency"),
        ('buyer,item,value\na,x,"1,234"\n', "line 2: '1,234' is ambiguous.*--decimal"),
        ("buyer;item;value\na;x;1.234\n", "line 2: '1.234' is ambiguous"),
        ("1,2,3\n4,5,6\n", "ambiguous: give --layout long"),
        ("who,what,much\nb1,7,3.5\nb2,8,1\n", "--layout"),
        ("Bob,101,102,103\nAnn,1,2,3\n", "--labels"),
        ("0,1\n1.5,2\n", "--labels"),
        ("Teilnehmer,a,b,c\n1,5,5,5\n2,6,6,6\n3,7,7,7\n", "'Teilnehmer' is ambiguous.*--labels"),
        ("1,0.5,2,2\n2,1.5,2,2\n3,0,1,1\n", "the first column is ambiguous"),
        ("1,oops,3,4\n1,2,3,4\n", "line 1: 'oops' is not a number"),
        ("tea,jam\n1,2\noops,3\n", "line 3: 'oops' is not a number"),
        (",a,b,c\nAnn,1,oops,3\n", "line 2, column 3: 'oops' is not a number"),
        (",a,b,c\nAnn,1,2,3\nBob,1,2\n", "line 3: ragged row"),
        ("1,2,3,4\n1,2\n", "line 2: ragged row"),
        (",a,a,c\nAnn,1,2,3\n", "column 3: the item 'a' is already at"),
        (",a,b,c\nAnn,1,2,3\nTotal,1,2,3\n", "looks like a total"),
        ("item,Ann,Bob,Cy\ntea,1,2,3\n", "--transpose"),
        ("uid,sku,day,score\n1,2,3,4\n", "--buyer-column"),
        ("buyer,item,bid,wtp\na,x,1,2\n", "both 'bid' and 'wtp'"),
        ("2 2 3\n0 0 1.5\n", "3 pairs are declared but only 1 follow"),
        ("2 2 1\n0 2 1.5\n", "line 2: item '2' is not a number from 0 to 1"),
        ("1000000000 5 1\n0 0 1", "the limit is 2,000,000"),
        ('{"a": {"x": 1, "x": 2}}', "--duplicates"),
        ('{"a": {"x": true}}', "'True' is not a number"),
        ('{"a": ', "line 1, column 7: not valid JSON"),
        ("[[1, 2], [3]]", "ragged row"),
        ("[" * 100_000, "nesting is deeper than the limit of 16"),
        ('{"format_version": 99, "values": [[1]]}', "format_version 99"),
        (b"\x00\xff\x81\x9d" + bytes(range(1, 200)), "not a text file"),
        (CLEAN.encode() + b"Zo\xeb,tea,1\n", "not valid UTF-8.*--encoding"),
        (b"\xd0\xcf\x11\xe0 old", "damaged, or protected by a password.*save it as .xlsx"),
        (b"PK\x03\x04 cut off", "not a readable xlsx"),
        (b"\x93NUMPY\x01\x00 cut off", "not a NumPy array"),
    ],
    ids=lambda part: repr(part)[-40:],
)
def test_refused_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "costs",
    [
        "item,cost\ncafé,0\ntea,1.5\n",
        "Costs\nPrice;Note;Seller\n1,50 €;x;tea\n0;;café\n",
        "tea,1.5\ncafé,0\ntea,1.50\n",
        "Artikel\tKosten\ntea\t1.5\ncafé\t0\n",
        "cost\n1.5\n0\n",
        "1.5\n0\n",
        '{"tea": 1.5, "café": 0}',
        '[{"item": "tea", "cost": 1.5}, {"item": "café", "cost": 0}]',
        "[1.5, 0]",
    ],
)
def test_the_same_costs(read, costs):
    assert read(CLEAN, costs).costs == (Fraction(3, 2), 0)


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ("item,cost\ntea,1\ncafe,2\n", r"c.csv: the item 'café' has no cost \(did you mean 'cafe'\?\)"),
        ("item,cost\ntea,1\ncafé,\n", "line 3: the cost of 'café' is missing"),
        ("item,cost\ntea,NA\ncafé,1\n", "line 2: the cost of 'tea' is missing"),
        ("item,cost\ntea,-1\ncafé,1\n", "line 2: -1 is negative"),
        ("item,cost\ntea,1\ncafé,1\ntea,2\n", "line 4: 'tea' costs 2, but 1 at c.csv, line 2"),
        ("1\n2\n3\n", "3 costs for 2 items"),
        ("a,b,c\nx,y,z\n", "--cost-item-column and --cost-column"),
    ],
)
def test_costs_refused_with_the_cause(read, costs, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, costs)


def test_an_item_with_only_a_cost_is_allowed(read):
    with pytest.warns(InputNote, match="no buyer values 'jam'"):
        assert read(CLEAN, "item,cost\njam,9\ntea,1\ncafé,2\n").values.items == ("tea", "café", "jam")


@pytest.mark.parametrize("text", ["2000.5", "$2,000.50", "2.000,50 €", "2 000,5", "2_000.5", "2.0005e3"])
def test_budgets(read, text):
    assert read(CLEAN, budget=text).budget == Fraction("2000.5")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,234", "ambiguous"),
        ("2.000 €", "ambiguous"),
        ("0", "above 0"),
        (-5, "negative"),
        ("inf", "infinite"),
        ("", "missing"),
    ],
)
def test_budgets_refused(read, text, message):
    with pytest.raises(InputError, match=f"the budget: .*{message}"):
        read(CLEAN, budget=text)


def test_a_decimal_comma_in_the_values_casts_doubt_on_the_budget(read):
    with pytest.raises(InputError, match="ambiguous"):
        read("buyer;item;value\na;x;1,5\n", budget="2.000")


def test_a_whole_market_from_standard_input(monkeypatch):
    whole = b'{"values": {"a": {"x": 3}}, "costs": {"x": 0.1000000000000000000001}, "budget": 2}'
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(whole)))
    market = dealerkit.read_market("-")
    assert (market.costs, market.budget) == ((Fraction("0.1000000000000000000001"),), 2)


def test_size_limits(here, read, monkeypatch):
    with (here / "huge.csv").open("wb") as stream:
        stream.truncate(2**28 + 1)
    with pytest.raises(InputError, match="over the limit of 256 MiB"):
        dealerkit.read_market("huge.csv")
    with pytest.raises(InputError, match=r"absent\.csv: cannot read it"):
        dealerkit.read_market("absent.csv")
    monkeypatch.setattr("dealerkit.files.cells.delimited.MAX_CELLS", 10)
    with pytest.raises(InputError, match="limit of 10 cells"):
        read(CLEAN)
