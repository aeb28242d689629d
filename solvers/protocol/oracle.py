"""The oracle protocol, and how any oracle is called."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.assignment import Assignment
from solvers.market.problem import Problem
from solvers.market.values import Items, Values
from solvers.market.verify import sale_fault
from solvers.protocol.solver import Solver
from solvers.runtime.errors import VerificationError
from solvers.runtime.watch import Watch


@runtime_checkable
class Oracle(Protocol):
    """An approximation of the revenue function R: the paper's Alg_value.

    Inside a mechanism an oracle must be deterministic: the same arguments give the same answer.
    """

    def alpha(self, values: Values) -> float:
        """Return a factor such that `assign` earns at least R(items) / alpha in any market of this shape."""
        ...

    def assign(self, values: Values, items: Sequence[int]) -> Assignment:
        """Return an envy-free assignment of some of the given items."""
        ...


class Wrapper:
    """An oracle that stands in for another."""

    def __init__(self, wrapped: Oracle) -> None:
        self.wrapped = wrapped

    def alpha(self, values: Values) -> float:
        return self.wrapped.alpha(values)


class Watched(Wrapper):
    """A solver that obeys a given watch, and so may hand in an early answer."""

    def __init__(self, solver: Solver, watch: Watch) -> None:
        super().__init__(solver)
        self.solver = solver
        self.watch = watch

    def assign(self, values: Values, items: Sequence[int]) -> Assignment:
        return self.solver.solve(Problem.pricing(values.only(items)), self.watch).assignment


def watched_like(other: Oracle, solver: Solver) -> Oracle:
    """Return the solver under the same watch as another oracle, if that has one."""
    return type(other)(solver, other.watch) if isinstance(other, Watched) else solver


def innermost(oracle: Oracle) -> Oracle:
    """Return the oracle inside our own wrappers."""
    return innermost(oracle.wrapped) if isinstance(oracle, Wrapper) else oracle


def proves(oracle: Oracle, values: Values) -> bool:
    solver = innermost(oracle)
    return isinstance(solver, Solver) and solver.alpha(values) == 1


class _Clones(NamedTuple):
    values: Values  # with each unit as an item
    item: Ints  # of which each is a unit


def _clones(oracle: Oracle, values: Values) -> _Clones | None:
    """Make each unit an item for a user's oracle, which knows nothing of stock. Returns None if there is no need."""
    if values.supply is None or isinstance(innermost(oracle), Solver):
        return None
    items = np.repeat(np.arange(len(values.items)), np.maximum(values.units, values.supply > 0))
    names = [f"{values.items[item]} #{unit}" for unit, item in enumerate(items.tolist())]
    return _Clones(values.copies(items, names), items)


def alpha_of(oracle: Oracle, values: Values) -> Fraction:
    clones = _clones(oracle, values)
    alpha = oracle.alpha(clones.values if clones else values)
    if not (isinstance(alpha, Real) and 1 <= alpha < math.inf):
        raise VerificationError(
            f"the oracle {type(oracle).__name__} states alpha = {alpha!r}, not a number of 1 or more"
        )
    return Fraction(float(alpha))


def ask(oracle: Oracle, values: Values, items: Items) -> Assignment:
    """Return any oracle's sale of these items. What a user's oracle returns is verified first."""
    offered = tuple(sorted(set(np.asarray(items, np.int64).tolist())))
    if not offered:
        return Assignment()
    if clones := _clones(oracle, values):
        sale = ask(oracle, clones.values, np.flatnonzero(values.flags(offered)[clones.item]))
        return replace(sale, items=tuple(clones.item[list(sale.items)].tolist()))
    answer = oracle.assign(values, offered)
    if isinstance(innermost(oracle), Solver):  # its sale is verified if it becomes a result
        return answer
    if fault := sale_fault(values, answer, offered):
        raise VerificationError(f"the oracle {type(oracle).__name__} gave no envy-free assignment: {fault}")
    return Assignment(*(tuple(map(int, part)) for part in (answer.items, answer.buyers, answer.prices, answer.units)))


def ask_counts(oracle: Oracle, values: Values, counts: Ints) -> Assignment:
    """Ask any oracle to sell at most so many units of each item."""
    return ask(oracle, values.limited(counts), np.flatnonzero(counts))
