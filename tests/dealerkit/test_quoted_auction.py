"""An auction from quotes, and what any auction's suppliers are told."""

import io
import json
import shutil
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

import dealerkit
from dealerkit import InputError
from mechanism.auction import auction_of
from mechanism.clock.engine import Clock
from mechanism.clock.rounds import next_round
from tests import trials
from tests.advice import saved, workbook
from tests.dealerkit.test_auction import KILLED, filled_with

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::dealerkit.InputNote")]

VALUES = {"ann": {"tea": 30}, "bob": {"tea": 30}, "cy": {"jam": 20}}
QUOTES = [
    {"seller": name, "item": item, "cost": cost, "units": 2}
    for item in ("tea", "jam")
    for name, cost in (("Acme", 10), ("Bolt", 12), ("Core", 15))
]
COSTS = {"Acme": 9, "Bolt": 7, "Core": 14}


def started(folder="held", **options):
    return dealerkit.start_auction(VALUES, None, 100, folder, **{"quotes": QUOTES, "objective": "profit"} | options)


def finished(folder="held"):
    while (auction := dealerkit.open_auction(folder)).offers:
        auction.answer([COSTS[each.seller] <= each.offer for each in auction.offers])
    return auction.result


def test_by_hand():
    assert {(each.seller, float(each.offer)) for each in started().offers} == {("Bolt", 9.6), ("Core", 9.6)}
    result = finished()
    offers = [(each.seller, each.offer, each.accepted) for each in result.branches[0].transcript if each.item == "tea"]
    assert offers[2:] == [("Acme", 9.21, True), ("Bolt", 8.84, True), ("Acme", 8.48, False)]
    assert (result.at_quotes, result.expected_profit, result.saving) == pytest.approx((50, 80 - 3 * 8.84, 3 * 3.16))
    assert "had a profit of 50, so the auction has added 3.48." in str(result)
    assert "9.48 less than the same order would at the quotes" in str(result)
    assert json.loads(Path("held/auction.json").read_text())["format_version"] == 2


def small_market(seed):
    """Return values, quotes with terms, a budget, options, and each line's cost as a share of its quote."""
    random = np.random.default_rng(seed)
    values = random.integers(0, 30, (random.integers(2, 6), 2))
    quotes = []
    for seller in "abc":
        fee = int(random.choice([0, 0, 2]))
        for item in range(2):
            cost, pack = int(random.integers(4, 15)), int(random.choice([1, 1, 2]))
            ladder = [(1, cost), (3, cost - 1)][: random.integers(1, 3)]
            line = {"seller": seller, "item": item, "units": 4, "pack": pack, "fee": fee}
            quotes += [line | {"min_units": least, "cost": price} for least, price in ladder]
    shares = {
        (seller, str(item)): Fraction(int(random.integers(60, 101)), 100) for seller in "abc" for item in range(2)
    }
    rules = [{}, {"price_step": 2}, {"max_items": 1}, {"sizes": random.integers(1, 3, len(values))}][seed % 4]
    return (
        values,
        quotes,
        int(random.integers(10, 60)),
        {"objective": ["profit", "revenue"][seed % 3 == 0], **rules},
        shares,
    )


def test_it_never_ends_below_the_quotes_or_over_the_budget_and_no_false_answer_pays(seeds):
    for seed in seeds(12, 1000):
        values, quotes, budget, options, shares = small_market(seed)
        quoted = {(row["seller"], str(row["item"]), row["min_units"]): row["cost"] for row in quotes}

        def outcome(claimed, values=values, quotes=quotes, budget=budget, options=options, quoted=quoted):
            def answer(offer):
                return claimed[offer.seller, offer.item] * quoted[offer.seller, offer.item, 1] <= offer.offer

            return trials.held(values, quotes, budget, answer, rounds=4, **options)

        def gain(result, line, shares=shares, quoted=quoted):
            gains = [0]
            for each in result.branches[0].purchases:
                if (each.seller, each.item) == line:
                    cost = min(
                        price for (*key, least), price in quoted.items() if tuple(key) == line and least <= each.units
                    )
                    gains.append(each.payment - each.units * shares[line] * cost)
            return sum(gains)

        honest = outcome(shares)
        best = getattr(dealerkit.optimum(values, quotes, budget, **options), options["objective"])
        assert getattr(honest, f"expected_{options['objective']}") >= best - 1e-9, seed
        assert honest.at_quotes == pytest.approx(best), seed
        assert honest.branches[0].spent <= budget, seed
        assert honest.saving >= 0, seed
        line = list(shares)[seed % 6]
        for lie in (0, shares[line] + Fraction(1, 10)):
            assert gain(outcome(shares | {line: lie}), line) <= max(gain(honest, line), 0) + 1e-9, seed
        assert gain(honest, line) >= -1e-9, seed


def test_it_gains_on_a_survey():
    found = trials.quotes(0)
    assert found["after 12 rounds"] > found["at the quotes"]


def test_breaks_fall_together_and_are_told_in_the_seller_s_currency():
    quotes = "seller,item,cost,min_units,currency\nAcme,tea,10,1,USD\nAcme,jam,9,1,USD\n"
    quotes += "Bolt,tea,20,1,XEU\nBolt,tea,15,50,XEU\n"
    (offer,) = started(quotes=saved("quotes.csv", quotes), rates="XEU=0.6").offers
    assert (offer.offer, offer.breaks) == (Fraction("9.6"), ((50, Fraction("7.2")),))
    (message,) = Path("held/round-01-messages").iterdir()
    assert "16 XEU a unit, for any number of units; 12 XEU from 50 units" in message.read_text()


