"""Reading of numbers of units, which stand in a column of the costs or are given as the supply."""

import math
import re
from collections.abc import Sequence

import numpy as np

from dealerkit.files.amounts import Notation, is_missing, is_no_quote, read_exact, shown_mark
from dealerkit.files.kinds import SITE, UNITS, Role
from dealerkit.files.labels import loose_label
from dealerkit.files.markets.matching import without_others
from dealerkit.files.options import flag, note
from dealerkit.files.places import Place
from dealerkit.files.roles.listing import Listing
from solvers.market.arrays import Ints
from solvers.market.values import UNLIMITED
from solvers.runtime.errors import InputError

NO_LIMIT = "unlimited"
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def means_no_limit(cell: str) -> bool:
    return cell.strip().casefold() in (NO_LIMIT, "inf", "infinity", "\u221e")


def read_units(cells: Sequence[str], place: Place, notation: Notation, semicolons: bool = False) -> list[int]:
    """Read numbers of units, each of which is a whole number of 0 or more, or the word 'unlimited'."""
    for index, cell in enumerate(cells):
        if is_missing(cell):
            raise InputError(f"{place(index)}: the number of units is missing")
        if type(cell) is str and not notation.decimal and _AMBIGUOUS.fullmatch(cell.strip()):
            raise InputError(
                f"{place(index)}: {cell.strip()!r} units is ambiguous: write it plainly, or give --decimal"
            )
    texts = [str(UNLIMITED) if means_no_limit(cell) else cell for cell in cells]
    amounts = read_exact(texts, place, Notation(notation.decimal), semicolons)
    for index, amount in enumerate(amounts):
        if amount is None or amount.denominator != 1:
            raise InputError(f"{place(index)}: {cells[index].strip()} is not a whole number of units")
    return [min(math.floor(amount or 0), UNLIMITED) for amount in amounts]


def listed_units(listing: Listing, role: Role, notation: Notation, if_missing: str = "") -> list[int]:
    """Read the numbers of units in a role's column of a list.

    The table's other amounts may show which mark is the decimal one, and so that 1,200 has no fraction.
    """
    cells = [if_missing if if_missing and is_no_quote(cell) else cell for cell in listing.texts(role)]
    others = [cell for name, column in listing.cells.items() if name != role.name for cell in column]
    mark = notation.decimal or shown_mark([cell for cell in others if isinstance(cell, str)])
    if mark and not notation.decimal and any(_AMBIGUOUS.fullmatch(cell.strip()) and mark in cell for cell in cells):
        mark = None
    is_needed = notation.decimal or any(_AMBIGUOUS.fullmatch(cell.strip()) for cell in cells)
    return read_units(cells, listing.place, Notation(mark if is_needed else None), listing.semicolons)


def supply_of(listing: Listing, items: Sequence[str], notation: Notation, needs_all: bool = True) -> Ints:
    """Return the number of units of each item. The units of one item at several sites are added up."""
    listing, numbers = without_others(listing, items)
    has_sites = listing.has(SITE)
    sites = list(map(loose_label, listing.texts(SITE))) if has_sites else [""] * len(numbers)
    units = listed_units(listing, UNITS, notation, if_missing="0" if has_sites else "")
    if blank := [row for row, cell in enumerate(listing.texts(UNITS)) if is_no_quote(cell)]:
        note(f"{listing.place(blank[0])}: a site with no number of units was read as having none")
    supply = np.zeros(len(items), np.int64)
    seen: set[tuple[int, str]] = set()
    for row, (item, site) in enumerate(zip(numbers, sites, strict=True)):
        if (item, site) in seen and str(listing.options.get("duplicates")) != "sum":
            raise InputError(
                f"{listing.place(row)}: the item {items[item]!r} is listed twice; "
                f"{flag(listing.options, 'duplicates')} sum adds its rows up"
            )
        seen.add((item, site))
        supply[item] = min(supply[item] + units[row], UNLIMITED)
    if needs_all and (missing := set(range(len(items))) - set(numbers)):
        item_name = items[min(missing)]
        raise InputError(f"{listing.name}: the number of units of {item_name!r} is missing; list it, with 0 for none")
    return supply
