"""Reading of NumPy's .npy files, which hold a matrix of values or a vector of costs."""

import io
import math
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy

from dealerkit.files.cells.document import Content, Document
from dealerkit.files.options import MAX_CELLS, FileOptions


class NpyDocument(Document):
    def _array(self) -> Any:
        """Load the file's array. Its header is checked first, since NumPy would allocate whatever that declares."""
        stream = io.BytesIO(self.source.content)
        try:
            read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
            shape, _, kind = read_header(stream)
        except (ValueError, TypeError, SyntaxError, TokenError) as error:
            raise self.source.error(f"not a NumPy array file: {error}") from None
        if kind.kind not in "iuf":
            raise self.source.error(f"the array holds {kind}, not real numbers")
        if math.prod(max(1, length) for length in shape) > MAX_CELLS:
            raise self.source.error(f"an array of shape {shape} is over the limit of {MAX_CELLS:,} cells")
        if min(shape, default=0) < 0 or math.prod(shape) * kind.itemsize > len(self.source.content) - stream.tell():
            raise self.source.error(f"the file is too short for an array of shape {shape}")
        return np.load(io.BytesIO(self.source.content), allow_pickle=False)

    def content(self, options: FileOptions) -> Content:
        return Content(self.source.name, self._array())
