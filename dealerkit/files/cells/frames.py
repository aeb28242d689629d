"""Conversion of DataFrames, records and the shapes that pandas gives to JSON into the tables they would be in CSV."""

import ast
import sys
from collections.abc import Iterable, Mapping, Sequence, Sized
from contextlib import suppress
from dataclasses import replace
from itertools import chain, takewhile
from typing import Any, cast

import numpy as np

from dealerkit.files.amounts import cell_of, is_word
from dealerkit.files.cells.table import Table
from dealerkit.files.kinds import BUYER, Role, plain_name
from dealerkit.files.options import MAX_CELLS
from solvers.runtime.errors import InputError

_LONGEST_KEY = 500  # characters of a key that is parsed as a tuple
_SPLIT_KEYS = {"columns", "index", "data", "name", "schema", "index_names", "column_names"}


def is_from(thing: object, module: str, *kinds: str) -> bool:
    """Return whether a thing is an instance of one of a library's classes, without importing that library."""
    return module in sys.modules and isinstance(thing, tuple(getattr(sys.modules[module], kind) for kind in kinds))


def is_list(thing: object) -> bool:
    return (
        isinstance(thing, np.ndarray | Sequence)
        and not isinstance(thing, str | bytes)
        and getattr(thing, "ndim", 1) > 0
    )


