"""The search for a table's header, and for the column of each role."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dealerkit.files.amounts import is_amount, is_missing
from dealerkit.files.cells.table import HEADER_ROWS, Table, columns_named, filled_width, position_of
from dealerkit.files.kinds import BUYER, ITEM, NO_COLUMN, Role, plain_name, words_of
from dealerkit.files.options import FileOptions, asked_column, column_flag, note
from solvers.runtime.errors import InputError, suggestion

_ID_NAMES = {"id", "name", "index", "row", "no", "nr", "label", "unnamed0", "person", "buyeritem", "rowlabel"}


class NoSuchColumnError(InputError):
    def __init__(self, message: str, role: Role) -> None:
        super().__init__(message)
        self.role = role


class Header(NamedTuple):
    first: int  # the first row of data
    width: int
    columns: dict[Role, int]

    def titles(self, table: Table) -> list[str]:
        """By column; empty where the table has none."""
        row = table.rows[self.first - 1] if self.first > table.start else []
        return [row[at].strip() if at < len(row) else "" for at in range(self.width)]

    def unused(self) -> list[int]:
        return [at for at in range(self.width) if at not in self.columns.values()]


def names_buyers(header: str) -> bool:
    """Whether a column with this header holds the buyers' labels, even if they look like numbers."""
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
    """The roles that were given by position. A header that has the very text comes first."""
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
    """For the columns of a table's required roles."""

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
        """If this row names a column for every role, or for all but one and has no other column."""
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
    """The first row that will do, with the columns of the required roles."""
    search = _Search(table, options)
    candidates = 1 if table.headed else min(len(table.rows), HEADER_ROWS)
    for index in range(candidates):
        if header := search.header_at(index):
            return header
    search.refuse_if_asked()
    return None


def with_optional(table: Table, header: Header, options: FileOptions) -> Header:
    """The header with a column for each optional role that the table has. Those that the user names come first."""
    titles = header.titles(table)
    index = max(header.first - 1, table.start)
    found = {role: [at] for role, at in header.columns.items()}
    optional = options["kind"].optional
    for role in sorted(optional, key=lambda role: asked_column(options, role) is None):
        name = asked_column(options, role)
        if name is None:
            taken = {columns[0] for columns in found.values()}
            fitting = best_columns(["" if at in taken else title for at, title in enumerate(titles)], role)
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


def _could_be(header: str, role: Role) -> bool:
    if role.name in (BUYER.name, ITEM.name):
        return role.is_usual(header)
    return role.fits(header) or any(role.fits(word) or word == "offer" for word in words_of(header))


def _mention_unused(table: Table, header: Header, options: FileOptions) -> None:
    """The columns that could have had a role, and those whose names say that they would change the answer."""
    kind = options["kind"]
    titles = header.titles(table)
    unused = {at: titles[at] for at in header.unused()}
    for role in kind.required:
        rivals = [at for at, title in unused.items() if _could_be(title, role)]
        if rivals and asked_column(options, role) is None and titles[header.columns[role]]:
            note(
                f"{table.name}: the {role.name} is read from {titles[header.columns[role]]!r}, "
                f"not {' or '.join(repr(unused.pop(at)) for at in rivals)}; {column_flag(options, role)} changes that"
            )
    declined = [role for role in kind.optional if asked_column(options, role) == NO_COLUMN]
    for at, title in unused.items():
        is_telling = not set(words_of(title)).isdisjoint(kind.telling.split())
        cells = (cell.strip() for row in table.rows[header.first :] for cell in row[at : at + 1])
        if is_telling and not any(role.fits(title) for role in declined) and any(cell.strip("0.,%") for cell in cells):
            note(f"{table.name}: the column {title!r} is ignored, though its name says that it would change the answer")


def tell_columns(table: Table, header: Header, options: FileOptions) -> str:
    """Give the notes on the columns that are ignored. Returns the words for the summary of what was read."""
    _mention_unused(table, header, options)
    titles = [repr(title) if title else f"column {at + 1}" for at, title in enumerate(header.titles(table))]
    ignored = [*(titles[at] for at in header.unused()), *map(repr, table.skipped)]
    used = ", ".join(f"{role.name} from {titles[at]}" for role, at in header.columns.items())
    return used + (f", ignoring {', '.join(ignored)}" if ignored else "")
