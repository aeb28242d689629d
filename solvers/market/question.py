"""The one description of a question that every solver is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.assignment import Assignment, Solution, add_costs
from solvers.market.budget import Budget
from solvers.market.costs import Costs, Tiers, whole_ticks
from solvers.market.market import Market
from solvers.market.rules import Rules
from solvers.market.segments import repeated
from solvers.market.values import ABOVE_ANY_VALUE, Values
from solvers.runtime.errors import InputError, unknown

Objective = Literal["revenue", "profit"]


def objective_named(name: object) -> Objective:
    if name not in get_args(Objective):
        raise unknown("objective", name, get_args(Objective))
    return "profit" if name == "profit" else "revenue"


@dataclass(frozen=True, eq=False)
class Question:
    """Find the envy-free sale with the largest objective, among those whose units the budget can buy.

    Solvers maximise a *score* in ticks: the revenue less the *charges* of the units sold. For profit a unit's charge
    is its cost, rounded up to a tick. For revenue it is 0.
    """

    values: Values
    costs: Costs
    budget: Fraction | None = None
    objective: Objective = "revenue"
    rules: Rules | None = None
    least_score: int = 0  # that is of interest; a solver may stop once it has shown that no sale reaches it

    @classmethod
    def pricing(cls, values: Values) -> "Question":
        """R of all items."""
        return cls(values, Costs.free(values.stock))

    @classmethod
    def of(cls, market: Market, objective: Objective) -> "Question":
        """Without a budget, the costs play no part in the revenue."""
        market = market.in_size_units()
        if market.costs is None or (market.budget is None and objective == "revenue"):
            return replace(cls.pricing(market.values), rules=market.rules)
        return cls(market.values, market.cost_table, market.budget, objective, market.rules)

    @property
    def relaxation(self) -> "Question | None":
        """Where later units may cost less than earlier ones: a question in which none does, and none costs more."""
        return None

    @property
    def score_unit(self) -> Fraction:
        """In the user's unit."""
        return self.values.tick * self.values.size_unit

    @property
    def has_costs(self) -> bool:
        """Whether they play a part."""
        return self.budget is not None or self.objective == "profit"

    @cached_property
    def charges(self) -> Ints:
        """Of one unit, by quote."""
        if self.objective == "revenue":
            return np.zeros(len(self.costs.item), np.int64)
        ticks = [cost / self.values.tick for cost in self.costs.unit_cost]
        if self.rules is None:
            return whole_ticks(ticks)
        if max(ticks) > 2**56:
            raise InputError(
                "under rules on prices, a sale may be forced, and these costs are too large for the values"
            )
        return np.array(list(map(int, ticks)), np.int64)  # rounded down, so that a bound holds for the true costs

    @cached_property
    def _whole_budget(self) -> Budget | None:
        return None if self.budget is None else Budget.of(self.costs.unit_cost, self.budget)

    @cached_property
    def units(self) -> Ints:
        """By quote, the units that could be of use: one for each buyer who covers the charge, if one is affordable."""
        hurdles = self.charges * (self.rules is None)  # a cap can force a sale at a loss
        units: Ints = np.minimum(self.costs.units, self.values.bidders_above(self.costs.item, hurdles))
        return units if self._whole_budget is None else units * self._whole_budget.affordable()

    @cached_property
    def purse(self) -> Budget | None:
        """The budget by quote, or None if it buys all that could be of use."""
        budget = self._whole_budget
        return None if budget is None or budget.affords(self.units) else budget

    @cached_property
    def cost_ranks(self) -> Ints:
        """By quote, numbers that order the costs where the charges do not."""
        if self._whole_budget is None:
            return np.arange(len(self.costs.item))
        return self._whole_budget.ranks

    @cached_property
    def tier_quotes(self) -> Ints:
        """The quote behind each tier."""
        quotes = self.units.nonzero()[0]
        return quotes[np.lexsort((self.cost_ranks[quotes], self.charges[quotes], self.costs.item[quotes]))]

    @cached_property
    def tiers(self) -> Tiers:
        return Tiers(self.costs.item, self.units, self.charges).among(self.tier_quotes)

    @cached_property
    def base(self) -> Ints:
        """By item: its lowest charge; above any value if it has no unit.

        An item that is priced at or below that adds nothing, and withholding it only raises the other prices. So it can
        come off the item's values, and go back on its price (the paper's Theorem 2).
        """
        base = np.full(len(self.values.items), ABOVE_ANY_VALUE)
        np.minimum.at(base, self.tiers.item, self.tiers.charge)
        return base

    @cached_property
    def net(self) -> Values:
        return self.values.less(self.base)

    def counts(self, some: Mapping[int, int]) -> Ints:
        """Of every item, given those of some."""
        counts = np.zeros(len(self.values.items), np.int64)
        counts[list(some)] = list(some.values())
        return counts

    def affords(self, counts: Ints) -> bool:
        """From the quotes themselves."""
        return self.budget is None or self.costs.total(self.costs.purchase(counts)) <= self.budget

    def solution(self, sale: Assignment, bound: int) -> Solution:
        charged = self.tiers.charged(sale.counts(self.values)) if self.objective == "profit" else 0
        return Solution(sale, sale.revenue - charged, bound)

    @cached_property
    def by_quote(self) -> Values:
        """The paper's form of the question: each quote is an item, and is valued at max(0, v_ij - its charge).

        The best revenue there, within `purse`, is the best score here (the paper's Theorem 2).
        """
        if not self.has_costs:
            return self.values.among(self.values.stock > 0)
        values = self.values.split(self.costs.item, self.costs.units).less(self.charges)
        return values.among(self.units > 0)

    def from_quotes(self, sale: Assignment, bound: int) -> Solution:
        """From a sale of `by_quote`."""
        if self.objective == "profit":
            sale = add_costs(self.by_quote, sale, self.charges)
        items = tuple(self.costs.item[list(sale.items)].tolist())
        return self.solution(Assignment(items, sale.buyers, sale.prices, sale.units), bound)

    def by_repeating(self, who: str, solve: Callable[["Question"], Solution]) -> Solution:
        """The answer of a method that knows only single buyers."""
        if self.values.sizes is None:
            return solve(self)
        single = repeated(self.values, who)
        found = solve(replace(self, values=single.values))
        return replace(found, assignment=single.folded(found.assignment))

    def bound_in_money(self, bound: int) -> Fraction:
        """A bound on the objective, from one on the score. Each unit may get back what its charge was rounded up by."""
        tick = self.values.tick
        money = bound * tick
        if self.objective == "profit" and not (self.costs.terms or self.rules):
            sellable = np.minimum(self.costs.units, self.values.bidders[self.costs.item])
            for quote in np.flatnonzero(self.values.top[self.costs.item] >= self.charges).tolist():
                money += int(sellable[quote]) * (int(self.charges[quote]) * tick - self.costs.unit_cost[quote])
        return money * self.values.size_unit
