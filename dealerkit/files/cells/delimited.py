"""Parsing of delimited text, such as CSV, into a table."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from dealerkit.files.amounts import is_amount, is_word
from dealerkit.files.cells.table import Table
from dealerkit.files.labels import unguarded
from dealerkit.files.options import MAX_CELLS, note
from solvers.runtime.errors import InputError

SPACES = " "
_DELIMITERS = "\t;,|"  # on a tie the earlier wins, since a comma may be a decimal one
_DECLARATION = re.compile(r'"?sep=(.)"?[^\w\n]*\n', re.IGNORECASE)
_COMMENTS = re.compile(r"(?:\n*#(?: .*)?\n)+")
_WITH_DECIMAL_COMMA = re.compile(r"[^\w,]{0,2}[\d.]+(?:,(\d+))?[^\w,]{0,2}")
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 60, 2**20


def _guess_delimiter(text: str) -> str:
    """Return the delimiter that splits the most of the first rows into the same number of cells."""
    sample = text[:_SAMPLE_CHARACTERS].lstrip("\n")
    fitting = {}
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


def _is_one_column(name: str, text: str, decimal: str | None) -> bool:
    """Return whether the commas are the decimal marks of a lone column of amounts, and not between two columns."""
    lines = [line.strip() for line in text[:_SAMPLE_CHARACTERS].splitlines()[:_SAMPLE_ROWS] if line.strip()]
    has_header = "," not in lines[0] and is_word(lines[0])
    amounts = [_WITH_DECIMAL_COMMA.fullmatch(line) for line in lines[has_header:]]
    if decimal == "." or not all(amounts):
        return False
    decimals = [amount[1] for amount in amounts if amount and amount[1]]
    if decimal == "," or not decimals:
        return decimal == ","
    advice = "give --decimal , if it is one column, or --delimiter , if it is two"
    if any(re.fullmatch(r"0\d", digits) for digits in decimals):
        raise InputError(f"{name}: its commas could be decimal marks; {advice}")
    if has_header and all(len(digits) == 2 for digits in decimals):
        note(f"{name}: its commas were read as standing between two columns; {advice}")
    return False


def _numbered_rows(name: str, text: str, delimiter: str, offset: int) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = offset + 1
    lines: list[str] = []
    try:
        for row in reader:
            if offset + reader.line_num > line:
                lines = lines or text.split("\n")
                _check_quotes(lines[line - offset - 1 : reader.line_num], delimiter, len(row))
            yield line, row
            line = offset + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}; is a quotation mark left open?") from None


def _check_quotes(lines: list[str], delimiter: str, width: int) -> None:
    """Raise csv.Error if a row that spans several lines seems to come from a stray quotation mark.

    A cell may span lines. But a stray quotation mark swallows whole rows, up to the next one.
    """
    list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    if delimiter != SPACES and width > 1 and all(line.count(delimiter) >= width - 1 for line in lines if line):
        raise csv.Error(f"a quoted cell runs over {len(lines)} lines, each of which looks like a row")


def _header_in(comment: str, delimiter: str, below: list[str]) -> list[str] | None:
    """Return the header that a comment line holds, or None if it holds none.

    NumPy's savetxt writes the header as a comment, and people head a column of numbers '#'.
    """
    for line in (comment[1:].strip(), comment) if any(map(is_amount, below)) else ():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        if len(cells) == len(below) and all(is_word(cell) and not cell.endswith(":") for cell in cells):
            return cells
    return None


def _lacks_corner(rows: list[list[str]], text: str, delimiter: str) -> bool:
    """Return whether the header lacks a cell for the column of row names, as it does in a table that R wrote."""
    top = rows[0]
    if not (rows[1:2] and all(map(is_word, top)) and all(len(row) == len(top) + 1 for row in rows[1:])):
        return False
    names = [row[0] for row in rows[1:]]
    # Without one of these signs, a decimal comma in every row of a long table would pass for one more column.
    plausible = (
        text.count('\n"') >= len(names)
        or (delimiter != "," and names[-1] == str(len(names)))
        or (all(map(is_word, names)) and not any(map(is_word, rows[1][1:])))
    )
    return plausible and any(row[-1].strip() for row in rows[1:]) and len(set(names)) == len(names)


def read_delimited(name: str, text: str, delimiter: str | None, decimal: str | None = None) -> Table:
    offset = 0
    if declared := _DECLARATION.match(text):
        text = text[declared.end() :]
        delimiter = delimiter or declared[1]
        offset = 1
    comment = ""
    if (comments := _COMMENTS.match(text)) and text[comments.end() :].strip():
        text = text[comments.end() :]
        comment = comments[0].splitlines()[-1]
        offset = offset + comments[0].count("\n")
    delimiter = {"tab": "\t", "\\t": "\t", "space": SPACES}.get(delimiter or "", delimiter)
    if not delimiter:
        delimiter = _guess_delimiter(text)
        if delimiter == "," and _is_one_column(name, text, decimal):
            delimiter = ";"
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
    lines = []
    rows = []
    for line, row in _numbered_rows(name, text, delimiter, offset):
        if row:
            lines.append(line)
            rows.append(row)
    if rows and _lacks_corner(rows, text, delimiter):
        rows[0].insert(0, "")
    declares_pairs = bool(rows) and rows[0][2:] == [str(len(rows) - 1)]  # as the published format does
    if comment and rows and not declares_pairs and (header := _header_in(comment, delimiter, rows[0])):
        rows = [header, *rows]
        lines = [offset, *lines]
    if re.search(r"'[=+\-@]", text):
        rows = [[unguarded(cell) for cell in row] for row in rows]
    return Table.of(name, rows, lines, delimiter=delimiter)
