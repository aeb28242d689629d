"""The rows of the integer program for each constraint, and what their writers have to work with."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from solvers.market.constraints import Constraint, ItemLimit, SupplierTerms, WithinBudget
from solvers.market.problem import Problem
from solvers.milp.backends.program import Program
from solvers.milp.purchases import Purchases
from solvers.milp.sales import Sold
from solvers.runtime.errors import InputError


class Rows:
    """A program whose sales and purchases are written, as the writer of a constraint's rows sees it."""

    def __init__(
        self,
        program: Program,
        problem: Problem,
        sold: Sold,
        purchases: Purchases,
        price: Mapping[int, int],
        unit: float,
        offered: Mapping[int, int] | None = None,
    ) -> None:
        """`price` has the variable of each item's price, which is counted in units of `unit` ticks.

        `offered` has the binaries of the items on the shelf that the sales have already written.
        """
        self.program = program
        self.purchases = purchases
        self.items = range(len(problem.values.items))
        self._problem = problem
        self._sold = sold
        self._price = price
        self._unit = unit
        self._offered = dict(offered or {})

    def sold(self, item: int) -> list[tuple[int, int]]:
        """Return the units that are sold of an item, as a sum: a list of (variable, coefficient)."""
        return self._sold.get(item, [])

    def offered(self, item: int) -> int:
        """Return the binary variable that is 1 if the item is on the shelf. Only then does it sell, or keep its cap."""
        if item not in self._offered:
            self._offered[item] = self.program.variable(1, whole=True, name=f"offered_{item}")
            self._tie(item, self._offered[item])
        return self._offered[item]

    def _tie(self, item: int, is_offered: int) -> None:
        program = self.program
        ladder = self._problem.ladder
        if ladder and ladder.required[item]:
            program.require([(is_offered, -1)], "<=", -1)
            return
        for variable, _ in self.sold(item):
            program.require([(variable, 1), (is_offered, -program.variables[variable].upper)], "<=", 0)
        if ladder and item in self._price and ladder.cap[item] < self._problem.values.top[item]:
            withheld = program.variables[self._price[item]].upper
            lowered = withheld - int(ladder.cap[item]) / self._unit
            program.require([(self._price[item], 1), (is_offered, lowered)], "<=", withheld)


def _write_item_limit(rows: Rows, limit: ItemLimit) -> None:
    rows.program.require([(rows.offered(item), 1) for item in rows.items], "<=", limit.most)


# By the constraint's own class, since a subclass may ask for more. Terms come before a budget, which pays their fees.
WRITERS: dict[type[Constraint], Callable[[Rows, Any], None]] = {
    SupplierTerms: lambda rows, constraint: rows.purchases.write_terms(constraint.terms),
    WithinBudget: lambda rows, constraint: rows.purchases.write_budget(),
    ItemLimit: _write_item_limit,
}


def require_writers(constraints: Iterable[Constraint]) -> None:
    """Refuse a constraint that has no rows, by its name."""
    for constraint in (each for each in constraints if type(each) not in WRITERS):
        raise InputError(f"the integer program takes no {constraint.name}, since it has no rows for that")


def write_constraints(rows: Rows, constraints: Iterable[Constraint]) -> None:
    for constraint in constraints:
        WRITERS[type(constraint)](rows, constraint)
