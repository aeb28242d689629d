"""The check of the values for single cells that are unlike the rest, as codes for "no answer" are."""

import numpy as np

from dealerkit.files.checks.advice import adding
from dealerkit.files.options import FileOptions, note
from dealerkit.files.roles.entries import Entries
from solvers.market.arrays import Flags, Floats, Ints

_CODES = [  # 99, 98, 97, 88 and 77, and their likes with more digits
    float(first * length + last) for length in range(1, 9) for first, last in ("99", "98", "97", "88", "77")
]
_CODE_GAP = 3  # the factor by which a usual code must exceed the other values
_REPEATED_CODE_GAP = 1.5  # the same, for one that occurs more than twice
_ANY_GAP = 20  # the same, for any other number
_LEAST_IN_TABLE = 3  # other values in the table, for a code to stand out
_LEAST_IN_COLUMN = 8  # the same, in its own column
_LEAST_BELOW = 5  # the same, for any other number
_MOST_OUTLIERS = 5  # different ones


def _codes_above_the_table(amount: Floats, is_code: Flags) -> Flags:
    others = amount[~is_code & (amount > 0)]
    if len(others) < _LEAST_IN_TABLE:
        return np.zeros_like(is_code)
    codes, counts = np.unique(amount[is_code], return_counts=True)
    return np.isin(amount, codes[codes > np.where(counts > 2, _REPEATED_CODE_GAP, _CODE_GAP) * others.max()])


def _codes_above_their_column(amount: Floats, is_code: Flags, item: Ints) -> Flags:
    """Flag the codes that stand out among their own item's values, although a dearer item hides them in the table."""
    is_other = ~is_code & (amount > 0)
    highest = np.zeros(item.max() + 1)
    np.maximum.at(highest, item[is_other], amount[is_other])
    is_long = np.bincount(item[is_other], minlength=len(highest)) >= _LEAST_IN_COLUMN
    flagged: Flags = is_code & is_long[item] & (amount > _CODE_GAP * highest[item])
    return flagged


def _outliers(amount: Floats, item: Ints) -> Flags:
    """Flag the few numbers that stand far above all others, unless they are usual for their items."""
    is_high: Flags = amount > np.nanmax(amount, initial=0) / _ANY_GAP
    is_low = (amount > 0) & ~is_high
    none = np.zeros_like(is_high)
    if not is_high.any() or is_low.sum() < _LEAST_BELOW or amount[is_high].min() / _ANY_GAP < amount[is_low].max():
        return none
    high, low = (np.bincount(item[flags], minlength=item.max() + 1) for flags in (is_high, is_low))
    is_rare = (high < low)[item[is_high]].all() and len(np.unique(amount[is_high])) <= _MOST_OUTLIERS
    return is_high if is_rare else none


def codes_for_no_answer(entries: Entries, options: FileOptions) -> None:
    """Give a note on a value such as 999 that stands far above the others, and so would set the prices."""
    if "none" in options.get("missing", ()):
        return
    amount = entries.amount
    item = entries.buyer if options.get("transpose") else entries.item
    is_suspect = _outliers(amount, item)
    is_code = np.isin(amount, _CODES)
    if is_code.any():
        is_suspect |= _codes_above_the_table(amount, is_code)
        if entries.kind == "matrix" and not entries.table:  # in a long table of bids, 99 is a common amount
            is_suspect |= _codes_above_their_column(amount, is_code, item)
    if not is_suspect.any():
        return
    first = int(is_suspect.argmax())
    usual = amount[(item == item[first]) & ~is_suspect & (amount > 0)]
    evidence = f"no other for its item is above {usual.max():.6g}" if len(usual) else "it is far above the others"
    codes = [f"{code:.12g}" for code in np.unique(amount[is_suspect])]
    note(
        f"{entries.place(first)}: {amount[first]:.12g} is read as a value, though {evidence}; if it stands for no "
        f"answer, give {adding(options, 'missing', codes)}; if it is a value, --missing none confirms it"
    )
