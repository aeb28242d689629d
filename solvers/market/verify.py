"""The check of envy-freeness, from the definition and with no tolerance."""

from numbers import Integral

import numpy as np

from solvers.market.assignment import Assignment
from solvers.market.values import ABOVE_ANY_VALUE, Items, Values
from solvers.runtime.errors import VerificationError


def _shape_fault(values: Values, assignment: Assignment) -> str | None:
    if not len(assignment.items) == len(assignment.buyers) == len(assignment.prices):
        return "items, buyers and prices differ in length"
    for kind, numbers, end in (
        ("item", assignment.items, len(values.items)),
        ("buyer", assignment.buyers, len(values.buyers)),
        ("price", assignment.prices, ABOVE_ANY_VALUE),
    ):
        for number in numbers:
            if not (type(number) is int or isinstance(number, Integral)) or not 0 <= number < end:
                return f"{kind} {number!r} is not a whole number from 0 to {end - 1}"
    if len(set(assignment.buyers)) < len(assignment.buyers):
        return "the same buyer is in two sales"
    return None


def sale_fault(values: Values, assignment: Assignment, offered: Items | None = None) -> str | None:
    """Why this is not an envy-free assignment of the offered items, or None if it is one."""
    if not isinstance(assignment, Assignment):
        return f"expected an Assignment, got {type(assignment).__name__}"
    if fault := _shape_fault(values, assignment):
        return fault
    items, buyers, prices = (
        np.array(part, np.int64) for part in (assignment.items, assignment.buyers, assignment.prices)
    )
    if offered is not None and len(stray := items[~values.flags(offered)[items]]):
        return f"item {values.items[stray[0]]!r} is sold but was not available"
    if len(short := np.flatnonzero(values.counts(items) > values.stock)):
        return f"item {values.items[short[0]]!r} is sold more often than its supply of {values.stock[short[0]]}"
    price = np.full(len(values.items), ABOVE_ANY_VALUE)
    price[items] = prices
    holding = np.full(len(values.buyers), -1)
    holding[buyers] = items
    if len(split := items[price[items] != prices]):
        return f"item {values.items[split[0]]!r} has two prices"
    surplus = values.pair_value - price[values.pair_item]
    own = holding[values.pair_buyer] == values.pair_item
    utility = np.zeros(len(values.buyers), np.int64)
    utility[buyers] = -prices
    utility[values.pair_buyer[own]] = surplus[own]
    if len(overcharged := np.flatnonzero(utility < 0)):
        return f"buyer {values.buyers[overcharged[0]]!r} pays more than his value"
    if len(envious := np.flatnonzero(surplus > utility[values.pair_buyer])):
        buyer = values.pair_buyer[envious[0]]
        item = values.pair_item[envious[0]]
        return f"buyer {values.buyers[buyer]!r} would rather have item {values.items[item]!r}"
    return None


def verified(values: Values, assignment: Assignment, offered: Items | None = None) -> Assignment:
    """The assignment, if it is envy-free."""
    if fault := sale_fault(values, assignment, offered):
        raise VerificationError(f"not an envy-free assignment: {fault}")
    return assignment
