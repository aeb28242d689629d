"""Kernels give the same results interpreted as compiled, and are compiled only where that pays."""

import os
import pkgutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numba
from numba.experimental import jitclass

import dealerkit
import mechanism
import solvers
from solvers.runtime.jit import cache
from solvers.runtime.jit.decorators import KERNELS
from solvers.runtime.stopwatch import PAUSE
from solvers.runtime.watch import Watch

BOTH_WAYS = """
import sys, warnings
import dealerkit
from solvers.methods.counts.node import Node
from solvers.runtime.jit import decorators as jit
from tests import tuned

warnings.simplefilter("error")
jit.stop_interpreting()  # with NUMBA_DISABLE_JIT, that leaves them all interpreted
tightened = Node.tightened

def told(node, *arguments):
    found = tightened(node, *arguments)
    print(found[0].bound, found[0].duals.rates, found[0].cuts.slope.sum())
    return found

Node.tightened = told
for family, supply, sellers in (("correlated", 1, 1), ("line", 2, 2)):
    market = dealerkit.generate(family, 6, 7 // supply, 1, supply=supply, sellers=sellers, budget_share=0.4)
    for oracle in ("approx", "search", tuned.exact(**tuned.BARE, thread_pairs=10**9)):
        print(dealerkit.optimum(market, oracle=oracle, time_limit=None).sales)
    for mechanism in ["clock", "posted"] + ["md", "potential"] * (supply == 1):
        oracle = tuned.exact(few=2, tiny=0, thread_pairs=10**9) if mechanism == "potential" else None
        print(dealerkit.run(market, mechanism=mechanism, oracle=oracle, seed=0).to_dict()["branches"])
    print(dealerkit.run(market, mechanism="clock", objective="profit").to_dict()["branches"])
"""

ON_PRICES_AND_BUYERS = """
import sys, warnings
from benchmarks.speed.surveys import product_line
from solvers.runtime.jit import decorators as jit
from solvers.market.question import Question
from solvers.oracles.exact import Exact
from solvers.planning.solving import solve
from solvers.runtime.errors import NoSaleError
from solvers.runtime.watch import Watch
from tests import tuned
from tests.solvers.test_buyer_tree import alone
from tests.solvers.test_terms_and_rules import case_with_rules, case_with_terms

warnings.simplefilter("error")
jit.stop_interpreting()
print(alone(Question.pricing(product_line(7, 4).values)))
for seed in range({seeds}):
    for case, oracle in ((case_with_rules, Exact()), (case_with_terms, tuned.exact(**tuned.BY_PRICES))):
        try:
            print(solve(oracle, case(seed)[0], Watch(repeatable=True)))
        except NoSaleError as refusal:
            print(refusal)
"""


def python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


def test_interpreted_kernels_give_the_very_bounds_and_outcomes_of_compiled_ones():
    compiled = python(BOTH_WAYS)
    assert sum(line[0].isdigit() for line in compiled) > 5  # the bounds
    assert python(BOTH_WAYS, NUMBA_DISABLE_JIT="1") == compiled


def test_so_do_those_on_prices_and_on_buyers(seeds):
    code = ON_PRICES_AND_BUYERS.format(seeds=len(seeds(12, 150)))
    assert python(code, NUMBA_DISABLE_JIT="1") == python(code)


def test_rules_on_what_nobody_can_supply_do_not_trip_the_interpreter():
    code = (
        "import dealerkit; market = dealerkit.read_market('tests/stored/version-3/market.json');"
        "print(dealerkit.optimum(market, objective='profit').status)"
    )
    assert python(code, NUMBA_DISABLE_JIT="1") == ["optimal"]


def test_a_small_market_is_solved_without_the_compiler(tmp_path):
    code = "import sys, dealerkit; print(dealerkit.price([[9, 4, 1], [7, 6, 2]]).revenue, 'numba' in sys.modules)"
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == ["15.0 False"]


def test_so_is_one_whose_price_breaks_make_long_tables_of_costs(tmp_path):
    code = (
        "import sys, dealerkit\n"
        "breaks = [(1, 6), (10, 5), (100, 3)]\n"
        "quotes = [dict(item=item, min_units=least, cost=cost) for item in (0, 1) for least, cost in breaks]\n"
        "print(dealerkit.demand([[10, 4], [3, 8]], quotes, sizes=[30, 20]).net_revenue, 'numba' in sys.modules)"
    )
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == ["210.0 False"]


def test_so_is_a_job_of_more_small_solves_than_one_solve_may_interpret(tmp_path):
    code = (
        "import sys, dealerkit; from solvers.runtime.jit import decorators as jit; jit._FOR_A_SOLVE = 1.0; seed = 0\n"
        "while jit._Interpreter.seconds < 2 and 'numba' not in sys.modules:\n"
        "    dealerkit.price(dealerkit.generate('uniform', 4, 3, seed := seed + 1))\n"
        "print('numba' in sys.modules)"
    )
    assert python(code, NUMBA_CACHE_DIR=str(tmp_path)) == ["False"]


def test_a_large_market_loads_just_the_kernels_that_it_needs():
    code = (
        "import dealerkit; from solvers.runtime.jit.decorators import KERNELS;"
        "dealerkit.price(dealerkit.generate('uniform', 500), oracle='approx');"
        "print(*(kernel.__name__ for kernel in KERNELS if kernel.dispatcher), sep='\\n')"
    )
    assert {"settle", "sweep"} <= set(python(code)) <= {"link", "settle", "subgraph", "sweep"}


def test_the_warm_up_leaves_no_kernel_out():
    """The tests' own set-up is that call, so a new process is asked. Looking into the cache would load every kernel."""
    for package in (solvers, mechanism):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if ".kernels." in module.name:
                import_module(module.name)
    code = (
        "from solvers.runtime.jit.decorators import KERNELS; from mechanism.warm_up import warm_up; warm_up();"
        "print(*(each.__name__ for each in KERNELS if each.dispatcher and each.dispatcher.signatures), sep='\\n')"
    )
    assert sorted(python(code)) == sorted(kernel.__name__ for kernel in KERNELS)


def test_a_time_limit_stands_still_while_kernels_are_prepared():
    with PAUSE:
        watch = Watch(1e-9)
        sum(range(10**5))
        assert not watch.stopped
    sum(range(10**5))
    assert watch.stopped


def test_a_user_s_own_jitclass_works_after_a_solve():
    dealerkit.price(dealerkit.generate("uniform", 20))

    @jitclass([("count", numba.int64)])
    class Counter:
        def __init__(self):
            self.count = 3

    assert Counter().count == 3


def test_the_cache_notices_a_change_in_a_kernel_that_another_calls(tmp_path, monkeypatch):
    caller, called = (tmp_path / name / "kernels" for name in ("a", "b"))
    for folder, source in ((caller, "from b.kernels.heap import push"), (called, "push = 1")):
        folder.mkdir(parents=True)
        (folder / "heap.py").write_text(source)
    monkeypatch.setattr(cache, "_ROOT", tmp_path)
    before = cache._digest.__wrapped__(caller)
    (called / "heap.py").write_text("push = 2")
    assert cache._digest.__wrapped__(caller) != before
