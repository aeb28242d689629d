"""Checks of the arguments that several public functions share."""

import math
from numbers import Integral, Real

from solvers.runtime.errors import InputError

DEFAULT_TIME_LIMIT = 60.0


def seconds_of(time_limit: float | None) -> float:
    if time_limit is None:
        return math.inf
    if isinstance(time_limit, bool) or not isinstance(time_limit, Real) or not time_limit > 0:
        raise InputError(f"the time limit must be a number of seconds above 0, not {time_limit!r}")
    return float(time_limit)


def whole(number: object, what: str, least: int) -> int:
    if isinstance(number, bool) or not isinstance(number, Integral) or int(number) < least:
        raise InputError(f"{what} must be a whole number of {least} or more, not {number!r}")
    return int(number)


def optional_for(objective: str) -> list[str]:
    """Return the parts of a market that may be left out under this objective."""
    return ["budget"] if objective == "profit" else []
