"""DataFrames, records and the shapes that pandas gives to JSON, each as the table that it would be in CSV."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from dealerkit.files.amounts import cell_of, is_word
from dealerkit.files.cells.table import Table
from dealerkit.files.options import MAX_CELLS
from dealerkit.files.roles.header import has_role, plain_name
from solvers.runtime.errors import InputError

_SPLIT_KEYS = {"columns", "index", "data", "name", "schema", "index_names", "column_names"}


def is_from(thing: object, module: str, *kinds: str) -> bool:
    """isinstance, without importing a library that the caller has not."""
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
    """A short float stays one, so that it stands for the decimal that it prints as."""
    kind = getattr(series.dtype, "numpy_dtype", series.dtype)
    if isinstance(kind, np.dtype) and kind.kind == "f" and kind.itemsize < 8:
        return list(series.to_numpy(kind, na_value=np.nan))
    cells: list[Any] = series.to_numpy(dtype=object, na_value=None).tolist()
    return cells


def counts_rows(index: Any) -> bool:
    """Whether an index only numbers the rows, in whatever order sorting or filtering has left them."""
    return bool(index.nlevels == 1 and index.name is None and index.dtype.kind in "iu")


def frame_table(name: str, frame: Any, with_index: bool) -> Table:
    check_cells(name, frame.size)
    levels = range(frame.index.nlevels if with_index else 0)
    columns = [cells_of(frame.index.get_level_values(level)) for level in levels]
    columns += [cells_of(series) for _, series in frame.items()]
    header = [*(frame.index.names[level] for level in levels), *frame.columns]
    return rows_table(name, header, zip(*columns, strict=True))


def columns_table(name: str, columns: Mapping[Any, Any]) -> Table:
    if len(set(map(len, columns.values()))) > 1:
        raise InputError(f"{name}: ragged table: its columns differ in length")
    return rows_table(name, columns, zip(*columns.values(), strict=True))


def _split_table(name: str, thing: Mapping[str, Any]) -> Table:
    rows, index = thing["data"], thing.get("index")
    if "schema" in thing:
        return records_table(name, rows)
    header, rows = thing.get("columns") or [thing.get("name")], [row if is_list(row) else [row] for row in rows]
    if index is None:
        return rows_table(name, header, rows)
    if not is_list(index) or len(index) != len(rows):
        raise InputError(f"{name}: the index must have one label for each of the {len(rows)} rows")
    labels = [label if is_list(label) else [label] for label in index]
    corner = thing.get("index_names") or [""] * len(labels[0] if labels else "")
    return rows_table(name, [*corner, *header], ([*label, *row] for label, row in zip(labels, rows, strict=True)))


def _heads_columns(keys: Iterable[object], holds_text: bool, role: str | None) -> bool:
    """Whether these keys are a table's header, and not the names of buyers or items."""
    names = [cell_of(key) for key in keys]
    if role:
        return any(has_role(name, role) for name in names)
    ids = [name for name in names if has_role(name, "buyer") or plain_name(name) == "id"]
    return len(names) > 1 and (holds_text or len(ids) == 1)


def mapping_table(name: str, thing: Mapping[Any, Any], role: str | None = None) -> Table | None:
    """The orientations split, table, columns and index, and lists by column. None for any other mapping.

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
