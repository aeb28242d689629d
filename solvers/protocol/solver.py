"""The larger protocol that the built-in oracles share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from solvers.market.assignment import Assignment, Solution
from solvers.market.features import Feature
from solvers.market.problem import Problem
from solvers.market.values import Values
from solvers.protocol.methods import Route, follow, unhandled
from solvers.runtime.errors import InputError, NoSaleError
from solvers.runtime.jit.decorators import begin_solve
from solvers.runtime.watch import Watch, supervise

MOST_PAIRS_OF_A_PROGRAM = 100_000
_QUICK_PAIRS = 5_000  # up to here no kernel runs long enough to delay Ctrl-C
# Segments may be written out, and terms take many solves.
_QUICK_FEATURES = Feature.STOCK | Feature.PROFIT | Feature.BUDGET | Feature.PRICE_RULES


class Solver(ABC):
    """An oracle that takes a whole problem, proves a bound and can be stopped."""

    name: str
    why_not = "since none of its methods handles that"  # completes the refusal of a feature

    @abstractmethod
    def alpha(self, values: Values) -> float: ...

    @abstractmethod
    def budget_alpha(self, values: Values) -> float:
        """Return the factor that `solve` guarantees under a budget."""

    @abstractmethod
    def routes(self) -> Sequence[Route]:
        """Return this solver's routes, in order of preference."""

    def solve(self, problem: Problem, watch: Watch) -> Solution:
        """Return the best solution found before the watch stops. A problem that no route takes is refused."""
        routes = self.routes()
        found = follow(routes, problem, watch)
        if found is None:
            refused = problem.in_words(unhandled(routes, problem.features))
            raise InputError(f"{self.name} takes no {refused}, {self.why_not}")
        return found

    def floor(self, problem: Problem, known: int | None) -> Solution | None:
        """Return a solution that takes no time, if it could score more than `known`. By default there is none."""
        return None

    def answer(self, problem: Problem, watch: Watch) -> Solution:
        """Return the answer to a user's whole problem, which is never below the floor, whatever route it took."""
        try:
            found = self.solve(problem, watch)
        except NoSaleError as refusal:
            if not refusal.proven and (floor := self.floor(problem, None)):
                return floor
            raise
        return found if found.score >= found.bound else found.or_better(self.floor(problem, found.score + 1))

    def is_instant(self, problem: Problem) -> bool:
        """Return whether the answer is sure to take only milliseconds, so that a thread to watch it is a waste."""
        return False

    def prepare(self) -> None:  # noqa: B027
        """Start the processes that `solve` needs, so that this does not count against a time limit."""

    def assign(self, values: Values, items: Sequence[int]) -> Assignment:
        begin_solve()
        problem = Problem.pricing(values.only(items))
        watch = Watch(repeatable=True)
        if len(problem.values.pair_value) <= _QUICK_PAIRS:
            return self.solve(problem, watch).assignment
        solution = supervise(lambda: self.solve(problem, watch), watch)
        if watch.interrupted:
            raise KeyboardInterrupt
        return solution.assignment


def check_cells(cells: int, limit: int, name: str) -> None:
    if cells > limit:
        raise InputError(
            f"a component of this market has {cells:,} cells after presolve, over the limit of {limit:,} "
            f"for the {name} oracle; use the search oracle"
        )


def is_small(problem: Problem) -> bool:
    """Return whether the problem has few pairs, and only features that add little work."""
    return len(problem.values.pair_value) <= _QUICK_PAIRS and problem.features in _QUICK_FEATURES