def check_cells(name: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{name}: the table is over the limit of {MAX_CELLS:,} cells")


def rows_table(name: str, header: Iterable[object] | None, rows: Iterable[Iterable[object]]) -> Table:
    cells = [list(map(cell_of, row)) for row in chain([] if header is None else [header], rows)]
    headed = header is not None and any(map(str.strip, cells[0]))
    return replace(Table.of(name, cells, range(header is None, len(cells) + 1), "row"), headed=headed)


def records_table(name: str, records: Sequence[Any]) -> Table:
    for index, record in enumerate(records):
        if type(record) is not dict and not isinstance(record, Mapping):
            raise InputError(f"{name}, row {index + 1}: expected a record like the first, not {record!r:.40}")
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    check_cells(name, len(keys) * len(records))
    for index, record in enumerate(records):
        if len(record) < min(3, len(keys)):
            raise InputError(
                f"{name}, row {index + 1}: the key {next(key for key in keys if key not in record)!r} is missing"
            )
    return rows_table(name, keys, (map(record.get, keys) for record in records))


def cells_of(series: Any) -> list[Any]:
    """Return a Series as a list of cells. A short float stays one, so that it stands for the decimal it prints as."""
    kind = getattr(series.dtype, "numpy_dtype", series.dtype)
    if isinstance(kind, np.dtype) and kind.kind == "f" and kind.itemsize < 8:
        return list(series.to_numpy(kind, na_value=np.nan))
    cells: list[Any] = series.to_numpy(dtype=object, na_value=None).tolist()
    return cells


def counts_rows(index: Any) -> bool:
    """Return whether an index only numbers the rows, in whatever order sorting or filtering has left them."""
    return bool(index.nlevels == 1 and index.name is None and index.dtype.kind in "iu")


def _telling_parts(keys: Sequence[tuple[Any, ...]]) -> list[Any]:
    """Return labels of several levels without the outer levels that all of them share, such as a pivot's 'value'."""
    while all(len(key) > 1 and key[0] == keys[0][0] for key in keys):
        keys = [key[1:] for key in keys]
    return [key[0] if len(key) == 1 else key for key in keys]


def column_labels(columns: Any) -> list[Any]:
    """Return one label for each column of a DataFrame, whose columns may have several levels.

    A column that `reset_index` has made has its name on the first level alone.
    """
    if columns.nlevels == 1:
        return list(columns)
    pivoted = [key for key in columns if key[-1] != ""]
    labels = dict(zip(pivoted, _telling_parts(pivoted) if pivoted else [], strict=True))
    return [labels.get(key, key[0]) for key in columns]


def _tuple_of(key: object) -> tuple[Any, ...] | None:
    """Return a key with several levels as a tuple, or None for any other key.

    pandas writes such a label into JSON as the text of a tuple.
    """
    if isinstance(key, str) and key.startswith("(") and len(key) < _LONGEST_KEY:
        with suppress(ValueError, SyntaxError):
            key = ast.literal_eval(key)
    return key if isinstance(key, tuple) and len(key) > 1 else None


def _tuples_of(thing: object) -> list[tuple[Any, ...]]:
    """Return a mapping's keys as tuples if they all have several levels, and otherwise an empty list."""
    keys = list(takewhile(bool, map(_tuple_of, thing))) if isinstance(thing, Mapping) else []
    return [key for key in keys if key] if keys and len(keys) == len(cast(Sized, thing)) else []


def unstacked(name: str, thing: Mapping[Any, Any]) -> Any:
    """Turn a mapping whose keys are those of a MultiIndex into a long table, or into a mapping with plain keys.

    Any other mapping is returned as it is.
    """
    parts = list(thing.values())
    if len(parts) == 1 and _tuples_of(parts[0]):  # one column
        return unstacked(name, parts[0])
    keys = _tuples_of(thing)
    if not keys:
        return thing
    is_nested = all(isinstance(part, Mapping) for part in parts)
    if is_nested and len({key[0] for key in keys}) == 1:  # the columns of a pivot table
        return dict(zip(_telling_parts(keys), parts, strict=True))
    if is_nested and all(len(part) == 1 for part in parts):
        parts = [next(iter(part.values())) for part in parts]
    if any(len(key) != 2 for key in keys) or any(isinstance(part, Mapping) for part in parts):
        raise InputError(f"{name}: its keys have several levels; expected (buyer, item), with one value each")
    return rows_table(name, ["buyer", "item", "value"], ([*key, part] for key, part in zip(keys, parts, strict=True)))


def frame_table(name: str, frame: Any, with_index: bool) -> Table:
    check_cells(name, frame.size)
    levels = range(frame.index.nlevels) if with_index else ()
    columns = [cells_of(frame.index.get_level_values(level)) for level in levels]
    columns += [cells_of(series) for _, series in frame.items()]
    header = [*(frame.index.names[level] for level in levels), *column_labels(frame.columns)]
    return rows_table(name, header, zip(*columns, strict=True))


def columns_table(name: str, columns: Mapping[Any, Any]) -> Table:
    if len(set(map(len, columns.values()))) > 1:
        raise InputError(f"{name}: ragged table: its columns differ in length")
    return rows_table(name, columns, zip(*columns.values(), strict=True))


def _split_table(name: str, thing: Mapping[str, Any]) -> Table:
    rows = thing["data"]
    index = thing.get("index")
    if "schema" in thing:
        return records_table(name, rows)
    header = thing.get("columns") or [thing.get("name")]
    if all(map(is_list, header)):
        header = _telling_parts([tuple(label) for label in header])
    rows = [row if is_list(row) else [row] for row in rows]
    if index is None:
        return rows_table(name, header, rows)
    if not is_list(index) or len(index) != len(rows):
        raise InputError(f"{name}: the index must have one label for each of the {len(rows)} rows")
    labels = [label if is_list(label) else [label] for label in index]
    corner = thing.get("index_names") or [""] * len(labels[0] if labels else "")
    return rows_table(name, [*corner, *header], ([*label, *row] for label, row in zip(labels, rows, strict=True)))


def _heads_columns(keys: Iterable[object], holds_text: bool, role: Role | None) -> bool:
    """Return whether these keys are a table's header, and not the names of buyers or items."""
    names = [cell_of(key) for key in keys]
    if role:
        return any(role.fits(name) for name in names)
    ids = [name for name in names if BUYER.fits(name) or plain_name(name) == "id"]
    return len(names) > 1 and (holds_text or len(ids) == 1)


def mapping_table(name: str, thing: Mapping[Any, Any], role: Role | None = None) -> Table | None:
    """Return the table that a mapping stands for, or None if it has no shape of a table.

    The shapes are pandas' orientations split, table, columns and index, and a list for each column.

    `role` is that of the amounts, unless they are values.
    """
    if is_list(thing.get("data")) and len(thing) > 1 and thing.keys() <= _SPLIT_KEYS:
        return _split_table(name, thing)
    parts = list(thing.values())
    if parts and all(map(is_list, parts)):
        holds_text = any(len(part) and all(map(is_word, part)) for part in parts)
        return columns_table(name, thing) if _heads_columns(thing, holds_text, role) else None
    if not (parts and all(isinstance(part, Mapping) and part and part.keys() == parts[0].keys() for part in parts)):
        return None
    keys = list(parts[0])
    numbered_rows, numbered_columns = (all(cell_of(key).isdigit() for key in each) or role for each in (thing, keys))
    if numbered_rows and _heads_columns(keys, any(all(is_word(part[key]) for part in parts) for key in keys), role):
        return rows_table(name, ["", *keys], ([label, *map(part.get, keys)] for label, part in thing.items()))
    if numbered_columns and _heads_columns(thing, any(all(map(is_word, part.values())) for part in parts), role):
        return rows_table(name, ["", *thing], ([key, *(part[key] for part in parts)] for key in keys))
    return None
