"""A table of values: long, with one pair a row, or a matrix. What could be either is refused."""

import re
from dataclasses import replace

from dealerkit.files.amounts import Notation, is_word, read_floats
from dealerkit.files.entries import Entries, number_labels
from dealerkit.files.matrices import SAMPLE_ROWS, could_be_ids, table_matrix
from dealerkit.files.options import ReadOptions, note
from dealerkit.files.table import Table, filled_width, has_role, plain_name
from solvers.errors import InputError

LONG = ("buyer", "item", "value")


def table_entries(table: Table, options: ReadOptions, notation: Notation) -> Entries:
    layout = options.get("layout") or ("matrix" if options.get("labels") else None)
    header = None if layout == "matrix" else table.find_header(LONG, options)
    if header is not None:
        return _long(table, header[0] + 1, filled_width(table.rows[header[0]]), header[1], options, notation)
    if options.get("transpose"):
        layout = layout or "matrix"
    table = table if layout else _buyers_first(table)
    if (layout or _layout_without_header(table)) == "matrix":
        return table_matrix(table, options, notation)
    top = table.rows[table.start]
    if len(top) < 3 or filled_width(top) > 3:
        raise table.error(
            table.start, "name the columns of this table with --buyer-column, --item-column and --value-column"
        )
    if layout is None:
        note(f"{table.name} has no known header; its columns were read as buyer, item, value")
    headed = is_word(top[2]) and not re.search(r"\d", top[2])
    return _long(table, table.start + headed, 3, dict(zip(LONG, range(3), strict=True)), options, notation)


def _buyers_first(table: Table) -> Table:
    """A matrix may have its column of buyers anywhere, if its header says so."""
    top = table.rows[table.start]
    named = [column for column, cell in enumerate(top) if any(has_role(cell, role) for role in LONG)]
    if len(named) != 1 or named == [0] or plain_name(top[at := named[0]]) != "buyer" or not top[0].strip():
        return table
    rows = [[*row[at : at + 1], *row[:at], *row[at + 1 :]] for row in table.rows[table.start :]]
    return replace(table, rows=rows, lines=table.lines[table.start :])


def _layout_without_header(table: Table) -> str:
    top, *body = table.rows[table.start : table.start + SAMPLE_ROWS]
    if any(has_role(cell, role) for cell in top[1:] for role in LONG) and filled_width(top) > 3:
        raise table.error(
            table.start,
            "name the columns with --buyer-column, --item-column and --value-column, or give --layout matrix",
        )
    if max(map(filled_width, (top, *body))) != 3 or not top[0].strip() or any(len(row) < 3 for row in (top, *body)):
        return "matrix"
    rows = body or [top]
    firsts, seconds = [row[0] for row in rows], [row[1] for row in rows]
    if all(map(is_word, seconds)):
        return "long"
    if not (could_be_ids(firsts) and could_be_ids(seconds)):
        return "matrix"
    named = all(map(is_word, top[:3])) and not any(has_role(cell, role) for cell in top[1:] for role in LONG)
    if named and has_role(top[0], "buyer") and len(set(firsts)) == len(firsts):
        note(
            f"{table.name} was read as a matrix of the items {top[1]!r} and {top[2]!r}; "
            "if it is long, give --layout long"
        )
        return "matrix"
    raise table.error(
        table.start,
        "these three columns are ambiguous: give --layout long if they are buyer, item, value, or else --layout matrix",
    )


def _long(
    table: Table, first: int, width: int, columns: dict[str, int], options: ReadOptions, notation: Notation
) -> Entries:
    if options.get("transpose"):
        raise InputError(f"{table.name}: --transpose is for a matrix, and this table is long")
    table.check_width(first, width)

    def place(index: int) -> str:
        return table.place(first + index)

    buyers, buyer = number_labels(table.column(first, columns["buyer"]), "buyer", place)
    items, item = number_labels(table.column(first, columns["item"]), "item", place)
    amount = read_floats(table.column(first, columns["value"]), place, notation, table.semicolons)
    return Entries(table.name, buyers, items, buyer, item, amount, place)
