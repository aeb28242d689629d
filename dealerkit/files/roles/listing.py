"""A list about the items or the buyers, such as costs, stock or prices, from a table or from Python objects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from dealerkit.files.amounts import Notation, cell_of, floats_if_any, is_amount, is_missing, read_exact
from dealerkit.files.cells.document import Content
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
from dealerkit.files.cells.table import HEADER_ROWS, Table, columns_named, filled_width, position_of
from dealerkit.files.kinds import COST, COSTS, NAMES, PRICE, UNITS, Role, words_of
from dealerkit.files.labels import clean_label, loose_label
from dealerkit.files.options import FileOptions, asked_column, column_flag, flag, note, with_column
from dealerkit.files.places import Place
from dealerkit.files.roles.header import (
    Columns,
    Header,
    NoSuchColumnError,
    best_columns,
    find_header,
    with_optional,
)
from dealerkit.files.roles.wide import as_long, with_breaks_as_rows
from dealerkit.files.trimming import trimmed
from solvers.market.values import numbered
from solvers.runtime.errors import InputError


@dataclass(frozen=True)
class Listing:
    name: str
    options: FileOptions
    labels: Sequence[str] | None  # None if the rows stand in the order of the items, or of the buyers
    cells: Mapping[str, Sequence[object]]  # by the name of each other role that it has; not yet parsed
    place: Place
    semicolons: bool = False
    table: Columns | None = None  # set if the list came as a table with a column for each role

    def title(self, role: Role) -> str:
        """Return the header of a role's column, or '' if there is none."""
        used = self.table.used if self.table else {}
        return next((column.title for each, column in used.items() if each.name == role.name), "")

    def with_cells(self, role: Role, cells: Sequence[object]) -> "Listing":
        return replace(self, cells={**self.cells, role.name: cells})

    def without_codes(self, codes: Sequence[float]) -> "Listing":
        """Return the list with these amounts taken as missing, wherever an amount is expected."""
        listing = self
        for role in (role for role in self.options["kind"].roles if self.has(role) and role not in NAMES and codes):
            amounts = (floats_if_any([text]) for text in self.texts(role))
            is_code = [amount is not None and amount[0] in codes for amount in amounts]
            listing = listing.with_cells(
                role, ["" if code else cell for code, cell in zip(is_code, self.cells[role.name], strict=True)]
            )
        return listing

    def __len__(self) -> int:
        return len(next(iter(self.cells.values()), self.labels or ()))

    def has(self, role: Role) -> bool:
        return role.name in self.cells

    def texts(self, role: Role) -> list[str]:
        return [cell_of(cell) for cell in self.cells[role.name]]

    def amounts(self, role: Role, notation: Notation) -> list[Fraction | None]:
        """Return a role's amount in each row, with None where it is missing. A Fraction is taken exactly as it is."""
        read = read_exact(self.texts(role), self.place, notation, self.semicolons)
        things = self.cells[role.name]
        return [thing if isinstance(thing, Fraction) else amount for thing, amount in zip(things, read, strict=True)]

    def rows(self, kept: Sequence[int]) -> "Listing":
        return replace(
            self,
            labels=self.labels and [self.labels[row] for row in kept],
            cells={role: [cells[row] for row in kept] for role, cells in self.cells.items()},
            place=lambda index: self.place(kept[index]),
        )


def _column_of_names(table: Table, options: FileOptions, names: Sequence[str]) -> int | None:
    """Return the column that has the most of the known names, or None if there is none or the headers lead to it."""
    kind = options["kind"]

    def amounts_in(row: Sequence[str]) -> list[int]:
        found = []
        for role in kind.amounts:
            asked = asked_column(options, role)
            if asked is None:
                found += best_columns(row, role)
            elif named := columns_named(row, asked):
                found += named
            elif (at := position_of(asked)) is not None:
                found.append(at)
        return found

    def is_whole_header(row: Sequence[str]) -> bool:
        return bool(best_columns(row, kind.required[0])) and not any(map(is_amount, row))

    headers = [index for index, row in enumerate(table.rows[:HEADER_ROWS]) if amounts_in(row)]
    if not headers:
        return None
    first = next((index for index in headers if is_whole_header(table.rows[index])), headers[0])
    top = table.rows[max(first, table.start)]
    rows = table.rows[max(first, table.start) :]
    known = set(map(loose_label, names))
    by_header = best_columns(top, kind.required[0])
    counts = {
        at: len(known & {loose_label(row[at]) for row in rows if at < len(row)})
        for at in range(len(top))
        if at not in amounts_in(top)
    }
    best = max(counts, key=lambda at: (counts[at], at in by_header, not UNITS.fits(top[at])), default=None)
    if best is None or [best] == by_header or not counts[best]:
        return None
    could_be_chance = counts[best] < len(known) and all(map(is_amount, known))
    return None if could_be_chance else best


