"""What a column's header says about its role, and the search for a table's header."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

from dealerkit.files.amounts import is_amount, is_missing
from dealerkit.files.cells.table import HEADER_ROWS, Table, filled_width
from dealerkit.files.options import ReadOptions, note
from solvers.runtime.errors import InputError, suggestion


class Role(NamedTuple):
    """The names of a column, best first: `usual`, then one of those with qualifiers, then `vague`."""

    usual: tuple[str, ...]  # groups of names, each better than the next
    vague: str = ""
    qualifiers: str = ""  # such as the 'max' of 'max_bid'


ROLES = {
    "buyer": Role(("buyer", "bidder customer client consumer user respondent participant subject agent")),
    "item": Role(("item", "product good sku article lot auction"), "seller supplier vendor"),
    "value": Role(
        ("value", "bid wtp willingnesstopay valuation"),
        "amount price",
        "max maximum highest top final proxy amount price",
    ),
    "cost": Role(
        ("cost", "ask reserve bid"),
        "amount price value",
        "open opening start starting min minimum unit per purchase asking amount price",
    ),
    "price": Role(("price",), "amount value", "list sale selling retail unit per"),
    "seller": Role(("seller supplier vendor",)),
    "units": Role(
        ("unit quantity quantitie qty stock supply supplie",), "", "in on hand available avail max of number num"
    ),
}
_ID_NAMES = {"id", "name", "index", "row", "no", "nr", "label", "unnamed0", "person", "buyeritem", "rowlabel"}


class NoSuchColumnError(InputError):
    def __init__(self, message: str, role: str) -> None:
        super().__init__(message)
        self.role = role


class Header(NamedTuple):
    first: int  # the first row of data
    width: int
    columns: dict[str, int]  # by role


def plain_name(header: str) -> str:
    """'Bidder IDs' and 'bidder_name (anonymous)' both give 'bidder'."""
    letters = re.sub(r"[(\[].*|[\W_]", "", header[:200].casefold())
    return re.sub(r"(?<=...)((?<!b)id|name|no|number|usd|eur|gbp)?s?$", "", letters, count=1)


def rank(header: str, role: str) -> int | None:
    """How well the header fits the role: the lower the better, and None if it does not."""
    name, (usual, vague, qualifiers) = plain_name(header), ROLES[role]
    for place, group in enumerate(usual):
        if name in group.split():
            return place
    extra, names = qualifiers.replace(" ", "|"), " ".join(usual).replace(" ", "|")
    if extra and re.fullmatch(f"({extra})*({names})({extra})*", name):
        return len(usual)
    return len(usual) + 1 if name in vague.split() else None


def has_role(header: str, role: str) -> bool:
    return rank(header, role) is not None


def names_buyers(header: str) -> bool:
    """Whether a column with this header holds the buyers' labels, even if they look like numbers."""
    return (
        has_role(header, "buyer")
        or plain_name(header) in _ID_NAMES
        or re.search(r"^#$|(?i:[ _.-](id|nr|no)\.?$)|[a-z]I[dD]$", header.strip()) is not None
    )


def names_rows(corner: str) -> bool:
    return names_buyers(corner) or has_role(corner, "item")


def position_of(name: str) -> int | None:
    """The column that '3' or '#3' stands for, counted from 0."""
    found = re.fullmatch(r"#?([1-9][0-9]{0,8})", name.strip())
    return int(found[1]) - 1 if found else None


def _named(row: Sequence[str], name: str) -> list[int]:
    return [column for column, cell in enumerate(row) if cell.strip().casefold() == name.strip().casefold()]


def _best(row: Sequence[str], role: str) -> list[int]:
    ranks = {column: found for column, cell in enumerate(row) if (found := rank(cell, role)) is not None}
    return [column for column in ranks if ranks[column] == min(ranks.values())]


def _positions(table: Table, asked: Mapping[str, str]) -> dict[str, int]:
    """The roles that were given by position. A header that has the very text comes first."""
    top, width = table.rows[table.start], max(map(len, table.rows[: HEADER_ROWS + 1]))
    places = {role: at for role, name in asked.items() if (at := position_of(name)) is not None and at < width}
    if places and all(_named(top, name) for name in asked.values()):
        if all(map(is_amount, top)) and not table.headed:
            note(f"{table.place(table.start)} was read as the header; to count the columns, write '#1' for 1")
        return {}
    headed = not all(role in places for role in asked)
    return {role: at for role, at in places.items() if not (headed and _named(top, asked[role]))}


