"""The options that settle how a file is read, and the limits on what is read."""

import warnings
from typing import Literal, TypedDict, get_args, get_type_hints

MAX_BYTES = 256 * 2**20  # of a file, and of a workbook once unpacked
MAX_CELLS = 30_000_000  # of a table or an array, empty ones included
MAX_NESTING = 16  # of JSON


class ReadOptions(TypedDict, total=False):
    """Each is also a flag of the command line: `value_column` is `--value-column`."""

    sheet: str
    costs_sheet: str
    encoding: str
    delimiter: str
    decimal: Literal[".", ","]
    layout: Literal["long", "matrix"]
    labels: Literal["both", "rows", "columns", "none"]
    transpose: bool
    duplicates: Literal["error", "max", "last"]
    buyer_column: str
    item_column: str
    value_column: str
    cost_column: str
    declared_pairs: bool


OPTION_TYPES = get_type_hints(ReadOptions)


class InputNote(UserWarning):
    """Something about the input that is allowed, but that its owner should know."""


def note(message: str) -> None:
    warnings.warn(message, InputNote, stacklevel=2)


def option_fault(name: str, setting: object) -> str | None:
    kind = OPTION_TYPES[name]
    if choices := get_args(kind):
        return None if setting in choices else f"must be one of {', '.join(map(repr, choices))}, not {setting!r}"
    return None if isinstance(setting, kind) else f"must be a {kind.__name__}, not {setting!r}"
