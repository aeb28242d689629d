"""Quotes as they were read, with their sellers and units, and their matching to the items."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from dealerkit.files.amounts import Notation, is_missing, is_no_quote
from dealerkit.files.headings import quantity_priced_in
from dealerkit.files.kinds import COST, FEE, MIN_UNITS, NO_COLUMN, PACK, PER, SELLER, UNITS, words_of
from dealerkit.files.labels import number_labels
from dealerkit.files.markets.currencies import converted, currency_by_row
from dealerkit.files.markets.matching import matched, without_others
from dealerkit.files.markets.supply import NO_LIMIT, listed_units
from dealerkit.files.markets.terms import Row, check_breaks, doubt_quantities, seller_advice, terms_of
from dealerkit.files.options import asked_column, note
from dealerkit.files.roles.entries import check_shape
from dealerkit.files.roles.listing import Listing
from solvers.market.arrays import Ints
from solvers.market.market import Currency, Market, Quote
from solvers.market.money import decimal_text
from solvers.market.terms import Term
from solvers.market.values import UNLIMITED, Values
from solvers.runtime.errors import InputError, suggestion

_UPPER_END = {"max", "maximum", "to", "up", "bis"}


def _with_all_items(listing: Listing, values: Values) -> tuple[Values, list[int]]:
    """Return the values, with any items added that only the costs name, and the item number of each row.

    An item that has only a cost joins the market, valued by nobody.
    """
    items, extra = matched(listing, values.items)
    quoted = set(items)
    names = [*values.items, *extra]
    if missing := [label for item, label in enumerate(values.items) if item not in quoted]:
        others = f", nor have {len(missing) - 1} more" if len(missing) > 1 else ""
        nearest = suggestion(missing[0], extra) or suggestion(missing[0], [names[item] for item in quoted])
        advice = "" if nearest else "; add its row, or leave the item out of the values"
        raise InputError(f"{listing.name}: the item {missing[0]!r} has no cost{nearest}{others}{advice}")
    if not extra:
        return values, items
    check_shape(listing.name, len(values.buyers), len(names))
    more = f" or {len(extra) - 1} more items with a cost" if extra[1:] else ""
    note(f"{listing.name}: no buyer values {extra[0]!r}{more}")
    supply = None if values.supply is None else np.append(values.supply, np.ones(len(extra), np.int64))
    return replace(values, items=tuple(names), supply=supply), items


def _quoted_rows(listing: Listing, items: list[int], values: Values) -> list[int]:
    """Return the indices of the rows that have a cost, and give a note on the others.

    Where sellers have no names, an empty cell is more likely a slip than a refusal, so it is an error if it leaves a
    valued item with no quote.
    """
    cells = listing.texts(COST)
    declined = [row for row, cell in enumerate(cells) if is_no_quote(cell)]
    if not declined:
        return list(range(len(cells)))
    kept = sorted(set(range(len(cells))) - set(declined))
    quoted = {items[row] for row in kept}
    unquoted = [row for row in declined if items[row] not in quoted and values.top[items[row]]]
    for row in unquoted:
        if not kept or (is_missing(cells[row]) and not listing.has(SELLER)):
            raise InputError(
                f"{listing.place(row)}: the cost of {values.items[items[row]]!r} is missing; "
                "write 'no quote' if it cannot be bought"
            )
    more = f", nor have {len(declined) - 1} more" if declined[1:] else ""
    lost = dict.fromkeys(repr(values.items[items[row]]) for row in unquoted)
    effect = f"; so {', '.join(lost)} cannot be bought" if lost else ""
    note(f"{listing.place(declined[0])} has no quote for {values.items[items[declined[0]]]!r}{more}{effect}")
    return kept


def _mention_free_quotes(listing: Listing, items: list[int], costs: list[Fraction], names: Sequence[str]) -> None:
    """Give a note on a quote of 0, which often stands for 'no bid'. Beside fees it may well be meant."""
    dear = {item for item, cost in zip(items, costs, strict=True) if cost or not listing.has(FEE)}
    for row, (item, cost) in enumerate(zip(items, costs, strict=True)):
        if not cost and item in dear:
            note(
                f"{listing.place(row)}: this quote of 0 for {names[item]!r} is read as free; "
                "if it is none, leave it empty"
            )
            return


def _check_one_for_each(listing: Listing, rows: Sequence[Row]) -> None:
    """Raise InputError if an item has rival quotes, in a table whose sellers have no names.

    An item's rows must then be its price breaks, or repeat one row in a table that has no units.
    """
    may_repeat = not listing.has(UNITS)
    first: dict[tuple[int, int], int] = {}
    for index, row in enumerate(rows):
        earlier = first.setdefault((row.quote.item, row.term.min_units), index)
        if earlier != index and not (may_repeat and rows[earlier] == row):
            raise InputError(
                f"{listing.place(index)}: {row.quote.name!r} costs {decimal_text(row.cost)}, "
                f"{'but' if may_repeat else 'and'} {decimal_text(rows[earlier].cost)} at {listing.place(earlier)}"
                + seller_advice(listing, "; for several quotes, add a 'seller' column")
            )


def _seller_names(listing: Listing, items: list[int]) -> list[str] | None:
    """Return the seller's name for each row.

    Return None if the sellers have no names, or if some names are empty and no item has several rows to tell apart.
    """
    cells = listing.texts(SELLER) if listing.has(SELLER) else []
    if not cells or (len(set(items)) == len(items) and not all(map(str.strip, cells))):
        return None
    names, numbers = number_labels(cells, "seller", listing.place)
    return [names[number] for number in numbers]


class CostReading(NamedTuple):
    notation: Notation
    rates: Mapping[str, Fraction]
    supply: Callable[[Sequence[str]], Ints] | None  # reads the items' units, if the supply is given apart
    is_typed: bool  # it is a file which a person has filled in, with the slips that such files have
    is_stored: bool


def _units(listing: Listing, values: Values, items: list[int], reading: CostReading) -> list[int]:
    if listing.has(UNITS):
        # The last price break has no upper end.
        are_ends = listing.has(MIN_UNITS) and not _UPPER_END.isdisjoint(words_of(listing.title(UNITS)))
        return listed_units(listing, UNITS, reading.notation, if_missing=NO_LIMIT if are_ends else "")
    if reading.supply is None and values.supply is None and (listing.has(MIN_UNITS) or listing.has(PACK)):
        return [UNLIMITED] * len(items)
    units: list[int] = (reading.supply(values.items) if reading.supply else values.stock)[items].tolist()
    return units


def _quantities_priced(listing: Listing, notation: Notation) -> list[int]:
    """Return how many units each row's cost is for, from a column such as 'per', or else from the cost's header."""
    if listing.has(PER):
        return [count or 1 for count in listed_units(listing, PER, notation, if_missing="1")]
    is_declined = asked_column(listing.options, PER) == NO_COLUMN
    return [1 if is_declined else quantity_priced_in(listing.title(COST)) or 1] * len(listing)


def _idle_rows(listing: Listing, items: list[int], values: Values) -> list[int]:
    """Return the rows that cannot matter: nobody values their item, or they have no stock, and they add no fee."""
    blank = [""] * len(listing)
    units, sellers, fees = (listing.texts(role) if listing.has(role) else blank for role in (UNITS, SELLER, FEE))
    is_idle = [not values.top[item] or cell.strip() == "0" for item, cell in zip(items, units, strict=True)]
    stated = {(seller, fee) for seller, fee, idle in zip(sellers, fees, is_idle, strict=True) if not idle}
    adds_fee = [
        bool(fee.strip() and seller) and (seller, fee) not in stated for seller, fee in zip(sellers, fees, strict=True)
    ]
    active = {seller for seller, _ in stated}
    return [row for row, idle in enumerate(is_idle) if idle and not (adds_fee[row] and sellers[row] in active)]


def with_costs(values: Values, listing: Listing, reading: CostReading) -> Market:
    """Return the market with these quotes. If only rows that cannot matter are faulty, those are left out."""
    values, items = _with_all_items(listing, values)
    try:
        return _with_quotes(values, listing, items, reading)
    except InputError as error:
        idle = set(_idle_rows(listing, items, values))
        if not 0 < len(idle) < len(listing):
            raise
        fault = error
    kept = [row for row in range(len(listing)) if row not in idle]
    market = _with_quotes(values, listing.rows(kept), [items[row] for row in kept], reading)
    note(f"the rows with no stock, or for an item that nobody values, cannot matter, and were left out ({fault})")
    return market


def _with_quotes(values: Values, listing: Listing, items: list[int], reading: CostReading) -> Market:
    kept = _quoted_rows(listing, items, values)
    listing = listing.rows(kept)
    items = [items[row] for row in kept]
    amounts = converted(listing, [COST, FEE] if listing.has(FEE) else [COST], reading.rates, reading.notation)
    costs = [cost or Fraction() for cost in amounts[COST]]
    counts = _quantities_priced(listing, reading.notation)
    if set(counts) != {1}:
        costs = [cost / count for cost, count in zip(costs, counts, strict=True)]
    sellers = _seller_names(listing, items)
    names = sellers or [values.items[item] for item in items]
    quotes = list(map(Quote, names, items, _units(listing, values, items, reading)))
    terms = terms_of(listing, quotes, amounts.get(FEE, [None] * len(items)), reading.notation)
    rows = list(map(Row, quotes, costs, terms))
    doubt_quantities(listing, rows, reading.is_stored)
    check_breaks(listing, rows)
    if sellers is None:
        _check_one_for_each(listing, rows)
    elif reading.is_typed:
        _mention_free_quotes(listing, items, costs, values.items)
    if not listing.has(UNITS):  # then a repeated row says nothing new; with units it is a second offer
        rows = list(dict.fromkeys(rows))
    unquoted = set(range(len(values.items))) - set(items)
    rows += [Row(Quote(values.items[item], item, 0), Fraction(), Term()) for item in unquoted]
    market = Market.of_sellers(
        values, [row.quote for row in rows], [row.cost for row in rows], [row.term for row in rows]
    )
    name, count = Counter(row.quote.name for row in rows).most_common(1)[0]
    if count > 1 and not market.terms:
        note(f"{listing.name}: the seller {name!r} has {count} rows; truthfulness holds for each row alone")
    quoted_in = zip(quotes, currency_by_row(listing, COST, reading.rates), strict=False)
    currencies = {quote[:2]: Currency(*quote[:2], code, rate) for quote, (code, rate) in quoted_in if code}
    market = replace(market, currencies=tuple(sorted(currencies.values())))
    return market if sellers or len(rows) > len(values.items) else replace(market, sellers=None)


def with_sellers(values: Values, listing: Listing, notation: Notation) -> Market:
    """Return the market of an auction with these sellers, whose costs are not known.

    The costs stand as 0, and an item that nobody offers has no units.
    """
    listing, items = without_others(listing, values.items)
    names, numbers = number_labels(listing.texts(SELLER), "seller", listing.place)
    units = listed_units(listing, UNITS, notation) if listing.has(UNITS) else values.stock[items].tolist()
    quotes = list(map(Quote, (names[number] for number in numbers), items, units))
    quotes += [Quote(name, item, 0) for item, name in enumerate(values.items) if item not in set(items)]
    return Market.of_sellers(values, quotes, [Fraction()] * len(quotes))
