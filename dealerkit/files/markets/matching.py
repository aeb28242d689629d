"""Matching of the rows of a list to the items or the buyers that are known."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from dealerkit.files.amounts import Notation
from dealerkit.files.kinds import RIVAL, SELLER, SITE, Role
from dealerkit.files.labels import clean_label, loose_label, number_labels
from dealerkit.files.options import note
from dealerkit.files.roles.listing import Listing
from solvers.runtime.errors import InputError, suggestion


class Matched(NamedTuple):
    numbers: list[int]  # by row; those from the count of the known names on stand for `others`
    others: list[str]


def _respelled(listing: Listing, labels: Sequence[str], known: Sequence[str]) -> list[str]:
    """Return the labels, with each replaced by the known name that differs from it only in case or spaces.

    A label is not replaced if another row has that known name itself, unless the list has several rows for an item.
    """
    listed = set() if any(map(listing.has, (SELLER, SITE, RIVAL))) else set(map(clean_label, labels))
    alike = Counter(map(loose_label, known))
    unlisted = {loose_label(name): name for name in known if name not in listed and alike[loose_label(name)] == 1}
    if not unlisted:
        return list(labels)
    names = [unlisted.get(loose_label(label), label) for label in labels]
    for label, name in zip(labels, names, strict=True):
        if label.split() != name.split():
            note(f"{listing.name}: {label.strip()!r} was read as {name!r}, and so for any other such name")
            break
    return names


def matched(listing: Listing, known: Sequence[str]) -> Matched:
    kind = listing.options["kind"]
    what = kind.required[0].name
    if listing.labels is None:
        if len(listing) != len(known):
            amounts = "numbers of units" if kind.name == "supply" else kind.name
            raise InputError(f"{listing.name}: there are {len(listing)} {amounts} for {len(known)} {what}s")
        return Matched(list(range(len(known))), [])
    names, numbers = number_labels(_respelled(listing, listing.labels, known), what, listing.place, known)
    return Matched(numbers.tolist(), names[len(known) :])


def without_others(listing: Listing, known: Sequence[str]) -> tuple[Listing, list[int]]:
    """Return the list with only its rows about known names, and the number of each row's name.

    The other rows are left out with a note, since a shop's list names many items that the survey did not.
    """
    kind = listing.options["kind"]
    if not len(listing):
        raise InputError(f"{listing.name}: there are no {kind.name}")
    numbers, others = matched(listing, known)
    kept = [row for row, number in enumerate(numbers) if number < len(known)]
    if not others:
        return listing, numbers
    unlisted = [known[number] for number in set(range(len(known))) - set(numbers)]
    name = next((other for other in others[:100] if suggestion(other, unlisted)), others[0])
    place = listing.place(numbers.index(len(known) + others.index(name)))
    told = f"{place}: there is no {kind.required[0].name} {name!r}{suggestion(name, unlisted)}"
    if not kept:
        raise InputError(f"{told}, and no row has one of the values; write them as they are written there")
    note(f"{told} among the values; it was left out" + (f", as were {len(others) - 1} more" if others[1:] else ""))
    return listing.rows(kept), [numbers[row] for row in kept]


def check_once_each(listing: Listing, numbers: Sequence[int], known: Sequence[str], advice: str = "") -> None:
    first: dict[int, int] = {}
    for row, number in enumerate(numbers):
        if first.setdefault(number, row) != row:
            what = listing.options["kind"].required[0].name
            earlier = listing.place(first[number])
            raise InputError(f"{listing.place(row)}: the {what} {known[number]!r} is already at {earlier}{advice}")


def amounts_by_number(listing: Listing, role: Role, known: Sequence[str], notation: Notation) -> dict[int, Fraction]:
    """Return a role's amount by the number of each known item or buyer that has one."""
    listing, numbers = without_others(listing, known)
    check_once_each(listing, numbers, known)
    amounts = listing.amounts(role, notation)
    return {number: amount for number, amount in zip(numbers, amounts, strict=True) if amount is not None}
