"""The one form in which every method gets its problem."""

import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from typing import Literal

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.assignment import Assignment, Solution, add_costs
from solvers.market.budget import Budget
from solvers.market.constraints import Constraint, ItemLimit, Trade, constraints_of
from solvers.market.costs import Costs, Tiers
from solvers.market.features import Feature
from solvers.market.rules import Ladder
from solvers.market.values import ABOVE_ANY_VALUE, Values

Objective = Literal["revenue", "profit"]


@dataclass(frozen=True, eq=False)
class Problem:
    """Find the envy-free sale with the highest score, at allowed prices, among those whose units the budget buys.

    The *score* is in ticks: the revenue less the *charges* of the units sold. For profit a unit's charge is its cost,
    rounded to a tick. For revenue it is 0. Each restriction has a default that switches it off, and a feature.
    """

    values: Values
    costs: Costs
    charges: Ints  # of one unit, by quote
    objective: Objective = "revenue"
    budget: Fraction | None = None
    ladder: Ladder | None = None  # the allowed prices
    max_items: int | None = None  # on the shelf, the required ones included
    others: tuple[Constraint, ...] = ()
    # If this is above 0, the caller holds a sale that scores just less. A method may then stop once it has shown that
    # no sale reaches it, and may count that as a proof that there is no sale.
    least_score: int = 0

    @classmethod
    def pricing(cls, values: Values) -> "Problem":
        """Return the problem whose optimum is R of all items."""
        return cls(values, Costs.free(values.stock), np.zeros(len(values.items), np.int64))

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        """The constraints that can bind. The rules on prices are not among them, since they have become the ladder."""
        binds = self.costs.terms or self.binding_budget
        found = constraints_of(self.costs.terms, self.budget if binds else None, None)
        if self.max_items is not None and self.max_items < self._items_in_play():
            found += (ItemLimit(self.max_items),)
        return found + self.others

    def in_words(self, features: Feature) -> str:
        """Return the names of these features of the problem, for a refusal."""
        names = [constraint.name for constraint in self.others if constraint.feature in features]
        return " or ".join(names) or features.in_words

    @cached_property
    def features(self) -> Feature:
        """The features that this problem uses, which decide the methods that may run on it."""
        values = self.values
        ladder = self.ladder
        has_segments = values.sizes is not None
        uses = (
            (Feature.STOCK, values.has_stock or len(self.costs.item) > len(values.items)),
            (Feature.SEGMENTS, has_segments),
            (Feature.SPLIT_SEGMENTS, has_segments and not self._is_unlimited()),
            (Feature.PROFIT, self.objective == "profit"),
            (Feature.COST_TABLES, self.costs.is_table),
            (Feature.PRICE_RULES, ladder is not None),
            (Feature.OPTIONAL_CAPS, ladder is not None and ((ladder.cap < values.top) & ~ladder.required).any()),
            *((constraint.feature, True) for constraint in self.constraints),
        )
        return Feature(reduce(operator.or_, (feature.value for feature, is_used in uses if is_used), 0))

    def _is_unlimited(self) -> bool:
        """Return whether nothing limits the sales, and all sales of one item have the same charge."""
        if any(constraint.can_limit_sales for constraint in self.constraints):
            return False
        tiers = self.tiers
        bidders = self.values.bidders_above(tiers.item, self._hurdles[self.tier_quotes])
        is_first = tiers.before == 0
        is_flat = not self.costs.is_table or is_first.all()
        return bool(is_flat and (tiers.units >= bidders)[is_first].all())

    def _items_in_play(self) -> int:
        """Return how many items somebody values or the rules require."""
        is_valued = self.values.top > 0
        return int(np.count_nonzero(is_valued | self.ladder.required if self.ladder else is_valued))

    @property
    def may_sell_nothing(self) -> bool:
        """Whether every item may be withheld. A cap or a fixed price can force a sale."""
        is_forced = any(constraint.can_force_sales for constraint in self.constraints)
        return not is_forced and (self.ladder is None or not self.ladder.required.any())

    @property
    def has_costs(self) -> bool:
        """Whether the costs play a part, in the objective or in a budget."""
        return self.budget is not None or self.objective == "profit"

    @cached_property
    def _whole_budget(self) -> Budget | None:
        return None if self.budget is None else Budget.of(self.costs.unit_cost, self.budget)

    @property
    def _hurdles(self) -> Ints:
        """A quote's hurdle is the amount in ticks that a buyer's value must exceed for a sale to him to be of use.

        That is the charge, except under rules on prices, which can force a sale at a loss.
        """
        return self.charges if self.ladder is None else np.zeros_like(self.charges)

    @cached_property
    def units(self) -> Ints:
        """The useful units of each quote: one for each buyer who covers the charge, if one unit is affordable."""
        if self.costs.is_table:
            return self._useful_runs()
        units: Ints = np.minimum(self.costs.units, self.values.bidders_above(self.costs.item, self._hurdles))
        return units if self._whole_budget is None else units * self._whole_budget.affordable()

    def _useful_runs(self) -> Ints:
        """Return each run's units, with each item's table cut to one unit for each buyer above its lowest charge.

        A cut may remove that lowest charge, so it is repeated until nothing changes.
        """
        runs = Tiers(self.costs.item, self.costs.units, self._hurdles)
        items = np.arange(len(self.values.items))
        while True:
            lowest = np.full(len(items), ABOVE_ANY_VALUE)
            np.minimum.at(lowest, runs.item[runs.units > 0], runs.charge[runs.units > 0])
            units = runs.taken(self.values.bidders_above(items, lowest))
            if (units == runs.units).all():
                return units
            runs = Tiers(runs.item, units, runs.charge)

    @cached_property
    def binding_budget(self) -> Budget | None:
        """The budget with a cost for each quote, or None if there is none or it buys all that could be of use."""
        budget = self._whole_budget
        return None if budget is None or budget.affords(self.units) else budget

    @cached_property
    def cost_ranks(self) -> Ints:
        """A rank for each quote that orders the costs where the charges do not."""
        if self._whole_budget is None:
            return np.arange(len(self.costs.item))
        return self._whole_budget.ranks

    @cached_property
    def tier_quotes(self) -> Ints:
        """This array gives each tier of costs the number of the quote that it comes from."""
        quotes = self.units.nonzero()[0]
        if self.costs.is_table:
            return quotes
        return quotes[np.lexsort((self.cost_ranks[quotes], self.charges[quotes], self.costs.item[quotes]))]

    @cached_property
    def tiers(self) -> Tiers:
        """The table of what k units of each item are charged, in ticks."""
        return Tiers(self.costs.item, self.units, self.charges).among(self.tier_quotes)

    @cached_property
    def tier_budget(self) -> Budget | None:
        """The binding budget with a cost for each tier, or None if no budget binds."""
        return self.binding_budget and self.binding_budget.among(self.tier_quotes)

    @cached_property
    def stock(self) -> Ints:
        """The units of each item in all of its tiers together."""
        return self.tiers.stock(len(self.values.items))

    @cached_property
    def base(self) -> Ints:
        """Each item's lowest charge in ticks, or an amount above any value if it has no unit.

        An item that is priced at or below that adds nothing, and withholding it only raises the other prices. So the
        charge can come off the item's values, and go back on its price (the paper's Theorem 2).
        """
        base = np.full(len(self.values.items), ABOVE_ANY_VALUE)
        np.minimum.at(base, self.tiers.item, self.tiers.charge)
        return base

    @cached_property
    def net(self) -> Values:
        """The values less each item's lowest charge."""
        return self.values.less(self.base)

    def counts(self, some: Mapping[int, int]) -> Ints:
        """Return a count for every item, given the counts of some. The others get 0."""
        counts = np.zeros(len(self.values.items), np.int64)
        counts[list(some)] = list(some.values())
        return counts

    def affords(self, counts: Ints) -> bool:
        """Return whether the budget buys so many units of each item."""
        return self.tier_budget is None or self.tier_budget.affords(self.tiers.taken(counts))

    def solution(self, sale: Assignment, bound: int) -> Solution:
        """Return a sale as a solution, with its score and this bound."""
        charged = self.tiers.charged(sale.counts(self.values)) if self.objective == "profit" else 0
        return Solution(sale, sale.revenue - charged, bound)

    def trade_of(self, solution: Solution) -> Trade:
        """Return what a solution does. Without terms, its order is the cheapest one."""
        values = self.values
        bought = solution.bought
        if bought is None and self.has_costs:
            bought = self.costs.purchase(solution.assignment.counts(values))
        listed = self.ladder and {item: price * values.tick for item, price in (solution.shelf or {}).items()}
        return Trade(values, self.costs, solution.assignment, bought, listed)

    def score_with(self, revenue: int, bought: Mapping[int, int]) -> int | None:
        """Return the score in ticks of a revenue with the true cost of its order, or None if that is over budget."""
        cost = self.costs.total(bought)
        if self.budget is not None and cost > self.budget:
            return None
        return revenue - (math.ceil(cost / self.values.tick) if self.objective == "profit" else 0)

    @cached_property
    def by_quote(self) -> Values:
        """The paper's form of the problem: each quote is an item, and is valued at max(0, v_ij - its charge).

        The best revenue there, within the budget, is the best score here (the paper's Theorem 2).
        """
        if not self.has_costs:
            return self.values.among(self.values.stock > 0)
        values = self.values.split(self.costs.item, self.costs.units).less(self.charges)
        return values.among(self.units > 0)

    def from_quotes(self, sale: Assignment, bound: int) -> Solution:
        """Turn a sale of `by_quote` into a solution of this problem."""
        if self.objective == "profit":
            sale = add_costs(self.by_quote, sale, self.charges)
        items = tuple(self.costs.item[list(sale.items)].tolist())
        return self.solution(Assignment(items, sale.buyers, sale.prices, sale.units), bound)
