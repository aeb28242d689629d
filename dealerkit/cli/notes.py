"""What a command says on standard error about the input that it has read."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from dealerkit.cli.telling import tell
from dealerkit.files.options import SUMMARY, InputNote
from presentation.text import printable


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(f"dealerkit: read {printable(record.getMessage())}", file=sys.stderr)


@contextmanager
def showing_notes(summary: bool) -> Iterator[None]:
    """Print each note about the input as it arises, and what was read too if `summary` is true."""
    teller = _Teller(logging.INFO if summary else logging.CRITICAL)
    level = SUMMARY.level
    SUMMARY.addHandler(teller)
    SUMMARY.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputNote)
            warnings.showwarning = lambda message, *_, **__: tell("note", message)
            yield
    finally:
        SUMMARY.removeHandler(teller)
        SUMMARY.setLevel(level)
