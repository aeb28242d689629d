"""The least ratio of a lottery over deterministic mechanisms, by column generation.

A linear program finds the best mix of the mechanisms so far, and its duals are a law of costs. CP-SAT finds the best
reply to that law. By Yao's principle no lottery has a better worst case than the mean of that reply.
"""

import math
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from ortools.linear_solver import pywraplp
from ortools.sat.python import cp_model

from mechanism.lower_bound.game import Bound, Game, trivial_bound
from mechanism.lower_bound.model import SOLVED, Mechanisms, Runner
from solvers.market.arrays import Floats, Ints
from solvers.runtime.errors import OutOfTimeError, SolverError

_WEIGHTS = 2**30  # what the whole numbers that stand for a law sum to, about
_SHARES = 2**14  # the parts into which a weight's gain is cut; rounding up moves the bound by under 1e-9
_CLOSED = 1e-7  # the relative gap at which it ends
_DAMPING = 0.5  # the part of the best law so far in the next one, since the duals alone jump about
_REPLY_SHARE = 0.5  # of the remaining time, for one reply


class _Mix:
    """The lottery over the mechanisms so far whose worst share of the optimum is largest."""

    def __init__(self, profiles: int) -> None:
        self._solver: Any = pywraplp.Solver.CreateSolver("GLOP")
        worst = self._solver.NumVar(0, 2, "")
        self._solver.Maximize(worst)
        self._whole = self._solver.Constraint(1, 1)
        self._rows = [self._solver.Constraint(-math.inf, 0) for _ in range(profiles)]
        for row in self._rows:
            row.SetCoefficient(worst, 1)
        self._chances: list[Any] = []
        self._columns: list[Floats] = []

    def add(self, shares: Floats) -> None:
        chance = self._solver.NumVar(0, math.inf, "")
        self._whole.SetCoefficient(chance, 1)
        for row, share in zip(self._rows, shares.tolist(), strict=True):
            row.SetCoefficient(chance, -share)
        self._chances.append(chance)
        self._columns.append(shares)

    def solve(self) -> tuple[float, Floats]:
        """Return the best lottery's worst share of the optimum, and the law of costs that the duals give.

        The share is worked out again from the lottery's chances.
        """
        if self._solver.Solve() != pywraplp.Solver.OPTIMAL:
            raise SolverError("the linear program of the best lottery was not solved")
        chances = np.maximum([chance.solution_value() for chance in self._chances], 0)
        law = np.abs([row.dual_value() for row in self._rows])
        return float((chances @ np.array(self._columns)).min() / chances.sum()), law / law.sum()


class _Replies:
    """A search for the best reply to a law of costs: the mechanism with the largest mean share of the optimum.

    One model serves for one law after another.
    """

    def __init__(self, game: Game, runner: Runner) -> None:
        self._runner = runner
        self._mechanisms = Mechanisms(game, game.profiles(), runner)
        self.optimum = {profile: best for profile in game.profiles() if (best := game.optimum(profile))}
        self._options: list[tuple[int, Any, Fraction]] = []  # a profile's place, a set's Boolean, and its share
        model = self._mechanisms.model
        for place, (profile, optimum) in enumerate(self.optimum.items()):
            runner.check()
            is_bought = {chosen: model.new_bool_var("") for chosen in game.affordable(profile)}
            model.add_exactly_one(is_bought.values())
            for item, wins in self._mechanisms.wins[profile].items():
                model.add(wins == sum(bought for chosen, bought in is_bought.items() if chosen >> item & 1))
            self._options += [
                (place, bought, Fraction(game.revenue[chosen], optimum)) for chosen, bought in is_bought.items()
            ]

    def to(self, weights: Ints) -> tuple[Floats, Fraction]:
        """Return a good reply's share of the optimum at each profile, and a bound on any reply's mean share.

        `weights` is the law of costs, as whole numbers by profile.
        """
        scaled = (_SHARES * weights).tolist()
        gains = [-(-scaled[place] * share.numerator // share.denominator) for place, _, share in self._options]
        model = self._mechanisms.model
        model.maximize(cp_model.LinearExpr.weighted_sum([bought for _, bought, _ in self._options], gains))
        solve = partial(self._runner.solve, model, linearization_level=2, symmetry_level=0)
        if solve(_REPLY_SHARE) not in SOLVED and solve() not in SOLVED:  # the second try has all the time that is left
            raise OutOfTimeError
        solver = self._runner.solver
        revenues = self._mechanisms.revenues(solver)
        shares = np.array([revenues[profile] / optimum for profile, optimum in self.optimum.items()])
        return shares, Fraction(math.ceil(solver.best_objective_bound), sum(scaled))


def lottery_bound(game: Game, runner: Runner) -> Bound:
    bound = trivial_bound(game)
    with suppress(OutOfTimeError, SolverError):  # GLOP may fail on widely spread numbers, and the bound still holds
        replies = _Replies(game, runner)
        mix = _Mix(len(replies.optimum))
        duals = best_law = np.full(len(replies.optimum), 1 / len(replies.optimum))
        damping = 0.0
        worst = 0.0
        while bound.ratio < bound.attained * (1 - _CLOSED):
            law = damping * best_law + (1 - damping) * duals
            weights = np.rint(law * _WEIGHTS).astype(np.int64)
            shares, most = replies.to(weights)
            if 1 / most > bound.ratio:
                best_law = law
                chances = zip(replies.optimum, (weights / weights.sum()).tolist(), strict=True)
                bound = bound._replace(ratio=1 / most, profiles={profile: each for profile, each in chances if each})
            improves_mix = shares @ duals > worst * (1 + _CLOSED)
            is_best_reply = shares @ law >= most * (1 - _CLOSED)  # otherwise more time may find a better one
            if is_best_reply and not (improves_mix or damping):
                break
            damping = _DAMPING if improves_mix else 0.0  # or the same reply would come again
            mix.add(shares)
            worst, duals = mix.solve()
            if worst * bound.attained > 1:
                bound = bound._replace(attained=1 / Fraction(worst))
    return bound
