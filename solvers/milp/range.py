"""The part of the integer program that chooses the range: a binary for each optional item that may be offered."""

from collections.abc import Mapping

from solvers.market.features import Feature
from solvers.market.problem import Problem
from solvers.milp.backends.program import Program
from solvers.milp.sales import Sold


def write_range(program: Program, problem: Problem, sold: Sold, price: Mapping[int, int], unit: float) -> None:
    """Write the rows for the range: only offered items sell or must keep their caps, and only so many are offered.

    `price` has the variable of each item's price, which is counted in units of `unit` ticks.
    """
    if not problem.features & (Feature.MAX_ITEMS | Feature.OPTIONAL_CAPS):
        return
    ladder = problem.ladder
    offered = []
    for item, sales in sold.items():
        if ladder and ladder.required[item]:
            continue
        is_offered = program.variable(1, whole=True, name=f"offered_{item}")
        offered.append((is_offered, 1))
        for variable, _ in sales:
            program.require([(variable, 1), (is_offered, -program.variables[variable].upper)], "<=", 0)
        if ladder and ladder.cap[item] < problem.values.top[item]:
            withheld = program.variables[price[item]].upper
            program.require([(price[item], 1), (is_offered, withheld - int(ladder.cap[item]) / unit)], "<=", withheld)
    if problem.max_items is not None:
        program.require(offered, "<=", problem.max_items - (int(ladder.required.sum()) if ladder else 0))
