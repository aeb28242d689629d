"""The formats in which a market is written. The round-trip test runs every entry."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from dealerkit.files.writing.json import write_json
from dealerkit.files.writing.npy import write_npy
from dealerkit.files.writing.text import write_delimited, write_published
from dealerkit.files.writing.xlsx import write_xlsx
from solvers.market.market import Market


class Format(NamedTuple):
    write: Callable[[Market], Iterator[tuple[str, bytes]]]  # each file's addition to the stem, and its content
    whole: bool = False  # one file holds values, costs and budget
    labelled: bool = True


FORMATS = {
    ".csv": Format(partial(write_delimited, ",")),
    ".tsv": Format(partial(write_delimited, "\t")),
    ".txt": Format(write_published, labelled=False),
    ".json": Format(write_json, whole=True),
    ".xlsx": Format(write_xlsx, whole=True),
    ".npy": Format(write_npy, labelled=False),
}
