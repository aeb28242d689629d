"""A question under rules on prices, as one part. None of presolve holds there: a cap can force a sale."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.kernels.graph import NONE, subgraph
from solvers.market.arrays import Flags, Ints
from solvers.market.assignment import Assignment, Solution
from solvers.market.budget import Budget
from solvers.market.costs import Tiers
from solvers.market.money import money_text
from solvers.market.question import Question
from solvers.market.rules import Ladder, Rules
from solvers.market.values import Values
from solvers.presolve.parts import Part
from solvers.runtime.errors import NoSaleError, VerificationError
from solvers.walrasian.equilibria import graph_of
from solvers.walrasian.price_list import sale_at


@dataclass(frozen=True)
class Ruled:
    question: Question
    rules: Rules

    @cached_property
    def ladder(self) -> Ladder:
        return self.rules.ladder(self.question.values)

    @cached_property
    def stock(self) -> Ints:
        stock: Ints = np.minimum(self.question.tiers.stock(len(self.rules.limits)), self.question.values.units)
        return stock

    @cached_property
    def _is_kept(self) -> Flags:
        return np.array([limits.keeps_on_shelf for limits in self.rules.limits])

    @cached_property
    def values(self) -> Values:
        """The pairs that an allowed price can serve, of the items that are in stock or cannot be withheld."""
        values = self.question.values.among((self.stock > 0) | self._is_kept)
        return values.keep(values.pair_value >= self.ladder.floor[values.pair_item])

    @cached_property
    def items(self) -> Ints:
        """Those of the part."""
        return np.flatnonzero(self.values.degree)

    def _tiers(self) -> tuple[Tiers, Budget | None]:
        """An item that has no unit gets a tier of none."""
        question = self.question
        own = np.flatnonzero(np.isin(question.tiers.item, self.items))
        bare = np.setdiff1d(self.items, question.tiers.item)
        nothing = np.zeros_like(bare)
        tiers = question.tiers.among(own)
        items = np.searchsorted(self.items, np.append(tiers.item, bare))
        order = np.argsort(items, kind="stable")
        budget = None
        if purse := question.purse:
            costs = purse.among(question.tier_quotes[own]).costs
            budget = Budget((*costs, *nothing.tolist()), purse.limit).among(order)
        return Tiers(items, np.append(tiers.units, nothing), np.append(tiers.charge, nothing)).among(order), budget

    @cached_property
    def part(self) -> Part:
        values = self.values
        every_pair = np.ones(len(values.pair_item), np.bool_)
        scratch = np.full(len(values.buyers), NONE)
        graph, buyers, _ = subgraph(graph_of(values), self.items, every_pair, scratch)
        tiers, budget = self._tiers()
        ladder = self.ladder.among(self.items)
        sizes = values.heads[buyers]
        stock = tiers.stock(len(self.items))
        return Part(
            graph, sizes, stock, ladder.floor, tiers, budget, np.arange(len(tiers.item)), values.ceiling, ladder
        )

    @cached_property
    def without_rules(self) -> Question:
        question = self.question
        return question.relaxation or replace(question, rules=None)

    def counts_of(self, free: Solution) -> Ints:
        """In the part, of an answer without the rules."""
        counts: Ints = np.minimum(free.assignment.counts(self.values)[self.items], self.part.stock)
        return counts

    def bound_of(self, free: Solution) -> int:
        """From such an answer, whose charges were rounded the other way."""
        return math.ceil(self.without_rules.bound_in_money(free.bound) / self.question.score_unit)

    def solution(self, prices: Ints, counts: Ints, bound: int) -> Solution:
        """From the part's prices and counts, which some envy-free sale has."""
        values = self.question.values
        all_prices = self.ladder.floor.copy()
        all_prices[self.items] = prices
        all_counts = np.zeros_like(all_prices)
        all_counts[self.items] = counts
        sale = sale_at(self.values, all_prices, all_counts)
        if not isinstance(sale, Assignment):
            raise VerificationError("the prices that were found leave a buyer envious")
        found = self.question.solution(sale, bound)
        shelf = self.rules.shelf(values, all_prices, sale.counts(values))
        return Solution(sale, found.score, max(bound, found.score), shelf=shelf)

    def no_sale(self, proven: bool) -> NoSaleError:
        """With the cause, as it shows when every price is as high as it may be."""
        values = self.values
        if not proven:
            return NoSaleError("no envy-free sale that meets the rules was found; try exact, with more time")
        found = sale_at(values, self.ladder.cap, self.stock)
        if isinstance(found, Assignment):
            sold = np.flatnonzero((found.counts(values) > 0) & self._is_kept)
            cause = f"{_named(values, sold.tolist())} must be sold, and the budget does not buy enough"
        else:
            items = found[0].items
            buyers = money_text(int(values.heads[found[0].buyers].sum()) * values.size_unit)
            at_hand = "in stock and within the budget" if self.question.budget is not None else "in stock"
            cause = f"{buyers} buyers want {_named(values, items)}, with {self.stock[items].sum()} {at_hand}"
        return NoSaleError(f"no envy-free sale meets the rules: at the highest allowed prices, {cause}", proven=True)


def _named(values: Values, items: list[int]) -> str:
    return " or ".join(repr(values.items[item]) for item in items)