@pytest.mark.parametrize("writes", range(4))
def test_a_kill_while_it_writes_loses_nothing(writes):
    started(), started("whole").answer([True] * 4)
    assert subprocess.run([sys.executable, "-c", KILLED, str(writes)], check=False).returncode == 9
    if (auction := dealerkit.open_auction("held")).round == 1:
        auction.answer([True] * 4)
    assert finished() == finished("whole")


def test_a_command_waits_for_the_lock(monkeypatch):
    monkeypatch.setattr("dealerkit.api.auction._PATIENCE", 0.1)
    auction = started()
    with FileLock("held/.lock"):
        for step in (auction.answer, auction.save):
            with pytest.raises(InputError, match="another command is writing"):
                step([True] * 4)


def test_a_record_that_orders_from_a_seller_who_left_is_refused():
    started().answer([False] * 4)
    record = json.loads(Path("held/auction.json").read_text())
    record["kept"]["bought"][0][0] += 1
    saved("held/auction.json", json.dumps(record))
    with pytest.raises(InputError, match="it was changed"):
        dealerkit.open_auction("held")


def test_a_stored_auction_from_quotes_goes_on():
    shutil.copytree(Path(__file__).parents[1] / "stored/version-2/auction", "held")
    assert finished().expected_profit == pytest.approx(80 - 3 * 8.84)


@pytest.mark.parametrize(
    ("options", "reason"), [({"quotes": None}, "either --sellers"), ({"opening": 5}, "neither --opening")]
)
def test_refusals(options, reason):
    with pytest.raises(InputError, match=reason):
        started(**options)


SELLERS = [{key: row[key] for key in ("seller", "item", "units")} for row in QUOTES]


def test_a_supplier_learns_neither_the_values_nor_the_number_of_rivals(cli):
    auction = dealerkit.start_auction(VALUES, SELLERS, 100, "held", opening={"tea": 50, "jam": 12.5})
    assert {(each.item, each.offer) for each in auction.offers} == {("tea", 50), ("jam", 12.5)}
    for message in Path("held/round-01-messages").iterdir():
        ids = [line.split()[0] for line in message.read_text().splitlines() if "a unit" in line]
        assert len(ids) == 2
        assert not any(letter.isdigit() for text in (*ids, message.name) for letter in text)
    assert json.loads(Path("held/auction.json").read_text())["format_version"] == 1
    assert finished().expected_revenue == 80
    assert {each.offer for each in dealerkit.start_auction(VALUES, SELLERS, 100, "same", opening="40").offers} == {40}
    for opening, reason in (({"tea": 5}, "'jam' is missing"), (101, "above the budget")):
        with pytest.raises(InputError, match=reason):
            dealerkit.start_auction(VALUES, SELLERS, 100, "bad", opening=opening)


def test_no_round_asks_all_the_rivals_of_an_item():
    market = trials.with_close_rivals("survey", 30, 3, 10, 0)
    auction = auction_of(market, dealerkit.get_oracle("search"), "profit")
    clock, still_in = Clock(auction), set()
    for rounds_left in range(12, 0, -1):
        if isinstance(offers := next_round(auction, clock.transcript, rounds_left), dealerkit.Assignment):
            break
        asked, rivals = (Counter(market.quotes[quote].item for quote in quotes) for quotes in (offers, still_in))
        assert all(asked[item] < count for item, count in rivals.items() if count > 1)
        for quote, offer in offers.items():
            clock.record(quote, offer, stays := market.costs[quote] <= offer)
            still_in = still_in | {quote} if stays else still_in - {quote}
    assert len(clock.transcript) > 20


class Typing(io.StringIO):
    def isatty(self):
        return True

    def readline(self):
        if (line := super().readline()) == "^C\n":
            raise KeyboardInterrupt
        return line


def test_an_answer_can_be_taken_back_and_ctrl_c_keeps_the_others(cli, monkeypatch):
    auction = started(rounds=1)
    monkeypatch.setattr(sys, "stdin", Typing("yes\nyes\nback\nno\n^C\n"))
    assert cli("auction", "--dir", "held", "--ask").status == 130
    assert auction.answers == [True, False, None, None]
    monkeypatch.setattr(sys, "stdin", Typing("no\nno\nback\nyes\nyes\n"))
    assert cli("auction", "--dir", "held", "--ask").status == 0
    assert [each.accepted for each in finished().branches[0].transcript] == [True, False, False, True]


@pytest.mark.parametrize(("name", "resaved"), [("'t Hoekje", "t Hoekje"), ("=Best", "'=Best"), ("=Best", "#NAME?")])
def test_a_name_that_a_spreadsheet_rewrites_is_still_matched(name, resaved):
    auction = dealerkit.start_auction(VALUES, [{"seller": name, "item": "tea"}], 100, "held", rounds=1)
    header, row = filled_with(auction, [True])
    workbook(auction.sheet.with_suffix(".xlsx"), Sheet=[header, [row[0], resaved, *row[2:]]])
    auction.answer()
    assert auction.result.branches[0].purchases[0].seller == name
