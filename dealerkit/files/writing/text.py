"""Writing of rows as CSV, TSV or the published text format."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from dealerkit.files.cells.delimited import SPACES
from dealerkit.files.writing.rows import cost_rows, supply_rows, value_rows
from presentation.text import spreadsheet_safe
from solvers.market.market import Market
from solvers.market.values import numbered
from solvers.runtime.errors import InputError


def delimited_bytes(rows: Iterable[Sequence[object]], delimiter: str = ",") -> bytes:
    """Return rows as delimited UTF-8, with the byte order mark that Excel needs if there is anything beyond ASCII."""
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
    quoting = csv.writer(stream, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in rows:
        cells = [spreadsheet_safe(cell) if type(cell) is str else cell for cell in row]
        risky = any(isinstance(cell, str) and not set(cell).isdisjoint(";\t|\r,") for cell in cells)
        (quoting if risky else writer).writerow(cells)
    text = stream.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "backslashreplace")


def write_delimited(delimiter: str, market: Market) -> Iterator[tuple[str, bytes]]:
    if market.rules:
        raise InputError("a table of values has no place for rules on prices or on the range; use .json or .xlsx")
    yield "", delimited_bytes(value_rows(market.values), delimiter)
    yield from _beside(market, delimiter)


def _beside(market: Market, delimiter: str) -> Iterator[tuple[str, bytes]]:
    if market.costs is not None:
        yield "-costs", delimited_bytes(cost_rows(market), delimiter)
    elif market.has_stock:
        yield "-supply", delimited_bytes(supply_rows(market), delimiter)


def check_unlabelled(market: Market, suffix: str) -> None:
    values = market.values
    if list(values.buyers) != numbered(len(values.buyers)) or list(values.items) != numbered(len(values.items)):
        raise InputError(f"a {suffix} file cannot hold the names of buyers and items; use .csv, .json or .xlsx")
    if market.version > 2:
        raise InputError(f"a {suffix} file holds only values, costs and stock; use .csv, .json or .xlsx")


def write_published(market: Market) -> Iterator[tuple[str, bytes]]:
    check_unlabelled(market, ".txt")
    pairs = [row for row in list(value_rows(market.values))[1:] if row[2] != "0"]
    rows = [(len(market.values.buyers), len(market.values.items), len(pairs)), *pairs]
    yield "", delimited_bytes(rows, SPACES)
    yield from _beside(market, SPACES)
