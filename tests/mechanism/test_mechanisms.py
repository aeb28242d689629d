"""The promises of every mechanism, checked directly and not through the audit."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import dealerkit
from mechanism.auction import Auction
from mechanism.catalog import MECHANISMS
from mechanism.levels import levels
from mechanism.verify import expected_revenue, run_verified
from solvers.oracles.catalog import get_oracle
from tests import brute
from tests.markets import EDGES, random_matrix, values_of

BUDGET, NUDGE = Fraction(48), Fraction(1, 10**13)
BIDS = [Fraction(bid) for bid in (0, 1, 2, 3, 4, 6, 8, 12, 20, 24, 48, 49)]
every_mechanism = pytest.mark.parametrize("entry", MECHANISMS.values(), ids=list(MECHANISMS))


def market(seed, oracle="search", most=4):
    matrix = np.array(EDGES[seed]) if seed < len(EDGES) else random_matrix(seed, most, 2)
    costs = [BIDS[index] for index in np.random.default_rng(seed).integers(len(BIDS), size=matrix.shape[1])]
    return matrix, Auction(values_of(matrix), BUDGET, get_oracle(oracle)), costs


def payments(mechanism, auction, costs, seller, bid):
    bids = [*costs[:seller], bid, *costs[seller + 1 :]]
    return [branch.payments.get(seller) for branch in run_verified(mechanism, auction, bids)]


def test_md_is_truthful_and_pays_the_threshold_with_every_oracle(oracle):
    for seed in (6, 11, 12, 15):
        _, auction, costs = market(seed, oracle)
        offers = [BUDGET, *(level.offer for level in levels(auction))]
        for seller in range(len(costs)):
            bids = [0, *offers, *(offer + NUDGE for offer in offers)]
            outcomes = {bid: payments(dealerkit.md, auction, costs, seller, bid) for bid in bids}
            for side in range(2):
                threshold = outcomes[0][side]
                for bid, paid in outcomes.items():
                    assert paid[side] == (threshold if threshold is not None and bid <= threshold else None)


@every_mechanism
def test_budget_rationality_and_envy_with_every_oracle(entry, oracle):
    for seed in range(16):
        matrix, auction, costs = market(seed, oracle)
        branches = entry.run(auction, costs)
        for branch in branches:
            assert sum(branch.payments.values()) <= BUDGET
            assert all(costs[item] <= paid <= BUDGET for item, paid in branch.payments.items())
            assert brute.is_envy_free(auction.values.matrix(), branch.assignment)
            assert set(branch.assignment.items) <= set(branch.payments)
            assert entry.name in ("md", "proportional-share") or set(branch.assignment.items) == set(branch.payments)
        if entry.guarantee:
            factor = entry.guarantee(auction.values, oracle.alpha(auction.values))
            assert factor * expected_revenue(auction, branches) >= brute.optimum(matrix, costs, BUDGET)


@every_mechanism
def test_scaling_by_100_changes_no_choice(entry, oracle):
    for seed in range(20, 24):
        matrix, auction, costs = market(seed, oracle, 6)
        dollars = entry.run(auction, costs)
        dearer_values = entry.run(Auction(values_of(100 * matrix), BUDGET, oracle), costs)
        dearer_costs = entry.run(Auction(auction.values, 100 * BUDGET, oracle), [100 * cost for cost in costs])
        for side, by_values, by_costs in zip(dollars, dearer_values, dearer_costs, strict=True):
            assert side.payments == by_values.payments == {item: paid / 100 for item, paid in by_costs.payments.items()}
            assert side.assignment == by_values.assignment == by_costs.assignment


@every_mechanism
def test_a_seller_above_the_budget_is_never_bought(entry):
    result = dealerkit.run(np.diag([100, 1]), [10.01, 10], 10, entry.name)
    assert {purchase.item for branch in result.branches for purchase in branch.purchases} == {"1"}
    assert dealerkit.run([[5]], [11], 10, entry.name).expected_revenue == 0


def test_md_by_hand():
    """m = 4 gives beta = 4, and the offers 12, 6 and 3. Item 0 is j*."""
    heads, tails = dealerkit.run(np.diag([9, 8, 7, 6]), [40, 12, 5, 3], 48, oracle="exact").branches
    assert [(purchase.item, purchase.payment) for purchase in heads.purchases] == [("1", 12), ("2", 6), ("3", 6)]
    assert (heads.revenue, heads.spent, heads.profit) == (21, 24, -3)
    assert (tails.revenue, tails.spent) == (9, 48)


@every_mechanism
def test_offers_lie_on_the_tick(entry):
    result = dealerkit.run(dealerkit.generate("uniform", 12), None, "100.03", entry.name, tick="0.05")
    offers = [Fraction(str(answer.offer)) for branch in result.branches for answer in branch.transcript]
    offers += [Fraction(str(each.payment)) for branch in result.branches for each in branch.purchases]
    assert offers
    assert all(offer % Fraction(1, 20) == 0 for offer in offers)


@every_mechanism
@pytest.mark.parametrize(("cap", "caps"), [(3, [3, 3]), ("50%", [4.5, 2])])
def test_no_offer_or_payment_is_above_the_cap(entry, cap, caps):
    sides = dealerkit.run(np.diag([9, 4]), [1, 1], 100, entry.name, max_offer=cap).branches
    amounts = [(each.item, each.offer) for side in sides for each in side.transcript]
    amounts += [(each.item, each.payment) for side in sides for each in side.purchases]
    highest = [max(amount for item, amount in amounts if item == name) for name in "01"]
    assert highest == (caps if entry.truthful else [1, 1])


@pytest.mark.parametrize(
    "entry", [entry for entry in MECHANISMS.values() if not entry.sealed], ids=lambda entry: entry.name
)
def test_live_answers_give_the_same_outcome_as_bids(entry):
    market, asked = dealerkit.generate("correlated", 12), []
    costs = dict(zip(market.values.items, market.costs, strict=True))

    def accepts(item, offer):
        asked.append((item, offer))
        return costs[item] <= offer

    live = dealerkit.run(market.values, accepts, market.budget, entry.name, 1)
    assert live.branches == dealerkit.run(market, mechanism=entry.name, seed=1).branches
    assert len(set(asked)) == len(asked) > 0
    with pytest.raises(dealerkit.InputError, match="True or False"):
        dealerkit.run([[1]], lambda item, offer: "no", 1, entry.name)


def test_the_hedge_mixes_md_and_clock():
    market = dealerkit.generate("uniform", 10)
    hedged, md, clock = (dealerkit.run(market, **choice) for choice in ({"hedge": 0.2}, {}, {"mechanism": "clock"}))
    assert [branch.probability for branch in hedged.branches] == [0.1, 0.1, 0.8]
    assert hedged.expected_revenue == pytest.approx(0.2 * md.expected_revenue + 0.8 * clock.expected_revenue)
    assert dealerkit.run(market, hedge=0).branches == clock.branches
    with pytest.raises(dealerkit.InputError, match="from 0 to 1"):
        dealerkit.run(market, hedge=1.5)


def test_the_seed_is_reported_and_decides_the_coin():
    first = dealerkit.run([[1]], [1], 1)
    assert dealerkit.run([[1]], [1], 1, seed=first.seed).drawn == first.drawn
    assert 30 < sum(dealerkit.run([[1]], [1], 1, seed=seed).drawn for seed in range(100)) < 70


def test_every_seller_gets_a_reason():
    result = dealerkit.run(np.diag([9, 8, 7, 6]), [40, 12, 13, 49], 48, seed=1, oracle="exact")
    reasons = [line.reason for line in result.branches[0].explanations]
    assert "kept for tails" in reasons[0]
    assert reasons[1].startswith("won, and is paid 12")
    assert reasons[2].startswith("lost: refused the offer of 12")
    assert reasons[3] == "lost: refused the offer of 48"
    assert reasons[1] in result.explain()


def test_expected_profit_is_revenue_less_payments():
    result = dealerkit.run(np.diag([9, 8, 7, 6]), [40, 12, 5, 3], 48, oracle="exact")
    assert (result.expected_revenue, result.expected_profit) == ((21 + 9) / 2, (21 - 24 + 9 - 48) / 2)


def test_the_coin_follows_the_probabilities():
    def loaded(auction, bids):
        return [dealerkit.Branch(Fraction(tenths, 10), {}, dealerkit.Assignment()) for tenths in (1, 0, 9)]

    drawn = np.bincount([dealerkit.run([[1]], [1], 1, loaded, seed).drawn for seed in range(400)])
    assert 25 < drawn[0] < 55
    assert drawn[1] == 0


@pytest.mark.parametrize("name", ["md", "md-clock"])
def test_heads_earns_the_guarantee_where_tails_cannot(name):
    """So many equal items that the best single one falls short of the guarantee."""
    count = 16384
    values = dealerkit.read_market(sparse.eye_array(count)).values
    result = dealerkit.run(values, [0] * count, 1, name, oracle="exact")
    factor = MECHANISMS[name].guarantee(values, 1)
    assert result.branches[1].revenue / 2 * factor < count <= result.expected_revenue * factor