def _header(table: Table, options: FileOptions, names: Sequence[str]) -> Header | None:
    key = options["kind"].required[0]
    if asked_column(options, key) is not None:
        return find_header(table, options)
    shared = options.get("shared_item_column")
    if shared and position_of(shared) is None:
        try:
            return find_header(table, with_column(options, key, shared))
        except NoSuchColumnError as error:
            if error.role is not key:
                raise
    at = _column_of_names(table, options, names)
    if at is None:
        return find_header(table, options)
    header = find_header(table, with_column(options, key, f"#{at + 1}"))
    return header and header._replace(reasons={key: "it has the most of the known names"})


def _refuse_other_amounts(table: Table, title: str, options: FileOptions) -> None:
    """Refuse a column whose header says units where money is expected, or money where units are."""
    role = options["kind"].required[-1]
    others = (COST, PRICE) if role.name == UNITS.name else (UNITS,)
    if not role.fits(title) and any(other.is_usual(title) for other in others):
        raise table.error(
            table.start,
            f"the column {title.strip()!r} does not hold {options['kind'].name}; "
            f"if it does, give {column_flag(options, role)} {title.strip()!r}",
        )


def _plain_header(table: Table, options: FileOptions) -> Header:
    """Return the header of a table of one or two columns, whose titles are unknown or absent."""
    key, role = options["kind"].required
    top = table.rows[table.start]
    width = max(filled_width(top), min(2, max(map(filled_width, table.rows[table.start :]))))
    is_reversed = width == 2 and (role.fits(top[0]) or key.is_usual(top[-1]))
    label, amount = (1, 0) if is_reversed else (0, width - 1)
    holds_data = len(top) < width or is_amount(top[amount]) or is_missing(top[amount]) or top[amount] == "unlimited"
    headed = table.headed or not holds_data or (len(top) >= width and not top[label].strip())
    if headed and not holds_data:
        _refuse_other_amounts(table, top[amount], options)
    return Header(table.start + headed, width, {key: label, role: amount} if width > 1 else {role: amount})


def _with_unit_cost(table: Table, header: Header, options: FileOptions) -> Header:
    """Return the header with the cost moved to the column of unit costs, if the chosen column holds totals.

    A column that is the quantity times another is a line's total, if its own header or the other's allows that.
    """
    if COST not in header.columns or asked_column(options, COST) is not None:
        return header
    titles = header.titles(table)
    chosen = header.columns[COST]
    quantities = [at for at, title in enumerate(titles) if any(map(UNITS.fits, [title, *words_of(title)]))]
    if not quantities:
        return header
    amounts = {at: floats_if_any(table.column(header.first, at)) for at in range(header.width)}
    totals = amounts[chosen]
    may_be_total = not {"amount", "value", "total"}.isdisjoint(words_of(titles[chosen]))
    for units in (amounts[at] for at in quantities if at != chosen):
        for at in header.unused():
            each = amounts[at]
            if totals is None or units is None or each is None or each is units:
                continue
            miss = np.abs(totals - units * each)
            filled = ~np.isnan(miss)
            rounding = 0.005 * (units[filled] + 1)  # of both amounts, to a cent
            # Rows of 0 would fit any two columns, so they are no evidence.
            differs = (np.abs(totals - each)[filled] > 2 * rounding) & (totals[filled] > 0)
            is_plausible = (
                may_be_total or COST.fits(titles[at]) or not {"unit", "each"}.isdisjoint(words_of(titles[at]))
            )
            if is_plausible and (miss[filled] <= rounding).all() and differs.any():
                reasons = {**header.reasons, COST: f"{titles[chosen]!r} is that times a quantity"}
                return header._replace(columns=header.columns | {COST: at}, reasons=reasons)
    if may_be_total and UNITS in header.columns:
        note(f"{table.name}: {titles[chosen]!r} was read as the cost of one unit, and not of all the units of its row")
    return header


def _row_listing(table: Table, options: FileOptions) -> Listing:
    """Read a list that is written as one row of amounts, which may stand under a row of names."""
    kind = options["kind"]
    role = kind.required[-1]
    rows = table.rows[table.start :]
    width = filled_width(rows[0])
    skip = int(role.fits(rows[-1][0]))
    if len(rows) > 2 or not all(map(is_amount, rows[-1][skip:width])):
        advice = f"name them with {' and '.join(column_flag(options, each) for each in kind.required)}"
        if kind.across:
            advice += f", or give {flag(options, 'layout')} matrix if it has a column for each {kind.across.name}"
        if kind is COSTS and sum(any(map(str.isdigit, title)) for title in rows[0]) > 1:
            advice = f"if its columns are price breaks, give them headers such as 1+, 10+ and 100+; otherwise {advice}"
        raise table.error(table.start, f"expected the columns {kind.required[0].name} and {role.name}; {advice}")
    table.check_width(table.start, width)
    return Listing(
        table.name,
        options,
        rows[0][skip:width] if len(rows) == 2 else None,
        {role.name: rows[-1][skip:width]},
        lambda index: table.place(len(table.rows) - 1, skip + index),
        table.semicolons,
    )


