"""The errors that dealerkit raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, an argument or an option is wrong. The message names the place and the cause."""


class VerificationError(RuntimeError):
    """An oracle or a mechanism returned something that breaks its promises."""


class NoSaleError(InputError):
    """No envy-free sale that meets the rules on prices was found. If that is `proven`, there is none."""

    def __init__(self, message: str, proven: bool = False) -> None:
        super().__init__(message)
        self.proven = proven

    @classmethod
    def not_found(cls) -> "NoSaleError":
        """Return the error for a search that ended with neither a sale nor a proof that there is none."""
        return cls("no envy-free sale that meets the rules was found, but one may exist; try exact, with more time")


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
