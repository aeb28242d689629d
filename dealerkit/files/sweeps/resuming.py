"""The choice of the suite that a sweep runs: today's, or the one that the sweep began with."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from benchmarks.sweeps.suite import BUILT_IN, Suite
from dealerkit.files.inputs import PathLike
from dealerkit.files.kinds import COSTS, SELLER, UNITS, VALUES
from dealerkit.files.options import InputNote, note
from dealerkit.files.sweeps.suites import parse_suite, stored_suite
from solvers.runtime.errors import InputError

_SINCE_VERSION_2 = [role for role in (*VALUES.optional, *COSTS.optional) if role not in (SELLER, UNITS)]


def read_suite(suite: PathLike | Mapping[str, Any], manifest: Mapping[str, Any] | None = None) -> Suite:
    """Read a suite, which is given as a built-in one's name, a TOML file, or a mapping with the same keys.

    `manifest` is that of the sweep which it is to go on with. A sweep goes on as it began, even where a built-in
    suite has grown since, or a file's units were ignored then.
    """
    if manifest is None:
        return parse_suite(suite)
    stored = manifest["suite"]
    if manifest["format_version"] < 3 and stored.get("files") and (begun := _as_it_was_read(suite, manifest)):
        return begun
    read = parse_suite(suite)
    if (
        isinstance(suite, str)
        and suite in BUILT_IN
        and stored.get("name") == suite
        and not (stored.get("files") or stored.get("plugins"))
    ):
        begun = stored_suite(stored)
        if begun != read:
            note(f"this sweep goes on with the suite {suite!r} as it was then; choose another --out for today's")
        return begun
    return read


def _as_it_was_read(suite: PathLike | Mapping[str, Any], manifest: Mapping[str, Any]) -> Suite | None:
    """Return the suite as its sweep first read it, with the columns of its files ignored that were unknown then.

    Return None unless the manifest shows that some columns were ignored.
    """
    for ignored in ((), _SINCE_VERSION_2, (*_SINCE_VERSION_2, UNITS), (*_SINCE_VERSION_2, UNITS, SELLER)):
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputNote):
            begun = parse_suite(suite, ignored)
            if begun.described()["files"] == manifest["suite"]["files"]:
                break
    else:
        return None
    if not ignored:
        return None
    what = "one unit of each item" if UNITS in ignored else "columns of its files ignored that are read today"
    note(f"this sweep began with {what}, and goes on so; choose another --out to use them")
    return begun
