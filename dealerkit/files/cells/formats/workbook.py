"""The code that all workbook formats share: the choice of a sheet, and what a sheet hides from a plain reading."""

import io
import re
import zipfile
import zlib
from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any

from dealerkit.files.amounts import InCurrency, Number, cell_of, is_amount, is_word
from dealerkit.files.cells.document import Content, Document
from dealerkit.files.cells.table import Table
from dealerkit.files.kinds import COSTS, SUPPLY, VALUES, plain_name
from dealerkit.files.options import MAX_BYTES, FileOptions, flag, note
from dealerkit.files.sources.source import Source
from solvers.runtime.errors import InputError, suggestion

MAX_SPAN = 20_000_000  # cells in the rectangle that a sheet's data spans, all of which are allocated
MOST_LINES = 2**20  # rows or columns of a sheet
UNCALCULATED = "=formula with no stored result"


@dataclass
class Sheet:
    """The cells of one sheet, with what a plain reading of them would miss. Rows and columns are counted from 0."""

    rows: list[list[str]]
    faults: list[tuple[int, int, str]] = field(default_factory=list)  # cells that would pass for empty or 0
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)  # top, left, bottom, right; inclusive
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    currencies: dict[tuple[int, int], str] = field(default_factory=dict)  # of the cells whose formats show one

    def put(self, row: int, column: int, text: str) -> None:
        self.rows += [[""] * len(self.rows[0] if self.rows else "") for _ in range(row + 1 - len(self.rows))]
        self.rows[row] += [""] * (column + 1 - len(self.rows[row]))
        self.rows[row][column] = text


def currency_in(number_format: str) -> str:
    """Return the currency that an Excel number format shows, as in [$KWD], "CHF" or a bare sign, or else ''.

    A format such as [$-409] names only a language.
    """
    found = re.search(r'\[\$([^\]-]+)|"\s*([A-Z]{3})\s*"|(?<!\[)([$\u00a3\u00a5\u20a0-\u20bf])', number_format)
    return (found[1] or found[2] or found[3]).strip() if found else ""


def error_cell(code: str) -> str:
    """Return a spreadsheet's error code as text that no rule takes for a missing value."""
    return f"{code} (a spreadsheet error)" if code.upper() in ("#N/A", "#NV") else code


