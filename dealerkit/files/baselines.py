"""A baseline: the file that holds what a method earned on each market of a check, one market a line."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.checks.checking import Earning
from solvers.runtime.atomic import write_atomically
from solvers.runtime.errors import InputError

_VERSION = 1
_UPDATE = "give update=True, or --update, to write it"
_NAMED = 3  # markets in a message


class _DamagedError(InputError):
    """A file that may once have been a baseline, and that an update may therefore replace."""


class Baseline(NamedTuple):
    """What an earlier method earned. `measure` says whether that was an oracle's revenue or a mechanism's."""

    path: Path
    measure: str
    rows: dict[str, tuple[str, float]]  # the name and the amount, by the market's key

    def require(self, measure: str, earnings: Sequence[Earning]) -> None:
        """Raise InputError unless these earnings are of the same measure and the same markets."""
        keys = {earning.key for earning in earnings}
        new = [earning.name for earning in earnings if earning.key not in self.rows]
        gone = [name for key, (name, _) in self.rows.items() if key not in keys]
        if measure != self.measure:
            reason = f"holds {self.measure}, and this check measures {measure}"
        elif new:
            reason = f"is of other markets: it lacks {len(new):,} of this check's, such as {', '.join(new[:_NAMED])}"
        elif gone:
            reason = f"is of other markets: this check lacks {len(gone):,} of them, such as {', '.join(gone[:_NAMED])}"
        else:
            return
        raise InputError(f"{self.path}: the baseline {reason}; name another, or {_UPDATE} anew")


def _is_row(row: Any) -> bool:
    kinds = [type(cell) for cell in row] if isinstance(row, list) else []
    return kinds in ([str, str, int], [str, str, float]) and 0 <= row[2] < math.inf


def _read(path: Path) -> Baseline:
    try:
        stored = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        if path.suffix.lower() != ".json":
            raise InputError(f"{path}: this is no baseline; name another file") from None
        raise _DamagedError(f"{path}: the baseline is damaged ({error}); restore it, or {_UPDATE} anew") from None
    if not (isinstance(stored, dict) and {"measure", "earned"} & stored.keys()):
        raise InputError(f"{path}: this is no baseline; name another file")
    if (version := stored.get("format_version")) != _VERSION:
        raise InputError(f"{path}: format_version {version!r} is not one that this dealerkit reads ({_VERSION})")
    rows = stored.get("earned")
    if not (isinstance(rows, list) and all(map(_is_row, rows)) and isinstance(stored.get("measure"), str)):
        raise _DamagedError(
            f"{path}: the baseline is damaged (it needs a measure, and a name, a key and an amount for each market); "
            f"restore it, or {_UPDATE} anew"
        )
    return Baseline(path, stored["measure"], {key: (name, amount) for name, key, amount in rows})


def read_baseline(path: Path, update: bool) -> Baseline | None:
    """Read a baseline. Before an update it may be missing or damaged, but no file of another kind is replaced."""
    if not path.exists():
        if update:
            return None
        raise InputError(f"{path}: there is no such baseline; {_UPDATE}")
    try:
        return _read(path)
    except _DamagedError:
        if update:
            return None
        raise


def write_baseline(path: Path, measure: str, earnings: Sequence[Earning]) -> None:
    rows = ",\n".join(f"    {json.dumps([each.name, each.key, each.earned])}" for each in earnings)
    head = f'  "format_version": {_VERSION},\n  "measure": "{measure}",\n'
    write_atomically(path, f'{{\n{head}  "earned": [\n{rows}\n  ]\n}}\n'.encode())
