"""Parquet, through pyarrow, which is an extra."""

import io
from typing import Any

from dealerkit.files.cells.document import Document
from dealerkit.files.cells.frames import check_cells
from dealerkit.files.options import MAX_BYTES
from dealerkit.files.roles.entries import Entries
from dealerkit.files.roles.listing import Listing, Wanted, object_listing
from dealerkit.files.roles.objects import object_entries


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
            return file.read(use_threads=False, use_pandas_metadata=True).to_pandas(use_threads=False)
        except (ArrowException, OSError) as error:
            raise self.source.error(f"not a readable Parquet file: {error}") from None

    def values(self) -> Entries:
        return object_entries(self.source.name, self._frame(), self.options, self.notation)

    def listing(self, wanted: Wanted) -> Listing:
        return object_listing(self.source.name, self._frame(), self.options, wanted)
