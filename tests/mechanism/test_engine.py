"""The clock engine, and the `clock` policy."""

from fractions import Fraction
from statistics import mean

import numpy as np
import pytest

import dealerkit
from mechanism.clock.state import ClockState
from solvers.market.money import money_text
from tests.markets import stocked_market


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


def test_a_seller_answers_the_offer_as_it_is_rounded():
    def policy(auction):
        stays = yield 0, Fraction(29, 10)
        return auction.oracle.assign(auction.values, [0] * stays)

    (side,) = dealerkit.run([[5]], [2.5], 10, dealerkit.clock_auction(policy), tick=1).branches
    assert (side.transcript[0].offer, side.transcript[0].accepted) == (2, False)


def test_a_policy_is_handed_no_bids():
    assert set(dealerkit.Auction.__dataclass_fields__) == {
        "values",
        "budget",
        "oracle",
        "tick",
        "objective",
        "caps",
        "watch",
        "seed",
    }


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


def test_the_profit_clock_never_loses_and_bargains_with_a_slack_budget(seeds):
    for seed in seeds(60, 300):
        matrix, records, budget, _, _ = stocked_market(seed)
        assert (
            dealerkit.run(matrix, records, budget * 100 ** (seed % 2), "clock", objective="profit").expected_profit >= 0
        )
    market = dealerkit.generate("uniform", 30, budget_share=5)
    for_revenue, for_profit = (
        dealerkit.run(market, mechanism="clock", objective=name) for name in ("revenue", "profit")
    )
    assert for_revenue.expected_profit < 0 < 0.35 * dealerkit.demand(market).net_revenue < for_profit.expected_profit
    assert f"This loses {money_text(-for_revenue.expected_profit)}. --mechanism clock --objective profit" in str(
        for_revenue
    )
    assert "loses" not in str(for_profit)
    assert "eed" not in str(for_profit)


def test_the_profit_clock_buys_nothing_that_gains_nothing():
    values, exact = dealerkit.read_market([[5]]).values, dealerkit.get_oracle("exact")
    auction = dealerkit.Auction(values, 10, exact, objective="profit")
    assert ClockState.holding(auction, {0: Fraction(7)}).close() == dealerkit.Assignment()


def test_clock_buys_several_units_at_one_price_each():
    records = [{"seller": "a", "item": 0, "units": 3, "cost": 1}, {"seller": "b", "item": 0, "units": 9, "cost": 20}]
    result = dealerkit.run([[9], [9], [9], [9]], records, 30, "clock")
    ((purchase,), last) = (
        result.branches[0].purchases,
        [each.offer for each in result.branches[0].transcript if each.seller == "a"][-1],
    )
    assert (purchase.seller, purchase.units, purchase.payment) == ("a", 2, pytest.approx(2 * last))
    assert "for 2 units, at" in result.explain()


def test_clock_where_costs_follow_the_values_exactly(seeds):
    for seed in seeds(25, 200):
        random = np.random.default_rng(seed)
        tops = (1 + random.pareto(random.uniform(1, 2), 48)).round(4)
        market = dealerkit.read_market(np.diag(tops), tops, round(tops.sum() / random.uniform(1, 6), 4))
        best = dealerkit.optimum(market, oracle="search").revenue
        assert dealerkit.run(market, mechanism="clock").expected_revenue >= 0.35 * best, seed
