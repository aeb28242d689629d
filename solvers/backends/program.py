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

    def variable(self, upper: float, gain: float = 0.0, whole: bool = False, name: str = "") -> int:
        self.variables.append(Variable(upper, gain, whole, name))
        return len(self.variables) - 1

    def require(self, terms: LinearSum, sense: Literal["<=", "=="], limit: float) -> None:
        summed: dict[int, float] = {}
        for variable, coefficient in terms:
            summed[variable] = summed.get(variable, 0.0) + coefficient
        if nonzero := {variable: summed[variable] for variable in sorted(summed) if summed[variable]}:
            self.rows.append(Row(nonzero, sense, limit))


def whole_levels(program: Program, levels: Iterable[tuple[int, float]]) -> dict[int, int]:
    """From a solver's level for each variable, those of the whole ones that are not 0."""
    return {variable: round(level) for variable, level in levels if program.variables[variable].whole and level > 0.5}


@dataclass(frozen=True)
class Answer:
    """What a solver found: the whole variables that are not 0, if it has a solution, and its proven bound."""

    levels: Mapping[int, int] | None = None
    bound: float = math.inf
    tolerance: float = TIGHT


NO_SOLUTION = Answer(bound=-math.inf)  # proven
