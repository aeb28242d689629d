"""The public function `evaluate`, which finds what the dealer's own prices earn."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Unpack

from dealerkit.api.arguments import DEFAULT_TIME_LIMIT, seconds_of
from dealerkit.api.live import Solve, unless_interrupted
from dealerkit.files.inputs import CostsLike, ValuesLike
from dealerkit.files.options import ReadOptions, note
from dealerkit.files.plans import FixedOrder, order_of
from dealerkit.files.reading import read_prices
from dealerkit.results.evaluation import Evaluation, Shortfall
from dealerkit.results.trade import sales_of
from solvers.market.constraints import Trade, broken
from solvers.market.market import Market
from solvers.market.question import Objective
from solvers.market.rules import shelf_ticks
from solvers.market.values import Values
from solvers.oracles.exact import Exact
from solvers.planning.listed import sale_at_list
from solvers.protocol.methods import EVALUATE
from solvers.protocol.oracle import Oracle
from solvers.runtime.errors import InputError
from solvers.runtime.watch import Watch

_NAMED = 8  # buyers or items in the text of a problem


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED} more" if len(names) > _NAMED else "")


def _shortfall(values: Values, items: list[int], buyers: list[int]) -> Shortfall:
    names = [values.items[item] for item in items]
    wanting = [values.buyers[buyer] for buyer in buyers]
    units = int(values.units[items].sum())
    detail = f"{_some(names)}: {units} in stock, but wanted by {values.heads[buyers].sum()}: {_some(wanting)}."
    return Shortfall(tuple(names), units, tuple(wanting), detail)


def _rival(market: Market, order: FixedOrder, has_assumed_stock: bool) -> Market:
    """Return the market of the optimum that a plan is compared with: it has the stock that the plan could draw on."""
    if order.had_ample_stock and has_assumed_stock:
        market = market.with_ample_stock()
    return market.with_on_hand(order.on_hand)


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
    on_hand: CostsLike | None = None,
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
    on_hand : as for `optimum`. A plan brings its own.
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
    if plan is not None and on_hand is not None:
        raise InputError("a plan has its own stock on hand, so --on-hand goes with --prices, and not with --plan")
    market, listed, has_assumed_stock = read_prices(values, prices, costs, on_hand, reading)
    EVALUATE.require(market.constraints)
    unconditional = Fraction()  # the part of a plan's profit that does not depend on what is sold
    if plan is None:
        market = compared = market.in_size_units()
    else:
        order = order_of(plan, market)
        listed = dict(order.prices)
        stocked = order.market.in_size_units()
        compared = stocked if costs is None else _rival(market, order, has_assumed_stock).in_size_units()
        market = stocked
        unconditional = order.salvage - order.cost
    matrix = market.values
    objective: Objective = "revenue" if costs is None and plan is None else "profit"
    # Only these oracles can hold the prices fixed.
    at_list = solver.oracle if solver.name in ("exact", "milp", "search") else Exact()
    ticks = shelf_ticks(matrix, listed)
    sale, cost, problems = sale_at_list(market, ticks, objective, at_list, Watch(seconds_of(time_limit)))
    earned = sale.revenue * matrix.tick * matrix.size_unit
    best = solver.plan(compared, objective)
    best_shift = unconditional if costs is None else 0
    profit = earned - cost + unconditional
    max_items = market.rules.max_items if market.rules else None
    if max_items is not None and len(listed) > max_items:
        note(f"the price list has {len(listed)} items, and is compared with the best range of at most {max_items}")
    keeps_rules = not broken(Trade(matrix, market.cost_table, None, listed=listed), market.constraints)
    counts_too = not problems and keeps_rules and compared is market  # as a candidate for the optimum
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
