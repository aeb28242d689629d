"""A table that is a matrix, with or without labels. Numbers that could be labels are never guessed silently."""

import re
from collections.abc import Sequence

import numpy as np

from dealerkit.files.amounts import Notation, is_amount, is_word, read_floats
from dealerkit.files.entries import Entries, distinct_labels
from dealerkit.files.options import MAX_CELLS, ReadOptions, note
from dealerkit.files.table import Table, filled_width, has_role, plain_name
from solvers.errors import InputError
from solvers.values import numbered

_ID_NAMES = {"id", "name", "index", "row", "no", "nr", "label", "unnamed0", "person", "buyeritem"}
_SAY_LABELS = "say which labels the matrix has, with --labels both, rows, columns or none"
SAMPLE_ROWS = 2000  # rows that are looked at to tell the layout


def could_be_ids(cells: Sequence[str]) -> bool:
    return all(cell.strip().isdigit() or is_word(cell) for cell in cells)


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
        or re.search(r"^#$|[ _-](id|nr|no)\.?$", corner.strip(), re.IGNORECASE) is not None
    )


def _has_header(table: Table, corner: str, rest: list[str], firsts: list[str], body: list[list[str]]) -> bool:
    if names_rows(corner) or (rest and all(map(is_word, rest))) or (not rest and is_word(corner)):
        return True
    if not corner.strip() and rest and (any(map(is_word, firsts + rest)) or _counts_up(rest)):
        return True
    if any(map(is_word, rest)):
        raise table.error(
            table.start, f"{next(filter(is_word, rest))!r} is not a number; if this row is a header, {_SAY_LABELS}"
        )
    if not (could_be_ids(rest) and len(set(rest)) == len(rest)):
        return False
    if is_amount(corner):
        whole = all(could_be_ids(row[: len(rest) + 1]) for row in body)
        doubtful = corner.strip() == "0" and _counts_up([corner, *rest]) and len(rest) >= (3 if whole else 1)
    else:
        stems = {re.sub(r"\d+$|^\w$", "#", label.strip()) for label in (corner, *firsts)}
        doubtful = bool(body) and not (len(stems) == 1 and "#" in stems.pop())
    if doubtful:
        raise table.error(table.start, f"this row is ambiguous, as it could hold values or item numbers: {_SAY_LABELS}")
    return False


def _guess_labels(table: Table) -> tuple[bool, bool]:
    """Whether the rows have labels, and whether the columns have."""
    top, *body = table.rows[table.start : table.start + SAMPLE_ROWS]
    corner, rest, firsts = top[0], top[1 : filled_width(top)], [row[0] for row in body]
    header = _has_header(table, corner, rest, firsts, body)
    if header and (names_rows(corner) or not corner.strip()):
        return True, True
    firsts = firsts if header else [corner, *firsts]
    if any(map(is_word, firsts)):
        if any(map(is_amount, firsts)):
            index = next(index for index, cell in enumerate(firsts) if is_word(cell))
            raise table.error(
                table.start + header + index,
                f"{firsts[index]!r} is not a number; if this column holds names, {_SAY_LABELS}",
            )
        return True, header
    if rest and len(firsts) > 1 and could_be_ids(firsts) and len(set(firsts)) == len(firsts):
        _doubt_first_column(table, firsts, body, header)
    return False, header


def _doubt_first_column(table: Table, firsts: list[str], body: list[list[str]], header: bool) -> None:
    """It holds distinct whole numbers, as a column of buyers' numbers would."""
    stands_out = not all(could_be_ids([cell for cell in row[1:] if cell.strip()]) for row in body)
    counts = len(firsts) > 2 and _counts_up(firsts)
    if (counts and (header or stands_out or len(firsts) > 4)) or (header and stands_out and len(firsts) > 4):
        column = f"the column {table.rows[table.start][0]!r}" if header else "the first column"
        raise table.error(table.start, f"{column} is ambiguous, as it could number the buyers: {_SAY_LABELS}")
    if header:
        note(f"{table.name}: the first column was read as an item; if it numbers the buyers, give --labels both")


def table_matrix(table: Table, options: ReadOptions, notation: Notation) -> Entries:
    top, below = table.rows[table.start], table.rows[table.start + 1 :]
    if (
        below
        and top[0].strip()
        and all(map(is_word, top))
        and all(len(row) == len(top) + 1 and is_word(row[0]) for row in below)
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
