"""A table that is a matrix, with or without labels. Numbers that could be labels are never guessed silently."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dealerkit.files.amounts import Notation, is_amount, is_missing, is_word, read_floats
from dealerkit.files.cells.table import Table, filled_width
from dealerkit.files.kinds import BUYER, ITEM
from dealerkit.files.labels import distinct_labels
from dealerkit.files.options import MAX_CELLS, FileOptions, note
from dealerkit.files.roles.entries import Entries
from dealerkit.files.roles.header import names_buyers, names_rows
from dealerkit.files.roles.traits import is_trait, traits_of_matrix
from solvers.market.values import numbered
from solvers.runtime.errors import InputError

_IF_LONG = "if each row is one pair, name the columns with --buyer-column, --item-column and --value-column"
_SAY_LABELS = "say which labels the matrix has, with --labels both, rows, columns or none"
SAMPLE_ROWS = 2000  # rows that are looked at to tell the layout


def could_be_ids(cells: Sequence[str]) -> bool:
    return all(cell.strip().isdigit() or is_word(cell) for cell in cells)


def _counts_up(cells: Sequence[str]) -> bool:
    return any(
        [cell.strip() for cell in cells] == [str(first + step) for step in range(len(cells))] for first in (0, 1)
    )


def _holds_ids(cells: Sequence[str]) -> bool:
    return could_be_ids(cells) and len(set(cells)) == len(cells)


def _stands_out(numbers: Sequence[str], others: Sequence[str]) -> bool:
    """Return whether whole numbers are all far above the other cells, as codes are above amounts."""
    top = max((float(cell) for cell in others if re.fullmatch(r"\s*[0-9]+(\.[0-9]*)?\s*", cell)), default=np.inf)
    return all(cell.strip().isdecimal() and float(cell) > 3 * top for cell in numbers)


def _consecutive(cells: Sequence[str]) -> bool:
    first = int(cells[0]) if cells[0].strip().isdecimal() and len(cells[0]) < 19 else 0
    return [cell.strip() for cell in cells] == [str(first + step) for step in range(len(cells))]


def _doubt_first_row(table: Table, top: list[str], body: list[list[str]]) -> None:
    """Refuse, or give a note on, a first row of distinct whole numbers that looks like the items' numbers."""
    below = [cell for row in body[:50] for cell in row if cell.strip()]
    fractions = 2 * sum(not cell.strip().isdigit() for cell in below) > len(below)
    signs = _consecutive(top) + _stands_out(top, below) + fractions
    if len(top) > 2 and signs > 1:
        raise table.error(table.start, f"this row is ambiguous, as it could hold values or item numbers: {_SAY_LABELS}")
    if (len(top) > 2 and signs) or (len(top) == 2 and signs > 1):
        note(f"{table.name}: the first row was read as a buyer; if it holds the items' labels, give --labels columns")


def _has_header(table: Table, corner: str, rest: list[str], firsts: list[str], body: list[list[str]]) -> bool:
    if names_rows(corner) or (rest and all(map(is_word, rest))) or (not rest and is_word(corner)):
        return True
    if not corner.strip() and rest and (any(map(is_word, firsts + rest)) or _counts_up(rest)):
        return True
    if any(map(is_word, rest)):
        cause = f"{next(filter(is_word, rest))!r} is not a number; if this row is a header, {_SAY_LABELS}"
        raise table.error(table.start, f"{cause}; {_IF_LONG}")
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
    if body and len(body[0]) > len(rest) and is_amount(corner) and _holds_ids([corner, *rest]):
        _doubt_first_row(table, [corner, *rest], body)
    return False


def _guess_labels(table: Table, options: FileOptions) -> tuple[bool, bool]:
    """Guess whether a matrix's rows have labels, and whether its columns have."""
    top, *body = table.rows[table.start : table.start + SAMPLE_ROWS]
    corner = top[0]
    rest = top[1 : filled_width(top)]
    firsts = [row[0] for row in body]
    header = table.headed or _has_header(table, corner, rest, firsts, body)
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
    if header and is_trait(corner, options):
        return False, True
    if rest and len(firsts) > 1 and could_be_ids(firsts) and len(set(firsts)) == len(firsts):
        _doubt_first_column(table, firsts, body, header)
    return False, header


