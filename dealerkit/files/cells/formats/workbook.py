"""What all workbooks share: the choice of a sheet, and what a sheet hides from a plain reading."""

import io
import zipfile
import zlib
from abc import abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from dealerkit.files.amounts import cell_of, is_amount
from dealerkit.files.cells.document import PARTS, Document
from dealerkit.files.cells.table import Table
from dealerkit.files.options import MAX_BYTES, note
from dealerkit.files.roles.entries import Entries
from dealerkit.files.roles.header import has_role, plain_name
from dealerkit.files.roles.layouts import table_entries
from dealerkit.files.roles.listing import Listing, Wanted, table_listing
from solvers.runtime.errors import InputError, suggestion

MAX_SPAN = 20_000_000  # cells in the rectangle that a sheet's data spans, all of which are allocated
UNCALCULATED = "=formula with no stored result"


@dataclass
class Sheet:
    """Rows and columns are counted from 0."""

    rows: list[list[str]]
    faults: list[tuple[int, int, str]] = field(default_factory=list)  # cells that would pass for empty or 0
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)  # top, left, bottom, right; inclusive
    hides: bool = False  # some rows or columns

    def put(self, row: int, column: int, text: str) -> None:
        self.rows += [[""] * len(self.rows[0] if self.rows else "") for _ in range(row + 1 - len(self.rows))]
        self.rows[row] += [""] * (column + 1 - len(self.rows[row]))
        self.rows[row][column] = text


def error_cell(code: str) -> str:
    """Text that no rule takes for a missing value."""
    return f"{code} (a spreadsheet error)" if code.upper() in ("#N/A", "#NV") else code


class Workbook(Document):
    format_name: str

    @property
    @abstractmethod
    def sheets(self) -> dict[str, bool]:
        """Whether each sheet is visible, by its name."""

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
            with zipfile.ZipFile(io.BytesIO(self.source.content)) as archive:
                if (
                    sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES
                    or archive.getinfo(member).file_size > limit
                ):
                    raise self.source.error(f"unpacked, the workbook is over the limit of {MAX_BYTES // 2**20} MiB")
                return archive.read(member)
        except (zipfile.BadZipFile, zlib.error, KeyError, RuntimeError, EOFError) as error:
            raise self.unreadable(error) from None

    def calamine_rows(self, sheet: str) -> list[list[str]]:
        from python_calamine import CalamineWorkbook

        try:
            book = CalamineWorkbook.from_filelike(io.BytesIO(self.source.content))
            stored: Any = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic of its Rust code is no Exception
            hint = "" if isinstance(error, Exception) else "; is a very large number formatted as a date?"
            raise InputError(f"{self.source.name}, sheet {sheet!r}: cannot read it: {error}{hint}") from None
        return [[cell if type(cell) is str else cell_of(cell) for cell in row] for row in stored]

    @cached_property
    def _read(self) -> dict[str, Sheet]:
        return {}

    def _sheet(self, name: str) -> Sheet:
        if name not in self._read:
            self._read[name] = self.sheet(name)
        return self._read[name]

    def _table(self, name: str) -> Table:
        sheet, title = self._sheet(name), f"{self.source.name}, sheet {name!r}"
        for fault in sheet.faults:
            sheet.put(*fault)
        spread, height = False, len(sheet.rows)
        for top, left, bottom, right in sheet.merged:
            cell = sheet.rows[top][left] if top < height and left < len(sheet.rows[top]) else ""
            if is_amount(cell) or (cell and left == right):  # text across columns is a title
                spread |= is_amount(cell) and left > 0
                for row in sheet.rows[top : bottom + 1]:
                    row[left : right + 1] = [cell] * len(row[left : right + 1])
        if spread:
            note(f"{title}: a number in merged cells was read for each of them")
        if sheet.hides:
            note(f"{title}: its hidden rows or columns were read too; --skip-rows and --skip-columns leave them out")
        if not self.sheets[name]:
            note(f"{title} is hidden, but was read")
        return Table.of(title, sheet.rows, range(1, len(sheet.rows) + 1), "row")

    def _named(self, name: str) -> str | None:
        return next((sheet for sheet in self.sheets if plain_name(sheet) == name), None)

    def _choose(self, role: str, asked: str | None, flag: str) -> str:
        listed = ", ".join(map(repr, self.sheets))
        if asked is not None:
            if found := [sheet for sheet in self.sheets if sheet.casefold() == asked.casefold()]:
                return found[0]
            raise self.source.error(f"there is no sheet {asked!r}{suggestion(asked, self.sheets)}; it has {listed}")
        named = self._named(role)
        if named and self.sheets[named]:
            return named
        others = {self._named("budget"), self._named("supply"), self._named("cost" if role == "value" else "value")}
        sheets = [sheet for sheet in self.sheets if sheet not in others]
        if len(sheets) > 1:
            sheets = [sheet for sheet in sheets if any(map(any, self._sheet(sheet).rows))]
        shown = [sheet for sheet in sheets if self.sheets[sheet]]
        fitting = [sheet for sheet in shown if has_role(sheet, role)] or shown or sheets
        if named and (role == "cost" or len(fitting) != 1):
            return named
        if named and named != fitting[0]:
            note(f"{self.source.name}: {fitting[0]!r} was read, not the hidden sheet {named!r}; {flag} changes that")
        if len(fitting) != 1:
            raise self.source.error(
                f"say which sheet has the {role}s, with {flag}; it has {listed}" if fitting else f"no sheet has {role}s"
            )
        return fitting[0]

    def values(self) -> Entries:
        if (version := self._setting("formatversion")) is not None:
            self.check_version(version)
        table = self._table(self._choose("value", self.options.get("sheet"), "--sheet"))
        entries = table_entries(table, self.options, self.notation)
        return entries if version is None else replace(entries, kind="bare")

    def listing(self, wanted: Wanted) -> Listing:
        if wanted.role == "cost":
            sheet = self._choose("cost", self.options.get("costs_sheet"), "--costs-sheet")
        else:
            name = plain_name(PARTS[wanted.role])
            sheet = self._named(name) or self._choose(wanted.role, None, f"the name {PARTS[wanted.role]!r}")
        return table_listing(self._table(sheet), self.options, wanted)

    def has(self, role: str) -> bool:
        if role == "units":  # a sheet of that name meant nothing in version 1
            return self._named("supply") is not None and self._setting("formatversion") != "1"
        return self._named("cost") is not None or self.options.get("costs_sheet") in self.sheets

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
