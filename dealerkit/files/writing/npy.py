"""Writing of a market without names as NumPy arrays."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from dealerkit.files.options import MAX_CELLS
from dealerkit.files.writing.text import check_unlabelled
from solvers.market.market import Market
from solvers.runtime.errors import InputError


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