def _is_row(table: Table, names: Sequence[str]) -> bool:
    top = table.rows[table.start]
    width = filled_width(top)
    has_names = len(table.rows) - table.start == 2 and set(map(clean_label, top[:width])) == set(names)
    return width > 2 or (has_names and all(map(is_amount, table.rows[-1][:width])))


def _table_listing(table: Table, options: FileOptions, names: Sequence[str]) -> Listing:
    kind = options["kind"]
    table = trimmed(table, options, names)
    table = with_breaks_as_rows(table, options)
    header = None if options.get("layout") == "matrix" else _header(table, options, names)
    if header is None and options.get("layout") != "long" and (long := as_long(table, options, names)):
        table = long
        header = find_header(table, {"kind": kind})
    if header is None and len(kind.required) == 1:
        raise table.error(
            table.start, f"expected a column of items; name it with {column_flag(options, kind.required[0])}"
        )
    if header is None and _is_row(table, names):
        return _row_listing(table, options)
    header = with_optional(table, header, options) if header else _plain_header(table, options)
    first = header.first
    table.check_width(first, header.width)
    if first == len(table.rows):
        raise InputError(f"{table.name}: it lists no {kind.name}, and has only a header")
    header = _with_unit_cost(table, header, options)
    cells = {role.name: table.column(first, column) for role, column in header.columns.items()}
    return Listing(
        table.name,
        options,
        cells.pop(kind.required[0].name, None),
        cells,
        lambda index: table.entry(first + index),
        table.semicolons,
        Columns.of(table, header, options),
    )


def _listed(name: str, options: FileOptions, labels: Sequence[object] | None, things: Sequence[object]) -> Listing:
    def place(index: int) -> str:
        return f"{name}[{index if labels is None else labels[index]!r}]"

    texts = None if labels is None else [cell_of(label) for label in labels]
    return Listing(name, options, texts, {options["kind"].amounts[-1].name: things}, place)


def _is_by_label(thing: Mapping[object, object], names: Sequence[str]) -> bool:
    """Return whether a mapping has a record under each name, such as {"tea": {"min_price": 2}}."""
    return all(isinstance(part, Mapping) for part in thing.values()) and not set(names).isdisjoint(map(cell_of, thing))


def listing_of(content: Content, options: FileOptions, names: Sequence[str]) -> Listing:
    """Read a list from a table or from a Python object. `names` are those of the items, or of the buyers."""
    name = content.name
    thing = content.thing
    if isinstance(thing, Table):
        return _table_listing(thing, options, names)
    if is_from(thing, "pandas", "DataFrame"):
        if thing.shape[1] > 1 or thing.index.nlevels > 1:
            return _table_listing(frame_table(name, thing, not counts_rows(thing.index)), options, names)
        thing = thing.squeeze("columns")
    if is_from(thing, "pandas", "Series"):
        in_order = thing.index.equals(type(thing)(range(len(thing))).index)
        is_shuffled = not in_order and set(thing.index) == set(range(len(thing)))  # as after sorting its table
        if is_shuffled and list(names) == numbered(len(thing)):
            note(f"{name}: the Series was matched by its index, and not by its order; for that, give list(series)")
        return _listed(name, options, None if in_order else list(thing.index), cells_of(thing))
    if isinstance(thing, Mapping):
        if len(options["kind"].required) == 1 and _is_by_label(thing, names):
            return listing_of(Content(name, [{"item": label, **part} for label, part in thing.items()]), options, names)
        if table := mapping_table(name, thing, options["kind"].amounts[-1]):
            return _table_listing(table, options, names)
        pairs = list(thing.items())
        if len(pairs) == 1 and isinstance(pairs[0][1], Mapping):  # a column under any name
            pairs = list(pairs[0][1].items())
        return _listed(name, options, [label for label, _ in pairs], [amount for _, amount in pairs])
    if not is_list(thing):
        raise InputError(f"{name}: expected a path, a sequence or a mapping, not {type(thing).__name__}")
    if len(thing) and isinstance(thing[0], Mapping):
        if len(options["kind"].required) == 1:  # a key that is left out is an empty cell
            keys = {key: None for record in thing if isinstance(record, Mapping) for key in record}
            thing = [keys | dict(record) if isinstance(record, Mapping) else record for record in thing]
        return _table_listing(records_table(name, thing), options, names)
    if len(thing) and all(map(is_list, thing)):
        return _table_listing(rows_table(name, None, thing), options, names)
    return _listed(name, options, None, list(thing))
