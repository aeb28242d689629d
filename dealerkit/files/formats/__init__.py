"""The table of file formats. The round-trip test runs every entry."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from dealerkit.files.document import Document
from dealerkit.files.formats.json import JsonDocument, write_json
from dealerkit.files.formats.npy import NpyDocument, write_npy
from dealerkit.files.formats.text import TextDocument, write_delimited, write_published
from dealerkit.files.formats.xlsx import XlsxDocument, write_xlsx
from dealerkit.files.source import Source
from mechanism.market import Market


class Format(NamedTuple):
    document: type[Document]
    write: Callable[[Market], Iterator[tuple[str, bytes]]]  # each file's addition to the stem, and its content
    signature: bytes | None = None  # a pattern that its files start with
    whole: bool = False  # one file holds values, costs and budget
    labelled: bool = True


FORMATS = {
    ".csv": Format(TextDocument, partial(write_delimited, ",")),
    ".tsv": Format(TextDocument, partial(write_delimited, "\t")),
    ".txt": Format(TextDocument, write_published, labelled=False),
    ".json": Format(
        JsonDocument,
        write_json,
        rb"[\xef\xbb\xbf\xff\xfe\x00\s]*(\{[\x00\s]*\"|\[[\x00\s]*[\[{\"]|\[[-+\d.eE,\s]*\]\s*$)",
        whole=True,
    ),
    ".xlsx": Format(XlsxDocument, write_xlsx, rb"PK\x03\x04", whole=True),
    ".npy": Format(NpyDocument, write_npy, rb"\x93NUMPY", labelled=False),
}


def format_of(source: Source) -> Format:
    """By its first bytes, since standard input has no name and names can lie; otherwise by its suffix."""
    if source.content.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("this is an old or password-protected Excel file; save it as .xlsx or .csv")
    for known in FORMATS.values():
        if known.signature and re.match(known.signature, source.content):
            return known
    return FORMATS.get(source.suffix, FORMATS[".csv"])
