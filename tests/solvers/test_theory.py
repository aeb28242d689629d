"""The paper's lemmas and theorems, as properties of the product."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dealerkit
from tests import brute
from tests.markets import matrices, values_of

item_sets = st.sets(st.integers(0, 3))
oracles = st.sampled_from(["exact", "search", "approx"]).map(dealerkit.get_oracle)


def revenue(matrix, items):
    return dealerkit.price(matrix, [item for item in items if item < len(matrix[0])]).revenue


@given(matrices, item_sets, item_sets)
def test_lemma_1_and_theorem_1_revenue_is_monotone_and_subadditive(matrix, one, other):
    assert revenue(matrix, one) <= revenue(matrix, one | other) <= revenue(matrix, one) + revenue(matrix, other)


@given(matrices, item_sets, oracles)
def test_lemma_3_any_part_of_a_sale_sells_again_at_no_lower_prices(matrix, part, oracle):
    values = values_of(matrix)
    whole = oracle.assign(values, range(matrix.shape[1]))
    kept = {item: price for item, price in zip(whole.items, whole.prices, strict=True) if item in part}
    again = dealerkit.alg_assign(values, whole, list(kept))
    assert brute.is_envy_free(values.matrix(), again)
    assert list(again.items) == list(kept)
    assert all(price >= kept[item] for item, price in zip(again.items, again.prices, strict=True))
    assert sum(kept.values()) * values.tick <= brute.revenue(matrix, kept)


@given(matrices, st.lists(st.integers(0, 14), min_size=4, max_size=4), oracles)
def test_theorem_2_demand_is_as_good_as_the_value_oracle(matrix, costs, oracle):
    values, costs = values_of(matrix), costs[: matrix.shape[1]]
    found = dealerkit.alg_demand(values, [cost / values.tick for cost in costs], oracle)
    assert brute.is_envy_free(values.matrix(), found)
    net = found.revenue * values.tick - sum(costs[item] for item in found.items)
    assert net * Fraction(oracle.alpha(values)) >= brute.net_revenue(matrix, costs) >= net


@given(matrices, st.integers(1, 4), oracles)
def test_lemma_9_alg_t_is_within_4_alpha(matrix, size, oracle):
    values = values_of(matrix)
    found = dealerkit.alg_t(values, size, oracle)
    best = max(earned for sold, earned in brute.revenues(matrix).items() if len(sold) <= size)
    assert len(found.items) <= size
    assert brute.is_envy_free(values.matrix(), found)
    assert 4 * oracle.alpha(values) * found.revenue * values.tick >= best


@given(matrices)
def test_approx_earns_the_welfare_over_2_h_k(matrix):
    harmonic = sum(Fraction(1, rank) for rank in range(1, min(matrix.shape) + 1))
    assert 2 * harmonic * Fraction(dealerkit.price(matrix, oracle="approx").revenue) >= brute.welfare(
        matrix, range(matrix.shape[1])
    )


def test_revenue_is_not_submodular():
    matrix = [[1, 0, 0], [2, 3, 2], [0, 0, 1]]
    assert [revenue(matrix, items) for items in ([0, 1], [0, 2], [0], [0, 1, 2])] == [3, 2, 2, 4]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda values: dealerkit.max_weq(values, [0, 2], [0, 0]), "no item number 2"),
        (lambda values: dealerkit.max_weq(values, [0], [0.5]), "a reserve in ticks"),
        (lambda values: dealerkit.max_weq(values, [0], []), "0 reserves for 1 items"),
        (lambda values: dealerkit.alg_assign(values, dealerkit.Assignment(), [0]), "only items that the assignment"),
        (lambda values: dealerkit.alg_demand(values, [1]), "one cost"),
        (lambda values: dealerkit.alg_t(values, 0), "the size"),
        (lambda values: dealerkit.md(dealerkit.Auction(values, 1, dealerkit.get_oracle("exact")), [1]), "one bid"),
    ],
)
def test_the_papers_algorithms_check_their_arguments(call, message):
    with pytest.raises(dealerkit.InputError, match=message):
        call(values_of([[1, 2]]))
