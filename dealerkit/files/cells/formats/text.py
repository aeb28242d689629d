"""CSV, TSV and the published text format."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from dealerkit.files.cells.delimited import SPACES, read_delimited
from dealerkit.files.cells.document import Document
from dealerkit.files.cells.table import Table
from dealerkit.files.roles.entries import Entries
from dealerkit.files.roles.layouts import table_entries
from dealerkit.files.roles.listing import Listing, Wanted, table_listing
from dealerkit.files.roles.published import has_counts, published_entries
from dealerkit.files.writing.rows import cost_rows, supply_rows, value_rows
from presentation.text import spreadsheet_safe
from solvers.market.market import Market
from solvers.market.values import numbered
from solvers.runtime.errors import InputError


class TextDocument(Document):
    def _table(self) -> tuple[Table, str]:
        text = self.source.text(self.options.get("encoding"))
        return read_delimited(self.source.name, text, self.options.get("delimiter"))

    def values(self) -> Entries:
        table, delimiter = self._table()
        spaced = delimiter == SPACES or (delimiter == "\t" and self.source.suffix == ".txt")
        if spaced and has_counts(table) and not {"layout", "labels", "value_column"} & self.options.keys():
            return published_entries(table, self.options, self.notation).skipping(self.options)
        return table_entries(table, self.options, self.notation)

    def listing(self, wanted: Wanted) -> Listing:
        return table_listing(self._table()[0], self.options, wanted)


def delimited_bytes(rows: Iterable[Sequence[object]], delimiter: str = ",") -> bytes:
    """UTF-8, with the mark that Excel needs if there is anything beyond ASCII."""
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


def write_published(market: Market) -> Iterator[tuple[str, bytes]]:
    check_unlabelled(market, ".txt")
    pairs = [row for row in list(value_rows(market.values))[1:] if row[2] != "0"]
    rows = [(len(market.values.buyers), len(market.values.items), len(pairs)), *pairs]
    yield "", delimited_bytes(rows, SPACES)
    yield from _beside(market, SPACES)
