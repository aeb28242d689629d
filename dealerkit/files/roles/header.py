"""The search for a table's header, and for the column of each role."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice
from types import MappingProxyType
from typing import NamedTuple

from dealerkit.files.amounts import is_amount, is_missing
from dealerkit.files.cells.table import HEADER_ROWS, SKIPPED, Table, columns_named, filled_width, position_of
from dealerkit.files.kinds import BUYER, ITEM, NO_COLUMN, PER, Role, plain_name
from dealerkit.files.options import FileOptions, asked_column, column_flag, note
from dealerkit.files.places import Place
from solvers.runtime.errors import InputError, suggestion

_TELLING_CELLS = 500
_ID_NAMES = {"id", "name", "index", "row", "no", "nr", "label", "unnamed0", "person", "buyeritem", "rowlabel"}


class NoSuchColumnError(InputError):
    def __init__(self, message: str, role: Role) -> None:
        super().__init__(message)
        self.role = role


class Header(NamedTuple):
    first: int  # the first row of data
    width: int
    columns: dict[Role, int]
    reasons: Mapping[Role, str] = MappingProxyType({})  # for a column that was not chosen by its header

    def titles(self, table: Table) -> list[str]:
        """Return each column's header, which is empty where the table has none."""
        row = table.rows[self.first - 1] if self.first > table.start else []
        return [row[at].strip() if at < len(row) else "" for at in range(self.width)]

    def unused(self) -> list[int]:
        return [at for at in range(self.width) if at not in self.columns.values()]


class Column(NamedTuple):
    title: str
    position: int  # from 1
    cells: Sequence[str]

    @property
    def label(self) -> str:
        """The name by which an option can refer to this column: its header, or else its position."""
        return self.title or f"#{self.position}"

    def filled(self) -> list[str]:
        """Return the column's first cells that are not empty, which are enough to tell what it holds."""
        return list(islice((cell.strip() for cell in self.cells if not is_missing(cell)), _TELLING_CELLS))


class Columns(NamedTuple):
    """All columns of a list or of a long table, sorted into those that are used, unused and skipped."""

    name: str
    options: FileOptions
    used: Mapping[Role, Column]
    unused: Sequence[Column]
    reasons: Mapping[Role, str]
    skipped: Sequence[str]  # headers
    place: Place

    @classmethod
    def of(cls, table: Table, header: Header, options: FileOptions) -> "Columns":
        titles = header.titles(table)
        columns = [Column(title, at + 1, table.column(header.first, at)) for at, title in enumerate(titles)]
        return cls(
            table.name,
            options,
            {role: columns[at] for role, at in header.columns.items()},
            [columns[at] for at in header.unused() if SKIPPED not in columns[at].cells[:1]],
            header.reasons,
            table.skipped,
            lambda row: table.place(header.first + row),
        )

    def in_words(self) -> str:
        """Return which column has each role and which are ignored, in words for the summary of what was read."""

        def name(column: Column) -> str:
            return repr(column.title) if column.title else f"column {column.position}"

        ignored = [*map(name, self.unused), *map(repr, self.skipped)]
        used = ", ".join(f"{role.name} from {name(column)}" for role, column in self.used.items())
        return used + (f", ignoring {', '.join(ignored)}" if ignored else "")


def names_buyers(header: str) -> bool:
    """Return whether a column with this header holds the buyers' labels, even if they look like numbers."""
    return (
        BUYER.fits(header)
        or plain_name(header) in _ID_NAMES
        or re.search(r"^#$|(?i:[ _.-](id|nr|no)\.?$)|[a-z]I[dD]$", header.strip()) is not None
    )


def names_rows(corner: str) -> bool:
    return names_buyers(corner) or ITEM.fits(corner)


def best_columns(row: Sequence[str], role: Role) -> list[int]:
    ranks = {column: rank for column, cell in enumerate(row) if (rank := role.rank(cell)) is not None}
    return [column for column, rank in ranks.items() if rank == min(ranks.values())]


def _positions(table: Table, asked: Mapping[Role, str]) -> dict[Role, int]:
    """Return the column of each role that was given by position. A header that has the very text takes precedence."""
    top = table.rows[table.start]
    width = max(map(len, table.rows[: HEADER_ROWS + 1]))
    places = {role: at for role, name in asked.items() if (at := position_of(name)) is not None and at < width}
    if places and all(columns_named(top, name) for name in asked.values()):
        if all(map(is_amount, top)) and not table.headed:
            note(f"{table.place(table.start)} was read as the header; to count the columns, write '#1' for 1")
        return {}
    headed = not all(role in places for role in asked)
    return {role: at for role, at in places.items() if not (headed and columns_named(top, asked[role]))}


