"""Load a user's own oracle or mechanism from its `module:object` name."""

import inspect
import pkgutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from solvers.runtime.errors import InputError


def load(name: str) -> object:
    """Return the object named `module:object`, looking in the working folder too.

    A class is called with no arguments.
    """
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    try:
        found = pkgutil.resolve_name(name)
        return found() if inspect.isclass(found) else found
    except Exception as error:
        raise InputError(f"cannot load {name!r}: {type(error).__name__}: {error}") from error


def by_name(given: object) -> list[tuple[str, Any]]:
    """Return (name, method) pairs for one method, a list of them, or a mapping from names of the user's choice.

    A method that is not in a mapping goes under its own name.
    """
    if isinstance(given, Mapping):
        return [(str(name), thing) for name, thing in given.items()]
    if isinstance(given, list | tuple):
        return [pair for part in given for pair in by_name(part)]
    return [] if given is None else [(name_of(given), given)]


def name_of(thing: object) -> str:
    """Return the name to show for a method that was given by its name or as an object."""
    return thing if isinstance(thing, str) else str(getattr(thing, "__name__", type(thing).__name__))
