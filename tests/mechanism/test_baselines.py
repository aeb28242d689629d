"""The baselines against plain transcriptions of their papers, and against their factors by brute force."""

from fractions import Fraction

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import linear_sum_assignment

import dealerkit
from dealerkit import InputError
from dealerkit.files.sweeps.resuming import read_suite
from mechanism.catalog import MECHANISMS
from tests import brute
from tests.markets import random_matrix, stocked_market

BUDGET = 48


def welfare(matrix, items):
    part = matrix[:, sorted(set(items))]
    return int(part[linear_sum_assignment(part, maximize=True)].sum())


def gain(matrix, items, item):
    return welfare(matrix, [*items, item]) - welfare(matrix, items)


def market(seed):
    """Every other one has many cheap items of like worth, so that many win and the phases go on."""
    random = np.random.default_rng(seed)
    if seed % 2:
        matrix = random_matrix(seed, 7)
        return matrix, random.choice([0, 1, 2, 3, 4, 6, 8, 12, 24, 48, 49], matrix.shape[1]).tolist()
    matrix = np.diag(random.integers(4, 9, 12)) + random.integers(0, 9, (12, 12)) * (random.random((12, 12)) < 0.15)
    return matrix, random.integers(0, random.integers(2, 16), 12).tolist()


def greedy_sm(matrix, bids):
    chosen, left = [], [item for item, bid in enumerate(bids) if bid <= BUDGET]
    while left := [item for item in left if gain(matrix, chosen, item)]:
        item = min(left, key=lambda item: Fraction(bids[item]) / gain(matrix, chosen, item))
        if bids[item] * welfare(matrix, [*chosen, item]) > Fraction(BUDGET, 2) * gain(matrix, chosen, item):
            break
        chosen.append(item)
    return chosen


def test_proportional_share_buys_the_greedy_set_at_its_thresholds(seeds):
    for seed in seeds(40, 400):
        matrix, bids = market(seed)
        values = dealerkit.read_market(matrix).values
        auction = dealerkit.Auction(values, BUDGET, dealerkit.get_oracle("approx"), tick=Fraction(1, 4))
        heads, tails = MECHANISMS["proportional-share"].run(auction, list(map(Fraction, bids)))
        assert heads.payments == auction.thresholds(lambda bids, matrix=matrix: greedy_sm(matrix, bids), bids), seed
        assert (heads.probability, tails.probability) == (Fraction(3, 5), Fraction(2, 5))


def iterative_pruning(matrix, bids):
    price = {item: Fraction(BUDGET) for item, bid in enumerate(bids) if bid <= BUDGET and matrix[:, item].any()}
    if not price:
        return [], price
    earlier, later = [], [max(price, key=lambda item: welfare(matrix, [item]))]
    target = welfare(matrix, later)

    def ask(item):
        price[item] = min(price[item], Fraction(BUDGET * gain(matrix, later, item), target))
        if bids[item] <= price[item]:
            later.append(item)
        else:
            del price[item]

    def outside():
        return [item for item in price if item not in earlier + later]

    while outside():
        earlier, later, target = later, [], 2 * target
        while welfare(matrix, later) < target and outside():
            ask(max(outside(), key=lambda item: gain(matrix, later, item)))
    if sum(price[item] for item in earlier) > BUDGET:
        ask(earlier.pop())
    mixed = []
    for part in (later, earlier):
        for item in part:
            if sum(price[each] for each in [*mixed, item]) > BUDGET:
                break
            mixed.append(item)
    return max(earlier, mixed, key=lambda items: welfare(matrix, items)), price


def test_pruning_sells_the_paper_s_set_at_its_last_offers(seeds):
    for seed in seeds(120, 1000):
        matrix, bids = market(seed)
        chosen, price = iterative_pruning(matrix, bids)
        (side,) = dealerkit.run(matrix, bids, BUDGET, "pruning", oracle="exact").branches
        assert side.revenue == (brute.best(matrix[:, chosen]) if chosen else 0), seed
        for purchase in side.purchases:
            assert int(purchase.item) in chosen
            assert purchase.payment == pytest.approx(price[int(purchase.item)]), seed


