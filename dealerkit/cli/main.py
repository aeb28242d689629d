"""The entry point: from arguments to an exit status, with no traceback for a foreseen error."""

import errno
import io
import logging
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from dealerkit.cli.parser import build_parser
from presentation.text import printable
from solvers.runtime.errors import InputError, SolverError, VerificationError


def _tell(kind: str, message: object) -> None:
    print(f"dealerkit: {kind}: {printable(str(message))}", file=sys.stderr)


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(f"dealerkit: read {printable(record.getMessage())}", file=sys.stderr)


@contextmanager
def _telling(summary: bool) -> Iterator[None]:
    """Show the notes about the input on standard error, and if wanted the summary of what was read."""
    from dealerkit.files.options import SUMMARY, InputNote

    teller = _Teller(logging.INFO if summary else logging.CRITICAL)
    level = SUMMARY.level
    SUMMARY.addHandler(teller)
    SUMMARY.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputNote)
            warnings.showwarning = lambda message, *_, **__: _tell("note", message)
            yield
    finally:
        SUMMARY.removeHandler(teller)
        SUMMARY.setLevel(level)


def _is_closed_pipe(error: OSError) -> bool:
    is_windows_way = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or is_windows_way


def main(arguments: Sequence[str] | None = None) -> int:
    settings = vars(build_parser().parse_args(arguments))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from dealerkit.cli.commands import execute

        with _telling(not settings.pop("quiet", False) and settings["command"] != "demo"):
            return execute(settings)
    except InputError as error:
        _tell("error", error)
        return 2
    except (SolverError, VerificationError) as error:
        _tell("error", error)
        return 1
    except KeyboardInterrupt:
        print("dealerkit: interrupted", file=sys.stderr)
        return 130
    except OSError as error:
        if not _is_closed_pipe(error):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        return 0
