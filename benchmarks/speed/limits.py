"""A benchmark of whether each command keeps its time limit and answers Ctrl-C, on a large market with each feature."""

import json
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from benchmarks.markets.costs import COST_MODELS, Recipe
from benchmarks.markets.generators import FAMILIES
from benchmarks.speed.lines import Lines, line
from benchmarks.speed.surveys import with_terms
from solvers.market.market import Market
from solvers.market.rules import Limits, Rules

LIMIT = 1.0  # seconds
BEFORE_CTRL_C = 1.5
CALLS = (  # a command and an oracle
    *((command, "exact") for command in ("price", "demand", "optimum", "curve", "evaluate", "compare", "validate")),
    *(("optimum", oracle) for oracle in ("milp", "search", "approx")),
)


def _with_costs(family: str, buyers: int, items: int, supply: int) -> Market:
    recipe = Recipe(COST_MODELS["proportional"], Fraction(1, 5), supply=supply)
    return recipe.complete(FAMILIES[family].market(buyers, items, 0), 0)


def _with_large_segments(market: Market) -> Market:
    """Return the market with segments of 100,000 buyers on average, and a budget to match."""
    sizes = np.random.default_rng(0).integers(1, 200_000, len(market.values.buyers))
    return replace(market, values=market.values.with_sizes(sizes), budget=(market.budget or Fraction()) * 10**5)


def _in_packs(market: Market) -> Market:
    terms = [term._replace(pack=12) for term in market.terms or ()]
    return replace(
        Market.of_sellers(market.values, list(market.quotes), list(market.costs or ()), terms), budget=market.budget
    )


def _with_endings(market: Market) -> Market:
    return replace(market, rules=Rules((Limits(),) * len(market.values.items), Fraction(1), Fraction(99, 100)))


def _with_limit(market: Market) -> Market:
    return replace(market, rules=Rules((Limits(),) * len(market.values.items), max_items=8))


MARKETS = {
    "correlated 300 x 300": lambda: _with_costs("correlated", 300, 300, 1),
    "stock, 2,000 x 20": lambda: _with_costs("correlated", 2000, 20, 50),
    "survey 20,000 x 4": lambda: _with_costs("survey", 20_000, 4, 10_000),
    "segments, 500 x 30": lambda: _with_large_segments(_with_costs("survey", 500, 30, 10**6)),
    "terms, 500 x 50, 50 suppliers": lambda: _in_packs(with_terms(50, 50, 500)),
    "segments and terms, 100 x 12": lambda: _with_large_segments(_in_packs(with_terms(12, 20, 100))),
    "endings, 1,000 x 30": lambda: _with_endings(_with_costs("survey", 1000, 30, 100)),
    "the best 8 of 1,000 x 100": lambda: _with_limit(_with_costs("survey", 1000, 100, 1000)),
}

# This runs in a process of its own, since the public functions are in a layer above this one.
_SCRIPT = """
import json, signal, sys, threading, time, warnings, dealerkit
from benchmarks.speed.limits import BEFORE_CTRL_C, CALLS, LIMIT, MARKETS
from mechanism.warm_up import warm_up

def outcome(command, **options):
    try:
        getattr(dealerkit, command)(market, **options)
    except dealerkit.Interrupted:
        return "result"
    except dealerkit.InputError:
        return "refused"
    except KeyboardInterrupt:
        return "no result"
    return "result"

signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background begins with it ignored
warnings.simplefilter("ignore")
warm_up()
market = MARKETS[sys.argv[1]]()
for command, oracle in CALLS:
    options = {} if command == "validate" else {"oracle": oracle}
    if command == "evaluate":
        options["prices"] = (market.values.top * float(market.values.tick) / 2).round(2)
    for interrupted in (False, True):
        dealerkit.get_oracle("milp").prepare()
        timer = threading.Timer(BEFORE_CTRL_C if interrupted else 1e6, signal.raise_signal, [signal.SIGINT])
        started = time.perf_counter()
        timer.start()
        given = outcome(command, time_limit=60 if interrupted else LIMIT, **options)
        timer.cancel()
        seconds = time.perf_counter() - started - BEFORE_CTRL_C * interrupted
        print(json.dumps([f"{command} by {oracle}", interrupted, seconds, given]), flush=True)
"""


class _Run(NamedTuple):
    call: str
    interrupted: bool
    seconds: float  # from the start, or from Ctrl-C
    outcome: str


def runs_on(name: str) -> list[_Run]:
    """Make each call on one of the markets, once with a time limit and once with Ctrl-C."""
    printed = subprocess.check_output([sys.executable, "-c", _SCRIPT, name], text=True)
    return [_Run(*json.loads(line)) for line in printed.splitlines()]


def limits() -> Lines:
    for name in MARKETS:
        runs = runs_on(name)
        slowest = max((run for run in runs if not run.interrupted), key=lambda run: run.seconds)
        latest = max((run for run in runs if run.interrupted), key=lambda run: run.seconds)
        lost = ", ".join(run.call for run in runs if run.outcome == "no result")
        what = f"{name}, limit {LIMIT:g} s; slowest: {slowest.call}. Ctrl-C is answered within {latest.seconds:.1f} s"
        what += f", with no result from {lost}" if lost else ""
        yield line(what, [slowest.seconds], "twice the limit plus 2 s", [2 * LIMIT + 2])
