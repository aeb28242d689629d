"""The public functions for pricing and for procurement at known costs: `price`, `demand` and `optimum`."""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any, Unpack

from dealerkit.api.arguments import DEFAULT_TIME_LIMIT, optional_for, restricted
from dealerkit.api.live import Solve, unless_interrupted
from dealerkit.files.inputs import Amount, CostsLike, PathLike, ValuesLike
from dealerkit.files.options import ReadOptions
from dealerkit.files.reading import read_parts
from dealerkit.results.order import Fee
from dealerkit.results.pricing import DemandResult, OptimumResult, PriceResult
from dealerkit.results.trade import purchases_of, sales_of
from solvers.market.market import Market
from solvers.market.question import Objective, objective_named
from solvers.planning.solving import Plan
from solvers.protocol.oracle import Oracle


def _fields(solver: Solve, market: Market, found: Plan) -> dict[str, Any]:
    return {
        "revenue": float(found.revenue),
        "upper_bound": float(found.bound),
        "gap": float((found.bound - found.achieved) / abs(found.bound)) if found.bound else 0.0,
        "status": "optimal" if found.proven else "feasible",
        "oracle": solver.name,
        "seconds": solver.seconds,
        "sales": sales_of(market.values, found.sale),
        "prices": {market.values.items[item]: float(price) for item, price in found.shelf.items()},
        "certificate": solver.certified,
    }


def _procurement(solver: Solve, market: Market, objective: Objective, certificate: PathLike | None) -> OptimumResult:
    found = solver.plan(market, objective, certificate)
    costs = market.costs or ()
    deals = {quote: (units, units * costs[quote]) for quote, units in found.bought.items()}
    fees = market.cost_table.fees(found.bought)
    return OptimumResult(
        **_fields(solver, market, found),
        cost=float(found.cost),
        objective=objective,
        profit=float(found.revenue - found.cost),
        purchases=purchases_of(market, deals),
        fees=tuple(Fee(seller, float(fee)) for seller, fee in fees.items()),
        has_terms=market.terms is not None,
    )


def price(
    values: ValuesLike,
    items: Iterable[str | int] | None = None,
    *,
    oracle: str | Oracle = "exact",
    backend: str | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: bool = False,
    certificate: PathLike | None = None,
    **reading: Unpack[ReadOptions],
) -> PriceResult:
    """Find R(S), the best envy-free revenue from the items S, with its prices and buyers.

    Parameters
    ----------
    values : the buyers' values, or a whole market; see `read_market`.
    items : the names of the items S; all of them by default.
    oracle : "exact", "milp", "search", "approx", "module:object" or an `Oracle` of your own.
    backend : the solver behind "milp", such as "ortools" or "pulp:GUROBI".
    time_limit : seconds, or None for no limit. At the limit, the best so far is returned with its bound.
    progress : whether to show the best and the bound on a terminal while waiting.
    certificate : a file to write a proof to, which `verify` checks. It is JSON, and gzipped if its name ends in .gz.
        The oracle then gets half of the time limit, and the prover the rest.
    **reading : `supply`, `sizes`, `price_step` and the other parts of a market, and the options that settle how a table
        is read.

    Returns
    -------
    PriceResult

    Examples
    --------
    >>> dealerkit.price([[9, 4], [7, 6]]).revenue
    15.0
    >>> dealerkit.price([[9], [7], [2]], supply="unlimited").revenue
    14.0
    """
    solver = Solve(oracle, backend, time_limit, progress)
    market = read_parts((), values, None, None, reading)
    market = restricted(market, items)
    found = solver.plan(market, "revenue", certificate)
    return unless_interrupted(PriceResult(**_fields(solver, market, found)), solver.watch)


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
    **reading: Unpack[ReadOptions],
) -> OptimumResult:
    """Find the optimal procurement: what to buy at known costs within the budget, and how to sell it.

    Parameters
    ----------
    values, costs, budget : the market; see `read_market`.
    objective : "revenue", as in the paper, or "profit", for which the budget may be left out.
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
    market = read_parts(("costs", "budget"), values, costs, budget, reading, optional_for(objective))
    return unless_interrupted(_procurement(solver, market, objective, certificate), solver.watch)
