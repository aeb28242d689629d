"""The buyers' values: a sparse, immutable matrix of whole ticks."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from solvers.market.arrays import Flags, Floats, Ints, exact_dot, stretches
from solvers.market.money import listed
from solvers.runtime.errors import InputError

DIGITS = 12  # that the largest value keeps
ABOVE_ANY_VALUE = 10**DIGITS + 1
MAX_LABELS = 2_000_000  # buyers, and items; so that any sum of values fits in int64
MAX_PAIRS = 25_000_000
UNLIMITED = 10**12  # units: more than any market has buyers
MAX_POPULATION = 10**11  # the sum of all sizes
_PRINTED = 256  # cells, up to which values are printed

Items = Sequence[int] | Ints


@dataclass(frozen=True, eq=False, repr=False)
class Values:
    """What each buyer would pay for each item, as whole multiples of `tick`.

    Buyers and items are numbered from 0. Only pairs with a positive value are stored: pair k is
    (`pair_buyer[k]`, `pair_item[k]`) and is worth `pair_value[k]`. They stand in order of item,
    then of falling value, then of buyer.

    With `sizes`, each buyer is a segment: he stands for `sizes[i] * size_unit` like buyers. That unit is 1 unless the
    sizes are fractions, and then it is the unit in which the solvers count what they sell.

    An auction lists each quote as an item of its own. Quotes for the same thing then share a number in `product`.
    """

    buyers: tuple[str, ...]
    items: tuple[str, ...]
    tick: Fraction
    pair_buyer: Ints
    pair_item: Ints
    pair_value: Ints
    supply: Ints | None = None  # the stock as users see it: None for one unit of each
    product: Ints | None = None
    sizes: Ints | None = None
    size_unit: Fraction = Fraction(1)

    def __post_init__(self) -> None:
        for array in (self.pair_buyer, self.pair_item, self.pair_value):
            array.flags.writeable = False

    def __repr__(self) -> str:
        return f"Values({len(self.buyers)} buyers, {len(self.items)} items, {len(self.pair_value)} pairs)"

    def __str__(self) -> str:
        """Return the matrix in the user's unit, as Python would write it, or only its shape if it is large."""
        if not self.is_small:
            return repr(self)
        rows = (listed(ticks * self.tick for ticks in row) for row in self.matrix().tolist())
        return f"[{', '.join(rows)}]"

    @property
    def is_small(self) -> bool:
        """Whether the values are few enough to be printed."""
        return len(self.buyers) * len(self.items) <= _PRINTED

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Values) and (self.buyers, self.items, self.digest) == (
            other.buyers,
            other.items,
            other.digest,
        )

    def __hash__(self) -> int:
        return hash(self.digest)

    @cached_property
    def item_start(self) -> Ints:
        """The index of each item's first pair: item j has those from `item_start[j]` up to `item_start[j + 1]`."""
        return self.pair_item.searchsorted(np.arange(len(self.items) + 1)).astype(np.int64, copy=False)

    @cached_property
    def top(self) -> Ints:
        """Each item's highest value, which is R of that item alone."""
        top = np.zeros(len(self.items), np.int64)
        valued = self.degree.nonzero()[0]
        top[valued] = self.pair_value[self.item_start[valued]]
        top.flags.writeable = False
        return top

    @property
    def has_stock(self) -> bool:
        return self.supply is not None or self.product is not None

    @cached_property
    def stock(self) -> Ints:
        """The units that can be had of each item, 1 by default."""
        return np.ones(len(self.items), np.int64) if self.supply is None else self.supply

    @cached_property
    def heads(self) -> Ints:
        """The size of each buyer's segment, which is 1 for a single buyer."""
        return np.ones(len(self.buyers), np.int64) if self.sizes is None else self.sizes

    @cached_property
    def degree(self) -> Ints:
        """The number of pairs that each item has, one for each row that values it."""
        return self.item_start[1:] - self.item_start[:-1]

    @cached_property
    def bidders(self) -> Ints:
        """The total size of the buyers who value each item."""
        return self._size_of_pairs(self.item_start[:-1], self.item_start[1:])

    def _size_of_pairs(self, first: Ints, end: Ints) -> Ints:
        if self.sizes is None:
            return end - first
        before = np.concatenate([[0], self.sizes[self.pair_buyer].cumsum()])
        size: Ints = before[end] - before[first]
        return size

    @cached_property
    def units(self) -> Ints:
        """How many units of each item could be sold: its stock, but no more than it has bidders."""
        units: Ints = np.minimum(self.stock, self.bidders)
        return units

    @property
    def size(self) -> int:
        """The number of items, with each unit that could be sold counted as one."""
        return int(np.maximum(self.units, 1).sum())

    @property
    def ceiling(self) -> int:
        """A quick bound on the revenue, in ticks: the lesser of all units and all buyers at their top values."""
        tops = np.zeros(len(self.buyers), np.int64)
        np.maximum.at(tops, self.pair_buyer, self.pair_value)
        return min(exact_dot(tops, self.heads), exact_dot(self.top, self.units))

    @cached_property
    def digest(self) -> bytes:
        """A hash that is the same for equal values and differs for different ones. It leaves out the names."""
        digest = hashlib.sha256(f"{len(self.buyers)} {len(self.items)} {self.tick}".encode())
        for array in (self.pair_buyer, self.pair_item, self.pair_value):
            digest.update(array.tobytes())
        for name, extra in ((b"supply", self.supply), (b"product", self.product)):
            digest.update(b"" if extra is None else name + extra.tobytes())
        if self.sizes is not None:
            digest.update(f"sizes {self.size_unit}".encode() + self.sizes.tobytes())
        return digest.digest()

    def matrix(self) -> Ints:
        """Return the values as a dense matrix in ticks, with buyers as rows."""
        dense = np.zeros((len(self.buyers), len(self.items)), np.int64)
        dense[self.pair_buyer, self.pair_item] = self.pair_value
        return dense

    def amounts(self) -> Floats:
        """Return the values as a dense matrix in the user's unit, with buyers as rows."""
        return self.matrix() * float(self.tick.numerator) / float(self.tick.denominator)

    def of_pairs(self, buyers: Ints, items: Ints) -> Ints:
        """Return the value of `buyers[k]` for `items[k]` in ticks, for each k.

        It takes one pass over the pairs for each time that a buyer is listed.
        """
        found = np.zeros(len(buyers), np.int64)
        waiting = np.arange(len(buyers))
        while len(waiting):
            entry = np.full(len(self.buyers), -1)
            entry[buyers[waiting]] = waiting
            asked = np.where(entry >= 0, items[entry], -1)
            pairs = (asked[self.pair_buyer] == self.pair_item).nonzero()[0]
            found[entry[self.pair_buyer[pairs]]] = self.pair_value[pairs]
            waiting = waiting[entry[buyers[waiting]] != waiting]
        return found

    def flags(self, items: Items) -> Flags:
        chosen = np.zeros(len(self.items), np.bool_)
        chosen[np.asarray(items, np.int64)] = True
        return chosen

    def counts(self, items: Items) -> Ints:
        """Return how often each item occurs in this list."""
        return np.bincount(np.asarray(items, np.int64), minlength=len(self.items))

    def bidders_above(self, items: Ints, amounts: Ints) -> Ints:
        """Return for each of these items how many buyers value it at more than its amount."""
        if not amounts.any():
            return self.bidders[items]
        order = _sort_key(self.pair_item, self.pair_value)
        return self._size_of_pairs(self.item_start[items], np.searchsorted(order, _sort_key(items, amounts)))

    def with_supply(self, supply: Ints) -> "Values":
        return replace(self, supply=None if (supply == 1).all() else supply)

    def with_sizes(self, sizes: Ints, unit: Fraction = Fraction(1)) -> "Values":
        """Return the values with each buyer as a segment of this size. A segment of size 0 values nothing."""
        return replace(self.keep(sizes[self.pair_buyer] > 0), sizes=sizes, size_unit=unit)

    def limited(self, counts: Ints) -> "Values":
        """Return the same values with so many units of each item."""
        present = self.among(counts > 0)
        return present if self.supply is None else replace(present, supply=counts)

    def copies(self, items: Ints, names: Sequence[str]) -> "Values":
        """Return the values for one unit of each of these items, which may repeat, under new names."""
        degree = self.degree[items]
        if degree.sum() > MAX_PAIRS:
            raise InputError(f"with each of these {len(items):,} as an item, the market is over {MAX_PAIRS:,} pairs")
        item = np.repeat(np.arange(len(items)), degree)
        pairs = stretches(self.item_start[items], degree)
        copied = replace(self, items=tuple(names), supply=None, product=None)
        return replace(copied, pair_buyer=self.pair_buyer[pairs], pair_item=item, pair_value=self.pair_value[pairs])

    def split(self, items: Ints, units: Ints) -> "Values":
        """Return the values with an item for each quote, given the quotes' items and their units.

        The quotes' items must rise and leave none out.
        """
        if len(items) == len(self.items):
            return self
        names = [self.items[item] for item in items.tolist()]
        return replace(self.copies(items, names).with_supply(units), product=items)

    def keep(self, pairs: Flags) -> "Values":
        """Return the same values with only the flagged pairs. The others are worth 0."""
        return self._with(pairs, self.pair_value)

    def only(self, items: Items) -> "Values":
        """Return the same values with every item but these worth 0."""
        return self.among(self.flags(items))

    def among(self, items: Flags) -> "Values":
        """Return the same values with every item but the flagged ones worth 0."""
        return self if self.degree @ items == len(self.pair_item) else self.keep(items[self.pair_item])

    def less(self, amounts: Ints) -> "Values":
        """Return the values max(0, v_ij - amounts[j]), for amounts in ticks."""
        if not self.degree @ (amounts != 0):
            return self
        reduced = self.pair_value - amounts[self.pair_item]
        return self._with(reduced > 0, reduced)

    def _with(self, pairs: Flags, worth: Ints) -> "Values":
        return replace(
            self, pair_buyer=self.pair_buyer[pairs], pair_item=self.pair_item[pairs], pair_value=worth[pairs]
        )


