"""No rule of the presolve, or of a node, cuts off a solution."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from solvers.market.budget import Budget
from solvers.market.costs import Tiers
from solvers.market.features import Feature
from solvers.methods.counts.goal import Goal
from solvers.methods.counts.kernels.cuts import Fineness, Inheritance, refit
from solvers.methods.counts.kernels.domain import narrow, relevant_pairs
from solvers.methods.counts.node import Node
from solvers.methods.counts.tuning import Tuning
from solvers.methods.counts.twins import twins_of
from solvers.methods.presolve.parts import Part
from solvers.methods.presolve.reduction import reduce
from solvers.runtime.watch import Watch
from solvers.walrasian.equilibria import NEVER, graph_of
from solvers.walrasian.kernels.equilibrium import REVENUE, settle
from tests import brute
from tests.markets import question_of, random_costs, random_matrix, values_of

SEEDS = range(60)


def split(question):
    return reduce(question.problem, Watch()).split()


def whole_part(values, budget=None):
    items = np.arange(len(values.items))
    tiers = Tiers(items, values.units, 0 * items)
    return Part(
        graph_of(values), values.heads, values.units, 0 * items, tiers, budget, items, values.ceiling, Feature.NONE
    )


def test_floors_and_components_keep_the_revenue_of_every_set():
    deleted = fell_apart = 0
    for seed in SEEDS:
        values = values_of(random_matrix(seed, 7, 3))
        question = question_of(values)
        lone, lone_scores, parts = split(question)
        deleted += len(values.pair_value) - sum(part.pairs for part in parts)
        fell_apart += len(parts) + len(lone) > 1
        for items in brute.subsets(len(values.items)):
            taken = question.problem.tiers.taken(values.counts(items))
            apart = sum(settle(part.graph, part.counts_of(taken), NEVER).tally[REVENUE] for part in parts)
            assert apart + lone_scores @ taken[lone] == sum(brute.marginal_prices(values.matrix(), items).values())
    assert deleted > 100
    assert fell_apart > 10


def test_a_pair_exactly_on_the_floor_is_kept():
    (part,) = split(question_of(values_of([[2, 2], [2, 2]]))).parts
    assert part.pairs == 4


def test_a_budget_ties_the_components_together():
    lone, _, parts = split(question_of(values_of(np.diag([1, 2, 3])), [Fraction(1)] * 3, Fraction(2)))
    assert not len(lone)
    assert [len(part.stock) for part in parts] == [3]


def test_twins_are_ranked_by_cost_and_near_twins_are_not_twins():
    kind, rank = twins_of(whole_part(values_of([[5, 5, 5, 4], [3, 3, 3, 5], [1, 1, 2, 1]])), np.array([9, 2, 1, 1]))
    assert kind[0] == kind[1]
    assert len(set(kind)) == 3
    assert rank[1] < rank[0]


def fixed_node(seed):
    """A root with some counts fixed, and every solution that agrees with it. Every third market has stock."""
    matrix, random = random_matrix(seed, 4 if seed % 3 == 0 else 7, 4), np.random.default_rng(seed)
    matrix[0], matrix[:, 0] = matrix[0] + 1, matrix[:, 0] + 1
    count = matrix.shape[1]
    values = replace(values_of(matrix), supply=random.integers(1, 4, count) if seed % 3 == 0 else None)
    budget = Budget.of(*random_costs(seed, count)) if seed % 2 else None
    goal = Goal(whole_part(values, budget))
    root, fixing = Node.root(goal, Tuning()), random.random(count)
    root.domain.min_count[fixing > 0.85], root.domain.max_count[fixing < 0.1] = 1, 0
    solutions = []
    for counts in map(np.array, product(*map(range, root.domain.min_count, root.domain.max_count + 1))):
        state = settle(root.graph, counts, NEVER)
        if (state.price[counts > 0] > 0).all() and (budget is None or counts @ budget.costs <= budget.limit):
            solutions.append((counts, state))
    return values, root, solutions


def assert_inside(values, domain, counts, state):
    assert ((domain.min_count <= counts) & (counts <= domain.max_count)).all()
    assert ((domain.floor <= state.price) & (state.price <= domain.cap))[counts > 0].all()
    assert ((domain.min_utility <= state.utility) & (state.utility <= domain.max_utility)).all()
    assert (state.holding[domain.served] >= 0).all()
    price = state.price[values.pair_item]
    assert ((domain.low <= price) & (price <= domain.high))[state.holding[values.pair_buyer] == values.pair_item].all()


def test_narrowing_keeps_every_solution():
    for seed in range(200):
        values, root, solutions = fixed_node(seed)
        assert narrow(root.graph, root.domain, root.units, root.limit(0), NEVER) or not solutions
        for counts, state in solutions:
            assert_inside(values, root.domain, counts, state)
            kept = graph_of(values.keep(relevant_pairs(root.graph, root.domain)))
            assert (settle(kept, counts, NEVER).price == state.price).all()


@pytest.mark.parametrize("buyer_cuts", [0, 3])
@pytest.mark.parametrize("slack", [1, Fraction(9, 10)])
def test_the_bound_and_its_fixing_keep_every_solution_that_is_good_enough(slack, buyer_cuts):
    fixed = 0
    for seed in range(200):
        values, root, solutions = fixed_node(seed)
        best = max((int(state.tally[REVENUE]) for _, state in solutions), default=0)
        root, pairs = (
            replace(root, fineness=Fineness(32 if buyer_cuts else 16, buyer_cuts)),
            np.arange(len(values.pair_item)),
        )
        for _ in range(3 if best else 0):
            assert narrow(root.graph, root.domain, root.units, root.limit(int(best * slack)), NEVER)
            root = replace(
                root, cuts=refit(root.graph, root.domain, Inheritance(root.cuts, root.buyers, pairs), root.fineness)
            )
            before = (root.domain.low <= root.domain.high).sum()
            root, _ = root.tightened(int(best * slack), NEVER)
            fixed += before - (root.domain.low <= root.domain.high).sum()
            assert root.bound >= best, seed
            for counts, state in solutions:
                if state.tally[REVENUE] >= best * slack:
                    assert_inside(values, root.domain, counts, state)
    assert fixed > 200


def test_rounded_costs_bracket_the_exact_ones():
    costs = [Fraction(1, prime) for prime in (999983, 999979, 999961, 999959, 999953)]
    for limit in (sum(costs[:2]), sum(costs[:2]) - Fraction(1, 10**40)):
        budget = Budget.of(costs, limit)
        for items in map(list, brute.subsets(5)):
            affordable = budget.affords(np.bincount(np.array(items, int), minlength=5))
            assert affordable == (sum(costs[item] for item in items) <= limit)
            assert (budget.costs_up[items].sum() <= budget.scaled_limit) <= affordable
            assert affordable <= (budget.costs_down[items].sum() <= budget.scaled_limit)
