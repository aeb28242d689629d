"""The public functions for procurement at known costs: `optimum`, and `demand`, which is its form for profit."""

from dataclasses import fields
from typing import Unpack

from dealerkit.api.arguments import DEFAULT_TIME_LIMIT, optional_for
from dealerkit.api.live import Solve, unless_interrupted
from dealerkit.api.price import fields_of
from dealerkit.files.inputs import Amount, CostsLike, PathLike, ValuesLike
from dealerkit.files.options import ReadOptions
from dealerkit.files.reading import read_parts
from dealerkit.results.order import Fee
from dealerkit.results.pricing import DemandResult, OptimumResult
from dealerkit.results.trade import purchases_of
from solvers.market.market import Market
from solvers.market.question import Objective, objective_named
from solvers.protocol.oracle import Oracle


def _procurement(solver: Solve, market: Market, objective: Objective, certificate: PathLike | None) -> OptimumResult:
    found = solver.plan(market, objective, certificate)
    costs = market.costs or ()
    deals = {quote: (units, units * costs[quote]) for quote, units in found.bought.items() if quote not in market.owned}
    fees = market.cost_table.fees(found.bought)
    return OptimumResult(
        **fields_of(solver, market, found),
        cost=float(found.cost),
        objective=objective,
        profit=float(found.revenue - found.cost),
        purchases=purchases_of(market, deals),
        fees=tuple(Fee(seller, float(fee)) for seller, fee in fees.items()),
        on_hand=market.on_hand,
        has_terms=market.terms is not None,
    )


def demand(
    values: ValuesLike,
    costs: CostsLike | None = None,
    *,
    oracle: str | Oracle = "exact",
    backend: str | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: bool = False,
    certificate: PathLike | None = None,
    **reading: Unpack[ReadOptions],
) -> DemandResult:
    """Solve the problem of Alg_demand: `optimum` for profit with no budget. The paper calls that profit net revenue.

    Parameters
    ----------
    values, costs : the market; see `read_market`.
    oracle, backend, time_limit, progress, certificate, **reading : as for `price`.

    Returns
    -------
    DemandResult

    Examples
    --------
    >>> dealerkit.demand([[9, 4], [7, 6]], [3, 7]).net_revenue
    6.0
    """
    solver = Solve(oracle, backend, time_limit, progress)
    best = _procurement(solver, read_parts(("costs",), values, costs, None, reading), "profit", certificate)
    shared = {field.name: getattr(best, field.name) for field in fields(DemandResult) if hasattr(best, field.name)}
    return unless_interrupted(DemandResult(**shared, net_revenue=best.profit), solver.watch)


def optimum(
    values: ValuesLike,
    costs: CostsLike | None = None,
    budget: Amount | None = None,
    *,
    objective: Objective = "revenue",
    oracle: str | Oracle = "exact",
    backend: str | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: bool = False,
    certificate: PathLike | None = None,
    on_hand: CostsLike | None = None,
    **reading: Unpack[ReadOptions],
) -> OptimumResult:
    """Find the optimal procurement: what to buy at known costs within the budget, and how to sell it.

    Parameters
    ----------
    values, costs, budget : the market; see `read_market`.
    objective : "revenue", as in the paper, or "profit", for which the budget may be left out.
    on_hand : a table of item and units, of the stock that the dealer already owns. It is free, and is on no order.
    oracle, backend, time_limit, progress, certificate, **reading : as for `price`.

    Returns
    -------
    OptimumResult

    Examples
    --------
    >>> best = dealerkit.optimum([[9, 4], [7, 6]], [3, 7], budget=10)
    >>> best.revenue, best.profit
    (15.0, 5.0)
    >>> dealerkit.optimum([[9, 4], [7, 6]], [3, 7], objective="profit").profit
    6.0
    """
    solver = Solve(oracle, backend, time_limit, progress)
    objective = objective_named(objective)
    market = read_parts(("costs", "budget"), values, costs, budget, reading, optional_for(objective), on_hand)
    return unless_interrupted(_procurement(solver, market, objective, certificate), solver.watch)
