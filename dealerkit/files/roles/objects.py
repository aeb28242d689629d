"""Values and costs from Python objects, and so from parsed JSON and NumPy files too."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dealerkit.files.amounts import Notation, cell_of, is_word, read_floats, widened
from dealerkit.files.cells.frames import (
    columns_table,
    counts_rows,
    frame_table,
    is_from,
    is_list,
    mapping_table,
    records_table,
    rows_table,
    unstacked,
)
from dealerkit.files.cells.table import Table
from dealerkit.files.labels import distinct_labels, number_labels
from dealerkit.files.options import MAX_CELLS, FileOptions
from dealerkit.files.roles.entries import Entries, check_shape, matrix_entries
from dealerkit.files.roles.header import find_header, names_rows
from dealerkit.files.roles.layouts import table_entries
from solvers.market.values import numbered
from solvers.runtime.errors import InputError

_SAMPLE_CELLS = 20_000  # of a large DataFrame of numbers, that are turned into text to judge its layout


def _labels(things: Iterable[object], kind: str, name: str) -> list[str]:
    return distinct_labels([cell_of(thing) for thing in things], kind, lambda index: f"{name}, {kind} number {index}")


def _matrix(name: str, rows: Any, notation: Notation) -> Any:
    """Return a 2-D array of floats, from anything that is shaped like one."""
    if not isinstance(rows, np.ndarray):
        for index, row in enumerate(rows):
            if not is_list(row):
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
        return widened(np.asarray(np.ma.filled(rows, 0)))
    cells = [cell_of(cell) for cell in np.asarray(rows).ravel()]
    width = rows.shape[1]
    return read_floats(cells, lambda index: f"{name}[{index // width}, {index % width}]", notation).reshape(rows.shape)


def _frame_entries(name: str, frame: Any, options: FileOptions, notation: Notation) -> Entries:
    check_shape(name, *frame.shape)
    numeric = all(isinstance(kind, np.dtype) and kind.kind in "iuf" for kind in frame.dtypes)
    with_index = not counts_rows(frame.index)
    asked = options.get("labels")

    def as_matrix(items: Sequence[str] | None) -> Entries:
        matrix = np.column_stack([widened(series.to_numpy()) for _, series in frame.items()])
        return matrix_entries(name, matrix, _labels(frame.index, "buyer", name), items)

    unlabelled = not with_index and list(frame.columns) == list(range(frame.shape[1]))
    if numeric and unlabelled and options.get("layout") != "long" and "value_column" not in options:
        return as_matrix(None).skipping(options)
    if asked:  # a DataFrame's header is never a row of values
        options = options | {"labels": "both" if with_index or asked in ("both", "rows") else "columns"}
    sample = frame.head(max(_SAMPLE_CELLS // frame.shape[1], 30))
    if (
        numeric
        and len(sample) < len(frame)
        and not names_rows(cell_of(frame.columns[0]))
        and "skip_rows" not in options
    ):
        # If its first rows are a matrix of all the columns, the rest need not be turned into text.
        head = table_entries(frame_table(name, sample, with_index), options, notation)
        if head.kind == "matrix" and len(head.items) == frame.shape[1]:
            return replace(as_matrix(head.items), kind="matrix", columns=head.columns)
    entries = table_entries(frame_table(name, frame, with_index), options, notation)
    if not with_index and entries.kind == "matrix" and entries.buyers == numbered(len(frame)):
        return entries.with_buyers(_labels(frame.index, "buyer", name))
    return entries


def _sparse_entries(name: str, sparse: Any) -> Entries:
    if sparse.ndim != 2 or sparse.dtype.kind not in "iuf":
        raise InputError(f"{name}: expected a 2-D sparse matrix of real numbers")
    check_shape(name, *sparse.shape)
    pairs = sparse.tocoo(copy=True)
    pairs.sum_duplicates()
    buyer = pairs.row.astype(np.int64)
    item = pairs.col.astype(np.int64)
    buyers, items = map(numbered, sparse.shape)
    return Entries(
        name,
        buyers,
        items,
        buyer,
        item,
        widened(pairs.data).copy(),
        lambda index: f"{name}[{buyer[index]}, {item[index]}]",
    )


def _nested_entries(
    name: str, wishes: Mapping[Any, Any], notation: Notation, buyers: Sequence[str], items: Sequence[str]
) -> Entries:
    """Return the entries of a mapping {buyer: {item: value}}.

    A buyer's values may also be a list in the order of the items.
    """
    triples = []
    for buyer, row in wishes.items():
        if not (isinstance(row, Mapping) or is_list(row)):
            raise InputError(f"{name}[{buyer!r}]: expected a mapping from item to value, not {row!r:.40}")
        if not isinstance(row, Mapping) and items and len(row) != len(items):
            raise InputError(f"{name}[{buyer!r}]: ragged row: it has {len(row)} values for {len(items)} items")
        if isinstance(row, Mapping) and row and all(isinstance(part, Mapping) for part in row.values()):
            raise InputError(f"{name}: {buyer!r} holds a whole table; if those are the values, name that key 'values'")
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
    name: str, thing: Any, options: FileOptions, notation: Notation, buyers: Any = (), items: Any = ()
) -> Entries:
    """Return the entries of values that are given as any Python object, or as a table.

    `buyers` and `items` are labels that were listed beside the values.
    """
    for kind, listed in (("buyers", buyers), ("items", items)):
        if not is_list(listed):
            raise InputError(f"{name}: {kind!r} must be a list of names")
    buyers = _labels(buyers, "buyer", name)
    items = _labels(items, "item", name)
    if is_from(thing, "pandas", "Series") and thing.index.nlevels == 2:
        thing = thing.to_frame()
    if is_from(thing, "pandas", "DataFrame"):
        return _frame_entries(name, thing, options, notation)
    if is_from(thing, "scipy.sparse", "sparray", "spmatrix"):
        return _sparse_entries(name, thing).skipping(options)
    if isinstance(thing, Mapping):
        thing = unstacked(name, thing)
    if isinstance(thing, Table):
        return table_entries(thing, options, notation)
    if isinstance(thing, Mapping):
        by_column = len(thing) > 2 and all(map(is_list, thing.values()))
        if by_column and find_header(rows_table(name, thing, []), options):
            return table_entries(columns_table(name, thing), options, notation)
        if not (buyers or items) and (table := mapping_table(name, thing)):
            return table_entries(table, options, notation)
        entries = _nested_entries(name, thing, notation, buyers, items)
        told = f"with the outer keys as {'items' if options.get('transpose') else 'buyers (--transpose swaps them)'}"
        return (entries if items else replace(entries, kind="matrix", columns=told)).skipping(options)
    if not is_list(thing):
        raise InputError(f"{name}: expected a path, a matrix, a DataFrame or a mapping, not {type(thing).__name__}")
    if len(thing) and isinstance(thing[0], Mapping):
        return table_entries(records_table(name, thing), options, notation)
    if len(thing) and all(is_list(row) and len(row) for row in thing):
        labelled = all(is_word(row[0]) for row in thing[len(thing) > 1 :]) or all(map(is_word, thing[0]))
        if labelled or options.get("layout") == "long" or "value_column" in options:
            return table_entries(rows_table(name, None, thing), options, notation)
    matrix = _matrix(name, thing, notation)
    if (len(buyers or matrix), len(items or matrix.T)) != matrix.shape:
        raise InputError(
            f"{name}: the matrix is {matrix.shape[0]} x {matrix.shape[1]}, but {len(buyers)} "
            f"buyers and {len(items)} items are named"
        )
    return matrix_entries(name, matrix, buyers, items).skipping(options)
