"""The check of envy-freeness, from the definition and with no tolerance."""

from numbers import Integral

import numpy as np

from solvers.market.arrays import Flags, Ints, sums_by
from solvers.market.assignment import Assignment
from solvers.market.money import decimal_text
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


def _money(values: Values, ticks: int) -> str:
    return decimal_text(int(ticks) * values.tick)


def _envy_fault(values: Values, items: Ints, buyers: Ints, price: Ints, unserved: Flags) -> str | None:
    """Return a message about a buyer who is overcharged or envious, or None if there is none.

    Whoever buys must like nothing better, and whoever goes without must like nothing at all.
    """
    gains = values.of_pairs(buyers, items) - price[items]
    if gains.min(initial=0) < 0:
        deal = gains.argmin()
        paid = price[items[deal]]
        return (
            f"buyer {values.buyers[buyers[deal]]!r} pays more than his value: {_money(values, paid)} for item "
            f"{values.items[items[deal]]!r}, which he values at {_money(values, paid + gains[deal])}"
        )
    least_gain = np.where(unserved, 0, ABOVE_ANY_VALUE)
    np.minimum.at(least_gain, buyers, gains)
    is_envied = values.pair_value - price[values.pair_item] > least_gain[values.pair_buyer]
    if not is_envied.any():
        return None
    pair = is_envied.argmax()
    buyer = values.pair_buyer[pair]
    item = values.pair_item[pair]
    now = "he gets nothing" if unserved[buyer] else f"he gains {_money(values, least_gain[buyer])} from what he gets"
    return (
        f"buyer {values.buyers[buyer]!r} would rather have item {values.items[item]!r}, which he values at "
        f"{_money(values, values.pair_value[pair])} and which costs {_money(values, price[item])}, while {now}"
    )


def sale_fault(
    values: Values, assignment: Assignment, offered: Items | None = None, shelf: Ints | None = None
) -> VerificationError | None:
    """Return the error that says why this is no envy-free assignment of the offered items, or None if it is one.

    `shelf` has each item's price. By default, what is not sold is withheld.
    """
    if not isinstance(assignment, Assignment):
        return VerificationError(f"expected an Assignment, got {type(assignment).__name__}")
    if fault := _shape_fault(values, assignment):
        return VerificationError(fault)
    items = np.array(assignment.items, np.int64)
    buyers = np.array(assignment.buyers, np.int64)
    prices = np.array(assignment.prices, np.int64)
    units = assignment.amounts()
    served = sums_by(buyers, units, len(values.buyers))
    if (is_overserved := served > values.heads).any():
        return VerificationError(f"the same buyer is in two sales: {values.buyers[is_overserved.argmax()]!r}")
    if offered is not None and len(stray := items[~values.flags(offered)[items]]):
        return VerificationError(f"item {values.items[stray[0]]!r} is sold but was not available", "offered items")
    if (is_short := sums_by(items, units, len(values.items)) > values.stock).any():
        item = is_short.argmax()
        return VerificationError(
            f"item {values.items[item]!r} is sold more often than its supply of {values.stock[item]}"
        )
    price = shelf
    if price is None:
        price = np.full(len(values.items), ABOVE_ANY_VALUE)
        price[items] = prices
    if (is_split := price[items] != prices).any():
        deal = is_split.argmax()
        both = f"{_money(values, prices[deal])} and {_money(values, price[items[deal]])}"
        return VerificationError(f"item {values.items[items[deal]]!r} has two prices, {both}", "envy-freeness")
    envy = _envy_fault(values, items, buyers, price, served < values.heads)
    return VerificationError(envy, "envy-freeness") if envy else None


def verified(
    values: Values, assignment: Assignment, offered: Items | None = None, shelf: Ints | None = None
) -> Assignment:
    """Return the assignment if it is envy-free, and otherwise raise VerificationError."""
    if fault := sale_fault(values, assignment, offered, shelf):
        raise fault
    return assignment
