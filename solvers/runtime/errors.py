"""The errors that dealerkit raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, an argument or an option is wrong. The message names the place and the cause."""


class VerificationError(RuntimeError):
    """An oracle or a mechanism returned something that breaks its promises."""


class NoSaleError(InputError):
    """Under rules on prices: no envy-free sale meets them, or unless that is `proven`, none was found."""

    def __init__(self, message: str, proven: bool = False) -> None:
        super().__init__(message)
        self.proven = proven


class SolverError(RuntimeError):
    """An integer-programming solver failed."""


class OutOfTimeError(Exception):
    """A mechanism was stopped. It has no early result, since that would depend on the clock."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """' (did you mean ...?)' with the nearest known name, or nothing."""
    folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), folded, n=1)
    return f" (did you mean {folded[nearest[0]]!r}?)" if nearest else ""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    names = list(known)
    return InputError(f"unknown {kind} {name!r}{suggestion(str(name), names)}; choose from {', '.join(names)}")
