"""Reading of Parquet files through pyarrow, which is an optional dependency."""

import io
from typing import Any

from dealerkit.files.cells.document import Content, Document
from dealerkit.files.cells.frames import check_cells
from dealerkit.files.options import MAX_BYTES, FileOptions
from solvers.runtime.errors import InputError


def _as_frame(table: Any) -> Any:
    """Convert an Arrow table to a DataFrame. Dates that Python cannot hold, as after the year 9999, become text."""
    from pyarrow import array, types

    for at, column in enumerate(table.columns):
        if types.is_temporal(column.type):
            try:
                column.to_pylist()
            except (ValueError, OverflowError):
                counts = column.cast(f"int{column.type.bit_width}").to_pylist()
                texts = [None if count is None else f"a date, at {count}" for count in counts]
                table = table.set_column(at, table.column_names[at], array(texts))
    return table.to_pandas(use_threads=False)


class ParquetDocument(Document):
    def _frame(self) -> Any:
        try:
            from pyarrow import ArrowException, parquet
        except ImportError:
            raise self.source.error(
                "this is a Parquet file: install dealerkit with its 'parquet' extra (pyarrow), or save it as CSV"
            ) from None
        try:
            file = parquet.ParquetFile(io.BytesIO(self.source.content))
            sizes = file.metadata
            check_cells(self.source.name, sizes.num_rows * sizes.num_columns)
            if sum(sizes.row_group(group).total_byte_size for group in range(sizes.num_row_groups)) > MAX_BYTES:
                raise self.source.error(f"unpacked, the file is over the limit of {MAX_BYTES // 2**20} MiB")
            return _as_frame(file.read(use_threads=False, use_pandas_metadata=True))
        except (ArrowException, OSError, ValueError, OverflowError) as error:
            if isinstance(error, InputError):
                raise
            raise self.source.error(f"not a readable Parquet file: {error}") from None

    def content(self, options: FileOptions) -> Content:
        return Content(self.source.name, self._frame())
