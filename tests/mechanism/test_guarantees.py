"""`potential` and `posted`: their choices against brute force, and each step of their proofs."""

import math
import os
import signal
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import dealerkit
from mechanism.auction import auction_of
from mechanism.catalog import MECHANISMS, hedged
from mechanism.posted import gather, lot_sizes
from mechanism.verify import expected_revenue, run_verified
from tests import brute, tuned
from tests.markets import random_matrix, stocked_market
from tests.tuned import BARE

BUDGET = 24


def heads(matrix, bids, oracle="exact", budget=BUDGET, **options):
    market = dealerkit.read_market(matrix, bids, budget)
    auction = dealerkit.Auction(market.values, budget, dealerkit.get_oracle(oracle), **options)
    return run_verified(MECHANISMS["potential"].run, auction, market.costs)[0]


def potentials(matrix, bids):
    factors = (max(Fraction(), 1 - Fraction(bid, BUDGET)) for bid in bids)
    return brute.table(matrix).astype(object) * brute.subset_sums(factors, Fraction(1), np.multiply)


@pytest.mark.parametrize("settings", [{}, BARE], ids=["enumerated", "bounded"])
def test_potential_picks_a_maximiser_and_pays_the_thresholds(settings, seeds):
    oracle = tuned.exact(**settings)
    for seed in seeds(120, 1000):
        matrix = random_matrix(seed, 9 if seed % 3 == 0 else 5)
        bids = np.random.default_rng(seed).choice([0, 0, 1, 3, 3, 3, 6, 8, 12, 24, 30], matrix.shape[1]).tolist()
        side, phi = heads(matrix, bids, oracle), potentials(matrix, bids)
        assert phi[sum(2**item for item in side.payments)] == phi.max(), seed
        for item, paid in side.payments.items():
            without, within = (
                potentials(matrix, [0 if at == item else bid for at, bid in enumerate(bids)])
                .reshape(-1, 2, 2**item)
                .max(axis=(0, 2))
            )
            assert paid == BUDGET * (1 - without / within), seed


@pytest.mark.parametrize("few", [16, 0])
def test_potential_tells_apart_what_floats_cannot(few):
    oracle = tuned.exact(few=few, first_effort=0)
    for winner in range(3):
        bids = [Fraction(16) - Fraction(item == winner, 10**30) for item in range(3)]
        assert list(heads([[5, 5, 5]], bids, oracle).payments) == [winner]
        assert list(heads([[5, 0, 0], [0, 5, 0], [0, 1, 5]], bids, oracle).payments) == [winner]


def test_potential_where_the_cheap_items_together_earn_nothing_or_under_a_tick():
    assert list(heads([[6] * 5, [3] * 5], [2, 2, 1, 2, 2]).payments) == [2]
    for seed in range(30):
        random = np.random.default_rng(seed)
        matrix, bids = random.integers(0, 3, (4, 6)), [30, *random.choice([1, 9, 15, 23], 5).tolist()]
        matrix[0, 0] = 10**11
        phi = potentials(matrix, bids)
        assert phi[sum(2**item for item in heads(matrix, bids).payments)] == phi.max(), seed


def test_potential_is_not_held_up_by_ties():
    assert len(heads(np.eye(40), [2] * 40).payments) in (11, 12)
    assert heads(np.eye(24) + np.eye(24, k=1), [3] * 24).assignment.revenue > 0


def test_potential_takes_rival_sellers():
    for seed in range(40):
        matrix, records, _, _, _ = stocked_market(seed)
        records = [row | {"units": 1} for row in records]
        clones, bids = matrix[:, [row["item"] for row in records]], [int(row["cost"]) for row in records]
        side = dealerkit.run(matrix, records, BUDGET, "potential").branches[0]
        assert (
            potentials(clones, bids)[sum(2 ** int(each.seller[1:]) for each in side.purchases)]
            == potentials(clones, bids).max()
        )


def spread_markets(count):
    """Many items of like worth, so that the best single item earns little of the optimum."""
    for seed in range(count):
        random = np.random.default_rng(seed)
        matrix = np.diag(random.integers(40, 60, 12)) + random.integers(0, 30, (12, 12)) * (
            random.random((12, 12)) < 0.2
        )
        yield matrix, random.integers(0, 5 if seed % 2 else 3, 12).tolist()


def test_the_optimum_without_its_dearest_item_keeps_a_product_of_1_over_e():
    for matrix, bids in spread_markets(20):
        chosen = sorted(bids[int(sale.item)] for sale in dealerkit.optimum(matrix, bids, BUDGET).sales)
        assert math.prod(1 - bid / BUDGET for bid in chosen[:-1]) >= 1 / math.e
        assert len(chosen) > 6


