"""Exact amounts of money, and their decimal form."""

import math
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal, localcontext
from fractions import Fraction

from solvers.runtime.errors import InputError

_FINEST = 200  # decimals of a unit


class Money(tuple[Fraction, ...]):
    """Amounts that are known to be in the user's unit, and so can never be taken for ticks."""

    __slots__ = ()


def exact(amount: Fraction | float) -> Fraction:
    """Return the amount as a fraction. A float stands for the decimal that it prints as."""
    return amount if isinstance(amount, Fraction) else Fraction(str(amount))


def without_noise(amount: float) -> float:
    """Return the amount to 12 significant digits, which drops what the rounding of floats has added."""
    return float(f"{amount:.12g}")


def total(lots: Iterable[tuple[Fraction, int]]) -> Fraction:
    """Return the sum of amounts times counts. Decimals share few denominators, so most of it is done in integers."""
    numerators: dict[int, int] = defaultdict(int)
    for amount, count in lots:
        numerators[amount.denominator] += amount.numerator * count
    return sum((Fraction(above, below) for below, above in numerators.items()), Fraction())


def decimal_text(amount: Fraction) -> str:
    """Write the amount with no exponent and no trailing zeros, and exactly if it has a finite decimal form."""
    with localcontext(prec=60):
        return f"{(Decimal(amount.numerator) / amount.denominator).normalize():f}"


def listed(amounts: Iterable[Fraction]) -> str:
    """Write the amounts as a list in Python."""
    return f"[{', '.join(map(decimal_text, amounts))}]"


def decimal_unit(amounts: Iterable[Fraction]) -> Fraction:
    """Return the largest of 1, 0.1, 0.01 and so on of which all these amounts are whole multiples."""
    denominator = math.lcm(*{amount.denominator for amount in amounts})
    for decimals in range(_FINEST):
        if 10**decimals % denominator == 0:
            return Fraction(1, 10**decimals)
    raise InputError("whole numbers need amounts that are decimals, and a cost or the budget is a fraction such as 1/3")


def power_of_ten(amount: Fraction, digits: int) -> Fraction:
    """Return the place value of the last of a positive amount's first `digits` significant digits."""
    return Fraction(10) ** (Decimal(decimal_text(amount)).adjusted() + 1 - digits)


def money_text(amount: Fraction | float) -> str:
    """Write an amount for people to read.

    It is exact if three decimals do, and otherwise has the finer of two decimals and four digits.
    """
    number = float(amount)
    if number == 0 or not 1e-4 <= abs(number) < 1e15:
        return f"{number:.4g}" if number else "0"
    places = max(
        3 if math.isclose(number, round(number, 3), rel_tol=1e-12) else 2, 3 - math.floor(math.log10(abs(number)))
    )
    return f"{number:.{places}f}".rstrip("0").rstrip(".")
