"""Excel workbooks: calamine reads them and XlsxWriter writes them."""

import html
import io
import posixpath
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any
from xml.etree import ElementTree

from dealerkit.files.amounts import Number
from dealerkit.files.cells.document import version_of
from dealerkit.files.cells.formats.workbook import MAX_SPAN, UNCALCULATED, Sheet, Workbook, error_cell
from dealerkit.files.writing.rows import cost_rows, exact_number, supply_rows, value_rows
from solvers.market.market import Market
from solvers.runtime.errors import InputError

_MAX_ROWS, _MAX_TEXT = 1_048_576, 32_767  # Excel's own limits
_MAX_INDEX_BYTES = 2**22
_TAG = re.compile(rb"<(?:\w+:)?(?:(row)\b([^>]*+)>|c\b([^>]*+)(?:(?<=/)>|>(.*?)</(?:\w+:)?c>))", re.DOTALL)
_PLACE = re.compile(rb"""\sr=["']([A-Za-z]*)(\d{1,12})""")
_NO_PLACE = re.compile(rb"<(?:\w+:)?c(?:>|\s(?![^>]*?\br=))")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)(\d{1,8}):([A-Z]+)(\d{1,8})""")
_HIDDEN = re.compile(rb"""<(?:\w+:)?(?:row|col)\s[^>]*?hidden=["'](?:1|true)""")
# Beyond column R or row 1,099,999. Most sheets have no such cell, and are spared the full count.
_FAR_CELL = re.compile(rb"""r=(?<=\sr=)["'](?:[S-Za-z]|[A-R](?:[A-Za-z]|1[1-9]\d{5}|[2-9]\d{6}|\d{8}))""")
_MAY_MISLEAD = (b't="e"', b"t='e'", b"<f", b":f")


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:8].upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _filled_cells(xml: bytes) -> Iterator[tuple[int, int, bytes, bytes]]:
    """Each one's row, column, attributes and content. A row or a cell that names no place follows the last."""
    row = column = -1
    for is_row, row_attributes, attributes, content in _TAG.findall(xml):
        place = _PLACE.search(row_attributes if is_row else attributes)
        if is_row:
            row, column = int(place[2]) - 1 if place else row + 1, -1
            continue
        row, column = (int(place[2]) - 1, _column_number(place[1]) - 1) if place else (row, column + 1)
        if content:
            yield row, column, attributes, content


def _spans_too_much(xml: bytes) -> bool:
    if not (_FAR_CELL.search(xml) or _NO_PLACE.search(xml, 0, xml.rfind(b">", 0, 2**16) + 1)):
        return False
    height = width = 0
    for row, column, _, _ in _filled_cells(xml):
        height, width = max(height, row + 1), max(width, column + 1)
    return height * width > MAX_SPAN


def _misleading_cells(xml: bytes, uncalculated: bool) -> Iterator[tuple[int, int, str]]:
    """Errors and formulas with no stored result, both of which calamine shows as empty, and so as 0.

    A program that cannot calculate stores 0 for every formula, and marks the workbook as `uncalculated`.
    """
    for row, column, attributes, content in _filled_cells(xml) if any(sign in xml for sign in _MAY_MISLEAD) else ():
        stored, kind = re.search(rb"[<:]v>([^<]+)<", content), re.search(rb"""\st=["'](\w+)""", attributes)
        if kind and kind[1] == b"e":
            yield row, column, error_cell(html.unescape(stored[1].decode(errors="replace")) if stored else "#ERROR")
        elif re.search(rb"[<:]f[ >/]", content) and (
            uncalculated and stored[1] == b"0" if stored else not (kind and kind[1] == b"str")
        ):
            yield row, column, UNCALCULATED


class XlsxDocument(Workbook):
    format_name = "xlsx"

    @cached_property
    def _index(self) -> tuple[dict[str, tuple[str, bool]], bool]:
        """Each sheet's member of the archive and whether it is visible; and whether nothing was calculated."""
        try:
            book, links = (
                ElementTree.fromstring(self.unpack(member, _MAX_INDEX_BYTES))
                for member in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
            )
        except ElementTree.ParseError as error:
            raise self.unreadable(error) from None
        targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
        sheets = {
            sheet.get("name", ""): (targets.get(link, ""), sheet.get("state", "visible") == "visible")
            for sheet in book.iterfind(".//{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }
        return sheets, any(found.get("fullCalcOnLoad") in ("1", "true") for found in book.iterfind("{*}calcPr"))

    @property
    def sheets(self) -> dict[str, bool]:
        return {name: visible for name, (_, visible) in self._index[0].items()}

    def sheet(self, name: str) -> Sheet:
        sheets, uncalculated = self._index
        xml = self.unpack(sheets[name][0])
        if _spans_too_much(xml):
            raise self.too_wide(name)
        merged = [
            (int(top) - 1, _column_number(left) - 1, int(bottom) - 1, _column_number(right) - 1)
            for left, top, right, bottom in (_MERGED.findall(xml) if b"mergeCell" in xml else ())
        ]
        hides = b"hidden" in xml and _HIDDEN.search(xml) is not None
        return Sheet(self.calamine_rows(name), list(_misleading_cells(xml, uncalculated)), merged, hides)


def workbook_bytes(sheets: Mapping[str, Iterable[Sequence[object]]]) -> bytes:
    """Text is stored as text, so no label becomes a formula, a number or a link."""
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet: Any = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                if row >= _MAX_ROWS or any(len(str(cell)) > _MAX_TEXT for cell in cells):
                    raise InputError(f"the {name} do not fit on an Excel sheet; use .csv or .json")
                for column, cell in enumerate(cells):
                    if isinstance(cell, Number) and len(Decimal(cell).normalize().as_tuple().digits) <= 15:
                        cell = float(cell)
                    (sheet.write_string if isinstance(cell, str) else sheet.write)(row, column, cell)
    return stream.getvalue()


def write_xlsx(market: Market) -> Iterator[tuple[str, bytes]]:
    sheets: dict[str, Iterable[Sequence[object]]] = {"values": value_rows(market.values)}
    if market.costs is not None:
        sheets["costs"] = cost_rows(market)
    elif market.has_stock:
        sheets["supply"] = supply_rows(market)
    if market.budget is not None:
        sheets["budget"] = [("budget", exact_number(market.budget))]
    yield "", workbook_bytes(sheets | {"format_version": [("format_version", version_of(market))]})
