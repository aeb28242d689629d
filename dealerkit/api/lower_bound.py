"""The public function `lower_bound`, which bounds the ratio that any truthful mechanism can have on a market."""

from typing import Unpack

from dealerkit.api.arguments import DEFAULT_TIME_LIMIT, seconds_of, whole
from dealerkit.api.live import unless_interrupted
from dealerkit.files.inputs import ValuesLike
from dealerkit.files.options import ReadOptions
from dealerkit.files.reading import read_market
from dealerkit.results.bounding import LowerBound
from mechanism.lower_bound.solving import bound_of, check_size, game_of
from solvers.market.assignment import is_proven
from solvers.protocol.methods import MECHANISM
from solvers.runtime.errors import InputError
from solvers.runtime.stopwatch import now
from solvers.runtime.watch import Watch, supervise


def lower_bound(
    values: ValuesLike,
    *,
    grid: int = 4,
    randomised: bool = False,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    **reading: Unpack[ReadOptions],
) -> LowerBound:
    """Find a ratio to the optimal procurement that no truthful and budget-feasible mechanism can beat on a market.

    Parameters
    ----------
    values : the buyers' values, with one unit for each seller; see `read_market`. Costs and a budget play no part.
    grid : the number N of steps in the grid of costs. Each cost is one of 0, B/N, ..., B, or above the budget B. The
        grid may give at most 20,000 profiles of costs, or 2,500 for lotteries.
    randomised : whether the bound is for lotteries over deterministic mechanisms.
    time_limit : the seconds allowed. If they run out, the bound is valid but may not be the best.
    **reading : as for `price`.

    Returns
    -------
    LowerBound

    Examples
    --------
    >>> bound = dealerkit.lower_bound([[1, 0], [0, 1]], grid=1)
    >>> bound.ratio, bound.status, bound.profiles
    (2.0, 'optimal', ((0.0, 0.0), (0.0, 1.0), (1.0, 0.0)))
    """
    grid = whole(grid, "the grid", 1)
    if not isinstance(randomised, bool):
        raise InputError(f"randomised must be True or False, not {randomised!r}")
    limit = seconds_of(time_limit)
    market = read_market(values, **reading)
    MECHANISM.require(market.constraints)
    quotes = market.by_quote
    if quotes.stock.max() > 1 or quotes.size_unit != 1:
        raise InputError("the lower bound takes one unit from each seller, and whole buyers")
    check_size(len(quotes.items), grid, randomised)
    started = now()
    watch = Watch(limit)
    game = supervise(lambda: game_of(quotes, grid, watch), watch)
    bound = supervise(lambda: bound_of(game, randomised, watch), watch)
    chances = [chance for chance in bound.profiles.values() if chance is not None]
    result = LowerBound(
        ratio=float(bound.ratio),
        status="optimal" if is_proven(bound.ratio, bound.attained) else "feasible",
        attained=float(max(bound.ratio, bound.attained)),
        randomised=randomised,
        grid=grid,
        items=quotes.items,
        profiles=tuple(tuple(cost / grid for cost in profile) for profile in bound.profiles),
        optima=tuple(float(optimum * quotes.tick) for optimum in map(game.optimum, bound.profiles)),
        probabilities=tuple(chances),
        seconds=now() - started,
    )
    return unless_interrupted(result, watch)
