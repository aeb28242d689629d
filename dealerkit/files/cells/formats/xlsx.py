"""Reading of .xlsx workbooks. calamine reads the cells, once the XML has shown what calamine would hide."""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property
from xml.etree import ElementTree

from dealerkit.files.cells.formats.workbook import (
    MAX_SPAN,
    MOST_LINES,
    UNCALCULATED,
    Sheet,
    Workbook,
    currency_in,
    error_cell,
)
from solvers.runtime.errors import InputError

_MAX_INDEX_BYTES = 2**22
_TAG = re.compile(rb"<(?:\w+:)?(?:(row)\b([^>]*+)>|c\b([^>]*+)(?:(?<=/)>|>(.*?)</(?:\w+:)?c>))", re.DOTALL)
_PLACE = re.compile(rb"""\sr=["']([A-Za-z]*)(\d{1,12})""")
_NO_PLACE = re.compile(rb"<(?:\w+:)?c(?:>|\s(?![^>]*?\br=))")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)(\d{1,8}):([A-Z]+)(\d{1,8})""")
_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)(\s[^>]*?hidden=["'](?:1|true)[^>]*)""")
_USUAL_PART = "xl/workbook.xml"
# Beyond column R or row 1,099,999. Most sheets have no such cell, and are spared the full count.
_FAR_CELL = re.compile(rb"""r=(?<=\sr=)["'](?:[S-Za-z]|[A-R](?:[A-Za-z]|1[1-9]\d{5}|[2-9]\d{6}|\d{8}))""")
_MAY_MISLEAD = (b't="e"', b"t='e'", b"<f", b":f")


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:8].upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _filled_cells(xml: bytes) -> Iterator[tuple[int, int, bytes, bytes]]:
    """Yield the row, column, attributes and content of each cell that has content.

    A row or a cell that names no place follows the one before it.
    """
    row = column = -1
    for is_row, row_attributes, attributes, content in _TAG.findall(xml):
        place = _PLACE.search(row_attributes if is_row else attributes)
        if is_row:
            row = int(place[2]) - 1 if place else row + 1
            column = -1
            continue
        row, column = (int(place[2]) - 1, _column_number(place[1]) - 1) if place else (row, column + 1)
        if content:
            yield row, column, attributes, content


def _spans_too_much(xml: bytes) -> bool:
    if not (_FAR_CELL.search(xml) or _NO_PLACE.search(xml, 0, xml.rfind(b">", 0, 2**16) + 1)):
        return False
    height = width = 0
    for row, column, _, _ in _filled_cells(xml):
        height = max(height, row + 1)
        width = max(width, column + 1)
    return height * width > MAX_SPAN


def _misleading_cells(xml: bytes, uncalculated: bool) -> Iterator[tuple[int, int, str]]:
    """Yield the row, the column and a text for each error cell, and for each formula with no stored result.

    calamine shows both as empty, and so they would be read as 0.

    A program that cannot calculate stores 0 for every formula, and marks the workbook as `uncalculated`.
    """
    for row, column, attributes, content in _filled_cells(xml) if any(sign in xml for sign in _MAY_MISLEAD) else ():
        stored = re.search(rb"[<:]v>([^<]+)<", content)
        kind = re.search(rb"""\st=["'](\w+)""", attributes)
        if kind and kind[1] == b"e":
            yield row, column, error_cell(html.unescape(stored[1].decode(errors="replace")) if stored else "#ERROR")
        elif re.search(rb"[<:]f[ >/]", content) and (
            uncalculated and stored[1] == b"0" if stored else not (kind and kind[1] == b"str")
        ):
            yield row, column, UNCALCULATED


def _hidden(xml: bytes) -> tuple[set[int], set[int]]:
    """Return the numbers, from 0, of a sheet's hidden rows and of its hidden columns."""
    rows: set[int] = set()
    columns: set[int] = set()
    for tag, attributes in _HIDDEN.findall(xml) if b"hidden" in xml else ():
        numbers = {key: int(number) for key, number in re.findall(rb"""\s(\w+)=["'](\d{1,7})["']""", attributes)}
        if tag == b"row":
            rows.add(numbers.get(b"r", 0) - 1)
        else:
            columns.update(range(max(numbers.get(b"min", 1), 1) - 1, min(numbers.get(b"max", 0), MOST_LINES)))
    return rows, columns


