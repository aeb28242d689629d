"""The options that settle how a file is read, and the limits on what is read."""

import logging
import warnings
from collections.abc import Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING, Literal, Required, TypedDict, cast, get_args, get_origin, get_type_hints

from dealerkit.files.kinds import COSTS, FILES, VALUES, Kind, Role
from solvers.runtime.errors import InputError, suggestion

if TYPE_CHECKING:
    from dealerkit.files.inputs import Amount, CostsLike, Rates

MAX_BYTES = 256 * 2**20  # of a file, packed or unpacked
MAX_CELLS = 30_000_000  # of a table or an array, empty ones included
MAX_NESTING = 16  # of JSON


Column = str | int  # its header, or its position from 1


class ReadOptions(TypedDict, total=False):
    """The options for reading a market. Each is also a flag of the command line: `value_column` is `--value-column`."""

    supply: "Amount | CostsLike"  # a number, "unlimited", or one for each item
    sizes: "CostsLike"  # one for each buyer
    outside: "CostsLike"
    competitors: "CostsLike"
    population: int
    rates: "Rates"  # what one unit of each currency is worth, in the unit of the values
    rules: "CostsLike"
    price_step: "Amount"
    price_ending: "Amount"
    max_items: int  # on the shelf

    # For all files.
    encoding: str
    delimiter: str
    decimal: Literal[".", ","]

    # For the values.
    sheet: str
    layout: Literal["long", "matrix"]
    labels: Literal["both", "rows", "columns", "none"]
    transpose: bool
    duplicates: Literal["error", "max", "last"]
    buyer_column: Column
    item_column: Column  # and for any other file that has a column of that name
    value_column: Column
    size_column: Column
    outside_column: Column
    skip_columns: Sequence[Column]
    skip_rows: Sequence[Column]
    keep_columns: Sequence[Column]  # that are items, whatever they look like
    missing: Sequence[str | float]  # codes that stand for an empty cell
    totals: Literal["error", "drop", "keep"]
    negatives: Literal["error", "zero"]
    declared_pairs: bool

    # For whichever file has the role.
    cost_column: Column
    seller_column: Column
    units_column: Column
    price_column: Column
    min_units_column: Column
    pack_column: Column
    fee_column: Column
    currency_column: Column
    per_column: Column

    # For one other file. `Kind.options` lists them all; these are the ones that a type checker knows.
    costs_sheet: str
    costs_layout: Literal["long", "matrix"]
    costs_skip_columns: Sequence[Column]
    costs_skip_rows: Sequence[Column]
    costs_item_column: Column
    costs_units_column: Column
    cost_item_column: Column  # the released name of `costs_item_column`
    supply_sheet: str
    supply_layout: Literal["long", "matrix"]
    supply_skip_columns: Sequence[Column]
    supply_skip_rows: Sequence[Column]
    supply_item_column: Column
    supply_units_column: Column
    supply_duplicates: Literal["error", "sum"]
    prices_sheet: str
    prices_skip_columns: Sequence[Column]
    prices_skip_rows: Sequence[Column]
    prices_item_column: Column


class FileOptions(ReadOptions, total=False):
    """The options that apply to one file, named without their prefix."""

    kind: Required[Kind]
    shared_item_column: str  # the option `item_column`, which applies if this file has such a column


_DECLARED = get_type_hints(ReadOptions, localns={"Amount": object, "CostsLike": object, "Rates": object})
OPTION_TYPES = _DECLARED | {
    f"{kind.name}_{name}": _DECLARED.get(name, Column) for kind in FILES for name in kind.options
}
SUMMARY = logging.getLogger("dealerkit.reading")  # gets one line, at level INFO, for each market that is read


class InputNote(UserWarning):
    """A warning of something in the input that is allowed, but that its owner should know."""


def note(message: str) -> None:
    warnings.warn(message, InputNote, stacklevel=2)


def _checked_option(name: str, setting: object) -> object:
    """Check an option's setting and return it, with the names and positions of rows and columns as text."""
    kind = OPTION_TYPES[name]
    if kind is object:  # the reader checks it against the market
        return setting
    if get_origin(kind) is Literal:
        if setting not in get_args(kind):
            raise InputError(f"{name} must be one of {', '.join(map(repr, get_args(kind)))}, not {setting!r}")
    elif kind is int:
        if isinstance(setting, bool) or not isinstance(setting, Integral) or int(setting) < 1:
            raise InputError(f"{name} must be a whole number of 1 or more, not {setting!r}")
    elif kind in (str, bool):
        if not isinstance(setting, kind):
            raise InputError(f"{name} must be a {kind.__name__}, not {setting!r}")
    else:
        many = get_origin(kind) is Sequence
        parts = setting if many and isinstance(setting, list | tuple | set | range) else [setting]
        if not all(
            isinstance(part, str | (Real if name.endswith("missing") else Integral)) and not isinstance(part, bool)
            for part in parts
        ):
            raise InputError(f"{name} takes names or positions, not {setting!r}")
        return [str(part) for part in parts] if many else str(setting)
    return setting


def checked(options: ReadOptions) -> ReadOptions:
    given = {name: setting for name, setting in options.items() if setting is not None}
    for name in given.keys() - OPTION_TYPES.keys():
        raise TypeError(f"unexpected keyword argument {name!r}{suggestion(name, OPTION_TYPES)}")
    if "cost_item_column" in given:
        given.setdefault("costs_item_column", given.pop("cost_item_column"))
    return cast(ReadOptions, {name: _checked_option(name, setting) for name, setting in given.items()})


def options_for(kind: Kind, options: ReadOptions) -> FileOptions:
    given = dict(options)
    if kind is VALUES:
        return cast(FileOptions, given | {"kind": kind})
    shared = ["encoding", "delimiter", "decimal", *(f"{role.name}_column" for role in kind.unprefixed)]
    own = {name: given[name] for name in shared if name in given}
    prefix = f"{kind.name}_"
    own |= {name.removeprefix(prefix): setting for name, setting in given.items() if name.startswith(prefix)}
    if "item_column" in given:
        own["shared_item_column"] = given["item_column"]
    return cast(FileOptions, own | {"kind": kind})


def asked_column(options: FileOptions, role: Role) -> str | None:
    return cast(str | None, options.get(f"{role.name}_column"))


def with_column(options: FileOptions, role: Role, name: str) -> FileOptions:
    return cast(FileOptions, {**options, f"{role.name}_column": name})


def flag(options: FileOptions, name: str) -> str:
    """Return the shortest flag that sets this option for this file and for no other. All advice goes through here."""
    kind = options["kind"]
    if kind is COSTS and name == "item_column":
        return "--cost-item-column"
    served = [other for other in FILES if any(name == f"{role.name}_column" for role in other.unprefixed)]
    prefix = "" if kind is VALUES or served == [kind] else f"{kind.name}_"
    return "--" + (prefix + name).replace("_", "-")


def column_flag(options: FileOptions, role: Role) -> str:
    return flag(options, f"{role.name}_column")
