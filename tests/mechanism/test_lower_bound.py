"""The lower bound against the published ones, and against a list of all mechanisms."""

import itertools
import json
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

import dealerkit
from benchmarks.forcing import hardest
from dealerkit import InputError
from tests import brute


@pytest.mark.parametrize(
    ("values", "grid", "randomised", "ratio"),
    [
        ([1414, 1000, 1000], 2, False, 2),
        *(([1414, 1000, 1000], grid, False, 2.414) for grid in (3, 4, 5, 6)),
        ([1414, 1000, 1000, 1000], 3, False, 2.414),
        *(([1, 1], grid, True, ratio) for grid, ratio in ((1, 4 / 3), (2, 3 / 2), (4, 5 / 3), (8, 9 / 5))),
        ([5], 3, False, 1),
        ([5], 3, True, 1),
        ([0, 0], 2, True, 1),
    ],
)
def test_the_bounds_of_chen_gravin_and_lu(values, grid, randomised, ratio):
    bound = dealerkit.lower_bound(np.diag(values), grid=grid, randomised=randomised)
    assert (bound.ratio, bound.status) == (pytest.approx(ratio), "optimal")


def all_shares(matrix, profiles, least=0):
    """Return for every truthful and budget-feasible mechanism on these profiles its share of the optimum at each.

    Those with a share below `least` are left out.
    """
    table, items = brute.table(matrix), range(matrix.shape[1])
    revenue = [max(table[part] for part in range(len(table)) if part & whole == part) for whole in range(len(table))]
    options = [
        [chosen for chosen in range(len(table)) if sum(costs[item] for item in items if chosen >> item & 1) <= 1]
        for costs in profiles
    ]
    optima = [max(revenue[chosen] for chosen in each) for each in options]
    lines = {
        (place, item): [
            other
            for other, costs in enumerate(profiles)
            if all(costs[rest] == profiles[place][rest] for rest in items if rest != item)
        ]
        for place in range(len(profiles))
        for item in items
    }

    def is_sound(choice):
        for place in range(len(choice)):
            paid = 0
            for item in (item for item in items if choice[place] >> item & 1):
                line = {profiles[at][item]: choice[at] >> item & 1 for at in lines[place, item] if at < len(choice)}
                if not all(wins for cost, wins in line.items() if cost <= profiles[place][item]):
                    return False
                paid += max(cost for cost, wins in line.items() if wins)
            if paid > 1:
                return False
        return True

    choices = [()]
    for each, best in zip(options, optima, strict=True):
        good = [chosen for chosen in each if revenue[chosen] >= least * best]
        choices = [longer for choice in choices for chosen in good if is_sound(longer := (*choice, chosen))]
    return np.array(
        [[revenue[chosen] / best if best else 1 for chosen, best in zip(each, optima, strict=True)] for each in choices]
    )


def exactly(bound):
    return [tuple(Fraction(round(cost * bound.grid), bound.grid) for cost in costs) for costs in bound.profiles]


@pytest.mark.parametrize(("seed", "grid"), [(0, 1), (1, 1), (2, 1), (3, 1), (0, 2)])
def test_it_equals_the_best_of_all_mechanisms_and_of_all_lotteries(seed, grid):
    matrix = np.random.default_rng(seed).integers(1, 9, (3, 2))
    shares = all_shares(matrix, list(itertools.product([Fraction(step, grid) for step in range(grid + 2)], repeat=2)))
    assert dealerkit.lower_bound(matrix, grid=grid).ratio == pytest.approx(1 / shares.min(axis=1).max())
    least_weights = linprog(np.ones(len(shares)), -shares.T, -np.ones(shares.shape[1]))
    lottery = dealerkit.lower_bound(matrix, grid=grid, randomised=True)
    assert (lottery.ratio, lottery.status) == (pytest.approx(least_weights.fun), "optimal")
    assert sum(lottery.probabilities) == pytest.approx(1)


@pytest.mark.parametrize("matrix", [np.diag([1414, 1000, 1000]), np.array([[9, 4, 0], [7, 6, 2], [0, 3, 5]])])
def test_the_profiles_alone_force_the_ratio_and_each_is_needed(matrix):
    bound = dealerkit.lower_bound(matrix, grid=3)
    profiles = exactly(bound)

    def can_be_beaten(profiles):
        return len(all_shares(matrix, profiles, 1 / bound.ratio + 1e-9)) > 0

    assert not can_be_beaten(profiles)
    assert all(can_be_beaten(profiles[:place] + profiles[place + 1 :]) for place in range(len(profiles)))
    assert list(bound.optima) == [brute.best(matrix, [int(3 * cost) for cost in costs], 3) for costs in profiles]


