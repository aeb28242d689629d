"""The traits that a table of values may give a buyer besides his values: his size, and his outside option."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from dealerkit.files.amounts import Notation, Number, check_range, floats_if_any, is_word, read_floats
from dealerkit.files.cells.table import Table, columns_named, position_of
from dealerkit.files.kinds import BUYER, ITEM, NO_COLUMN, PEOPLE, SIZE, VALUE, VALUES, Role
from dealerkit.files.options import FileOptions, asked_column, column_flag, note, with_column
from dealerkit.files.roles.entries import Entries
from dealerkit.files.roles.header import Header, best_columns
from solvers.market.arrays import Floats, Ints
from solvers.market.values import numbered
from solvers.runtime.errors import InputError, suggestion

_HEADCOUNT = re.compile(rf"({'|'.join(PEOPLE.split())})s")  # one is a name, and several are a number
_PERCENT = re.compile(r"\s*(\d+(?:[.,]\d+)?)\s*%\s*")


def is_trait(header: str, options: FileOptions) -> bool:
    for role in VALUES.optional:
        asked = asked_column(options, role)
        if role.fits(header) if asked is None else columns_named([header], asked):
            return True
    return False


def _as_share(cell: str) -> str:
    found = _PERCENT.fullmatch(cell)
    return Number(Decimal(found[1].replace(",", ".")) / 100) if found else cell


def _counts_people(table: Table, at: int, options: FileOptions) -> bool:
    """Return whether a column such as 'customers' holds their number, and not their names."""
    top = table.rows[table.start]
    if not _HEADCOUNT.fullmatch(top[at].strip().casefold()):
        return False
    if (asked := asked_column(options, SIZE)) is not None:
        return at in columns_named(top, asked)
    body = [row for row in table.rows[table.start + 1 :] if len(row) > at]
    if not body or ("buyer_column" in options and at in columns_named(top, str(options["buyer_column"]))):
        return False
    has_names = any(BUYER.fits(title) for title in top[:at] + top[at + 1 :]) or (
        at > 0 and not (ITEM.fits(top[0]) or VALUE.fits(top[0])) and all(is_word(row[0]) for row in body)
    )
    return has_names and floats_if_any([row[at] for row in body]) is not None


def with_plain_traits(table: Table, options: FileOptions) -> tuple[Table, FileOptions]:
    """Return the table and its options, with the columns of sizes and outside options made plain.

    Those columns are then known by headers that cannot be taken for another role's, and have no percent signs.
    """
    top = table.rows[table.start]
    for role in VALUES.optional:
        asked = asked_column(options, role) or ""
        at = position_of(asked)
        is_titled = at is not None and at < len(top) and is_word(top[at]) and not options.get("transpose")
        if at is not None and is_titled and not columns_named(top, asked):
            options = with_column(options, role, top[at].strip())
    for at in range(len(top)):
        if _counts_people(table, at, options):
            title = f"number of {top[at].strip()}"
            table = table.with_row(table.start, [*top[:at], title, *top[at + 1 :]])
            options = with_column(options, SIZE, title)
    titles = table.rows[table.start]
    if options.get("transpose"):
        rows = [[*map(_as_share, row)] if is_trait(row[0], options) else row for row in table.rows]
        return replace(table, rows=rows), options
    for at in (at for at, title in enumerate(titles) if is_trait(title, options)):
        if any("%" in cell for row in table.rows for cell in row[at : at + 1]):
            table = replace(
                table, rows=[[*row[:at], *map(_as_share, row[at : at + 1]), *row[at + 1 :]] for row in table.rows]
            )
    return table, options


def _label_of(role: Role, labels: Sequence[str], before: int, entries: Entries, options: FileOptions) -> int | None:
    """Return the index of the matrix's label that is no item but holds this role, or None if there is none.

    `before` is the number of columns that stand before the items.
    """
    asked = asked_column(options, role)
    if asked is None:
        found = best_columns(labels, role)
        if role is SIZE and not found:
            found = [at for at, label in enumerate(labels) if _is_short_for_size(label, labels)]
        if len(found) > 1:
            raise InputError(
                f"{entries.name}: both {labels[found[0]]!r} and {labels[found[1]]!r} could be the {role.name}; "
                f"choose with {column_flag(options, role)} {labels[found[0]]!r}"
            )
        return found[0] if found else None
    if asked == NO_COLUMN and (role is SIZE or asked not in labels):
        return None
    if list(labels) != numbered(len(labels)) and (found := columns_named(labels, asked)):
        return found[0]
    at = position_of(asked)
    if at is None or not 0 <= at - before < len(labels):
        raise InputError(f"{entries.name}: there is no column {asked!r}{suggestion(asked, labels)}")
    return at - before


def _is_short_for_size(label: str, labels: Sequence[str]) -> bool:
    """Return whether a label such as 'customers' or 'n' stands for the size. Among other letters, 'n' is an item."""
    name = label.casefold()
    return bool(_HEADCOUNT.fullmatch(name)) or (
        name == "n" and sum(len(other) == 1 for other in labels) == 1 < len(labels)
    )


def traits_of_matrix(entries: Entries, options: FileOptions, before: int = 0) -> Entries:
    """Return a matrix's entries with the columns of sizes and outside options moved from its items to its traits.

    If the matrix is transposed, those are rows.
    """
    is_transposed = options.get("transpose")
    labels = entries.buyers if is_transposed else entries.items
    found = {
        role: at for role in VALUES.optional if (at := _label_of(role, labels, before, entries, options)) is not None
    }
    traits = {}
    for role, at in sorted(found.items(), key=lambda each: -each[1]):  # from the right, so that none moves
        names = entries.items if is_transposed else entries.buyers
        buyer, item = (entries.item, entries.buyer) if is_transposed else (entries.buyer, entries.item)
        own = np.flatnonzero(item == at)
        if role is SIZE:
            check_range(np.where(item == at, entries.amount, 0), entries.place)
        amounts = np.zeros(len(names)) if entries.kind == "bare" else np.full(len(names), np.nan)
        amounts[buyer[own]] = entries.amount[own]
        traits[role.name] = dict(zip(names, amounts.tolist(), strict=True))
        gone = ([at], []) if is_transposed else ([], [at])
        entries = entries.without(*gone, told=f"{role.name} from")
    for label in entries.buyers if is_transposed else entries.items:
        if "competitor" in label.casefold() and "competitors" not in options:
            note(f"{entries.name}: {label!r} is read as an item of yours; see --competitors and --outside-column")
    return replace(entries, traits=traits)


def _by_owner(amounts: Floats, owner: Ints) -> tuple[Floats, int | None]:
    """Return each owner's first amount, and the first row that contradicts one. An empty cell contradicts nothing."""
    filled = np.flatnonzero(~np.isnan(amounts))
    first = np.full(owner.max(initial=0) + 1, np.nan)
    first[owner[filled[::-1]]] = amounts[filled[::-1]]
    clashes = filled[amounts[filled] != first[owner[filled]]]
    return first, int(clashes[0]) if len(clashes) else None


