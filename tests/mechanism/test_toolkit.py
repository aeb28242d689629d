"""What `Auction` does for the author of a mechanism."""

from fractions import Fraction

import numpy as np
import pytest

import dealerkit
from dealerkit import Assignment, Branch, InputError, VerificationError
from tests import brute
from tests.markets import random_matrix
from tests.mechanism.test_baselines import welfare


def auction_on(matrix, budget=10, oracle=None, **options):
    values = dealerkit.read_market(matrix).values
    return dealerkit.Auction(values, budget, oracle or dealerkit.get_oracle("exact"), **options)


def test_the_revenue_and_the_welfare_of_a_set():
    for seed in range(40):
        matrix = random_matrix(seed, 5)
        auction, items = auction_on(matrix), list(range(0, matrix.shape[1], 2))
        assert auction.revenue(items) == brute.best(matrix[:, items])
        assert auction.welfare(np.array(items)) == welfare(matrix, items)
        assert auction.revenue([]) == auction.welfare([]) == 0
    stocked = dealerkit.read_market([[5], [3], [1]], supply=2).values
    assert dealerkit.Auction(stocked, 1, auction.oracle).welfare([0]) == 8
    with pytest.raises(InputError, match="-1 is not the number of an item"):
        auction.revenue([-1])


def test_a_set_is_priced_once():
    class Counting:
        calls = 0

        def alpha(self, values):
            return 1

        def assign(self, values, items):
            self.calls += 1
            return dealerkit.get_oracle("exact").assign(values, items)

    auction = auction_on([[9, 4], [7, 6]], oracle=Counting())
    assert auction.revenue([0, 1]) == auction.revenue({1, 0}) == auction.with_seed(5).revenue((1, 0, 1)) == 15
    assert auction.oracle.calls == 1


def cheapest(bids):
    return [min(range(len(bids)), key=bids.__getitem__)]


@pytest.mark.parametrize(
    ("bids", "options", "payments"),
    [
        ([2, 7], {}, {0: 7}),
        ([7, 2], {"tick": 0.5}, {1: 6.5}),  # he loses a tie
        ([2.1, 2.2], {"tick": 1}, {0: 3}),
        ([2, 70], {}, {0: 10}),
        ([2, 70], {"tick": 3}, {0: 9}),
        ([2, 7], {"caps": (Fraction(5), Fraction(5))}, {0: 5}),
        ([11, 12], {}, {}),
        ([Fraction(1, 3), 1], {"budget": Fraction(1, 3)}, {0: Fraction(1, 3)}),
    ],
)
def test_thresholds(bids, options, payments):
    assert auction_on(np.eye(2), **options).thresholds(cheapest, bids) == payments


def cheapest_of_a_random_half(auction, bids):
    half = np.flatnonzero(auction.coin().random(len(bids)) < 0.5)
    payments = auction.thresholds(lambda bids: sorted(half, key=bids.__getitem__)[:1], bids)
    return [Branch(1, payments, auction.assign(payments))]


MARKET = np.diag([8, 4, 2]), [1, 2, 3], 10


def test_a_seeded_coin_gives_an_estimate_that_says_so():
    results = [dealerkit.run(*MARKET, cheapest_of_a_random_half, 100 * seed, tick=1) for seed in range(20)]
    assert sum(abs(each.expected_revenue - (8 / 2 + 4 / 4 + 2 / 8)) <= each.margin for each in results) >= 17
    assert all(each.estimated and 0.4 < each.margin < 0.8 for each in results)
    assert len({each.branches[0].revenue for each in results}) > 2
    assert "is an estimate" in str(results[0])
    drawn = dealerkit.run(*MARKET, cheapest_of_a_random_half, tick=1)
    assert dealerkit.run(*MARKET, cheapest_of_a_random_half, drawn.seed, tick=1) == drawn
    assert not dealerkit.run(*MARKET).estimated


@pytest.mark.usefixtures("no_figures")
def test_tables_say_that_a_mean_is_an_estimate(here):
    mine = {"half": cheapest_of_a_random_half}
    assert "half (search; estimate)" in str(dealerkit.compare(*MARKET, mechanism=mine))
    assert "(estimate)" in str(dealerkit.worst_case(mechanism=cheapest_of_a_random_half, items=2, steps=1))
    sweep = dealerkit.bench({"families": ["uniform"], "sizes": [3], "mechanisms": mine}, "out", workers=1)
    assert sweep.to_frame()["status"].iloc[-1] == "estimate"
    assert "half (search; estimate)" in (here / "out/summary.md").read_text()


def test_the_audit_holds_the_coin_fixed():
    for seed in range(4):
        result = dealerkit.audit(*MARKET, cheapest_of_a_random_half, seed=seed)
        assert (result.passed, result.coin_fixed) == (True, True)

    def sometimes_as_bid(auction, bids):
        bought = [0] if auction.coin().random() < 0.5 and bids[0] <= auction.budget else []
        return [Branch(1, dict.fromkeys(bought, bids[0]), auction.assign(bought))]

    assert {dealerkit.audit(*MARKET, sometimes_as_bid, seed=seed).passed for seed in range(6)} == {True, False}


@pytest.mark.parametrize("chances", [[1 / 3] * 3, [1 / 7, 1 - 1 / 7 - 2 / 7, 2 / 7], [0.1, 0.2, 1 - 0.1 - 0.2]])
def test_floats_that_are_simple_fractions_are_probabilities(chances):
    result = dealerkit.run([[1]], [1], 1, lambda auction, bids: [Branch(each, {}, Assignment()) for each in chances])
    assert [side.probability for side in result.branches] == pytest.approx(chances)


@pytest.mark.parametrize("chances", [[0.333] * 3, [0.33333333] * 3, [1 / 3] * 2, [4 / 3, -1 / 3]])
def test_others_are_refused(chances):
    with pytest.raises(VerificationError, match="sum to 1"):
        dealerkit.run([[1]], [1], 1, lambda auction, bids: [Branch(each, {}, Assignment()) for each in chances])
