"""The wording of options in messages, such that they work when they are typed as they stand."""

import csv
import io
import shlex
from collections.abc import Iterable, Sequence
from typing import cast

from dealerkit.files.options import FileOptions, flag


def quoted(text: str) -> str:
    return shlex.quote(text) if "'" in text else f"'{text}'"


def adding(options: FileOptions, name: str, entries: Iterable[str]) -> str:
    """Return the text of an option that takes a list, with the entries that it was given already and with these."""
    given = map(str, cast(Sequence[object], options.get(name) or ()))
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(dict.fromkeys([*given, *entries]))
    looks_like_a_flag = line.getvalue().startswith("-") and "," in line.getvalue()
    return f"{flag(options, name)}{'=' if looks_like_a_flag else ' '}{quoted(line.getvalue())}"


def in_words(names: Sequence[str]) -> str:
    """Return the subject and the verb for one column or several, as in "the columns 'a' and 'b' are"."""
    *others, last = map(repr, names)
    return f"the columns {', '.join(others)} and {last} are" if others else f"the column {last} is"
