"""A fingerprint of a user's method, family or cost model: a hash for each thing that it visibly depends on.

Those are its code, its attributes, the constants and functions that its code names, and the files of the user's other
modules that they come from. What it reads while it runs cannot be seen here, and is left to `rechecks.py`.
"""

import dis
import hashlib
import importlib
import inspect
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from numbers import Number
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType

import numpy as np

Fingerprint = dict[str, str]  # by the name of each part

_LIBRARIES = [Path(sysconfig.get_path(kind)).resolve() for kind in ("stdlib", "platstdlib", "purelib", "platlib")]
_OURS = ("dealerkit", "benchmarks", "mechanism", "presentation", "solvers")
_ROOT = Path(__file__).resolve().parents[__name__.count(".")]


def source_of(thing: object) -> str:
    """Return the source of a function or class, or where that is not kept, a function's compiled code."""
    with suppress(OSError, TypeError):
        return inspect.getsource(thing)  # type: ignore[arg-type]
    code = getattr(thing, "__code__", None)
    return repr((code.co_code, [each for each in code.co_consts if not inspect.iscode(each)])) if code else ""


def _file_of(module: str | None) -> Path | None:
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    return Path(file).resolve() if file else None


def _is_users(module: str | None) -> bool:
    """Return whether a module is the user's own, and neither an installed library nor a part of dealerkit."""
    if (file := _file_of(module)) is None:
        return module == "__main__" or module not in sys.modules  # a notebook's, or code from `exec`
    return not any(file.is_relative_to(folder) for folder in (*_LIBRARIES, *(_ROOT / name for name in _OURS)))


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _codes(inner)


def _imported(code: CodeType) -> Iterator[ModuleType]:
    """Yield the modules that a function imports while it runs."""
    for step in (step for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"):
        with suppress(ImportError, ValueError):
            yield importlib.import_module(step.argval)


class _Walk:
    """One walk through all that an object leads to, which notes a hash of each named part."""

    def __init__(self, home: str | None) -> None:
        self.parts: Fingerprint = {}
        self._home = home  # the module that defines the object, and may hold much else, such as the suite
        self._seen: dict[int, object] = {}  # the objects are kept, so that no id is used twice

    def note(self, name: str, thing: object) -> None:
        text = self._text(name, thing) + self.parts.get(name, "")
        self.parts[name] = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:12]

    def _text(self, name: str, thing: object) -> str:
        """Return text that differs where the thing does. Parts that have names of their own are noted apart."""
        if thing is None or isinstance(thing, Number | str | bytes | range | PurePath):
            return repr(thing)
        if id(thing) in self._seen:
            return ""
        self._seen[id(thing)] = thing
        if isinstance(thing, np.ndarray) and thing.dtype != object:
            return f"{thing.shape} {hashlib.sha256(thing.tobytes()).hexdigest()}"
        if isinstance(thing, set | frozenset):
            return str(sorted(self._text(name, part) for part in thing))
        if isinstance(thing, list | tuple | np.ndarray | Mapping):
            parts = thing.items() if isinstance(thing, Mapping) else thing
            return str([self._text(name, part) for part in parts])
        if isinstance(thing, partial):
            return self._text(name, (thing.func, thing.args, thing.keywords))
        if inspect.ismethod(thing):
            return self._text(name, (thing.__func__, thing.__self__))
        return self._of_code_or_object(name, thing)

    def _of_code_or_object(self, name: str, thing: object) -> str:
        if isinstance(thing, ModuleType):
            self._note_file(thing.__name__)
            return thing.__name__
        defined = thing if isinstance(thing, type | FunctionType) else type(thing)
        if not _is_users(defined.__module__):
            inner = (getattr(thing, key, None) for key in ("__wrapped__", "__func__", "fget", "func"))
            return defined.__qualname__ + self._text(name, [part for part in inner if inspect.isfunction(part)])
        self._note_file(defined.__module__)
        attributes = {key: getattr(thing, key, None) for key in getattr(thing, "__slots__", ())}
        for key, part in (attributes | dict(getattr(thing, "__dict__", {}))).items():
            if inspect.isfunction(part) or not key.startswith("__"):
                self.note(f"{name}.{key}", part)
        if isinstance(thing, FunctionType):
            self._note_names(thing)
            return source_of(thing) + self._text(name, (thing.__defaults__, thing.__kwdefaults__))
        return self._text(name, thing.__bases__ if isinstance(thing, type) else defined)

    def _note_names(self, function: FunctionType) -> None:
        """Note what a function's code names: in its closure, in its module, and in the user's modules that it uses."""
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # the cell is still empty
                self.note(name, cell.cell_contents)
        codes = list(_codes(function.__code__))
        names = sorted({name for code in codes for name in code.co_names})
        named = {name: function.__globals__[name] for name in names if name in function.__globals__}
        named |= {module.__name__: module for code in codes for module in _imported(code)}
        for name, part in named.items():
            self.note(name, part)
            if isinstance(part, ModuleType) and _is_users(part.__name__):
                for key in (key for key in names if key in vars(part)):
                    self.note(f"{name}.{key}", vars(part)[key])

    def _note_file(self, module: str) -> None:
        file = _file_of(module)
        if file and module not in (self._home, "__main__") and _is_users(module) and file.is_file():
            self.parts[file.name] = hashlib.sha256(file.read_bytes().replace(b"\r", b"")).hexdigest()[:12]


def fingerprint_of(name: str, thing: object) -> Fingerprint:
    walk = _Walk(getattr(thing, "__module__", None))
    walk.note(name, thing)
    return walk.parts


def changed_parts(stored: Mapping[str, Fingerprint], present: Mapping[str, Fingerprint]) -> dict[str, list[str]]:
    """Return the names of the parts that differ, for each thing that both sets of fingerprints have."""
    changes = {
        name: [part for part in old | present[name] if old.get(part) != present[name].get(part)]
        for name, old in stored.items()
        if name in present
    }
    return {name: parts for name, parts in changes.items() if parts}
