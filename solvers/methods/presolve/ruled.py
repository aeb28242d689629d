"""A problem under rules on prices, as one part. None of presolve holds there, since a cap can force a sale."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.market.arrays import Ints
from solvers.market.assignment import Assignment, Solution
from solvers.market.budget import Budget
from solvers.market.costs import Tiers
from solvers.market.money import money_text
from solvers.market.problem import Problem
from solvers.market.rules import Ladder
from solvers.market.values import Values
from solvers.methods.presolve.parts import Part
from solvers.runtime.errors import NoSaleError, VerificationError
from solvers.walrasian.equilibria import graph_of
from solvers.walrasian.kernels.graph import NONE, subgraph
from solvers.walrasian.price_list import sale_at


@dataclass(frozen=True)
class Ruled:
    problem: Problem

    @property
    def ladder(self) -> Ladder:
        if self.problem.ladder is None:
            raise ValueError("the problem has no rules on prices")
        return self.problem.ladder

    @cached_property
    def stock(self) -> Ints:
        stock: Ints = np.minimum(self.problem.stock, self.problem.values.units)
        return stock

    @cached_property
    def values(self) -> Values:
        """The values, with only the pairs that an allowed price can serve, of the items in stock or required."""
        values = self.problem.values.among((self.stock > 0) | self.ladder.required)
        return values.keep(values.pair_value >= self.ladder.floor[values.pair_item])

    @cached_property
    def items(self) -> Ints:
        """The numbers of the problem's items that are in the part."""
        return np.flatnonzero(self.values.degree)

    def _tiers(self) -> tuple[Tiers, Budget | None]:
        """Return the part's tiers, and its budget by tier. An item that has no unit gets a tier of none."""
        problem = self.problem
        sellable = problem.tiers.taken(self.values.bidders)
        own = np.flatnonzero(sellable)
        bare = np.setdiff1d(self.items, problem.tiers.item[own])
        nothing = np.zeros_like(bare)
        tiers = replace(problem.tiers, units=sellable).among(own)
        items = np.searchsorted(self.items, np.append(tiers.item, bare))
        order = np.argsort(items, kind="stable")
        budget = None
        if problem.tier_budget:
            costs = problem.tier_budget.among(own).costs
            budget = Budget((*costs, *nothing.tolist()), problem.tier_budget.limit).among(order)
        return Tiers(items, np.append(tiers.units, nothing), np.append(tiers.charge, nothing)).among(order), budget

    @cached_property
    def part(self) -> Part:
        values = self.values
        every_pair = np.ones(len(values.pair_item), np.bool_)
        scratch = np.full(len(values.buyers), NONE)
        graph, buyers, _ = subgraph(graph_of(values), self.items, every_pair, scratch)
        tiers, budget = self._tiers()
        ladder = self.ladder.among(self.items)
        return Part(
            graph=graph,
            sizes=values.heads[buyers],
            stock=tiers.stock(len(self.items)),
            floors=ladder.floor,
            tiers=tiers,
            budget=budget,
            source=np.arange(len(tiers.item)),
            welfare=values.ceiling,
            inherited=self.problem.features,
            ladder=ladder,
        )

    def counts_of(self, found: Solution) -> Ints:
        """Return the part's counts for a solution of the problem, or of the problem without its rules."""
        counts: Ints = np.minimum(found.assignment.counts(self.values)[self.items], self.part.stock)
        return counts

    def solution(self, prices: Ints, counts: Ints, bound: int) -> Solution:
        """Turn the part's prices and counts, which some envy-free sale has, into a solution of the problem."""
        all_prices = self.ladder.floor.copy()
        all_prices[self.items] = prices
        all_counts = np.zeros_like(all_prices)
        all_counts[self.items] = counts
        sale = sale_at(self.values, all_prices, all_counts)
        if not isinstance(sale, Assignment):
            raise VerificationError("the prices that were found leave a buyer envious")
        found = self.problem.solution(sale, bound)
        shelf = self.ladder.shelf(all_prices, sale.counts(self.values))
        return Solution(sale, found.score, max(bound, found.score), shelf=shelf)

    def no_sale(self) -> NoSaleError:
        """Return the error to raise once it is proven that no sale exists. It names the cause at the highest prices."""
        if others := self.problem.others:
            names = " and the ".join(constraint.name for constraint in others)
            return NoSaleError(f"no envy-free sale keeps the {names}, with all else that is asked", proven=True)
        values = self.values
        found = sale_at(values, self.ladder.uncapped(values.top), self.stock)
        has_budget = self.problem.budget is not None
        if isinstance(found, Assignment):
            sold = np.flatnonzero((found.counts(values) > 0) & self.ladder.required)
            limit = "the budget does not buy enough" if has_budget else "the suppliers' terms allow no such order"
            cause = f"{_named(values, sold.tolist())} must be sold, and {limit}"
        else:
            items = found[0].items
            buyers = money_text(int(values.heads[found[0].buyers].sum()) * values.size_unit)
            at_hand = "in stock and within the budget" if has_budget else "in stock"
            cause = f"{buyers} buyers want {_named(values, items)}, with {self.stock[items].sum()} {at_hand}"
        return NoSaleError(f"no envy-free sale meets the rules: at the highest allowed prices, {cause}", proven=True)


def _named(values: Values, items: list[int]) -> str:
    return " or ".join(repr(values.items[item]) for item in items)
