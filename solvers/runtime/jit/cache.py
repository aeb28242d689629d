"""The folders in which compiled kernels are kept."""

import hashlib
import inspect
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_HERE = Path(__file__).parent
_ROOT = Path(__file__).parents[__name__.count(".")]  # from which modules are named
_IMPORTED_KERNELS = re.compile(rb"^from ([\w.]+\.kernels)\b", re.MULTILINE)
_DEEPEST = 150  # characters that numba's files add to a path, of which Windows allows 260


@cache
def cache_root() -> Path | None:
    """Return the first of the places for the cache that can hold its files, or None if there is none."""
    for place in (os.environ.get("NUMBA_CACHE_DIR"), _HERE / "__pycache__", user_cache_path("dealerkit")):
        if not place:
            continue
        try:
            Path(place).mkdir(parents=True, exist_ok=True)
            tempfile.NamedTemporaryFile(dir=place, prefix="x" * _DEEPEST).close()
        except OSError:
            continue
        return Path(place)
    return None


@cache
def _digest(package: Path) -> str:
    """Return a hash of all that a folder's kernels can depend on.

    That is their sources, those of every folder of kernels that they import, this folder's, and the bounds checks.
    """
    digest = hashlib.sha256(os.environ.get("NUMBA_BOUNDSCHECK", "").encode())
    folders = [_HERE, package]
    for folder in folders:  # the list grows meanwhile
        for source in map(Path.read_bytes, sorted(folder.glob("*.py"))):
            digest.update(source)
            imported = (_ROOT.joinpath(*name.decode().split(".")) for name in _IMPORTED_KERNELS.findall(source))
            folders += [each for each in dict.fromkeys(imported) if each not in folders]
    return digest.hexdigest()[:12]


def cache_folder(function: Callable[..., object]) -> Path | None:
    """Return the folder for a kernel's compiled code, or None if there is no place for a cache.

    numba checks only a kernel's own file for changes, and neither the kernels that it calls nor its settings. Naming
    the folder after all of those keeps stale code from ever being loaded.
    """
    root = cache_root()
    return root and root / f"kernels-{_digest(Path(inspect.getfile(function)).parent)}"


def has_index(function: Callable[..., object]) -> bool:
    """Return whether numba has left an index of the function's compiled code, perhaps for another version or CPU."""
    folder = cache_folder(function)
    module = function.__module__.rpartition(".")[2]
    return folder is not None and any(folder.glob(f"*/{module}.{function.__name__}-*.nbi"))
