"""The compiled matching kernels against networkx, SciPy and the definitions."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from solvers.market.assignment import Assignment
from solvers.market.verify import sale_fault
from solvers.milp.demand import Demand
from solvers.milp.matching import highest_prices
from solvers.oracles.approx import Approx
from solvers.runtime.watch import Watch
from solvers.walrasian.equilibria import NEVER, graph_of, max_weq
from solvers.walrasian.kernels.equilibrium import REVENUE, commit, insert, new_equilibrium, remove, rollback
from solvers.walrasian.kernels.reserves import sweep
from tests import brute
from tests.markets import random_matrix, values_of


@pytest.mark.parametrize("most", [1, 3])
def test_a_repaired_equilibrium_has_the_prices_of_a_fresh_one(most):
    for seed in range(60):
        values, random = values_of(random_matrix(seed, 10, 3)), np.random.default_rng(seed)
        graph, demand = graph_of(values), Demand.of(values, values.bidders)
        state = new_equilibrium(graph)
        for items in random.integers(len(values.items), size=(20, 2)).tolist():
            kept = True
            for item in items:
                if kept and state.sold[item] > random.integers(most):
                    remove(graph, state, item)
                else:
                    kept = kept and insert(graph, state, item)
            (commit if kept and random.random() < 0.8 else rollback)(state)
            units = np.repeat(np.arange(len(values.items)), state.sold)
            prices = list(brute.marginal_prices(values.matrix()[:, units], range(len(units))).values())
            assert state.price[units].tolist() == prices
            assert (
                highest_prices(demand.limited(Counter(units.tolist())), Watch()).revenue
                == state.tally[REVENUE]
                == sum(prices)
            )


def test_max_weq_is_the_highest_equilibrium_and_sells_the_most():
    for seed in range(300):
        matrix = random_matrix(seed, 6) % 6
        values, items = values_of(matrix), range(matrix.shape[1])
        reserves, unit = np.random.default_rng(seed).integers(0, 4, len(items)), int(1 / values.tick)
        found = max_weq(values, items, reserves * unit)
        highest = brute.marginal_prices(np.maximum(matrix - reserves, 0), items)
        assert brute.is_envy_free(values.matrix(), found)
        assert list(found.prices) == [(highest[item] + reserves[item]) * unit for item in found.items]
        assert all(highest[item] == 0 for item in set(items) - set(found.items))
        weight_then_count = np.where((matrix >= reserves) & (matrix > 0), (matrix - reserves) * 10 + 1, 0)
        assert len(found.items) == brute.welfare(weight_then_count, items) % 10


def test_one_sweep_gives_max_weq_at_every_reserve():
    for seed in range(150):
        values = values_of(random_matrix(seed, 9))
        values = replace(
            values, supply=np.random.default_rng(seed).integers(0, 4, len(values.items)) if seed % 2 else None
        )
        reserves, items = np.unique(values.pair_value)[::-1].copy(), range(len(values.items))
        revenues, _, _ = sweep(graph_of(values), values.units, reserves, NEVER)
        assert revenues.tolist() == [max_weq(values, items, [reserve] * len(items)).revenue for reserve in reserves]


@pytest.mark.parametrize(
    ("sale", "fault"),
    [
        (((0,), (0,), (4 * 10**11 + 1,)), "pays more than his value"),
        (((0,), (0,), (3 * 10**11 - 1,)), "buyer '1' would rather have item '0'"),
        (((0, 1), (1, 0), (3 * 10**11, 10**11 + 1)), "buyer '0' would rather have"),
        (((1,), (1,), (1,)), "pays more than his value"),
        (((0, 1), (0, 0), (1, 1)), "same buyer"),
        (((0, 0), (0, 1), (1, 1)), "more often than its supply of 1"),
        (((0,), (0,), (-1,)), "price -1"),
        (((0,), (0,), (3.5e11,)), "not a whole number"),
        (((2,), (0,), (1,)), "item 2"),
        (((0,), (), ()), "differ in length"),
    ],
)
def test_the_verifier_allows_not_one_tick(sale, fault):
    assert fault in sale_fault(values_of([[4, 2], [3, 0]]), Assignment(*sale)).detail


def test_the_verifier_knows_what_was_offered():
    values, sale = values_of([[4, 2], [3, 0]]), Assignment((0,), (0,), (3 * 10**11,))
    assert sale_fault(values, sale, [0]) is None
    assert "not available" in sale_fault(values, sale, [1]).detail


def test_approx_is_the_best_max_weq_at_the_weights_of_a_maximum_matching():
    for seed in range(100):
        values = values_of(np.random.default_rng(seed).lognormal(0, 1, random_matrix(seed, 9).shape))
        demand, items = Demand.of(values, values.stock), range(len(values.items))
        reserves = [demand.bids[item][buyer] for buyer, item in highest_prices(demand, Watch()).flow]
        best = max(max_weq(values, items, [reserve] * len(items)).revenue for reserve in reserves)
        assert Approx().assign(values, items).revenue == best
