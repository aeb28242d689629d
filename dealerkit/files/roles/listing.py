"""A list of one amount an item, such as costs, units or prices, from a table or from Python objects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from dealerkit.files.amounts import Place, cell_of, is_amount, is_missing
from dealerkit.files.cells.frames import (
    cells_of,
    counts_rows,
    frame_table,
    is_from,
    is_list,
    mapping_table,
    records_table,
    rows_table,
)
from dealerkit.files.cells.table import Table, filled_width
from dealerkit.files.options import ReadOptions
from dealerkit.files.roles.entries import clean_label
from dealerkit.files.roles.header import (
    Header,
    NoSuchColumnError,
    columns_used,
    find_header,
    has_role,
    position_of,
    with_extras,
)
from solvers.runtime.errors import InputError


class Wanted(NamedTuple):
    role: str  # of the amounts: cost, units or price
    items: Sequence[str]  # of the market


@dataclass(frozen=True)
class Listing:
    name: str
    labels: Sequence[str] | None  # None if the amounts stand in the order of the items
    amounts: Sequence[object]  # not yet parsed
    place: Place
    semicolons: bool = False
    extras: Mapping[str, list[str]] = field(default_factory=dict)  # the costs' further columns, by role
    columns: str = ""  # those used and those ignored, in words


def _listed(name: str, labels: Sequence[object] | None, things: Sequence[object]) -> Listing:
    def place(index: int) -> str:
        return f"{name}[{index if labels is None else labels[index]!r}]"

    return Listing(name, None if labels is None else [cell_of(label) for label in labels], things, place)


def _header(table: Table, options: ReadOptions, wanted: Wanted) -> Header | None:
    """`item_column` serves this table too, where it has such a column and none is named apart."""
    roles, named = ("item", wanted.role), options.copy()
    shared = str(named.pop("item_column", ""))
    if "cost_item_column" in options and wanted.role == "cost":
        return find_header(table, roles, named | {"item_column": options["cost_item_column"]})
    if shared and position_of(shared) is None:
        try:
            return find_header(table, roles, options)
        except NoSuchColumnError as error:
            if error.role != "item":
                raise
    top, *body = table.rows[table.start :]
    headed = f"{wanted.role}_column" in options or (
        filled_width(top) > 2 and any(has_role(cell, wanted.role) for cell in top)
    )
    if headed and not any(has_role(cell, "item") and not has_role(cell, "seller") for cell in top):
        # With no header to go by, the items' column is the one that has their names.
        for at in range(min(map(len, (top, *body)))):
            if {clean_label(row[at]) for row in (top, *body)} >= set(wanted.items) and not has_role(
                top[at], wanted.role
            ):
                return find_header(table, roles, named | {"item_column": f"#{at + 1}"})
    return find_header(table, roles, named)


def table_listing(table: Table, options: ReadOptions, wanted: Wanted) -> Listing:
    """Columns for the item and the amount, a lone column of amounts in the order of the items, or a row of each."""
    top, role = table.rows[table.start], wanted.role
    if header := _header(table, options, wanted):
        header = with_extras(table, header, ("seller", "units") if role == "cost" else (), options)
    else:
        width = filled_width(top)
        names_items = len(table.rows) - table.start == 2 and set(map(clean_label, top[:width])) == set(wanted.items)
        if width > 2 or (names_items and all(map(is_amount, table.rows[-1][:width]))):
            return _row_listing(table, role)
        width = max(width, min(2, max(map(filled_width, table.rows[table.start :]))))
        item, amount = (
            (1, 0) if width == 2 and (has_role(top[0], role) or has_role(top[-1], "item")) else (0, width - 1)
        )
        holds_data = len(top) < width or is_amount(top[amount]) or is_missing(top[amount]) or top[amount] == "unlimited"
        headed = table.headed or not holds_data or (len(top) >= width and not top[item].strip())
        header = Header(table.start + headed, width, {"item": item, role: amount} if width > 1 else {role: amount})
    first = header.first
    table.check_width(first, header.width)
    cells = {name: table.column(first, column) for name, column in header.columns.items()}
    labels, amounts = cells.pop("item", None), cells.pop(role)
    return Listing(
        table.name,
        labels,
        amounts,
        lambda index: table.place(first + index),
        table.semicolons,
        cells,
        columns_used(table, header),
    )


def _row_listing(table: Table, role: str) -> Listing:
    rows, last = table.rows[table.start :], len(table.rows) - 1
    width, skip = filled_width(rows[0]), int(has_role(rows[-1][0], role))
    if len(rows) > 2 or not all(map(is_amount, rows[-1][skip:width])):
        advice = "; name them with --cost-item-column and --cost-column" if role == "cost" else ""
        raise table.error(table.start, f"expected the columns item and {role}{advice}")
    table.check_width(table.start, width)
    labels = rows[0][skip:width] if len(rows) == 2 else None
    return Listing(
        table.name, labels, rows[-1][skip:width], lambda index: table.place(last, skip + index), table.semicolons
    )


def object_listing(name: str, thing: Any, options: ReadOptions, wanted: Wanted) -> Listing:
    if is_from(thing, "pandas", "DataFrame"):
        if thing.shape[1] > 1 or thing.index.nlevels > 1:
            return table_listing(frame_table(name, thing, not counts_rows(thing.index)), options, wanted)
        thing = thing.squeeze("columns")
    if is_from(thing, "pandas", "Series"):
        in_order = thing.index.equals(type(thing)(range(len(thing))).index)
        return _listed(name, None if in_order else list(thing.index), cells_of(thing))
    if isinstance(thing, Mapping):
        if table := mapping_table(name, thing, wanted.role):
            return table_listing(table, options, wanted)
        pairs = list(thing.items())
        if len(pairs) == 1 and isinstance(pairs[0][1], Mapping):  # a column under any name
            pairs = list(pairs[0][1].items())
        return _listed(name, [item for item, _ in pairs], [amount for _, amount in pairs])
    if not is_list(thing):
        raise InputError(f"{name}: expected a path, a sequence or a mapping, not {type(thing).__name__}")
    if len(thing) and isinstance(thing[0], Mapping):
        return table_listing(records_table(name, thing), options, wanted)
    if len(thing) and all(map(is_list, thing)):
        return table_listing(rows_table(name, None, thing), options, wanted)
    return _listed(name, None, list(thing))
