"""The public function `curve`, which shows what more money would bring, or more items on the shelf."""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Literal, Unpack

from dealerkit.api.arguments import DEFAULT_TIME_LIMIT
from dealerkit.api.live import Solve, unless_interrupted
from dealerkit.files.amounts import Notation, read_positive
from dealerkit.files.inputs import Amount, CostsLike, ValuesLike
from dealerkit.files.options import ReadOptions, note
from dealerkit.files.reading import read_parts
from dealerkit.results.curve import Curve, Point, RangeCurve
from solvers.market.market import Market
from solvers.market.money import power_of_ten
from solvers.market.question import Objective, Question, objective_named
from solvers.market.values import Values
from solvers.planning.curves import plans_by_budget, plans_by_items
from solvers.planning.solving import Plan, plan
from solvers.protocol.oracle import Oracle
from solvers.runtime.errors import InputError, unknown
from solvers.runtime.watch import Watch

_POINTS = 20


def _even_budgets(most: Fraction) -> list[Fraction]:
    """Return the default budgets of a curve, in even and round steps, with the last at or above `most`."""
    place = power_of_ten((most or Fraction(_POINTS)) / _POINTS, 2)
    step = max(1, math.ceil(most / _POINTS / place)) * place
    return [step * point for point in range(1, _POINTS + 1)]


def curve(
    values: ValuesLike,
    costs: CostsLike | None = None,
    budgets: Iterable[Amount] | None = None,
    *,
    by: Literal["budget", "items"] = "budget",
    budget: Amount | None = None,
    objective: Objective = "revenue",
    oracle: str | Oracle = "exact",
    backend: str | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: bool = False,
    **reading: Unpack[ReadOptions],
) -> Curve:
    """Find the optimum as the budget or the number of items grows, to show where more of either stops paying.

    Parameters
    ----------
    values, costs : the market; see `read_market`.
    budgets : the budgets at which to find the optimum. By default they are 20 even steps up to the cost of the best
        plan that no budget limits.
    by : "budget" for a point at each budget, or "items" for a point at each limit on the number of items, up to
        `max_items`. A curve by items needs no costs.
    budget : with `by="items"`, the budget that holds at every point.
    objective : what is maximised at each point, "revenue" or "profit". Both are reported.
    time_limit : seconds for the whole curve, or None for no limit.
    oracle, backend, progress, **reading : as for `price`.

    Returns
    -------
    Curve

    Examples
    --------
    >>> [point.profit for point in dealerkit.curve([[9, 4], [7, 6]], [3, 7], [2, 5, 10]).points]
    [0.0, 6.0, 5.0]
    >>> [point.revenue for point in dealerkit.curve([[9, 4], [7, 6]], by="items").points]
    [9.0, 15.0]
    """
    solver = Solve(oracle, backend, time_limit, progress)
    objective = objective_named(objective)
    if by == "items":
        if budgets is not None:
            raise InputError("a curve by items has one budget for all its points: give --budget, and not --budgets")
        market = read_parts(("costs", "budget"), values, costs, budget, reading, ("costs", "budget"))
        if objective == "profit" or market.budget is not None:
            read_parts(("costs",), market, None, None, {})
        return unless_interrupted(_by_items(solver, market, objective), solver.watch)
    if by != "budget":
        raise unknown("kind of curve", by, ("budget", "items"))
    if budget is not None:
        raise InputError("a curve by budget takes a list of them: give --budgets, or --by items")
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

    plans, unlimited = solver.run(market, question, work)
    points = tuple(_point(market.values, limit, found) for limit, found in plans.items())
    if len(points) < len(given or range(_POINTS)):
        note(f"below a budget of {points[0].budget:g}, no sale was found that meets the rules")
    ceiling = None if unlimited is None else float(unlimited.bound)
    return unless_interrupted(Curve(objective, solver.name, solver.seconds, points, ceiling), solver.watch)


def _by_items(solver: Solve, market: Market, objective: Objective) -> RangeCurve:
    question = Question.of(market, objective)
    ladder = question.problem.ladder
    fewest = max(1, int(ladder.required.sum()) if ladder else 0)
    items = len(market.values.items)
    limits = range(fewest, min(question.problem.max_items or items, items) + 1)
    plans = solver.run(market, question, lambda oracle, watch: plans_by_items(oracle, question, limits, watch))
    if len(plans) < len(limits):
        note(f"with fewer than {min(plans)} items, no sale was found that meets the rules")
    points = tuple(
        replace(_point(market.values, market.budget, found), max_items=limit) for limit, found in plans.items()
    )
    ceiling = points[-1].upper_bound if limits[-1] == items else None
    return RangeCurve(objective, solver.name, solver.seconds, points, ceiling)


def _point(values: Values, budget: Fraction | None, found: Plan) -> Point:
    return Point(
        budget=None if budget is None else float(budget),
        revenue=float(found.revenue),
        cost=float(found.cost),
        profit=float(found.revenue - found.cost),
        upper_bound=float(found.bound),
        status="optimal" if found.proven else "feasible",
        prices={values.items[item]: float(price) for item, price in found.shelf.items()},
    )
