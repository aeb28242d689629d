"""The errors that dealerkit raises on purpose."""

import traceback
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Any


class InputError(ValueError):
    """A file, an argument or an option is wrong. The message names the place and the cause."""


class VerificationError(RuntimeError):
    """An oracle or a mechanism returned something that breaks its promises. `market` is where that happened."""

    market: Any = None  # a Market, once the error has left the method at fault
    origin = ""  # a sentence that names that method and shows what it was given

    def __init__(self, detail: str = "", promise: str = "a valid outcome") -> None:
        super().__init__(detail)
        self.detail = detail
        self.promise = promise

    def __str__(self) -> str:
        return f"{self.origin}: {self.detail}" if self.origin else self.detail


class NoSaleError(InputError):
    """No envy-free sale that meets the rules on prices was found. If that is `proven`, there is none."""

    def __init__(self, message: str, proven: bool = False) -> None:
        super().__init__(message)
        self.proven = proven

    @classmethod
    def not_found(cls) -> "NoSaleError":
        """Return the error for a search that ended with neither a sale nor a proof that there is none."""
        return cls("no envy-free sale that meets the rules was found, but one may exist; try exact, with more time")


class NoAlphaError(InputError):
    """An algorithm that computes with its oracle's alpha was given an oracle that states none."""


class SolverError(RuntimeError):
    """An integer-programming solver failed."""


class OutOfTimeError(Exception):
    """The watch stopped a piece of work that has no early result, such as a mechanism or a table of costs."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return ' (did you mean ...?)' with the nearest known name, or an empty string if none is near."""
    folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), folded, n=1)
    return f" (did you mean {folded[nearest[0]]!r}?)" if nearest else ""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    names = list(known)
    return InputError(f"unknown {kind} {name!r}{suggestion(str(name), names)}; choose from {', '.join(names)}")


def raised(error: Exception) -> str:
    """Return the words for an exception from a user's code, with the line that raised it."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"it raised {type(error).__name__}: {error} (in {place.name}, {Path(place.filename).name}:{place.lineno})"
