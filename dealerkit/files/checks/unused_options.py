"""The note on options that were given, but that apply to nothing which was read."""

from collections.abc import Iterator, Mapping

from dealerkit.files.kinds import COSTS, FILES, NO_COLUMN, VALUES
from dealerkit.files.options import ReadOptions, note

# What each thing that was read has been: a table in a workbook, in another file or in memory, or no table.
WORKBOOK, FILE, TABLE, OBJECT = "workbook", "file", "table", "object"

_OF_THE_VALUES = ("transpose", "duplicates", "negatives", "totals", "missing", "keep_columns", "labels", "layout")
_OF_ITS_SHAPE = ("skip_rows", "skip_columns", "size_column", "outside_column", "declared_pairs")


def _serves(option: str, form: str | None) -> bool:
    """Return whether an option, named without its prefix, applies to an input that came in this form."""
    if option == "sheet":
        return form == WORKBOOK
    if option in ("encoding", "delimiter"):
        return form == FILE
    if option in (*_OF_THE_VALUES, *_OF_ITS_SHAPE):
        return form is not None
    return form in (WORKBOOK, FILE, TABLE)


def _readers(option: str) -> Iterator[tuple[str, str]]:
    """Yield each kind of table that the option could be for, and the option's name there."""
    for kind in FILES:
        if option.removeprefix(f"{kind.name}_") in (*kind.options, "duplicates") and option.startswith(f"{kind.name}_"):
            yield kind.name, option.removeprefix(f"{kind.name}_")
        elif option in ("encoding", "delimiter", "item_column", *(f"{role.name}_column" for role in kind.unprefixed)):
            yield kind.name, option
    if option in (*_OF_THE_VALUES, *_OF_ITS_SHAPE, *VALUES.options):
        yield VALUES.name, option
    if option == "rates":
        yield COSTS.name, "layout"  # which any costs have a use for


def mention_unused_options(options: ReadOptions, forms: Mapping[str, str]) -> None:
    """Give a note on the options that apply to nothing which was read.

    `forms` has the form of each kind of table that was read.
    """
    unused = []
    for option, setting in options.items():
        readers = list(_readers(option))
        if (
            readers
            and setting not in (NO_COLUMN, False, [], ())
            and not any(_serves(name, forms.get(kind)) for kind, name in readers)
        ):
            unused.append(f"--{option.replace('_', '-')}")
    if unused:
        verb = "was" if len(unused) == 1 else "were"
        note(f"{' and '.join(unused)} {verb} not used, since no table of that kind or format was read")
