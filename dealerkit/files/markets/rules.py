"""Rules on prices as they were read."""

from collections.abc import Sequence
from fractions import Fraction

from dealerkit.files.amounts import Notation, read_one, read_positive
from dealerkit.files.kinds import RULES
from dealerkit.files.markets.matching import check_once_each, without_others
from dealerkit.files.roles.listing import Listing
from solvers.market.money import decimal_text
from solvers.market.rules import Limits
from solvers.runtime.errors import InputError


def limits_of(listing: Listing, items: Sequence[str], notation: Notation) -> tuple[Limits, ...]:
    if not listing.cells:
        raise InputError(f"{listing.name}: expected the column item, and any of min_price, max_price and price")
    listing, numbers = without_others(listing, items)
    check_once_each(listing, numbers, items)
    columns = [
        listing.amounts(role, notation) if listing.has(role) else [None] * len(numbers) for role in RULES.optional
    ]
    limits = [Limits()] * len(items)
    for row, (item, least, most, fixed) in enumerate(zip(numbers, *columns, strict=True)):
        given = [amount for amount in (least, fixed, most) if amount is not None]
        if given != sorted(given):
            raise InputError(f"{listing.place(row)}: the rules allow no price at all for {items[item]!r}")
        limits[item] = Limits(least, most, fixed)
    return tuple(limits)


def ladder_of(step: object, ending: object, notation: Notation) -> tuple[Fraction | None, Fraction]:
    """An ending alone, such as 0.99, goes with the step 1."""
    if step is None and ending is None:
        return None, Fraction()
    exact_step = Fraction(1) if step is None else read_positive(step, "the price step", notation)
    exact_ending = Fraction() if ending is None else read_one(ending, "the price ending", notation)
    if exact_ending >= exact_step:
        raise InputError(
            f"the price ending {decimal_text(exact_ending)} must be below the price step {decimal_text(exact_step)}; "
            "for 0.99, 1.99 and so on, give --price-step 1 --price-ending 0.99"
        )
    return exact_step, exact_ending
