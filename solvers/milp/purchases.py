"""The part of the integer program that buys what is sold: a number of units on each quote, within the budget."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from solvers.backends.program import Program
from solvers.market.budget import Budget
from solvers.market.question import Question
from solvers.market.terms import Term, Terms
from solvers.milp.sales import Sold

_BASE = 1000  # of the budget's digits: no solver's tolerance hides one part in so many


class Purchases:
    """Writes into a program, in whose objective a tick has this `gain`."""

    def __init__(self, program: Program, question: Question, stock: Mapping[int, int], gain: float) -> None:
        self._program = program
        self._question = question
        self._stock = stock
        self._gain = gain
        self._quotes: dict[int, list[int]] = {item: [] for item in stock}
        for quote in np.flatnonzero(question.units).tolist():
            self._quotes.get(int(question.costs.item[quote]), []).append(quote)
        self._spending: list[tuple[int, int]] = []  # whole variables, each with what one of it costs
        self._limit = question.purse and question.purse.limit  # in the same unit

    def limit_sales(self) -> bool:
        """Whether some sale may have to be given up, or costs more than another of its item."""
        question = self._question
        bidders = question.net.bidders
        return question.purse is not None or any(
            len(quotes) > 1 or self._stock[item] < bidders[item] for item, quotes in self._quotes.items()
        )

    def write(self, sold: Sold) -> None:
        question = self._question
        costs = question.purse.costs if question.purse else [0] * len(question.units)
        for item, quotes in self._quotes.items():
            if len(quotes) == 1:  # its charge is the base, which is off the values already
                self._spending += [(variable, units * costs[quotes[0]]) for variable, units in sold[item]]
                continue
            bought = []
            for quote in quotes:
                gain = -self._gain * int(question.charges[quote] - question.base[item])
                units = self._program.variable(int(question.units[quote]), gain, whole=True, name=f"bought_{quote}")
                bought.append((units, -1))
                self._spending.append((units, costs[quote]))
            self._program.require([*sold[item], *bought], "<=", 0)
        self._write_budget()

    def _write_budget(self) -> None:
        if self._limit:
            self._program.require([(variable, cost / self._limit) for variable, cost in self._spending], "<=", 1)

    def bought(self, levels: Mapping[int, int]) -> dict[int, int] | None:
        """A solution's units by quote, unless they follow from what it sells."""
        return None

    def write_budget_exactly(self) -> None:
        """Once more, digit by digit with whole carries, since in one row a solver's tolerance can hide a cent."""
        limit = self._limit
        if not limit:
            return
        program = self._program
        spending = self._spending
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


class Orders(Purchases):
    """With every cost written out, and with the terms: packs of each quote, whether it is used, and its seller."""

    def __init__(self, program: Program, question: Question, stock: Mapping[int, int], gain: float) -> None:
        super().__init__(program, question, stock, gain)
        self._packs: dict[int, tuple[int, int]] = {}  # by quote: its variable, and the units of a pack
        self._costs: dict[int, Fraction] = {}  # by variable

    def limit_sales(self) -> bool:
        return True

    def _paid(self, most: int, cost: Fraction, name: str) -> int:
        question = self._question
        charge = float(cost / question.values.tick) if question.objective == "profit" else 0
        variable = self._program.variable(most, -self._gain * charge, whole=True, name=name)
        self._costs[variable] = cost
        return variable

    def _write_quote(self, quote: int, term: Term) -> None:
        costs = self._question.costs
        enough = -(-max(self._stock[int(costs.item[quote])], term.min_units) // term.pack)
        most = min(enough, int(costs.units[quote]) // term.pack)
        self._packs[quote] = self._paid(most, term.pack * costs.unit_cost[quote], f"packs_{quote}"), term.pack

    def _write_terms(self, terms: Terms) -> None:
        program = self._program
        sellers: dict[str, int] = {}
        for (item, seller), groups in terms.offers.items():
            for group in groups if item in self._stock else ():
                if seller not in sellers:
                    sellers[seller] = self._paid(1, terms.of[group[0]].fee, f"seller_{len(sellers)}")
                used = {quote: program.variable(1, whole=True, name=f"used_{quote}") for quote in group}
                program.require([*((variable, 1) for variable in used.values()), (sellers[seller], -1)], "<=", 0)
                for quote, is_used in used.items():
                    packs, pack = self._packs[quote]
                    program.require([(packs, 1), (is_used, -program.variables[packs].upper)], "<=", 0)
                    program.require([(packs, -pack), (is_used, terms.of[quote].min_units)], "<=", 0)

    def write(self, sold: Sold) -> None:
        question = self._question
        terms = question.costs.terms
        for item in self._stock:
            quotes = np.flatnonzero(question.costs.item == item).tolist()
            for quote in quotes:
                self._write_quote(quote, terms.of[quote] if terms else Term())
            bought = [(packs, -pack) for packs, pack in map(self._packs.__getitem__, quotes)]
            self._program.require([*sold[item], *bought], "<=", 0)
        if terms:
            self._write_terms(terms)
        self._limit = None
        if question.budget is not None:
            budget = Budget.of(list(self._costs.values()), question.budget)
            self._spending = list(zip(self._costs, budget.costs, strict=True))
            self._limit = budget.limit
        self._write_budget()

    def bought(self, levels: Mapping[int, int]) -> dict[int, int] | None:
        if self._question.costs.terms is None:
            return None
        return {quote: levels[packs] * pack for quote, (packs, pack) in sorted(self._packs.items()) if packs in levels}
