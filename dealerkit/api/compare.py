"""The public function `compare`, which sets the oracles and the mechanisms beside the optimum."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Unpack

from benchmarks.measure import Measurement, measure_mechanism, measure_oracle
from dealerkit.api.arguments import DEFAULT_TIME_LIMIT, optional_for, seconds_of
from dealerkit.api.live import live_line, unless_interrupted
from dealerkit.files.inputs import Amount, CostsLike, ValuesLike
from dealerkit.files.options import ReadOptions
from dealerkit.files.reading import read_market, read_parts
from dealerkit.results.comparing import Comparison, ComparisonRow
from mechanism.auction import Mechanism
from mechanism.catalog import STANDARD, Entry, entry_for
from solvers.market.market import Market
from solvers.market.question import Objective, objective_named
from solvers.oracles.catalog import ORACLES, get_oracle, ready
from solvers.protocol.methods import MECHANISM
from solvers.protocol.oracle import Oracle, proves
from solvers.protocol.solver import Solver
from solvers.runtime.errors import InputError
from solvers.runtime.plugins import by_name
from solvers.runtime.watch import Watch

_FOR_QUICK_ROWS = 0.5  # seconds on top of the time limit, so that even a very short one leaves them a result


class _Method(NamedTuple):
    oracle: str
    mechanism: Entry | None = None


def _distinct(given: object) -> dict[str, Any]:
    named = by_name(given)
    if len(dict(named)) < len(named):
        raise InputError("two methods have one name; give them as a mapping from names of your choice")
    return dict(named)


def _methods(oracles: Iterable[str], steering: str, entries: Sequence[Entry]) -> list[_Method]:
    """List the methods to compare: each oracle alone, M_D with each oracle, and each other mechanism once.

    The first of `oracles` is the exact one. The other mechanisms use `steering`, unless they need `exact`.
    """
    names = list(oracles)
    methods = [_Method(name) for name in names]
    for entry in entries:
        methods += [_Method(name, entry) for name in (names if entry.name == "md" else [entry.oracle_used(steering)])]
    return methods


def _measure(
    market: Market, method: _Method, oracle: Oracle, objective: Objective, watch: Watch, progress: bool
) -> Measurement:
    if method.mechanism:
        return measure_mechanism(market, method.mechanism, oracle, watch, objective)
    with live_line(watch, market.values.tick * market.values.size_unit, progress) as show:
        return measure_oracle(market, oracle, watch, objective, show)


def _row(method: _Method, oracle: Oracle, found: Measurement, optimum: Measurement) -> ComparisonRow:
    stopped = "stopped by the time limit" if found.is_cut_short else ""
    return ComparisonRow(
        method.mechanism.name if method.mechanism else method.oracle,
        method.oracle,
        found.status,
        found.revenue,
        found.share_of(optimum),
        found.guarantee,
        found.spent,
        found.profit,
        found.seconds,
        found.note or stopped,
        found.margin,
        claimed=not isinstance(oracle, Solver) or bool(method.mechanism and method.mechanism.is_own),
    )


def compare(
    values: ValuesLike,
    costs: CostsLike | None = None,
    budget: Amount | None = None,
    *,
    objective: Objective = "revenue",
    oracle: str | Oracle | Sequence[str | Oracle] | Mapping[str, str | Oracle] = "exact",
    mechanism: str | Mechanism | Sequence[str | Mechanism] | Mapping[str, str | Mechanism] | None = None,
    backend: str | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: bool = False,
    **reading: Unpack[ReadOptions],
) -> Comparison:
    """Compare every oracle with the optimum, and with costs and a budget also every mechanism but the baselines.

    Parameters
    ----------
    values, costs, budget : the market; see `read_market`. With values alone, the oracles price all items.
    objective : "revenue", or "profit", for which the budget may be left out.
    oracle : an oracle to include. If it is exact, it finds the optimum. Any other joins the table, and steers the clock
        auctions. It may also be a list, or a mapping from names to oracles, of which the first has that role.
    mechanism : a mechanism of your own or a baseline, to add to the table. It may also be a list, or a mapping from
        names to mechanisms.
    time_limit : the seconds allowed for finding the optimum. The other rows together get that much again.
    backend, progress, **reading : as for `price`.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> [(row.method, row.share) for row in dealerkit.compare([[9, 4], [7, 6]]).rows]
    [('exact', 1.0), ('milp', 1.0), ('search', 1.0), ('approx', 1.0)]
    """
    limit = seconds_of(time_limit)
    objective = objective_named(objective)
    own_oracles = {name: get_oracle(each, backend) for name, each in _distinct(oracle or "exact").items()}
    given = next(iter(own_oracles))
    oracles = {name: get_oracle(name, backend) for name in ORACLES} | own_oracles
    market = read_market(values, costs, budget, **reading)
    if objective == "profit" or not (costs is None and budget is None and mechanism is None):
        read_parts(("costs", "budget"), market, None, None, {}, optional_for(objective))
    if market.costs is None:
        market = market.without_costs()
    entries = STANDARD | {name: entry_for(each)._replace(name=name) for name, each in _distinct(mechanism).items()}
    listed = list(entries.values()) if market.budget or objective == "profit" else []
    obstacles = [
        MECHANISM.obstacle(market.constraints) or entry.obstacle(market.by_quote, objective) for entry in listed
    ]
    prover, steering = (given, "search") if proves(oracles[given], market.values) else ("exact", given)
    able = [entry for entry, obstacle in zip(listed, obstacles, strict=True) if not obstacle]
    methods = _methods(dict.fromkeys([prover, *oracles]), steering, able)
    for each in oracles.values():
        ready(each)

    watch = Watch(limit)
    found = {methods[0]: _measure(market, methods[0], oracles[prover], objective, watch, progress)}
    slow = [method for method in methods[1:] if proves(oracles[method.oracle], market.values)]
    slow.sort(key=lambda method: (method.mechanism is None, method.oracle == "milp"))
    quick = [method for method in methods[1:] if method not in slow]
    shared = limit + _FOR_QUICK_ROWS
    for method in [*quick, *slow]:
        if watch.interrupted:
            break
        if slow and method is slow[0]:
            shared = min(shared, limit)
        watch = Watch(shared if method is [*quick, *slow][-1] else shared / 3)
        try:
            found[method] = _measure(market, method, oracles[method.oracle], objective, watch, progress)
        except InputError as error:  # the market is over one oracle's limit, which need not stop the others
            found[method] = Measurement("error", note=str(error))
        shared -= found[method].seconds

    solved = [found[method] for method in found if not method.mechanism]
    best = max(each.achieved for each in found.values() if each.achieved is not None)
    bound = min(each.bound for each in solved if each.bound is not None)
    optimum = Measurement(
        "optimal" if any(each.status == "optimal" for each in solved) else "feasible", 0, best, max(best, bound)
    )
    rows = tuple(_row(method, oracles[method.oracle], found[method], optimum) for method in methods if method in found)
    sizes = len(market.values.buyers), len(market.values.items)
    result = Comparison(
        *sizes,
        None if market.budget is None else float(market.budget),
        best,
        max(best, bound),
        optimum.status,
        rows,
        objective,
        tuple(dict.fromkeys(filter(None, obstacles))),
    )
    return unless_interrupted(result, watch)
