"""Where the search for a worst case starts, and what it keeps."""

import numpy as np
import pytest

import dealerkit
from benchmarks.checks.moves import Amounts, Grid, Mover
from dealerkit import InputError

START = {"ann": {"tea": 0.31, "jam": 0.25}, "bob": {"tea": 0.2, "jam": 0.07}}


@pytest.mark.parametrize(
    ("options", "ratio"),
    [({"oracle": "approx", "buyers": 8, "items": 16}, 761 / 280), ({"mechanism": "md", "items": 8}, 10)],
)
def test_it_starts_from_the_tight_families_unless_told_not_to(options, ratio):
    assert 1 / dealerkit.worst_case(**options, steps=1).share > ratio - 1e-9
    assert 1 / dealerkit.worst_case(**options, steps=1, start="random").share < ratio / 2


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (5, 1), (3, 4)])
@pytest.mark.parametrize(
    "options",
    [{}, {"mechanism": "posted", "supply": 2, "sellers": 2}, {"mechanism": "clock", "objective": "profit"}],
)
def test_it_keeps_the_shape_and_the_stock(shape, options):
    market = dealerkit.worst_case(**options, buyers=shape[0], items=shape[1], steps=40).market
    assert market.values.matrix().shape == shape
    assert set(market.values.stock) == {4 if "supply" in options else 1}


def test_it_goes_on_from_a_given_market(here, cli):
    start = dealerkit.read_market(START, supply=2)
    dealerkit.write_market(start, "start.json")
    worst = dealerkit.worst_case("approx", start=start, steps=300)
    assert worst.share < dealerkit.price(start, oracle="approx").revenue / dealerkit.price(start).revenue
    assert (worst.market.values.items, worst.market.values.stock.tolist()) == (("tea", "jam"), [2, 2])
    assert cli("worst-case", "--start", "start.json", "--steps", 300, "--out", "worst.json").status == 0
    assert dealerkit.read_market("worst.json") == worst.market


def test_a_start_keeps_its_costs_and_its_budget():
    assert dealerkit.worst_case(mechanism="md", start=dealerkit.generate("tight-md", 16), steps=1).share <= 1 / 14


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"family": "uniform"}, "takes no start"),
        ({"items": 3}, "keeps the shape of its start"),
        ({"supply": 2}, "keeps the stock"),
        ({"start": dealerkit.read_market(START, price_step=0.05)}, "no terms or rules"),
        ({"start": np.ones((17, 2))}, "at most 16 buyers"),
    ],
)
def test_what_a_start_does_not_go_with_is_refused(options, reason):
    with pytest.raises(InputError, match=reason):
        dealerkit.worst_case(**{"start": START} | options)


def test_the_moves_make_structure_and_leave_their_input_alone():
    values = np.array([[10.0, 20, 30], [400, 500, 600]])
    amounts = Amounts(values.copy(), np.array([7.0, 50, 900]), 1000.0)
    mover = Mover(np.random.default_rng(0), Grid(1000, 0), Grid(1000, 0), np.arange(3))
    moved = [mover.moved(amounts) for _ in range(1000)]
    assert any((each.values[0] == each.values[1]).all() for each in moved)
    assert any((each.values[:, 0] == each.values[:, 2]).all() and each.costs[0] == each.costs[2] for each in moved)
    factors = [each.values[0] / values[0] for each in moved]
    assert any(factor.min() > 1.5 and np.ptp(factor) < 0.1 for factor in factors)
    assert any(len(set(each.costs)) == 1 for each in moved)
    assert {56, 57} <= {each.budget for each in moved}
    assert (amounts.values == values).all()


@pytest.mark.parametrize(("size", "ratio"), [(3, 1.98), (4, 2.25)])
def test_it_finds_the_near_ties_from_random_starts(size, ratio):
    found = [1 / dealerkit.worst_case("approx", items=size, seed=seed, start="random").share for seed in range(5)]
    assert np.median(found) >= ratio
