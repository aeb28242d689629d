"""Mid-size markets, which no brute force reaches: copies that must have the same optimum give ranges that overlap."""

import numpy as np
import pytest

import dealerkit
from tests import tuned

FAMILIES = ["uniform", "correlated", "characteristics", "neighborhood", "popularity", "line"]


def copies(seed):
    """The market in whole numbers; shuffled; and shuffled and rescaled. Each comes with its scale."""
    random = np.random.default_rng(seed)
    units, items = random.choice([1, 1, 3, 100]), int(random.integers(14, 34))
    buyers = int(random.integers(15, 45))
    values = dealerkit.generate(FAMILIES[seed % 6], buyers, items if units == 1 else items // 2, seed).values
    matrix = values.matrix() // (values.top.max() // random.choice([30, 10**3, 10**6]))
    costs = random.integers(0, matrix.max(axis=0) // 2 + 2)
    budget = max(1, int(costs.sum() * min(units, 2) * random.choice([0.2, 0.6, 100])))
    for scale in (1, 1, int(random.choice([7, 1009]))):
        yield dealerkit.read_market(matrix * scale, costs * scale, budget * scale, supply=units, totals="keep"), scale
        order = random.permutation(len(costs))
        matrix, costs = random.permutation(matrix)[:, order], costs[order]


@pytest.mark.parametrize("objective", ["revenue", "profit"])
def test_shuffled_and_rescaled_copies_agree(objective, seeds):
    oracle = tuned.exact(first_effort=0, from_approx=False)
    for seed in seeds(6, 200):
        found = [
            (dealerkit.optimum(market, objective=objective, oracle=oracle, time_limit=1), scale)
            for market, scale in copies(seed)
        ]
        achieved = max(getattr(result, objective) / scale for result, scale in found)
        assert achieved <= min(result.upper_bound / scale for result, scale in found), seed
