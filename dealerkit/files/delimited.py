"""Delimited text as a table."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from dealerkit.files.entries import unguarded
from dealerkit.files.options import MAX_CELLS
from dealerkit.files.table import Table
from solvers.errors import InputError

SPACES = " "
_DELIMITERS = "\t;,|"  # on a tie the earlier wins, since a comma may be a decimal one
_DECLARATION = re.compile(r'"?sep=(.)"?[^\w\n]*\n', re.IGNORECASE)
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 60, 2**20


def _guess_delimiter(text: str) -> str:
    """The one that splits the most rows at the start into the same number of cells."""
    sample, fitting = text[:_SAMPLE_CHARACTERS].lstrip("\n"), {}
    for delimiter in _DELIMITERS:
        widths: Counter[int] = Counter()
        with suppress(csv.Error):
            rows = filter(None, csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True))
            widths.update(len(row) for row in itertools.islice(rows, _SAMPLE_ROWS))
        # Half a point for any split row, so that a ragged table is reported as one.
        split = [count for width, count in widths.items() if width > 1]
        fitting[delimiter] = (max(split, default=0) + sum(split)) if 2 * sum(split) >= min(widths.total(), 4) else 0
    best = max(_DELIMITERS, key=fitting.__getitem__)
    return best if fitting[best] else SPACES


def _numbered_rows(name: str, text: str, delimiter: str, offset: int) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = offset + 1
    try:
        for row in reader:
            yield line, row
            line = offset + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}; is a quotation mark left open?") from None


def read_delimited(name: str, text: str, delimiter: str | None) -> tuple[Table, str]:
    """The table, and the delimiter that it has."""
    offset = 0
    if declared := _DECLARATION.match(text):
        text, delimiter, offset = text[declared.end() :], delimiter or declared[1], 1
    delimiter = {"tab": "\t", "\\t": "\t", "space": SPACES}.get(delimiter or "", delimiter) or _guess_delimiter(text)
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise InputError(f"the delimiter must be one character, 'tab' or 'space', not {delimiter!r}")
    if text.count(delimiter) + text.count("\n") > MAX_CELLS:
        raise InputError(f"{name}: the table is over the limit of {MAX_CELLS:,} cells")
    if delimiter == SPACES:
        text = (
            re.sub(r" +$", "", text.replace("\t", SPACES), flags=re.MULTILINE)
            if " \n" in text or "\t" in text
            else text.rstrip(" ")
        )
    lines, rows = [], []
    for line, row in _numbered_rows(name, text, delimiter, offset):
        lines.append(line)
        rows.append(row)
    if re.search(r"'[=+\-@]", text):
        rows = [[unguarded(cell) for cell in row] for row in rows]
    return Table.of(name, rows, lines, semicolons=delimiter == ";"), delimiter
