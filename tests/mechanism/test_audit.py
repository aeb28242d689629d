"""The audit passes the honest mechanisms, and catches dishonest ones."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import dealerkit
from dealerkit import Assignment, Branch
from mechanism.catalog import MECHANISMS
from mechanism.levels import Level
from mechanism.md import best_single
from tests.markets import random_matrix, stocked_market

ONE = Fraction(1)


@pytest.mark.parametrize("tick", [None, 1])
@pytest.mark.parametrize("name", [name for name, entry in MECHANISMS.items() if entry.truthful])
def test_finds_nothing(name, tick, seeds):
    """Costs are tied, and in every other market one is moved exactly onto an offer or a payment."""
    for seed in seeds(25, 500):
        matrix, random = random_matrix(seed, 6 if seed % 25 == 0 else 3), np.random.default_rng(seed)
        costs = random.choice([0, 1, 3, 3, 6, 12, 24, 30], matrix.shape[1]).tolist()
        if seed % 2:
            side = dealerkit.run(matrix, costs, 24, name, tick=tick).branches[0]
            for item, amount in [(each.item, each.offer) for each in side.transcript[-1:]] or [
                (each.item, each.payment) for each in side.purchases[:1]
            ]:
                costs[int(item)] = amount
        result = dealerkit.audit(matrix, costs, 24, name, tick=tick, max_offer=(None, None, None, 5, "70%")[seed % 5])
        assert result.passed, (seed, str(result))
        assert result.runs > 5 * len(costs)


@pytest.mark.parametrize(
    ("name", "objective", "full"), [("clock", "revenue", 300), ("clock", "profit", 300), ("posted", "revenue", 500)]
)
def test_finds_nothing_with_stock(name, objective, full, seeds):
    for seed in seeds(12, full):
        matrix, records, budget, _, _ = stocked_market(seed)
        result = dealerkit.audit(matrix, records, budget, name, objective=objective, tick=(None, 0.5)[seed % 2])
        assert result.passed, (seed, str(result))


@pytest.mark.parametrize("name", ["md", "md-clock", "potential"])
def test_finds_nothing_with_rival_sellers(name):
    for seed in range(8):
        matrix, records, budget, _, _ = stocked_market(seed)
        assert dealerkit.audit(
            matrix, [row | {"units": min(row["units"], 1)} for row in records], 4 * budget, name
        ).passed


def test_catches_a_seller_who_gains_by_selling_fewer_units():
    def by_steps(auction, bids):
        units, each = (2, 3) if bids[0] <= 3 else (1, 5) if bids[0] <= 5 else (0, 0)
        return [Branch(ONE, {0: units * each} if units else {}, Assignment(), units={0: units})]

    assert "truthfulness" in broken(dealerkit.audit([[9], [9]], [2], 10, by_steps, supply=2))
    assert "stock" in broken(dealerkit.audit([[9], [9]], [2], 10, by_steps))


def broken(result):
    assert not result.passed
    return {violation.promise: violation for violation in result.violations}


def optimum_at_its_bids(auction, bids):
    bought = [int(sale.item) for sale in dealerkit.optimum(auction.values, bids, auction.budget).sales]
    return [Branch(ONE, {item: bids[item] for item in bought}, auction.oracle.assign(auction.values, bought))]


def test_catches_the_optimal_procurement_paid_at_its_bids():
    found = broken(dealerkit.audit(np.diag([5, 4]), [2, 3], 10, optimum_at_its_bids))["truthfulness"]
    assert found.cost == [2, 3][int(found.seller)]
    assert found.cost < found.bid <= 1.1 * found.cost + 1e-9


def test_catches_md_that_pays_the_budget_to_a_seller_above_it():
    def as_printed(auction, bids):
        heads, tails = dealerkit.md(auction, bids)
        star = best_single(auction.values, range(len(bids)))
        return heads, replace(tails, payments={star.items[0]: auction.budget}, assignment=star)

    for costs in ([11, 1], [9, 1]):  # the second shows only under a changed bid
        assert broken(dealerkit.audit(np.diag([5, 4]), costs, 10, as_printed))["individual rationality"].branch == 1


def test_catches_md_with_every_integer_as_a_level(monkeypatch):
    """With 121 items beta is 14. Each of 15 levels has sellers of its own, and costs a fourteenth of the budget."""
    sizes = [size for size in range(1, 16) for _ in range(size)]
    matrix, budget = np.diag([10**9] + [3 ** (16 - size) for size in sizes]), 14 * 360360
    costs = [1] + [360360 // size for size in sizes]
    assert dealerkit.run(matrix, costs, budget, oracle="exact").branches[0].spent <= budget
    monkeypatch.setattr(
        "mechanism.md.levels",
        lambda auction: [Level(size, auction.offer(auction.budget / (14 * size))) for size in range(1, 16)],
    )
    assert (
        "over the budget" in broken(dealerkit.audit(matrix, costs, budget, oracle="exact", sample=1))["budget"].detail
    )


def test_catches_a_clock_that_peeks_at_the_bids():
    def peeking(auction, bids):
        def policy(auction):
            for item, bid in enumerate(bids):
                if (yield item, min(auction.budget, bid + 1)):
                    return best_single(auction.values, [item])
            return Assignment()

        return dealerkit.clock_auction(policy)(auction, bids)

    assert "truthfulness" in broken(dealerkit.audit(np.diag([5, 4]), [2, 3], 10, peeking))


def posted(threshold, payment, price=5 * 10**11):
    def mechanism(auction, bids):
        return [
            Branch(ONE, {0: payment}, Assignment((0,), (0,), (price,)))
            if bids[0] <= threshold
            else Branch(ONE, {}, Assignment())
        ]

    return mechanism


def test_catches_a_payment_just_off_its_threshold():
    assert dealerkit.audit([[5]], [1], 10, posted(Fraction(37, 10), 3.7)).passed
    assert "truthfulness" in broken(dealerkit.audit([[5]], [1], 10, posted(Fraction(37, 10), 3.7001)))
    assert "individual rationality" in broken(dealerkit.audit([[5]], [1], 10, posted(Fraction(37, 10), 3.6999)))


def test_catches_envy_a_hidden_coin_and_a_malformed_outcome():
    counter = itertools.count(3)
    assert "envy-freeness" in broken(dealerkit.audit([[5], [4]], [1], 10, posted(3, 3, price=1)))
    assert "determinism" in broken(
        dealerkit.audit([[5]], [1], 10, lambda auction, bids: posted(3, next(counter))(auction, bids))
    )
    assert "a valid outcome" in broken(dealerkit.audit([[5]], [1], 10, lambda auction, bids: None))


def test_run_shows_no_outcome_that_breaks_a_promise():
    with pytest.raises(dealerkit.VerificationError, match="broke budget"):
        dealerkit.run([[5]], [1], 10, posted(11, 11))


@pytest.mark.parametrize(
    ("paid", "units", "message"),
    [(9, 1, "2 units of '0' are sold, but only 1"), (9, 3, "does not have 3 units"), (3, 2, "less than his bid")],
)
def test_run_checks_units_and_the_payment_for_each(paid, units, message):
    def mechanism(auction, bids):
        return [dealerkit.Branch(1, {0: paid}, auction.oracle.assign(auction.values, [0]), units={0: units})]

    with pytest.raises(dealerkit.VerificationError, match=message):
        dealerkit.run([[9], [9]], [2], 10, mechanism, supply=2)


def test_says_how_much_it_tried():
    result = dealerkit.audit(dealerkit.generate("uniform", 10), sample=2, hedge=0.5)
    assert (result.passed, result.sellers, result.sellers_tried) == (True, 10, 2)
    assert "2 of 10 sellers" in str(result)
