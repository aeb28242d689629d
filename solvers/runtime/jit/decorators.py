"""The decorators of the kernels, and the choice between interpreting one and compiling it.

Compiling what a solve needs takes half a minute, and even loading it takes a second. Python runs the same source
some hundred times slower, which is no matter on a small market. So a kernel is interpreted until that has cost a fair
part of the wait, or until one call would. Against compiling, small calls count only within one solve, so that a job of
many small solves never compiles.

Both ways must give identical results. So a kernel widens a float32 before it computes with it, since NumPy would
keep the narrow type; uses no whole exponent above 2, which numba multiplies out; and lets no float overflow in `math`.
"""

import math
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial, update_wrapper
from importlib import import_module
from typing import Any, TypeVar, cast

import numpy as np

from solvers.runtime.cores import usable_cores
from solvers.runtime.errors import SolverError
from solvers.runtime.jit import waiting
from solvers.runtime.jit.cache import cache_root, has_index
from solvers.runtime.pool import Job, Pool
from solvers.runtime.stopwatch import PAUSE
from solvers.runtime.watch import Watch

Function = TypeVar("Function", bound=Callable[..., Any])

_BEFORE_LOADING = 0.2  # seconds that a process may spend interpreting, rather than load a kernel from the cache
_FOR_A_SOLVE = 12.0  # seconds that one solve may spend on small calls, rather than compile
_FOR_A_KERNEL = 1.0  # seconds that one kernel may spend on large calls
_FOR_A_CALL = 4.0  # seconds that a large call may be expected to take; most take far less
_LARGE = 5000  # cells in a call's arguments, above which the call is large
_SECONDS_A_CELL = 4e-6  # what interpreting one pass over its arguments takes a kernel


class _Interpreter(threading.local):
    """The runner of kernels as plain Python. Its seconds are shared by all threads, and `busy` is each thread's own."""

    is_stopped = False
    must_wait_anyway = False  # for another process to compile a kernel, so that compiling here is free
    seconds = 0.0
    seconds_in_solve = 0.0
    busy = False

    def run(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, float]:
        """Interpret a kernel, and return its result and the seconds that it took."""
        started = time.perf_counter()
        self.busy = True
        try:
            with PAUSE, np.errstate(all="ignore"):  # compiled arithmetic wraps round and divides by 0 in silence
                result = _as_compiled(function(*arguments))
        finally:
            self.busy = False
        seconds = time.perf_counter() - started
        _Interpreter.seconds += seconds
        _Interpreter.seconds_in_solve += seconds
        return result, seconds


_INTERPRETER = _Interpreter()
_CREATING = threading.Lock()
KERNELS: list["_Kernel"] = []  # those of the modules that have been imported


def stop_interpreting() -> None:
    """Make this process compile or load every kernel that it calls from now on."""
    _Interpreter.is_stopped = True


def begin_solve() -> None:
    """Forget what earlier solves have spent on small calls."""
    _Interpreter.seconds_in_solve = 0.0


def compile_ahead(kernel: Callable[..., Any], *arguments: Any) -> None:
    """Have another process compile a kernel that will be called with such arguments, while this one compiles others."""
    cast(_Kernel, kernel).expect(arguments)


def _compile_in_worker(module: str, name: str, signature: tuple[Any, ...], stop: threading.Event) -> None:
    getattr(import_module(module), name).compiled().compile(signature)


def _in_another_process(job: Job[None]) -> None:
    pool = Pool()
    with suppress(SolverError):  # then the kernel is compiled here, when it is called
        pool.call(job, math.inf, Watch())
    pool.close()
    _Interpreter.must_wait_anyway = False


def _as_compiled(result: Any) -> Any:
    """Return the result with Python's numbers in place of NumPy's, as numba would return it."""
    if type(result) is tuple:
        return tuple(map(_as_compiled, result))
    if isinstance(result, tuple):
        return type(result)(*map(_as_compiled, result))
    return result.item() if isinstance(result, np.generic) else result


