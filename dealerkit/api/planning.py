"""`curve` and `evaluate`: what more money would bring, and what the dealer's own prices earn."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Unpack

import numpy as np

from dealerkit.api.arguments import DEFAULT_TIME_LIMIT
from dealerkit.api.live import Solve, unless_interrupted
from dealerkit.files.amounts import Notation, read_positive
from dealerkit.files.inputs import Amount, CostsLike, ValuesLike
from dealerkit.files.options import ReadOptions
from dealerkit.files.reading import read_parts, read_prices
from dealerkit.results.curve import Curve, Point
from dealerkit.results.pricing import Evaluation, Problem
from dealerkit.results.trade import sales_of
from solvers.market.assignment import Assignment
from solvers.market.market import Market
from solvers.market.money import power_of_ten
from solvers.market.question import Objective, Question, objective_named
from solvers.market.values import ABOVE_ANY_VALUE, Values
from solvers.planning.budgets import plans_by_budget
from solvers.planning.solving import Plan, plan
from solvers.protocol.oracle import Oracle
from solvers.runtime.errors import InputError
from solvers.runtime.watch import Watch

_POINTS = 20
_NAMED = 8  # buyers or items in the text of a problem


def _even_budgets(most: Fraction) -> list[Fraction]:
    """In round steps, the last at or above `most`."""
    place = power_of_ten((most or Fraction(_POINTS)) / _POINTS, 2)
    step = max(1, math.ceil(most / _POINTS / place)) * place
    return [step * point for point in range(1, _POINTS + 1)]


def curve(
    values: ValuesLike,
    costs: CostsLike | None = None,
    budgets: Iterable[Amount] | None = None,
    *,
    objective: Objective = "revenue",
    oracle: str | Oracle = "exact",
    backend: str | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: bool = False,
    **reading: Unpack[ReadOptions],
) -> Curve:
    """The optimum as the budget grows, which shows where more money stops paying.

    Parameters
    ----------
    values, costs : the market; see `read_market`.
    budgets : by default, 20 even steps up to the cost of the best plan that no budget limits.
    objective : what is maximised at each budget, "revenue" or "profit". Both are reported.
    time_limit : seconds for the whole curve, or None for no limit.
    oracle, backend, progress, **reading : as for `price`.

    Returns
    -------
    Curve

    Examples
    --------
    >>> [point.profit for point in dealerkit.curve([[9, 4], [7, 6]], [3, 7], [2, 5, 10]).points]
    [0.0, 6.0, 5.0]
    """
    solver, objective = Solve(oracle, backend, time_limit, progress), objective_named(objective)
    market = read_parts(("costs",), values, costs, None, reading)
    if isinstance(budgets, str) or not isinstance(budgets, Iterable | None):
        raise InputError(f"the budgets must be a list of amounts, not {budgets!r}")
    notation = Notation(reading.get("decimal"))
    given = None if budgets is None else sorted({read_positive(each, "a budget", notation) for each in budgets})
    if given == []:
        raise InputError("give at least one budget")
    question = Question.of(replace(market, budget=given[-1] if given else market.total_cost or Fraction(1)), objective)

    def work(chosen: Oracle, watch: Watch) -> tuple[list[Fraction], list[Plan], Plan | None]:
        if given:
            return given, plans_by_budget(chosen, question, given, watch), None
        with watch.share(1 / 4) as own:
            unlimited = plan(chosen, question, own)
        limits = _even_budgets(unlimited.cost or market.total_cost)
        return limits, plans_by_budget(chosen, question, limits, watch, unlimited), unlimited

    limits, plans, unlimited = solver.run(question, work)
    points = tuple(map(_point, limits, plans))
    ceiling = None if unlimited is None else float(unlimited.bound)
    return unless_interrupted(Curve(objective, solver.name, solver.seconds, points, ceiling), solver.watch)


def _point(budget: Fraction, found: Plan) -> Point:
    return Point(
        budget=float(budget),
        revenue=float(found.revenue),
        cost=float(found.cost),
        profit=float(found.revenue - found.cost),
        upper_bound=float(found.bound),
        status="optimal" if found.proven else "feasible",
    )


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED} more" if len(names) > _NAMED else "")


def _problem(values: Values, items: list[int], buyers: list[int]) -> Problem:
    names, wanting = [values.items[item] for item in items], [values.buyers[buyer] for buyer in buyers]
    units = int(values.units[items].sum())
    detail = f"{_some(names)}: {units} in stock, but wanted by {values.heads[buyers].sum()}: {_some(wanting)}."
    return Problem(tuple(names), units, tuple(wanting), detail)


def evaluate(
    values: ValuesLike,
    prices: CostsLike,
    *,
    oracle: str | Oracle = "exact",
    backend: str | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: bool = False,
    **reading: Unpack[ReadOptions],
) -> Evaluation:
    """What a given price list earns, beside the optimum. Ties go the dealer's way.

    Parameters
    ----------
    values : the buyers' values, or a whole market; see `read_market`.
    prices : a path, a sequence, a mapping or a DataFrame of item and price. An item with no price is withheld.
    oracle, backend, time_limit, progress, **reading : as for `price`, which finds the optimum.

    Returns
    -------
    Evaluation

    Examples
    --------
    >>> result = dealerkit.evaluate([[9, 4], [7, 6]], [8, 5])
    >>> result.revenue, result.optimum
    (13.0, 15.0)
    >>> dealerkit.evaluate([[9, 4], [7, 6]], [5, None]).problems[0].buyers
    ('0', '1')
    """
    from solvers.planning.price_list import sale_at  # networkx is slow to import

    solver = Solve(oracle, backend, time_limit, progress)
    matrix, listed = read_prices(values, prices, reading)
    matrix = Market(matrix).in_size_units().values
    ticks = np.full(len(matrix.items), ABOVE_ANY_VALUE)
    ticks[list(listed)] = [min(round(amount / matrix.tick), ABOVE_ANY_VALUE) for amount in listed.values()]
    found, best = sale_at(matrix, ticks), solver.plan(Market(matrix), "revenue")
    sale, problems = (found, []) if isinstance(found, Assignment) else (Assignment(), found)
    earned = sale.revenue * matrix.tick * matrix.size_unit
    result = Evaluation(
        not problems,
        None if problems else float(earned),
        float(max(best.revenue, earned)),
        float(best.bound),
        "optimal" if best.proven else "feasible",
        solver.seconds,
        sales_of(matrix, sale),
        tuple(_problem(matrix, each.items, each.buyers) for each in problems),
    )
    return unless_interrupted(result, solver.watch)
