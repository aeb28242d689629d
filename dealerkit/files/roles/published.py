"""The text format of Fernandes et al.: `BUYERS ITEMS PAIRS`, then one `BUYER ITEM VALUE` line a pair."""

import numpy as np

from dealerkit.files.amounts import Notation, read_floats
from dealerkit.files.cells.table import Table, filled_width
from dealerkit.files.options import FileOptions, note
from dealerkit.files.roles.entries import Entries, check_shape
from solvers.market.arrays import Ints
from solvers.market.values import numbered

_OTHERWISE = "if this is a plain matrix, give --layout matrix"


def _is_count(cell: str) -> bool:
    return cell.isascii() and cell.isdigit() and len(cell) < 19


def has_counts(table: Table) -> bool:
    first = table.rows[table.start]
    return filled_width(first) == 3 and all(_is_count(cell.strip()) for cell in first[:3])


def _indices(table: Table, first: int, end: int, column: int, kind: str, count: int) -> Ints:
    cells = [row[column].strip() for row in table.rows[first:end]]
    indices = np.array([int(cell) if _is_count(cell) else count for cell in cells], np.int64)
    if len(wrong := np.flatnonzero(indices >= count)):
        raise table.error(
            first + int(wrong[0]), f"{kind} {cells[wrong[0]]!r} is not a number from 0 to {count - 1}; {_OTHERWISE}"
        )
    return indices


def published_entries(table: Table, options: FileOptions, notation: Notation) -> Entries:
    buyers, items, declared = (int(cell) for cell in table.rows[table.start][:3])
    check_shape(table.place(table.start), buyers, items)
    first = table.start + 1
    end = len(table.rows)
    table.check_width(first, 3)
    if end - first < declared:
        raise table.error(
            table.start,
            f"{declared:,} pairs are declared but only {end - first:,} follow; is the file cut off? Or, {_OTHERWISE}",
        )
    if options.get("declared_pairs"):
        end = first + declared
    buyer = _indices(table, first, end, 0, "buyer", buyers)
    item = _indices(table, first, end, 1, "item", items)
    if end - first > declared:
        note(
            f"{table.name} declares {declared:,} pairs but lists {end - first:,}; all were read "
            f"(--declared-pairs reads only the first {declared:,})"
        )

    def place(index: int) -> str:
        return table.place(first + index)

    amount = read_floats([row[2] for row in table.rows[first:end]], place, notation)
    return Entries(table.name, numbered(buyers), numbered(items), buyer, item, amount, place)
