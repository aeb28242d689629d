"""The `exact` oracle against brute force, a table of all subsets, and `milp`."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import block_diag

import dealerkit
from solvers.methods.counts import branching, components, expansion, frontier, tree
from solvers.methods.counts.goal import Goal
from solvers.methods.counts.incumbent import Incumbent
from solvers.methods.counts.node import Node
from solvers.methods.counts.proof import CountProof
from solvers.methods.counts.tuning import Tuning
from solvers.methods.dynamic_programs.ordered import solve_ordered
from solvers.methods.presolve.reduction import reduce
from solvers.oracles.exact import Exact
from solvers.planning.solving import solve
from solvers.runtime.watch import Watch
from tests import brute, tuned
from tests.markets import question_of, random_costs, random_matrix, values_of, wide_matrix
from tests.tuned import AT_ONCE, BARE, NEVER


def proven(oracle, values, costs=None, budget=None):
    found = solve(oracle, question_of(values, costs, budget), Watch())
    assert found.bound == found.assignment.revenue
    return found.bound * values.tick


def test_the_table_of_all_subsets_agrees_with_the_definition():
    for seed in range(40):
        matrix = random_matrix(seed)
        costs, budget = random_costs(seed, matrix.shape[1])
        assert brute.best(matrix, costs, budget) == brute.optimum(matrix, costs, budget)
        assert brute.best(matrix, costs, profit=True) == brute.net_revenue(matrix, costs)


@pytest.mark.parametrize("settings", [{}, {"tiny": 0}, BARE], ids=["at once", "enumerated", "bounded"])
def test_equals_brute_force(settings, seeds):
    oracle = tuned.exact(**settings)
    for seed in seeds(400, 2000):
        matrix = random_matrix(seed, 7 if seed % 4 == 0 else 4)
        values, (costs, budget) = values_of(matrix), random_costs(seed, matrix.shape[1])
        assert proven(oracle, values) == brute.best(matrix), seed
        assert proven(oracle, values, costs, budget) == brute.best(matrix, costs, budget), seed


@pytest.mark.parametrize("half", [0, 1])
def test_the_tree_alone_equals_the_table_of_all_subsets(half, seeds):
    """Every other market gets buyer cuts at once."""
    restart = Tuning().one_unit.restart._replace(patience=10**4) if half else AT_ONCE
    oracle = tuned.exact(first_effort=0, few=6, restart=restart, ordered_nodes=0)
    for seed in seeds(10, 500)[half::2]:
        matrix = wide_matrix(seed)
        values, (costs, budget) = values_of(matrix), random_costs(seed, matrix.shape[1])
        earned = brute.table(matrix)
        assert proven(oracle, values) == earned.max(), seed
        assert (
            proven(oracle, values, costs, budget) == earned[brute.subset_sums(map(int, costs)) <= int(budget)].max()
        ), seed


def test_components_that_fall_apart_are_solved_apart():
    oracle = tuned.exact(first_effort=0, few=2, tiny=0)
    for seed in range(40):
        matrix = random_matrix(seed, 14, 9)  # two markets, joined by one buyer
        matrix = matrix * np.equal.outer(np.arange(len(matrix)) % 2, np.arange(matrix.shape[1]) % 2)
        matrix[0] = matrix.max(axis=0) // 2
        assert proven(oracle, values_of(matrix)) == brute.best(matrix), seed


def test_solving_components_apart_never_raises_a_bound(monkeypatch):
    solve_apart, rises = components.solve_apart, []

    def watched(rest, *others):
        solved = solve_apart(rest, *others)
        if solved.node is not None:
            rises.append(solved.node.bound - rest.bound)
        return solved

    monkeypatch.setattr(components, "solve_apart", watched)
    for seed in range(6):
        market = dealerkit.generate("neighborhood", 120, seed=seed, supply=1 + seed % 2)
        assert dealerkit.price(market, oracle=tuned.exact(few=2)).gap == 0
    assert max(rises) <= 0


def test_a_piece_that_runs_out_of_memory_keeps_its_bound():
    """Two markets in one tree. The one that falls away gets a tree of its own, which alone lacks memory."""
    tuning = tuned.exact(first_effort=0, few=0, piece_memory=1e-9, restart=NEVER).settings.counts
    given_up = 0
    for seed in range(4):
        halves = [dealerkit.generate("line", 12, 19, seed + 100 * half).values for half in (0, 1)]
        halves = [half.matrix() // int(1 / half.tick) for half in halves]
        values = values_of(block_diag(*halves))
        (part,) = reduce(question_of(values).problem, Watch()).whole().parts
        proof = CountProof(Goal(part), tuning, Watch())
        while not proof.closed:
            proof.advance()
        best = sum(map(brute.best, halves)) / values.tick
        assert proof.score <= best <= proof.bound, seed
        given_up += proof.score < best
    assert given_up


def test_one_oracle_keeps_apart_the_menus_of_markets_that_differ_only_in_costs():
    oracle, matrix = Exact(), np.diag(np.arange(1, 15))
    for costs in ([2] * 7 + [3] * 7, [3] * 7 + [2] * 7):
        assert dealerkit.optimum(matrix, costs, 7, oracle=oracle).revenue == brute.best(matrix, costs, 7)


def test_small_components_under_one_budget_need_no_tree(monkeypatch, seeds):
    """One oracle serves all budgets, as in a curve."""
    monkeypatch.setattr("solvers.methods.counts.proof.Tree", None)
    for seed in seeds(40, 500):
        random, exact = np.random.default_rng(seed), Exact()
        matrix = random.integers(0, random.choice([3, 20, 10**9]), (20, 14))
        matrix *= np.equal.outer(*(random.integers(0, 9, count) for count in matrix.shape))
        costs = matrix.max(axis=0) if seed % 5 == 0 else random.integers(0, random.choice([4, 10**6]), 14)
        earned, spent = brute.table(matrix), brute.subset_sums(costs)
        for budget in (1 + costs.sum() * share // 8 for share in (5, 3, 1, 4)):
            best, within = dealerkit.optimum(matrix, costs, budget, oracle=exact, totals="keep"), spent <= budget
            assert best.revenue == best.upper_bound == earned[within].max(), seed
        best = dealerkit.optimum(matrix, costs, budget, oracle=exact, objective="profit", totals="keep")
        assert best.profit == best.upper_bound == (earned - spent)[within].max(), seed


def test_small_components_with_stock_and_the_tree_as_their_fallback():
    matrix = np.random.default_rng(0).integers(1, 50, (32, 16)) * np.equal.outer(np.arange(32) // 4, np.arange(16) // 2)
    market = dealerkit.generate(lambda *_: matrix, 32, 16, supply=2, sellers=2, budget_share=0.1)
    for objective in ("revenue", "profit"):
        found = []
        for states in (10**6, 0):
            found.append(dealerkit.optimum(market, objective=objective, oracle=tuned.exact(knapsack_states=states)))
        assert found[0].status == found[1].status == "optimal"
        assert getattr(found[0], objective) == pytest.approx(getattr(found[1], objective), rel=1e-12)


@pytest.mark.parametrize("family", ["uniform", "correlated", "characteristics", "neighborhood", "popularity", "line"])
def test_equals_milp(family, seeds):
    for seed in seeds(6, 20):
        items = 10 + seed * 7 % 16
        market = dealerkit.generate(family, items + 2, items, seed, budget_share=Fraction(1, 10))
        hard_for_milp = family == "correlated" and items > 13
        question = dealerkit.optimum if seed % 2 or hard_for_milp else dealerkit.price
        ours, truth = question(market, oracle=tuned.exact(few=6, tiny=6)), question(market, oracle="milp")
        assert ours.status == truth.status == "optimal"
        assert ours.revenue == pytest.approx(truth.revenue, rel=1e-6)


def test_items_of_like_worth_under_a_budget(seeds):
    """The limits on the total are at work on these. Without them, the large one is still open after 15 s."""
    assert dealerkit.optimum(dealerkit.generate("uniform", 100, cost_model="proportional")).status == "optimal"
    oracle = tuned.exact(first_effort=0, few=2, tiny=0)
    for seed in seeds(20, 500):
        random = np.random.default_rng(seed)
        matrix, costs = random.integers(0, 40, (14, 14)) + 60 * np.eye(14, dtype=int), random.integers(20, 50, 14)
        budget = int(random.integers(60, 400))
        assert dealerkit.optimum(matrix, costs, budget, oracle=oracle).upper_bound == brute.best(
            matrix, costs, budget
        ), seed


@pytest.mark.parametrize("supply", [1, 2])
def test_splits_on_the_total_lose_no_solution(supply, monkeypatch, seeds):
    """The values are sparse, so that components fall away once a budget is slack."""
    on_total, splits = branching._on_total, []
    monkeypatch.setattr(branching, "_on_total", lambda *split: splits.append(split) or on_total(*split))
    oracle = tuned.exact(first_effort=0, few=1, tiny=0, knapsack_states=0, progress=0, weights=(1, 1, 1, 1e9))
    for seed in seeds(60, 1000):
        random = np.random.default_rng(seed)
        items = 12 // supply
        matrix = random.integers(20, 60, (14, items)) * (random.random((14, items)) < 0.15 + 0.15 * (seed % 4))
        costs = random.integers(5, 50, items)
        budget = int(random.uniform(0.2, 0.9) * supply * costs.sum())
        found = dealerkit.optimum(matrix, costs, budget, supply=supply, oracle=oracle)
        best = brute.best(np.repeat(matrix, supply, axis=1), np.repeat(costs, supply), budget)
        assert found.revenue == found.upper_bound == best, seed
    assert len(splits) > 20


def test_a_descent_with_far_too_long_a_stride_costs_no_bound():
    """It falls back on its best multipliers, and the next one is slower."""
    usual = Tuning().several_units.regimen
    tuning = tuned.exact(regimen=usual._replace(stride=1e6, longest=1e6)).settings.counts
    values = dealerkit.generate("correlated", 20, seed=1, supply=2).values
    (part,) = reduce(question_of(values).problem, Watch()).whole().parts
    stop = Watch().flag
    root = Node.root(Goal(part), tuning).narrowed(1, stop)
    unbounded = replace(root, bound=10**18)
    before = unbounded.bounded(stop).bound
    node, _ = unbounded.tightened(1, stop)
    assert node.duals.pace < root.duals.pace
    assert replace(node, bound=10**18).bounded(stop).bound <= before


def test_a_root_whose_bound_does_not_move_is_branched_in_the_end(monkeypatch):
    tightened, rounds = Node.tightened, []

    def in_vain(node, *others):
        rounds.append(node)
        assert len(rounds) < 20
        return node, tightened(node, *others)[1]

    monkeypatch.setattr(Node, "tightened", in_vain)
    (part,) = reduce(question_of(dealerkit.generate("correlated", 12).values).problem, Watch()).whole().parts
    root = Node.root(Goal(part), tuned.exact(few=0).settings.counts)
    expander = expansion.Expander(Incumbent(root, 1), branching.Branching(root), None, Watch())
    assert len(expander.expand(root).children) == 2
    assert len(rounds) > 1


def test_a_piece_that_is_given_up_never_raises_the_bound(monkeypatch):
    monkeypatch.setattr(expansion, "split_off", lambda node, *others: components.Rest(None, 10**18))
    (part,) = reduce(question_of(dealerkit.generate("line", 12).values).problem, Watch()).whole().parts
    root = replace(Node.root(Goal(part), Tuning()), bound=12345)
    expander = expansion.Expander(Incumbent(root, 1), branching.Branching(root), None, Watch())
    assert expander.expand(root).given_up == 12345


def test_the_answer_does_not_depend_on_threads():
    values = dealerkit.generate("correlated", 20, 32, 3).values
    one, two = (solve(Exact(threads), question_of(values), Watch(repeatable=True)) for threads in (1, 2))
    assert one == two


def test_identical_items_are_not_tried_in_every_order():
    result = dealerkit.optimum(dealerkit.generate("equal-revenue", 60), time_limit=None)
    assert result.status == "optimal"
    assert result.revenue == pytest.approx(1)


def test_an_ordered_market_is_solved_by_its_virtual_values():
    """On values i * j the optimum pairs buyers and items in order, for the positive virtual values 2i - n."""
    ranks = np.arange(1, 201)
    result = dealerkit.price(np.outer(ranks, ranks), time_limit=None)
    assert (result.status, result.revenue) == ("optimal", (ranks * np.maximum(2 * ranks - 200, 0)).sum())


def test_only_an_ordered_market_is_taken_for_one():
    ordered = 0
    for seed in range(300):
        random = np.random.default_rng(seed)
        wealth, quality = (random.integers(0, 7, random.integers(1, 7)) for _ in range(2))
        matrix = np.maximum(np.outer(wealth, quality) + wealth[:, None] * (seed % 2) - seed % 3, 0)
        matrix[0, 0] += random.integers(9) * (seed % 4 == 0)
        values = values_of(matrix)
        if found := solve_ordered(question_of(values).problem, 0, Watch()):
            ordered += 1
            assert found.score == found.bound == brute.best(matrix) / values.tick, seed
    assert 150 < ordered < 290


@pytest.mark.parametrize("memory", [1, 1_000_000])
def test_the_open_nodes_keep_to_their_memory_and_the_bound_stays_true(memory, monkeypatch):
    values = dealerkit.generate("correlated", 14, 30, 1).values
    best, push, used = proven(Exact(), values), frontier.Frontier.push, []

    def watched(self, node):
        push(self, node)
        used.append(self.used - 2 * node.size if self.diving else 0)

    monkeypatch.setattr(frontier.Frontier, "push", watched)
    found = solve(tuned.exact(memory=memory, first_effort=0, few=4, restart=NEVER), question_of(values), Watch())
    assert found.assignment.revenue <= best / values.tick <= found.bound
    assert (found.bound > found.assignment.revenue) == (memory == 1)
    assert any(used)
    assert max(used) <= memory + 20_000


def test_a_tree_that_stays_open_ends_with_what_search_finds(monkeypatch):
    """The tree is kept from doing anything, and stops as soon as it holds as much."""
    values = dealerkit.generate("line", 50, 50, 0).values
    searched, watch = solve(dealerkit.get_oracle("search"), question_of(values), Watch()).assignment.revenue, Watch(60)

    def idle(self, mapper=map):
        watch.flag[0] |= self.incumbent.score >= searched

    monkeypatch.setattr(tree.Tree, "advance", idle)
    monkeypatch.setattr("solvers.methods.counts.goal.Goal.search", lambda goal, *_: goal.part.stock)
    assert solve(Exact(), question_of(values), watch).assignment.revenue == searched
