"""What surveys, bid logs, pandas, R and spreadsheets write gives the right market, or a refusal whose advice works."""

import gzip
import io
import re
import shlex
import sys
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt

import dealerkit
from dealerkit import InputError, InputNote
from tests.dealerkit.test_reading import pairs_of

pytestmark = pytest.mark.usefixtures("here")

WIDE = pd.DataFrame([[9, 4, 0, 2], [7, 6, 2, 1], [0, 3, 5, 8]], ["ann", "bob", "cy"], ["tea", "jam", "oil", "rye"])
LONG = WIDE.stack().rename_axis(["buyer", "item"]).reset_index(name="value")
IDS = WIDE.reset_index(drop=True).assign(respondent=[101, 102, 103])[["respondent", *WIDE.columns]]
NAMED = WIDE.rename_axis("buyer").reset_index()
SMALL = "buyer,tea,jam,oil\nann,9,4,0\nbob,7,6,2\ncy,0,3,5\n"
TRIALS = pd.DataFrame({"subj": [1, 1, 2, 2], "stim": [1, 2, 1, 2], "rating": [9, 4, 7, 6], "rt": [812, 640, 955, 701]})


def saved(content, name="v.csv"):
    with open(name, "wb") as stream:  # noqa: PTH123
        stream.write(content if isinstance(content, bytes) else content.encode())
    return name


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputNote)
        return function(*arguments, **options)


def written(write, name):
    write(name)
    return name