def test_potential_s_revenue_inequality():
    for matrix, bids in spread_markets(20):
        best, single = brute.best(matrix, bids, BUDGET), matrix.max()
        side = dealerkit.run(matrix, bids, BUDGET, "potential").branches[0]
        assert (math.e + 1) * single < best <= math.e * side.revenue + single


def test_potential_pays_at_most_the_share_that_a_winner_adds_and_those_sum_to_1():
    for matrix, bids in spread_markets(10):
        payments = heads(matrix, bids).payments
        whole = brute.best(matrix[:, list(payments)])
        shares = {
            item: 1 - Fraction(brute.best(matrix[:, [other for other in payments if other != item]]), whole)
            for item in payments
        }
        assert all(payments[item] <= BUDGET * shares[item] for item in payments)
        assert sum(shares.values()) <= 1 < len(payments)


def gathered(market, lot=1):
    steps, answer = gather(auction_of(market, dealerkit.get_oracle("approx")), lot, standing := {}), None
    try:
        while True:
            seller, offer = steps.send(answer)
            answer = market.costs[seller] <= offer
    except StopIteration as end:
        return end.value, standing


@pytest.fixture(scope="module")
def offers():
    """For each market: its matrix, the optimum, r, what was gathered, and the offers that stand."""
    found = []
    for seed in range(16):
        random = np.random.default_rng(seed)
        matrix = np.diag(random.integers(40, 60, 80)) + random.integers(0, 30, (80, 80)) * (
            random.random((80, 80)) < 0.01
        )
        market = dealerkit.read_market(matrix, random.integers(0, (3, 8, 20, 30)[seed % 4], 80), 1000)
        found.append((matrix, dealerkit.optimum(market), int(matrix.max()), *gathered(market)))
    return found


def test_posted_s_offers_by_hand():
    """With r = 10: 28 * 8 / (0 + 20), then 28 * 6 / (8 + 20), which is refused, and 28 * 5 / (8 + 20)."""
    (side,) = dealerkit.run(np.diag([10, 8, 6, 5]), [1, 1, 7, 1], 28, "posted").branches
    assert [(each.offer, each.accepted) for each in side.transcript[4:]] == [(11.2, True), (6, False), (5, True)]


def test_the_stated_guarantees():
    one, five = (dealerkit.read_market(np.ones((5, 1)), supply=units).values for units in (1, 5))
    assert MECHANISMS["posted"].guarantee(five, 1) == pytest.approx(28 * 3 * sum(1 / np.arange(1, 6)))
    assert hedged(Fraction(1, 5), "potential").guarantee(one, 1) == pytest.approx(5 * (math.e + 1), rel=1e-3)


def test_those_who_refused_add_little(offers):
    for matrix, best, single, (star, accepted, _), _ in offers:
        refused, welfare = {int(sale.item) for sale in best.sales} - {star, *accepted}, brute.welfare(matrix, accepted)
        assert sum(brute.welfare(matrix, [*accepted, item]) - welfare for item in refused) <= welfare + 2 * single
    assert any(len(each[3].sellers) < 70 for each in offers)


def test_those_who_accepted_hold_half_of_the_optimum(offers):
    for matrix, best, single, (_, accepted, _), _ in offers:
        assert 5 * single < best.revenue <= 2 * brute.welfare(matrix, accepted) + 3 * single


def test_the_suffix_fits_and_holds_half_of_their_welfare(offers):
    for matrix, _, single, (_, accepted, suffix), standing in offers:
        assert (
            sum(standing[item] for item in suffix)
            <= 1000
            < sum(standing[item] for item in accepted[-len(suffix) - 1 :])
        )
        assert 2 * single < brute.welfare(matrix, accepted) < 2 * brute.welfare(matrix, suffix)


def test_the_suffix_holds_a_quarter_of_the_optimum(offers):
    for matrix, best, single, (_, _, suffix), _ in offers:
        assert 7 * single < best.revenue <= 4 * brute.welfare(matrix, suffix) + 3 * single


def test_posted_keeps_its_guarantee_with_an_oracle_that_sells_nothing(monkeypatch):
    """The search at the close proves nothing either, so it is switched off."""
    monkeypatch.setattr("mechanism.posted.ClockState.close", lambda state: dealerkit.Assignment())

    class Useless:
        def alpha(self, values):
            return 1e9

        def assign(self, values, items):
            return dealerkit.Assignment()

    market = dealerkit.read_market(np.eye(200), [1] * 200, 200)
    factor = MECHANISMS["posted"].guarantee(market.values, 1e9)
    assert factor == pytest.approx(8 * sum(1 / np.arange(1, 201)) + 3)
    assert factor < 200 <= factor * dealerkit.run(market, mechanism="posted", oracle=Useless()).expected_revenue


