"""The clock engine, and the `clock` policy."""

from fractions import Fraction
from statistics import mean

import numpy as np
import pytest

import dealerkit


def scripted(offers, sold):
    def policy(auction):
        for offer in offers:  # noqa: UP028 (a list cannot be sent the answers)
            yield offer
        return dealerkit.max_weq(auction.values, sold, [0] * len(sold))

    return dealerkit.run(np.diag([5, 6]), [2, 4], 10, dealerkit.clock_auction(policy))


def test_winners_are_paid_their_last_offers():
    (branch,) = scripted([(0, 10), (1, 7), (0, Fraction(3))], [0, 1]).branches
    assert [purchase.payment for purchase in branch.purchases] == [3, 7]
    assert [answer.offer for answer in branch.transcript] == [10, 7, 3]


@pytest.mark.parametrize(
    ("offers", "sold", "message"),
    [
        ([(0, 3), (0, 4)], [], "raised the offer"),
        ([(0, 6), (1, 5)], [0, 1], "over budget"),
        ([(0, 1), (0, 0)], [], "has left"),
        ([(0, 1)], [0], "holds no offer"),
        ([], [0], "holds no offer"),
        ([(0, -1)], [], "offered -1"),
        ([(2, 1)], [], "item number 2"),
    ],
)
def test_the_engine_refuses(offers, sold, message):
    with pytest.raises(dealerkit.VerificationError, match=message):
        scripted(offers, sold)


def test_a_policy_is_handed_no_bids():
    assert set(dealerkit.Auction.__dataclass_fields__) == {"values", "budget", "oracle", "tick"}


def test_clock_keeps_a_dominant_item_that_needs_the_whole_budget():
    result = dealerkit.run(np.diag([100, 9, 9, 9, 9]), [10, 3, 3, 3, 3], 10, "clock")
    assert result.expected_revenue == 100


@pytest.mark.parametrize("items", [16, 40])
def test_clock_earns_most_of_the_optimum(items):
    markets = [
        dealerkit.generate(family, items, items, 77, cost_model=model, budget_share=share)
        for family in ("uniform", "popularity")
        for model in ("independent", "proportional")
        for share in (0.05, 0.2, 0.5)
    ]
    assert (
        mean(
            dealerkit.run(market, mechanism="clock").expected_revenue
            / dealerkit.optimum(market, oracle="search").revenue
            for market in markets
        )
        > 0.7
    )