def cell_count(argument: object) -> int:
    """Return the number of entries in an array, or in all the arrays of a nested tuple."""
    if isinstance(argument, tuple):
        return sum(map(cell_count, argument))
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
                from solvers.runtime.jit.compiler import dispatcher_of

                self.dispatcher = dispatcher_of(self.function, self._options)
        return self.dispatcher

    @property
    def _numba_type_(self) -> Any:
        """The numba type of the compiled function, which numba asks of a global that it does not know."""
        return self.compiled()._numba_type_


class _Kernel(_Helper):
    """A kernel that Python calls, which is interpreted until compiling or loading it is worth the wait."""

    def __init__(self, function: Callable[..., Any], passes: Callable[..., float]) -> None:
        super().__init__(function)
        self._passes = passes
        self._interpreted = True
        self._is_expected = False
        self._seconds_on_large = 0.0
        KERNELS.append(self)

    @cached_property
    def is_cached(self) -> bool:
        """Whether this kernel can be loaded from the cache.

        numba is asked only if it has left an index, since importing it is slow.
        """
        if not has_index(self.function):
            return False
        from solvers.runtime.jit.compiler import can_load

        return can_load(self.compiled())

    @property
    def is_ready(self) -> bool:
        return not self._interpreted or self.is_cached

    def _is_worth_interpreting(self, arguments: tuple[Any, ...], cells: int) -> bool:
        expected = cells * self._passes(*arguments) * _SECONDS_A_CELL
        if _Interpreter.is_stopped or (_Interpreter.seconds + expected >= _BEFORE_LOADING and self.is_cached):
            return False
        if cells > _LARGE:
            most = _BEFORE_LOADING if _Interpreter.must_wait_anyway else _FOR_A_CALL
            return self._seconds_on_large < _FOR_A_KERNEL and expected < most
        return _Interpreter.seconds_in_solve + expected < _FOR_A_SOLVE

    def expect(self, arguments: tuple[Any, ...]) -> None:
        if self._is_expected or not self._interpreted or cell_count(arguments) <= _LARGE:
            return
        self._is_expected = True
        with PAUSE:
            if self.is_cached or not cache_root() or usable_cores() < 2 or os.environ.get("NUMBA_DISABLE_JIT"):
                return
            waiting.explain()
            from solvers.runtime.jit.compiler import signature_of

            job = partial(_compile_in_worker, self.function.__module__, self.function.__name__, signature_of(arguments))
        self._seconds_on_large = math.inf  # it will soon be there, so interpreting it would be a waste
        _Interpreter.must_wait_anyway = True
        threading.Thread(target=_in_another_process, args=(job,), daemon=True).start()

    def __call__(self, *arguments: Any) -> Any:
        if not self._interpreted:
            return self.dispatcher(*arguments)
        if _INTERPRETER.busy:
            return self.function(*arguments)
        with PAUSE:
            cells = cell_count(arguments)
            is_worth_it = self._is_worth_interpreting(arguments, cells)
        if is_worth_it or self.compiled() is self.function:
            result, seconds = _INTERPRETER.run(self.function, arguments)
            self._seconds_on_large += seconds * (cells > _LARGE)
            return result
        self._interpreted = False
        return self.dispatcher(*arguments)


def kernel(function: Function) -> Function:
    """Mark a function that Python calls, and that makes a few passes over its arguments."""
    return cast(Function, _Kernel(function, lambda *arguments: 1))


def long_kernel(passes: Callable[..., float]) -> Callable[[Function], Function]:
    """Return a decorator for a kernel that takes longer than a few passes over its arguments.

    From the kernel's arguments, `passes` estimates how many times as long it takes.
    """

    def decorate(function: Function) -> Function:
        return cast(Function, _Kernel(function, passes))

    return decorate


def builder(function: Function) -> Function:
    """Mark a function that only kernels call, and that allocates or returns arrays."""
    return cast(Function, _Helper(function, no_cpython_wrapper=True))


def helper(function: Function) -> Function:
    """Mark a function that only kernels call, and that neither allocates nor returns arrays.

    Such a function needs no reference counting.
    """
    return cast(Function, _Helper(function, no_cpython_wrapper=True, _nrt=False))


def inline(function: Function) -> Function:
    """Mark a helper that is small or is called very often, so that it is compiled into its callers."""
    return cast(Function, _Helper(function, no_cpython_wrapper=True, _nrt=False, forceinline=True))
