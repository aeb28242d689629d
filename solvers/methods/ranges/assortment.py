"""The choice of the range: a problem in which it matters which items are offered, and what is left once they are."""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from solvers.market.arrays import Flags, Ints
from solvers.market.assignment import Solution
from solvers.market.features import Feature
from solvers.market.problem import Problem
from solvers.market.rules import Ladder
from solvers.methods.presolve.buyers import merged
from solvers.methods.presolve.parts import Part
from solvers.methods.presolve.ruled import Ruled

_BUYERS_AN_ITEM, _UNITS_AN_ITEM = 8, 4  # on the shelf, from which it has few places for its buyers


def offering(problem: Problem, items: Ints) -> Problem:
    """Return the problem in which only these items and the required ones may be offered, with no limit on their number.

    One of them that has a cap is then on the shelf, since its price cannot rise until nobody buys it.
    """
    values = problem.values
    ladder = problem.ladder
    offered = values.flags(items)
    if ladder:
        offered |= ladder.required
        ladder = ladder._replace(required=ladder.required | (offered & (ladder.cap < values.top)))
    return replace(problem, values=values.among(offered), ladder=ladder, max_items=None)


def on_own_shelf(problem: Problem, found: Solution) -> Solution:
    """Turn a solution of an `offering` into one of the problem, which withholds optional items that are not sold."""
    if problem.ladder is None or found.shelf is None:
        return replace(found, shelf=None)
    sold = set(found.assignment.items)
    required = problem.ladder.required
    return replace(found, shelf={item: price for item, price in found.shelf.items() if item in sold or required[item]})


def _free_ladder(problem: Problem) -> Ladder:
    """Return the prices that matter without rules: the multiples of what divides all values, above an item's charge."""
    top = problem.values.top
    grain = max(1, int(np.gcd.reduce(problem.values.pair_value, initial=0)))
    floor = (np.minimum(problem.base, top) // grain + 1) * grain
    return Ladder(floor, np.maximum(top, floor), grain, np.zeros(len(top), np.bool_))


class Assortment:
    """All items that anybody could buy, as one part with a ladder of prices, and the limits on the shelf."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.ruled = Ruled(problem if problem.ladder else replace(problem, ladder=_free_ladder(problem)))
        self.items = self.ruled.items  # by item of the part: its number in the problem
        self.ladder = self.ruled.ladder.among(self.items)

    @cached_property
    def part(self) -> Part:
        return merged(self.ruled.part)

    @cached_property
    def set_up_costs(self) -> list[int]:
        """What each item's first unit takes from the budget above any later unit. Selling any at all takes that."""
        part = self.part
        if part.budget is None or not self.problem.costs.is_table:
            return [0] * len(self.items)
        starts = np.searchsorted(part.tiers.item, np.arange(len(self.items) + 1)).tolist()
        by_item = (part.budget.costs[start:end] for start, end in pairwise(starts))
        return [max(0, first - max(later, default=first)) for first, *later in by_item]

    @property
    def least_charges(self) -> Ints:
        """Each item's lowest charge for a unit, in ticks."""
        tiers = self.part.tiers
        return np.minimum.reduceat(tiers.charge, np.searchsorted(tiers.item, np.arange(len(self.items))))

    @property
    def money(self) -> int:
        """The budget, in the unit of the set-up costs."""
        return self.part.budget.limit if self.part.budget else 0

    @cached_property
    def places(self) -> int:
        """The most items that can be on the shelf beside the required ones."""
        optional = np.flatnonzero(~self.ladder.required).tolist()
        spent = np.cumsum(sorted(self.set_up_costs[item] for item in optional), dtype=object)
        affordable = int(np.count_nonzero(spent <= self.money))
        if self.problem.max_items is None:
            return affordable
        return min(affordable, self.problem.max_items - int(self.ruled.ladder.required.sum()))

    @cached_property
    def is_capped(self) -> Flags:
        """A flag for each item that somebody would still buy at its highest allowed price."""
        capped: Flags = self.ladder.cap < self.part.top
        return capped

    @property
    def has_few_places(self) -> bool:
        """Whether many buyers share each item of a full shelf, so that its prices settle more than its counts do."""
        if not len(self.items):
            return False
        size = self.places + int(self.ladder.required.sum())
        return bool(self.part.sizes.sum() >= _BUYERS_AN_ITEM * size and self.part.stock.mean() >= _UNITS_AN_ITEM)

    def solution(self, prices: Ints, counts: Ints, bound: int) -> Solution:
        """Turn an envy-free sale of the part into a solution. A price above any value withholds its item."""
        return on_own_shelf(self.problem, self.ruled.solution(prices, counts, bound))


def has_few_places(problem: Problem) -> bool:
    return Assortment(problem).has_few_places


def assortment_of(problem: Problem) -> Assortment | None:
    """Return the problem's assortment if it is a choice of the range, and otherwise None.

    It is one under a limit on items, with optional items that have a cap, and where set-up costs keep most items of a
    market with few places off the shelf.
    """
    if problem.features & (Feature.MAX_ITEMS | Feature.OPTIONAL_CAPS):
        return Assortment(problem)
    if Feature.COST_TABLES | Feature.BUDGET not in problem.features:
        return None
    assortment = Assortment(problem)
    if not len(assortment.items) or not any(assortment.set_up_costs):
        return None
    optional = np.count_nonzero(~assortment.ladder.required)
    return assortment if 0 < 2 * assortment.places <= optional and assortment.has_few_places else None