def find_header(table: Table, roles: Sequence[str], options: ReadOptions) -> Header | None:
    """The first row that names a column for every role, or all but one if it has no other column.

    The last role is that of the amounts.
    """
    asked = {role: name for role in roles if (name := cast(str | None, options.get(f"{role}_column"))) is not None}
    places = _positions(table, asked)

    def matches(row: Sequence[str], role: str) -> list[int]:
        if role in places:
            return [places[role]] if places[role] < len(row) else []
        return _named(row, asked[role]) if role in asked else _best(row, role)

    for index, row in enumerate(table.rows[: 1 if table.headed else HEADER_ROWS]):
        found = {role: fitting for role in roles if (fitting := matches(row, role))}
        width = max(filled_width(row), 1 + max(places.values(), default=0))
        hinted = "item" in found or bool(asked)
        inferable = width == len(roles) == len(found) + 1 == 3 and hinted and index <= table.start
        if not (len(found) == len(roles) or inferable) or asked.keys() - found.keys():
            continue
        if len(places) == len(roles) and index < table.start:
            continue
        columns = _one_for_each(table, index, found)
        columns |= {role: min(set(range(width)) - set(columns.values())) for role in roles if role not in columns}
        if len(places) == len(roles) and not table.headed and _is_data(row, columns[roles[-1]]):
            return Header(index, len(row), columns)
        _mention_rivals(table, index, columns, asked)
        if index > table.start and any(
            len(above) >= width == filled_width(above) for above in table.rows[table.start : index]
        ):
            note(f"{table.place(index)}: this is the header, and the rows above it were skipped")
        return Header(index + 1, width, columns)
    top = [cell.strip() for cell in table.rows[table.start]]
    for role, name in asked.items():
        if not matches(top, role):
            cause = f"there is no column {name!r}{suggestion(name, top)}; a column can also be given by its position"
            raise NoSuchColumnError(f"{table.place(table.start)}: {cause}", role)
    if asked:
        missing = [f"--{role}-column" for role in roles if not matches(top, role)]
        raise table.error(table.start, f"name the other columns too, with {' and '.join(missing)}")
    return None


def with_extras(table: Table, header: Header, roles: Sequence[str], options: ReadOptions) -> Header:
    """The header with a column for each of these further roles that it has."""
    headed = header.first > table.start
    top, columns = table.rows[header.first - headed], dict(header.columns)
    for role in roles:
        if name := cast(str | None, options.get(f"{role}_column")):
            at = position_of(name)
            found = _named(top * headed, name) or ([at] if at is not None and at < header.width else [])
            if not found:
                raise table.error(table.start, f"there is no column {name!r}{suggestion(name, top)}")
        else:
            found = _best(["" if at in columns.values() else cell for at, cell in enumerate(top * headed)], role)
            # One 'unit' is a measure, such as kg, and not a count.
            found = [at for at in found if not re.fullmatch(r"\W*unit(\W*(id|no|name))?\W*", top[at].casefold())]
        if found:
            columns = _one_for_each(
                table, header.first - headed, {known: [at] for known, at in columns.items()} | {role: found}
            )
    return header._replace(columns=columns)


def _is_data(row: Sequence[str], amounts: int) -> bool:
    return bool(row[0].strip()) and (is_amount(row[amounts]) or is_missing(row[amounts]))


def _one_for_each(table: Table, index: int, found: Mapping[str, list[int]]) -> dict[str, int]:
    row = table.rows[index]
    for role, (first, *others) in found.items():
        if others:
            raise table.error(
                index,
                f"both {row[first]!r} and {row[others[0]]!r} could be the {role}; "
                f"choose with --{role}-column {first + 1} or --{role}-column {others[0] + 1}",
            )
    columns = {role: matches[0] for role, matches in found.items()}
    if len(set(columns.values())) < len(columns):
        raise table.error(index, "one column is named for two roles")
    return columns


def _could_be(header: str, role: str) -> bool:
    if role in ("buyer", "item"):
        return (found := rank(header, role)) is not None and found < len(ROLES[role].usual)
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold())
    return has_role(header, role) or any(has_role(word, role) or word == "offer" for word in words)


def _mention_rivals(table: Table, index: int, columns: Mapping[str, int], asked: Mapping[str, str]) -> None:
    row = table.rows[index]
    unused = [cell for column, cell in enumerate(row) if column not in columns.values()]
    for role, column in columns.items():
        if role not in asked and (rivals := [cell for cell in unused if _could_be(cell, role)]):
            flag = "--cost-item-column" if role == "item" and "cost" in columns else f"--{role}-column"
            note(
                f"{table.name}: the {role} is read from {row[column]!r}, "
                f"not {' or '.join(map(repr, rivals))}; {flag} changes that"
            )


def columns_used(table: Table, header: Header) -> str:
    """For the summary of what was read."""
    top = table.rows[header.first - 1] if header.first > table.start else []

    def title(column: int) -> str:
        return repr(top[column].strip()) if column < len(top) and top[column].strip() else f"column {column + 1}"

    ignored = [title(column) for column in range(header.width) if column not in header.columns.values()]
    ignored += map(repr, table.skipped)
    used = ", ".join(f"{role} from {title(column)}" for role, column in header.columns.items())
    return used + (f", ignoring {', '.join(ignored)}" if ignored else "")
