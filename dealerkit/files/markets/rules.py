"""Reading of the rules on prices."""

from collections.abc import Sequence
from fractions import Fraction

from dealerkit.files.amounts import Notation, is_missing, read_one, read_positive
from dealerkit.files.kinds import FIXED_PRICE, MAX_PRICE, MIN_PRICE, REQUIRED
from dealerkit.files.markets.matching import check_once_each, without_others
from dealerkit.files.roles.listing import Listing
from solvers.market.money import decimal_text
from solvers.market.rules import Limits
from solvers.runtime.errors import InputError

_WORDS = {
    True: (
        "yes",
        "y",
        "true",
        "1",
        "1.0",
        "x",
        "required",
        "ja",
        "oui",
        "si",
        "s\u00ed",
        "wahr",
        "vrai",
        "\u2713",
        "\u2714",
    ),
    False: ("no", "n", "false", "0", "0.0", "optional", "nein", "non", "falsch", "faux"),
}


def _required(listing: Listing) -> list[bool | None]:
    """Return each row's cell of the column required, and None where that is empty or there is no such column."""
    if not listing.has(REQUIRED):
        return [None] * len(listing)
    words = [text.strip().casefold() for text in listing.texts(REQUIRED)]
    has_ticks = not {"\u2713", "\u2714"}.isdisjoint(words)  # beside those, a cross may mean no
    answers = []
    for row, word in enumerate(words):
        answer = next((answer for answer, known in _WORDS.items() if word in known), None)
        if (answer is None and not is_missing(word)) or (word == "x" and has_ticks):
            raise InputError(f"{listing.place(row)}: the column required takes yes, no or an empty cell, not {word!r}")
        answers.append(answer)
    return answers


def max_items_of(setting: object) -> int:
    """Read a stored limit on the number of items, which must be a whole number of 1 or more."""
    text = str(setting).removesuffix(".0")
    if not (text.isascii() and text.isdigit() and int(text) >= 1):
        raise InputError(f"max_items must be a whole number of 1 or more, not {setting!r}")
    return int(text)


def limits_of(listing: Listing, items: Sequence[str], notation: Notation) -> tuple[Limits, ...]:
    if not listing.cells:
        raise InputError(
            f"{listing.name}: expected the column item, and any of min_price, max_price, price and required"
        )
    listing, numbers = without_others(listing, items)
    check_once_each(listing, numbers, items)
    columns = [
        listing.amounts(role, notation) if listing.has(role) else [None] * len(numbers)
        for role in (MIN_PRICE, MAX_PRICE, FIXED_PRICE)
    ]
    limits = [Limits()] * len(items)
    for row, (item, required, least, most, fixed) in enumerate(zip(numbers, _required(listing), *columns, strict=True)):
        given = [amount for amount in (least, fixed, most) if amount is not None]
        if given != sorted(given):
            raise InputError(f"{listing.place(row)}: the rules allow no price at all for {items[item]!r}")
        limits[item] = Limits(least, most, fixed, required)
    return tuple(limits)


def ladder_of(step: object, ending: object, notation: Notation) -> tuple[Fraction | None, Fraction]:
    """Return the step and the ending of the allowed prices. An ending alone, such as 0.99, goes with the step 1."""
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