class Workbook(Document):
    format_name: str

    def __init__(self, source: Source, options: FileOptions) -> None:
        super().__init__(source, options)
        self.packed = source.content
        self._read: dict[str, Sheet] = {}

    @property
    @abstractmethod
    def sheets(self) -> dict[str, bool]:
        """A mapping from each sheet's name to whether that sheet is visible."""

    @abstractmethod
    def sheet(self, name: str) -> Sheet: ...

    def unreadable(self, cause: object) -> InputError:
        return self.source.error(f"not a readable {self.format_name} workbook: {cause}; save it as .xlsx or .csv")

    def too_wide(self, sheet: str) -> InputError:
        return InputError(
            f"{self.source.name}, sheet {sheet!r}: its data spans more than the limit of {MAX_SPAN:,} cells"
        )

    def unpack(self, member: str, limit: int = MAX_BYTES) -> bytes:
        try:
            with zipfile.ZipFile(io.BytesIO(self.packed)) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                    raise self.source.error(f"unpacked, the workbook is over the limit of {MAX_BYTES // 2**20} MiB")
                if archive.getinfo(member).file_size > limit:
                    raise self.source.error(f"unpacked, its part {member} is over the limit of {limit // 2**20} MiB")
                return archive.read(member)
        except (zipfile.BadZipFile, zlib.error, KeyError, RuntimeError, EOFError) as error:
            raise self.unreadable(error) from None

    def calamine_rows(self, sheet: str) -> list[list[str]]:
        from python_calamine import CalamineWorkbook

        try:
            book = CalamineWorkbook.from_filelike(io.BytesIO(self.packed))
            stored: Any = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic of its Rust code is no Exception
            hint = "" if isinstance(error, Exception) else "; is a very large number formatted as a date?"
            raise InputError(f"{self.source.name}, sheet {sheet!r}: cannot read it: {error}{hint}") from None
        return [[cell if type(cell) is str else cell_of(cell) for cell in row] for row in stored]

    def _sheet(self, name: str) -> Sheet:
        if name not in self._read:
            self._read[name] = self.sheet(name)
        return self._read[name]

    def _table(self, name: str) -> Table:
        sheet = self._sheet(name)
        title = f"{self.source.name}, sheet {name!r}"
        for fault in sheet.faults:
            sheet.put(*fault)
        for (row, column), currency in sheet.currencies.items():
            if row < len(sheet.rows) and column < len(sheet.rows[row]) and isinstance(sheet.rows[row][column], Number):
                sheet.rows[row][column] = InCurrency.of(sheet.rows[row][column], currency)
        spread = False
        height = len(sheet.rows)
        for top, left, bottom, right in sheet.merged:
            cell = sheet.rows[top][left] if top < height and left < len(sheet.rows[top]) else ""
            if is_amount(cell) or (cell and left == right):  # text across columns is a title
                spread |= is_amount(cell) and left > 0
                for cells in sheet.rows[top : bottom + 1]:
                    cells[left : right + 1] = [cell] * len(cells[left : right + 1])
        if spread:
            note(f"{title}: a number in merged cells was read for each of them")
        if not self.sheets[name]:
            note(f"{title} is hidden, but was read")
        table = Table.of(title, sheet.rows, range(1, len(sheet.rows) + 1), "row")
        titles = sheet.rows[table.lines[table.start] - 1]
        margin = len(titles) - len(table.rows[table.start])
        filled = (at for at in sorted(sheet.hidden_columns) if any(any(row[at : at + 1]) for row in sheet.rows))
        headers = [
            titles[at].strip() if at < len(titles) and is_word(titles[at]) else f"#{at - margin + 1}" for at in filled
        ]
        return replace(table, hidden_lines={row + 1 for row in sheet.hidden_rows}, hidden_headers=headers)

    def _named(self, name: str) -> str | None:
        return next((sheet for sheet in self.sheets if plain_name(sheet) == plain_name(name)), None)

    def _choose(self, options: FileOptions) -> str:
        kind = options["kind"]
        listed = ", ".join(map(repr, self.sheets))
        if (asked := options.get("sheet")) is not None:
            if found := [sheet for sheet in self.sheets if sheet.casefold() == asked.casefold()]:
                return found[0]
            raise self.source.error(f"there is no sheet {asked!r}{suggestion(asked, self.sheets)}; it has {listed}")
        named = self._named(kind.name)
        if named and (self.sheets[named] or kind is not VALUES):
            return named
        other_parts = ("budget", "supply", "format_version", "costs" if kind is VALUES else "values")
        sheets = [sheet for sheet in self.sheets if sheet not in map(self._named, other_parts)]
        if len(sheets) > 1:
            sheets = [sheet for sheet in sheets if any(map(any, self._sheet(sheet).rows))]
        shown = [sheet for sheet in sheets if self.sheets[sheet]]
        role = kind.amounts[-1]
        is_named_for = role.fits if kind in (VALUES, COSTS) else role.is_usual  # 'Retail' is one price list of several
        fitting = list(filter(is_named_for, shown)) or shown or sheets
        if named and len(fitting) != 1:
            return named
        advice = flag(options, "sheet")
        if named and named != fitting[0]:
            note(f"{self.source.name}: {fitting[0]!r} was read, not the hidden sheet {named!r}; {advice} changes that")
        if not fitting:
            raise self.source.error(f"no sheet has {kind.name}")
        if len(fitting) > 1:
            raise self.source.error(f"say which sheet has the {kind.name}, with {advice}; it has {listed}")
        return fitting[0]

    def content(self, options: FileOptions) -> Content:
        if (version := self.setting("format_version")) is not None:
            self.check_version(version)
        table = self._table(self._choose(options))
        return Content(table.name, table, stored=version is not None)

    def has(self, options: FileOptions) -> bool:
        kind = options["kind"]
        if options.get("sheet") in self.sheets:
            return True
        if self._named(kind.name) is None:
            return False
        if kind is SUPPLY:  # a sheet of that name meant nothing in version 1
            return self.setting("format_version") != "1"
        return kind is COSTS or self.setting("format_version") not in (None, "1", "2")

    def setting(self, name: str) -> str | None:
        """Return the one number on the sheet of this name, or None if there is no such sheet."""
        if (sheet := self._named(name)) is None:
            return None
        table = self._table(sheet)
        numbers = [cell for row in table.rows for cell in row if is_amount(cell)]
        if len(numbers) != 1:
            raise InputError(f"{table.name}: expected one number, but there are {len(numbers)}")
        return numbers[0]
