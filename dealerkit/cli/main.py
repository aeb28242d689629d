"""The entry point: from arguments to an exit status, with no traceback for a foreseen error."""

import errno
import io
import os
import sys
from collections.abc import Sequence

from dealerkit.cli.parser import build_parser
from dealerkit.cli.telling import tell
from solvers.runtime.errors import InputError, SolverError, VerificationError, raised


def _is_closed_pipe(error: OSError) -> bool:
    is_windows_way = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or is_windows_way


def _in_a_method(error: Exception) -> str:
    """Return the message for what an oracle or a mechanism raised. Its last note names the method and the market."""
    return f"{error.__notes__[-1]}: {raised(error)}"


def main(arguments: Sequence[str] | None = None) -> int:
    settings = vars(build_parser().parse_args(arguments))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from dealerkit.cli.commands import execute  # only now, so that `--help` is quick
        from dealerkit.cli.notes import showing_notes

        with showing_notes(summary=not settings.pop("quiet", False) and settings["command"] != "demo"):
            return execute(settings)
    except InputError as error:
        tell("error", error)
        return 2
    except (SolverError, VerificationError) as error:
        tell("error", error)
        return 1
    except KeyboardInterrupt:
        print("dealerkit: interrupted", file=sys.stderr)
        return 130
    except Exception as error:
        if hasattr(error, "market"):
            tell("error", _in_a_method(error))
            return 1
        if not (isinstance(error, OSError) and _is_closed_pipe(error)):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again as it exits
        return 0
