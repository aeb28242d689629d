"""Numbers of units: in a column of the costs, or given as the supply."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dealerkit.files.amounts import Notation, Place, is_missing, read_exact
from dealerkit.files.roles.entries import number_labels
from solvers.market.arrays import Ints
from solvers.market.values import UNLIMITED
from solvers.runtime.errors import InputError, suggestion

NO_LIMIT = "unlimited"


def means_no_limit(cell: str) -> bool:
    return cell.strip().casefold() in (NO_LIMIT, "inf", "infinity", "\u221e")


def read_units(cells: Sequence[str], place: Place, notation: Notation, semicolons: bool = False) -> list[int]:
    """Whole numbers of 0 or more, or the word 'unlimited'."""
    for index, cell in enumerate(cells):
        if is_missing(cell):
            raise InputError(f"{place(index)}: the number of units is missing")
        if type(cell) is str and not notation.decimal and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell.strip()):
            raise InputError(
                f"{place(index)}: {cell.strip()!r} units is ambiguous: write it plainly, or give --decimal"
            )
    texts = [str(UNLIMITED) if means_no_limit(cell) else cell for cell in cells]
    amounts = read_exact(texts, place, Notation(notation.decimal), semicolons)
    for index, amount in enumerate(amounts):
        if amount is None or amount.denominator != 1:
            raise InputError(f"{place(index)}: {cells[index].strip()} is not a whole number of units")
    return [min(math.floor(amount or 0), UNLIMITED) for amount in amounts]


@dataclass(frozen=True)
class SupplyList:
    name: str
    labels: Sequence[str] | None  # None if the numbers stand in the order of the items
    units: Sequence[int]
    place: Place

    def of(self, items: Sequence[str]) -> Ints:
        if self.labels is None:
            if len(self.units) != len(items):
                raise InputError(f"{self.name}: there are {len(self.units)} numbers of units for {len(items)} items")
            return np.array(self.units, np.int64)
        names, numbers = number_labels(self.labels, "item", self.place, items)
        supply = np.full(len(items), -1)
        for index, (item, units) in enumerate(zip(numbers.tolist(), self.units, strict=True)):
            if item >= len(items):
                raise InputError(
                    f"{self.place(index)}: there is no item {names[item]!r}{suggestion(names[item], items)}"
                )
            if supply[item] >= 0:
                raise InputError(f"{self.place(index)}: the item {names[item]!r} is listed twice")
            supply[item] = units
        if len(missing := np.flatnonzero(supply < 0)):
            raise InputError(f"{self.name}: the number of units of {items[missing[0]]!r} is missing")
        return supply
