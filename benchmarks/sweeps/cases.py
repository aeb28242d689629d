"""Run one case: each method in a worker process, so that whatever goes wrong becomes a row."""

import importlib.util
import pickle
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

from benchmarks.measure import Measurement, measure_mechanism, measure_oracle
from benchmarks.sweeps.certifying import certificate_of
from benchmarks.sweeps.provenance import environment
from benchmarks.sweeps.suite import CEILING, CERTIFICATE, Method, SweepCase, market_digest
from mechanism.catalog import entry_for
from mechanism.warm_up import warm_up
from solvers.market.market import Market
from solvers.oracles.catalog import get_oracle, ready
from solvers.oracles.exact import Exact
from solvers.protocol.oracle import Oracle
from solvers.runtime.errors import InputError, SolverError, VerificationError
from solvers.runtime.pool import NoScratchError, Pool, WorkerDiedError
from solvers.runtime.watch import Watch

Row = dict[str, Any]
Reply = tuple[list[Row], dict[str, Any]]  # a case's rows, and the environment of the worker that ran it

_KEY_DIGITS = 16


@dataclass(frozen=True)
class Task:
    """Everything that a worker needs to run one case."""

    sweep: str  # tells apart the sweeps that a long-lived cluster sees
    case: SweepCase
    methods: tuple[Method, ...]
    backend: str | None
    time_limit: float
    timeout: float
    plugins: tuple[tuple[str, str], ...]


def _set_up(plugins: tuple[tuple[str, str], ...], stop: threading.Event) -> None:
    """Prepare a worker: unpack from its source any user's module that this machine lacks, and warm up the kernels."""
    folder = Path(tempfile.gettempdir())
    for name, source in plugins:
        if source and importlib.util.find_spec(name.partition(".")[0]) is None:
            file = folder.joinpath(*name.split(".")).with_suffix(".py")
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(source, encoding="utf-8")
    sys.path.append(str(folder))
    importlib.invalidate_caches()
    warm_up()


@cache
def _oracle(name: str, backend: str | None) -> Oracle:
    # The sweep keeps every core busy already.
    return ready(Exact(threads=1) if name == "exact" else get_oracle(name, backend))


_drawn: dict[tuple[str, int], Market] = {}  # the last case's market, for its next method


def _facts(market: Market) -> Row:
    """Return the fields of a row that come from its market. Equal keys mean equal values, and equal whole markets."""
    return {
        "budget": None if market.budget is None else float(market.budget),
        "values_key": market.values.digest.hex()[:_KEY_DIGITS],
        "market_key": market_digest(market)[:_KEY_DIGITS],
    }


def keys_of(case: SweepCase) -> Row:
    """Draw a case's market for its keys. A case whose market cannot be drawn is taken to be like no other."""
    try:
        return _facts(case.market())
    except InputError:
        return dict.fromkeys(("values_key", "market_key"), str(case))


def _measure(task: Task, method: Method, stop: threading.Event) -> tuple[Measurement, Row]:
    case = task.case
    key = (task.sweep, task.case.index)
    if key not in _drawn:
        _drawn.clear()
        _drawn[key] = case.market()
    market = _drawn[key]
    facts = _facts(market)
    try:
        if method.own_oracle:
            oracle = ready(get_oracle(pickle.loads(method.own_oracle), task.backend))
        else:
            oracle = _oracle(method.oracle, task.backend)
        if method.kind == "mechanism":
            entry = entry_for(pickle.loads(method.own) if method.own else method.name)
            oracle = _oracle(entry.oracle, task.backend) if entry.exact else oracle
            found = measure_mechanism(market, entry, oracle, Watch(task.timeout), case.objective)
        elif method.kind == CERTIFICATE:
            started = time.perf_counter()
            facts["content"], achieved, bound = certificate_of(market, case, oracle, task.time_limit)
            found = Measurement("feasible", time.perf_counter() - started, achieved, bound)
        elif method.kind == CEILING and case.recipe.costs:
            from benchmarks.sweeps.ceiling import measure_ceiling  # pandas is slow to import

            found = measure_ceiling(market, case.recipe.costs, oracle, case.objective, Watch(0.9 * task.timeout))
        else:
            found = measure_oracle(market, oracle, Watch(task.time_limit), case.objective)
    except Exception as error:
        found = Measurement("error", note=f"{type(error).__name__}: {error}")
    return found, facts


@lru_cache(maxsize=2)
def _pool(sweep: str, plugins: tuple[tuple[str, str], ...]) -> Pool:
    return Pool(partial(_set_up, plugins))


def close_workers(task: Task) -> None:
    """End the idle workers of the task's sweep."""
    _pool(task.sweep, task.plugins).close()


def run_case(task: Task, watch: Watch | None = None) -> Reply:
    pool = _pool(task.sweep, task.plugins)
    watch = watch or Watch()
    found = []
    facts: Row = dict.fromkeys(("budget", "values_key", "market_key"))
    for method in task.methods:
        started = time.perf_counter()
        try:
            measurement, facts = pool.call(partial(_measure, task, method), task.timeout, watch)
        except NoScratchError:
            raise
        except TimeoutError:
            measurement = Measurement("timeout", task.timeout, note=f"no answer in {task.timeout:g} s")
        except (SolverError, InputError, VerificationError) as error:
            status = "crashed" if isinstance(error, WorkerDiedError) else "error"
            measurement = Measurement(status, time.perf_counter() - started, note=str(error))
        if watch.stopped:
            return [], environment()
        found.append(measurement)
    return _rows_of(task, found, facts), environment()


def _rows_of(task: Task, found: list[Measurement], facts: Row) -> list[Row]:
    """Return a row for each method of a task. The fields about the optimum are left for `optima.judged` to fill in."""
    case = task.case
    return [
        {
            "case": case.index,
            "family": case.family,
            "buyers": case.buyers,
            "items": case.items,
            "seed": case.seed,
            "cost_model": case.recipe.costs and case.recipe.costs.name,
            "budget_share": case.recipe.budget_share and float(case.recipe.budget_share),
            **facts,
            "kind": method.kind,
            "method": method.name,
            "oracle": method.oracle,
            "status": measurement.status,
            "revenue": measurement.revenue,
            "upper_bound": measurement.bound,
            "optimum": None,
            "optimum_bound": None,
            "optimum_proven": False,
            "share": None,
            "guarantee": measurement.guarantee,
            "spent": measurement.spent,
            "profit": measurement.profit,
            "seconds": round(measurement.seconds, 6),
            "note": measurement.note,
            "achieved": measurement.achieved,
            "margin": measurement.margin,
            "supply": case.recipe.supply,
            "sellers": case.recipe.sellers,
            "heads": measurement.heads,
            "tails": measurement.tails,
        }
        for method, measurement in zip(task.methods, found, strict=True)
    ]
