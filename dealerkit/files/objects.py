"""Values and costs from Python objects, and so from parsed JSON and NumPy files too."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from dealerkit.files.amounts import Notation, cell_of, is_word, read_floats
from dealerkit.files.costs import CostList, listed_costs, table_costs
from dealerkit.files.entries import Entries, check_shape, distinct_labels, matrix_entries, number_labels
from dealerkit.files.layouts import LONG, table_entries
from dealerkit.files.matrices import names_rows
from dealerkit.files.options import MAX_CELLS, ReadOptions
from dealerkit.files.table import Table
from solvers.errors import InputError
from solvers.values import numbered


def _is_from(thing: object, module: str, *kinds: str) -> bool:
    """isinstance, without importing a library that the caller has not."""
    return module in sys.modules and isinstance(thing, tuple(getattr(sys.modules[module], kind) for kind in kinds))


def _is_list(thing: object) -> bool:
    return (
        isinstance(thing, np.ndarray | Sequence)
        and not isinstance(thing, str | bytes)
        and getattr(thing, "ndim", 1) > 0
    )


def _table(name: str, header: Iterable[object] | None, rows: Iterable[Iterable[object]]) -> Table:
    cells = [list(map(cell_of, row)) for row in chain([] if header is None else [header], rows)]
    return Table.of(name, cells, range(header is None, len(cells) + 1), "row")


def _records(name: str, records: Sequence[Any]) -> Table:
    for index, record in enumerate(records):
        if type(record) is not dict and not isinstance(record, Mapping):
            raise InputError(f"{name}, row {index + 1}: expected a record like the first, not {record!r:.40}")
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    if len(keys) * len(records) > MAX_CELLS:
        raise InputError(f"{name}: the table is over the limit of {MAX_CELLS:,} cells")
    for index, record in enumerate(records):
        if len(record) < min(3, len(keys)):
            raise InputError(
                f"{name}, row {index + 1}: the key {next(key for key in keys if key not in record)!r} is missing"
            )
    return _table(name, keys, (map(record.get, keys) for record in records))


def _frame_table(name: str, frame: Any) -> Table:
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    return _table(name, frame.columns, frame.to_numpy(dtype=object, na_value=None).tolist())


def _labels(things: Iterable[object], kind: str, name: str) -> list[str]:
    return distinct_labels([cell_of(thing) for thing in things], kind, lambda index: f"{name}, {kind} number {index}")


def _matrix(name: str, rows: Any, notation: Notation) -> Any:
    """A 2-D array of floats, from anything shaped like one."""
    if not isinstance(rows, np.ndarray):
        for index, row in enumerate(rows):
            if not _is_list(row):
                raise InputError(f"{name}: expected a matrix with buyers as rows, but row {index} is {row!r:.40}")
            if len(row) != len(rows[0]):
                raise InputError(
                    f"{name}: ragged row: row {index} has {len(row)} cells, where row 0 has {len(rows[0])}"
                )
        check_shape(name, len(rows), len(rows[0]) if len(rows) else 0)
        numeric = {type(cell) for row in rows for cell in row} <= {int, float}
        rows = np.array(rows) if numeric else np.array([[cell_of(cell) for cell in row] for row in rows], object)
    if rows.ndim != 2:
        raise InputError(f"{name}: expected a 2-D array with buyers as rows, not a {rows.ndim}-D one")
    if rows.size > MAX_CELLS:
        raise InputError(f"{name}: the array is over the limit of {MAX_CELLS:,} cells")
    if rows.dtype.kind in "iuf":
        return np.asarray(np.ma.filled(rows, 0), np.float64)
    cells, width = [cell_of(cell) for cell in np.asarray(rows).ravel()], rows.shape[1]
    return read_floats(cells, lambda index: f"{name}[{index // width}, {index % width}]", notation).reshape(rows.shape)


def _frame_entries(name: str, frame: Any, options: ReadOptions, notation: Notation) -> Entries:
    check_shape(name, *frame.shape)
    top = _frame_table(name, frame.head(2))
    if options.get("layout") == "long" or (options.get("layout") is None and top.find_header(LONG, options)):
        return table_entries(_frame_table(name, frame), options, notation)
    if _is_from(frame.index, "pandas", "RangeIndex") and frame.shape[1] > 1:
        if frame.shape[1] == 3 and all(map(is_word, frame.iloc[:, 1])):
            return table_entries(_frame_table(name, frame), options, notation)
        if names_rows(str(frame.columns[0])) or all(map(is_word, frame.iloc[:, 0])):
            frame = frame.iloc[:, 1:].set_axis(frame.iloc[:, 0])
    numeric = all(isinstance(kind, np.dtype) and kind.kind in "iuf" for kind in frame.dtypes)
    matrix = _matrix(name, frame.to_numpy() if numeric else frame.to_numpy(dtype=object, na_value=None), notation)
    return matrix_entries(name, matrix, _labels(frame.index, "buyer", name), _labels(frame.columns, "item", name))


def _sparse_entries(name: str, sparse: Any) -> Entries:
    if sparse.ndim != 2 or sparse.dtype.kind not in "iuf":
        raise InputError(f"{name}: expected a 2-D sparse matrix of real numbers")
    check_shape(name, *sparse.shape)
    pairs = sparse.tocoo(copy=True)
    pairs.sum_duplicates()
    buyer, item = pairs.row.astype(np.int64), pairs.col.astype(np.int64)
    buyers, items = map(numbered, sparse.shape)
    return Entries(
        name,
        buyers,
        items,
        buyer,
        item,
        pairs.data.astype(np.float64),
        lambda index: f"{name}[{buyer[index]}, {item[index]}]",
    )


def _nested_entries(
    name: str, wishes: Mapping[Any, Any], notation: Notation, buyers: Sequence[str], items: Sequence[str]
) -> Entries:
    """{buyer: {item: value}}, where a buyer's values may also be a list in the order of the items."""
    triples = []
    for buyer, row in wishes.items():
        if not (isinstance(row, Mapping) or _is_list(row)):
            raise InputError(f"{name}[{buyer!r}]: expected a mapping from item to value, not {row!r:.40}")
        if not isinstance(row, Mapping) and items and len(row) != len(items):
            raise InputError(f"{name}[{buyer!r}]: ragged row: it has {len(row)} values for {len(items)} items")
        pairs = row.items() if isinstance(row, Mapping) else zip(items or numbered(len(row)), row, strict=True)
        triples += [(cell_of(buyer), cell_of(item), cell_of(value)) for item, value in pairs]
    buyer_cells, item_cells, cells = ([triple[column] for triple in triples] for column in range(3))

    def place(index: int) -> str:
        return f"{name}[{buyer_cells[index]!r}][{item_cells[index]!r}]"

    everyone, _ = number_labels([cell_of(buyer) for buyer in wishes], "buyer", lambda _: name, buyers)
    all_buyers, buyer_numbers = number_labels(buyer_cells, "buyer", place, everyone)
    all_items, item_numbers = number_labels(item_cells, "item", place, items)
    return Entries(name, all_buyers, all_items, buyer_numbers, item_numbers, read_floats(cells, place, notation), place)


