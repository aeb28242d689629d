"""Workbooks and NumPy files."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pytest

import dealerkit
from dealerkit import InputError
from tests import advice
from tests.dealerkit.test_reading import GRID, PAIRS, pairs_of

ROWS = [("buyer", "item", "value"), *((*pair, value) for pair, value in PAIRS.items())]


def workbook(**sheets):
    return advice.workbook("m.xlsx", **sheets)


pytestmark = pytest.mark.usefixtures("here")


def test_a_title_a_margin_and_an_empty_sheet():
    rows = [("Bids of March",), (), *((None, *row) for row in ROWS)]
    assert pairs_of(dealerkit.read_market(workbook(Sheet1=rows, Sheet2=[]))) == PAIRS


@pytest.mark.parametrize(("names", "message"), [("a", "sheet 'a': there is no data"), ("ab", "no sheet has values")])
def test_an_empty_workbook(names, message):
    with pytest.raises(InputError, match=message):
        dealerkit.read_market(workbook(**dict.fromkeys(names, ())))


def test_a_whole_market():
    market = dealerkit.read_market(
        workbook(Costs=[("item", "cost"), ("tea", 1), ("café", "2,5")], Bids=ROWS, Budget=[("Budget", 3)])
    )
    assert (pairs_of(market), market.costs, market.budget) == (PAIRS, (1, 2.5), 3)


def test_a_choice_of_sheets_is_not_guessed():
    name = workbook(April=[(1,)], March=ROWS)
    assert pairs_of(dealerkit.read_market(name, sheet="march")) == PAIRS
    with pytest.raises(InputError, match="--sheet; it has 'April', 'March'"):
        dealerkit.read_market(name)
    with pytest.raises(InputError, match="did you mean 'March'"):
        dealerkit.read_market(name, sheet="Marhc")


def test_stored_numbers_are_not_reinterpreted():
    name = workbook(values=[ROWS[0], (7, "007", 1.234), (7, 1638843936, "0,5")])
    assert pairs_of(dealerkit.read_market(name, decimal=",")) == {("7", "007"): 1.234, ("7", "1638843936"): 0.5}


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("#DIV/0!", "'#DIV/0!'"),
        ("=1+1", "'=formula with no stored result'"),
        (datetime.date(2024, 5, 1), "'2024-05-01"),
        (True, "'True'"),
    ],
)
def test_a_cell_that_is_no_number_is_not_read_as_zero(cell, message):
    with pytest.raises(InputError, match=f"sheet 'values', row 5: {message}"):
        dealerkit.read_market(workbook(values=[*ROWS, ("Cy", "tea", cell)]))


def test_a_sheet_that_spans_too_much_is_refused():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save("m.xlsx")
    with pytest.raises(InputError, match="spans more than"):
        dealerkit.read_market("m.xlsx")


def test_a_workbook_that_unpacks_too_large_is_refused():
    with (
        zipfile.ZipFile(workbook(values=ROWS), "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/pad", "w") as pad,
    ):
        for _ in range(257):
            pad.write(bytes(2**20))
    with pytest.raises(InputError, match="unpacked, the workbook is over the limit"):
        dealerkit.read_market("m.xlsx")


def test_numpy_files():
    np.save("v.npy", np.asfortranarray([[1.5, 2], [np.nan, 4]]))
    np.save("c.npy", [1, 2])
    market = dealerkit.read_market("v.npy", "c.npy")
    assert (pairs_of(market), market.costs) == (GRID, (1, 2))


@pytest.mark.parametrize(
    ("shape", "kind", "message"),
    [((10**9, 10), "<f8", "over the limit"), ((9, 9), "<f8", "too short"), ((1, 1), "|O", "not real numbers")],
)
def test_a_numpy_header_is_checked_before_anything_is_loaded(here, shape, kind, message):
    with (here / "v.npy").open("wb") as stream:
        np.lib.format.write_array_header_1_0(stream, {"descr": kind, "fortran_order": False, "shape": shape})
    with pytest.raises(InputError, match=message):
        dealerkit.read_market("v.npy")
