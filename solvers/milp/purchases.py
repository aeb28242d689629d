"""The part of the integer program that buys what is sold: packs on each quote, within its terms and the budget."""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property

import numpy as np

from solvers.market.arrays import Ints, sums_by
from solvers.market.budget import Budget
from solvers.market.problem import Problem
from solvers.market.terms import Term, Terms
from solvers.milp.backends.program import Program
from solvers.milp.sales import Sold

_BASE = 1000  # of the budget's digits: no solver's tolerance hides one part in so many


class Supply:
    """The units that the quotes could be asked for in some optimum. One supply serves all components of a problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.terms = problem.costs.terms
        self.most = self._most_with_terms(self.terms) if self.terms else self._most_without_terms()  # units, by quote
        self.quotes: dict[int, list[int]] = defaultdict(list)  # by item: those that could be used
        for quote in np.flatnonzero(self.most).tolist():
            self.quotes[int(problem.costs.item[quote])].append(quote)

    @cached_property
    def stock(self) -> Ints:
        """The most units of each item that could be sold."""
        stock: Ints = sums_by(self.problem.costs.item, self.most, len(self.problem.values.items))
        return np.minimum(stock, self.problem.values.units)

    @cached_property
    def base(self) -> Ints:
        """The charge that comes off each item's values, in ticks.

        It is 0 where it could hide a sale at a loss, or a fee.
        """
        return np.zeros_like(self.stock) if self.terms or self.problem.ladder else self.problem.base

    def term(self, quote: int) -> Term:
        return self.terms.of[quote] if self.terms else Term()

    def _most_without_terms(self) -> Ints:
        budget = self.problem.binding_budget
        if budget is None:
            return self.problem.units
        quotes = zip(self.problem.units.tolist(), budget.costs, strict=True)
        return np.array([min(units, budget.limit // cost) if cost else units for units, cost in quotes], np.int64)

    def _most_with_terms(self, terms: Terms) -> Ints:
        """Return the most units that are worth ordering on each quote under its terms.

        That is its first order that covers all that can be sold, or else its last that the stock, the budget and, for
        profit, the highest possible revenue allow.
        """
        problem = self.problem
        limits = [] if problem.budget is None else [problem.budget]
        if problem.objective == "profit" and problem.may_sell_nothing:
            limits.append(problem.values.ceiling * problem.values.tick)
        most = []
        for quote, (term, cost) in enumerate(zip(terms.of, problem.costs.unit_cost, strict=True)):
            sellable = int(problem.values.units[terms.item[quote]])
            units = min(max(sellable, term.min_units) + term.pack - 1, terms.stock[quote]) if sellable else 0
            if limits:
                money = min(limits) - term.fee
                units = 0 if money < 0 else min(units, money // cost) if cost else units
            most.append((term.orders(units) or [0])[-1])
        return np.array(most, np.int64)

    def order_for(self, item: int, count: int) -> dict[int, int] | None:
        """Return the cheapest order on a single quote that covers so many units, or None if there is none."""
        orders = []
        for quote in self.quotes[item]:
            units = self.terms.covering(quote, count) if self.terms else count
            if units <= self.most[quote]:
                orders.append({quote: units})
        return min(orders, key=self.problem.costs.total, default=None)


class Purchases:
    """The writer of a program's purchases. A tick counts for `gain` in the program's objective."""

    def __init__(self, program: Program, supply: Supply, gain: float) -> None:
        self._program = program
        self._supply = supply
        self._problem = supply.problem
        self._gain = gain
        self._packs: dict[int, int] = {}  # by quote: its variable
        self._costs: dict[int, Fraction] = {}  # by whole variable: what one of it takes from the budget

    @property
    def amounts(self) -> list[int]:
        """The variables that count packs."""
        return list(self._packs.values())

    def write(self, sold: Sold) -> None:
        """Write the purchases that cover these sales."""
        supply = self._supply
        for item, sales in sold.items():
            quotes = supply.quotes[item]
            if len(quotes) == 1 and not supply.terms:  # it buys just what it sells, which needs no variable
                for variable, units in sales:
                    self._pay(variable, quotes[0], units)
                continue
            bought = [(self._write_quote(quote), -supply.term(quote).pack) for quote in quotes]
            self._program.require([*sales, *bought], "<=", 0)

    def write_budget(self) -> None:
        """Write the row of the budget, over all that is spent so far."""
        if budget := self._budget():
            self._program.require(zip(self._costs, budget.costs, strict=True), "<=", budget.limit)

    def _pay(self, variable: int, quote: int, units: int) -> None:
        """Make each unit of a variable pay for so many units on a quote."""
        problem = self._problem
        cost = problem.costs.unit_cost[quote]
        if self._supply.terms:
            self._spend(variable, units * cost)
            return
        charge = int(problem.charges[quote] - self._supply.base[problem.costs.item[quote]])
        if charge:
            self._program.add_gain(variable, -self._gain * charge * units)
        if problem.binding_budget:
            self._costs[variable] = units * cost

    def _spend(self, variable: int, amount: Fraction) -> None:
        self._costs[variable] = amount
        if self._problem.objective == "profit":
            self._program.add_gain(variable, -self._gain * float(amount / self._problem.values.tick))

    def _write_quote(self, quote: int) -> int:
        pack = self._supply.term(quote).pack
        self._packs[quote] = self._program.variable(
            int(self._supply.most[quote]) // pack, whole=True, name=f"packs_{quote}"
        )
        self._pay(self._packs[quote], quote, pack)
        return self._packs[quote]

    def write_terms(self, terms: Terms) -> None:
        """Write a binary for each quote, of which a group uses at most one, and a binary for each seller's fee."""
        program = self._program
        sellers: dict[str, int] = {}
        for (_, seller), groups in terms.offers.items():
            for group in groups:
                used = {
                    quote: program.variable(1, whole=True, name=f"used_{quote}")
                    for quote in group
                    if quote in self._packs
                }
                if not used:
                    continue
                if seller not in sellers:
                    sellers[seller] = program.variable(1, whole=True, name=f"seller_{len(sellers)}")
                    self._spend(sellers[seller], terms.of[group[0]].fee)
                program.require([*((variable, 1) for variable in used.values()), (sellers[seller], -1)], "<=", 0)
                for quote, is_used in used.items():
                    packs = self._packs[quote]
                    fewest = terms.orders(quote).start // terms.of[quote].pack
                    program.require([(packs, 1), (is_used, -program.variables[packs].upper)], "<=", 0)
                    program.require([(packs, -1), (is_used, fewest)], "<=", 0)

    def _budget(self) -> Budget | None:
        """Return the budget by variable, in the smallest whole numbers, or None if nothing is spent from one."""
        if self._problem.budget is None or not any(self._costs.values()):
            return None
        return Budget.of(list(self._costs.values()), self._problem.budget).in_lowest_terms()

    def bought(self, levels: Mapping[int, int]) -> dict[int, int] | None:
        """Return a solution's units by quote, or None where they follow from what it sells."""
        if not self._supply.terms:
            return None
        packs = {quote: levels[variable] for quote, variable in sorted(self._packs.items()) if variable in levels}
        return {quote: count * self._supply.term(quote).pack for quote, count in packs.items()}

    def write_budget_exactly(self) -> bool:
        """Write the budget again, digit by digit with whole carries, since in one row a tolerance can hide a cent.

        Returns False, and writes nothing, if there is no budget or it has only one digit.
        """
        budget = self._budget()
        if budget is None or max(budget.limit, *budget.costs) < _BASE:
            return False
        program = self._program
        limit = budget.limit
        spending = list(zip(self._costs, budget.costs, strict=True))
        carried: list[tuple[int, int]] = []
        most_carried = sum(program.variables[variable].upper for variable, _ in spending) + 1
        while max([limit, *(cost for _, cost in spending)]) >= _BASE:
            carry = program.variable(most_carried, whole=True, name=f"carry_{len(program.variables)}")
            digits = [(variable, cost % _BASE) for variable, cost in spending]
            program.require([*digits, *carried, (carry, -_BASE)], "<=", limit % _BASE)
            spending = [(variable, cost // _BASE) for variable, cost in spending]
            limit //= _BASE
            carried = [(carry, 1)]
        program.require([*spending, *carried], "<=", limit)
        return True
