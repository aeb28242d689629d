"""The public function `check`, which puts an oracle or a mechanism under test, and the markets that it runs on."""

import inspect
import os
import statistics
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from benchmarks.checks.checking import Earning, case_of, checked
from benchmarks.checks.trials import MechanismTrial, OracleTrial, Trial
from benchmarks.markets.case import Case
from benchmarks.markets.corpus import stored_cases
from benchmarks.markets.every import EveryMarket
from dealerkit.api.arguments import whole
from dealerkit.files.baselines import Baseline, read_baseline, write_baseline
from dealerkit.files.inputs import PathLike, ValuesLike
from dealerkit.files.reading import read_market
from dealerkit.results.checking import BASELINE, CheckResult, Failure
from mechanism.auction import Mechanism
from mechanism.catalog import entry_for
from solvers.market.market import Market
from solvers.market.money import decimal_text, listed
from solvers.oracles.catalog import get_oracle
from solvers.protocol.methods import CHECK
from solvers.protocol.oracle import Oracle
from solvers.runtime.errors import InputError
from solvers.runtime.plugins import name_of
from solvers.runtime.terminal import is_watched


def corpus() -> Sequence[Case]:
    """Return the stored markets of up to 8 buyers and 16 items, with their costs, budgets and proven optima.

    Returns
    -------
    sequence of Case

    Examples
    --------
    >>> all(case.optimum <= case.revenue for case in dealerkit.corpus())
    True
    """
    return stored_cases()


def every_market(buyers: int, items: int, top: int) -> Sequence[Case]:
    """Return every market of one shape with small whole values, and R of each. They have no costs.

    A market is listed once, up to the order of its buyers and of its items, and that of zeros is left out. So a method
    that breaks ties by position may behave otherwise on the same market in another order.

    Parameters
    ----------
    buyers, items : the shape, each from 1 to 16.
    top : the highest value. There may be at most 1,000,000 markets.

    Returns
    -------
    sequence of Case

    Examples
    --------
    >>> [(case.name, case.revenue) for case in dealerkit.every_market(2, 1, 1)]
    [('[[0], [1]]', 1.0), ('[[1], [1]]', 1.0)]
    """
    return EveryMarket(whole(buyers, "buyers", 1), whole(items, "items", 1), whole(top, "the top value", 1))


def _case(number: int, given: Case | ValuesLike) -> Case:
    is_path = isinstance(given, str | os.PathLike)
    name = given.name if isinstance(given, Case) else Path(str(given)).name if is_path else f"#{number}"
    market = given.market if isinstance(given, Case) else read_market(given)
    if obstacle := CHECK.obstacle(market.constraints):
        raise InputError(f"market {name}: {obstacle}")
    return given if isinstance(given, Case) else case_of(name, market)


def _cases(markets: Iterable[Case | ValuesLike] | None) -> Sequence[Case]:
    if markets is None:
        return stored_cases()
    if isinstance(markets, EveryMarket):
        return markets
    if isinstance(markets, Case | Market | str | os.PathLike):
        markets = [markets]
    if not (cases := [_case(number, given) for number, given in enumerate(markets)]):
        raise InputError("there are no markets to check")
    return cases


def _in_python(method: object) -> str:
    """Return how Python names a method that was given by its name, as a function or as an object."""
    if inspect.isroutine(method):
        return name_of(method)
    has_repr = type(method).__repr__ is not object.__repr__
    return repr(method) if has_repr else f"{type(method).__name__}()"


def _market_in_python(market: Market) -> str:
    """Return the call that reads a small market again."""
    values = market.values
    if not values.is_small:
        return "failure.market"
    arguments = [str(values)]
    if market.costs and market.has_rivals:
        quotes = zip(market.quotes, market.costs, strict=True)
        records = (
            {"seller": name, "item": item, "units": units, "cost": float(cost)} for (name, item, units), cost in quotes
        )
        arguments.append(str(list(records)))
    elif market.costs:
        arguments.append(listed(market.costs))
    if market.budget:
        arguments.append(f"budget={decimal_text(market.budget)}")
    if values.supply is not None and not market.has_rivals:
        arguments.append(f"supply={values.supply.tolist()}")
    if values.sizes is not None:
        arguments.append(f"sizes={listed(size * values.size_unit for size in values.sizes.tolist())}")
    return f"dealerkit.read_market({', '.join(arguments)})"


