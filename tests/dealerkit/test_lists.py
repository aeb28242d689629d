"""Quotes, stock lists and price lists as people keep them. Where one is refused, its advice must work."""

import io
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dealerkit
from dealerkit import InputError
from tests.advice import VALUES, advised, answer, saved, workbook

pytestmark = pytest.mark.usefixtures("here")

QUOTES = "supplier,item,units,cost\nNorth,mug,9,4\nSouth,lamp,9,18\n"
COMMANDS = {  # each file's command, and the key and the value of its right answer
    "costs": (["optimum", "--objective", "profit"], "profit", 32),
    "supply": (["price"], "revenue", 76),
    "prices": (["evaluate", "--supply", "9"], "revenue", 72),
}


def command(kind, file):
    return [*COMMANDS[kind][0], saved("values.csv", VALUES), f"--{kind}", file]


def is_right(found, kind):
    return found[COMMANDS[kind][1]] == COMMANDS[kind][2]


@pytest.mark.parametrize(
    ("kind", "text", "told"),
    [
        *(("costs", QUOTES.replace("cost", name), "") for name in ("unit_price", "Price/Unit", "Net Price", "Quote")),
        *(("costs", QUOTES.replace("units", name), "") for name in ("capacity", "on_hand", "offered_qty", "Available")),
        ("costs", QUOTES.replace("supplier,item", "Distributor,Part Number"), ""),
        ("costs", "Item,Qty,Unit Price,Amount\nmug,9,4.00,36.00\nlamp,9,18.00,162.00\n", "not 'Amount'"),
        ("costs", "item,qty,each,cost\nmug,9,4,36\nlamp,9,18,162\n", "read from 'each', not 'cost'"),
        ("costs", "item,qty,North,South,Lowest\nmug,9,4,6,4\nlamp,9,no bid,18,18\n", "'North', 'South' was read"),
        ("costs", "supplier,qty,mug,lamp\nNorth,9,4,22\nSouth,9,6,18\n", ""),
        ("costs", QUOTES + "West,mug,,\nWest,lamp,9,No Bid\n", "line 4 has no quote for 'mug'"),
        ("costs", QUOTES.replace("South", "supplier,item,units,cost\nSouth"), "line 3 looks like the header again"),
        ("costs", QUOTES.replace(",4", ",6") + "West,MUG.,9,4\n", "'MUG.' was read as 'mug'"),
        ("costs", "Details,,,Values\n" + QUOTES, ""),
        ("prices", "Details,Price\nitem,price\nmug,10\nlamp,26\n", "this is the header"),
        ("costs", QUOTES + "Total,,18,22\n", "line 4 looks like a total"),
        ("costs", QUOTES + ",,,22\n", "line 4 looks like a total"),
        ("costs", QUOTES.replace("North", "Total") + "Prices hold until May\n", "line 4 looks like a remark"),
        ("costs", QUOTES.replace(",18", ",18,,ask about colours"), "stands beside the table"),
        ("costs", QUOTES.replace("cost", "cost,discount").replace(",4", ",4,10%").replace(",18", ",18,"), "'discount'"),
        ("costs", 'item,units,cost\nmug,"1,200",4.00\nlamp,9,18.00\n', ""),
        ("supply", "item,units\nmug,3\nlamp,2\nrug,7\n", "no item 'rug'"),
        ("supply", "product_name,sku,stock,price\nBlue mug,mug,3,10\nDesk lamp,lamp,2,26\n", ""),
        ("supply", "item,warehouse,units\nmug,east,1\nmug,west,1\nlamp,east,2\n", ""),
        ("supply", "item,East,West,Total\nmug,1,1,2\nlamp,2,,2\n", "was read as a site"),
        ("supply", "item,on_hand,reserved\nmug,3,1\nlamp,2,0\n", "'reserved' is ignored"),
        ("prices", "item,price\nmug,10\nlamp,26\nrug,55\n", "no item 'rug'"),
        ("prices", "Description,Cost,Retail Price\nMug,4,10\nLAMP,18,26\n", "'Mug' was read as 'mug'"),
    ],
)
def test_read_with_no_option(cli, kind, text, told):
    found, notes = answer(cli, *command(kind, saved("list.csv", text)))
    assert is_right(found, kind)
    assert told in notes


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        ("costs", "what,units,a b,c\nmug,9,4,x\nlamp,9,18,y\n", ["what", "a b"]),
        ("costs", "item,units,Ask,Bid\nmug,9,4,1\nlamp,9,18,1\n", []),
        ("costs", "item,qty,Quantity,cost\nmug,9,1,4\nlamp,9,1,18\n", []),
        ("costs", "item,units,A1,B2\nmug,9,4,6\nlamp,9,22,18\n", []),
        ("supply", "item,units\nmug,1\nmug,1\nlamp,2\n", []),
        ("supply", "item,stock,qty\nmug,3,1\nlamp,2,1\n", []),
        ("supply", "item,price\nmug,3\nlamp,2\n", []),
        ("supply", "what,left,shelf\nmug,3,a\nlamp,2,b\n", ["what", "left"]),
        ("prices", "item,units\nmug,10\nlamp,26\n", []),
        ("costs", "item,units,cost\n,pcs,EUR\nmug,9,4\nlamp,9,18\n", []),
        ("costs", "item,units,cost\nmug,9,4\nlamp,9,18\nlamp,9,about 30\n", []),
        ("costs", "item,units,cost\nmug,9,4\nlamp,9,18\nlamp,9,-3\n", []),
        ("costs", "item,units,cost\nmug,9,4\nlamp,9,18\nlamp,9\n", []),
        ("prices", "what,old,new\nmug,1,10\nlamp,2,26\n", ["what", "new"]),
    ],
)
def test_the_advice_of_a_refusal_gives_the_right_answer(cli, kind, text, words):
    arguments = command(kind, saved("list.csv", text))
    refused = cli(*arguments)
    assert refused.status == 2
    message = refused.err.split(", or give")[0] if words else refused.err
    assert is_right(answer(cli, *arguments, *advised(message, *words))[0], kind)


