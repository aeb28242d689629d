"""The facts that a header may give beside its role: a currency, the units that a price is for, or its minimum order."""

import re

from dealerkit.files.amounts import ANY_CURRENCY, currency_code
from dealerkit.files.kinds import PER_SO_MANY, words_of

_CURRENCY = re.compile(rf"(?<![^\W_])({ANY_CURRENCY})(?![^\W_])", re.IGNORECASE)
_NAMED_CURRENCIES = {"EURO": "EUR", "EUROS": "EUR"}
_NAMED_COUNTS = {"dozen": 12, "hundred": 100, "thousand": 1000}
_COUNT = r"(\d{1,3}(?:,\d{3})+|\d+)"
_BREAK = re.compile(
    rf"\D*?(?:{_COUNT}\s*(?:(?:-|\u2013|to|bis)\s*\d[\d,]*|\+|or more|and up)"
    rf"|(?:>=|\u2265|@|(?<![a-z])(?:from|ab|d\u00e8s|desde))[ _]*{_COUNT})\D*",
    re.IGNORECASE,
)
_ABOVE = re.compile(rf"\D*?(?:>|(?<![a-z])over)[ _]*{_COUNT}\D*", re.IGNORECASE)
_BELOW = re.compile(rf"\D*?(?:<=?|\u2264|(?<![a-z])(?:under|up to|bis))[ _]*{_COUNT}\D*", re.IGNORECASE)
_OTHER_MEASURE = re.compile(
    r"(per|/|pro|je|par|por|les)[ _]*(\d{2,}|[2-9]|dozen|hundred|thousand|case|box|pack|carton|pallet|[cm]\b)"
    r"|(?<![a-z])(cents?|centimes?|centavos|pence|dozen|thousands?|[kt](eur|usd|\u20ac))(?![a-z])"
    # Any other number in brackets, as in "(box of 12)" or "($000)", unless it is 1, a year or a percentage.
    r"|[(\[][^)\]\d]*(?!1(?![\d.,])|(19|20)\d\d|[\d.,]+\s*%)\d"
    r"|(?<!\d)(\d{2,}|[2-9])[ _]*(pcs|pieces|units|st\u00fcck|stk)"
)
_OWN = {"our", "ours", "own", "my", "unser", "eigener", "notre", "nuestro"}


def currency_in(header: str) -> str:
    """Return the currency that a header such as "Price (EUR)" names, or '' if it names none."""
    if found := _CURRENCY.search(header):
        return currency_code(found[1])
    return next((_NAMED_CURRENCIES[word] for word in map(str.upper, words_of(header)) if word in _NAMED_CURRENCIES), "")


def quantity_priced_in(header: str) -> int | None:
    """Return how many units a header's price is for, such as the 100 of "price per 100", or None if it does not say.

    A measure, as in "per 100 g", says nothing about units.
    """
    if not (found := re.search(PER_SO_MANY, header.casefold())):
        return None
    return _NAMED_COUNTS.get(found["count"]) or int(found["count"].replace(",", "")) or None


def break_in(header: str) -> int | None:
    """Return the minimum quantity of a price break's header, such as "10-99", "100+" or "from 50", or else None."""
    if found := _BREAK.fullmatch(header.strip()):
        return int((found[1] or found[2]).replace(",", ""))
    if found := _ABOVE.fullmatch(header.strip()):
        return int(found[1].replace(",", "")) + 1
    return 1 if _BELOW.fullmatch(header.strip()) else None


def names_other_measure(header: str) -> bool:
    """Return whether a header's amounts may be for several units, or in cents or thousands, as in "Price (cents)"."""
    return _OTHER_MEASURE.search(header.casefold()) is not None


def is_own_price(header: str) -> bool:
    return not _OWN.isdisjoint(words_of(header))
