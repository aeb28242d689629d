"""Sizes, a population, outside options and competitors, as they change the values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from dealerkit.files.amounts import Notation, cell_of, is_no_quote
from dealerkit.files.kinds import PRICE, RIVAL
from dealerkit.files.markets.matching import check_once_each, without_others
from dealerkit.files.options import note
from dealerkit.files.roles.listing import Listing
from solvers.market.arrays import Floats, Ints
from solvers.market.values import ABOVE_ANY_VALUE, MAX_POPULATION, Values, from_pairs
from solvers.runtime.errors import InputError

_NEVER_PAID = Fraction(10**150)  # above any value


def _apportioned(sizes: Sequence[Fraction], population: int) -> list[int]:
    """Divide a population in proportion to the sizes, by largest remainders. A tie goes to the earlier size."""
    denominator = math.lcm(*(size.denominator for size in sizes))
    weights = [int(size * denominator) for size in sizes]
    total = sum(weights)
    shares = [divmod(weight * population, total) for weight in weights]
    whole = [count for count, _ in shares]
    for index in sorted(range(len(sizes)), key=lambda index: -shares[index][1])[: population - sum(whole)]:
        whole[index] += 1
    return whole


def _counted(sizes: Sequence[Fraction]) -> tuple[list[int], Fraction]:
    """Return the sizes as whole counts, and the unit in which they are counted.

    The unit is the largest power of ten, up to 1, that makes them whole, or else the finest that keeps their sum within
    the limit.
    """
    total = sum(sizes)
    scale = 1
    while any(scale % size.denominator for size in set(sizes)) and total * scale * 10 + len(sizes) <= MAX_POPULATION:
        scale *= 10
    counts = [round(size * scale) for size in sizes]
    while scale > 1 and not any(count % 10 for count in counts):
        counts = [count // 10 for count in counts]
        scale //= 10
    return counts, Fraction(1, scale)


def with_sizes(values: Values, sizes: Sequence[Fraction], population: int | None, name: str) -> Values:
    if not any(sizes):
        raise InputError(f"{name}: every size is 0")
    if population:
        counts = _apportioned(sizes, population)
        unit = Fraction(1)
    else:
        counts, unit = _counted(sizes)
    if sum(counts) > MAX_POPULATION:
        raise InputError(
            f"{name}: {sum(counts):,} buyers are over the limit of {MAX_POPULATION:,}; give a smaller --population"
        )
    return values.with_sizes(np.array(counts, np.int64), unit)


def _ticks(values: Values, amounts: Floats) -> Ints:
    ticks: Ints = np.rint(np.clip(np.nan_to_num(amounts) / float(values.tick), 0, ABOVE_ANY_VALUE)).astype(np.int64)
    return ticks


def competitors_of(listing: Listing, items: Sequence[str], notation: Notation) -> dict[int, Fraction]:
    """Return the lowest price of each item that competitors sell.

    An item that is listed with no price is theirs too, but tempts nobody.
    """
    listing, numbers = without_others(listing, items)
    if not listing.has(RIVAL):
        check_once_each(listing, numbers, items, f"; for several competitors, name them in a column {RIVAL.name!r}")
    amounts = listing.with_cells(
        PRICE, ["" if is_no_quote(cell_of(cell)) else cell for cell in listing.cells[PRICE.name]]
    )
    prices: dict[int, Fraction] = {}
    for item, price in zip(numbers, amounts.amounts(PRICE, notation), strict=True):
        if price is not None:
            prices[item] = min(price, prices.get(item, price))
    if not (unpriced := [row for row, item in enumerate(numbers) if item not in prices]):
        return prices
    told = f"{listing.place(unpriced[0])}: {items[numbers[unpriced[0]]]!r} has no price"
    if len(set(numbers)) == len(items):
        note(f"{told}; as the list has all the items, those without one are taken to be yours")
        return prices
    note(f"{told}, and is taken as a competitor's that nobody buys; if it is yours, remove its row")
    return {numbers[row]: _NEVER_PAID for row in unpriced} | prices


def with_outside(values: Values, outside: Floats, competitors: Mapping[int, Fraction]) -> Values:
    """Return the values, each lowered by the surplus that its buyer can get elsewhere.

    A buyer who can get a surplus elsewhere will pay that much less for anything here.

    `competitors` has the prices of the items that are somebody else's. Those leave the market.
    """
    if len(competitors) == len(values.items):
        raise InputError("every item is a competitor's, so there is nothing to price")
    prices = np.full(len(values.items), np.inf)
    prices[list(competitors)] = [float(price) for price in competitors.values()]
    surplus = _ticks(values, outside)
    np.maximum.at(
        surplus, values.pair_buyer, values.pair_value - _ticks(values, np.minimum(prices, 1e200))[values.pair_item]
    )
    is_own = np.isinf(prices)
    left = values.pair_value - surplus[values.pair_buyer]
    kept = (left > 0) & is_own[values.pair_item]
    items = [item for item, own in zip(values.items, is_own, strict=True) if own]
    item = is_own.cumsum()[values.pair_item[kept]] - 1
    lowered = from_pairs(values.buyers, items, values.pair_buyer[kept], item, left[kept] * float(values.tick))
    return replace(lowered, sizes=values.sizes, size_unit=values.size_unit).with_supply(values.stock[is_own])