def _sort_key(item: Ints, ticks: Ints) -> Ints:
    """Return a key that rises in the order of the pairs. A value takes 40 bits, which leaves 23 for the item."""
    return (item << 40) - ticks


def from_pairs(buyers: Sequence[str], items: Sequence[str], buyer: Ints, item: Ints, amount: Floats) -> Values:
    """Build values from distinct pairs with finite amounts >= 0.

    The amounts are rounded to a tick, which is the power of ten that leaves the largest 12 digits.
    """
    largest = float(amount.max(initial=0.0))
    exponent = Decimal(f"{largest:.{DIGITS}g}").adjusted() - (DIGITS - 1) if largest else 0
    scaled = amount * 10.0**-exponent if exponent < 0 else amount / 10.0**exponent
    ticks = np.rint(scaled).astype(np.int64)
    positive = np.flatnonzero(ticks)
    by_buyer = positive[np.argsort(buyer[positive], kind="stable")]
    order = by_buyer[np.argsort(_sort_key(item[by_buyer], ticks[by_buyer]), kind="stable")]
    return Values(tuple(buyers), tuple(items), Fraction(10) ** exponent, buyer[order], item[order], ticks[order])


def numbered(count: int) -> list[str]:
    """Return the names "0", "1" and so on, for buyers or items that have none."""
    return [str(index) for index in range(count)]


def from_matrix(matrix: Floats) -> Values:
    """Build values from a matrix with buyers as rows, and name the buyers and items by their numbers."""
    buyer, item = np.nonzero(matrix)
    buyers, items = map(numbered, matrix.shape)
    return from_pairs(buyers, items, buyer, item, matrix[buyer, item])