def _repeat(methods: Sequence[object], market: Market, seed: int) -> str:
    arguments = [*map(_in_python, methods), f"markets=[{_market_in_python(market)}]", *[f"seed={seed}"] * (seed != 0)]
    return f"dealerkit.check({', '.join(arguments)})"


def _changes(baseline: Baseline, earnings: Sequence[Earning]) -> tuple[dict[int, str], int]:
    """Return the amounts of each case that earns less than the baseline, by its number, and how many earn more."""
    worse = {}
    improved = 0
    for number, earning in enumerate(earnings):
        _, before = baseline.rows[earning.key]
        if earning.earned is None:  # that is a failure already
            continue
        improved += earning.earned > before
        if earning.earned < before:
            worse[number] = f"it earns {earning.earned:.15g} where the baseline has {before:.15g}"
    return worse, improved


def check(
    oracle: str | Oracle = "approx",
    mechanism: str | Mechanism | None = None,
    *,
    markets: Iterable[Case | ValuesLike] | None = None,
    baseline: PathLike | None = None,
    update: bool = False,
    seed: int = 0,
    progress: bool = False,
) -> CheckResult:
    """Test an oracle, or a mechanism with its oracle, on many small markets whose optima are known.

    Each kind of failure is shrunk to a smallest market. In pytest, write `assert result.passed, result`.

    Parameters
    ----------
    oracle : the oracle, as for `price`. It must be envy-free, sell only what it is offered, keep its alpha, repeat its
        answers and raise nothing. A mechanism that needs an exact oracle gets "exact" in place of "approx".
    mechanism : a mechanism, as for `run`. It must pass `audit` on each market, and keep its guarantee.
    markets : cases, markets or paths; by default `corpus()`. For a mechanism, costs that are missing are drawn.
    baseline : a file with what was earned on each market. The check fails wherever the method now earns less.
    update : whether to write the baseline, in place of being held to it. It is written only if the check passes.
    seed : the seed for the subsets of items, for drawn costs, and for the mechanism's seeded coin.
    progress : whether to count the markets on a terminal.

    Returns
    -------
    CheckResult

    Examples
    --------
    >>> result = dealerkit.check("approx", markets=dealerkit.every_market(2, 2, 5))
    >>> result.passed, result.markets, round(result.worst_ratio, 2)
    (True, 350, 1.4)
    """
    from tqdm import tqdm

    started = time.perf_counter()
    seed = whole(seed, "the seed", 0)
    if update and baseline is None:
        raise InputError("--update writes a baseline, so it needs --baseline FILE")
    entry = None if mechanism is None else entry_for(mechanism)
    if entry and oracle == "approx":
        oracle = entry.oracle_used("approx")
    chosen = get_oracle(oracle)
    trials: list[Trial] = [OracleTrial(chosen), *([MechanismTrial(entry, chosen)] if entry else [])]
    methods = [oracle, mechanism] if entry else [oracle]
    measure = "a mechanism's expected revenue" if entry else "an oracle's revenue from all items"
    stored = None if baseline is None else read_baseline(Path(baseline), update)
    cases = _cases(markets)
    with tqdm(cases, unit="market", leave=False, disable=not (progress and is_watched())) as counted:
        earnings, breaches = checked(trials, counted, len(cases), seed)
    failures = [
        Failure(violation.promise, violation.detail, market, name, _repeat(methods, market, seed))
        for violation, market, name in breaches
    ]
    improved = None
    if stored and not update:
        stored.require(measure, earnings)
        worse, improved = _changes(stored, earnings)
        for number, detail in worse.items():
            case = cases[number]
            failures.append(Failure(BASELINE, detail, case.market, case.name, _repeat(methods, case.market, seed)))
    is_written = update and not failures
    if baseline is not None and is_written:
        write_baseline(Path(baseline), measure, earnings)
    ratios = [earning.ratio for earning in earnings]
    worst = cases[ratios.index(max(ratios))]
    return CheckResult(
        method=f"{entry.name} with {name_of(oracle)}" if entry else name_of(oracle),
        passed=not failures,
        markets=len(cases),
        mean_ratio=statistics.fmean(ratios),
        worst_ratio=max(ratios),
        worst=worst.market,
        worst_name=worst.name,
        failures=tuple(failures),
        improved=improved,
        updated=str(baseline) if is_written else None,
        seconds=time.perf_counter() - started,
    )
