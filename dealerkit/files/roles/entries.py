"""Values as they were read, and the checks that turn them into `Values`."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dealerkit.files.amounts import check_range
from dealerkit.files.options import ReadOptions, note
from dealerkit.files.places import Place
from dealerkit.files.roles.header import Columns
from solvers.market.arrays import Floats, Ints
from solvers.market.values import DIGITS, MAX_LABELS, MAX_PAIRS, Values, from_pairs, numbered
from solvers.runtime.errors import InputError, suggestion


def check_shape(name: str, buyers: int, items: int) -> None:
    if max(buyers, items) > MAX_LABELS:
        raise InputError(f"{name}: {buyers:,} buyers and {items:,} items; the limit is {MAX_LABELS:,} of each")
    if min(buyers, items) < 1:
        raise InputError(f"{name}: there are no values; a market needs a buyer and an item")


@dataclass(frozen=True)
class Entries:
    name: str
    buyers: Sequence[str]
    items: Sequence[str]
    buyer: Ints
    item: Ints
    amount: Floats  # NaN where missing
    place: Place
    # How far totals are to be expected: not among bare numbers or in a stored market, and seldom among pairs.
    kind: Literal["bare", "pairs", "matrix"] = "bare"
    columns: str = ""  # those used and those ignored, in words
    # By role, then by buyer: his size and his outside option. None until they have been looked for.
    traits: Mapping[str, Mapping[str, float]] | None = None
    table: Columns | None = None  # if they came as a long table

    def without_codes(self, codes: Sequence[float]) -> "Entries":
        """Return the entries with these amounts taken as missing."""
        return replace(self, amount=np.where(np.isin(self.amount, codes), np.nan, self.amount)) if codes else self

    def without(self, buyers: Sequence[int], items: Sequence[int], told: str = "leaving out") -> "Entries":
        if not buyers and not items:
            return self
        rows, columns = (
            np.setdiff1d(np.arange(len(labels)), gone) for labels, gone in ((self.buyers, buyers), (self.items, items))
        )
        kept = np.flatnonzero(np.isin(self.buyer, rows) & np.isin(self.item, columns))
        names = [*(self.buyers[row] for row in buyers), *(self.items[column] for column in items)]
        return replace(
            self,
            buyers=[self.buyers[row] for row in rows],
            items=[self.items[column] for column in columns],
            buyer=np.searchsorted(rows, self.buyer[kept]),
            item=np.searchsorted(columns, self.item[kept]),
            amount=self.amount[kept],
            place=lambda index: self.place(int(kept[index])),
            columns=f"{self.columns}, {told} {', '.join(map(repr, names))}".lstrip(", "),
        )

    def with_buyers(self, names: Sequence[str]) -> "Entries":
        new = dict(zip(self.buyers, names, strict=True))
        traits = {
            role: {new.get(buyer, buyer): amount for buyer, amount in amounts.items()}
            for role, amounts in (self.traits or {}).items()
        }
        return replace(self, buyers=names, traits=traits)

    def skipping(self, options: ReadOptions) -> "Entries":
        """Return the entries without the rows and columns that the user named, for an input that was no table."""

        def numbers(labels: Sequence[str], names: Sequence[object]) -> list[int]:
            for name in map(str, names):
                if name not in labels:
                    raise InputError(f"{self.name}: there is no {name!r} to skip{suggestion(name, labels)}")
            return [labels.index(str(name)) for name in names]

        return self.without(
            numbers(self.buyers, options.get("skip_rows", ())), numbers(self.items, options.get("skip_columns", ()))
        )

    def values(self, options: ReadOptions) -> Values:
        check_shape(self.name, len(self.buyers), len(self.items))
        if len(self.amount) > MAX_PAIRS:
            raise InputError(f"{self.name}: {len(self.amount):,} values are over the limit of {MAX_PAIRS:,}")
        if options.get("negatives") == "zero":
            np.maximum(self.amount, 0, out=self.amount)
        check_range(self.amount, self.place, "; --negatives zero reads such values as 0")
        self._mention_lookalikes()
        kept = self._one_for_each_pair(options.get("duplicates", "error"))
        buyer = self.buyer[kept]
        item = self.item[kept]
        amount = np.nan_to_num(self.amount[kept])
        if options.get("transpose"):
            values = from_pairs(self.items, self.buyers, item, buyer, amount)
        else:
            values = from_pairs(self.buyers, self.items, buyer, item, amount)
        if vanished := np.count_nonzero(amount) - len(values.pair_value):
            smallest = int(np.where(amount > 0, amount, np.inf).argmin())
            place = self.place(int(np.arange(len(self.amount))[kept][smallest]))
            others = f" ({vanished:,} values do in all)" if vanished > 1 else ""
            note(
                f"{place}: the value {amount[smallest]:.12g} rounds to 0{others}, since values keep {DIGITS} digits "
                f"of the largest, {amount.max():.12g}"
            )
        return values

    def _mention_lookalikes(self) -> None:
        for labels in (self.buyers, self.items):
            seen: dict[str, str] = {}
            for label in labels:
                if (
                    first := seen.setdefault(unicodedata.normalize("NFKC", label).casefold().rstrip("."), label)
                ) != label:
                    note(f"{self.name}: {first!r} and {label!r} look alike, but are read as different names")
                    break

    def _one_for_each_pair(self, duplicates: str) -> Ints | slice:
        pair = self.buyer * len(self.items) + self.item
        amount = np.nan_to_num(self.amount)
        if (pair[1:] > pair[:-1]).all():
            return slice(None)
        order = np.lexsort((amount, pair)) if duplicates == "max" else np.argsort(pair, kind="stable")
        repeated = pair[order[1:]] == pair[order[:-1]]
        if duplicates == "error" and len(
            clashes := np.flatnonzero(repeated & (amount[order[1:]] != amount[order[:-1]]))
        ):
            clash = clashes[order[clashes + 1].argmin()]
            first = int(order[clash])
            second = int(order[clash + 1])
            raise InputError(
                f"{self.place(second)}: buyer {self.buyers[self.buyer[first]]!r} and item "
                f"{self.items[self.item[first]]!r} "
                f"have the value {amount[second]:.12g}, but {amount[first]:.12g} at {self.place(first)}; "
                "give --duplicates max or --duplicates last"
            )
        last: Ints = order[np.append(~repeated, True)]
        return last


def matrix_entries(
    name: str, matrix: Floats, buyers: Sequence[str] | None = None, items: Sequence[str] | None = None
) -> Entries:
    """Return the entries of a matrix with buyers as rows. Buyers and items without labels are called '0', '1', ..."""
    check_shape(name, *matrix.shape)
    buyer, item = np.nonzero(matrix)
    return Entries(
        name,
        buyers or numbered(matrix.shape[0]),
        items or numbered(matrix.shape[1]),
        buyer,
        item,
        matrix[buyer, item],
        lambda index: f"{name}[{buyer[index]}, {item[index]}]",
    )
