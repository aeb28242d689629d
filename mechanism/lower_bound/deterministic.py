"""The least ratio of a deterministic mechanism, and the few profiles that force it."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise

from ortools.sat.python import cp_model

from mechanism.lower_bound.game import Bound, Game, Profile, trivial_bound
from mechanism.lower_bound.model import SOLVED, Mechanisms, Runner
from solvers.runtime.errors import OutOfTimeError

_FOR_THE_RATIO = 0.7  # of the time; the rest is for the profiles
_SETTINGS = {"linearization_level": 0, "cp_model_presolve": False, "cp_model_probing_level": 0, "symmetry_level": 0}


def _possible_ratios(game: Game) -> list[Fraction]:
    """Return in rising order the quotients of two values of R, from 1 to the ratio of the best single item."""
    amounts = set(game.revenue) - {0}
    quotients = {Fraction(high, low) for high in amounts for low in amounts if low <= high <= game.items * low}
    return sorted(quotients)


def least_ratio(game: Game, runner: Runner) -> Bound:
    """Return the least ratio of a deterministic mechanism, or bounds on it if time runs out. It lists no profiles."""
    ratios = _possible_ratios(game)
    mechanisms = Mechanisms(game, game.profiles(), runner)
    model = mechanisms.model
    reaches = [model.new_bool_var("") for _ in ratios]  # whether the mechanism's ratio is at least that one
    for lower, higher in pairwise(reaches):
        model.add_implication(higher, lower)
    model.add_bool_or(reaches[:1])
    reached_by = dict(zip(ratios, reaches, strict=True))
    for profile in mechanisms.wins:
        runner.check()
        optimum = game.optimum(profile)
        for chosen in game.affordable(profile):
            if (revenue := game.revenue[chosen]) < optimum:
                is_allowed = optimum <= game.items * revenue
                excuse = [reached_by[Fraction(optimum, revenue)]] if is_allowed else []
                model.add_bool_or(mechanisms.beyond(profile, chosen) + excuse)
    model.minimize(sum(reaches))
    status = runner.solve(model, _FOR_THE_RATIO, **_SETTINGS)
    proven = ratios[round(max(1, runner.solver.best_objective_bound)) - 1]
    attained = ratios[round(runner.solver.objective_value) - 1] if status in SOLVED else ratios[-1]
    return Bound(proven, attained, {})


def _core(game: Game, profiles: Sequence[Profile], ratio: Fraction, runner: Runner) -> list[Profile] | None:
    """Return a subset of the profiles on which no mechanism beats the ratio, or None if one beats it on them all."""
    mechanisms = Mechanisms(game, profiles, runner)
    model = mechanisms.model
    profile_of = {}
    for profile, within_budget in mechanisms.within_budget.items():
        runner.check()
        counts = model.new_bool_var("")
        profile_of[counts.index] = profile
        model.add_assumption(counts)
        within_budget.only_enforce_if(counts)
        optimum = game.optimum(profile)
        for chosen in game.affordable(profile):
            if optimum > 0 and ratio.denominator * optimum >= ratio.numerator * game.revenue[chosen]:
                model.add_bool_or([*mechanisms.beyond(profile, chosen), ~counts])
    status = runner.solve(model, **_SETTINGS)
    if status in SOLVED:
        return None
    if status != cp_model.INFEASIBLE:
        raise OutOfTimeError
    return sorted(profile_of[index] for index in runner.solver.sufficient_assumptions_for_infeasibility())


def _forcing_profiles(game: Game, ratio: Fraction, runner: Runner) -> list[Profile]:
    """Return profiles that force the ratio. If the time allows, none of them can be left out."""
    kept = list(game.profiles())
    with suppress(OutOfTimeError):
        kept = _core(game, kept, ratio, runner) or kept
        for profile in kept[::-1]:
            if profile in kept:
                kept = _core(game, [other for other in kept if other != profile], ratio, runner) or kept
    return kept


def deterministic_bound(game: Game, runner: Runner) -> Bound:
    try:
        bound = least_ratio(game, runner)
    except OutOfTimeError:
        return trivial_bound(game)
    if bound.ratio == 1:
        return bound
    return bound._replace(profiles=dict.fromkeys(_forcing_profiles(game, bound.ratio, runner)))
