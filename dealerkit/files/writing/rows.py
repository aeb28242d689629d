"""A market as rows to write, from which the same market is read back."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import compress, repeat

import numpy as np

from dealerkit.files.amounts import Number
from dealerkit.files.markets.supply import NO_LIMIT
from solvers.market.market import Market
from solvers.market.money import decimal_text
from solvers.market.rules import Limits
from solvers.market.terms import Term
from solvers.market.values import UNLIMITED, Values
from solvers.runtime.errors import InputError


def exact_number(amount: Fraction) -> Number:
    text = decimal_text(amount)
    if Fraction(text) != amount:
        raise InputError(f"the amount {amount} has no exact decimal form, so writing it would change it")
    return Number(text)


def wishes(values: Values) -> Iterator[tuple[str, list[tuple[int, Number]]]]:
    """Yield each buyer's name with his pairs of item number and value, in the order of the items."""
    order = np.lexsort((values.pair_item, values.pair_buyer))
    tick = Decimal(decimal_text(values.tick))
    amounts = [Number(f"{(ticks * tick).normalize():f}") for ticks in values.pair_value[order].tolist()]
    pairs = list(zip(values.pair_item[order].tolist(), amounts, strict=True))
    starts = np.searchsorted(values.pair_buyer[order], np.arange(len(values.buyers) + 1)).tolist()
    for index, buyer in enumerate(values.buyers):
        yield buyer, pairs[starts[index] : starts[index + 1]]


def size_rows(values: Values) -> Iterator[tuple[str, str]]:
    """Yield a header, and a row with each buyer's size if the market has sizes."""
    yield "buyer", "size"
    if values.sizes is not None:
        yield from zip(
            values.buyers, (exact_number(size * values.size_unit) for size in values.sizes.tolist()), strict=True
        )


def value_rows(values: Values) -> Iterator[tuple[str, ...]]:
    """Yield the values as a long table under its header, with each buyer's size in all his rows."""
    header, *sizes = size_rows(values)
    size_of = {buyer: (size,) for buyer, size in sizes}
    yield "buyer", "item", "value", *(header[1:] if sizes else ())
    yield from ((*row, *size_of.get(row[0], ())) for row in _pair_rows(values))


def _pair_rows(values: Values) -> Iterator[tuple[str, str, str]]:
    """Yield a row of buyer, item and value for each pair.

    Just enough rows with the value 0 are added that every buyer and item appears, and first appears in order.
    """
    unseen = 0
    zero = Number("0")
    for buyer, pairs in wishes(values):
        for item, amount in pairs or [(0, zero)]:
            yield from ((buyer, values.items[skipped], zero) for skipped in range(unseen, item))
            yield buyer, values.items[item], amount
            unseen = max(unseen, item + 1)
    yield from ((values.buyers[-1], item, zero) for item in values.items[unseen:])


def units_cell(count: int) -> str:
    return NO_LIMIT if count >= UNLIMITED else Number(count)


def cost_rows(market: Market) -> Iterator[tuple[str, ...]]:
    """Yield a header and a row for each quote, with columns for sellers, units and terms only if there are any."""
    has_terms = market.terms is not None
    shown = [market.sellers is not None, True, has_terms or market.by_quote.supply is not None, True, *[has_terms] * 3]
    yield tuple(compress(("seller", "item", "units", "cost", *Term._fields), shown))
    terms = market.terms or repeat(Term())
    for (name, item, units), cost, (least, pack, fee) in zip(market.quotes, market.costs or (), terms, strict=False):
        quote = name, market.values.items[item], units_cell(units), exact_number(cost)
        yield tuple(compress((*quote, Number(least), Number(pack), exact_number(fee)), shown))


def currency_rows(market: Market) -> Iterator[tuple[str, ...]]:
    yield "item", "seller", "currency", "rate"
    for seller, item, code, rate in market.currencies:
        yield market.values.items[item], seller, code, exact_number(rate)


def rule_rows(market: Market) -> Iterator[tuple[str, ...]]:
    """Yield a header, and a row for each item that has rules. The column required is left out unless it is used."""
    rules = dict(zip(market.values.items, market.rules.limits if market.rules else (), strict=False))
    width = 1 + len(Limits._fields) - all(limits.required is None for limits in rules.values())
    yield ("item", *Limits._fields)[:width]
    for item, limits in rules.items():
        if limits != Limits():
            amounts = ("" if amount is None else exact_number(amount) for amount in limits[:3])
            yield (item, *amounts, {None: "", True: "yes", False: "no"}[limits.required])[:width]


def settings(market: Market) -> dict[str, Number]:
    """Return a market's single amounts, such as its budget and its price step, by their keys."""
    amounts = {"budget": market.budget}
    if market.rules and market.rules.step:
        amounts |= {"price_step": market.rules.step, "price_ending": market.rules.ending}
    if market.rules and market.rules.max_items:
        amounts["max_items"] = Fraction(market.rules.max_items)
    return {key: exact_number(amount) for key, amount in amounts.items() if amount is not None}


def supply_rows(market: Market) -> Iterator[tuple[str, ...]]:
    """Yield a header, and a row with each item's units if there is stock and there are no costs to carry it."""
    yield "item", "units"
    if market.costs is None and market.values.supply is not None:
        yield from zip(market.values.items, map(units_cell, market.values.supply.tolist()), strict=True)
