"""Removal of what people write into and round a table: a repeated header, a total, a remark. Each gets a note."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from dealerkit.files.amounts import is_amount, is_word
from dealerkit.files.cells.table import Table, filled_width
from dealerkit.files.labels import loose_label
from dealerkit.files.options import note

TOTAL = re.compile(
    r"(.* )?(grand ?|sub-?)?"
    r"(totals?|totale|totaal|sum|summe|somme|suma|gesamt\w*|insgesamt|итого|всего|合計|合计|\u03c3)( .*)?"
)
_SENTENCE = 4  # words, from which a lone cell under the values is no buyer's name


def is_total(cell: str) -> bool:
    return TOTAL.fullmatch(re.sub(r"[\s_]+", " ", cell.casefold()).strip(" :")) is not None


def _filled(row: Sequence[str]) -> list[str]:
    return [cell for cell in row if cell.strip()]


def _without(table: Table, rows: Sequence[int], what: str) -> Table:
    if not rows:
        return table
    more = f", as were {len(rows) - 1} more" if len(rows) > 1 else ""
    note(f"{table.place(rows[0])} looks like {what}, and was left out{more}")
    return table.without_rows(set(rows))


def _edge(table: Table) -> int | None:
    """Return the column at which remarks beside the table could begin, or None if there is none.

    That is an empty column, or the end of a header whose row goes on.

    A row that is merely longer than the header has no remark, but a cell that a stray delimiter has split.
    """
    longest = max(map(len, table.rows))
    for at in range(2, longest):
        if not any(len(row) > at and row[at].strip() for row in table.rows):
            return at
    top = table.rows[table.start]
    is_padded_header = 1 < filled_width(top) < len(top) and not any(map(is_amount, top))
    return filled_width(top) if is_padded_header and len(top) == longest else None


def without_side_remarks(table: Table) -> Table:
    edge = _edge(table)
    if edge is None:
        return table
    beside = {
        index: cells for index, row in enumerate(table.rows) if len(row) > edge and (cells := _filled(row[edge:]))
    }
    if not beside:
        return table
    inner = Table.of(table.name, [row[:edge] for row in table.rows], table.lines)
    is_headed = any(table.lines[index] == inner.lines[inner.start] for index in beside)
    if (is_headed and 2 * (len(beside) - 1) >= len(inner.rows) - inner.start - 1) or not all(
        is_word(cells[0]) for cells in beside.values()
    ):
        return table  # they are columns of the table
    index, cells = next(iter(beside.items()))
    note(f"{table.place(index)}: {cells[0].strip()[:40]!r} stands beside the table, and all there was left out")
    return replace(table, rows=inner.rows, lines=inner.lines)


def without_repeated_headers(table: Table) -> Table:
    top = [cell.strip() for cell in table.rows[table.start]]
    if any(map(is_amount, top)) or filled_width(top) < 2:
        return table
    second = table.rows[table.start][1]
    alike = (index for index, row in enumerate(table.rows) if len(row) > 1 and row[1] == second and index > table.start)
    again = [index for index in alike if _filled([cell.strip() for cell in table.rows[index]]) == _filled(top)]
    return _without(table, again, "the header again")


def without_closing_remarks(table: Table) -> Table:
    """Return a table of values without the sentences at its end. A few words stay, as they may be a buyer's name."""
    end = len(table.rows)
    while end > table.start + 2 and filled_width(table.rows[end - 1]) == 1 < filled_width(table.rows[table.start]):
        if len(table.rows[end - 1][0].split()) < _SENTENCE or not is_word(table.rows[end - 1][0]):
            break
        end -= 1
    return _without(table, range(end, len(table.rows)), "a remark")


def without_unpaired_totals(table: Table, first: int, buyer_column: int, item_column: int) -> Table:
    """Return a long table of values without its rows of totals.

    A buyer or an item may be called Total, but a row with no other name is no pair.
    """
    pairs = zip(table.column(first, buyer_column), table.column(first, item_column), strict=True)
    totals = [row for row, (buyer, item) in enumerate(pairs, first) if not (buyer and item) and is_total(buyer + item)]
    return _without(table, totals, "a total")


def without_totals_and_remarks(table: Table, names: Collection[str]) -> Table:
    """Return a list without its rows of totals and remarks. A row that has one of the known names is never left out."""
    if filled_width(table.rows[table.start]) < 2:
        return table
    known = set(map(loose_label, names))
    # A number is a name only in the column that has the most of them. Elsewhere it may be an amount.
    places = Counter(at for row in table.rows for at, cell in enumerate(row) if loose_label(cell) in known)
    of_names = {0, *(at for at, _ in places.most_common(1))}
    last = len(table.rows) - 1
    totals = []
    remarks = []
    for index in range(table.start + 1, last + 1):
        row = table.rows[index]
        cells = _filled(row)
        if any(loose_label(cell) in known for at, cell in enumerate(row) if at in of_names or is_word(cell)):
            continue
        is_bare_sum = index == last > table.start + 1 and not row[0].strip() and all(map(is_amount, cells))
        if any(map(is_total, cells)) or (is_bare_sum and any(map(is_word, table.rows[index - 1]))):
            totals.append(index)
        elif len(cells) == 1 and is_word(cells[0]):
            remarks.append(index)
    if len(totals) + len(remarks) == last - table.start:  # then it is no list with a row for each thing
        return table
    lines = {table.lines[index] for index in remarks}
    table = _without(table, totals, "a total")
    return _without(table, [index for index, line in enumerate(table.lines) if line in lines], "a remark")
