"""A bound from the linear relaxation of the plain program. The solver only suggests multipliers, and is not trusted."""

import math
import threading
from collections.abc import Sequence
from functools import partial

from solvers.market.problem import Problem
from solvers.milp.backends import backend_named, pool_of
from solvers.milp.backends.conditioning import Conditioned
from solvers.milp.backends.program import Program
from solvers.milp.model import Model
from solvers.runtime.errors import OutOfTimeError, SolverError
from solvers.runtime.watch import Watch

_ROUNDING = 1e-11  # of the terms' sizes: far above what doubles lose in the coefficients and in the sums


def bound_by(program: Program, multipliers: Sequence[float]) -> float:
    """Return the bound on the program's objective that these multipliers y of its rows prove.

    For any y that is >= 0 on the inequalities, c x <= y b + (c - y A) x, and each x lies from 0 to its limit.
    """
    reduced = [variable.gain for variable in program.variables]
    sizes = [abs(gain) for gain in reduced]
    bound = 0.0
    for row, suggested in zip(program.rows, multipliers, strict=True):
        multiplier = suggested if row.sense == "==" else max(suggested, 0.0)
        if not multiplier:
            continue
        bound += multiplier * row.limit + _ROUNDING * abs(multiplier * row.limit)
        for variable, coefficient in row.terms.items():
            reduced[variable] -= multiplier * coefficient
            sizes[variable] += abs(multiplier) * (abs(coefficient) + 1)
    gains = (max(gain, 0) + _ROUNDING * size for gain, size in zip(reduced, sizes, strict=True))
    return bound + math.fsum(gain * variable.upper for gain, variable in zip(gains, program.variables, strict=True))


def _multipliers(program: Program, stop: threading.Event) -> list[float]:
    from solvers.milp.backends.with_ortools import multipliers

    return multipliers(program)


def relaxed_bound(problem: Problem, watch: Watch) -> int:
    """Return the linear relaxation's bound on the score, in ticks.

    The bound is only a help, so if no worker can give it, a plain one is returned.
    """
    try:
        model = Model.plain(problem, watch)
        program = Conditioned(model.program).program
        suggested = pool_of(backend_named("ortools")).call(partial(_multipliers, program), math.inf, watch)
    except (OutOfTimeError, TimeoutError, SolverError):
        return problem.net.ceiling
    return int(bound_by(program, suggested) * model.scale * (1 + _ROUNDING))