def _doubt_first_column(table: Table, firsts: list[str], body: list[list[str]], header: bool) -> None:
    """Refuse, or give a note on, a first column of distinct whole numbers that looks like the buyers' numbers."""
    stands_out = not all(could_be_ids([cell for cell in row[1:] if cell.strip()]) for row in body)
    counts = len(firsts) > 2 and _counts_up(firsts)
    if (counts and (header or stands_out or len(firsts) > 4)) or (header and stands_out and len(firsts) > 4):
        column = f"the column {table.rows[table.start][0]!r}" if header else "the first column"
        raise table.error(table.start, f"{column} is ambiguous, as it could number the buyers: {_SAY_LABELS}")
    if (header and (counts or stands_out or not table.headed)) or (
        len(firsts) > 2 and _stands_out(firsts, [cell for row in body[:50] for cell in row[1:]])
    ):
        advice = f"if it numbers the buyers, give --labels {'both' if header else 'rows'}"
        note(f"{table.name}: the first column was read as an item; {advice}")


def _doubt_pairs(table: Table, first: int, side: bool) -> None:
    """Refuse, or give a note on, a matrix in which two columns look like the pairs of a long table.

    A long table whose buyers and items are numbers can pass for a matrix, but its pairs give it away.
    """
    rows = [row[side : side + 4] for row in table.rows[first : first + SAMPLE_ROWS]]
    if len(rows) < 4:  # too few to show a pattern
        return
    narrowest = min(map(len, rows))
    for at in range(narrowest - 2):
        try:
            pairs = [(float(row[at]), float(row[at + 1])) for row in rows]
        except ValueError:
            continue
        ones, others = map(set, zip(*pairs, strict=True))
        if len(set(pairs)) < len(pairs) or not all(number.is_integer() for number in ones | others):
            continue
        ordered = pairs in (sorted(pairs), sorted(pairs, key=lambda pair: pair[::-1]))
        full = len(pairs) == len(ones) * len(others) and min(len(ones), len(others)) > 1
        repeats = len(pairs) ** 2 / 2 / len(ones) / len(others)  # that chance would give
        told = f"columns {side + at + 1} and {side + at + 2} could number the buyers and the items"
        if (full and ordered and max(ones | others) > 1) or repeats > 8:
            which = "these three columns" if len(rows[0]) == 3 else "these columns"
            raise table.error(
                table.start, f"{which} are ambiguous, as {told}: {_IF_LONG}, or else give --layout matrix"
            )
        if ordered and len(pairs) >= 2 * min(len(ones), len(others)) > 2 and (full or len(pairs) > 5):
            note(f"{table.name} was read as a matrix, but {told}; {_IF_LONG}")


def _buyers_first(table: Table) -> Table:
    """Return the table with the column of the buyers' labels first.

    That column may stand anywhere if its header says so, even after the row numbers of pandas or R.
    """
    top, *body = table.rows[table.start : table.start + SAMPLE_ROWS]
    if not body or min(map(len, body)) < filled_width(top) or not any(map(is_word, top[1:])):
        return table

    def column(at: int) -> list[str]:
        return [row[at] for row in body]

    ids = [at for at in range(1, filled_width(top)) if names_buyers(top[at]) and _holds_ids(column(at))]
    row_numbers = (not top[0].strip() or names_buyers(top[0])) and all(cell.strip().isdigit() for cell in column(0))
    unnamed = row_numbers and not BUYER.fits(top[0])
    if unnamed and 1 not in ids and filled_width(top) > 2 and _holds_ids(column(1)) and all(map(is_word, column(1))):
        ids.insert(0, 1)
    if not ids:
        return table
    if not row_numbers and (not top[0].strip() or names_rows(top[0]) or any(map(is_word, column(0)))):
        note(f"{table.name}: the column {top[ids[0]]!r} was read as labels, not as an item; --labels both keeps it")
        return table.without_columns(ids)
    at = ids[0]
    rows = [[*row[at : at + 1], *row[:at], *row[at + 1 :]] for row in table.rows[table.start :]]
    moved = replace(table, rows=rows, lines=table.lines[table.start :])
    return moved.without_columns([1] * row_numbers + ids[1:])