@pytest.mark.parametrize(
    ("kind", "rows", "hidden"),
    [
        ("costs", [["item", "units", "cost"], ["mug", 9, 4], ["rug", 1, 1], ["lamp", 9, 18]], {"hidden_rows": [3]}),
        ("supply", [["item", "units"], ["mug", 3], ["rug", 1], ["lamp", 2]], {"hidden_rows": [3]}),
        ("prices", [["item", "price", "list price"], ["mug", 1, 10], ["lamp", 2, 26]], {"hidden_columns": "B"}),
    ],
)
def test_what_is_hidden_is_left_out_of_its_own_file_alone(cli, kind, rows, hidden):
    arguments = command(kind, workbook("list.xlsx", Sheet=rows, **hidden))
    (told,) = [line for line in answer(cli, *arguments)[1].splitlines() if "hidden" in line]
    found, notes = answer(cli, *arguments, *advised(told))
    assert is_right(found, kind)
    assert notes == ""


def test_each_file_has_its_own_sheet(cli):
    sheets = {"Retail": [["item", "price"], ["mug", 10], ["lamp", 26]], "Trade": [["item", "price"], ["mug", 8]]}
    arguments = command("prices", workbook("list.xlsx", **sheets))
    assert is_right(answer(cli, *arguments, *advised(cli(*arguments).err, "Retail"))[0], "prices")


def test_a_quote_of_nothing_beside_another_gets_a_note(cli):
    found, notes = answer(cli, *command("costs", saved("list.csv", QUOTES + "West,lamp,9,0\n")))
    assert found["profit"] == 81
    assert "line 4: this quote of 0" in notes


def test_an_item_that_nobody_quotes_cannot_be_bought(cli):
    found, notes = answer(cli, *command("costs", saved("list.csv", QUOTES.replace("18", "n/a"))))
    assert found["profit"] == 20
    assert "'lamp' cannot be bought" in notes


