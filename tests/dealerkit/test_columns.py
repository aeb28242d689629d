"""The reader accounts for every column: it reads it rightly, names it in a note, or refuses the table."""

import itertools
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import dealerkit
from benchmarks.markets.generators import FAMILIES
from dealerkit import InputError, InputNote
from dealerkit.files.kinds import FILES
from dealerkit.files.reading import reading
from tests.advice import answer, saved
from tests.dealerkit.test_auction import filled_with, save

pytestmark = pytest.mark.usefixtures("here")

SEGMENTS = "segment,size,desk,stool\nflats,30,10,4\nshops,20,3,8\n"  # which earn 460 at 10 and 8
ALONE = ("price", "f.csv", "--supply", "unlimited")
MATRIX = (*ALONE, "--layout", "matrix")
RIVALS = ("price", "v.csv", "--supply", "unlimited", "--competitors", "f.csv")
RULES = ("price", "v.csv", "--supply", "unlimited", "--rules", "f.csv")
BUY = ("demand", "v.csv", "--costs", "f.csv")
AMPLE = (*BUY, "--supply", "unlimited")


def figure(cli, *arguments):
    result, notes = answer(cli, *arguments)
    return result.get("net_revenue", result["revenue"]), notes


def first_advice(message):
    """Return the first run of options that a message gives with their settings."""
    found = re.search(r"""(?:--[a-z-]+[ =](?:'[^']*'|none|,) ?)+""", message)
    return shlex.split(found[0])


@pytest.mark.parametrize(
    ("table", "arguments", "right"),
    [
        ("3,50\n0,00\n8,25\n6,00\n11,75\n6,50\n", (*ALONE, "--decimal", ","), 24),
        ("Preis\n3,50\n7\n8,25\n", (*ALONE, "--decimal", ","), 14),
        *(
            (f"respondent,desk,{name},stool\nr1,10,30,4\nr2,3,20,8\n", ALONE, 460)
            for name in ("final_weight", "pweight", "wtfinal", "% of market", "Marktanteil", "PERWT")
        ),
        ("buyer,item,value,pweight\na,desk,10,30\nb,stool,8,20\n", ALONE, 460),
        ("respondent,paperweight,stool,mat\nr1,10,4,1\nr2,3,8,2\n", ALONE, 18),
        ("shop,product,price\nA,stool,3\nB,stool,2\n", RIVALS, 240),
        ("Maximum Retail Price,sku\n9,desk\n7,stool\n", RULES, 410),
        ("Artikel;Mindestpreis;Höchstpreis\ndesk;5;9\nstool;5;7\n", RULES, 410),
        ("supplier,item,Price Break,Unit Price\nA,desk,1,6\nA,desk,100,3\nB,stool,1,4\n", AMPLE, 200),
        ("item,1-9,10-99,100+\ndesk,6,5,3\nstool,4,3.5,2\n", AMPLE, 240),
        ("Price,item,Price from 10,Price (100+)\n6,desk,5,3\n4,stool,3.5,\n", AMPLE, 240),
        ("item,<10,10-99,>99\ndesk,6,5,3\nstool,4,3.5,2\n", AMPLE, 240),
        ("item,up to 29,over 29\ndesk,6,5\nstool,4,1\n", AMPLE, 280),
        ("item,up to 30,over 30\ndesk,6,5\nstool,4,3.5\n", AMPLE, 225),
        ("item,price@1,price@10,price@100\ndesk,6,5,3\nstool,4,3.5,2\n", AMPLE, 240),
        ("item,Staffel 1-9,Staffel 10-99,Staffel 100+\ndesk,6,5,3\nstool,4,3.5,2\n", AMPLE, 240),
        ("item,Preis,Preis ab 10 Stück\ndesk,6,5\nstool,4,3.5\n", AMPLE, 240),
        ("item,Price (2026)\ndesk,5\nstool,3\n", AMPLE, 250),
        ("item,Price (incl. 19% VAT)\ndesk,5\nstool,3\n", AMPLE, 250),
        ("item,price,mpn,address\ndesk,5,AB-1234,12 High Street\nstool,3,74HC00N,7 Mill Lane\n", AMPLE, 250),
        ("id,pad,pad pro,book,book pro\na,2,6,20,30\nb,3,7,8,9\nc,4,5,18,32\n", ALONE, 67),
        ("buyer,item,value\na,desk,10\nb,desk,9\nc,desk,8\nd,yacht,5000\n", ALONE, 5024),
        ("supplier,item,price,per\nA,desk,500,100\nB,stool,3,\n", AMPLE, 250),
        ("supplier,item,price,per\nA,desk,5,each\nB,stool,3,each\n", AMPLE, 250),
        ("supplier,item,Price per 100\nA,desk,500\nB,stool,300\n", AMPLE, 250),
        ("item,Preis je 1000 Stk\ndesk,5000\nstool,3000\n", AMPLE, 250),
        ("supplier,item,Price (EUR)\nA,desk,5\nB,stool,3\n", (*AMPLE, "--rates", "EUR=1.2"), 208),
        ("item,cost_eur\ndesk,5\nstool,3\n", (*AMPLE, "--rates", "EUR=1.2"), 208),
        ("sku,min_qty,max_qty,price\ndesk,1,24,6\ndesk,25,,3\nstool,1,,4\n", BUY, 290),
        ("supplier,item,moq,stock,price\nA,desk,1,99,5\nB,stool,1,99,3\nC,desk,50,0,1\n", BUY, 250),
        ("supplier,item,price,remarks\nA,desk,5,ask for 2 samples\nB,stool,3,\n", AMPLE, 250),
    ],
)
def test_read_rightly_with_no_note(cli, table, arguments, right):
    saved("v.csv", SEGMENTS), saved("f.csv", table)
    assert figure(cli, *arguments) == (right, "")


