"""The folders in which compiled kernels are kept."""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_KERNELS = Path(__file__).parent
_DEEPEST = 150  # characters that numba's files add to a path, of which Windows allows 260


@cache
def cache_root() -> Path | None:
    """Return the first of the places for the cache that can hold its files, or None if there is none."""
    for place in (os.environ.get("NUMBA_CACHE_DIR"), _KERNELS / "__pycache__", user_cache_path("dealerkit")):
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
    """Return a hash of all that a package's kernels can depend on: their sources, the shared ones and bounds checks."""
    digest = hashlib.sha256(os.environ.get("NUMBA_BOUNDSCHECK", "").encode())
    for path in sorted({*_KERNELS.glob("*.py"), *package.glob("*.py")}):
        digest.update(path.read_bytes())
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