class XlsxDocument(Workbook):
    format_name = "xlsx"

    def _workbook_part(self) -> str:
        """Return the path of the workbook's XML in the archive, as the package's own list of links gives it."""
        try:
            links = ElementTree.fromstring(self.unpack("_rels/.rels", _MAX_INDEX_BYTES))
        except (ElementTree.ParseError, InputError):
            return _USUAL_PART
        targets = (link.get("Target", "") for link in links if link.get("Type", "").endswith("/officeDocument"))
        return posixpath.normpath(next(targets, _USUAL_PART)).lstrip("/")

    def _repack(self, part: str) -> None:
        """Rewrite the archive in memory with the workbook's parts under the usual names, which alone calamine knows."""
        folder, name = posixpath.split(part)
        links = posixpath.join(folder, "_rels", f"{name}.rels")
        renamed = {part: _USUAL_PART, links: "xl/_rels/workbook.xml.rels"}
        self.unpack(part)
        stream = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(self.packed)) as old, zipfile.ZipFile(stream, "w") as new:
            for member in old.namelist():
                content = self.unpack(member)
                if member == links:
                    content = re.sub(
                        rb"""(Target=["'])/""" + re.escape(posixpath.join(folder, "").encode()), rb"\1", content
                    )
                if member != "_rels/.rels":
                    new.writestr(renamed.get(member, "xl/" + member.removeprefix(f"{folder}/")), content)
                else:
                    new.writestr(member, content.replace(part.encode(), _USUAL_PART.encode()))
        self.packed = stream.getvalue()

    @cached_property
    def _index(self) -> tuple[dict[str, tuple[str, bool]], bool]:
        """The workbook's index: a mapping of its sheets, and whether its formulas were left uncalculated.

        The mapping gives for each sheet's name its member of the archive, and whether it is visible.
        """
        if (part := self._workbook_part()) != _USUAL_PART:
            self._repack(part)
        try:
            book, links = (
                ElementTree.fromstring(self.unpack(member, _MAX_INDEX_BYTES))
                for member in (_USUAL_PART, "xl/_rels/workbook.xml.rels")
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

    @cached_property
    def _currency_styles(self) -> dict[bytes, str]:
        """The currency of each cell style that shows one, by the style's number.

        The built-in formats are left out, since they show the currency of whoever opens the file.
        """
        try:
            styles = ElementTree.fromstring(self.unpack("xl/styles.xml"))
        except (ElementTree.ParseError, InputError):
            return {}
        formats = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
        shown = (currency_in(formats.get(each.get("numFmtId"), "")) for each in styles.iterfind("{*}cellXfs/*"))
        return {str(number).encode(): currency for number, currency in enumerate(shown) if currency}

    def _currencies(self, xml: bytes) -> dict[tuple[int, int], str]:
        found = {}
        for row, column, attributes, _ in _filled_cells(xml) if self._currency_styles else ():
            style = re.search(rb"""\ss=["'](\d+)""", attributes)
            if style and style[1] in self._currency_styles:
                found[row, column] = self._currency_styles[style[1]]
        return found

    def sheet(self, name: str) -> Sheet:
        sheets, uncalculated = self._index
        xml = self.unpack(sheets[name][0])
        if _spans_too_much(xml):
            raise self.too_wide(name)
        merged = [
            (int(top) - 1, _column_number(left) - 1, int(bottom) - 1, _column_number(right) - 1)
            for left, top, right, bottom in (_MERGED.findall(xml) if b"mergeCell" in xml else ())
        ]
        return Sheet(
            self.calamine_rows(name),
            list(_misleading_cells(xml, uncalculated)),
            merged,
            *_hidden(xml),
            self._currencies(xml),
        )
