"""What at least k units of one item cost, as a function of k that is linear between its breakpoints."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.market.arrays import Ints

Amounts = NDArray[Any]  # whole amounts, as int64 or as Python's integers
SHORT = 4096  # counts, up to which a table lists them all, since that is quicker than to look for its breakpoints


class Table(NamedTuple):
    """The least cost of holding at least k units of one item, for each k.

    The amounts never fall, and between two listed counts each unit adds the same whole amount.
    """

    counts: Ints  # rising, from 0 to the most that could be sold
    amounts: Amounts

    @classmethod
    def empty(cls, most: int, beyond: int) -> "Table":
        """Return the table of an item that nobody sells, in which any units at all cost `beyond`."""
        counts = np.arange(most + 1) if most <= SHORT else np.array([0, 1, most])
        amounts = np.full(len(counts), beyond, np.int64 if beyond < 2**61 else object)
        amounts[0] = 0
        return cls(counts, amounts)

    @property
    def lists_all(self) -> bool:
        return bool(len(self.counts) > self.counts[-1])

    def _slopes(self) -> Amounts:
        """Return what a unit adds after each listed count but the last."""
        slopes: Amounts = np.diff(self.amounts) // np.diff(self.counts)
        return slopes

    def at(self, counts: Ints) -> Amounts:
        if self.lists_all:
            return self.amounts[counts]
        before = self.counts.searchsorted(counts, side="right") - 1
        amounts: Amounts = self.amounts[before] + np.append(self._slopes(), 0)[before] * (counts - self.counts[before])
        return amounts

    def amount(self, count: int) -> int:
        return int(self.at(np.array([count]))[0])

    def reach(self, limit: int) -> int:
        """Return the largest count that costs at most this much."""
        if limit >= self.amounts[-1]:
            return int(self.counts[-1])
        last = int(self.amounts.searchsorted(limit, side="right")) - 1
        slope = int(self.amounts[last + 1] - self.amounts[last]) // int(self.counts[last + 1] - self.counts[last])
        return int(self.counts[last]) + (limit - int(self.amounts[last])) // slope

    def runs(self, most: int) -> list[tuple[int, int]]:
        """Return the first `most` units as runs that cost the same: each run's units, and what one of them costs."""
        if not most:
            return []
        counts = np.append(self.counts[self.counts < most], most)
        shortest = Table(counts, self.at(counts))._without_needless_counts()
        return list(zip(np.diff(shortest.counts).tolist(), shortest._slopes().tolist(), strict=True))

    def plus(self, cost: int) -> "Table":
        return Table(self.counts, self.amounts + cost)

    def after(self, units: int, cost: int) -> "Table":
        """Return the table once so many more units are bought, for this much. Units may be left over."""
        counts = self.counts
        if not self.lists_all:
            shifted = counts + units
            counts = np.concatenate([[0], shifted[shifted < counts[-1]], counts[-1:]])
        return Table(counts, self.at(np.maximum(counts - units, 0)) + cost)

    def after_any_packs(self, pack: int, unit_cost: int) -> "Table":
        """Return the table once any number of further packs may be bought. This table must list all counts.

        Take `unit_cost` times its count off each amount. What is left then falls to its least value among the counts
        that lie a whole number of packs below.
        """
        counts = np.arange(-pack, len(self.counts) + -len(self.counts) % pack)  # a pack may overshoot, so from below 0
        at_cost = counts.astype(self.amounts.dtype) * unit_cost
        excess = self.amounts[counts.clip(0, self.counts[-1])] - at_cost
        least = np.minimum.accumulate(excess.reshape(-1, pack)).ravel() + at_cost
        return Table(self.counts, least[pack : pack + len(self.counts)])

    def or_cheaper(self, other: "Table") -> "Table":
        """Return the lower of the two amounts at every count."""
        if self.lists_all and other.lists_all:
            return Table(self.counts, np.minimum(self.amounts, other.amounts))
        counts = np.union1d(self.counts, other.counts)
        lead = self.at(counts) - other.at(counts)
        crossed = np.flatnonzero(((lead[:-1] > 0) & (lead[1:] < 0)) | ((lead[:-1] < 0) & (lead[1:] > 0)))
        closing = np.abs(np.diff(lead)[crossed]) // np.diff(counts)[crossed]  # of the lead, with each unit
        last_before = counts[crossed] + (np.abs(lead[crossed]) // closing).astype(np.int64)
        counts = np.union1d(counts, np.concatenate([last_before, last_before + 1]))
        return Table(counts, np.minimum(self.at(counts), other.at(counts)))._without_needless_counts()

    def most_saved(self, unit_cost: int) -> int:
        """Return a bound on what any number of further units at this cost could save, at any count."""
        if unit_cost * int(self.counts[-1]) >= 2**61:  # the sums below might overflow
            return int(self.amounts[-1])
        excess = self.amounts - unit_cost * self.counts
        return int((excess - np.minimum.accumulate(excess)).max())

    def _without_needless_counts(self) -> "Table":
        slopes = self._slopes()
        bends = np.concatenate([[True], slopes[1:] != slopes[:-1], [True]])
        return Table(self.counts[bends], self.amounts[bends])
