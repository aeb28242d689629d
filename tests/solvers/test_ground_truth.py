"""`milp` and its exports against `exact`, on markets whose numbers strain a solver's floats."""

import subprocess
import sys
import warnings
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import dealerkit
from solvers.market.market import Market, Quote
from solvers.market.question import Question
from solvers.market.rules import Limits, Rules
from solvers.market.terms import Term
from solvers.market.values import UNLIMITED
from solvers.milp.backends.conditioning import Conditioned
from solvers.milp.backends.program import NO_SOLUTION, Program
from solvers.planning.solving import plan
from solvers.runtime.errors import NoSaleError
from solvers.runtime.watch import Watch
from tests.markets import values_of

CENT = Fraction(1, 100)


def straining_values(random):
    shape = random.integers(2, 7), random.integers(1, 5)
    kind = random.integers(4)
    if kind == 0:  # they differ in the sixth digit
        cents = 10**5 + random.integers(0, 6, shape)
    elif kind == 1:  # many ties
        cents = 123 * random.integers(0, 7, shape)
    else:
        cents = random.integers(100, 10_000, shape) * (random.random(shape) < 0.9)
    cents[0, 0] = max(cents[0, 0], 100)
    return cents


def straining_sizes(random, buyers):
    least, most = [(4, 5), (4, 9), (5, 7), (6, 8), (8, 9)][random.integers(5)]
    sizes = (10 ** random.uniform(least, most, buyers)).astype(np.int64)
    return sizes if random.random() < 0.7 else np.maximum(sizes // 10**4, 1) * 10**4


def straining_quotes(random, cents, population, has_stock, has_terms):
    fees = {name: CENT * int(population * cents.mean() * random.choice([0, 0.001, 0.03])) for name in "abc"}
    rows = []
    for item, top in enumerate(cents.max(axis=0).tolist()):
        for name in random.permutation(list("abc"))[: random.integers(1, 3)].tolist():
            units = int(population * random.uniform(0.01, 0.7)) if has_stock and random.random() < 0.8 else UNLIMITED
            cost = int(top * random.uniform(0, 0.8))
            if not has_terms:
                rows.append((Quote(name, item, units), cost * CENT, Term()))
                continue
            pack = int(random.choice([1, 1, 12, 1000]))
            least = max(1, int(population * random.choice([0, 0.001, 0.1])))
            rows.append((Quote(name, item, units), cost * CENT, Term(least, pack, fees[name])))
            if random.random() < 0.5:
                price_break = Term(least + int(population * random.uniform(0.05, 0.4)), pack, fees[name])
                rows.append((Quote(name, item, units), int(0.9 * cost) * CENT, price_break))
    return rows


def straining_rules(random, cents):
    def limits(column):
        low, high = sorted(int(each) * CENT for each in random.choice(column, 2))
        return [Limits(), Limits(), Limits(low), Limits(None, high + 1), Limits(low, high + 1), Limits(price=high)]

    step, ending = [(None, 0), (None, 0), (Fraction(1), 99 * CENT), (CENT, 0), (5 * CENT, 0)][random.integers(5)]
    return Rules(tuple(limits(column)[random.integers(6)] for column in cents.T), step, Fraction(ending))


def straining_case(seed):
    """A market that mixes huge sizes or survey weights with near ties, stock, terms, rules and a budget."""
    random = np.random.default_rng([seed, 26])
    cents = straining_values(random)
    values = values_of(cents / 100)
    has_weights = seed % 5 == 0
    has_stock, has_terms, has_budget = (not has_weights and random.random() < chance for chance in (0.5, 0.35, 0.5))
    if has_weights:
        values = values.with_sizes(random.integers(3 * 10**8, 3 * 10**9, len(cents)), Fraction(1, 10**9))
    else:
        values = values.with_sizes(straining_sizes(random, len(cents)))
    population = int(values.heads.sum())
    rows = straining_quotes(random, cents, population, has_stock, has_terms)
    market = Market.of_sellers(values, *map(list, zip(*rows, strict=True)))
    if has_budget:
        market = replace(market, budget=CENT * (1 + int(population * cents.mean() * random.uniform(0.01, 0.4))))
    if random.random() < 0.4:
        market = replace(market, rules=straining_rules(random, cents))
    return market, "profit" if random.random() < 0.6 else "revenue"


def interval(oracle, market, objective):
    """Where the oracle says that the optimum lies; -inf stands for no sale. Also whether it calls that proven."""
    try:
        found = plan(oracle, Question.of(market, objective), Watch(5))
    except NoSaleError as refusal:
        return -np.inf, -np.inf if refusal.proven else np.inf, refusal.proven
    return found.achieved, found.bound, found.proven


@pytest.mark.parametrize(("backend", "least_proven"), [("ortools", 0.95), ("ortools:scip", 0.8), ("pulp", 0.8)])
def test_milp_never_contradicts_exact(backend, least_proven, seeds):
    exact, milp = dealerkit.get_oracle("exact"), dealerkit.get_oracle("milp", backend)
    proofs = []
    for seed in seeds(60, 1000):
        case = straining_case(seed)
        ours, truth = interval(exact, *case), interval(milp, *case)
        assert max(ours[0], truth[0]) <= min(ours[1], truth[1]), seed
        proofs.append(truth[2])
    assert np.mean(proofs) >= least_proven


SOLVE_MPS = """
import sys
from ortools.linear_solver.python import model_builder
for file in sys.argv[2:]:
    model, solver = model_builder.Model(), model_builder.Solver(sys.argv[1])
    assert model.import_from_mps_file(file)
    solver.set_solver_specific_parameters("mip_rel_gap=1e-8" if sys.argv[1] == "highs" else "limits/gap=1e-8")
    is_solved = solver.solve(model).name == "OPTIMAL"
    print("optimum", -solver.objective_value if is_solved else "-inf")
"""


def solved_by(solver, files):
    printed = subprocess.check_output([sys.executable, "-c", SOLVE_MPS, solver, *files], text=True)
    return [float(line.split()[1]) for line in printed.splitlines() if line.startswith("optimum")]


def test_an_export_is_right_or_says_that_it_may_not_be(here, seeds):
    optima = {}
    for seed in seeds(30, 100):
        market, objective = straining_case(seed)
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            file = dealerkit.export(market, f"{seed}.mps", objective=objective)
        assert bool(notes) == ("solver" in file.read_text().split("NAME")[0].replace("not all solvers", "")), seed
        if not notes:
            optima[file] = float(interval(dealerkit.get_oracle("exact"), market, objective)[0])
    assert len(optima) > 5
    for solver in ("highs", "scip"):
        assert solved_by(solver, optima) == pytest.approx(list(optima.values()), rel=1e-6, abs=1e-8)


def test_a_negligible_term_is_dropped_only_so_as_to_relax_its_row():
    program = Program()
    large, small = program.variable(1), program.variable(50)
    program.require([(large, 1), (small, -1e-10)], "==", 0)
    at_most, at_least = Conditioned(program).program.rows
    assert (at_most.terms, at_most.limit) == ({large: 1}, pytest.approx(5e-9, abs=0))
    assert (at_least.terms, at_least.limit) == ({large: -1}, 0)


@pytest.mark.parametrize("rules", [None, {0: {"max_price": 8}}])
def test_a_solver_that_wrongly_finds_no_solution_is_not_believed(rules, monkeypatch):
    monkeypatch.setattr("solvers.milp.choice.solve_program", lambda *_: NO_SOLUTION)
    result = dealerkit.price([[9, 4], [7, 6], [1, 1]], rules=rules, oracle="milp", supply=2)
    assert result.status == "feasible"
    assert result.upper_bound >= dealerkit.price([[9, 4], [7, 6], [1, 1]], rules=rules, supply=2).revenue


def test_no_sale_is_a_verdict_only_if_the_loosened_program_has_none_either(monkeypatch):
    from solvers.milp.choice import solve_program

    asked = []

    def wrong_at_first(*arguments):
        asked.append(arguments)
        return NO_SOLUTION if len(asked) == 1 else solve_program(*arguments)

    monkeypatch.setattr("solvers.milp.choice.solve_program", wrong_at_first)
    rules = {0: {"max_price": 8}, 1: {"max_price": 5}}  # so that no item can be sold alone
    assert dealerkit.price([[9, 4], [7, 6]], rules=rules, oracle="milp").revenue == 13
