"""The public function `price`, which finds R(S)."""

from collections.abc import Iterable
from typing import Any, Unpack

from dealerkit.api.arguments import DEFAULT_TIME_LIMIT, restricted
from dealerkit.api.live import Solve, unless_interrupted
from dealerkit.files.inputs import PathLike, ValuesLike
from dealerkit.files.options import ReadOptions
from dealerkit.files.reading import read_parts
from dealerkit.results.pricing import PriceResult
from dealerkit.results.trade import sales_of
from solvers.market.market import Market
from solvers.planning.solving import Plan
from solvers.protocol.oracle import Oracle


def fields_of(solver: Solve, market: Market, found: Plan) -> dict[str, Any]:
    """Return the fields that the results of all solves share."""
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
    return unless_interrupted(PriceResult(**fields_of(solver, market, found)), solver.watch)
