"""The part of the integer program that buys what is sold: a number of units on each quote, within the budget."""

from collections.abc import Mapping

import numpy as np

from solvers.backends.program import Program
from solvers.market.question import Question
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
        if question.purse:
            limit = question.purse.limit
            self._program.require([(variable, cost / limit) for variable, cost in self._spending], "<=", 1)

    def write_budget_exactly(self) -> None:
        """Once more, digit by digit with whole carries, since in one row a solver's tolerance can hide a cent."""
        purse = self._question.purse
        if purse is None:
            return
        program = self._program
        spending = self._spending
        limit = purse.limit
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
