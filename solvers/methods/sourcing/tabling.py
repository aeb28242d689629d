"""A problem whose costs are a table for each item, in place of quotes with terms."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvers.market.costs import Costs
from solvers.market.problem import Problem
from solvers.market.segments import MOST_ROWS
from solvers.runtime.errors import InputError

_HIGHEST_CHARGE = 5 * 10**16  # ticks, for one unit: far above any value, and safe in int64
_MOST_CHARGED = 2**62  # ticks, for all the units that a kernel may list one by one


class _Run(NamedTuple):
    units: int
    cost: int  # of one unit, in the tables' own unit
    charge: int  # in ticks


def _first(runs: list[_Run], count: int) -> list[_Run]:
    """Return the runs that make up the first so many units."""
    kept = []
    for run in runs:
        if count > 0:
            kept.append(run if run.units <= count else run._replace(units=count))
        count -= run.units
    return kept


def _spread(runs: list[_Run]) -> list[_Run]:
    """Return the runs with any charge above `_HIGHEST_CHARGE`, as for a huge minimum order, moved on to later units.

    That only understates the charges, and only for counts at which one more unit costs more than any buyer pays.
    """
    spread = []
    excess = 0
    for run in runs:
        room = _HIGHEST_CHARGE - run.charge
        filled = run.units if room <= 0 else min(run.units, excess // room)
        excess -= filled * room
        pieces = [run._replace(units=filled, charge=_HIGHEST_CHARGE), run._replace(units=run.units - filled)]
        if excess and filled < run.units:  # one unit takes the rest
            pieces[1:] = [_Run(1, run.cost, run.charge + excess), run._replace(units=run.units - filled - 1)]
            excess = 0
        spread += [piece for piece in pieces if piece.units]
    return spread


def _last_paying_count(runs: list[_Run], top: int) -> int:
    """Return the largest count that would earn more than its charges, if each unit fetched the top value."""
    paying = 0
    count = 0
    margin = 0
    for run in runs:
        gain = top - run.charge
        if margin + gain * run.units > 0:
            paying = count + run.units
        elif margin > 0:
            paying = count + (margin - 1) // -gain
        count += run.units
        margin += gain * run.units
    return paying


def tabled(problem: Problem, tables: Sequence[list[tuple[int, int]]], unit: Fraction) -> Problem:
    """Return the problem with these tables in place of its costs. Each is a list of runs: units, and a unit's cost.

    The runs become its quotes. Charges are rounded down, so that a bound holds for the true costs.
    """
    in_ticks = unit / problem.values.tick if problem.objective == "profit" else Fraction()
    numerator, denominator = in_ticks.as_integer_ratio()
    by_item = []
    for item, table in enumerate(tables):
        runs = [_Run(units, cost, cost * numerator // denominator) for units, cost in table]
        if any(run.charge > _HIGHEST_CHARGE for run in runs):
            runs = _spread(runs)
        if problem.objective == "profit" and not problem.ladder:  # rules can force a sale at a loss
            runs = _first(runs, _last_paying_count(runs, int(problem.values.top[item])))
        may_be_listed = sum(run.units for run in runs) <= len(problem.values.buyers) + MOST_ROWS
        if may_be_listed and sum(run.units * run.charge for run in runs) > _MOST_CHARGED // len(tables):
            raise InputError(f"the costs of {problem.values.items[item]!r} are too large beside the values")
        by_item.append(runs or [_Run(0, 0, 0)])  # every item has a quote
    items = np.arange(len(tables)).repeat(list(map(len, by_item)))
    units, costs, charges = zip(*(run for runs in by_item for run in runs), strict=True)
    in_money = {cost: cost * unit for cost in set(costs)}
    quotes = Costs(items, np.array(units, np.int64), tuple(in_money[cost] for cost in costs), is_table=True)
    return replace(problem, costs=quotes, charges=np.array(charges, np.int64))
