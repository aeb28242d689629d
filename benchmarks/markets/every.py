"""Every market of one shape with small whole values, each once up to the order of its buyers and of its items."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import overload

import numpy as np

from benchmarks.markets.case import Case
from benchmarks.markets.enumeration import MOST_ITEMS, best_revenues
from solvers.market.arrays import Ints, stretches
from solvers.market.market import Market
from solvers.market.values import from_matrix
from solvers.runtime.errors import InputError

MOST_MARKETS = 1_000_000
_BATCH_SETS = 2**16  # sets of items, over all the markets that are solved at once
_WRITTEN_DIGITS = 15  # of a count in a message, beyond which only its power of ten is given


def _partitions(total: int, largest: int) -> Iterator[tuple[int, ...]]:
    if not total:
        yield ()
    for first in range(1, min(total, largest) + 1):
        yield from ((first, *rest) for rest in _partitions(total - first, first))


def _cycle_types(size: int) -> list[tuple[Counter[int], Fraction]]:
    """Return each way to split an order of `size` things into cycles, with its share of all orders."""
    types = [Counter(partition) for partition in _partitions(size, size)]
    symmetries = (math.prod(length**count * math.factorial(count) for length, count in each.items()) for each in types)
    return [(cycles, Fraction(1, symmetry)) for cycles, symmetry in zip(types, symmetries, strict=True)]


def market_count(buyers: int, items: int, top: int) -> int:
    """Return how many markets there are, by Burnside's lemma: the mean number of matrices that a reordering fixes."""
    shares: dict[int, Fraction] = {}  # by the number of cycles among the cells
    for (rows, row_share), (columns, column_share) in itertools.product(_cycle_types(buyers), _cycle_types(items)):
        cycles = sum(math.gcd(down, across) * rows[down] * columns[across] for down in rows for across in columns)
        shares[cycles] = shares.get(cycles, 0) + row_share * column_share
    return int(sum(share * (top + 1) ** cycles for cycles, share in shares.items())) - 1


def _first_in_any_order(markets: Ints, reorderings: list[Ints]) -> Ints:
    """Keep the markets, given as sorted numbers of rows, that no order of the columns turns into an earlier one."""
    for reordered in reorderings:
        differences = np.sort(reordered[markets], axis=1) - markets
        first = (differences != 0).argmax(axis=1)
        markets = markets[differences[np.arange(len(markets)), first] >= 0]
    return markets


def _matrices(height: int, width: int, top: int) -> Ints:
    """Return every matrix of this shape once, up to the order of its rows and of its columns.

    The first rows of a matrix that comes first in any order do so too. So the matrices grow one row at a time.
    """
    places = (top + 1) ** np.arange(width)[::-1]
    rows = np.arange((top + 1) ** width)[:, None] // places % (top + 1)
    reorderings = [rows[:, order] @ places for order in itertools.permutations(range(width))]
    markets = np.zeros((1, 0), np.int64)
    for _ in range(height):
        last = markets.max(axis=1, initial=0)
        choices = len(rows) - last
        longer = np.column_stack([markets.repeat(choices, axis=0), stretches(last, choices)])
        markets = _first_in_any_order(longer, reorderings)
    matrices: Ints = rows[markets]
    return matrices


class EveryMarket(Sequence[Case]):
    """The cases of all markets of one shape but that of zeros, in the order of their sums. Each is made when asked."""

    def __init__(self, buyers: int, items: int, top: int) -> None:
        if max(buyers, items) > MOST_ITEMS:
            raise InputError(f"every market is listed only for up to {MOST_ITEMS} buyers and {MOST_ITEMS} items")
        if (count := market_count(buyers, items, top)) > MOST_MARKETS:
            digits = math.floor(math.log10(count))
            written = f"{count:,}" if digits < _WRITTEN_DIGITS else f"about 1e{digits}"
            raise InputError(
                f"there are {written} markets of {buyers} x {items} with values up to {top}, over the limit of "
                f"{MOST_MARKETS:,}; choose a lower top or a smaller shape"
            )
        # All orders of the columns are tried, so the shorter side is taken for them.
        matrices = _matrices(max(buyers, items), min(buyers, items), top)
        matrices = matrices.transpose(0, 2, 1) if items > buyers else matrices
        self._matrices = matrices[np.argsort(matrices.sum(axis=(1, 2)), kind="stable")[1:]]

    def __len__(self) -> int:
        return len(self._matrices)

    def __iter__(self) -> Iterator[Case]:
        return _cases(self._matrices)

    @overload
    def __getitem__(self, index: int) -> Case: ...

    @overload
    def __getitem__(self, index: slice) -> list[Case]: ...

    def __getitem__(self, index: int | slice) -> Case | list[Case]:
        if isinstance(index, slice):
            return list(_cases(self._matrices[index]))
        return next(_cases(self._matrices[[index]]))


def _cases(matrices: Ints) -> Iterator[Case]:
    size = _BATCH_SETS >> matrices.shape[2]
    for start in range(0, len(matrices), size):
        batch = matrices[start : start + size]
        for matrix, revenue in zip(batch, best_revenues(batch).tolist(), strict=True):
            yield Case(str(matrix.tolist()), Market(from_matrix(matrix.astype(np.float64))), float(revenue))