def object_entries(
    name: str, thing: Any, options: ReadOptions, notation: Notation, buyers: Any = (), items: Any = ()
) -> Entries:
    """`buyers` and `items` are labels that were listed beside the values."""
    for kind, listed in (("buyers", buyers), ("items", items)):
        if not _is_list(listed):
            raise InputError(f"{name}: {kind!r} must be a list of names")
    buyers, items = _labels(buyers, "buyer", name), _labels(items, "item", name)
    if _is_from(thing, "pandas", "DataFrame"):
        return _frame_entries(name, thing, options, notation)
    if _is_from(thing, "scipy.sparse", "sparray", "spmatrix"):
        return _sparse_entries(name, thing)
    if isinstance(thing, Mapping):
        if len(thing) > 2 and all(map(_is_list, thing.values())) and _table(name, thing, []).find_header(LONG, options):
            if len(set(map(len, thing.values()))) > 1:
                raise InputError(f"{name}: ragged table: its columns differ in length")
            return table_entries(_table(name, thing, zip(*thing.values(), strict=True)), options, notation)
        return _nested_entries(name, thing, notation, buyers, items)
    if not _is_list(thing):
        raise InputError(f"{name}: expected a path, a matrix, a DataFrame or a mapping, not {type(thing).__name__}")
    if len(thing) and isinstance(thing[0], Mapping):
        return table_entries(_records(name, thing), options, notation)
    if (
        len(thing)
        and all(map(_is_list, thing))
        and (options.get("layout") == "long" or all(len(row) and is_word(row[0]) for row in thing))
    ):
        return table_entries(_table(name, None, thing), options, notation)
    matrix = _matrix(name, thing, notation)
    if (len(buyers or matrix), len(items or matrix.T)) != matrix.shape:
        raise InputError(
            f"{name}: the matrix is {matrix.shape[0]} x {matrix.shape[1]}, but {len(buyers)} "
            f"buyers and {len(items)} items are named"
        )
    return matrix_entries(name, matrix, buyers, items)


def object_costs(name: str, thing: Any, options: ReadOptions, notation: Notation) -> CostList:
    if _is_from(thing, "pandas", "DataFrame"):
        if thing.shape[1] > 1:
            return table_costs(_frame_table(name, thing), options, notation)
        thing = thing.squeeze("columns")
    if _is_from(thing, "pandas", "Series"):
        labels = None if thing.index.equals(sys.modules["pandas"].RangeIndex(len(thing))) else list(thing.index)
        return listed_costs(name, labels, thing.to_numpy(dtype=object, na_value=None).tolist(), notation)
    if isinstance(thing, Mapping):
        pairs = list(thing.items())
        return listed_costs(name, [item for item, _ in pairs], [cost for _, cost in pairs], notation)
    if not _is_list(thing):
        raise InputError(f"{name}: expected a path, a sequence or a mapping, not {type(thing).__name__}")
    if len(thing) and isinstance(thing[0], Mapping):
        return table_costs(_records(name, thing), options, notation)
    if len(thing) and all(map(_is_list, thing)):
        return table_costs(_table(name, None, thing), options, notation)
    return listed_costs(name, None, list(thing), notation)
