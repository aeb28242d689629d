"""Every oracle and back end against brute force."""

import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

import dealerkit
from solvers.market.assignment import Assignment, is_proven
from solvers.market.question import Question
from solvers.market.verify import verified
from solvers.milp.candidates import first_candidate, solution_of
from solvers.milp.choice import Choice, Chooser
from solvers.milp.model import demand_of
from solvers.milp.purchases import Supply
from solvers.planning.solving import guarantee, plan, solve
from solvers.protocol.oracle import ask
from solvers.runtime.watch import Watch
from tests import brute, tuned
from tests.markets import EDGES, question_of, random_costs, random_matrix, values_of

MATRICES = [np.array(edge) for edge in EDGES] + [random_matrix(seed) for seed in range(25)]


def check(achieved, bound, best, factor):
    assert achieved <= best <= bound
    assert achieved * Fraction(factor) >= best * (1 - Fraction(1, 10**6))
    assert is_proven(achieved, bound) or factor > 1


def test_optimal_means_within_a_millionth():
    assert is_proven(10**6, 10**6 + 1)
    assert not is_proven(10**6, 10**6 + 2)


def test_revenue(oracle):
    for matrix in MATRICES:
        values = values_of(matrix)
        found = solve(oracle, question_of(values), Watch())
        assert brute.is_envy_free(values.matrix(), found.assignment)
        check(found.assignment.revenue, found.bound, brute.revenue(matrix) / values.tick, oracle.alpha(values))


def test_subsets_and_the_empty_set(oracle):
    matrix = [[1, 0, 0], [2, 3, 2], [0, 0, 1]]
    values = values_of(matrix)
    assert oracle.assign(values, ()) == Assignment()
    for items in brute.subsets(3):
        earned, best = ask(oracle, values, items).revenue * values.tick, brute.revenue(matrix, items)
        assert best / oracle.alpha(values) <= earned <= best


def test_procurement(oracle):
    for seed, matrix in enumerate(MATRICES):
        values, (costs, budget) = values_of(matrix), random_costs(seed, matrix.shape[1])
        found = solve(oracle, question_of(values, costs, budget), Watch())
        assert sum(costs[item] for item in found.assignment.items) <= budget
        best = brute.optimum(matrix, costs, budget) / values.tick
        check(found.assignment.revenue, found.bound, best, guarantee(oracle, values, budgeted=True))


def test_demand(oracle):
    for seed, matrix in enumerate(MATRICES):
        values, (costs, _) = values_of(matrix), random_costs(seed, matrix.shape[1])
        found = plan(oracle, question_of(values, costs, objective="profit"), Watch())
        assert found.achieved == found.sale.revenue * values.tick - sum(costs[item] for item in found.sale.items)
        check(found.achieved, found.bound, brute.net_revenue(matrix, costs), oracle.alpha(values))


@pytest.mark.parametrize("excess", [Fraction(0), Fraction(1, 10**11), Fraction(1, 10**40)])
def test_the_budget_is_exact(oracle, excess):
    costs = [Fraction(1, 3), Fraction(2, 3) + excess, Fraction(3, 4)]
    result = dealerkit.optimum(np.diag([5, 6, 7]), costs, 1, oracle=oracle)
    best = 7 if excess else 11
    assert result.revenue <= best <= result.upper_bound
    assert result.revenue == best or oracle.alpha(values_of([[1]])) > 1


def test_costs_finer_than_a_tick_keep_the_bound_valid(oracle):
    result = dealerkit.demand([[3, 0], [0, 3]], [Fraction(1, 3), Fraction(1, 7)], oracle=oracle)
    assert result.net_revenue == pytest.approx(6 - 1 / 3 - 1 / 7, abs=1e-14)
    assert result.upper_bound >= result.net_revenue
    assert result.status == "optimal"


@pytest.mark.parametrize("limit", [1e-9, 0.4])
def test_a_stopped_solver_is_never_optimal(oracle, limit):
    market = dealerkit.generate("correlated", 70, 70, 1)
    result = dealerkit.price(market, oracle=oracle, time_limit=limit)
    assert result.status == "feasible"
    assert result.upper_bound >= dealerkit.price(market, oracle="search").revenue
    assert result.gap == pytest.approx(1 - result.revenue / result.upper_bound)


