"""`curve`: what more money would bring."""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Unpack

from dealerkit.api.arguments import DEFAULT_TIME_LIMIT
from dealerkit.api.live import Solve, unless_interrupted
from dealerkit.files.amounts import Notation, read_positive
from dealerkit.files.inputs import Amount, CostsLike, ValuesLike
from dealerkit.files.options import ReadOptions, note
from dealerkit.files.reading import read_parts
from dealerkit.results.curve import Curve, Point
from solvers.market.money import power_of_ten
from solvers.market.question import Objective, Question, objective_named
from solvers.market.values import Values
from solvers.planning.budgets import plans_by_budget
from solvers.planning.solving import Plan, plan
from solvers.protocol.oracle import Oracle
from solvers.runtime.errors import InputError
from solvers.runtime.watch import Watch

_POINTS = 20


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
    solver = Solve(oracle, backend, time_limit, progress)
    objective = objective_named(objective)
    market = read_parts(("costs",), values, costs, None, reading)
    if isinstance(budgets, str) or not isinstance(budgets, Iterable | None):
        raise InputError(f"the budgets must be a list of amounts, not {budgets!r}")
    notation = Notation(reading.get("decimal"))
    given = None if budgets is None else sorted({read_positive(each, "a budget", notation) for each in budgets})
    if given == []:
        raise InputError("give at least one budget")
    question = Question.of(replace(market, budget=given[-1] if given else market.total_cost or Fraction(1)), objective)

    def work(chosen: Oracle, watch: Watch) -> tuple[dict[Fraction, Plan], Plan | None]:
        if given:
            return plans_by_budget(chosen, question, given, watch), None
        with watch.share(1 / 4) as own:
            unlimited = plan(chosen, question, own)
        limits = _even_budgets(unlimited.cost or market.total_cost)
        return plans_by_budget(chosen, question, limits, watch, unlimited), unlimited

    plans, unlimited = solver.run(question, work)
    points = tuple(_point(market.values, budget, found) for budget, found in plans.items())
    if len(points) < len(given or range(_POINTS)):
        note(f"below a budget of {points[0].budget:g}, no sale was found that meets the rules")
    ceiling = None if unlimited is None else float(unlimited.bound)
    return unless_interrupted(Curve(objective, solver.name, solver.seconds, points, ceiling), solver.watch)


def _point(values: Values, budget: Fraction, found: Plan) -> Point:
    return Point(
        budget=float(budget),
        revenue=float(found.revenue),
        cost=float(found.cost),
        profit=float(found.revenue - found.cost),
        upper_bound=float(found.bound),
        status="optimal" if found.proven else "feasible",
        prices={values.items[item]: float(price) for item, price in found.shelf.items()},
    )
