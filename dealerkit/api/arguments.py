"""Checks of the arguments that several public functions share."""

import math
from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral, Real

from dealerkit.files.amounts import cell_of
from dealerkit.files.labels import clean_label
from solvers.market.market import Market
from solvers.runtime.errors import InputError, suggestion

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


def restricted(market: Market, items: Iterable[object] | None) -> Market:
    """Return the market in which all but the named items are withheld, whatever the rules say. None names all."""
    if items is None:
        return market
    numbers = {name: number for number, name in enumerate(market.values.items)}
    names = [clean_label(cell_of(item)) for item in ([items] if isinstance(items, str) else items)]
    for name in (name for name in names if name not in numbers):
        raise InputError(f"there is no item {name!r}{suggestion(name, numbers)}")
    kept = market.values.flags([numbers[name] for name in names])
    return replace(market, values=market.values.among(kept), rules=market.rules and market.rules.without(~kept))
