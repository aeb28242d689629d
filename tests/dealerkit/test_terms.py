"""Suppliers' terms: reading them, refusing them with their line, the order that results, and writing them back."""

import openpyxl
import pytest

import dealerkit
from dealerkit import InputError
from tests.advice import VALUES, advised, answer, saved, workbook

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::dealerkit.InputNote")]

BREAKS = "supplier,item,qty,price\nNorth,mug,1,8\nNorth,mug,50,5\nNorth,mug,500,2\nNorth,lamp,1,24\nNorth,lamp,100,10\n"
MIXED = "seller,item,cost,moq,pack,fee\nNorth,mug,4,,6,3\nNorth,lamp,22,1,,\nNorth,lamp,12,3,,3\nSouth,lamp,21,,,9\n"
ABROAD = [
    ("North", "mug", 4, "GBP"),
    ("South", "mug", 3.5, "KWD"),
    ("North", "lamp", 20, "GBP"),
    ("East", "lamp", 1900, "JPY"),
]


def command(costs):
    return "optimum", saved("values.csv", VALUES), "--costs", costs, "--objective", "profit"


def market(text):
    return dealerkit.read_market(saved("values.csv", VALUES), saved("costs.csv", text))


@pytest.mark.parametrize(
    ("text", "profit"),
    [
        (BREAKS.replace("qty", "Min. order qty"), 12),
        (BREAKS.replace("qty", "moq").replace("supplier,", "").replace("North,", ""), 12),
        ("supplier,item,units,cost,moq\nN,mug,500,2,100\nS,mug,9,6,1\nN,lamp,500,10,50\nS,lamp,9,22,1\n", 20),
        ("supplier,item,units,cost,delivery fee\nN,mug,9,4,40\nS,mug,9,6,0\nN,lamp,9,18,40\nS,lamp,9,22,0\n", 20),
        ("item,units,cost,setup cost\nmug,9,4,30\nlamp,9,18,1\n", 23),
        ("supplier,fee,mug,lamp,qty\nN,40,4,18,9\nS,0,6,22,9\n", 20),
        (MIXED, 39),
    ],
)
def test_terms_change_the_answer(cli, text, profit):
    assert answer(cli, *command(saved("costs.csv", text)))[0]["profit"] == profit


def test_a_quantity_that_rises_while_the_price_falls_is_asked_about(cli):
    arguments = command(saved("costs.csv", BREAKS))
    options = advised(cli(*arguments).err)
    assert answer(cli, *arguments, *options[:2])[0]["profit"] == 12
    assert answer(cli, *arguments, *options[2:])[0]["profit"] == 53


@pytest.mark.parametrize("form", ["column", "text", "format"])
def test_mixed_currencies_need_rates(cli, form):
    header = ["supplier", "item", "cost", "units"]
    if form == "format":
        formats = {f"C{at}": f"#,##0.00 [${code}-409]" for at, (*_, code) in enumerate(ABROAD, 2)}
        file = workbook("costs.xlsx", formats=formats, Sheet=[header, *([*row[:3], 9] for row in ABROAD)])
    else:
        line = "{},{},{},9,{}" if form == "column" else "{},{},{} {},9"
        file = saved(
            "costs.csv",
            "\n".join([",".join(header + ["currency"] * (form == "column")), *(line.format(*row) for row in ABROAD)]),
        )
    assert "--rates KWD=RATE,JPY=RATE" in cli(*command(file)).err
    assert cli(*command(file), "--rates", "KWD=2.5").status == 2
    assert answer(cli, *command(file), "--rates", "KWD=2.5,JPY=0.005")[0]["profit"] == 52.5


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("N,mug,9,4,10,1,0\n", "line 3: the smallest order is 10 units, above the stock of 9"),
        ("N,mug,9,4,1,0,0\n", "line 3: a pack cannot have 0 units"),
        ("N,mug,9,4,1,1,5\n", "line 3: 'N' has the fee 5, but another at costs.csv, line 2"),
        ("N,mug,9,4,1,box,0\n", "line 3.*--pack-column none"),
        ("N,mug,9,4,1,1,0\nN,mug,9,3,5,1,0\nN,mug,9,2,5,1,0\n", "line 5: this price break has the minimum of"),
    ],
)
def test_bad_terms_name_their_line(rows, message):
    with pytest.raises(InputError, match=message):
        market("seller,item,units,cost,moq,pack,fee\nN,lamp,9,18,1,1,0\n" + rows)


def test_the_result_is_an_order_that_can_be_sent(cli):
    costs = saved("costs.csv", MIXED.replace("mug,4", "mug,1"))
    found, _ = answer(cli, *command(costs), "--out", "order.xlsx")
    assert (found["fees"], found["cost"]) == ([{"seller": "North", "fee": 3}], 45)
    assert list(openpyxl.load_workbook("order.xlsx")["order"].values)[1:] == [
        ("North", "mug", 6, 1, 6, 5),
        ("North", "lamp", 3, 12, 36, 0),
        ("North", "(fee)", None, None, 3, None),
        ("North", "(total)", None, None, 45, None),
    ]
    assert "left over" in cli(*command(costs)).out


def test_every_planner_takes_terms_and_no_heuristic_claims_a_guarantee():
    given = market(MIXED)
    assert dealerkit.demand(given).net_revenue == dealerkit.curve(given, objective="profit").points[-1].profit == 39
    compared = dealerkit.compare(given, objective="profit")
    assert [(row.method, row.guarantee) for row in compared.rows] == [
        ("exact", 1),
        ("milp", 1),
        ("search", None),
        ("approx", None),
    ]
    assert "one number a row" in str(compared)
    assert "used_" in dealerkit.export(given, "m.lp", objective="profit").read_text()
    with pytest.raises(InputError, match="one number a row"):
        dealerkit.run(given, budget=50, mechanism="clock")


@pytest.mark.parametrize("suffix", [".json", ".xlsx", ".csv"])
@pytest.mark.parametrize("text", [MIXED, "item,cost,fee\nmug,4,30\nlamp,18,1\n"])
def test_terms_come_back_whole(suffix, text):
    given = market(text)
    assert dealerkit.read_market(*dealerkit.write_market(given, f"m{suffix}")) == given


def test_columns_that_say_nothing_leave_the_format_version_as_it_was():
    assert market("item,units,cost,moq,fee\nmug,9,4,1,0\nlamp,9,18,,\n").version == 2
    assert market(MIXED).version == 3
