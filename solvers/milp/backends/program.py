"""An integer program as plain data, which is all that a back end sees."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

LinearSum = Iterable[tuple[int, float]]  # (variable, coefficient)
GAP = 1e-7  # asked of every solver, whose own default of 1e-4 is too loose to call optimal
# What a solver may overlook in a badly scaled program, as a share of its largest coefficient: at the tolerances
# that we set, and at its own. The worst misses measured at default tolerances were 1e-5.
TIGHT, LOOSE = 3e-7, 1e-4


class Variable(NamedTuple):
    upper: float  # every lower bound is 0
    gain: float  # its coefficient in the objective, which is maximised
    whole: bool  # whether it takes only whole numbers
    name: str = ""  # for a reader of an exported file


class Row(NamedTuple):
    terms: dict[int, float]
    sense: Literal["<=", "=="]
    limit: float


@dataclass
class Program:
    variables: list[Variable] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    presolve: bool = True  # whether the solver may rewrite it first, as far as a back end can forbid that

    def variable(self, upper: float, gain: float = 0.0, whole: bool = False, name: str = "") -> int:
        self.variables.append(Variable(upper, gain, whole, name))
        return len(self.variables) - 1

    def add_gain(self, variable: int, gain: float) -> None:
        old = self.variables[variable]
        self.variables[variable] = old._replace(gain=old.gain + gain)

    def require(self, terms: LinearSum, sense: Literal["<=", "=="], limit: float) -> None:
        summed: dict[int, float] = {}
        for variable, coefficient in terms:
            summed[variable] = summed.get(variable, 0) + coefficient  # whole coefficients stay exact
        if nonzero := {variable: summed[variable] for variable in sorted(summed) if summed[variable]}:
            self.rows.append(Row(nonzero, sense, limit))
        elif limit < 0 or (limit and sense == "=="):  # nothing can meet it, but some solvers drop an empty row
            self.rows.append(Row({self.variable(0): 1}, sense, limit))


@dataclass(frozen=True)
class Answer:
    """What a solver found: the levels of the variables, if it has a solution, and its proven bound."""

    levels: Mapping[int, float] | None = None  # a variable that is left out is 0
    bound: float = math.inf
    tolerance: float = TIGHT


NO_SOLUTION = Answer(bound=-math.inf)  # as the solver claims