SOURCES = {
    **{f"long {way}": LONG.to_json(orient=way) for way in ("columns", "index", "split", "table", "records")},
    **{f"ids {way}": IDS.to_json(orient=way) for way in ("columns", "index", "split", "table", "records")},
    **{f"named {way}": NAMED.to_json(orient=way) for way in ("columns", "index", "split", "table")},
    **{f"wide {way}": WIDE.to_json(orient=way) for way in ("index", "split", "table")},
    "lines": LONG.to_json(orient="records", lines=True),
    "gzip": gzip.compress(LONG.to_csv().encode()),
    "parquet": WIDE.to_parquet(),
    "row numbers and ids": IDS.to_csv(),
    "row numbers and id": IDS.rename(columns={"respondent": "id"}).to_csv(),
    "row numbers and names": NAMED.to_csv(),
    "ids last": IDS.iloc[:, ::-1].to_csv(index=False),
    "names and ids": WIDE.assign(id=[101, 102, 103]).to_csv(),
    "stacked": WIDE.stack().to_csv(),
    "savetxt": "# tea,jam,oil,rye\n" + WIDE.to_csv(index=False, header=False),
    "savetxt with spaces": "# tea jam oil rye\n" + WIDE.to_csv(sep=" ", index=False, header=False),
    "octave": "# Created by Octave\n# name: v\n# rows: 3\n# columns: 4\n 9 4 0 2\n 7 6 2 1\n 0 3 5 8\n\n\n",
    "size line": "3 4\n" + WIDE.to_csv(sep=" ", index=False, header=False),
    "write.table": '"tea" "jam" "oil" "rye"\n"1" 9 4 0 2\n"2" 7 6 2 1\n"3" 0 3 5 8\n',
    "long write.table": '"buyer" "item" "value"\n' + LONG.rename(str).to_csv(sep=" ", header=False, quoting=2),
    "qualtrics": "Progress,ResponseId,Q1_1,Q1_2,Q1_3,Q1_4\nProgress,Response ID,tea,jam,oil,rye\n"
    + ",".join(f'"{{""ImportId"":""{key}""}}"' for key in ("progress", "_recordId", "QID1", "QID2", "QID3", "QID4"))
    + "".join(f"\n100,{row}" for row in WIDE.to_csv(header=False).split()),
    "accounting": WIDE.map(lambda value: f" $ {value}.00 " if value else " $ -   ").to_csv(),
    "stata": WIDE.astype(str).replace("0", ".").to_csv(),
    "max_bid": LONG.rename(columns={"value": "max_bid"}).assign(price=5).to_csv(),
    "bid_amount": LONG.rename(columns={"value": "Bid Amount"}).assign(price=5).to_csv(),
    "bid_time": LONG.rename(columns={"value": "price"}).assign(bid_time=50).to_csv(),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_files(kind):
    market = quietly(dealerkit.read_market, saved(SOURCES[kind]))
    assert (market.values.matrix().shape, dealerkit.price(market).revenue) == ((3, 4), 23)


@pytest.mark.parametrize("options", [{}, {"layout": "matrix"}, {"labels": "both"}])
@pytest.mark.parametrize("frame", [IDS, IDS.sort_values("jam"), NAMED.iloc[::-1], WIDE], ids=range(4))
def test_a_frame_reads_as_its_csv_does_in_any_order(frame, options):
    assert dealerkit.price(frame, **options).revenue == dealerkit.price(saved(frame.to_csv()), **options).revenue == 23


def test_a_large_frame_keeps_its_labels_and_its_guards():
    frame = pd.DataFrame(np.random.default_rng(0).random((400, 100)).round(3)).add_prefix("x").iloc[::-1]
    values = dealerkit.read_market(frame).values
    assert (values.buyers[0], values.matrix()[-1, 1] * float(values.tick)) == ("399", pytest.approx(frame["x1"][0]))
    with pytest.raises(InputError, match="'z' looks like a total"):
        dealerkit.read_market(frame.assign(z=frame.sum(axis=1)))


MARGINS = LONG.pivot_table("value", "buyer", "item", "sum", margins=True)
REFUSED = {
    "margins": MARGINS,
    "means": LONG.pivot_table("value", "buyer", "item", margins=True).round(2),
    "pivot": MARGINS.rename(index={"All": "Grand Total"}, columns={"All": "Grand Total"}).rename_axis("Row Labels"),
    "any name": (WIDE * 1.01).assign(yhteensa=WIDE.sum(axis=1) * 1.01),
    "first": WIDE.assign(Sum=WIDE.sum(axis=1)).iloc[:, ::-1],
    "two": WIDE.assign(Sum=WIDE.sum(axis=1), Average=WIDE.mean(axis=1)),
    "cost and budget": pd.concat([WIDE, pd.DataFrame({"tea": [30, 6], "jam": [20, None]}, ["Cost", "Budget"])]),
    "text": IDS.assign(gender=list("fmf")),
    "negative": WIDE.replace(0, -0.4),
    "items as rows": WIDE.T.rename_axis("item"),
    "long with margins": MARGINS.stack().rename("value").reset_index(),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_a_refusal_gives_advice_that_works(cli, kind):
    with pytest.raises(InputError):
        quietly(dealerkit.price, REFUSED[kind])
    status, _, err = cli("price", saved(REFUSED[kind].to_csv()))
    assert status == 2
    advice = re.search(r"--(totals drop|skip-\w+ '.*'|negatives zero|transpose)", err.partition("error")[2])[0]
    assert cli("price", "v.csv", *shlex.split(advice)).out.startswith(
        "Revenue 23.23:" if kind == "any name" else "Revenue 23:"
    )


def test_labels_do_not_sell_a_total_but_keep_an_item_of_that_name():
    assert quietly(dealerkit.price, saved(WIDE.assign(Total=WIDE.sum(axis=1)).to_csv()), labels="both").revenue == 23
    brand = saved(WIDE.rename(columns={"rye": "Total"}).to_csv())
    assert quietly(dealerkit.price, brand, labels="both").revenue == dealerkit.price(brand, totals="keep").revenue == 23


@pytest.mark.parametrize("total", ["Total,,", ",Grand Total,", "ann Total,,"])
def test_a_total_among_long_values_costs_a_note(total):
    file = saved(f"buyer,item,value\nann,tea,9\nann,Total,4\n{total}13\nbob,tea,7\nbob,Total,6\n")
    with pytest.warns(InputNote, match="line 4 looks like a total, and was left out"):
        assert dealerkit.price(file, totals="keep").revenue == 15


def test_multiples_of_one_row_are_no_totals():
    frame = pd.DataFrame(np.outer([11, 25, 47, 60], [1, 2, 3]), list("wxyz"), list("abc"))
    assert len(quietly(dealerkit.read_market, frame).values.items) == 3


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (TRIALS.to_csv(index=False), (1, 2, 3)),
        (TRIALS.iloc[:, :3].to_csv(), (2, 3, 4)),
        (TRIALS.iloc[:, :3].astype(float).to_csv(sep=" ", header=False, index=False, float_format="%.3e"), (1, 2, 3)),
        (TRIALS.assign(stim=["tea", "jam"] * 2).to_csv(index=False), ("subj", "stim", "#3")),
        ("1,66,ann,9\n2,67,ann,4\n3,66,bob,7\n4,67,bob,6\n", (3, 2, 4)),
    ],
)
def test_a_long_table_does_not_pass_for_a_matrix(content, columns):
    with pytest.raises(InputError, match="--item-column and --value-column"):
        quietly(dealerkit.price, saved(content))
    named = dict(zip(("buyer_column", "item_column", "value_column"), columns, strict=True))
    assert quietly(dealerkit.price, "v.csv", **named).revenue == 15


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (TRIALS.iloc[:, :3], "three columns are ambiguous"),
        ("101,102,103\n9.5,4.5,0.5\n7.5,6.5,2.5\n", "could hold values or item numbers"),
        ('buyer,item,value\nann,12" pan,9\nbob,"pan,7\ncy,jam,3\ndee,12" pot,4\n', "line 3: .*quotation mark"),
        ('buyer,item,value\nbob,"pan,7\ndee,pot 12",4\n', "line 2: .*quotation mark"),
        ("buyer,item,value\nann,tea,1,5\nbob,jam,2,5\n", "ragged row"),
        ("param n := 3;\nparam m := 2;\n", "AMPL data, which is not supported"),
        (b"MATLAB 5.0 MAT-file\0", "MATLAB"),
        (gzip.compress(b"1,2\n")[:-6], "not a readable gzip"),
        (b"PAR1\x15 cut off", "not a readable Parquet"),
    ],
    ids=lambda part: part[-20:] if isinstance(part, str) else "",
)
def test_refused(values, message):
    with pytest.raises(InputError, match=message):
        dealerkit.read_market(values if isinstance(values, pd.DataFrame) else saved(values))


