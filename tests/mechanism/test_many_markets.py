"""The audit of many markets finds rare faults, and hands over a small market that shows them."""

from dataclasses import replace

import pytest

import dealerkit
from dealerkit import Branch, InputError


def buys_only_what_it_sells(auction, bids):
    """The variant of M_D that the paper's Remark 3 warns of."""
    heads, tails = dealerkit.md(auction, bids)
    return replace(heads, payments={item: heads.payments[item] for item in heads.assignment.items}), tails


def test_it_catches_the_variant_of_remark_3_and_shrinks_its_market(here):
    result = dealerkit.audit(mechanism=buys_only_what_it_sells, save="found.json", workers=2)
    assert (result.passed, result.violations[0].promise, result.files) == (False, "truthfulness", ("found.json",))
    assert 1 < result.markets < 200
    assert dealerkit.audit("found.json", mechanism=buys_only_what_it_sells).violations == result.violations
    assert dealerkit.audit("found.json").passed
    assert len(result.market.values.pair_value) <= 10


def late_fault(auction, bids):
    bought = [0] if len(auction.values.buyers) + len(bids) > 12 and bids[0] <= auction.budget else []
    return [Branch(1, dict.fromkeys(bought, bids[0]), auction.assign(bought))]


def test_the_workers_do_not_change_the_result():
    alone, together = (dealerkit.audit(mechanism=late_fault, workers=workers, seed=2) for workers in (1, 2))
    assert alone == together
    assert alone.market == together.market
    assert alone.markets > 5
    assert sum(alone.market.values.matrix().shape) == 13


@pytest.mark.parametrize(
    "options",
    [
        {"family": "segments", "buyers": 2, "items": 3},
        {"family": "tight-md", "items": 4},
        {
            "family": "correlated",
            "items": 2,
            "supply": 2,
            "sellers": 2,
            "objective": "profit",
            "budget": 3,
            "tick": 0.01,
        },
        {"sample": 1, "max_offer": "90%", "oracle": "approx"},
    ],
)
def test_options_reach_the_markets_and_the_shrinking(options):
    honest = dealerkit.audit(mechanism="clock", markets=2, workers=1, **options)
    assert (honest.passed, honest.markets, honest.market) == (True, 2, None)
    caught = dealerkit.audit(mechanism="pay-as-bid", workers=1, **options)
    assert (len(caught.market.quotes), len(caught.market.values.buyers)) == (1, 1)
    assert caught.market.budget == options.get("budget", 3 if "tight-md" in options.values() else 48)


def test_the_command_saves_each_market_under_a_new_name(cli, here):
    for name in ("violation.json", "violation-2.json"):
        outcome = cli("audit", "--mechanism", "pay-as-bid")
        assert (outcome.status, name in outcome.out) == (1, True)
        assert cli("audit", name, "--mechanism", "pay-as-bid").status == 1
    assert "in 3 markets" in cli("audit", "--markets", 3, "-m", 2).out
    assert len(list(here.iterdir())) == 2


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"values": [[1]], "costs": [1], "budget": 1, "markets": 5}, "does not go with VALUES"),
        ({"costs": [1]}, "needs VALUES"),
        ({"max_items": 2}, "--max-items is about a given market"),
        ({"supply": 2}, "one unit from each seller"),
        ({"markets": 0}, "markets must be"),
    ],
)
def test_refusals(options, reason):
    with pytest.raises(InputError, match=reason):
        dealerkit.audit(**options)


def test_a_supply_of_0_is_refused_and_not_taken_for_1():
    with pytest.raises(InputError, match="supply must be 1 or more"):
        dealerkit.audit(markets=1, supply=0)