@pytest.mark.parametrize(("items", "randomised", "seconds"), [(5, False, 0.2), (4, True, 1.5)])
def test_a_stopped_search_says_so(items, randomised, seconds):
    bound = dealerkit.lower_bound(np.diag(range(5, 5 + items)), grid=5, randomised=randomised, time_limit=seconds)
    assert bound.status == "feasible"
    assert 1 <= bound.ratio < bound.attained <= items
    assert bound.ratio <= 2 or not randomised  # which a lottery attains on additive values
    assert "may not be the best" in str(bound)


@pytest.mark.parametrize(
    ("matrix", "options", "reason"),
    [
        (np.eye(6), {}, r"6\^6 profiles of costs, and the limit is 20,000"),
        (np.eye(300), {}, "the limit is 20,000"),
        (np.eye(5), {"randomised": True}, "for lotteries is 2,500"),
        (np.eye(2), {"grid": 0}, "the grid must be"),
        (np.ones((2, 2)), {"supply": 2}, "one unit from each seller"),
        (np.eye(2), {"max_items": 1}, "no limit on the items"),
        (np.eye(2), {"price_step": 1}, "no rules on prices"),
    ],
)
def test_refusals(matrix, options, reason):
    with pytest.raises(InputError, match=reason):
        dealerkit.lower_bound(matrix, **options)


def test_rival_sellers_and_segments_are_the_markets_that_they_stand_for():
    quotes = [{"seller": name, "item": 0, "cost": 1} for name in "ab"]
    rivals = dealerkit.lower_bound(dealerkit.read_market([[3], [2]], quotes, sizes=[1, 4]), grid=2)
    assert rivals.items == ("a", "b")
    assert rivals.ratio == dealerkit.lower_bound([[3, 3], [2, 2], [2, 2]], grid=2).ratio == 4 / 3


def test_the_command(cli, here):
    (here / "values.csv").write_text("buyer,tea,jam\nann,1,0\nbob,0,1\n")
    outcome = cli("lower-bound", "values.csv", "--grid", 2, "--randomised", "--json", "--out", "law.tex")
    assert json.loads(outcome.out)["profiles"] == [[0, 1], [0.5, 0.5], [1, 0]]
    assert "1/2" in (here / "law.tex").read_text()


def test_the_search_for_hard_markets_climbs():
    assert hardest(3, 3, 3, 3, 0, from_known=True).share <= 1 / 2.414 + 1e-9
    assert hardest(2, 2, 1, 80, 0, from_known=False).share < hardest(2, 2, 1, 1, 0, from_known=False).share


def test_a_lottery_s_bound_stays_true_when_no_reply_is_the_best():
    """CP-SAT is stopped at its first solution. It runs in a process of its own, as it does in the product."""
    code = """
import threading
from mechanism.lower_bound import game, lottery, model
solve = model.Runner.solve
model.Runner.solve = lambda *given, **more: solve(*given, **more, stop_after_first_solution=True)
print(float(lottery.lottery_bound(game.Game((0, 1, 1, 2), 2), model.Runner(2, threading.Event())).ratio))
"""
    best = dealerkit.lower_bound(np.eye(2), grid=2, randomised=True).ratio
    assert 1 <= float(subprocess.check_output([sys.executable, "-c", code])) <= best * (1 + 1e-6)


def test_a_bound_is_kept_when_the_linear_program_fails():
    assert dealerkit.lower_bound(np.diag([4843, 71711752, 8]), grid=2, randomised=True, time_limit=20).ratio > 1


def test_a_fine_grid_with_little_time_has_the_bound_of_the_coarsest():
    values = np.diag([1414, 1000, 1000])
    coarse = dealerkit.lower_bound(values, grid=1, randomised=True)
    fine = dealerkit.lower_bound(values, grid=11, randomised=True, time_limit=3)
    assert fine.ratio >= coarse.ratio * (1 - 1e-6) > 1
    assert sum(fine.probabilities) == pytest.approx(1)
