"""The generators, the worst-case finder and the speed baseline."""

import numpy as np
import pytest

import dealerkit
from benchmarks.markets import generators
from benchmarks.markets.costs import COST_MODELS
from benchmarks.markets.generators import FAMILIES
from benchmarks.speed.processes import scattered_market
from benchmarks.speed.textbook import textbook_program
from solvers.milp.backends import backend_named, solve_program
from solvers.runtime.watch import Watch
from tests import brute
from tests.markets import random_matrix, values_of


@pytest.mark.parametrize("model", COST_MODELS)
@pytest.mark.parametrize("family", [name for name in FAMILIES if not name.startswith("tight")])
def test_markets_are_seeded_and_of_the_size_asked(family, model):
    for size in ((1, 1), (7, 30), (30, 7)):
        first, again, other = (
            dealerkit.generate(family, *size, seed, cost_model=model, budget_share=0.25) for seed in (1, 1, 2)
        )
        assert first.values.matrix().shape == size
        assert (first.values.digest, first.costs) == (again.values.digest, again.costs)
        assert first.costs != other.costs or not first.values.top.any()
        assert 4 * first.budget == sum(first.costs) > 0


@pytest.mark.parametrize("family", ["characteristics", "neighborhood", "popularity"])
def test_a_sparse_buyer_values_about_eight_items(family):
    assert 7 < len(dealerkit.generate(family, 1000, 500).values.pair_value) / 1000 < 9


def test_equal_revenue_has_a_welfare_of_h_n_times_its_revenue():
    result = dealerkit.price(dealerkit.generate("equal-revenue", 8), oracle="approx")
    assert result.revenue == pytest.approx(1)
    assert result.upper_bound == pytest.approx(sum(1 / np.arange(1, 9)))


def test_generate_writes_files_that_the_commands_read(cli, here):
    assert cli("generate", "popularity", "-n", 9, "-m", 6, "--seed", 4, "--out", "m").status == 0
    market = dealerkit.generate("popularity", 9, 6, 4)
    assert dealerkit.optimum("m/values.csv", "m/costs.csv", market.budget).sales == dealerkit.optimum(market).sales
    assert cli("generate", "popularity", "-n", 9, "-m", 6, "--seed", 4).out == (here / "m/market.json").read_text()


@pytest.mark.parametrize(("method", "below"), [({"oracle": "approx"}, 0.8), ({"mechanism": "md"}, 0.25)])
def test_the_worst_case_is_real_seeded_and_saved(here, method, below):
    worst = dealerkit.worst_case(**method, items=4, steps=400, out="w.json")
    market = dealerkit.read_market("w.json")
    matrix = market.values.matrix()
    best = brute.optimum(matrix, market.costs, market.budget) if market.budget else brute.revenue(matrix)
    earned = (
        dealerkit.run(market).expected_revenue if market.budget else dealerkit.price(market, oracle="approx").revenue
    )
    assert worst.share == pytest.approx(earned / (best * market.values.tick))
    assert 1 / worst.guarantee <= worst.share < below
    assert dealerkit.worst_case(**method, items=4, steps=400).share == worst.share


def test_the_textbook_baseline_solves_the_same_problem():
    for seed in range(10):
        matrix = random_matrix(seed, 4, 2) + 1
        answer = solve_program(backend_named("ortools"), textbook_program(values_of(matrix)), 60, Watch())
        assert answer.bound * matrix.max() / 1000 == pytest.approx(brute.revenue(matrix), rel=1e-5)


def test_the_scattered_market_has_the_stated_shape():
    values = scattered_market(3).values
    assert (len(values.buyers), len(values.items), np.count_nonzero(values.matrix())) == (150, 30, 600)


def test_rank_one_and_line_are_what_they_say():
    market = dealerkit.generate("rank-one", 30, 40)
    matrix = (market.values.matrix() * market.values.tick).astype(float)
    assert (np.linalg.matrix_rank(matrix), matrix.max() <= 99**2, (matrix % 1).any()) == (1, True, False)
    line = dealerkit.generate("line", 200, 200).values
    assert 0.4 < len(line.pair_value) / 200**2 < 0.5
    assert 580 < line.top.max() * line.tick <= 600


def test_a_neighborhood_has_every_pair_within_its_radius():
    homes, shops = np.random.default_rng(0).random((2, 150, 2))
    found = {pair for near in generators._within(homes, shops, 0.2) for pair in zip(*near[:2], strict=True)}
    assert found == set(zip(*np.nonzero(np.linalg.norm(homes[:, None] - shops, axis=2) <= 0.2), strict=True))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"family": lambda rng, buyers, items: -np.ones((buyers, items))}, "the family <lambda> returned.*negative"),
        ({"family": lambda rng, buyers, items: np.ones((items, buyers))}, "3 x 2 values, where 2 x 3"),
        ({"family": lambda rng: 1}, "<lambda> failed: TypeError"),
        ({"cost_model": lambda rng, top: top[1:]}, "one cost for each of the 3"),
        ({"cost_model": lambda rng, top: -top}, "negative"),
    ],
)
def test_what_an_own_function_returns_is_checked(given, message):
    with pytest.raises(dealerkit.InputError, match=message):
        dealerkit.generate(**{"family": "uniform"} | given, buyers=2, items=3)


def test_the_worst_case_among_the_draws_of_an_own_family():
    def skewed(rng, buyers, items):
        return rng.pareto(1, (buyers, items))

    worst, markets = (
        dealerkit.worst_case(family=skewed, steps=30),
        (dealerkit.generate(skewed, 4, 4, seed) for seed in range(30)),
    )
    shares = [dealerkit.price(each, oracle="approx").revenue / dealerkit.price(each).revenue for each in markets]
    assert worst.share == min(shares) < 1
