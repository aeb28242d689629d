"""The public function `evaluate`, which finds what the dealer's own prices earn."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Unpack

from dealerkit.api.arguments import DEFAULT_TIME_LIMIT, seconds_of
from dealerkit.api.live import Solve, unless_interrupted
from dealerkit.files.inputs import CostsLike, ValuesLike
from dealerkit.files.options import ReadOptions, note
from dealerkit.files.plans import order_of
from dealerkit.files.reading import read_prices
from dealerkit.results.evaluation import Evaluation, Shortfall
from dealerkit.results.trade import sales_of
from solvers.market.arrays import Ints
from solvers.market.assignment import Assignment
from solvers.market.constraints import Trade, broken
from solvers.market.market import Market
from solvers.market.question import Question
from solvers.market.rules import Limits, Rules, Shelf, shelf_ticks
from solvers.market.values import ABOVE_ANY_VALUE, Values
from solvers.methods.sourcing.sellers import cost_of
from solvers.oracles.exact import Exact
from solvers.planning import solving
from solvers.planning.solving import Plan
from solvers.protocol.methods import EVALUATE
from solvers.protocol.oracle import Oracle
from solvers.runtime.errors import InputError
from solvers.runtime.watch import Watch
from solvers.walrasian.price_list import rationed_sale, sale_at

_NAMED = 8  # buyers or items in the text of a problem


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED} more" if len(names) > _NAMED else "")


def _shortfall(values: Values, items: list[int], buyers: list[int]) -> Shortfall:
    names = [values.items[item] for item in items]
    wanting = [values.buyers[buyer] for buyer in buyers]
    units = int(values.units[items].sum())
    detail = f"{_some(names)}: {units} in stock, but wanted by {values.heads[buyers].sum()}: {_some(wanting)}."
    return Shortfall(tuple(names), units, tuple(wanting), detail)


def _most_profitable(market: Market, shelf: Shelf, watch: Watch) -> Plan:
    """Return the most profitable envy-free sale at these prices, as the optimum under rules that fix them all."""
    values = market.values
    limits = tuple(Limits(price=shelf.get(item)) for item in range(len(values.items)))
    fixed = replace(market, values=values.only(list(shelf)), rules=Rules(limits))
    return solving.plan(Exact(), Question.of(fixed, "profit"), watch)


def _sale_and_cost(market: Market, ticks: Ints, found: Assignment | None, watch: Watch) -> tuple[Assignment, Fraction]:
    """Return the sale that these prices make, and its cost. `found` is an envy-free sale, if there is one."""
    values = market.values
    if market.costs is None:
        return found or rationed_sale(values, ticks), Fraction()
    if found is None:
        sale = rationed_sale(values, ticks)
        return sale, cost_of(Question.of(market, "profit").problem, sale.counts(values), watch) * values.size_unit
    shelf = {item: price * values.tick for item, price in enumerate(ticks.tolist()) if price < ABOVE_ANY_VALUE}
    best = _most_profitable(market, shelf, watch)
    return best.sale, best.cost


def evaluate(
    values: ValuesLike,
    prices: CostsLike | None = None,
    costs: CostsLike | None = None,
    *,
    plan: object = None,
    oracle: str | Oracle = "exact",
    backend: str | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: bool = False,
    **reading: Unpack[ReadOptions],
) -> Evaluation:
    """Find what a given price list or a finished plan earns, beside the optimum. Ties go the dealer's way.

    Parameters
    ----------
    values : the buyers' values, or a whole market; see `read_market`.
    prices : a path, a sequence, a mapping or a DataFrame of item and price. An item with no price is withheld.
        It may also be a result that has prices, or its JSON.
    costs : the sellers' costs. If they are given, the list's profit is compared with the best profit.
    plan : in place of `prices`, a result of `optimum` or `validate`, or its JSON. Its order is fixed: the cost is the
        plan's, and items sell until they run out. Without `costs`, the optimum is the best profit from that order.
    oracle, backend, time_limit, progress, **reading : as for `price`; they apply to the search for the optimum. With
        `max_items`, the optimum is that of the best range of at most so many items.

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
    solver = Solve(oracle, backend, time_limit, progress)
    if (prices is None) == (plan is None):
        raise InputError("give either --prices, a price list, or --plan, the JSON of optimum or validate")
    market, listed = read_prices(values, prices, costs, reading)
    EVALUATE.require(market.constraints)
    unconditional = Fraction()  # the part of a plan's profit that does not depend on what is sold
    if plan is None:
        market = compared = market.in_size_units()
    else:
        order = order_of(plan, market)
        listed = dict(order.prices)
        stocked = order.market.in_size_units()
        compared = stocked if costs is None else market.in_size_units()
        market = stocked
        unconditional = order.salvage - order.cost
    matrix = market.values
    ticks = shelf_ticks(matrix, listed)
    found = sale_at(matrix, ticks)
    envy_free, problems = (found, []) if isinstance(found, Assignment) else (None, found)
    sale, cost = _sale_and_cost(market, ticks, envy_free, Watch(seconds_of(time_limit)))
    earned = sale.revenue * matrix.tick * matrix.size_unit
    best = solver.plan(compared, "revenue" if costs is None and plan is None else "profit")
    best_shift = unconditional if costs is None else 0
    profit = earned - cost + unconditional
    max_items = market.rules.max_items if market.rules else None
    if max_items is not None and len(listed) > max_items:
        note(f"the price list has {len(listed)} items, and is compared with the best range of at most {max_items}")
    keeps_rules = not broken(Trade(matrix, market.cost_table, None, listed=listed), market.constraints)
    counts_too = envy_free is not None and keeps_rules and compared is market  # as a candidate for the optimum
    result = Evaluation(
        envy_free=not problems,
        revenue=None if problems else float(earned),
        optimum=float(max(best.achieved + best_shift, profit) if counts_too else best.achieved + best_shift),
        upper_bound=float(best.bound + best_shift),
        status="optimal" if best.proven else "feasible",
        seconds=solver.seconds,
        sales=() if problems else sales_of(matrix, sale),
        problems=tuple(_shortfall(matrix, each.items, each.buyers) for each in problems),
        rationed_revenue=float(earned),
        cost=None if costs is None else float(cost),
        profit=None if costs is None and plan is None else float(profit),
        max_items=max_items,
    )
    if plan is not None:
        result = replace(result, cost=float(order.cost), salvage=float(order.salvage - cost), fixed_order=costs is None)
    return unless_interrupted(result, solver.watch)
