"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, config, event
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_folder() -> str | None:
    """The first writable cache folder, or None if there is none.

    numba checks only a kernel's own file for changes, not the files of the kernels it calls.
    Naming the folder after all of their sources keeps stale code from ever being loaded.
    """
    here = Path(__file__).parent
    sources = b"".join(path.read_bytes() for path in sorted(here.rglob("*.py")))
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
_LONGEST_WAIT = 300  # seconds, for another process that is compiling


class _TolerantCache(caching.FunctionCache):  # type: ignore[misc]
    """A cache only saves time, so a damaged file or a full disk must stop nothing."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
            if found is None and _FILLING.wait_turn():
                found = super().load_overload(sig, target_context)
        except Exception:  # unpickling raises whatever the damage leads it to
            with suppress(OSError):
                self.flush()
            return None
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class _Filling(event.Listener):  # type: ignore[misc]
    """One process at a time fills the cache, and the others then load what it compiled.

    numba numbers a kernel's files as it goes, so two writers could give one number to different code.
    """

    def __init__(self) -> None:
        self._lock: Any = None
        self._depth = 0

    def wait_turn(self) -> bool:
        """Take the lock until numba next rests. False if it was held already, or cannot be had."""
        if self._lock:
            return False
        from filelock import FileLock

        with suppress(OSError, NotImplementedError):
            lock = FileLock(Path(_CACHE or "", ".lock"), thread_local=False)
            lock.acquire(timeout=_LONGEST_WAIT)
            self._lock = lock
        return self._lock is not None

    def on_start(self, event: Any) -> None:
        self._depth += 1

    def on_end(self, event: Any) -> None:
        self._depth -= 1
        if self._lock and not self._depth:
            self._lock.release()
            self._lock = None


_FILLING = _Filling()
cast(Any, event).register("numba:compiler_lock", _FILLING)


def _compile(function: Function, **options: bool) -> Function:
    jit: Any = numba.njit
    compiled = jit(function, nogil=True, error_model="numpy", **options)
    if _CACHE and compiled is not function:
        settings: Any = config
        previous, settings.CACHE_DIR = settings.CACHE_DIR, _CACHE
        try:
            with suppress(RuntimeError):  # numba finds the folder unusable after all
                compiled._cache = _TolerantCache(function)
        finally:
            settings.CACHE_DIR = previous
    return cast(Function, compiled)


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
