"""Conversion of quotes in several currencies into the unit of the values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from dealerkit.files.amounts import Notation, currency_code, is_missing, read_positive, split_currency
from dealerkit.files.headings import currency_in
from dealerkit.files.kinds import CURRENCY, RATE, SELLER, Role
from dealerkit.files.markets.matching import without_others
from dealerkit.files.options import note
from dealerkit.files.roles.listing import Listing
from solvers.market.market import Currency
from solvers.runtime.errors import InputError


def rates_of(given: object) -> dict[str, Fraction]:
    if isinstance(given, str):
        pairs = [part.split("=") for part in given.split(",")]
    else:
        pairs = [list(pair) for pair in given.items()] if isinstance(given, Mapping) else [[]]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"the rates must be like EUR=1.08,JPY=0.007, not {given!r}")
    rates = {
        currency_code(str(code)): read_positive(rate, f"the rate of {code}", Notation(".")) for code, rate in pairs
    }
    if len(rates) < len(pairs):
        raise InputError("the rates name one currency twice")
    return rates


def _currencies(listing: Listing, roles: list[Role]) -> dict[Role, list[str]]:
    """Return for each role the currency of each row's amount, or '' where it has none.

    That is the one in the row's currency column, or the one which the amount shows in its own cell or in its header, or
    the one which an earlier amount of its row shows.
    """
    of_row = [""] * len(listing)
    if listing.has(CURRENCY):
        of_row = ["" if is_missing(cell) else currency_code(cell) for cell in listing.texts(CURRENCY)]
    found = {}
    for role in roles:
        in_header = currency_in(listing.title(role))
        shown = [split_currency(cell)[1] or in_header for cell in listing.texts(role)]
        found[role] = [
            named or own if listing.has(CURRENCY) else own or named for named, own in zip(of_row, shown, strict=True)
        ]
        of_row = found[role]
    return found


def currency_by_row(listing: Listing, role: Role, rates: Mapping[str, Fraction]) -> list[tuple[str, Fraction]]:
    """Return the currency and the rate of each row's amount, or an empty list if no rate is used."""
    codes = _currencies(listing, [role])[role]
    return [] if rates.keys().isdisjoint(codes) else [(code, rates.get(code, Fraction(1))) for code in codes]


def stored_currencies(listing: Listing, items: Sequence[str], notation: Notation) -> tuple[Currency, ...]:
    """Return the currencies and the rates of the quotes of a market that was written to a file."""
    listing, numbers = without_others(listing, items)
    rates = [rate or Fraction(1) for rate in listing.amounts(RATE, notation)]
    return tuple(sorted(map(Currency, listing.texts(SELLER), numbers, listing.texts(CURRENCY), rates)))


def converted(
    listing: Listing, roles: list[Role], rates: Mapping[str, Fraction], notation: Notation
) -> dict[Role, list[Fraction | None]]:
    """Return the amounts of these roles in the unit of the values. The one currency with no rate is that unit."""
    currencies = _currencies(listing, roles)
    used = list(dict.fromkeys(code for codes in currencies.values() for code in codes if code))
    if len(used) < 2 and not rates:
        return {role: listing.amounts(role, notation) for role in roles}
    unrated = [code for code in used if code not in rates]
    if len(unrated) > 1:
        example = ",".join(f"{code}=RATE" for code in unrated[1:])
        raise InputError(
            f"{listing.name}: its amounts are in {', '.join(used)}; give what each but the values' own currency is "
            f"worth in that, as with --rates {example}"
        )
    if "" in currencies[roles[0]] and len(used) > 1:
        raise InputError(f"{listing.place(currencies[roles[0]].index(''))}: this cost has no currency, as others have")
    if unrated:
        note(f"{listing.name}: {unrated[0]} has no rate, and is taken to be the currency of the values")
    if rates.keys().isdisjoint(used):
        note(f"{listing.name}: no amount is in {' or '.join(rates)}, so the rates were not used")
    bare = {
        role.name: [split_currency(cell)[0] if isinstance(cell, str) else cell for cell in listing.cells[role.name]]
        for role in roles
    }
    plain = replace(listing, cells=bare)
    return {
        role: [
            amount and amount * rates.get(code, 1)
            for amount, code in zip(plain.amounts(role, notation), currencies[role], strict=True)
        ]
        for role in roles
    }
