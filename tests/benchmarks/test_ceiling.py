"""The truthful ceiling, where it is known in closed form."""

import numpy as np
import pytest

import dealerkit
from benchmarks.markets.costs import COST_MODELS
from benchmarks.sweeps.ceiling import measure_ceiling
from solvers.runtime.watch import Watch


@pytest.mark.parametrize("law", COST_MODELS.values(), ids=list(COST_MODELS))
def test_the_winners_virtual_costs_are_what_a_posted_price_pays(law):
    """Myerson's lemma."""
    top = np.full(400_000, 10.0)
    costs = law.draw(np.random.default_rng(0), top)
    for price in (3, 6):
        assert law.virtual(costs, top)[costs <= price].mean() == pytest.approx(price, rel=0.01)


@pytest.mark.parametrize(
    ("objective", "budget", "best"), [("revenue", 16, 40), ("profit", 9, 21), ("profit", 90, 25), ("profit", None, 25)]
)
def test_the_ceiling_for_items_that_stand_alone(objective, budget, best):
    """100 items worth 1, at uniform costs. The best posted price p buys 100 p of them for 100 p ** 2."""
    market, exact = dealerkit.read_market(np.eye(100), [1] * 100, budget), dealerkit.get_oracle("exact")
    found = measure_ceiling(market, COST_MODELS["independent"], exact, objective, Watch())
    assert 0.3 < found.margin < 2
    assert found.achieved == pytest.approx(best, abs=2 * found.margin)
