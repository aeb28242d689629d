"""NumPy's .npy: a matrix of values, or a vector of costs."""

import io
import math
from collections.abc import Iterator
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy

from dealerkit.files.cells.document import Document
from dealerkit.files.cells.formats.text import check_unlabelled
from dealerkit.files.options import MAX_CELLS
from dealerkit.files.roles.entries import Entries
from dealerkit.files.roles.listing import Listing, Wanted, object_listing
from dealerkit.files.roles.objects import object_entries
from solvers.market.market import Market
from solvers.runtime.errors import InputError


class NpyDocument(Document):
    def _array(self) -> Any:
        """The header is checked first, since NumPy would allocate whatever it declares."""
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

    def values(self) -> Entries:
        return object_entries(self.source.name, self._array(), self.options, self.notation)

    def listing(self, wanted: Wanted) -> Listing:
        return object_listing(self.source.name, self._array(), self.options, wanted)


def _saved(array: Any) -> bytes:
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def write_npy(market: Market) -> Iterator[tuple[str, bytes]]:
    check_unlabelled(market, ".npy")
    if market.sellers:
        raise InputError("a .npy file cannot hold the names of sellers; use .csv, .json or .xlsx")
    values = market.values
    if len(values.buyers) * len(values.items) > MAX_CELLS:
        raise InputError(f"a dense array of this market is over the limit of {MAX_CELLS:,} cells; use .csv or .json")
    yield "", _saved(values.matrix() * float(values.tick.numerator) / float(values.tick.denominator))
    if market.costs is not None:
        yield "-costs", _saved(np.array(market.costs, np.float64))
    if values.supply is not None:
        yield "-supply", _saved(values.supply)
