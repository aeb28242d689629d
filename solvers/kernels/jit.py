"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import config, event
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_folder() -> str | None:
    """The first writable cache folder, or None if there is none.

    numba checks only a kernel's own file for changes, not the files of the kernels it calls.
    Naming the folder after all of their sources keeps stale code from ever being loaded.
    """
    here = Path(__file__).parent
    sources = b"".join(path.read_bytes() for path in sorted(here.glob("*.py")))
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:12]}"
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for parent in (chosen, here / "__pycache__", user_cache_path("dealerkit")):
        if not parent:
            continue
        folder = Path(parent, name)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


_CACHE = _cache_folder()


def _compile(function: Function, **options: bool) -> Function:
    settings: Any = config
    previous, settings.CACHE_DIR = settings.CACHE_DIR, _CACHE or ""
    try:
        jit: Any = numba.njit
        return cast(Function, jit(function, nogil=True, error_model="numpy", cache=bool(_CACHE), **options))
    finally:
        settings.CACHE_DIR = previous


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compile(function)


def step(function: Function) -> Function:
    """Compile a function that allocates nothing, and so needs no reference counting."""
    return _compile(function, _nrt=False, no_cfunc_wrapper=True)


def inline(function: Function) -> Function:
    """Compile a small `step` into its callers."""
    return _compile(function, _nrt=False, no_cfunc_wrapper=True, forceinline=True)


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the wait, once, when a kernel is not in the cache."""

    given = False

    def on_start(self, event: Any) -> None:
        if not self.given and event.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.given = True
            when = "this happens once" if _CACHE else "set NUMBA_CACHE_DIR to a writable folder to keep them"
            print(f"dealerkit: compiling the solver kernels ({when})...", file=sys.stderr, flush=True)

    def on_end(self, event: Any) -> None:
        pass


cast(Any, event).register("numba:compile", _Notice())
