"""A user's own families, cost models and methods. What they return is checked as any input is."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import cloudpickle
import numpy as np
from numpy.random import Generator

from benchmarks.markets.costs import COST_MODELS, CostLaw
from benchmarks.markets.generators import FAMILIES, ValueLaw
from benchmarks.sweeps.fingerprints import source_of
from benchmarks.sweeps.suite import OwnMethod
from dealerkit.files.amounts import Notation, cell_of, read_exact
from dealerkit.files.cells.frames import is_from, is_list
from dealerkit.files.inputs import ValuesLike
from dealerkit.files.options import SUMMARY, InputNote
from dealerkit.files.reading import read_market
from solvers.market.arrays import Floats
from solvers.market.values import Values
from solvers.runtime import plugins
from solvers.runtime.errors import InputError, unknown

Family: TypeAlias = Callable[[Generator, int, int], ValuesLike]
CostModel: TypeAlias = Callable[[Generator, Floats], Any]


@dataclass(frozen=True)
class _Own:
    """A user's own function, in a form that can be sent to a worker.

    It travels as its `module:function`, or else by value, as a notebook's function must.
    """

    name: str
    function: Any  # None if it is to be loaded by its name

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (type(self), self.name, cloudpickle.dumps(self.function))

    def call(self, *arguments: object) -> Any:
        function: Any = self.function or plugins.load(self.name)
        try:
            return function(*arguments)
        except Exception as error:
            raise InputError(f"{self.name} failed: {type(error).__name__}: {error}") from error

    @property
    def source(self) -> str:
        """The function's source, by which a sweep tells that it has changed. The suite keeps a module's source."""
        return source_of(self.function)


def _restored(kind: type[_Own], name: str, function: bytes) -> _Own:
    return kind(name, cloudpickle.loads(function))


class _OwnFamily(_Own):
    def __call__(self, random: Generator, buyers: int, items: int) -> Values:
        drawn = self.call(random, buyers, items)
        was_off = SUMMARY.disabled
        SUMMARY.disabled = True
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InputNote)
                values = read_market(drawn, totals="keep").values
        except InputError as error:
            raise InputError(f"the family {self.name} returned {error}") from None
        finally:
            SUMMARY.disabled = was_off
        if len(values.buyers) > buyers or len(values.items) > items:
            shape = f"{len(values.buyers)} x {len(values.items)}"
            raise InputError(f"the family {self.name} returned {shape} values, where {buyers} x {items} were asked for")
        return values


class _OwnCosts(_Own):
    def __call__(self, random: Generator, top: Floats) -> Floats:
        drawn = self.call(random, top.copy())
        if not (is_list(drawn) or is_from(drawn, "pandas", "Series")) or len(drawn) != len(top):
            raise InputError(f"the cost model {self.name} must return one cost for each of the {len(top)} top values")
        costs = read_exact(
            [cell_of(cost) for cost in drawn], lambda at: f"the cost model {self.name}, cost {at}", Notation()
        )
        if None in costs:
            raise InputError(f"the cost model {self.name} left cost {costs.index(None)} missing")
        return np.array(costs, np.float64)


def _own(kind: type[_Own], thing: object, what: str, known: list[str]) -> Any:
    if isinstance(thing, str) and ":" not in thing:
        raise unknown(what, thing, [*known, "module:function"])
    if not callable(plugins.load(thing) if isinstance(thing, str) else thing):
        raise InputError(f"a {what} must be a name, 'module:function' or a function, not {thing!r}")
    return kind(plugins.name_of(thing), None if isinstance(thing, str) else thing)


def family_of(thing: object) -> ValueLaw:
    if isinstance(thing, str) and thing in FAMILIES:
        return FAMILIES[thing]
    own = _own(_OwnFamily, thing, "family", list(FAMILIES))
    return ValueLaw(own.name, own, dense=False, source=own.source)


def cost_model_of(thing: object) -> CostLaw:
    if isinstance(thing, str) and thing in COST_MODELS:
        return COST_MODELS[thing]
    own = _own(_OwnCosts, thing, "cost model", list(COST_MODELS))
    return CostLaw(own.name, own, source=own.source)


def own_method(thing: object) -> OwnMethod:
    """Pack a user's oracle or mechanism, or the name of one, so that it can be sent to a worker."""
    source = thing if isinstance(thing, str) else source_of(thing if inspect.isroutine(thing) else type(thing))
    try:
        return OwnMethod(cloudpickle.dumps(thing), source)
    except Exception as error:  # pickling raises whatever the object leads it to
        raise InputError(f"{plugins.name_of(thing)} cannot be sent to a worker: {error}") from None
