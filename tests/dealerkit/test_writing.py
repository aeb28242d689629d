"""Writing a market loses nothing, and writing a result keeps labels as text."""

import csv
import json
import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dealerkit
from dealerkit.files.labels import clean_label
from dealerkit.files.writing.formats import FORMATS

AWKWARD = [
    "007",
    "NA",
    "1e5",
    "=1+1",
    "'=x",
    "-5",
    "@a",
    "a,b",
    "a;b",
    'say "hi"',
    "two\nlines",
    "tab\tbed",
    "value",
    "_x000D_",
    "#N/A",
]
labels = st.sampled_from(AWKWARD) | st.text(st.characters(exclude_categories=["C"]), min_size=1, max_size=6).map(
    clean_label
).filter(bool)
amounts = st.decimals(0, 10**6, places=6).map(Fraction)


@st.composite
def markets(draw, labelled):
    buyers, items = (draw(st.lists(labels, min_size=1, max_size=4, unique=True)) for _ in range(2))
    cell = st.just(0.0) | st.floats(1e-9, 1e15)
    rows = [[draw(cell) for _ in items] for _ in buyers]
    named = {buyer: dict(zip(items, row, strict=True)) for buyer, row in zip(buyers, rows, strict=True)}
    return dealerkit.read_market(
        named if labelled else rows, [draw(amounts) for _ in items], draw(amounts) + Fraction(1, 10**20), totals="keep"
    )


@pytest.mark.filterwarnings("ignore::dealerkit.InputNote")
@pytest.mark.parametrize("suffix", FORMATS)
@given(st.data())
def test_a_market_comes_back_whole(suffix, data):
    market = data.draw(markets(FORMATS[suffix].labelled))
    with tempfile.TemporaryDirectory() as folder:
        back = dealerkit.read_market(*dealerkit.write_market(market, Path(folder, f"market{suffix}")))
    for part in ("buyers", "items", "digest"):
        assert getattr(back.values, part) == getattr(market.values, part)
    assert back.costs == market.costs
    assert back.budget == (market.budget if FORMATS[suffix].whole else None)


def test_what_a_format_cannot_hold_is_refused(here):
    with pytest.raises(dealerkit.InputError, match="cannot hold the names"):
        dealerkit.write_market(dealerkit.read_market({"a": {"x": 1}}), "m.npy")
    with pytest.raises(dealerkit.InputError, match="no exact decimal form"):
        dealerkit.write_market(dealerkit.read_market([[1]], [Fraction(1, 3)]), "m.csv")
    assert not list(here.iterdir())


def test_results_keep_labels_as_text(here):
    result = dealerkit.price({"=HYPERLINK(1)": {"007": 2.5}})
    for suffix in ("csv", "xlsx", "json"):
        dealerkit.write_result(result, f"r.{suffix}")
    assert list(csv.reader((here / "r.csv").read_text().splitlines()))[1] == ["007", "'=HYPERLINK(1)", "2.5"]
    cells = openpyxl.load_workbook("r.xlsx")["result"][2]
    assert [(cell.value, cell.data_type) for cell in cells] == [("007", "s"), ("=HYPERLINK(1)", "s"), (2.5, "n")]
    assert json.loads((here / "r.json").read_text()) == result.to_dict()


def test_a_failed_write_leaves_the_old_file(here, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (here / "r.csv").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(dealerkit.InputError, match="No space left"):
        dealerkit.write_result(dealerkit.price(np.eye(2)), "r.csv")
    assert [file.read_text() for file in here.iterdir()] == ["old"]