def _refuse_text(table: Table, first: int, side: bool, width: int) -> None:
    body = table.rows[first : first + SAMPLE_ROWS]
    if len(body) <= 1:  # one cell does not make a column of text
        return
    texts = [
        (first > table.start and table.rows[first - 1][at].strip()) or f"#{at + 1}"
        for at in range(side, width)
        if all(is_word(row[at]) or is_missing(row[at]) for row in body) and any(is_word(row[at]) for row in body)
    ]
    if texts:
        skip = f"; if each row is one buyer, leave out all but the items, as with --skip-columns {','.join(texts)!r}"
        if len(texts) == width - side:  # skipping them would leave nothing
            skip = "; a value is an amount, so replace yes and no at given prices by the highest price that is accepted"
        repeated = side and len({row[0] for row in body}) < len(body)
        raise table.error(table.start, f"the column {texts[0]!r} holds text: {_IF_LONG}{'' if repeated else skip}")


def _labels_of(table: Table, options: FileOptions) -> tuple[bool, bool]:
    if labels := options.get("labels"):
        return labels in ("both", "rows"), labels in ("both", "columns")
    side, header = _guess_labels(table, options)
    corner = table.rows[table.start][0]
    if not (options.get("transpose") or options.get("layout")):
        if side and header and ITEM.fits(corner):
            raise table.error(
                table.start,
                f"{corner!r} suggests that items are rows: give --transpose, or --layout matrix if buyers are",
            )
        if not side or (not corner.strip() and table.rows[-1][0].strip().isdigit()):
            _doubt_pairs(table, table.start + header, side)
    return side, header


def table_matrix(table: Table, options: FileOptions, notation: Notation) -> Entries:
    after_row_numbers = not table.rows[table.start][0].strip() and table.rows[-1][0].strip().isdigit()
    if "labels" not in options or (options["labels"] == "both" and after_row_numbers):
        table = _buyers_first(table)
    top = table.rows[table.start]
    side, header = _labels_of(table, options)
    first = table.start + header
    width = filled_width(top) if header else min(len(top), max(map(filled_width, table.rows[first:])))
    table.check_width(first, width)
    _refuse_text(table, first, side, width)
    rows = len(table.rows) - first
    columns = width - side
    if rows * columns > MAX_CELLS:
        raise InputError(f"{table.name}: the table is over the limit of {MAX_CELLS:,} cells")
    across, down = ("buyer", "item") if options.get("transpose") else ("item", "buyer")
    buyers = (
        distinct_labels(table.column(first, 0), down, lambda row: table.entry(first + row), f"; {_IF_LONG}")
        if side
        else numbered(rows)
    )
    items = (
        distinct_labels(top[side:width], across, lambda column: table.place(first - 1, side + column))
        if header
        else numbered(columns)
    )

    def place(index: int) -> str:
        return table.entry(first + index // columns, side + index % columns)

    amount = read_floats(
        [cell for row in table.rows[first:] for cell in row[side:width]], place, notation, table.semicolons
    )
    cells = np.arange(len(amount))  # numbered row by row
    row_length = max(columns, 1)  # a table of labels alone has no cells
    buyer, item = np.divmod(cells, row_length)
    told = f"a matrix with {down}s as rows"
    told += f", named by {top[0].strip()!r}" if side and header and top[0].strip() else ""
    told += f", ignoring {', '.join(map(repr, table.skipped))}" if table.skipped else ""
    entries = Entries(
        table.name, buyers, items, buyer, item, amount, place, "matrix" if side or header else "pairs", told
    )
    return traits_of_matrix(entries, options, before=header if options.get("transpose") else side)
