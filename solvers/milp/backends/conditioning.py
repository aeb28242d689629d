"""Bring a program's coefficients into the range that a solver in floats can be trusted with.

A solver drops a coefficient that is tiny beside the others in its row, or loses it in presolve, and still calls its
answer optimal. So that is done here first, and only in ways that relax the program, so that any bound still holds.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

from solvers.milp.backends.program import Program, Row, Variable

_MOST_STEPS = 2_000_000  # of a whole variable, and in the largest coefficient of its row; beyond that it is a share
_NEGLIGIBLE = 1e-8  # of a row's largest coefficient
_WIDE = 1e5  # the ratio of two coefficients from which a solver's tolerances may matter
_LARGEST = 1024  # coefficient of a row
_LOOSENED_BY = 1e-6  # of a row's largest coefficient
_WINDOW = 50_000  # steps to each side of a share's level, within which a whole one is looked for
_ALMOST = 1e-3  # of a step: a share this near below a whole level is taken to be at it


def _shares(program: Program, chosen: Collection[int]) -> dict[int, float]:
    """Return the whole variables that are to become shares from 0 to 1, each with its upper limit.

    They are the `chosen` ones, and those whose single steps a solver could not see.
    """
    many = {
        index: variable.upper
        for index, variable in enumerate(program.variables)
        if variable.whole and variable.upper > 1
    }
    shares = {index: upper for index, upper in many.items() if upper > _MOST_STEPS or index in chosen}
    rows = [row for row in program.rows if not many.keys().isdisjoint(row.terms)] if many else []
    found = None
    while found != len(shares):  # a share has a larger coefficient, which may dwarf another variable's
        found = len(shares)
        for row in rows:
            sizes = {index: abs(coefficient) * shares.get(index, 1) for index, coefficient in row.terms.items()}
            least = max(sizes.values()) / _MOST_STEPS
            shares |= {index: many[index] for index, size in sizes.items() if index in many and size < least}
    return shares


def _scale_for(largest: float) -> float:
    """Return the power of two that brings a row's largest coefficient into the range from 1 to `_LARGEST`."""
    if largest < 1:
        return 2.0 ** -math.floor(math.log2(largest))
    return 2.0 ** -max(0, math.ceil(math.log2(largest / _LARGEST)))


class Conditioned:
    """A relaxation of a program, with the same variables in the same order. Some whole ones become shares of 0 to 1."""

    def __init__(self, original: Program, shares: Iterable[int] = ()) -> None:
        """Condition a program. `shares` are whole variables that are to be relaxed in any case."""
        self._original = original
        self.shares = _shares(original, set(shares))
        variables = original.variables.copy()
        for index, upper in self.shares.items():
            variables[index] = Variable(1, variables[index].gain * upper, False, variables[index].name)
        self.program = Program(variables)
        self._has_dropped = False
        self._widest = 1.0  # the largest ratio of two coefficients in one row
        for row in original.rows:
            self.program.rows += self._conditioned(row)

    @property
    def is_relaxed(self) -> bool:
        """Whether the conditioned program's optimum may be higher than that of the original."""
        return bool(self.shares) or self._has_dropped

    @property
    def largest_term(self) -> float:
        """The most that one variable can add to the objective, or take from it."""
        return max((abs(variable.gain) * variable.upper for variable in self.program.variables), default=0.0)

    @property
    def has_wide_rows(self) -> bool:
        """Whether the coefficients of some row differ by many orders of magnitude."""
        return self._widest > _WIDE

    @property
    def is_wide(self) -> bool:
        """Whether the coefficients of some row, or the terms of the objective, differ by many orders of magnitude."""
        terms = [term for variable in self.program.variables if (term := abs(variable.gain) * variable.upper)]
        return self.has_wide_rows or max(terms, default=0) > _WIDE * min(terms, default=0)

    def _conditioned(self, row: Row) -> Iterator[Row]:
        """Yield the row, scaled by a power of two and without its negligible terms. An equation may become two rows."""
        terms = row.terms
        if not self.shares.keys().isdisjoint(terms):
            terms = {index: coefficient * self.shares.get(index, 1) for index, coefficient in terms.items()}
        sizes = list(map(abs, terms.values()))
        largest = max(sizes)
        self._widest = max(self._widest, largest / min(sizes))
        scale = _scale_for(largest)
        if min(sizes) >= _NEGLIGIBLE * largest:
            yield Row(
                {index: coefficient * scale for index, coefficient in terms.items()}, row.sense, row.limit * scale
            )
            return
        self._has_dropped = True
        for sign in (scale, -scale) if row.sense == "==" else (scale,):
            kept = {}
            limit = sign * row.limit
            for index, coefficient in terms.items():
                if abs(coefficient) >= _NEGLIGIBLE * largest:
                    kept[index] = sign * coefficient
                else:  # it is given the value that leaves the rest most room
                    limit -= min(sign * coefficient, 0) * self.program.variables[index].upper
            yield Row(kept, "<=", limit)

    def whole_levels(self, levels: Mapping[int, float]) -> dict[int, int]:
        """Return the levels of the original's whole variables that are not 0. Shares are rounded down."""
        whole = {}
        for index, level in levels.items():
            variable = self._original.variables[index]
            if index in self.shares:
                whole[index] = min(math.floor(level * variable.upper + _ALMOST), int(variable.upper))
            elif variable.whole:
                whole[index] = round(level)
        return {index: level for index, level in whole.items() if level > 0}


def loosened(program: Program) -> Program:
    """Return the program with each row looser by far more than a solver's tolerance."""
    rows = []
    for row in program.rows:
        room = _LOOSENED_BY * max(map(abs, row.terms.values()))
        rows.append(Row(row.terms, "<=", row.limit + room))
        if row.sense == "==":
            rows.append(Row({index: -each for index, each in row.terms.items()}, "<=", room - row.limit))
    return replace(program, rows=rows)


class Neighbourhood:
    """A small program that looks for whole amounts near a solution of the relaxation.

    The binaries keep their levels. Continuous variables and their rows are left out, for the caller to work out again.
    """

    def __init__(self, original: Program, levels: Mapping[int, int], objective: float) -> None:
        """Write the program around these levels.

        `objective` is about that of the solution, so that the solver's relative gap means what it did there.
        """
        self.program = Program()
        self._least = {}  # by whole variable of the original
        self._moving = {}  # and for those that may rise from there, their variable here
        for index, variable in enumerate(original.variables):
            if not variable.whole:
                continue
            level = levels.get(index, 0)
            self._least[index] = max(level - _WINDOW, 0) if variable.upper > 1 else level
            if variable.upper > 1:
                room = min(level + _WINDOW, variable.upper) - self._least[index]
                self._moving[index] = self.program.variable(room, variable.gain, whole=True)
        if math.isfinite(objective):
            self.program.variable(1, abs(objective))
        for row in original.rows:
            if all(index in self._least for index in row.terms):
                used = sum(coefficient * self._least[index] for index, coefficient in row.terms.items())
                moving = [(self._moving[index], each) for index, each in row.terms.items() if index in self._moving]
                self.program.require(moving, row.sense, row.limit - used)

    def original_levels(self, levels: Mapping[int, int]) -> dict[int, int]:
        """Turn a solution of this program into the levels of the original's whole variables that are not 0."""
        whole = self._least.copy()
        for index, own in self._moving.items():
            whole[index] += levels.get(own, 0)
        return {index: level for index, level in whole.items() if level}
