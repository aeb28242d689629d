"""The oracle protocol, and how any oracle is called."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.assignment import Assignment
from solvers.market.market import Market
from solvers.market.problem import Problem
from solvers.market.values import Items, Values
from solvers.market.verify import verified
from solvers.protocol.blame import blaming
from solvers.protocol.solver import Solver
from solvers.runtime.errors import NoAlphaError, VerificationError
from solvers.runtime.plugins import name_of
from solvers.runtime.watch import Watch


@runtime_checkable
class Oracle(Protocol):
    """An approximation of the revenue function R: the paper's Alg_value.

    Inside a mechanism an oracle must be deterministic: the same arguments give the same answer.
    """

    def alpha(self, values: Values) -> float | None:
        """Return a factor such that `assign` earns at least R(items) / alpha in any market of this shape, or None."""
        ...

    def assign(self, values: Values, items: Sequence[int]) -> Assignment:
        """Return an envy-free assignment of some of the given items."""
        ...


class Wrapper:
    """An oracle that stands in for another."""

    def __init__(self, wrapped: Oracle) -> None:
        self.wrapped = wrapped

    def alpha(self, values: Values) -> float | None:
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


def blaming_oracle(oracle: Oracle, values: Values, offered: Sequence[int] = ()) -> AbstractContextManager[None]:
    """Return the context in which an error names this oracle with the items that it was offered, if not all."""
    subset = f", offered only the items {list(offered)}," if 0 < len(offered) < len(values.items) else ""
    return blaming(f"the oracle {name_of(innermost(oracle))}{subset}", lambda: Market(values))


def alpha_of(oracle: Oracle, values: Values) -> float:
    """Return the factor that any oracle states for these values, which is infinite if it gives no guarantee."""
    clones = _clones(oracle, values)
    with blaming_oracle(oracle, values):
        alpha = oracle.alpha(clones.values if clones else values)
        if alpha is None:
            return math.inf
        if not (isinstance(alpha, Real) and 1 <= float(alpha) < math.inf):
            raise VerificationError(f"it states alpha = {alpha!r}, not a number of 1 or more, or None", "alpha")
    return float(alpha)


def finite_alpha(oracle: Oracle, values: Values) -> Fraction:
    """Return an oracle's factor for the algorithms that compute with it, and refuse an oracle that states none."""
    if math.isinf(alpha := alpha_of(oracle, values)):
        raise NoAlphaError(
            f"the alpha of the oracle {name_of(innermost(oracle))} is None, but M_D needs a number: its Alg_t accepts "
            "a guess of the revenue only if the oracle earns 1 / (2 alpha) of it"
        )
    return Fraction(alpha)


def ask(oracle: Oracle, values: Values, items: Items) -> Assignment:
    """Return any oracle's sale of these items. What a user's oracle returns is verified first."""
    offered = tuple(sorted(set(np.asarray(items, np.int64).tolist())))
    if not offered:
        return Assignment()
    if isinstance(innermost(oracle), Solver):  # its sale is verified if it becomes a result
        return oracle.assign(values, offered)
    if clones := _clones(oracle, values):
        sale = ask(oracle, clones.values, np.flatnonzero(values.flags(offered)[clones.item]))
        return replace(sale, items=tuple(clones.item[list(sale.items)].tolist()))
    with blaming_oracle(oracle, values, offered):
        answer = verified(values, oracle.assign(values, offered), offered)
    return Assignment(*(tuple(map(int, part)) for part in (answer.items, answer.buyers, answer.prices, answer.units)))


def ask_counts(oracle: Oracle, values: Values, counts: Ints) -> Assignment:
    """Ask any oracle to sell at most so many units of each item."""
    return ask(oracle, values.limited(counts), np.flatnonzero(counts))