@pytest.mark.parametrize(
    ("content", "told", "revenue"),
    [
        ("auctionid,bid,bidder,item\n501,9,ann,lamp\n502,7,bob,lamp\n", "not 'auctionid'; --item-column", 9),
        ("1,2,3,4\n9,4,0,2\n7,6,2,1\n0,3,5,8\n", "first row was read as a buyer", 24),
        (",a,b,both\nann,19,4,23\nbob,7,6,13\n", "'both' looks like a total.*was kept", 29),
    ],
)
def test_a_reading_that_may_be_right_is_kept_with_a_note(content, told, revenue):
    with pytest.warns(InputNote, match=told):
        assert dealerkit.price(saved(content)).revenue == revenue


@pytest.mark.parametrize(
    ("costs", "options"),
    [
        *(
            (f"item,{name},price\ntea,3,9\njam,2,8\noil,2,7\n", {})
            for name in ("opening_bid", "unit_cost", "Reserve Price")
        ),
        (",0\ntea,3\njam,2\noil,2\n", {}),
        ('{"cost": {"tea": 3, "jam": 2, "oil": 2}}', {}),
        ('{"tea": {"cost": 3}, "jam": {"cost": 2}, "oil": {"cost": 2}}', {}),
        ('{"name": null, "index": ["tea", "jam", "oil"], "data": [3, 2, 2]}', {}),
        ("origin,name,cost\nx,tea,3\ny,jam,2\nz,oil,2\n", {}),
        ("origin,name,cost\nx,tea,3\ny,jam,2\nz,oil,2\n", {"cost_item_column": "name"}),
        ("item,Unit Price,Unit Price\ntea,4,3\njam,3,2\noil,3,2\n", {"cost_column": 3}),
    ],
)
def test_costs(costs, options):
    assert quietly(dealerkit.read_market, saved(SMALL), saved(costs, "c.csv"), **options).costs == (3, 2, 2)