@pytest.mark.parametrize(
    ("table", "arguments", "named", "right"),
    [
        ("item,price\nstool,\n", RIVALS, "'stool' has no price", 300),
        ("item,price\ndesk,\nstool,2\n", RIVALS, "taken to be yours", 240),
        ("product,our_price,rival_a,rival_b\nstool,5,3,2\n", RIVALS, "'rival_a', 'rival_b'", 240),
        ("vendor,product,min_qty,price,delay\nA,desk,0,0,5\nB,stool,0,0,3\n", BUY, "read as free", 460),
        ("supplier,item,min_qty,price\nA,desk,1,5\nA,stool,1,3\nA,rope,30.5,0.4\n", BUY, "cannot matter", 250),
        ("item,price per 100 g\ndesk,5\nstool,3\n", AMPLE, "'price per 100 g' is read as the cost of one", 250),
        *(
            (f"item,{header}\ndesk,5\nstool,3\n", AMPLE, f"'{header}' is read as the cost of one", 250)
            for header in ("Price (cents)", "Cost ($000)", "Price (100 pcs)", "Price [box of 12]", "Price per case")
        ),
        ("item,price 100+\ndesk,5\nstool,3\n", AMPLE, "for any quantity", 250),
        ("item,cost,price\ndesk,5,9\nstool,3,9\n", AMPLE, "It was chosen since its header", 250),
        ("item,cost,units,on hand\ndesk,5,99,1\nstool,3,99,1\n", BUY, "units is read from 'units', not 'on hand'", 250),
        ("item,qty,each,cost\ndesk,50,5,250\nstool,50,3,150\n", BUY, "since 'cost' is that times a quantity", 250),
    ],
)
def test_read_rightly_with_a_note(cli, table, arguments, named, right):
    saved("v.csv", SEGMENTS), saved("f.csv", table)
    found, notes = figure(cli, *arguments)
    assert (found, named in notes) == (right, True), notes


PEOPLE = "p1,{},10,4\np2,{},3,8\np3,{},9,5\n"  # which earn 26


