"""A call for a Dask worker, packed so that the scheduler needs no dealerkit, and the worker any install of it.

The scheduler unpickles whatever a task names. So a task is `pickle.loads` of bytes, and loading those makes the call.
"""

import io
import operator
import pickle
import pkgutil
from collections.abc import Callable
from typing import Any

import cloudpickle

_ENTRY = "dealerkit.remote:unpack_and_call"
_INNER = ("benchmarks", "mechanism", "presentation", "solvers")
_PREFIX = __name__.partition(_INNER[0])[0]  # of those packages: nothing in a checkout, and dealerkit in the wheel


class _Loaded:
    """An object that unpickles to what the function returns for these arguments."""

    def __init__(self, function: Callable[..., object], *arguments: object) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...]]:
        return self._call


class _Renaming(pickle.Unpickler):
    def __init__(self, packed: bytes, senders_prefix: str) -> None:
        super().__init__(io.BytesIO(packed))
        self._theirs = senders_prefix

    def find_class(self, module: str, name: str) -> Any:
        inner = module.removeprefix(self._theirs)
        is_inner = module.startswith(self._theirs) and inner.partition(".")[0] in _INNER
        return super().find_class(_PREFIX + inner if is_inner else module, name)


def packed_call(function: Callable[..., object], *arguments: object) -> bytes:
    """Return bytes for which `pickle.loads` calls the function. What the function returns must be plain data."""
    entry = _Loaded(pkgutil.resolve_name, _ENTRY)
    return pickle.dumps(_Loaded(operator.call, entry, cloudpickle.dumps((function, arguments)), _PREFIX))


def unpack_and_call(packed: bytes, senders_prefix: str) -> object:
    try:
        function, arguments = _Renaming(packed, senders_prefix).load()
        return function(*arguments)
    except Exception as error:  # the sender may know our own errors under other names
        raise RuntimeError(f"{type(error).__name__}: {error}") from None
