"""Rows of cells that remember where they came from, and the naming of their columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

from dealerkit.files.amounts import is_amount
from dealerkit.files.options import ReadOptions, note
from solvers.errors import InputError, suggestion

# The usual names of each column. A name in an earlier group is preferred to one in a later group.
ROLES = {
    "buyer": (
        {"buyer"},
        {"bidder", "customer", "client", "consumer", "user", "respondent", "participant", "subject", "agent"},
    ),
    "item": ({"item"}, {"product", "good", "sku", "article", "lot", "auction"}, {"seller", "supplier", "vendor"}),
    "value": ({"value"}, {"bid", "wtp", "willingnesstopay", "valuation", "maxbid"}, {"amount", "price"}),
    "cost": ({"cost"}, {"ask", "reserve", "openingbid", "openbid", "bid"}, {"amount", "price", "value"}),
}
HEADER_ROWS = 30  # within which a header must stand


def plain_name(header: str) -> str:
    """'Bidder IDs' and 'bidder_name (anonymous)' both give 'bidder'."""
    letters = re.sub(r"[(\[].*|[\W_]", "", header[:200].casefold())
    return re.sub(r"(?<=...)(id|name|no|number|usd|eur|gbp)?s?$", "", letters, count=1)


def has_role(header: str, role: str) -> bool:
    return any(plain_name(header) in names for names in ROLES[role])


def filled_width(row: Sequence[str]) -> int:
    """The row's length without its trailing empty cells."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


@dataclass(frozen=True)
class Table:
    """No row is empty, and there is at least one."""

    name: str
    rows: list[list[str]]
    lines: Sequence[int]
    unit: str = "line"
    semicolons: bool = False

    @classmethod
    def of(
        cls, name: str, rows: list[list[str]], lines: Sequence[int], unit: str = "line", semicolons: bool = False
    ) -> "Table":
        """Leave out the empty rows, and the empty columns on the left."""
        kept = [index for index, row in enumerate(rows) if row and (row[0].strip() or filled_width(row))]
        if not kept:
            raise InputError(f"{name}: there is no data, only empty rows")
        if len(kept) < len(rows):
            rows, lines = [rows[index] for index in kept], [lines[index] for index in kept]
        margin = 0
        while not any(row[margin].strip() for row in rows):
            margin += 1
        return cls(name, [row[margin:] for row in rows] if margin else rows, lines, unit, semicolons)

    def place(self, row: int, column: int | None = None) -> str:
        return f"{self.name}, {self.unit} {self.lines[row]}" + ("" if column is None else f", column {column + 1}")

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.place(row)}: {cause}")

    @cached_property
    def start(self) -> int:
        """The first row that is not a title: a line of words that is narrower than the table below it."""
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
            if not (lone or comment or (header_follows and row[0].strip() and not is_amount(row[0]))):
                return index
        return len(widths) - 1

    def check_width(self, first: int, width: int) -> None:
        """Every row from `first` on must have `width` cells, apart from empty ones at its end."""
        for index in range(first, len(self.rows)):
            row = self.rows[index]
            if len(row) != width and (len(row) < width or filled_width(row) > width):
                raise self.error(index, f"ragged row: it has {len(row)} cells, where the table has {width}")

    def column(self, first: int, column: int) -> list[str]:
        return [row[column] for row in self.rows[first:]]

    def find_header(self, roles: Sequence[str], options: ReadOptions) -> tuple[int, dict[str, int]] | None:
        """The first row that names a column for every role, or all but one if it has no other column."""
        asked = {role: cast(str | None, options.get(f"{role}_column")) for role in roles}
        for index, row in enumerate(self.rows[:HEADER_ROWS]):
            width = filled_width(row)
            found = {role: matches for role in roles if (matches := _matches(row[:width], role, asked[role]))}
            complete = len(found) == len(roles)
            inferable = width == len(roles) == len(found) + 1 == 3 and "item" in found and index <= self.start
            if not (complete or inferable) or any(asked[role] and role not in found for role in roles):
                continue
            for role, (first, *others) in found.items():
                if others:
                    raise self.error(
                        index,
                        f"both {row[first]!r} and {row[others[0]]!r} could be the {role}; choose with --{role}-column",
                    )
            columns = {role: matches[0] for role, matches in found.items()}
            if len(set(columns.values())) < len(columns):
                raise self.error(index, "one column is named for two roles")
            columns |= {role: min(set(range(width)) - set(columns.values())) for role in roles if role not in columns}
            self._mention_rivals(index, columns, roles[-1], asked[roles[-1]])
            if index > self.start and any(
                len(above) >= width == filled_width(above) for above in self.rows[self.start : index]
            ):
                note(f"{self.place(index)}: this is the header, and the rows above it were skipped")
            return index, columns
        header = [cell.strip() for cell in self.rows[self.start]]
        for role, name in asked.items():
            if name and not _matches(header, role, name):
                raise self.error(self.start, f"there is no column {name!r}{suggestion(name, header)}")
        if any(asked.values()):
            missing = [f"--{role}-column" for role in roles if not _matches(header, role, asked[role])]
            raise self.error(self.start, f"name the other columns too, with {' and '.join(missing)}")
        return None

    def _mention_rivals(self, header: int, columns: dict[str, int], role: str, asked: str | None) -> None:
        row = self.rows[header]
        rivals = [cell for column, cell in enumerate(row) if column not in columns.values() and has_role(cell, role)]
        if rivals and not asked:
            note(
                f"{self.name}: the {role} is read from {row[columns[role]]!r}, not "
                f"{rivals[0]!r}; --{role}-column changes that"
            )


def _matches(row: Sequence[str], role: str, asked: str | None) -> list[int]:
    if asked is not None:
        return [column for column, cell in enumerate(row) if cell.strip().casefold() == asked.strip().casefold()]
    names = [plain_name(cell) for cell in row]
    for group in ROLES[role]:
        if found := [column for column, name in enumerate(names) if name in group]:
            return found
    return []