def test_a_stopped_procurement_keeps_its_budget_and_its_bound(oracle):
    market = dealerkit.generate("correlated", 30, 30, 1)
    result = dealerkit.optimum(market, oracle=oracle, time_limit=1e-9)
    assert result.cost <= market.budget
    assert result.upper_bound >= dealerkit.optimum(market).revenue
    assert result.status == "feasible"


def test_search_is_seeded_and_never_below_approx():
    for seed in range(30):
        matrix = random_matrix(seed, 25, 10)
        first, again = (dealerkit.price(matrix, oracle="search") for _ in range(2))
        assert first.sales == again.sales
        assert first.revenue >= dealerkit.price(matrix, oracle="approx").revenue


class Boastful:
    """Sells only the first item, and claims to be exact."""

    def alpha(self, values):
        return 1

    def assign(self, values, items):
        return dealerkit.max_weq(values, items[:1], [0])


class Greedy(Boastful):
    def assign(self, values, items):
        return Assignment((items[0],), (0,), (int(values.top.max()) + 1,))


def test_a_users_oracle_is_not_taken_at_its_word():
    result = dealerkit.price(np.diag([1, 2]), oracle=Boastful())
    assert (result.revenue, result.upper_bound, result.status) == (1, 3, "feasible")
    assert dealerkit.optimum(np.diag([1, 2]), [1, 1], 1, oracle=Boastful()).revenue == 2
    with pytest.raises(dealerkit.VerificationError, match=r"Greedy.*more than his value"):
        dealerkit.price([[1]], oracle=Greedy())
    with pytest.raises(dealerkit.InputError, match="not an oracle"):
        dealerkit.price([[1]], oracle=object())


@pytest.mark.parametrize(
    ("backend", "message"),
    [
        ("plup", "did you mean 'pulp'"),
        ("pulp:NOSUCH", "unknown PuLP solver"),
        ("pulp:CPLEX_CMD", "cannot find"),
        ("ortools:x", "SCIP"),
    ],
)
def test_a_wrong_back_end_is_named(backend, message):
    with pytest.raises(dealerkit.InputError, match=message):
        dealerkit.price([[1]], oracle="milp", backend=backend)


@pytest.mark.parametrize(("supply", "revenue"), [(1, 10), (2, 18), (3, 24), (9, 32)])
def test_the_best_item_alone_may_split_a_segment(supply, revenue):
    market = dealerkit.read_market([[10, 9], [9, 8], [7, 8], [1, 2]], supply=supply, sizes=[1, 1, 2, 1])
    offered = Supply(Question.pricing(market.values).problem)
    sale = solution_of(offered, [first_candidate(offered, demand_of(offered))], 0).assignment
    assert verified(market.values, sale).revenue * market.values.tick == revenue


def test_milp_has_that_to_show_if_its_solver_finds_nothing(monkeypatch):
    monkeypatch.setattr(Chooser, "choose", lambda *arguments: Choice())
    result = dealerkit.price([[10, 9], [9, 8], [7, 8], [1, 2]], oracle="milp", supply=9)
    assert (result.revenue, result.status) == (24, "feasible")


def test_a_component_over_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("solvers.oracles.exact._MAX_CELLS", 8)
    with pytest.raises(dealerkit.InputError, match="9 cells after presolve"):
        dealerkit.price(np.ones((3, 3)), oracle=tuned.exact(tiny=0, ordered_nodes=0))


def test_a_stopped_highs_hands_in_its_last_whole_solution(tmp_path):
    code = (
        "import sys, pathlib; from solvers.milp.backends.with_ortools import _last_saved;"
        "print(_last_saved(pathlib.Path(sys.argv[1])).levels)"
    )
    saved = tmp_path / "solutions.txt"
    saved.write_text("Objective 5\n# Columns -2\n 1 1\n 5 2\nObjective 7\n# Columns -2\n 1 0\n 7")
    assert subprocess.check_output([sys.executable, "-c", code, saved], text=True) == "{1: 1.0, 2: 5.0}\n"
