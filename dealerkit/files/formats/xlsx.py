"""Excel workbooks: calamine reads them and XlsxWriter writes them."""

import html
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any
from xml.etree import ElementTree

from dealerkit.files.amounts import Number, cell_of, is_amount
from dealerkit.files.costs import CostList, table_costs
from dealerkit.files.document import MARKET_VERSION, Document
from dealerkit.files.entries import Entries
from dealerkit.files.layouts import table_entries
from dealerkit.files.options import MAX_BYTES
from dealerkit.files.table import Table, has_role, plain_name
from dealerkit.files.tidy import cost_rows, exact_number, value_rows
from mechanism.market import Market
from solvers.errors import InputError, suggestion

_MAX_SPAN = 20_000_000  # cells in the rectangle that a sheet's data spans, all of which calamine allocates
_MAX_ROWS, _MAX_TEXT = 1_048_576, 32_767  # Excel's own limits
_MAX_INDEX_BYTES = 2**22
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*?\s)?r=["']([A-Za-z]+)(\d+)["'][^>]*+(?<!/)>""")
_CELL = re.compile(_FILLED_CELL.pattern + rb"(.*?)</(?:\w+:)?c>", re.DOTALL)
# Beyond column R or row 1,099,999. Most sheets have no such cell, and are spared the full count.
_FAR_CELL = re.compile(rb"""r=(?<=\sr=)["'](?:[S-Za-z]|[A-R](?:[A-Za-z]|1[1-9]\d{5}|[2-9]\d{6}|\d{8}))""")
_MAY_MISLEAD = (b't="e"', b"t='e'", b"<f", b":f")


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:8].upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _spans_too_much(xml: bytes) -> bool:
    if not _FAR_CELL.search(xml):
        return False
    places = _FILLED_CELL.findall(xml) or [(b"A", b"1")]
    height = max(int(row[:12]) for row in {row for _, row in places})
    return height * max(map(_column_number, {column for column, _ in places})) > _MAX_SPAN


def _misleading_cells(xml: bytes) -> Iterator[tuple[int, int, str]]:
    """Errors and formulas with no stored result, both of which calamine shows as empty, and so as 0."""
    if not any(sign in xml for sign in _MAY_MISLEAD):
        return
    for cell in _CELL.finditer(xml):
        stored = re.search(rb"[<:]v>([^<]+)<", cell[3])
        row, column = int(cell[2]) - 1, _column_number(cell[1]) - 1
        if re.search(rb"""\st=["']e["']""", cell[0]):
            yield row, column, html.unescape(stored[1].decode(errors="replace")) if stored else "#ERROR"
        elif not stored and re.search(rb"[<:]f[ >/]", cell[3]) and not re.search(rb"""\st=["']str["']""", cell[0]):
            yield row, column, "=formula with no stored result"


class XlsxDocument(Document):
    def _unpack(self, member: str, limit: int = MAX_BYTES) -> bytes:
        try:
            with zipfile.ZipFile(io.BytesIO(self.source.content)) as archive:
                if (
                    sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES
                    or archive.getinfo(member).file_size > limit
                ):
                    raise self.source.error(f"unpacked, the workbook is over the limit of {MAX_BYTES // 2**20} MiB")
                return archive.read(member)
        except (zipfile.BadZipFile, zlib.error, KeyError, RuntimeError, EOFError) as error:
            raise self.source.error(f"not a readable xlsx workbook: {error}") from None

    @cached_property
    def _sheets(self) -> dict[str, str]:
        """Each sheet's member of the archive, by its name."""
        try:
            book, links = (
                ElementTree.fromstring(self._unpack(member, _MAX_INDEX_BYTES))
                for member in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
            )
        except ElementTree.ParseError as error:
            raise self.source.error(f"not a readable xlsx workbook: {error}") from None
        targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
        return {
            sheet.get("name", ""): targets.get(link, "")
            for sheet in book.iterfind(".//{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }

    def _table(self, sheet: str) -> Table:
        from python_calamine import CalamineError, CalamineWorkbook

        name, xml = f"{self.source.name}, sheet {sheet!r}", self._unpack(self._sheets[sheet])
        if _spans_too_much(xml):
            raise InputError(f"{name}: its data spans more than the limit of {_MAX_SPAN:,} cells")
        try:
            stored = (
                CalamineWorkbook.from_filelike(io.BytesIO(self.source.content))
                .get_sheet_by_name(sheet)
                .to_python(skip_empty_area=False)
            )
        except CalamineError as error:
            raise InputError(f"{name}: cannot read it: {error}") from None
        rows = [[cell if type(cell) is str else cell_of(cell) for cell in row] for row in stored]
        for row, column, text in _misleading_cells(xml):
            rows += [[""] * len(rows[0] if rows else "") for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        return Table.of(name, rows, range(1, len(rows) + 1), "row")

    def _named(self, name: str) -> str | None:
        return next((sheet for sheet in self._sheets if plain_name(sheet) == name), None)

    def _choose(self, role: str, asked: str | None, flag: str) -> str:
        listed = ", ".join(map(repr, self._sheets))
        if asked is not None:
            if found := [sheet for sheet in self._sheets if sheet.casefold() == asked.casefold()]:
                return found[0]
            raise self.source.error(f"there is no sheet {asked!r}{suggestion(asked, self._sheets)}; it has {listed}")
        if named := self._named(role):
            return named
        others = {self._named("budget"), self._named("cost" if role == "value" else "value")}
        sheets = [sheet for sheet in self._sheets if sheet not in others]
        if len(sheets) > 1:
            sheets = [sheet for sheet in sheets if re.search(rb"[<:](v|is)>", self._unpack(self._sheets[sheet]))]
        fitting = [sheet for sheet in sheets if has_role(sheet, role)] or sheets
        if len(fitting) != 1:
            raise self.source.error(
                f"say which sheet has the {role}s, with {flag}; it has {listed}" if fitting else f"no sheet has {role}s"
            )
        return fitting[0]

    def values(self) -> Entries:
        if (version := self._setting("formatversion")) is not None:
            self.check_version(version)
        return table_entries(
            self._table(self._choose("value", self.options.get("sheet"), "--sheet")), self.options, self.notation
        )

    def costs(self) -> CostList:
        return table_costs(
            self._table(self._choose("cost", self.options.get("costs_sheet"), "--costs-sheet")),
            self.options,
            self.notation,
        )

    def has_costs(self) -> bool:
        return self._named("cost") is not None or self.options.get("costs_sheet") in self._sheets

    def budget(self) -> object | None:
        return self._setting("budget")

    def _setting(self, name: str) -> str | None:
        """The one number on the sheet of that name."""
        if (sheet := self._named(name)) is None:
            return None
        table = self._table(sheet)
        numbers = [cell for row in table.rows for cell in row if is_amount(cell)]
        if len(numbers) != 1:
            raise InputError(f"{table.name}: expected one number, but there are {len(numbers)}")
        return numbers[0]


def workbook_bytes(sheets: Mapping[str, Iterable[Sequence[object]]]) -> bytes:
    """Text is stored as text, so no label becomes a formula, a number or a link."""
    from xlsxwriter import Workbook

    stream = io.BytesIO()
    with Workbook(stream, {"in_memory": True}) as book:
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
    if market.budget is not None:
        sheets["budget"] = [("budget", exact_number(market.budget))]
    yield "", workbook_bytes(sheets | {"format_version": [("format_version", MARKET_VERSION)]})