@pytest.mark.parametrize(
    ("table", "arguments", "named", "right"),
    [
        ("3,50\n0,00\n8,25\n6,00\n11,75\n6,50\n", ALONE, "decimal marks", 24),
        (
            "id,too cheap,bargain,expensive,too expensive\na,2,6,20,30\nb,3,7,8,9\nc,4,5,18,32\nd,1,6,22,30\n",
            ALONE,
            "one product",
            90,
        ),
        ("id;zu teuer;zu billig;teuer\na;30;2;20\nb;9;3;8\nc;32;4;18\nd;30;1;22\n", ALONE, "one product", 90),
        (
            "id;za drogo;za tanio;drogo;tanio\na;30;2;20;6\nb;9;3;8;7\nc;32;4;18;5\nd;30;1;22;6\n",
            ALONE,
            "one product",
            90,
        ),
        ("id,min_wtp,max_wtp\na,2,30\nb,3,9\nc,4,32\nd,1,30\n", MATRIX, "one product", 90),
        (
            "respondent,age,income,desk,stool\n" + PEOPLE.format("34,52000", "51,31000", "28,44000"),
            ALONE,
            "'age' and 'income'",
            26,
        ),
        ("respondent,q7,desk,stool\n" + PEOPLE.format(52000, 31000, 44000), ALONE, "another scale", 26),
        ("respondent,q7,desk,stool\n" + PEOPLE.format(1, 0, 1), ALONE, "only 0 and 1", 26),
        ("respondent,q7,desk,stool\n" + PEOPLE.format(50, 25, 25), ALONE, "summing to 100", 875),
        ("respondent,q7,desk,stool\n" + PEOPLE.format(0.5, 0.25, 0.25), ALONE, "summing to 1", 8.75),
        (
            "respondent,desk,stool,mat\np1,10,4,6\np2,3,8,5\np3,999,5,7\np4,9,999,2\n",
            ALONE,
            "line 4, column 2: 999",
            33,
        ),
        ("buyer,item,value\na,desk,10\nb,desk,9\nc,desk,9998\nd,stool,4\n", ALONE, "line 4: 9998", 22),
        ("respondent,desk,stool\na,10,4\nb,3,8\nc,9,5\nd,9,9999.99\n", MATRIX, "9999.99", 35),
        ("respondent,desk,stool\na,10,4\nb,3,8\nc,996,5\nd,9,666\n", MATRIX, "'666,996'", 28),
        (
            "respondent,desk,sofa\n" + "".join(f"p{at},9,0\n" for at in range(8)) + "q,99,0\nr,0,150\ns,0,140\n",
            MATRIX,
            "above 9",
            352,
        ),
        (
            "id,desk,q7\na,10,1.25\nb,10,0.75\nc,10,1.5\nd,3,0.5\ne,3,1\n",
            MATRIX,
            "averaging 1",
            35,
        ),
        ("id,desk,q7\na,10,1\nb,10,2\nc,10,3\nd,3,4\ne,3,5\n", MATRIX, "counting the rows", 30),
        *(
            (f"supplier,item,price,q7\nA,desk,5,{cell}\nB,desk,6,none given\nC,stool,3,free\n", AMPLE, "'q7'", 250)
            for cell in ("200", "$200 per order", "box of 12", "dozen", "Q4 2019", "2019\u5e7412\u670831\u65e5")
        ),
        ("item,price,discount 10+\ndesk,5,1\nstool,3,1\n", AMPLE, "'discount 10+' is ignored", 250),
        ("item,1-9,10+,shipping over 15\ndesk,6,5,1\nstool,4,3,1\n", AMPLE, "'shipping over 15' is ignored", 250),
        ("sku,price,min_price,max_price\ndesk,7,5,12\nstool,6,5,9\n", RULES, "'price' fixes", 460),
        ("sku,min_price,max_price\ndesk,5,9\nstool,0,0\n", RULES, "line 3: the 0 under 'max_price'", 430),
        ("supplier,item,price,valid_until\nA,desk,5,2019-12-31\nB,stool,3,31 Jan 2099\n", AMPLE, "'valid_until'", 250),
        (
            "supplier,item,price,delivery,lead\nA,desk,5,200,5 days\nB,stool,3,0,2 weeks\n",
            AMPLE,
            "'delivery' and 'lead'",
            250,
        ),
        ("a,b,c\ndesk,7,5\nstool,7,3\n", (*AMPLE, "--cost-column", "3", "--cost-item-column", "1"), "'b'", 250),
        ("supplier,item,price,Minimum Order\nA,desk,$5,$200\nB,stool,$3,$200\n", AMPLE, "holds money", 250),
        ("supplier,item,price,MOQ (EUR)\nA,desk,5,200\nB,stool,3,200\n", AMPLE, "holds money", 250),
        (
            "partner,product_id,min_qty,price\nA,desk,1,6\nB,desk,1,5\nC,stool,1,3\n",
            BUY,
            "'partner' names the sellers",
            250,
        ),
    ],
)
def test_a_doubt_is_named_and_its_advice_gives_the_clean_result(cli, table, arguments, named, right):
    saved("v.csv", SEGMENTS), saved("f.csv", table)
    message = cli(*arguments, "--quiet").err
    assert named in message
    assert figure(cli, *arguments, *first_advice(message)) == (right, "")