class Lazy:
    """An oracle that sells only the first item that it is given."""

    def alpha(self, values):
        return 1e9

    def assign(self, values, items):
        return dealerkit.get_oracle("exact").assign(values, items[:1])


@pytest.mark.parametrize(("name", "constant"), [("proportional-share", 7.9099), ("pruning", 4.75)])
def test_the_factor_is_kept_with_any_oracle(name, constant, seeds):
    for seed in seeds(60, 1000):
        matrix, bids = market(seed)
        harmonic = sum(1 / rank for rank in range(1, min(matrix.shape) + 1))
        factor = MECHANISMS[name].guarantee(dealerkit.read_market(matrix).values, 1e9)
        assert factor == pytest.approx(2 * harmonic * constant, rel=1e-4)
        earned = dealerkit.run(matrix, bids, BUDGET, name, oracle=Lazy()).expected_revenue
        assert brute.best(matrix, bids, BUDGET) <= factor * earned, seed
    many = dealerkit.run(np.eye(120), [0] * 120, 1, name, oracle=Lazy()).expected_revenue
    assert many * constant >= 120  # which the best item alone is far from


@pytest.mark.parametrize("name", ["proportional-share", "pruning"])
def test_the_truthful_baselines_pass_the_audit(name, seeds):
    result = dealerkit.audit(mechanism=name, markets=len(seeds(20, 1000)), workers=1)
    assert result.passed, str(result)
    with pytest.raises(InputError, match="one unit from each seller"):
        dealerkit.run([[3], [2]], [1], 5, name, supply=2)
    with pytest.raises(InputError, match="no form for profit"):
        dealerkit.run([[3]], [1], 5, name, objective="profit")


@pytest.mark.parametrize("objective", ["revenue", "profit"])
def test_pay_as_bid_earns_the_optimum_at_the_bids(objective):
    for seed in range(25):
        matrix, records, budget, _, _ = stocked_market(seed)
        best = dealerkit.optimum(matrix, records, budget, objective=objective)
        result = dealerkit.run(matrix, records, budget, "pay-as-bid", oracle="exact", objective=objective)
        assert getattr(result, f"expected_{objective}") == pytest.approx(getattr(best, objective)), seed


def test_pay_as_bid_is_marked_wherever_it_shows(here):
    small = dealerkit.generate("uniform", 4)
    suite = {"families": ["uniform"], "sizes": [4], "baselines": ["pruning", {"alias": "pay-as-bid"}]}
    sweep = dealerkit.bench(suite, "out", workers=1)
    comparison = dealerkit.compare(small, mechanism="pay-as-bid")
    shown = [
        sweep,
        comparison,
        dealerkit.run(small, mechanism="pay-as-bid"),
        dealerkit.worst_case(mechanism="pay-as-bid", steps=3),
        *((here / "out" / name).read_text() for name in ("results.csv", "summary.tex", "summary.md")),
        sweep.plot(Figure().add_subplot(), "ratio-by-items").get_legend_handles_labels()[1],
        comparison.plot(Figure().add_subplot()).get_yticklabels(),
    ]
    assert all("not truthful" in str(each) for each in shown)
    assert "pruning (search) " in shown[6]
    assert "not truthful" not in str(dealerkit.compare(small, mechanism="pruning"))


def test_the_baselines_join_only_when_they_are_named(here):
    rows = dealerkit.compare(dealerkit.generate("uniform", 3)).rows
    assert not {row.method for row in rows} & {"proportional-share", "pruning", "pay-as-bid"}
    suite = {"families": ["uniform"], "sizes": [2], "mechanisms": {"pruning": dealerkit.md}}
    assert read_suite(suite).own.keys() == {"pruning"}
    with pytest.raises(InputError, match="among the mechanisms too"):
        read_suite(suite | {"baselines": ["pruning"]})