@pytest.mark.parametrize("item_column", ["snack", "name"])
def test_the_item_column_serves_the_file_that_has_it(item_column):
    files = saved("person,snack,wtp\nann,tea,9\nbob,jam,7\n"), saved("name,from,cost\ntea,x,3\njam,y,2\n", "c.csv")
    assert dealerkit.optimum(*files, 6, buyer_column="person", item_column=item_column).revenue == 16


def test_a_row_of_two_costs():
    assert dealerkit.read_market({"ann": {"tea": 1, "jam": 1}}, saved("jam,tea\n3,2\n")).costs == (2, 3)


@pytest.mark.parametrize("kind", ["float32", "Float32"])
def test_short_floats_stand_for_their_decimals(kind):
    tenths = pd.Series([0.1] * 3, dtype=kind)
    for costs in (tenths, pd.DataFrame({"item": [0, 1, 2], "cost": tenths})):
        assert dealerkit.optimum(np.eye(3, dtype="f4") * np.float32(0.7), costs, 0.3).revenue == 2.1


@pytest.mark.parametrize(
    ("page", "buyer", "item"),
    [
        ("cp1251", "Анна", "чай"),
        ("cp932", "田中", "緑茶"),
        ("cp936", "张伟", "绿茶"),
        ("cp949", "김민수", "녹차"),
        ("cp1252", "Jürgen", "thé"),
    ],
)
def test_a_code_page_is_read_rightly_or_refused_with_the_option_that_reads_it(page, buyer, item):
    files = (
        saved(f"buyer,item,value\n{buyer},{item},3\n".encode(page)),
        saved(f"item,cost\n{item},1\n".encode(page), "c.csv"),
    )
    try:
        assert pairs_of(quietly(dealerkit.read_market, *files)) == {(buyer, item): 3}
    except InputError as error:
        assert "--encoding" in str(error)  # noqa: PT017
    assert pairs_of(dealerkit.read_market(*files, encoding=page)) == {(buyer, item): 3}


def test_amounts_parse_in_a_guessed_code_page_and_names_that_do_not_match_point_to_the_option():
    euros = "Buyer;Item;Value\n" + "".join(f"K{row}ü;x;{row},5 €\n" for row in range(40))
    assert quietly(dealerkit.price, saved(euros.encode("cp1252"))).revenue == 39.5
    files = (
        saved("buyer,item,value\nann,żur,3\n".encode("cp1250")),
        saved("item,cost\nżur,1\n".encode("utf-8-sig"), "c.csv"),
    )
    with pytest.raises(InputError, match="give --encoding"):
        quietly(dealerkit.read_market, *files)
    assert dealerkit.read_market(*files, encoding="cp1250").values.items == ("żur",)


def test_the_summary_says_what_was_read(cli):
    files = (
        saved(LONG.assign(day="Monday").to_csv(index=False)),
        "--costs",
        saved("item,cost,note\ntea,1,\njam,1,\noil,1,\nrye,1,\n", "c.csv"),
    )
    assert cli("demand", *files).err == (
        "dealerkit: read v.csv: 3 buyers (ann, bob, cy) and 4 items (tea, jam, oil, rye), "
        "buyer from 'buyer', item from 'item', "
        "value from 'value', ignoring 'day'; c.csv: 4 costs, item from 'item', cost from 'cost', ignoring 'note'\n"
    )
    assert cli("demand", *files, "--quiet").err == ""
    assert "4 buyers (tea, " in cli("price", saved(WIDE.to_json())).err
    assert cli("price", "v.csv", "--transpose").out.startswith("Revenue 23:")


