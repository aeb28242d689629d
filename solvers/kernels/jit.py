"""The decorators of the kernels, and the choice between interpreting one and compiling it.

Compiling what a solve needs takes up to a minute, and even loading it takes a second. Python runs the same source
some hundred times slower, which is no matter on a small market. So a process interprets kernels until that has cost
a fair part of the wait, or until one call would.

Both ways must give identical results. So a kernel widens a float32 before it computes with it, since NumPy would
keep the narrow type; uses no whole exponent above 2, which numba multiplies out; and lets no float overflow in `math`.
"""

import threading
import time
from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from solvers.kernels.cache import is_cached
from solvers.runtime.stopwatch import PAUSE

Function = TypeVar("Function", bound=Callable[..., Any])

_BEFORE_COMPILING = 12.0  # seconds that a process may spend interpreting, rather than compile a kernel
_BEFORE_LOADING = 0.2  # and rather than load one from the cache
_SECONDS_A_CELL = 4e-6  # what interpreting one pass over its arguments takes a kernel


class _Interpreter(threading.local):
    """Runs kernels as plain Python. `seconds` is shared by all threads, and `busy` is each thread's own."""

    seconds = 0.0
    busy = False

    def run(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        started = time.perf_counter()
        self.busy = True
        try:
            with PAUSE, np.errstate(all="ignore"):  # compiled arithmetic wraps round and divides by 0 in silence
                return _as_compiled(function(*arguments))
        finally:
            self.busy = False
            _Interpreter.seconds += time.perf_counter() - started


_INTERPRETER = _Interpreter()
_CREATING = threading.Lock()
KERNELS: list["_Kernel"] = []  # those of the modules that have been imported


def stop_interpreting() -> None:
    """From now on, this process compiles or loads every kernel that it calls."""
    _Interpreter.seconds = np.inf


def _as_compiled(result: Any) -> Any:
    """With Python's numbers for NumPy's, as numba returns them."""
    if type(result) is tuple:
        return tuple(map(_as_compiled, result))
    if isinstance(result, tuple):
        return type(result)(*map(_as_compiled, result))
    return result.item() if isinstance(result, np.generic) else result


def _cells(argument: object) -> int:
    if isinstance(argument, tuple):
        return sum(map(_cells, argument))
    return argument.size if isinstance(argument, np.ndarray) else 0


class _Helper:
    """A function that runs as its caller does: interpreted from Python, and compiled from compiled code."""

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        update_wrapper(self, function)
        self.function = function
        self.dispatcher: Any = None
        self._options = options

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def compiled(self) -> Any:
        with PAUSE, _CREATING:
            if self.dispatcher is None:
                from solvers.kernels.compiler import dispatcher_of

                self.dispatcher = dispatcher_of(self.function, self._options)
        return self.dispatcher

    @property
    def _numba_type_(self) -> Any:
        """numba asks this of a global that it does not know."""
        return self.compiled()._numba_type_


class _Kernel(_Helper):
    """A function that Python calls."""

    def __init__(self, function: Callable[..., Any], passes: Callable[..., float]) -> None:
        super().__init__(function)
        self._passes = passes
        self._interpreted = True
        KERNELS.append(self)

    @cached_property
    def _patience(self) -> float:
        return _BEFORE_LOADING if is_cached(self.function) else _BEFORE_COMPILING

    def __call__(self, *arguments: Any) -> Any:
        if not self._interpreted:
            return self.dispatcher(*arguments)
        if _INTERPRETER.busy:
            return self.function(*arguments)
        with PAUSE:
            expected = _cells(arguments) * self._passes(*arguments) * _SECONDS_A_CELL
            affordable = _Interpreter.seconds + expected < self._patience
        if affordable or self.compiled() is self.function:
            return _INTERPRETER.run(self.function, arguments)
        self._interpreted = False
        return self.dispatcher(*arguments)


def kernel(function: Function) -> Function:
    """For a function that Python calls, and that makes a few passes over its arguments."""
    return cast(Function, _Kernel(function, lambda *arguments: 1))


def long_kernel(passes: Callable[..., float]) -> Callable[[Function], Function]:
    """For one that takes longer. From its arguments, `passes` says about how many times as long."""

    def decorate(function: Function) -> Function:
        return cast(Function, _Kernel(function, passes))

    return decorate


def builder(function: Function) -> Function:
    """For a function that only kernels call, and that allocates or returns arrays."""
    return cast(Function, _Helper(function, no_cpython_wrapper=True))


def helper(function: Function) -> Function:
    """For one that does neither, and so needs no reference counting."""
    return cast(Function, _Helper(function, no_cpython_wrapper=True, _nrt=False))


def inline(function: Function) -> Function:
    """For a helper that is small or is called very often, and so is compiled into its callers."""
    return cast(Function, _Helper(function, no_cpython_wrapper=True, _nrt=False, forceinline=True))
