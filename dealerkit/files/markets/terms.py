"""Suppliers' terms as they were read, with the checks that name the line."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import permutations
from typing import NamedTuple

from dealerkit.files.amounts import Notation, is_amount, is_word
from dealerkit.files.headings import break_in
from dealerkit.files.kinds import MIN_UNITS, PACK, SELLER, UNITS, Role, words_of
from dealerkit.files.markets.supply import listed_units
from dealerkit.files.options import asked_column, column_flag, note
from dealerkit.files.roles.listing import Listing
from solvers.market.market import Quote
from solvers.market.money import decimal_text
from solvers.market.terms import Term
from solvers.runtime.errors import InputError

_SAYS_STOCK = {"stock", "supply", "capacity", "inventory", "hand", "available", "avail", "max", "maximum"}
_AS_WRITTEN = ["item", "cost", "seller", "units"]  # the headers of a file that `write_market` made


class Row(NamedTuple):
    quote: Quote
    cost: Fraction
    term: Term


def _counts(listing: Listing, role: Role, notation: Notation) -> list[int]:
    """Return each row's minimum order or pack size. An empty cell sets no term, and so counts as 1."""
    if not listing.has(role):
        return [1] * len(listing)
    if role is MIN_UNITS:  # a range such as "10 - 49" stands for its lower end
        cells = listing.texts(role)
        listing = listing.with_cells(role, [cell if is_amount(cell) else str(break_in(cell) or cell) for cell in cells])
    try:
        return listed_units(listing, role, notation, if_missing="1")
    except InputError as error:
        raise InputError(f"{error}; {column_flag(listing.options, role)} none ignores that column") from None


def _fees(listing: Listing, sellers: Sequence[str], listed: Sequence[Fraction | None]) -> list[Fraction]:
    """Return for each row the fee of its seller, and refuse a seller who has two different fees."""
    first: dict[str, int] = {}
    for row, (seller, fee) in enumerate(zip(sellers, listed, strict=True)):
        if fee is not None and fee != listed[first.setdefault(seller, row)]:
            raise InputError(
                f"{listing.place(row)}: {seller!r} has the fee {decimal_text(fee)}, but another at "
                f"{listing.place(first[seller])}; a fee is paid once, so repeat it or leave the cell empty"
            )
    return [(listed[first[seller]] if seller in first else None) or Fraction() for seller in sellers]


def terms_of(
    listing: Listing, quotes: Sequence[Quote], fees: Sequence[Fraction | None], notation: Notation
) -> list[Term]:
    minimums = [max(least, 1) for least in _counts(listing, MIN_UNITS, notation)]
    packs = _counts(listing, PACK, notation)
    terms = list(map(Term, minimums, packs, _fees(listing, [quote.name for quote in quotes], fees)))
    for row, (quote, term) in enumerate(zip(quotes, terms, strict=True)):
        if not term.pack:
            raise InputError(f"{listing.place(row)}: a pack cannot have 0 units")
        if quote.units and not term.orders(quote.units):
            raise InputError(
                f"{listing.place(row)}: the smallest order is {term.orders(0).start:,} units, above the stock of "
                f"{quote.units:,}"
            )
    return terms


def _rows_of_one_offer(rows: Sequence[Row]) -> list[list[int]]:
    """Return the groups of rows that share a seller and an item, leaving out groups of one row."""
    groups = defaultdict(list)
    for index, row in enumerate(rows):
        groups[row.quote.name, row.quote.item].append(index)
    return [group for group in groups.values() if group[1:]]


def seller_advice(listing: Listing, otherwise: str) -> str:
    """Return advice to name the sellers by an unused column that has several names, or `otherwise` if there is none."""
    unused = listing.table.unused if listing.table and not listing.has(SELLER) else ()
    for column in sorted(unused, key=lambda column: not all(map(is_word, column.filled()))):
        if len(set(column.filled())) > 1:
            return (
                f"; if {column.label!r} names the sellers, give {column_flag(listing.options, SELLER)} {column.label!r}"
            )
    return otherwise


def check_breaks(listing: Listing, rows: Sequence[Row]) -> None:
    for group in _rows_of_one_offer(rows):
        first: dict[int, int] = {}
        is_ladder = len({rows[index].term.min_units for index in group}) > 1
        for index in group if is_ladder else ():
            earlier = first.setdefault(rows[index].term.min_units, index)
            if rows[earlier] != rows[index]:
                raise InputError(
                    f"{listing.place(index)}: this price break has the minimum of {listing.place(earlier)}"
                    + seller_advice(listing, "")
                )


def doubt_quantities(listing: Listing, rows: Sequence[Row], is_stored: bool) -> None:
    """Refuse, or give a note on, a column of units that rises while the cost falls.

    Such a quantity may be stock, or the minimum of a price break.
    """
    options = listing.options
    if is_stored or not listing.has(UNITS) or listing.has(MIN_UNITS) or asked_column(options, UNITS):
        return
    title = listing.title(UNITS)
    for group in _rows_of_one_offer(rows) if _SAYS_STOCK.isdisjoint(words_of(title)) else ():
        for small, large in permutations(group[:100], 2):
            if rows[small].quote.units < rows[large].quote.units and rows[small].cost > rows[large].cost:
                doubt = (
                    f"{listing.place(large)}: {title!r} rises here while the cost falls; give "
                    f"{column_flag(options, MIN_UNITS)} {title!r} if it is the minimum of a price break, or "
                    f"{column_flag(options, UNITS)} {title!r} if it is stock"
                )
                if not listing.table or [column.title for column in listing.table.used.values()] != _AS_WRITTEN:
                    raise InputError(doubt)
                note(f"{doubt}; it was read as stock")
                return
