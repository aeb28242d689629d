"""A table of values: long, with one pair a row, or a matrix. What could be either is refused."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dealerkit.files.amounts import Notation, is_amount, is_missing, read_floats
from dealerkit.files.entries import Entries, distinct_labels, number_labels
from dealerkit.files.options import MAX_CELLS, ReadOptions, note
from dealerkit.files.table import Table, filled_width, has_role, plain_name
from solvers.errors import InputError
from solvers.values import numbered

LONG = ("buyer", "item", "value")
_ID_NAMES = {"id", "name", "index", "row", "no", "nr", "label", "unnamed0", "person", "buyeritem"}
_SAY_LABELS = "say which labels the matrix has, with --labels both, rows, columns or none"
_SAMPLE = 2000  # rows that are looked at to tell the layout


def _is_word(cell: str) -> bool:
    return not (is_amount(cell) or is_missing(cell))


def _could_be_ids(cells: Sequence[str]) -> bool:
    return all(cell.strip().isdigit() or _is_word(cell) for cell in cells)


def _counts_up(cells: Sequence[str]) -> bool:
    return any(
        [cell.strip() for cell in cells] == [str(first + step) for step in range(len(cells))] for first in (0, 1)
    )


def names_rows(corner: str) -> bool:
    """Whether a first column with this header holds labels, even if they look like numbers."""
    return (
        has_role(corner, "buyer")
        or has_role(corner, "item")
        or plain_name(corner) in _ID_NAMES
        or corner.strip() == "#"
    )


def table_entries(table: Table, options: ReadOptions, notation: Notation) -> Entries:
    layout = options.get("layout") or ("matrix" if options.get("labels") else None)
    header = None if layout == "matrix" else table.find_header(LONG, options)
    if header is not None:
        return _long(table, header[0] + 1, filled_width(table.rows[header[0]]), header[1], options, notation)
    if options.get("transpose"):
        layout = layout or "matrix"
    table = table if layout else _buyers_first(table)
    if (layout or _layout_without_header(table)) == "matrix":
        return _matrix(table, options, notation)
    top = table.rows[table.start]
    if len(top) < 3 or filled_width(top) > 3:
        raise table.error(
            table.start, "name the columns of this table with --buyer-column, --item-column and --value-column"
        )
    if layout is None:
        note(f"{table.name} has no known header; its columns were read as buyer, item, value")
    headed = _is_word(top[2]) and not re.search(r"\d", top[2])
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
    top, *body = table.rows[table.start : table.start + _SAMPLE]
    if any(has_role(cell, role) for cell in top[1:] for role in LONG) and filled_width(top) > 3:
        raise table.error(
            table.start,
            "name the columns with --buyer-column, --item-column and --value-column, or give --layout matrix",
        )
    if max(map(filled_width, (top, *body))) != 3 or not top[0].strip() or any(len(row) < 3 for row in (top, *body)):
        return "matrix"
    rows = body or [top]
    firsts, seconds = [row[0] for row in rows], [row[1] for row in rows]
    if all(map(_is_word, seconds)):
        return "long"
    if not (_could_be_ids(firsts) and _could_be_ids(seconds)):
        return "matrix"
    named = all(map(_is_word, top[:3])) and not any(has_role(cell, role) for cell in top[1:] for role in LONG)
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


def _has_header(table: Table, corner: str, rest: list[str], firsts: list[str], body: list[list[str]]) -> bool:
    if names_rows(corner) or (rest and all(map(_is_word, rest))) or (not rest and _is_word(corner)):
        return True
    if not corner.strip() and rest and (any(map(_is_word, firsts + rest)) or _counts_up(rest)):
        return True
    if any(map(_is_word, rest)):
        raise table.error(
            table.start, f"{next(filter(_is_word, rest))!r} is not a number; if this row is a header, {_SAY_LABELS}"
        )
    if not (_could_be_ids(rest) and len(set(rest)) == len(rest)):
        return False
    if is_amount(corner):
        whole = all(_could_be_ids(row[: len(rest) + 1]) for row in body)
        doubtful = corner.strip() == "0" and _counts_up([corner, *rest]) and len(rest) >= (3 if whole else 1)
    else:
        stems = {re.sub(r"\d+$|^\w$", "#", label.strip()) for label in (corner, *firsts)}
        doubtful = bool(body) and not (len(stems) == 1 and "#" in stems.pop())
    if doubtful:
        raise table.error(table.start, f"this row is ambiguous, as it could hold values or item numbers: {_SAY_LABELS}")
    return False


def _guess_labels(table: Table) -> tuple[bool, bool]:
    """Whether the rows have labels, and whether the columns have."""
    top, *body = table.rows[table.start : table.start + _SAMPLE]
    corner, rest, firsts = top[0], top[1 : filled_width(top)], [row[0] for row in body]
    header = _has_header(table, corner, rest, firsts, body)
    if header and (names_rows(corner) or not corner.strip()):
        return True, True
    firsts = firsts if header else [corner, *firsts]
    if any(map(_is_word, firsts)):
        if any(map(is_amount, firsts)):
            index = next(index for index, cell in enumerate(firsts) if _is_word(cell))
            raise table.error(
                table.start + header + index,
                f"{firsts[index]!r} is not a number; if this column holds names, {_SAY_LABELS}",
            )
        return True, header
    if header and len(firsts) > 2 and _counts_up(firsts):
        raise table.error(
            table.start, f"the column {corner!r} is ambiguous, as it could hold values or buyer numbers: {_SAY_LABELS}"
        )
    return False, header


def _matrix(table: Table, options: ReadOptions, notation: Notation) -> Entries:
    top, below = table.rows[table.start], table.rows[table.start + 1 :]
    if (
        below
        and top[0].strip()
        and all(map(_is_word, top))
        and all(len(row) == len(top) + 1 and _is_word(row[0]) for row in below)
    ):
        top.insert(0, "")  # R leaves out the corner
    if labels := options.get("labels"):
        side, header = labels in ("both", "rows"), labels in ("both", "columns")
    else:
        side, header = _guess_labels(table)
        if side and header and has_role(top[0], "item") and not (options.get("transpose") or options.get("layout")):
            raise table.error(
                table.start,
                f"{top[0]!r} suggests that items are rows: give --transpose, or --layout matrix if buyers are",
            )
        if (side and plain_name(table.rows[-1][0]) == "total") or (
            header and plain_name(top[filled_width(top) - 1]) == "total"
        ):
            raise InputError(f"{table.name}: the last row or column looks like a total; remove it, or {_SAY_LABELS}")
    first = table.start + header
    width = filled_width(top) if header else min(len(top), max(map(filled_width, table.rows[first:])))
    table.check_width(first, width)
    rows, columns = len(table.rows) - first, width - side
    if rows * columns > MAX_CELLS:
        raise InputError(f"{table.name}: the table is over the limit of {MAX_CELLS:,} cells")
    across, down = ("buyer", "item") if options.get("transpose") else ("item", "buyer")
    buyers = (
        distinct_labels(table.column(first, 0), down, lambda row: table.place(first + row)) if side else numbered(rows)
    )
    items = (
        distinct_labels(top[side:width], across, lambda column: table.place(first - 1, side + column))
        if header
        else numbered(columns)
    )

    def place(index: int) -> str:
        return table.place(first + index // columns, side + index % columns)

    amount = read_floats(
        [cell for row in table.rows[first:] for cell in row[side:width]], place, notation, table.semicolons
    )
    buyer, item = np.divmod(np.arange(len(amount)), max(columns, 1))
    return Entries(table.name, buyers, items, buyer, item, amount, place)
