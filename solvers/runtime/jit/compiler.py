"""The interface to numba, with a cache that several processes can share.

numba is slow to import, so `jit` imports this module only at need.

It uses numba's private names, so `pyproject.toml` admits only the versions that were tested.
"""

import gc
import os
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import numba
from numba.core import caching, codegen, compiler, config, event

from solvers.runtime.jit import waiting
from solvers.runtime.jit.cache import cache_folder
from solvers.runtime.stopwatch import PAUSE

_OUR_FUNCTIONS: set[Callable[..., Any]] = set()
_LONGEST_WAIT = 300  # seconds, for another process that is compiling


class _SharedCache(caching.FunctionCache):  # type: ignore[misc]
    """One kernel's cache of compiled code, which several processes can share.

    A cache only saves time, so a damaged file or a full disk must stop nothing.

    One process at a time compiles a kernel, and the others then load it. numba numbers a kernel's files as it goes,
    so two writers could give one number to different code.
    """

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        super().__init__(function)
        self._lock_file = folder / f"{function.__module__.rpartition('.')[2]}.{function.__name__}.lock"
        self._lock: Any = None

    def _wait_turn(self) -> bool:
        """Take the kernel's lock. Returns False if it was held already, or cannot be had."""
        if self._lock:
            return False
        from filelock import FileLock

        with suppress(OSError, NotImplementedError):
            lock = FileLock(self._lock_file, thread_local=False, fallback_to_soft=False)
            lock.acquire(timeout=_LONGEST_WAIT)
            self._lock = lock
            _AT_WORK.locked.append(self)
        return self._lock is not None

    def unlock(self) -> None:
        if self._lock:
            self._lock.release()
            self._lock = None

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
            if found is None:
                waiting.begin()
            if found is None and self._wait_turn():
                found = super().load_overload(sig, target_context)
        except Exception:  # unpickling raises whatever the damage leads it to
            with suppress(OSError):
                self.flush()
            return None
        if found is not None:
            self.unlock()
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)
        self.unlock()

    def has_code(self, machine: object) -> bool:
        """Return whether the cache holds code from this source, this version of numba and this kind of processor."""
        try:
            index = self._cache_file._load_index()  # which is empty after another source or version
        except Exception:
            return False
        return any(key[1] == machine and Path(self.cache_path, name).is_file() for key, name in index.items())


class _AtWork(event.Listener):  # type: ignore[misc]
    """A listener that stops the stopwatch while numba is at work, and the garbage collector too, which slows numba."""

    def __init__(self) -> None:
        self.locked: list[_SharedCache] = []
        self._depth = 0
        self._counting = threading.Lock()
        self._was_collecting = False

    def on_start(self, event: Any) -> None:
        PAUSE.__enter__()
        with self._counting:
            if not self._depth:
                self._was_collecting = gc.isenabled()
                gc.disable()
            self._depth += 1

    def on_end(self, event: Any) -> None:
        with self._counting:
            self._depth -= 1
            if not self._depth:
                waiting.end()
                if self._was_collecting:
                    gc.enable()
                while self.locked:  # a compilation that failed has saved nothing, and so still has its lock
                    self.locked.pop().unlock()
        PAUSE.__exit__()


class _Compiling(event.Listener):  # type: ignore[misc]
    """A listener that tells the user of each of our functions that is compiled."""

    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"].py_func in _OUR_FUNCTIONS:  # numba tells us of the user's compilations too
            waiting.begin()
            waiting.count_function()

    def on_end(self, event: Any) -> None:
        pass


_AT_WORK = _AtWork()
cast(Any, event).register("numba:compiler_lock", _AT_WORK)
cast(Any, event).register("numba:compile", _Compiling())


class _NothingToRun:
    """A stand-in for the generator of machine code, which would look for a helper's environment in that code."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def set_env(self, name: str, environment: object) -> None:
        pass


class _LibraryForLinking(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A library that only holds a helper's code for the kernels that call it.

    numba would optimise each helper with all that it calls, and make machine code of it, and do so again for its
    caller. Only a kernel's machine code ever runs, so leaving that out halves the time of a deep one.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return _NothingToRun(self._codegen)


class _HelperPipeline(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, typing_context: Any, target_context: Any, library: Any, *others: Any) -> None:
        super().__init__(
            typing_context, target_context, _LibraryForLinking(target_context.codegen(), "helper"), *others
        )


def dispatcher_of(function: Callable[..., Any], options: Mapping[str, bool]) -> Any:
    """Return what compiles or loads the function on its first call; with NUMBA_DISABLE_JIT, the function itself."""
    _OUR_FUNCTIONS.add(function)
    jit: Any = numba.njit
    settings: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    if options.get("no_cpython_wrapper"):
        return jit(function, pipeline_class=_HelperPipeline, **settings)
    dispatcher = jit(function, **settings)
    folder = cache_folder(function)
    if folder and dispatcher is not function:
        numbas_own: Any = config
        previous = numbas_own.CACHE_DIR
        numbas_own.CACHE_DIR = os.fspath(folder)
        try:
            with suppress(RuntimeError):  # numba finds the folder unusable after all
                dispatcher._cache = _SharedCache(function, folder)
        finally:
            numbas_own.CACHE_DIR = previous
    return dispatcher


def can_load(dispatcher: Any) -> bool:
    """Return whether the dispatcher's cache has compiled code that this process could use."""
    cache = getattr(dispatcher, "_cache", None)
    return isinstance(cache, _SharedCache) and cache.has_code(dispatcher.targetctx.codegen().magic_tuple())


def signature_of(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    typeof: Any = numba.typeof
    return tuple(map(typeof, arguments))
