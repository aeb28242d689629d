"""Amounts as people write them: decimal commas, thousands separators and currency signs.

One table uses one decimal mark. A cell such as 1,234 fits both, and is read only if another settles it.
"""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

import numpy as np

from dealerkit.files.places import Place, remedy
from solvers.market.arrays import Floats
from solvers.runtime.errors import InputError

LARGEST, SMALLEST = 1e100, 1e-100
_MISSING = frozenset(
    {"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "-", "\u2013", "\u2014", "#nv", "\\n", "."}
)
_DECLINED = re.compile(
    r"(no|not|did not)[ _-]?(bid|quoted?|offer(ed)?|price|available|stocked|carried|response)|n[/.]?[bq]\.?|n\.a\.?"
    r"|declined|unavailable|discontinued|out of stock|on request|tb[adc]|poa|x|-+"
)
_CODES = r"USD|EUR|GBP|CHF|JPY|CNY|INR|ILS|NIS|CAD|AUD|SEK|NOK|DKK|PLN|CZK|BRL|kr\.?|zł|Kč"
_SIGNS = {"$": "USD", "US$": "USD", "\u20ac": "EUR", "\u00a3": "GBP", "\u00a5": "JPY", "\u20b9": "INR"}
ANY_CURRENCY = rf"(?:[A-Z]{{0,2}}[$\u00a2-\u00a5\u20a0-\u20bf\uffe5]|{_CODES})"
_AMOUNT = re.compile(
    rf"(?P<sign>[-+\u2212(]?)\s*(?P<before>{ANY_CURRENCY})?\s*(?P<inner>[-+\u2212]?)"
    rf"(?P<digits>[.,]?[0-9](?:[0-9.,'\u2019_ \u00a0\u202f\u2009]{{0,400}}[0-9])?[.,]?)"
    r"(?P<power>[eE][-+]?[0-9]{1,3})?"
    rf"\s*(?P<after>{ANY_CURRENCY})?(?P<close>\)?)"
)
_WITH_CURRENCY = re.compile(
    rf"(?P<before>{ANY_CURRENCY}|[A-Z]{{3}})?\s*(?P<amount>[.,]?[0-9][^A-Za-z]*?)\s*(?P<after>{ANY_CURRENCY}|[A-Z]{{3}})?"
)
_NIL = re.compile(rf"{ANY_CURRENCY}\s*-\s*\?*|-\s*{ANY_CURRENCY}")  # zero, in a spreadsheet's accounting format
_SEPARATORS = {mark: f"{other}'\u2019_ \u00a0\u202f\u2009" for mark, other in (".,", ",.")}
_GAPS = {mark: str.maketrans(dict.fromkeys(separators, "_")) for mark, separators in _SEPARATORS.items()}
_BARE = {mark: str.maketrans(mark, ".", separators) for mark, separators in _SEPARATORS.items()}
_SHAPE = str.maketrans("23456789", "1" * 8)
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[0-9]*|[1-9][0-9]{0,2}(?:_[0-9]{3})+|[1-9][0-9]?(?:_[0-9]{2})+_[0-9]{3}")
_PLAIN = {mark: re.compile(rf"[0-9eE+\-\n{mark}]*") for mark in ".,"}
_SETTLES = {mark: re.compile(rf"[{mark}](?![0-9]{{3}}$)|^(?:0|[0-9]{{4,}})[{mark}]", re.MULTILINE) for mark in ".,"}


class Number(str):
    """A cell that its file stores as a number, so that its text needs no interpreting."""

    __slots__ = ()


class InCurrency(Number):
    """A stored number whose cell format shows a currency."""

    currency: str

    @classmethod
    def of(cls, cell: str, currency: str) -> "InCurrency":
        marked = cls(cell)
        marked.currency = _SIGNS.get(currency, currency)
        return marked


def currency_code(text: str) -> str:
    """Return one name for a currency, whether it is written as its code or as its sign."""
    return _SIGNS.get(text.strip(), text.strip().upper())


def split_currency(cell: str) -> tuple[str, str]:
    """Split a cell into its amount and its currency. The currency is empty if the cell shows none."""
    if isinstance(cell, InCurrency):
        return Number(cell), cell.currency
    found = None if isinstance(cell, Number) else _WITH_CURRENCY.fullmatch(cell.strip())
    if found is None or not (found["before"] or found["after"]):
        return cell, ""
    return found["amount"], currency_code(found["before"] or found["after"])


@dataclass
class Notation:
    """The way in which the amounts of one run are written. What one file shows is remembered for the next."""

    decimal: str | None = None  # as the user gave it
    comma_seen: bool = False


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in _MISSING


def is_no_quote(cell: str) -> bool:
    """Return whether a cell is empty, or has words by which a supplier declines to quote."""
    return is_missing(cell) or _DECLINED.fullmatch(cell.strip().casefold()) is not None


def is_amount(cell: str) -> bool:
    return (_AMOUNT.fullmatch(cell.strip()) or _NIL.fullmatch(cell.strip())) is not None


def is_word(cell: object) -> bool:
    """Return whether a cell is text that is neither an amount nor a mark for a missing one."""
    return isinstance(cell, str) and not (is_amount(cell) or is_missing(cell))


def _shown_mark(parts: re.Match[str]) -> str | None:
    """Return the decimal mark that a cell proves, '?' if it could be read both ways, or None if it has no mark."""
    digits = parts["digits"]
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0:
        return None
    mark = digits[last]
    if digits.count(mark) > 1:
        return "," if mark == "." else "."
    if parts["power"] or not _EITHER_WAY.fullmatch(digits):
        return mark
    return "." if mark == "," and parts["before"] in ("$", "\u00a3") else "?"


def _is_well_formed(parts: re.Match[str], mark: str) -> bool:
    whole, _, fraction = parts["digits"].partition(mark)
    return (
        _GROUPED.fullmatch(whole.translate(_GAPS[mark])) is not None
        and (not fraction or fraction.isdigit())
        and (parts["sign"] == "(") == bool(parts["close"])
    )


def _sign_and_digits(shape: str, parts: re.Match[str]) -> tuple[str, slice]:
    indent = len(shape) - len(shape.lstrip())
    digits = slice(indent + parts.start("digits"), indent + parts.end("power" if parts["power"] else "digits"))
    return "-" if (parts["sign"] + parts["inner"]).strip("+") else "", digits


def _plain(cells: Sequence[str], notation: Notation, doubt_points: bool) -> Sequence[str] | None:
    """Return the cells with decimal points if they are bare digits whose mark is beyond doubt, or else None.

    This is the fast path, which spares most tables the work of `_interpret`.
    """
    joined = "\n".join(cells)
    for mark in notation.decimal or ".,":
        if not _PLAIN[mark].fullmatch(joined) or joined.count("\n") != len(cells) - 1:
            continue
        if (
            notation.decimal
            or (mark == "." and not doubt_points)
            or mark not in joined
            or _SETTLES[mark].search(joined)
        ):
            notation.comma_seen |= mark == "," and mark in joined
            return cells if mark == "." else joined.replace(",", ".").split("\n")
    return None


def _interpret(cells: Sequence[str], place: Place, notation: Notation, doubt_points: bool) -> list[str]:
    """Return each cell as Python writes numbers, and '' for a missing one.

    No rule tells the digits 1 to 9 apart, so the rules are applied once to each shape, such as $1,011.10.
    """
    shapes = [None if isinstance(cell, Number) else cell.translate(_SHAPE) for cell in cells]

    def example(shape: str) -> tuple[str, str]:
        index = shapes.index(shape)
        return cells[index], place(index)

    def refuse(shape: str, cause: str) -> InputError:
        cell, where = example(shape)
        return InputError(f"{where}: {cell.strip()[:60]!r} {cause}")

    parsed: dict[str, re.Match[str]] = {}
    readings: dict[str, tuple[str, slice]] = {}
    marks: dict[str | None, str] = {}
    currencies: dict[str, str] = {}
    for shape in dict.fromkeys(shapes):
        if shape is None:
            continue
        if parts := _AMOUNT.fullmatch(shape.strip()):
            parsed[shape] = parts
            marks.setdefault(_shown_mark(parts), shape)
            if currency := parts["before"] or parts["after"]:
                currencies.setdefault(_SIGNS.get(currency, currency), shape)
        elif is_missing(shape) or _NIL.fullmatch(shape.strip()):
            readings[shape] = "" if is_missing(shape) else "0", slice(0)
        else:
            infinite = shape.strip(" +-").casefold() in ("inf", "infinity", "\u221e")
            raise refuse(shape, ("is infinite" if infinite else "is not a number") + remedy(example(shape)[1]))
    if len(currencies) > 1:
        first, second, *_ = currencies.values()
        cell, where = example(first)
        raise refuse(second, f"is in another currency than {cell!r} ({where})")
    if not notation.decimal and "." in marks and "," in marks:
        cell, where = example(marks["."])
        raise refuse(marks[","], f"has a decimal comma, but {cell!r} has a decimal point ({where})")
    mark = notation.decimal or next((mark for mark in ".," if mark in marks), None)
    if mark is None:
        for shape, parts in parsed.items():
            if _shown_mark(parts) == "?" and ("," in shape or doubt_points or "EUR" in currencies):
                raise refuse(shape, "is ambiguous: say which mark is the decimal one, with --decimal . or --decimal ,")
        mark = "."
    notation.comma_seen |= mark == ","
    for shape, parts in parsed.items():
        if not _is_well_formed(parts, mark):
            raise refuse(shape, f"is not a number with {mark!r} as the decimal mark (see --decimal)")
        readings[shape] = _sign_and_digits(shape, parts)
    bare = _BARE[mark]
    texts = list(cells)
    for index, shape in enumerate(shapes):
        if shape is not None:
            sign, digits = readings[shape]
            texts[index] = sign + texts[index][digits].translate(bare)
    return texts


def _floats(texts: Sequence[str]) -> Floats:
    return np.array([float(text) if text else math.nan for text in texts])


def check_range(amounts: Floats, place: Place, if_negative: str = "") -> None:
    """Raise InputError for an amount that is negative or out of range. NaN stands for a missing amount, and passes."""
    wrong = np.flatnonzero((amounts < 0) | (amounts > LARGEST) | ((amounts > 0) & (amounts < SMALLEST)))
    if not len(wrong):
        return
    amount = amounts[wrong[0]]
    where = place(int(wrong[0]))
    if amount < 0:
        raise InputError(f"{where}: {amount:.12g} is negative{if_negative or remedy(where)}")
    cause = "is infinite" if math.isinf(amount) else f"is outside {SMALLEST:g} to {LARGEST:g}"
    raise InputError(f"{where}: {amount:.12g} {cause}{remedy(where)}")


def _check_one_currency(cells: Sequence[str], place: Place) -> None:
    shown = {cell.currency: index for index, cell in enumerate(cells) if isinstance(cell, InCurrency)}
    if len(shown) > 1:
        (one, first), (other, second), *_ = shown.items()
        raise InputError(f"{place(second)}: this cell is formatted as {other}, but {place(first)} as {one}")


def _read(cells: Sequence[str], place: Place, notation: Notation, semicolons: bool) -> tuple[Sequence[str], Floats]:
    kinds = set(map(type, cells))
    if InCurrency in kinds:
        _check_one_currency(cells, place)
    doubt_points = semicolons or notation.comma_seen
    amounts = None
    texts = None if notation.decimal == "," and kinds & {Number, InCurrency} else _plain(cells, notation, doubt_points)
    if texts is not None:
        with suppress(ValueError):
            amounts = _floats(texts)
    if texts is None or amounts is None:
        texts = _interpret(cells, place, notation, doubt_points)
        amounts = _floats(texts)
    return texts, amounts


def read_floats(cells: Sequence[str], place: Place, notation: Notation, semicolons: bool = False) -> Floats:
    """Return the cells' amounts as floats, with NaN for the missing ones.

    `semicolons` says that the file is delimited by semicolons, which makes a cell such as 1.234 ambiguous.
    """
    return _read(cells, place, notation, semicolons)[1]


def floats_if_any(cells: Sequence[str]) -> Floats | None:
    """Return the cells' amounts, or None if they cannot all be read. This serves to guess what a column holds."""
    try:
        return read_floats(cells, str, Notation())
    except InputError:
        return None


def shown_mark(cells: Sequence[str]) -> str | None:
    """Return the decimal mark that these cells prove, or None if they prove none."""
    marks = {
        _shown_mark(parts) for cell in set(cells) if type(cell) is str and (parts := _AMOUNT.fullmatch(cell.strip()))
    }
    return next((mark for mark in ".," if mark in marks), None)


def read_exact(
    cells: Sequence[str], place: Place, notation: Notation, semicolons: bool = False
) -> list[Fraction | None]:
    """Return the cells' amounts as exact fractions, with None for the missing ones, and refuse any out of range."""
    texts, amounts = _read(cells, place, notation, semicolons)
    check_range(amounts, place)
    return [
        None if math.isnan(amount) else Fraction(Decimal(text)) if amount else Fraction()
        for text, amount in zip(texts, amounts.tolist(), strict=True)
    ]


def widened(numbers: Any) -> Floats:
    """Return an array of numbers as doubles. A shorter float stands for the shortest decimal that rounds to it."""
    if numbers.dtype.kind != "f" or numbers.dtype.itemsize >= 8:
        return np.asarray(numbers, np.float64)
    exact = numbers.astype(np.float64)
    wide: Floats = exact.copy()
    with np.errstate(all="ignore"):
        magnitude = np.floor(np.log10(np.abs(exact)))
        for digits in range(9, 2, -1):
            scale = 10.0 ** (digits - 1 - magnitude)
            rounded = np.rint(exact * scale) / scale
            np.copyto(wide, rounded, where=rounded.astype(numbers.dtype) == numbers)
    return wide


def cell_of(thing: object) -> str:
    """Convert a Python object to a cell. A float stands for the shortest decimal that rounds to it."""
    if isinstance(thing, str):
        return thing
    if type(thing) is float:  # the common case, before the slow checks of abstract types
        return "" if math.isnan(thing) else Number(str(thing).removesuffix(".0"))
    if isinstance(thing, bytes):
        return thing.decode(errors="backslashreplace")
    if thing is None or isinstance(thing, bool | np.bool_):
        return "" if thing is None else str(thing)
    if isinstance(thing, Rational):
        return Number(thing if thing.denominator == 1 else float(thing))
    if isinstance(thing, Real | Decimal):
        return "" if math.isnan(thing) else Number(str(thing).removesuffix(".0"))
    return str(thing)


def read_one(thing: object, what: str, notation: Notation) -> Fraction:
    """Read one amount of 0 or more, which is given as a number or as text."""
    (amount,) = read_exact([cell_of(thing)], lambda _: what, notation)
    if amount is None:
        raise InputError(f"{what}: the amount is missing")
    return thing if isinstance(thing, Fraction) else amount


def read_positive(thing: object, what: str, notation: Notation) -> Fraction:
    if amount := read_one(thing, what, notation):
        return amount
    raise InputError(f"{what}: must be above 0")