def test_other_workbooks():
    assert dealerkit.price(written(WIDE.to_excel, "v.ods")).revenue == 23
    assert dealerkit.price(written(LONG.set_index(["buyer", "item"]).to_excel, "v.xlsx")).revenue == 23
    book = xlwt.Workbook()
    sheet = book.add_sheet("bids")
    for row, cells in enumerate([LONG.columns, *LONG.to_numpy()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    assert dealerkit.price(written(book.save, "v.xls")).revenue == 23
    sheet.write(20, 0, "dee")
    sheet.write(20, 1, "tea")
    sheet.row(20).set_cell_error(2, "#N/A!")
    with pytest.raises(InputError, match="row 21: '#N/A"):
        dealerkit.price(written(book.save, "v.xls"))


def rewritten(name, member, change):
    with zipfile.ZipFile(name) as old:
        parts = {part: old.read(part) for part in old.namelist()}
    with zipfile.ZipFile(name, "w") as new:
        for part, content in parts.items():
            new.writestr(part, change(content) if part == member else content)
    return name


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml.replace(b'value-type="float"', b'value-type="error"', 1), "row 2.*is not a number"),
        (
            lambda xml: xml.replace(b"<table:table-row", b'<table:table-row table:number-rows-repeated="9000000"'),
            "spans more",
        ),
    ],
)
def test_what_an_ods_file_hides(change, message):
    name = rewritten(
        written(WIDE.to_excel, "v.ods"), "content.xml", lambda xml: change(xml).replace(b">9<", b">#REF!<")
    )
    with pytest.raises(InputError, match=message):
        dealerkit.read_market(name)


def edited(edit):
    book = openpyxl.load_workbook(written(WIDE.to_excel, "v.xlsx"))
    edit(book, book.active)
    return written(book.save, "v.xlsx")


def hide_a_sheet(book, _):
    book.create_sheet("values").append([1])
    book["values"].sheet_state = "hidden"


@pytest.mark.parametrize(
    ("edit", "told", "revenue"),
    [
        (lambda _, sheet: sheet.merge_cells("B2:E2"), "merged cells", 22),
        (lambda _, sheet: setattr(sheet.row_dimensions[2], "hidden", True), "hidden rows", 23),
        (hide_a_sheet, "not the hidden sheet 'values'", 23),
    ],
)
def test_what_a_sheet_hides_is_told(edit, told, revenue):
    with pytest.warns(InputNote, match=told):
        assert dealerkit.price(edited(edit)).revenue == revenue


@pytest.mark.parametrize("places", [rb"nothing", rb' r="\w+"'])
def test_a_lookup_error_is_not_a_missing_value(places):
    name = edited(lambda _, sheet: (sheet.cell(1, 1, "buyer"), sheet.cell(3, 3, "#N/A")))
    with pytest.raises(InputError, match="row 3, column 3: '#N/A"):
        dealerkit.price(rewritten(name, "xl/worksheets/sheet1.xml", lambda xml: re.sub(places, b"", xml)))


def test_a_formula_that_was_never_calculated_and_a_date_out_of_range():
    for cell, message in (("=2*50", "no stored result"), (-1e20, "v.xlsx")):
        with xlsxwriter.Workbook("v.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["tea", "jam"])
            sheet.write_row(1, 0, [3, cell], book.add_format({"num_format": 14 if cell == -1e20 else 0}))
        with pytest.raises(InputError, match=message):
            dealerkit.price("v.xlsx")


def test_formats_that_need_something_else(monkeypatch):
    archive = io.BytesIO()
    np.savez(archive, values=np.eye(2))
    with pytest.raises(InputError, match=r"\.npz archive.*numpy\.save"):
        dealerkit.price(saved(archive.getvalue()))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="'parquet' extra"):
        dealerkit.price(saved(SOURCES["parquet"]))


def test_the_size_limit_holds_unpacked(monkeypatch):
    monkeypatch.setattr("dealerkit.files.sources.source.MAX_BYTES", 1000)
    with pytest.raises(InputError, match="unpacked, the file is over"):
        dealerkit.price(saved(gzip.compress(b"1,2\n" * 300)))
    monkeypatch.setattr("dealerkit.files.cells.formats.parquet.MAX_BYTES", 10)
    monkeypatch.setattr("dealerkit.files.sources.source.MAX_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacked, the file is over"):
        dealerkit.price(saved(SOURCES["parquet"]))


@pytest.mark.parametrize(
    ("content", "message"),
    [(b'format_version = "1"', "must be a number"), (b'name = "caf\xc3\xa9 \xe9"', "save the file as UTF-8")],
)
def test_advice_about_a_suite_fits_a_suite(content, message):
    with pytest.raises(InputError, match=message):
        dealerkit.bench(saved(content, "s.toml"), "out")
