"""Build a market's game, and bound its ratio in a worker process, where OR-Tools clashes with nothing."""

import math
import threading
from functools import partial

from mechanism.lower_bound.game import Bound, Game, trivial_bound
from solvers.market.assignment import is_proven
from solvers.market.question import Question
from solvers.market.values import Values
from solvers.milp.backends import BACKENDS, pool_of
from solvers.oracles.exact import Exact
from solvers.planning.solving import solve
from solvers.runtime.errors import InputError, SolverError
from solvers.runtime.watch import Watch

MOST_PROFILES = 20_000
MOST_PROFILES_OF_LOTTERY = 2_500
_FOR_THE_FLOOR = 0.2  # of the time
_TO_HAND_IN = 1.0  # seconds beyond the time limit, after which the worker is given up


def check_size(items: int, grid: int, randomised: bool) -> None:
    most = MOST_PROFILES_OF_LOTTERY if randomised else MOST_PROFILES
    if items > most.bit_length() or (grid + 2) ** items > most:
        raise InputError(
            f"{items:,} items on a grid of {grid:,} have {grid + 2:,}^{items} profiles of costs, and the limit "
            f"{'for lotteries ' * randomised}is {most:,}; give fewer items, or a smaller --grid"
        )


def game_of(values: Values, grid: int, watch: Watch) -> Game:
    """Return the game with the proven R of every set of items."""
    exact = Exact()
    revenue = []
    for chosen in range(2 ** len(values.items)):
        items = [item for item in range(len(values.items)) if chosen >> item & 1]
        solution = solve(exact, Question.pricing(values.only(items)), watch)
        if watch.stopped and solution.bound > solution.score:
            raise SolverError("the time ran out before R of every set of items was proven; give a longer --time-limit")
        revenue.append(int(solution.score))
    return Game(tuple(revenue), grid)


def _in_worker(game: Game, randomised: bool, seconds: float, stop: threading.Event) -> Bound:
    from mechanism.lower_bound.deterministic import deterministic_bound
    from mechanism.lower_bound.lottery import lottery_bound
    from mechanism.lower_bound.model import Runner

    return (lottery_bound if randomised else deterministic_bound)(game, Runner(seconds, stop))


def _bound_within(game: Game, randomised: bool, seconds: float, watch: Watch) -> Bound:
    try:
        job = partial(_in_worker, game, randomised, seconds)
        return pool_of(BACKENDS["ortools"]).call(job, seconds + _TO_HAND_IN, watch)
    except TimeoutError:
        return trivial_bound(game)


def bound_of(game: Game, randomised: bool, watch: Watch) -> Bound:
    """Return the game's best ratio, or a valid bound on it if the watch stops first.

    The grid of one step is part of every grid and is quickly solved, so its bound is the floor.
    """
    if not any(game.revenue):
        return trivial_bound(Game((0, 0), game.grid))
    if game.grid == 1 or watch.remaining == math.inf:
        return _bound_within(game, randomised, watch.remaining, watch)
    coarse = _bound_within(Game(game.revenue, 1), randomised, _FOR_THE_FLOOR * watch.remaining, watch)
    fine = _bound_within(game, randomised, watch.remaining, watch)
    if is_proven(fine.ratio, coarse.ratio):
        return fine
    costs = (0, game.grid, game.grid + 1)
    profiles = {tuple(costs[cost] for cost in profile): chance for profile, chance in coarse.profiles.items()}
    return Bound(coarse.ratio, fine.attained, profiles)
