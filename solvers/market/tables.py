"""A question whose costs are a table for each item: what k units cost, in any shape that does not fall."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.market.arrays import Ints
from solvers.market.costs import Costs
from solvers.market.question import Question
from solvers.runtime.errors import InputError

Table = NDArray[Any]  # by count, from 0: whole amounts, as int64 or as Python's integers
_MOST_CHARGED = 2**62  # ticks, for all units together


@dataclass(frozen=True, eq=False)
class TableQuestion(Question):
    """Its quotes are the runs of units that cost the same, in the order of the table, and so they are its tiers.

    Charges are rounded down, so a bound holds for the true costs, and a score may flatter by a tick an item.
    """

    run_charges: Ints | None = None
    least_means: tuple[Fraction, ...] = ()  # by item: the lowest cost of a unit, at any count

    @cached_property
    def charges(self) -> Ints:
        return np.zeros_like(self.costs.units) if self.run_charges is None else self.run_charges

    @cached_property
    def units(self) -> Ints:
        return self.costs.units

    @cached_property
    def tier_quotes(self) -> Ints:
        return self.units.nonzero()[0]

    def affords(self, counts: Ints) -> bool:
        return self.purse is None or self.purse.among(self.tier_quotes).affords(self.tiers.taken(counts))

    @cached_property
    def relaxation(self) -> Question:
        stock = self.tiers.stock(len(self.values.items))
        costs = Costs(np.arange(len(stock)), stock, self.least_means)
        return Question(self.values.with_supply(stock), costs, self.budget, self.objective)


def _useful(question: Question, item: int, table: Table, charged: Table) -> int:
    """The largest count worth a look. Its units can all be sold above their lowest charge, and together pay."""
    count = len(table) - 1
    if question.objective == "revenue" or question.rules:
        return count
    values = question.values
    paying = np.flatnonzero(charged < np.arange(len(table)) * int(values.top[item]))
    while count := int(paying[paying <= count].max(initial=0)):
        base = np.array([np.diff(charged[: count + 1]).min()], np.int64)
        bidders = int(values.bidders_above(np.array([item]), base)[0])
        if bidders >= count:
            break
        count = bidders
    return count


def _runs(table: Table, charged: Table) -> tuple[Ints, list[int], Ints]:
    """The units of each, and the cost and the charge of one of those. An empty table has one run of no units."""
    if len(table) == 1:
        return np.zeros(1, np.int64), [0], np.zeros(1, np.int64)
    costs = np.diff(table)
    charges = np.diff(charged).astype(np.int64)
    first = np.flatnonzero(np.append(True, (costs[1:] != costs[:-1]) | (charges[1:] != charges[:-1])))
    return np.diff(np.append(first, len(costs))), costs[first].tolist(), charges[first]


def _least_mean(table: Table) -> int:
    """The lowest cost of a unit at any count, rounded down; 0 for an empty table."""
    if len(table) == 1:
        return 0
    counts = np.arange(1, len(table))
    return int((table[1:] // counts).min())


def tabled(question: Question, tables: Sequence[Table], unit: Fraction) -> TableQuestion:
    """The question with these tables, whose amounts are in this unit, in place of its costs."""
    in_ticks = unit / question.values.tick if question.objective == "profit" else Fraction()
    runs = []
    means = []
    for item, table in enumerate(tables):
        if question.budget is not None:
            table = table[table <= min(question.budget // unit, table[-1])]
        largest = max((int(table[-1]) + 1) * in_ticks.numerator, in_ticks.denominator)
        fits = largest < _MOST_CHARGED
        charged = (table if fits else table.astype(object)) * in_ticks.numerator // in_ticks.denominator
        end = _useful(question, item, table, charged) + 1
        if charged[end - 1] > _MOST_CHARGED // len(tables):
            raise InputError(f"the costs of {question.values.items[item]!r} are too large beside the values")
        runs.append(_runs(table[:end], charged[:end]))
        mean = _least_mean(table[:end]) * unit
        means.append(mean - mean % question.values.tick)
    units, costs, charges = zip(*runs, strict=True)
    items = np.arange(len(tables)).repeat(list(map(len, units)))
    return TableQuestion(
        question.values,
        Costs(items, np.concatenate(units), tuple(cost * unit for own in costs for cost in own)),
        question.budget,
        question.objective,
        question.rules,
        question.least_score,
        np.concatenate(charges),
        tuple(means),
    )
