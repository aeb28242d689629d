"""Leave out the rows and columns of a table that hold no values: a survey's own, and those that the user names."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import cast

from dealerkit.files.amounts import is_amount, is_word
from dealerkit.files.cells.table import HEADER_ROWS, SKIPPED, Table, filled_width, position_of
from dealerkit.files.kinds import VALUES
from dealerkit.files.options import FileOptions, asked_column, flag, note
from solvers.runtime.errors import InputError, suggestion

_IMPORT_ID = re.compile(r'\{"ImportId":"([^"]*)"')


def _without_survey_rows(table: Table) -> Table:
    """Return a Qualtrics export without the rows and columns that Qualtrics adds, and any other table as it is.

    Qualtrics puts the questions' texts and ids under the header, and its own columns before the answers.
    """
    for index, row in enumerate(table.rows[:3]):
        if index and _IMPORT_ID.match(row[0]):
            kinds = [found[1] if (found := _IMPORT_ID.match(cell)) else "" for cell in row]
            own = [at for at, kind in enumerate(kinds) if kind != "_recordId" and not kind.startswith("QID")]
            return table.without_rows(range(1, index + 1)).without_columns(own)
    return table


def _without_size_line(table: Table) -> Table:
    top = table.rows[table.start]
    below = table.rows[table.start + 1 :]
    if below and filled_width(top) == 2 and not table.headed and is_amount(below[0][0]):
        size = [str(len(below)), str(filled_width(below[0]))]
        if [cell.strip() for cell in top[:2]] == size:
            if size[1] != "2":
                return table.without_rows([table.start])
            if len(below) > 2:
                skip = f"--skip-rows '#{table.lines[table.start]}'"
                note(f"{table.place(table.start)} was read as a buyer; if it gives the matrix's size, give {skip}")
    return table


def _named_rows(table: Table, name: str) -> list[int]:
    """Return the rows that a name stands for: those with that label in a cell, or else the line of that number."""
    found = [
        index
        for index, row in enumerate(table.rows)
        if any(cell.strip() == name and (at == 0 or not is_amount(cell)) for at, cell in enumerate(row))
    ]
    if not found and (line := position_of(name)) is not None and line + 1 in table.lines:
        return [table.lines.index(line + 1)]
    if not found:
        raise InputError(f"{table.name}: there is no row {name!r} to skip{suggestion(name, table.column(0, 0))}")
    return found


def _named_columns(table: Table, name: str) -> list[int]:
    top = [cell.strip() for cell in table.rows[table.start]]
    if found := [at for at, cell in enumerate(top) if cell.casefold() == name.casefold()]:
        return found
    if (at := position_of(name)) is not None and at < max(map(len, table.rows[:HEADER_ROWS])):
        return [at]
    raise InputError(f"{table.name}: there is no column {name!r} to skip{suggestion(name, top)}")


def _without_pivot_rows(table: Table) -> Table:
    """Return the table with one header in place of the three that pandas gives to a pivot of a list of values.

    Those three are the value's, the items' and the buyers'.
    """
    if len(table.rows) < 4:
        return table
    value, items, buyers = table.rows[:3]
    if len(value) > 1 and not value[0] and len(set(value[1:])) == 1 and is_word(value[1]) and filled_width(buyers) == 1:
        return table.with_row(1, [buyers[0], *items[1:]]).without_rows([0, 2])
    return table


def _mention_hidden(table: Table, options: FileOptions) -> None:
    """Give a note that hidden rows or columns were read, with the very options that leave them out."""
    lines = [f"#{line}" for line in table.lines if line in table.hidden_lines] if table.hidden_lines else []
    skipped = [str(name) for name in options.get("skip_columns", ())]
    columns = [header for header in table.hidden_headers if header not in (*table.skipped, *skipped)]
    for kind, names in (("rows", lines), ("columns", columns)):
        if names:
            given = [str(name) for name in cast(Sequence[object], options.get(f"skip_{kind}", ()))]
            advice = f"{flag(options, f'skip_{kind}')} {','.join([*given, *names])!r}"
            note(f"{table.name}: its hidden {kind} were read too; {advice} leaves them out")


def _with_places_kept(table: Table, columns: Collection[int]) -> Table:
    """Return the table with these columns voided, so that those which were given by position do not move."""
    rows = [[SKIPPED if at in columns else cell for at, cell in enumerate(row)] for row in table.rows[table.start :]]
    top = table.rows[table.start]
    names = (top[at].strip() for at in sorted(columns) if at < len(top))
    return replace(table, rows=[*table.rows[: table.start], *rows], skipped=(*table.skipped, *names))


def without_skipped(table: Table, options: FileOptions) -> Table:
    kind = options["kind"]
    rows = tuple(str(name).strip() for name in options.get("skip_rows") or ())
    table = replace(table, skip_flag=flag(options, "skip_rows"), skipped_rows=rows)
    if rows:
        table = table.without_rows({index for name in rows for index in _named_rows(table, name)})
    if kind is VALUES:
        table = _without_size_line(_without_survey_rows(_without_pivot_rows(table)))
    if names := options.get("skip_columns"):
        skipped = {at for name in names for at in _named_columns(table, str(name).strip())}
        by_position = any((asked_column(options, role) or "").lstrip("#").isdigit() for role in kind.roles)
        table = _with_places_kept(table, skipped) if by_position else table.without_columns(skipped)
    if words := {str(code).strip().casefold() for code in options.get("missing", ()) if not is_amount(str(code))}:
        body = [
            ["" if cell.strip().casefold() in words else cell for cell in row] for row in table.rows[table.start + 1 :]
        ]
        table = replace(table, rows=[*table.rows[: table.start + 1], *body])
    _mention_hidden(table, options)
    return table
