"""A whole market: the buyers' values, the sellers' costs and the dealer's budget."""

from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction

from solvers.values import Values


@dataclass(frozen=True, eq=False)
class Market:
    """Costs stand in the order of `values.items`. They and the budget are exact, in the user's unit."""

    values: Values
    costs: tuple[Fraction, ...] | None = None
    budget: Fraction | None = None


def exact(amount: Fraction | float) -> Fraction:
    """A float stands for the decimal that it prints as."""
    return amount if isinstance(amount, Fraction) else Fraction(str(amount))


def decimal_text(amount: Fraction) -> str:
    """The amount with no exponent and no trailing zeros; exact, if it has a finite decimal form."""
    with localcontext(prec=60):
        return f"{(Decimal(amount.numerator) / amount.denominator).normalize():f}"


def power_of_ten(amount: Fraction, digits: int) -> Fraction:
    """The place of the last of a positive amount's first `digits` significant digits."""
    return Fraction(10) ** (Decimal(decimal_text(amount)).adjusted() + 1 - digits)
