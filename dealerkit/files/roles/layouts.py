"""The layout of a table of values: long, with one pair a row, or a matrix. A table that could be either is refused."""

import re
from dataclasses import replace

from dealerkit.files.amounts import Notation, is_amount, is_word, read_floats
from dealerkit.files.cells.table import Table, filled_width
from dealerkit.files.kinds import BUYER, ITEM, VALUE, VALUES
from dealerkit.files.labels import number_labels
from dealerkit.files.options import FileOptions, note
from dealerkit.files.roles.entries import Entries
from dealerkit.files.roles.header import Columns, Header, find_header, names_buyers, with_optional
from dealerkit.files.roles.matrices import SAMPLE_ROWS, could_be_ids, table_matrix
from dealerkit.files.roles.traits import is_trait, traits_of_long, with_plain_traits
from dealerkit.files.trimming import trimmed
from dealerkit.files.trimming.clutter import without_unpaired_totals
from solvers.runtime.errors import InputError

LONG = VALUES.required


def table_entries(table: Table, options: FileOptions, notation: Notation) -> Entries:
    """Return the entries of a table of values. Every such table comes through here, whatever format it came in."""
    table, options = with_plain_traits(trimmed(table, options), options)
    layout = options.get("layout") or ("matrix" if options.get("labels") else None)
    if layout != "matrix" and (header := find_header(table, options)):
        return _long(table, header, options, notation)
    if options.get("transpose"):
        layout = layout or "matrix"
    top, *body = table.rows[table.start : table.start + SAMPLE_ROWS]
    numbered = filled_width(top) == 4 and not top[0].strip() and all(row[3:] and row[0].isdigit() for row in body)
    if numbered and (layout == "long" or (layout is None and body and all(is_word(row[2]) for row in body))):
        table = table.without_columns([0])
        top = top[1:]
    if layout is None and _is_of_segments(top[: filled_width(top)], options):
        layout = "matrix"
    if (layout or _layout_without_header(table)) == "matrix":
        return table_matrix(table, options, notation)
    if len(top) < 3 or filled_width(top) > 3:
        raise table.error(
            table.start, "give the columns' names or positions with --buyer-column, --item-column and --value-column"
        )
    if layout is None:
        note(f"{table.name} has no known header; its columns were read as buyer, item, value")
    headed = table.headed or not (top[0] + top[1]).strip() or (is_word(top[2]) and not re.search(r"\d", top[2]))
    return _long(table, Header(table.start + headed, 3, dict(zip(LONG, range(3), strict=True))), options, notation)


def _is_of_segments(top: list[str], options: FileOptions) -> bool:
    """Return whether a header of three columns is that of a matrix of segments, and not of a long table.

    If one of three columns is a trait, there is no room for a pair and its value. But 'weight' may end a pair.
    """
    traits = [at for at, title in enumerate(top) if is_trait(title, options)]
    return len(top) == 3 and bool(traits) and (traits[0] < 2 or BUYER.fits(top[0])) and not any(map(ITEM.fits, top))


def _layout_without_header(table: Table) -> str:
    top, *body = table.rows[table.start : table.start + SAMPLE_ROWS]
    roles = [at for at, cell in enumerate(top) if any(role.fits(cell) for role in LONG)]
    if len(roles) == 1 and roles[0] and names_buyers(top[roles[0]]):
        cells = [row[roles[0]] for row in body if roles[0] < len(row)]
        if len(set(cells)) == len(cells):
            return "matrix"
    if any(roles) and filled_width(top) > 3:
        raise table.error(
            table.start,
            "name the columns with --buyer-column, --item-column and --value-column, or give --layout matrix",
        )
    if filled_width(top) == 3 and not (top[0] + top[1]).strip():
        return "long"  # a stacked pandas Series
    if max(map(filled_width, (top, *body))) != 3 or not top[0].strip() or any(len(row) < 3 for row in (top, *body)):
        return "matrix"
    rows = body or [top]
    firsts = [row[0] for row in rows]
    seconds = [row[1] for row in rows]
    if all(map(is_word, seconds)):
        return "long"
    if not (could_be_ids(firsts) and could_be_ids(seconds)):
        return "matrix"
    named = all(map(is_word, top[:3])) and not any(role.fits(cell) for cell in top[1:] for role in LONG)
    distinct = len(set(firsts)) == len(firsts)
    pairs = set(zip(firsts, seconds, strict=True))
    if table.headed and (all(map(is_amount, top)) or (named and (distinct or len(pairs) < len(rows)))):
        return "matrix"
    if named and BUYER.fits(top[0]) and distinct and table.skipped:  # the user has said what is no item
        return "matrix"
    if named and BUYER.fits(top[0]) and distinct:
        note(
            f"{table.name} was read as a matrix of the items {top[1]!r} and {top[2]!r}; "
            "if it is long, give --layout long"
        )
        return "matrix"
    raise table.error(
        table.start,
        "these three columns are ambiguous: give --layout long if they are buyer, item, value, or else --layout matrix",
    )


def _long(table: Table, header: Header, options: FileOptions, notation: Notation) -> Entries:
    first, width, columns, _ = header
    if options.get("transpose"):
        raise InputError(f"{table.name}: --transpose is for a matrix, and this table is long")
    table.check_width(first, width)
    table = without_unpaired_totals(table, first, columns[BUYER], columns[ITEM])

    def place(index: int) -> str:
        return table.entry(first + index)

    buyers, buyer = number_labels(table.column(first, columns[BUYER]), "buyer", place)
    items, item = number_labels(table.column(first, columns[ITEM]), "item", place)
    amount = read_floats(table.column(first, columns[VALUE]), place, notation, table.semicolons)
    entries = Entries(table.name, buyers, items, buyer, item, amount, place, "pairs")
    header, entries = traits_of_long(table, with_optional(table, header, options), entries, options, notation)
    accounted = Columns.of(table, header, options)
    return replace(entries, columns=accounted.in_words(), table=accounted)