class _Search:
    """A search for the columns of a table's required roles."""

    def __init__(self, table: Table, options: FileOptions) -> None:
        self._table = table
        self._options = options
        self._roles = options["kind"].required
        self._asked = {role: name for role in self._roles if (name := asked_column(options, role)) is not None}
        self._places = _positions(table, self._asked)
        self._all_by_position = len(self._places) == len(self._roles)

    def _matches(self, row: Sequence[str], role: Role) -> list[int]:
        if role in self._places:
            return [self._places[role]] if self._places[role] < len(row) else []
        if role in self._asked:
            return columns_named(row, self._asked[role])
        claimed = [asked_column(self._options, other) for other in self._options["kind"].optional]
        return best_columns(["" if cell.strip() in claimed else cell for cell in row], role)

    def header_at(self, index: int) -> Header | None:
        """Return the header at this row, or None if the row is no header.

        A header names a column for every required role. In a table of just three columns and three roles, one role may
        go unnamed and take the column that is left.
        """
        table = self._table
        row = table.rows[index]
        found = {role: fitting for role in self._roles if (fitting := self._matches(row, role))}
        width = max(filled_width(row), 1 + max(self._places.values(), default=0))
        is_hinted = ITEM in found or bool(self._asked)
        is_inferable = width == len(self._roles) == len(found) + 1 == 3 and is_hinted and index <= table.start
        if not (len(found) == len(self._roles) or is_inferable) or self._asked.keys() - found.keys():
            return None
        if self._all_by_position and index < table.start:
            return None
        columns = _one_for_each(table, index, found, self._options)
        columns |= {role: min(set(range(width)) - set(columns.values())) for role in self._roles if role not in columns}
        if self._all_by_position and not table.headed and _is_data(row, columns[self._roles[-1]]):
            return Header(index, len(row), columns)
        if any(len(above) >= width == filled_width(above) for above in table.rows[table.start : index]):
            note(f"{table.place(index)}: this is the header, and the rows above it were skipped")
        return Header(index + 1, width, columns)

    def refuse_if_asked(self) -> None:
        table = self._table
        top = [cell.strip() for cell in table.rows[table.start]]
        for role, name in self._asked.items():
            if not self._matches(top, role):
                cause = (
                    f"there is no column {name!r}{suggestion(name, top)}; a column can also be given by its position"
                )
                raise NoSuchColumnError(f"{table.place(table.start)}: {cause}", role)
        if self._asked:
            missing = [column_flag(self._options, role) for role in self._roles if not self._matches(top, role)]
            raise table.error(table.start, f"name the other columns too, with {' and '.join(missing)}")


def find_header(table: Table, options: FileOptions) -> Header | None:
    """Return the first row that will do as a header, with the columns of the required roles, or None if none will."""
    search = _Search(table, options)
    candidates = 1 if table.headed else min(len(table.rows), HEADER_ROWS)
    for index in range(candidates):
        if header := search.header_at(index):
            return header
    search.refuse_if_asked()
    return None


def with_optional(table: Table, header: Header, options: FileOptions) -> Header:
    """Return the header with a column for each optional role that the table has.

    The roles whose columns the user names are settled first.
    """
    titles = header.titles(table)
    index = max(header.first - 1, table.start)
    found = {role: [at] for role, at in header.columns.items()}
    optional = options["kind"].optional
    for role in sorted(optional, key=lambda role: asked_column(options, role) is None):
        name = asked_column(options, role)
        if name is None:
            taken = {columns[0] for columns in found.values()}
            fitting = best_columns(["" if at in taken else title for at, title in enumerate(titles)], role)
            if role is PER:  # which may name a measure, such as kg
                fitting = [at for at in fitting if any(map(is_amount, table.column(header.first, at)))]
        else:
            at = position_of(name)
            fitting = columns_named(titles, name) or ([at] if at is not None and at < header.width else [])
            if not fitting and name != NO_COLUMN:
                raise table.error(table.start, f"there is no column {name!r}{suggestion(name, titles)}")
        if fitting:
            found[role] = fitting
    columns = _one_for_each(table, index, found, options)
    return header._replace(columns={role: columns[role] for role in (*header.columns, *optional) if role in columns})


def _is_data(row: Sequence[str], amounts: int) -> bool:
    return bool(row[0].strip()) and (is_amount(row[amounts]) or is_missing(row[amounts]))


def _one_for_each(table: Table, index: int, found: Mapping[Role, list[int]], options: FileOptions) -> dict[Role, int]:
    row = table.rows[index]
    for role, (first, *others) in found.items():
        if others:
            advice = column_flag(options, role)
            raise table.error(
                index,
                f"both {row[first]!r} and {row[others[0]]!r} could be the {role.name}; "
                f"choose with {advice} {first + 1} or {advice} {others[0] + 1}",
            )
    columns = {role: matches[0] for role, matches in found.items()}
    if len(set(columns.values())) < len(columns):
        raise table.error(index, "one column is named for two roles")
    return columns
