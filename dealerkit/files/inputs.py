"""The types of what the public functions take."""

import os
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np

from solvers.market.market import Market
from solvers.market.values import Values

if TYPE_CHECKING:  # pandas is slow to import, and SciPy need not be installed
    import pandas as pd
    from scipy import sparse

PathLike: TypeAlias = str | os.PathLike[str]
Amount: TypeAlias = int | float | Fraction | Decimal | str
_Table: TypeAlias = Union[PathLike, Sequence[Any], Mapping[Any, Any], np.ndarray, "pd.DataFrame", "pd.Series[Any]"]
ValuesLike: TypeAlias = Union[_Table, Market, Values, "sparse.sparray[Any, Any]", "sparse.spmatrix[Any]"]
CostsLike: TypeAlias = _Table  # one amount for each item, or for each seller
Rates: TypeAlias = Mapping[str, Amount] | str  # such as "EUR=1.08,JPY=0.007"
