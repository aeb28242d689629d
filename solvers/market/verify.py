"""The check of envy-freeness, from the definition and with no tolerance."""

from numbers import Integral

import numpy as np

from solvers.market.arrays import Flags, Ints, sums_by
from solvers.market.assignment import Assignment
from solvers.market.values import ABOVE_ANY_VALUE, UNLIMITED, Items, Values
from solvers.runtime.errors import VerificationError


def _shape_fault(values: Values, assignment: Assignment) -> str | None:
    length = len(assignment.items)
    if not length == len(assignment.buyers) == len(assignment.prices) == (len(assignment.units) or length):
        return "items, buyers and prices differ in length"
    for kind, numbers, least, end in (
        ("item", assignment.items, 0, len(values.items)),
        ("buyer", assignment.buyers, 0, len(values.buyers)),
        ("price", assignment.prices, 0, ABOVE_ANY_VALUE),
        ("units", assignment.units, 1, UNLIMITED),
    ):
        if set(map(type, numbers)) == {int} and least <= min(numbers) and max(numbers) < end:  # the quick way
            continue
        for number in numbers:
            if not (type(number) is int or isinstance(number, Integral)) or not least <= number < end:
                return f"{kind} {number!r} is not a whole number from {least} to {end - 1}"
    return None


def _envy_fault(values: Values, items: Ints, buyers: Ints, price: Ints, unserved: Flags) -> str | None:
    """Return a message about a buyer who is overcharged or envious, or None if there is none.

    Whoever buys must like nothing better, and whoever goes without must like nothing at all.
    """
    gains = values.of_pairs(buyers, items) - price[items]
    if len(overcharged := buyers[gains < 0]):
        return f"buyer {values.buyers[overcharged.min()]!r} pays more than his value"
    least_gain = np.where(unserved, 0, ABOVE_ANY_VALUE)
    np.minimum.at(least_gain, buyers, gains)
    envious = np.flatnonzero(values.pair_value - price[values.pair_item] > least_gain[values.pair_buyer])
    if len(envious):
        buyer = values.pair_buyer[envious[0]]
        item = values.pair_item[envious[0]]
        return f"buyer {values.buyers[buyer]!r} would rather have item {values.items[item]!r}"
    return None


def sale_fault(
    values: Values, assignment: Assignment, offered: Items | None = None, shelf: Ints | None = None
) -> str | None:
    """Return why this is not an envy-free assignment of the offered items, or None if it is one.

    `shelf` has each item's price. By default, what is not sold is withheld.
    """
    if not isinstance(assignment, Assignment):
        return f"expected an Assignment, got {type(assignment).__name__}"
    if fault := _shape_fault(values, assignment):
        return fault
    items = np.array(assignment.items, np.int64)
    buyers = np.array(assignment.buyers, np.int64)
    prices = np.array(assignment.prices, np.int64)
    units = assignment.amounts()
    served = sums_by(buyers, units, len(values.buyers))
    if (served > values.heads).any():
        return "the same buyer is in two sales"
    if offered is not None and len(stray := items[~values.flags(offered)[items]]):
        return f"item {values.items[stray[0]]!r} is sold but was not available"
    if len(short := np.flatnonzero(sums_by(items, units, len(values.items)) > values.stock)):
        return f"item {values.items[short[0]]!r} is sold more often than its supply of {values.stock[short[0]]}"
    price = shelf
    if price is None:
        price = np.full(len(values.items), ABOVE_ANY_VALUE)
        price[items] = prices
    if len(split := items[price[items] != prices]):
        return f"item {values.items[split[0]]!r} has two prices"
    return _envy_fault(values, items, buyers, price, served < values.heads)


def verified(
    values: Values, assignment: Assignment, offered: Items | None = None, shelf: Ints | None = None
) -> Assignment:
    """Return the assignment if it is envy-free, and otherwise raise VerificationError."""
    if fault := sale_fault(values, assignment, offered, shelf):
        raise VerificationError(f"not an envy-free assignment: {fault}")
    return assignment
