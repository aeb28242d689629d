"""Ask a solver what to sell in one component, and work out how far its bound can be trusted."""

import math
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from solvers.market.assignment import is_proven
from solvers.milp.backends import Backend, solve_program
from solvers.milp.backends.conditioning import Conditioned, Neighbourhood, loosened
from solvers.milp.backends.program import GAP, Answer, Program
from solvers.milp.candidates import Candidate, best_of, candidate_of
from solvers.milp.demand import Demand
from solvers.milp.matching import Equilibrium
from solvers.milp.model import Model, granularity
from solvers.milp.purchases import Supply
from solvers.milp.shelves import Shelves
from solvers.runtime.errors import OutOfTimeError, SolverError
from solvers.runtime.watch import Grace, Watch

_SLACK = 1e-8  # of a solver's bound, for its own rounding
_GRACE = 0.6  # seconds to price the solver's solution after a stop
_FOR_SECOND_OPINION = 1.0  # seconds, at least
_FOR_WHOLE_AMOUNTS = 2.0  # seconds, at most


class Choice(NamedTuple):
    candidate: Candidate | None = None
    bound: float = math.inf  # on the score; -inf if there is proven to be no sale

    @property
    def is_final(self) -> bool:
        """Whether this choice is proven, or comes from a solver that was stopped before it had any bound."""
        if not math.isfinite(self.bound):
            return True
        return self.candidate is not None and is_proven(self.candidate.score, int(self.bound))

    def with_other(self, other: "Choice") -> "Choice":
        """Return the better candidate with the lower bound. A bound below a real score is no proof, and is ignored."""
        candidate = best_of(self.candidate, other.candidate)
        bounds = (bound for bound in (self.bound, other.bound) if candidate is None or candidate.score <= bound)
        return Choice(candidate, min(bounds, default=math.inf))


def _is_delicate(model: Model, conditioned: Conditioned) -> bool:
    return conditioned.is_wide or model.has_near_ties


def _needs_second_opinion(model: Model, conditioned: Conditioned) -> bool:
    """Return whether a solver's presolve may go wrong. On listed prices no value is in a row, so only rows count."""
    if isinstance(model.sales, Shelves):
        return conditioned.is_relaxed or conditioned.has_wide_rows
    return conditioned.is_relaxed or _is_delicate(model, conditioned)


class Chooser:
    def __init__(self, supply: Supply, backend: Backend, watch: Watch) -> None:
        self._supply = supply
        self._backend = backend
        self._watch = watch

    def choose(self, demand: Demand, limits: Equilibrium, seconds: float) -> Choice:
        """Solve one component within so many seconds, and return the best sale found with a bound on the score.

        The prices of `limits` are floors, and its utilities ceilings. Solvers are most reliable with large amounts as
        shares, so those are made whole only if that leaves a gap of a few units.
        """
        deadline = time.monotonic() + seconds
        try:
            model = Model(self._supply, demand, limits, self._watch)
        except OutOfTimeError:
            return Choice()
        best = Choice()
        for shares in (model.large_amounts, []) if model.large_amounts else ([],):
            conditioned = Conditioned(model.program, shares)
            last = self._solve(model, conditioned, deadline)
            best = best.with_other(last)
            if best.is_final:
                return best
        # The solver's tolerance may have let its solution past the budget.
        if last.candidate is None and not conditioned.is_relaxed and model.purchases.write_budget_exactly():
            best = best.with_other(self._solve(model, Conditioned(model.program), deadline))
        return best

    def _ask(self, program: Program, deadline: float) -> Answer:
        seconds = deadline - time.monotonic()
        if seconds <= 0 or self._watch.stopped:
            return Answer()
        return solve_program(self._backend, program, seconds, self._watch)

    def _solve(self, model: Model, conditioned: Conditioned, deadline: float) -> Choice:
        """Solve one form of the program. Where its numbers are delicate, the bound must survive a second opinion.

        Most of a solver's wrong answers come from its presolve. So it gets as long again without that, to find a sale
        that refutes the first bound.
        """
        started = time.monotonic()
        first = self._answer(model, conditioned, conditioned.program, deadline)
        if first.bound == math.inf or not _needs_second_opinion(model, conditioned):
            return first
        seconds = max(time.monotonic() - started, _FOR_SECOND_OPINION)
        bare = replace(conditioned.program, presolve=False)
        with suppress(SolverError):
            second = self._answer(model, conditioned, bare, min(deadline, time.monotonic() + seconds))
            is_refuted = second.candidate and second.candidate.score > first.bound
            return second if is_refuted else first.with_other(Choice(second.candidate))
        return first

    def _answer(self, model: Model, conditioned: Conditioned, program: Program, deadline: float) -> Choice:
        """Ask the solver, price its solution exactly, and widen its bound by what its tolerances could hide."""
        answer = self._ask(program, deadline)
        if answer.bound == -math.inf:  # that stands as a proof only if no tolerance could have caused it
            answer = self._ask(loosened(program), deadline)
        candidate = None
        if answer.levels is not None:
            levels = conditioned.whole_levels(answer.levels)
            candidate = self._priced(model, levels)
            is_as_claimed = candidate and candidate.score >= (answer.bound - 2 * GAP * abs(answer.bound)) * model.scale
            if conditioned.is_relaxed and not is_as_claimed:
                candidate = best_of(candidate, self._in_whole_amounts(model, levels, answer.bound, deadline))
        if not math.isfinite(answer.bound):
            return Choice(candidate, answer.bound)
        hidden = _SLACK * max(abs(answer.bound), conditioned.largest_term)
        if _is_delicate(model, conditioned):
            hidden += answer.tolerance * conditioned.largest_term
        bound = math.floor((answer.bound + hidden) * model.scale)
        return Choice(candidate, bound - bound % granularity(self._supply, model.demand))

    def _priced(self, model: Model, levels: Mapping[int, int]) -> Candidate | None:
        with suppress(OutOfTimeError):
            return candidate_of(self._supply, model, levels, Grace(self._watch, _GRACE))
        return None

    def _in_whole_amounts(
        self, model: Model, levels: Mapping[int, int], objective: float, deadline: float
    ) -> Candidate | None:
        """Return the best sale near a solution in which some amounts were shares, or None if none is found."""
        near = Neighbourhood(model.program, levels, objective)
        conditioned = Conditioned(near.program)
        answer = self._ask(conditioned.program, min(deadline, time.monotonic() + _FOR_WHOLE_AMOUNTS))
        if answer.levels is None:
            return None
        return self._priced(model, near.original_levels(conditioned.whole_levels(answer.levels)))
