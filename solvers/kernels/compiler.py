"""numba, with a cache that several processes can share. It is slow to import, so `jit` does that only at need."""

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import numba
from numba.core import caching, config, event

from solvers.kernels.cache import cache_folder, cache_root
from solvers.runtime.stopwatch import PAUSE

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
    """Hears when numba is at work, and stops the stopwatch for that long.

    One process at a time fills the cache, and the others then load what it compiled. numba numbers a kernel's
    files as it goes, so two writers could give one number to different code.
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
            lock = FileLock(Path(cache_root() or "", "kernels.lock"), thread_local=False)
            lock.acquire(timeout=_LONGEST_WAIT)
            self._lock = lock
        return self._lock is not None

    def on_start(self, event: Any) -> None:
        PAUSE.__enter__()
        self._depth += 1

    def on_end(self, event: Any) -> None:
        self._depth -= 1
        if self._lock and not self._depth:
            self._lock.release()
            self._lock = None
        PAUSE.__exit__()


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the wait, once, when a kernel is not in the cache."""

    given = False

    def on_start(self, event: Any) -> None:
        if self.given or not event.data["dispatcher"].py_func.__module__.startswith(__package__):
            return
        self.given = True
        fate = "they are kept for later runs" if cache_root() else "set NUMBA_CACHE_DIR to keep them"
        print(f"dealerkit: compiling solver kernels, which may take a minute ({fate})...", file=sys.stderr, flush=True)

    def on_end(self, event: Any) -> None:
        pass


_FILLING = _Filling()
cast(Any, event).register("numba:compiler_lock", _FILLING)
cast(Any, event).register("numba:compile", _Notice())


def dispatcher_of(function: Callable[..., Any], options: Mapping[str, bool]) -> Any:
    """What compiles or loads the function on its first call. With NUMBA_DISABLE_JIT, the function itself."""
    jit: Any = numba.njit
    dispatcher = jit(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    folder = cache_folder(function)
    if folder and dispatcher is not function:
        settings: Any = config
        previous = settings.CACHE_DIR
        settings.CACHE_DIR = str(folder)
        try:
            with suppress(RuntimeError):  # numba finds the folder unusable after all
                dispatcher._cache = _TolerantCache(function)
        finally:
            settings.CACHE_DIR = previous
    return dispatcher
