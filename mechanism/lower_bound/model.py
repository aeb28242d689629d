"""All truthful and budget-feasible mechanisms on some profiles of costs, as a CP-SAT model."""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from ortools.sat.python import cp_model

from mechanism.lower_bound.game import Game, Profile
from solvers.runtime.errors import OutOfTimeError, SolverError

SOLVED = (cp_model.OPTIMAL, cp_model.FEASIBLE)
_RELAYS = 20  # times that a stop is passed on to the solver
_RELAY_SECONDS = 0.05  # between two of them


class Runner:
    """A runner of CP-SAT on one model after another, until the time is over or `stop` is set."""

    def __init__(self, seconds: float, stop: threading.Event) -> None:
        self._deadline = time.monotonic() + seconds
        self._stop = stop
        self.solver: Any = cp_model.CpSolver()
        threading.Thread(target=self._relay, daemon=True).start()

    def _relay(self) -> None:
        self._stop.wait()
        for _ in range(_RELAYS):  # a solver that is just about to begin does not hear it
            self.solver.stop_search()
            time.sleep(_RELAY_SECONDS)

    def check(self) -> None:
        if self._stop.is_set() or time.monotonic() >= self._deadline:
            raise OutOfTimeError

    def solve(self, model: Any, share: float = 1.0, **settings: object) -> Any:
        """Solve a model in at most this share of the remaining time, and return the status. `solver` has the answer."""
        self.check()
        self.solver = cp_model.CpSolver()
        remaining = max(0.0, self._deadline - time.monotonic())
        settings |= {"num_workers": 1, "max_time_in_seconds": share * remaining if remaining < math.inf else math.inf}
        for name, setting in settings.items():
            setattr(self.solver.parameters, name, setting)
        status = self.solver.solve(model)
        if status == cp_model.MODEL_INVALID:
            raise SolverError(f"CP-SAT refused the model: {model.validate()}")
        return status


class Mechanisms:
    """A CP-SAT model whose solutions are the truthful, budget-feasible mechanisms on these profiles.

    A Boolean for each item at each profile says whether it is bought, and the rows keep that monotone.
    `within_budget[profile]` is the row by which the winners' highest winning costs sum to at most the budget.
    """

    def __init__(self, game: Game, profiles: Iterable[Profile], runner: Runner) -> None:
        self.model: Any = cp_model.CpModel()
        self.wins: dict[Profile, dict[int, Any]] = {}  # by item; one that costs more than the budget has none
        self._game = game
        rivals: dict[tuple[int, Profile], list[Profile]] = defaultdict(list)  # the profiles that differ in one cost
        for profile in sorted(profiles):
            runner.check()
            self.wins[profile] = {}
            for item in (item for item, cost in enumerate(profile) if cost <= game.grid):
                self.wins[profile][item] = self.model.new_bool_var("")
                rivals[item, profile[:item] + profile[item + 1 :]].append(profile)
        payments: dict[Profile, list[tuple[Any, int]]] = defaultdict(list)
        for (item, _), line in rivals.items():
            runner.check()
            steps = []
            for lower, higher in pairwise(line):
                self.model.add_implication(self.wins[higher][item], self.wins[lower][item])
                steps.append((self.wins[higher][item], higher[item] - lower[item]))
            # A winner's highest winning cost is his own, and each further step at which he still wins.
            for place, profile in enumerate(line):
                payments[profile] += [(self.wins[profile][item], profile[item]), *steps[place:]]
        self.within_budget = {}
        for profile, terms in payments.items():
            runner.check()
            paid = cp_model.LinearExpr.weighted_sum(*zip(*terms, strict=True))
            self.within_budget[profile] = self.model.add(paid <= game.grid)

    def beyond(self, profile: Profile, chosen: int) -> list[Any]:
        """Return the Booleans of which one is true unless what is bought lies within the set `chosen`."""
        return [wins for item, wins in self.wins[profile].items() if not chosen >> item & 1]

    def revenues(self, solver: Any) -> dict[Profile, int]:
        """Return what the mechanism that the solver found earns at each profile."""
        return {
            profile: self._game.revenue[sum(1 << item for item, wins in row.items() if solver.boolean_value(wins))]
            for profile, row in self.wins.items()
        }