def test_two_equal_rows_with_units_are_two_offers(cli):
    one_lamp = QUOTES.replace("lamp,9", "lamp,1")
    assert answer(cli, *command("costs", saved("one.csv", one_lamp)))[0]["profit"] == 28
    assert answer(cli, *command("costs", saved("two.csv", one_lamp + "South,lamp,1,18\n")))[0]["profit"] == 32


@pytest.mark.parametrize("text", ["item,price\n", "item,price\nrug,5\n"])
def test_a_price_list_with_nothing_to_price_is_an_error(text):
    with pytest.raises(InputError, match=r"no prices|no item 'rug'"):
        dealerkit.evaluate(saved("values.csv", VALUES), saved("list.csv", text))


def test_a_no_break_space_is_a_space():
    assert dealerkit.evaluate({"Ana": {"desk lamp": 30}}, {"desk\u00a0lamp": 26}).revenue == 26


def test_a_decimal_comma_that_splits_a_cell_is_no_remark():
    with pytest.raises(InputError, match="ragged row"):
        dealerkit.read_market(saved("values.csv", VALUES), saved("list.csv", QUOTES.replace("18", "18,5")))


def pivot():
    return pd.read_csv(io.StringIO(VALUES)).pivot_table(values=["value"], index="buyer", columns="item")


def stacked():
    return pd.read_csv(io.StringIO(VALUES), index_col=[0, 1])


@pytest.mark.parametrize(
    "values",
    [
        pivot,
        lambda: pivot().reset_index(),
        lambda: saved("v.csv", pivot().to_csv()),
        lambda: saved("v.json", pivot().to_json(orient="split")),
        lambda: saved("v.json", stacked().to_json()),
        lambda: saved("v.json", stacked().to_json(orient="index")),
        lambda: saved("v.json", stacked()["value"].to_json()),
        lambda: stacked()["value"].to_dict(),
    ],
)
def test_labels_of_several_levels(values):
    sales = dealerkit.price(values(), supply=9).sales
    assert sum(sale.price for sale in sales) == 85
    assert {sale.item for sale in sales} == {"mug", "lamp"}


@pytest.mark.parametrize("kind", [pa.date32(), pa.timestamp("s")])
def test_parquet_with_binary_labels_and_a_date_that_python_cannot_hold(kind):
    far = pa.array([18_620_000 * (1 if kind == pa.date32() else 86_400)], f"int{kind.bit_width}").cast(kind)
    pq.write_table(pa.table({"buyer": [b"ann"], "item": ["thé".encode()], "value": [3], "when": far}), "v.parquet")
    assert dealerkit.price("v.parquet").to_dict()["sales"] == [{"item": "thé", "buyer": "ann", "price": 3}]


@pytest.mark.parametrize(("folder", "name"), [("xl", "book2"), ("data", "workbook")])
def test_a_workbook_part_may_have_any_name(folder, name):
    def moved(text):
        return text.replace(b"workbook.xml", f"{name}.xml".encode()).replace(b"xl/", f"{folder}/".encode())

    usual = Path(workbook("usual.xlsx", Sheet=[["buyer", "item", "value"], ["ann", "tea", 3]]))
    with zipfile.ZipFile(usual) as old, zipfile.ZipFile("v.xlsx", "w") as new:
        for member in old.namelist():
            new.writestr(moved(member.encode()).decode(), moved(old.read(member)))
    assert dealerkit.read_market("v.xlsx") == dealerkit.read_market(usual)


def test_the_advice_to_leave_a_row_out_keeps_those_that_were_left_out_before(cli):
    arguments = command("costs", saved("list.csv", "item,units,cost\nmug,9,?\nmug,9,4\nlamp,9,18\nlamp,9,ask\n"))
    first = advised(cli(*arguments).err)
    second = advised(cli(*arguments, *first).err)
    assert second == ["--costs-skip-rows", "#2,#5"]
    assert is_right(answer(cli, *arguments, *second)[0], "costs")
