"""The larger protocol that the built-in oracles share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from solvers.market.assignment import Assignment, Solution
from solvers.market.question import Question
from solvers.market.values import Values
from solvers.runtime.errors import InputError
from solvers.runtime.watch import Watch, supervise

_QUICK_PAIRS = 5_000  # up to here no kernel runs long enough to delay Ctrl-C


class Solver(ABC):
    """An oracle that takes any question, proves a bound and can be stopped."""

    @abstractmethod
    def alpha(self, values: Values) -> float: ...

    @abstractmethod
    def budget_alpha(self, values: Values) -> float:
        """The factor that `solve` guarantees under a budget."""

    @abstractmethod
    def solve(self, question: Question, watch: Watch) -> Solution:
        """If the watch stops first, the best so far."""

    def is_instant(self, question: Question) -> bool:
        """Whether the answer is sure to take only milliseconds, so that a thread to watch it would be a waste."""
        return False

    def prepare(self) -> None:  # noqa: B027
        """Start the processes that `solve` needs, so that this does not count against a time limit."""

    def assign(self, values: Values, items: Sequence[int]) -> Assignment:
        question = Question.pricing(values.only(items))
        watch = Watch(repeatable=True)
        if len(question.values.pair_value) <= _QUICK_PAIRS:
            return self.solve(question, watch).assignment
        solution = supervise(lambda: self.solve(question, watch), watch)
        if watch.interrupted:
            raise KeyboardInterrupt
        return solution.assignment


def check_cells(cells: int, limit: int, name: str) -> None:
    if cells > limit:
        raise InputError(
            f"a component of this market has {cells:,} cells after presolve, over the limit of {limit:,} "
            f"for the {name} oracle; use the search oracle"
        )


def is_small(question: Question) -> bool:
    """Segments may be written out, and terms take many solves."""
    values = question.values
    return len(values.pair_value) <= _QUICK_PAIRS and values.sizes is None and not question.costs.terms
