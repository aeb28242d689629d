"""Rows of cells that remember where they came from."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from dealerkit.files.amounts import is_amount
from dealerkit.files.places import InRow, remedy
from solvers.runtime.errors import InputError

HEADER_ROWS = 30  # a header must stand within this many rows of the top
SKIPPED = "(skipped)"  # the header of a column that is left out, but must keep its place


def position_of(name: str) -> int | None:
    """Return the position, counted from 0, of the column that '3' or '#3' stands for, or None for any other name."""
    found = re.fullmatch(r"#?([1-9][0-9]{0,8})", name.strip())
    return int(found[1]) - 1 if found else None


def columns_named(row: Sequence[str], name: str) -> list[int]:
    return [column for column, cell in enumerate(row) if cell.strip().casefold() == name.strip().casefold()]


def filled_width(row: Sequence[str]) -> int:
    """Return a row's length without its trailing empty cells."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


@dataclass(frozen=True)
class Table:
    """Rows of cells, with the line that each came from. No row is empty, and there is at least one."""

    name: str
    rows: list[list[str]]
    lines: Sequence[int]
    unit: str = "line"
    delimiter: str = ""  # set only for a text file
    headed: bool = False  # the first row is known to be the header, as in a DataFrame
    skipped: tuple[str, ...] = ()  # the headers of the columns that were left out
    hidden_lines: Collection[int] = ()  # the numbers of a sheet's hidden rows
    hidden_headers: Collection[str] = ()
    skip_flag: str = ""  # the flag that leaves rows of this table out
    skipped_rows: tuple[str, ...] = ()  # the rows that the user gave to that flag

    @classmethod
    def of(
        cls, name: str, rows: list[list[str]], lines: Sequence[int], unit: str = "line", delimiter: str = ""
    ) -> "Table":
        """Build a table from these rows, leaving out the empty rows and the empty columns on the left."""
        kept = [index for index, row in enumerate(rows) if row and (row[0].strip() or filled_width(row))]
        if not kept:
            raise InputError(f"{name}: there is no data, only empty rows")
        if len(kept) < len(rows):
            rows = [rows[index] for index in kept]
            lines = [lines[index] for index in kept]
        margin = 0
        while not any(row[margin].strip() for row in rows):
            margin += 1
        return cls(name, [row[margin:] for row in rows] if margin else rows, lines, unit, delimiter)

    @property
    def semicolons(self) -> bool:
        """Whether the table is delimited by semicolons, which casts doubt on a decimal point."""
        return self.delimiter == ";"

    def place(self, row: int, column: int | None = None) -> str:
        return f"{self.name}, {self.unit} {self.lines[row]}" + ("" if column is None else f", column {column + 1}")

    def entry(self, row: int, column: int | None = None) -> str:
        """Return the words for the place of a cell in the body, with the option that would leave its row out."""
        if not self.skip_flag:
            return self.place(row, column)
        rows = ",".join([*self.skipped_rows, f"#{self.lines[row]}"])
        return InRow.of(self.place(row, column), f"{self.skip_flag} {rows!r}")

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.place(row)}: {cause}")

    @cached_property
    def start(self) -> int:
        """The index of the first row that is not a title. A title is a line of words narrower than the table below."""
        if self.headed:
            return 0
        widths = [filled_width(row) for row in self.rows[: HEADER_ROWS + 1]]
        for index, row in enumerate(self.rows[: len(widths) - 1]):
            lone = (
                widths[index] == 1
                and not is_amount(row[0])
                and (max(widths[index:]) > 1 or not is_amount(self.rows[index + 1][0]))
            )
            header_follows = any(
                widths[below] > widths[index] and not any(map(is_amount, self.rows[below]))
                for below in range(index + 1, min(index + 4, len(widths)))
            )
            comment = row[0].startswith("# ")
            is_title = not is_amount(row[0]) if row[0].strip() else not any(map(is_amount, row))
            if not (lone or comment or (header_follows and is_title)):
                return index
        return len(widths) - 1

    def check_width(self, first: int, width: int) -> None:
        """Raise InputError unless every row from `first` on has `width` cells, apart from empty ones at its end."""
        for index in range(first, len(self.rows)):
            row = self.rows[index]
            if len(row) != width and (len(row) < width or filled_width(row) > width):
                cause = f"ragged row: it has {len(row)} cells, where the table has {width}"
                raise self.error(index, cause + remedy(self.entry(index)))

    def column(self, first: int, column: int) -> list[str]:
        return [row[column] for row in self.rows[first:]]

    def without_columns(self, columns: Collection[int]) -> "Table":
        if not columns:
            return self
        top = self.rows[self.start]
        rows = [[cell for at, cell in enumerate(row) if at not in columns] for row in self.rows[self.start :]]
        names = (top[at].strip() or "the row numbers" for at in sorted(columns) if at < len(top))
        smaller = Table.of(self.name, rows, self.lines[self.start :], self.unit, self.delimiter)
        return replace(self, rows=smaller.rows, lines=smaller.lines, skipped=(*self.skipped, *names))

    def with_row(self, index: int, row: list[str]) -> "Table":
        return replace(self, rows=[*self.rows[:index], row, *self.rows[index + 1 :]])

    def without_rows(self, rows: Collection[int]) -> "Table":
        kept = [index for index in range(len(self.rows)) if index not in rows]
        if not kept:
            raise InputError(f"{self.name}: no row is left")
        return replace(self, rows=[self.rows[index] for index in kept], lines=[self.lines[index] for index in kept])