@pytest.mark.parametrize("header", ["buy_5,buy_10,buy_15", "$5,$10,$15", "q5,q10,q15", "kaufen 1,kaufen 2,kaufen 3"])
def test_yes_and_no_at_given_prices_are_refused_unless_they_are_items(cli, header):
    saved("f.csv", f"respondent,{header}\np1,1,1,0\np2,1,0,0\np3,1,1,1\np4,1,1,0\n")
    message = cli(*ALONE, "--labels", "both").err
    assert "yes or no at given prices" in message
    assert figure(cli, *ALONE, "--labels", "both", *first_advice(message)) == (4, "")


def test_a_refusal_gives_no_advice_that_would_misread_the_table(cli):
    saved("f.csv", "respondent,at 5,at 10,at 15\np1,yes,yes,no\np2,yes,no,no\n")
    message = cli(*ALONE).err
    assert "the highest price that is accepted" in message
    assert "--skip-columns" not in message
    saved("v.csv", SEGMENTS), saved("f.csv", "item,1 pc,10 pcs,100 pcs\ndesk,6,5,3\nstool,4,3.5,2\n")
    assert "price breaks, give them headers such as 1+" in cli(*AMPLE).err


def test_items_in_two_currencies_get_a_note():
    with pytest.warns(InputNote, match="read as if in one currency"):
        dealerkit.read_market(saved("f.csv", "id,desk (EUR),stool (USD),mat (USD)\na,10,4,5\nb,3,8,6\n"))


def test_a_note_can_be_answered_with_a_confirmation(cli):
    saved("f.csv", "respondent,yacht,desk,stool\n" + PEOPLE.format(52000, 999, 44000))
    assert figure(cli, *ALONE, "--keep-columns", "yacht") == (88008, "")
    saved("f.csv", "buyer,item,value\na,desk,10\nb,desk,9\nc,desk,999\nd,stool,4\n")
    assert figure(cli, *ALONE, "--missing", "none") == (1003, "")


def test_codes_may_be_words_or_negative_and_never_touch_a_name():
    saved("f.csv", "buyer,item,value\n99,desk,10\nb,desk,-1\nc,desk,Refused\nd,desk,99\n")
    values = dealerkit.read_market("f.csv", missing=[-1, 99, "refused"]).values
    assert (values.buyers[0], len(values.pair_value)) == ("99", 1)


def test_our_own_price_is_no_competitor_s():
    with pytest.raises(InputError, match="your own price"):
        dealerkit.read_market(saved("v.csv", SEGMENTS), competitors=saved("f.csv", "item,our price\nstool,5\n"))
    named = dealerkit.read_market("v.csv", competitors="f.csv", competitors_price_column="our price", supply=1)
    assert named == dealerkit.read_market("v.csv", competitors=saved("g.csv", "item,price\nstool,5\n"), supply=1)


def test_another_currency_without_a_rate_gets_a_note():
    with pytest.warns(InputNote, match="is in EUR, but is read as if in USD; give --rates EUR=RATE"):
        dealerkit.read_market(
            saved("v.csv", "buyer,item,value (USD)\na,desk,9\n"), saved("f.csv", "item,cost\ndesk,€5\n")
        )


@pytest.mark.parametrize(
    "options", [{"cost_column": "x"}, {"rules_sheet": "x"}, {"rates": "EUR=2"}, {"sheet": "x"}, {"units_column": "x"}]
)
def test_an_option_that_is_not_used_gets_a_note(options):
    with pytest.warns(InputNote, match=f"--{next(iter(options)).replace('_', '-')} was not used"):
        dealerkit.price(saved("v.csv", SEGMENTS), supply=1, **options)
    with pytest.warns(InputNote, match="--transpose was not used"):
        dealerkit.price(dealerkit.read_market([[1, 2]]), transpose=True)


