"""Errors that say in which method and on which market they arose."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from solvers.market.market import Market
from solvers.runtime.errors import InputError, OutOfTimeError, SolverError, VerificationError


@contextmanager
def blaming(method: str, market_of: Callable[[], Market]) -> Iterator[None]:
    """Make an error that leaves this context name the method, and carry the market as its attribute `market`.

    Where such contexts are nested, the innermost gives the words, since the error's amounts are those of the market
    that its method saw. The outermost gives the attribute, which is then the market of the user's own call.
    An error keeps its type, so that a user can catch what his own code raises.
    """
    try:
        yield
    except (InputError, OutOfTimeError, SolverError):
        raise
    except Exception as error:
        market = market_of()
        if getattr(error, "market", None) is None:
            origin = f"{method} failed on {market!r}"
            if isinstance(error, VerificationError):
                error.origin = origin
            else:
                error.add_note(origin)
        vars(error)["market"] = market
        raise
