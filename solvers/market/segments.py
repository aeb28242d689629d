"""Segments as repeated rows, for the methods that know only single buyers."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Ints, stretches, sums_by
from solvers.market.assignment import Assignment
from solvers.market.values import Values
from solvers.runtime.errors import InputError

MOST_ROWS = 20_000  # that repeating may add to a market


class Repeated(NamedTuple):
    values: Values  # with no sizes
    segment: Ints  # by buyer

    def folded(self, sale: Assignment) -> Assignment:
        """Turn a sale to the single buyers into one to their segments."""
        entries = np.column_stack([sale.items, self.segment[list(sale.buyers)], sale.prices]).astype(np.int64)
        distinct, units = np.unique(entries, axis=0, return_counts=True)
        return Assignment(*map(tuple, [*distinct.T.tolist(), units.tolist()]))


def rows_needed(values: Values) -> Ints:
    """Return how many single buyers each segment must be written out as.

    Beyond the units that a segment values, one buyer stands for all who go without.
    """
    units = sums_by(values.pair_buyer, values.units[values.pair_item], len(values.buyers))
    rows: Ints = np.minimum(values.heads, units + 1)
    return rows


def can_repeat(values: Values) -> bool:
    return values.size_unit == 1 and rows_needed(values).sum() <= len(values.buyers) + MOST_ROWS


def repeated(values: Values, who: str) -> Repeated:
    """Write the segments out as single buyers. If those would be too many, the error names `who` needed them."""
    if values.size_unit != 1:
        raise InputError(f"{who} needs whole buyers, and these sizes are fractions; give --population N")
    rows = rows_needed(values)
    if not can_repeat(values):
        raise InputError(
            f"{who} takes a segment as repeated rows, and may add at most {MOST_ROWS:,}, where these sizes add "
            f"{int(rows.sum()) - len(rows):,}; give a smaller --population"
        )
    segment = np.arange(len(rows)).repeat(rows)
    copies = rows[values.pair_buyer]
    single = replace(
        values,
        buyers=tuple(f"{values.buyers[row]} #{number}" for number, row in enumerate(segment.tolist())),
        pair_buyer=stretches((rows.cumsum() - rows)[values.pair_buyer], copies),
        pair_item=values.pair_item.repeat(copies),
        pair_value=values.pair_value.repeat(copies),
        sizes=None,
    )
    return Repeated(single, segment)