def traits_of_long(
    table: Table, header: Header, entries: Entries, options: FileOptions, notation: Notation
) -> tuple[Header, Entries]:
    """Read the sizes and outside options of a long table, and return its header and its entries with those traits.

    A column that only its header chose is ignored if it holds no amounts, or if it varies with the item and not with
    the buyer. Any other column whose amounts differ for one buyer is refused.
    """
    traits = {}
    columns = dict(header.columns)
    for role in (role for role in VALUES.optional if role in columns):
        cells = table.column(header.first, columns[role])
        is_asked = asked_column(options, role) is not None
        if not is_asked and not any(cell.strip() and not is_word(cell) for cell in cells):
            del columns[role]
            continue
        amounts = read_floats(cells, entries.place, notation, table.semicolons)
        by_buyer, clash = _by_owner(amounts, entries.buyer)
        follows_item = _by_owner(amounts, entries.item)[1] is None and len(entries.items) > 1
        advice = f"{column_flag(options, role)} {NO_COLUMN}"
        if clash is not None and follows_item and not is_asked:
            del columns[role]
            continue
        if clash is not None:
            buyer = entries.buyers[entries.buyer[clash]]
            raise InputError(
                f"{entries.place(clash)}: {buyer!r} has another {role.name} in an earlier row; "
                f"if that column is not about the buyer, give {advice}"
            )
        if follows_item and len(entries.items) < len(amounts) and len(set(cells)) > 1 and not is_asked:
            note(f"{table.name}: the {role.name} was read as the buyers'; if it is the items', give {advice}")
        if role is SIZE:
            check_range(amounts, entries.place)
        traits[role.name] = dict(zip(entries.buyers, by_buyer.tolist(), strict=True))
    return header._replace(columns=columns), replace(entries, traits=traits)
