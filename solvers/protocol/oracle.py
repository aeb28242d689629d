"""The oracle protocol, and the larger one that the built-in oracles share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from numbers import Real
from typing import Protocol, runtime_checkable

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.assignment import Assignment, Solution
from solvers.market.budget import Budget
from solvers.market.values import Items, Values, from_matrix
from solvers.market.verify import sale_fault
from solvers.runtime.errors import InputError, VerificationError
from solvers.runtime.watch import Watch, supervise

_QUICK_PAIRS = 5_000  # up to here no kernel runs long enough to delay Ctrl-C


@runtime_checkable
class Oracle(Protocol):
    """An approximation of the revenue function R: the paper's Alg_value.

    Inside a mechanism an oracle must be deterministic: the same arguments give the same answer.
    """

    def alpha(self, values: Values) -> float:
        """A factor such that `assign` earns at least R(items) / alpha in any market of this shape."""
        ...

    def assign(self, values: Values, items: Sequence[int]) -> Assignment:
        """An envy-free assignment of some of the given items."""
        ...


class Solver(ABC):
    """An oracle that also takes stock and a budget, proves a bound and can be stopped."""

    @abstractmethod
    def alpha(self, values: Values) -> float: ...

    @abstractmethod
    def budget_alpha(self, values: Values) -> float:
        """The factor that `solve` guarantees under a budget."""

    @abstractmethod
    def solve(self, values: Values, budget: Budget | None, watch: Watch) -> Solution:
        """Sell from all valued items. With a budget, each of them is affordable alone."""

    def prepare(self, stock: bool = False) -> None:  # noqa: B027
        """Load or compile what `solve` needs, so that this does not count against a time limit."""

    def assign(self, values: Values, items: Sequence[int]) -> Assignment:
        offered, watch = values.only(items), Watch(repeatable=True)
        if len(offered.pair_value) <= _QUICK_PAIRS:
            return self.solve(offered, None, watch).assignment
        solution = supervise(lambda: self.solve(offered, None, watch), watch)
        if watch.interrupted:
            raise KeyboardInterrupt
        return solution.assignment


class Wrapper:
    """An oracle that stands in for another."""

    def __init__(self, wrapped: Oracle) -> None:
        self.wrapped = wrapped

    def alpha(self, values: Values) -> float:
        return self.wrapped.alpha(values)


@cache
def load_kernels(kind: Callable[[], Solver], stock: bool) -> None:
    """Solve one small market of the kind that needs every kernel."""
    scrambled = np.arange(1.0, 401.0).reshape(20, 20) ** 3 % 101
    kind().solve(
        replace(from_matrix(scrambled), supply=np.full(20, 2) if stock else None), None, Watch(repeatable=True)
    )
    if stock:
        load_kernels(kind, False)


def innermost(oracle: Oracle) -> Oracle:
    """The oracle inside our own wrappers."""
    return innermost(oracle.wrapped) if isinstance(oracle, Wrapper) else oracle


def proves(oracle: Oracle, values: Values) -> bool:
    return isinstance(solver := innermost(oracle), Solver) and solver.alpha(values) == 1


def _clones(oracle: Oracle, values: Values) -> tuple[Values, Ints] | None:
    """For an oracle that knows nothing of stock: the market with each unit as an item, and each one's own item."""
    if values.supply is None or isinstance(innermost(oracle), Solver):
        return None
    items = np.repeat(np.arange(len(values.items)), np.maximum(values.units, values.supply > 0))
    return values.copies(items, [f"{values.items[item]} #{unit}" for unit, item in enumerate(items.tolist())]), items


def alpha_of(oracle: Oracle, values: Values) -> Fraction:
    alpha = oracle.alpha(cloned[0] if (cloned := _clones(oracle, values)) else values)
    if not (isinstance(alpha, Real) and 1 <= alpha < math.inf):
        raise VerificationError(
            f"the oracle {type(oracle).__name__} states alpha = {alpha!r}, not a number of 1 or more"
        )
    return Fraction(float(alpha))


def ask(oracle: Oracle, values: Values, items: Items) -> Assignment:
    """Call any oracle, and trust nothing that it returns."""
    offered = tuple(sorted(set(map(int, items))))
    if not offered:
        return Assignment()
    if cloned := _clones(oracle, values):
        units, item_of = cloned
        sale = ask(oracle, units, np.flatnonzero(values.flags(offered)[item_of]))
        return replace(sale, items=tuple(item_of[list(sale.items)].tolist()))
    answer = oracle.assign(values, offered)
    if fault := sale_fault(values, answer, offered):
        raise VerificationError(f"the oracle {type(oracle).__name__} gave no envy-free assignment: {fault}")
    return Assignment(*(tuple(map(int, part)) for part in (answer.items, answer.buyers, answer.prices)))


def check_cells(cells: int, limit: int, name: str) -> None:
    if cells > limit:
        raise InputError(
            f"a component of this market has {cells:,} cells after presolve, over the limit of {limit:,} "
            f"for the {name} oracle; use the search oracle"
        )