def test_an_auction_refuses_doubtful_marks_and_terms_that_it_would_break():
    values = saved("v.csv", SEGMENTS)
    sellers = saved("f.csv", "seller,item,units,min_units\nA,desk,60,50\nB,desk,20,1\nC,stool,20,1\n")
    with pytest.raises(InputError, match="would not keep the terms under 'min_units'"):
        dealerkit.start_auction(values, sellers, 2000, "held")
    auction = dealerkit.start_auction(values, sellers, 2000, "held", sellers_skip_columns=["min_units"])
    for tick in ("\u2713", "yes"):
        save(auction.sheet, filled_with(auction, [True, False, True], tick, "x"))
        with pytest.raises(InputError, match="could mean yes or no"):
            auction.answer()
    with pytest.raises(InputError, match="could mean yes or no"):
        auction.answer(["y", "x", "y"])
    header, *rows = filled_with(auction, [True, False, True], "\u2713", "\u2717")
    save(auction.sheet, [[*header, "at"], *([f"R1-{number}", *row[1:], "11"] for number, row in enumerate(rows, 1))])
    with pytest.warns(InputNote, match="11 under 'at' is ignored"):
        assert auction.answers == [True, False, True]


LONG = "buyer,item,value\na,desk,10\nb,desk,9\nc,stool,4\n"
TABLES = {
    "values": LONG,
    "matrix": "buyer,desk,stool\na,10,4\nb,3,8\nc,9,5\n",
    "costs": "seller,item,cost\nA,desk,1\nB,stool,2\n",
    "bare costs": "item,cost\ndesk,1\nstool,2\n",
    "supply": "item,units\ndesk,1\nstool,2\n",
    "prices": "item,price\ndesk,7\nstool,2\n",
    "competitors": "item,price\nstool,2\n",
    "rules": "item,min_price\ndesk,1\nstool,2\n",
    "sellers": "seller,item\nA,desk\nB,stool\n",
    "on_hand": "item,units\ndesk,1\nstool,2\n",
    "sizes": "buyer,size\na,1\nb,2\nc,3\n",
}


def read(kind, file):

    with reading({kind: file} if kind in ("supply", "competitors", "rules", "sizes") else {}) as reader:
        values = file if kind in ("values", "matrix") else saved("v.csv", LONG)
        market = reader.market(values, file if "costs" in kind else None, None, ("costs",))
        for listed in (each for each in FILES if each.name == kind and kind in ("prices", "sellers", "on_hand")):
            reader.listing(file, listed, market.values.items)
    return market


@pytest.mark.parametrize("kind", TABLES)
@settings(max_examples=25, suppress_health_check=list(HealthCheck))
@given(
    st.from_regex(r"[qxzj][a-z]{2,6}", fullmatch=True), st.integers(0, 3), st.lists(st.integers(0, 10**6), min_size=3)
)
def test_a_column_of_numbers_under_an_unknown_header_is_never_passed_over(kind, header, place, numbers):
    rows = [line.split(",") for line in TABLES[kind].splitlines()]
    for row, cell in zip(rows, [header, *map(str, numbers)], strict=False):
        row.insert(place, cell)
    save(Path("f.csv"), rows)
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        try:
            market = read(kind, "f.csv")
        except InputError:
            return
    if not any(header in str(each.message) for each in notes):
        assert kind == "matrix"
        assert header in market.values.items
        assert np.median([number for number in numbers[:3] if number] or [0]) < 200 or np.count_nonzero(numbers[:3]) < 2


@pytest.mark.parametrize("family", FAMILIES)
def test_generated_markets_give_no_note(family):
    for seed, (name, size) in enumerate(itertools.product(("m.csv", "m.xlsx", "m.json"), (3, 12))):
        market = dealerkit.generate(family, **{"items" if family == "tight-md" else "buyers": size}, seed=seed)
        dealerkit.read_market(*dealerkit.write_market(market, name), supply=1)
