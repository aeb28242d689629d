"""The names of buyers, items and sellers."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from dealerkit.files.places import Place, remedy
from solvers.market.arrays import Ints
from solvers.runtime.errors import InputError

_GUARDED = re.compile(r"'+[=+\-@]")
_UNSEEN = dict.fromkeys([0x200B, 0x200C, 0x200D, 0x2060, 0xFEFF, 0xAD])  # marks of no width


def loose_label(cell: str) -> str:
    """Return a key that is equal for names that differ only in case, spaces, the form of a letter or a final point."""
    return " ".join(unicodedata.normalize("NFKC", cell).translate(_UNSEEN).casefold().split()).rstrip(".")


def clean_label(cell: str) -> str:
    return unicodedata.normalize("NFC", str(cell).strip())


def unguarded(cell: str) -> str:
    """Return a cell without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return cell[1:] if _GUARDED.match(cell) else cell


def number_labels(cells: Sequence[str], kind: str, place: Place, known: Sequence[str] = ()) -> tuple[list[str], Ints]:
    """Return the distinct labels in order of appearance, after the `known` ones, and each cell's index among them."""
    labels = {label: index for index, label in enumerate(known)}
    number: dict[str, int] = {}
    for cell in dict.fromkeys(cells):
        if not (label := clean_label(cell)):
            where = place(cells.index(cell))
            raise InputError(f"{where}: the {kind} has no name{remedy(where)}")
        number[cell] = labels.setdefault(label, len(labels))
    return list(labels), np.fromiter(map(number.__getitem__, cells), np.int64, len(cells))


def distinct_labels(cells: Sequence[str], kind: str, place: Place, advice: str = "") -> list[str]:
    labels, numbers = number_labels(cells, kind, place)
    if len(labels) < len(cells):
        again = int(np.flatnonzero(numbers != np.arange(len(cells)))[0])
        raise InputError(
            f"{place(again)}: the {kind} {labels[numbers[again]]!r} is already at {place(int(numbers[again]))}{advice}"
        )
    return labels