def test_the_lot_markets_hold_half_of_the_optimum():
    """One seller, whose cost lets the dealer buy so many units."""
    market = dealerkit.read_market(np.ones((70, 1)), supply=70)
    assert lot_sizes(market.values) == [1, 2, 4, 8, 16, 32, 64]
    for units in (3, 20, 63, 70):
        sides = dealerkit.run(market, [1], units, "posted").branches
        assert [side.revenue for side in sides] == [lot * (lot <= units) for lot in lot_sizes(market.values)]
        assert 2 * max(side.revenue for side in sides) > units


@pytest.mark.parametrize("name", ["posted", "potential"])
def test_the_worst_case_stays_above_the_guarantee(name):
    worst = dealerkit.worst_case(mechanism=name, steps=150)
    assert 1 / worst.guarantee <= worst.share < 0.7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mechanism": "potential", "oracle": "search"}, "needs an oracle that proves"),
        ({"mechanism": "potential", "costs": lambda item, offer: True}, "needs sealed bids"),
        ({"hedge": 0.2, "hedge_with": "potential", "costs": lambda item, offer: True}, "needs sealed bids"),
        *(
            ({"mechanism": name, "supply": 2}, "one unit from each seller.*use clock or posted")
            for name in ("md", "md-clock", "potential")
        ),
        *(({"mechanism": name, "objective": "profit"}, "no form for profit; use clock") for name in ("md", "posted")),
        ({"hedge_with": "posted"}, "give --hedge too"),
        ({"hedge": 0.5, "hedge_with": "clock"}, "unknown partner"),
    ],
)
def test_what_a_mechanism_cannot_do_is_refused(options, message):
    with pytest.raises(dealerkit.InputError, match=message):
        dealerkit.run([[3], [2]], **{"costs": [1], "budget": 4} | options)


@pytest.mark.parametrize("partner", ["potential", "posted"])
def test_a_hedge_names_its_partner(partner):
    market = dealerkit.generate("uniform", 10)
    alone, clock = (dealerkit.run(market, mechanism=name).expected_revenue for name in (partner, "clock"))
    assert dealerkit.run(market, hedge=0.2, hedge_with=partner).expected_revenue == pytest.approx(
        0.2 * alone + 0.8 * clock
    )


def test_potential_shows_its_progress_and_hears_ctrl_c(launch, here):
    dealerkit.generate("popularity", 600, budget_share=0.9, cost_model="heavy-tailed", out="m.json")
    screen, terminal = pytest.importorskip("pty").openpty()
    process, shown = launch("run", "m.json", "--mechanism", "potential", stderr=terminal), b""
    os.close(terminal)
    while b"winners paid" not in shown:
        shown += os.read(screen, 1000)
    process.send_signal(signal.SIGINT)
    assert (process.stdout.read(), process.wait()) == ("", 130)
    os.close(screen)


def test_tails_agrees_with_brute_force_and_both_forms_keep_their_factors(seeds):
    bought_a_set = 0
    for seed in seeds(120, 1000):
        matrix = random_matrix(seed, 7)
        bids = np.random.default_rng(seed).choice([0, 1, 3, 3, 6, 8, 12, 24, 30], matrix.shape[1]).tolist()
        auction = auction_of(dealerkit.read_market(matrix, bids, BUDGET, totals="keep"), dealerkit.get_oracle("exact"))
        both, (alone,) = (
            MECHANISMS[name].run(auction, list(map(Fraction, bids))) for name in ("potential", "potential-tails")
        )
        assert replace(both[1], probability=1) == alone
        tops = matrix.max(axis=0) * (np.array(bids) <= BUDGET)
        star, single = int(tops.argmax()), int(tops.max())
        others = [BUDGET if item == star else bid for item, bid in enumerate(bids)]
        phi = potentials(matrix, others)
        if phi.max() <= single:
            assert alone.payments == ({star: BUDGET} if single else {}), seed
        else:
            bought_a_set += 1
            assert phi[sum(2**item for item in alone.payments)] == phi.max(), seed
            for item, paid in alone.payments.items():
                free = potentials(matrix, [0 if at == item else bid for at, bid in enumerate(others)])
                without, within = free.reshape(-1, 2, 2**item).max(axis=(0, 2))
                assert paid == BUDGET * (1 - Fraction(max(without, single)) / within), seed
        best = brute.best(matrix, bids, BUDGET)
        assert best <= (math.e + 2) * expected_revenue(auction, [alone]), seed
        assert best <= 3.72 * expected_revenue(auction, both), seed
    assert bought_a_set > 10
