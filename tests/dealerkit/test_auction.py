"""An auction that is held: in a folder, over several commands, with answers as people type them."""

import csv
import io
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from filelock import FileLock

import dealerkit
from dealerkit import InputError
from dealerkit.files.auctions.record import Record
from tests.advice import VALUES, saved, workbook

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::dealerkit.InputNote")]

SELLERS = "seller,item,units\nNorth,mug,3\nNorth,lamp,2\nSouth,lamp,2\n007,mug,unlimited\n"
COSTS = {("North", "mug"): 4, ("North", "lamp"): 18, ("South", "lamp"): 12, ("007", "mug"): 6}
START = [
    "auction",
    "values.csv",
    "--sellers",
    "sellers.csv",
    "--budget",
    "60",
    "--dir",
    "held",
    "--objective",
    "profit",
]


@pytest.fixture
def held():
    return dealerkit.start_auction(
        saved("values.csv", VALUES), saved("sellers.csv", SELLERS), 60, "held", objective="profit", tick=0.01
    )


def truth(offers):
    return [COSTS[each.seller, each.item] <= each.offer for each in offers]


def finished(folder="held"):
    while (auction := dealerkit.open_auction(folder)).offers:
        auction.answer(truth(auction.offers))
    return auction.result


def sealed():
    rows = csv.DictReader(io.StringIO(SELLERS))
    costs = [row | {"cost": COSTS[row["seller"], row["item"]]} for row in rows]
    return dealerkit.run(saved("values.csv", VALUES), costs, 60, "clock", objective="profit", tick=0.01, rounds=12)


def filled_with(auction, answers, yes="yes", no="no"):
    header, *rows = csv.reader(io.StringIO(auction.sheet.read_text(encoding="utf-8")))
    return [header, *([*row[:-1], yes if stays else no] for row, stays in zip(rows, answers, strict=True))]


def filled(auction, yes="yes", no="no"):
    return filled_with(auction, truth(auction.offers), yes, no)


def save(file, rows, delimiter=","):
    file.write_text("".join(delimiter.join(row) + "\n" for row in rows), encoding="utf-8")


def test_reopened_in_every_round_it_equals_run(seeds):
    for seed in seeds(8, 100):
        market = dealerkit.generate("uniform", 6, 3, seed, supply=1 + seed % 3, sellers=2 + seed % 2, budget_share=0.3)
        sizes, objective = [1, 2, 1, 3, 1, 1] if seed % 4 == 0 else None, ["revenue", "profit"][seed % 2]
        market = dealerkit.read_market(market, sizes=sizes)
        sellers = [{"seller": name, "item": item, "units": units} for name, item, units in market.quotes]
        costs = {quote.name: cost for quote, cost in zip(market.quotes, market.costs, strict=True)}
        dealerkit.start_auction(market.values, sellers, market.budget, str(seed), objective=objective)
        while (auction := dealerkit.open_auction(str(seed))).result is None:
            auction.answer([costs[each.seller] <= each.offer for each in auction.offers])
        assert auction.round <= 12
        assert auction.result == dealerkit.run(market, mechanism="clock", objective=objective, rounds=12), seed


def test_no_lie_of_a_single_row_pays(seeds):
    for seed in seeds(4, 300):
        market = dealerkit.generate("uniform", 4, 2, seed, supply=1 + seed % 2, sellers=2, budget_share=0.4)
        objective = ["revenue", "profit"][seed // 2 % 2]
        assert dealerkit.audit(market, mechanism="clock", objective=objective, rounds=2 + seed % 5).passed, seed


def test_the_first_round_is_one_that_a_person_would_send(held):
    assert [each.offer for each in held.offers] == [12, 12, 30, 30]
    (message,) = Path("held/round-01-messages").glob("South-*.txt")
    assert "lamp: 30 a unit, for up to 2 units" in message.read_text()
    assert "mug" not in message.read_text()


def test_from_the_command_line_with_sheets_as_excel_saves_them(cli):
    saved("values.csv", VALUES), saved("sellers.csv", SELLERS)
    done = cli(*START, "--tick", "0.01")
    while (auction := dealerkit.open_auction("held")).offers:
        header, *rows = filled(auction, *[("Y", "N"), ("x", "No "), ("TRUE", "0")][auction.round % 3])
        rows = sorted(([row[0], row[1].lstrip("0"), *row[2:]] for row in rows), key=lambda row: row[::-1])
        if auction.round % 2:
            save(auction.sheet, [header, *([cell.replace(".", ",") for cell in row] for row in rows)], ";")
        else:
            workbook(
                auction.sheet.with_suffix(".xlsx"), Sheet=[header, *([*row[:4], float(row[4]), row[5]] for row in rows)]
            )
        done = cli("auction", "--dir", "held")
        assert done.status == 0, done.err
    assert "(total)" in done.out
    assert json.loads(Path("held/result.json").read_text())["branches"] == sealed().to_dict()["branches"]


def test_answers_at_the_terminal(held, cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("yes\nperhaps\nY\nno\n"))
    assert "those so far are in" in cli("auction", "--dir", "held", "--ask").err
    assert dealerkit.open_auction("held").answers == [True, True, False, None]


@pytest.mark.parametrize(
    ("row", "column", "text", "message"),
    [
        (2, 5, "", r"\w{8} \(007, mug\) has no answer"),
        (2, 5, "maybe", r"line 3: the answer to \w{8}"),
        (3, 4, "31", r"line 4: the offer of \w{8} .* was 30"),
        (3, 3, "5", r"line 4: the units of \w{8}"),
        (3, 1, "South", r"line 4: \w{8} .* now names 'South'"),
        (4, 0, "R1-9", "line 5: the row 'R1-9' .* is no offer of round 1"),
        (2, 0, None, "line 3: .* is listed twice"),
    ],
)
def test_a_bad_sheet_names_its_row_and_changes_nothing(held, row, column, text, message):
    rows, before = filled(held), Path("held/auction.json").read_bytes()
    rows[row][column] = rows[1][0] if text is None else text
    save(held.sheet, rows)
    with pytest.raises(InputError, match=message):
        held.answer()
    assert Path("held/auction.json").read_bytes() == before


def test_a_closed_round_and_the_market_cannot_be_edited(held):
    first, rows = held.sheet, filled(held)
    held.answer(truth(held.offers))
    save(first, [*rows[:-1], [*rows[-1][:-1], "no"]])
    with pytest.raises(InputError, match=f"round 1 is closed, and the answer to {rows[-1][0]}"):
        dealerkit.open_auction("held")
    saved("held/market.json", Path("held/market.json").read_text().replace("60", "70"))
    with pytest.raises(InputError, match="changed after the auction began"):
        dealerkit.open_auction("held")


def test_of_two_commands_at_once_only_one_answers(held):
    other = dealerkit.open_auction("held")
    held.answer(truth(held.offers))
    with pytest.raises(InputError, match="another command has answered round 1"):
        other.answer([False] * 4)
    with pytest.raises(InputError, match="not empty"):
        dealerkit.start_auction("values.csv", "sellers.csv", 60, "held")
    assert finished() == sealed()


def test_a_command_waits_for_the_lock_that_another_holds(held, monkeypatch):
    monkeypatch.setattr("dealerkit.api.auction._PATIENCE", 0.1)
    before = Path("held/auction.json").read_bytes()
    with FileLock("held/.lock"):
        with pytest.raises(InputError, match="another command is writing"):
            held.answer(truth(held.offers))
        with pytest.raises(InputError, match="another command is writing"):
            dealerkit.open_auction("held")
    assert Path("held/auction.json").read_bytes() == before
    with FileLock("new/.lock"), pytest.raises(InputError, match="another command is writing"):
        dealerkit.start_auction("values.csv", "sellers.csv", 60, "new")


def test_a_record_in_which_an_offer_rises_is_refused(held):
    for _ in range(2):
        held.answer([True] * len(held.offers))
    record = Record.read(Path("held"))
    first, (asked, *others), *later = record.rounds
    replace(record, rounds=(first, (asked._replace(offer=asked.offer + 20), *others), *later)).write(Path("held"))
    Path("held/round-02.csv").unlink()  # so that only the record can give it away
    with pytest.raises(InputError, match=r"auction\.json: it was changed"):
        dealerkit.open_auction("held")


KILLED = """
import os, sys, dealerkit
writes, fsync = iter(range(int(sys.argv[1]), -1, -1)), os.fsync
os.fsync = lambda descriptor: fsync(descriptor) if next(writes) else os._exit(9)
dealerkit.open_auction("held").answer([True] * 4)
"""


@pytest.mark.parametrize("writes", range(4))
def test_a_kill_while_it_writes_loses_nothing(held, writes):
    """In turn: the answers, the record, the next sheet and a message."""
    assert subprocess.run([sys.executable, "-c", KILLED, str(writes)], check=False).returncode == 9
    assert dealerkit.open_auction("held").round == (1 if writes < 2 else 2)
    assert finished() == sealed()


def test_a_stored_auction_goes_on_whatever_policy_began_it():
    shutil.copytree(Path(__file__).parents[1] / "stored/version-1/auction", "held")
    (side,) = finished().branches
    assert Path("held/round-03.csv").read_text().splitlines()[1].startswith("R3-1,")
    assert [(each.offer, each.accepted) for each in side.transcript[4:6]] == [(7, True), (15, False)]
    assert side.profit > 0


def test_a_callback_says_that_it_merges_suppliers():
    dealerkit.generate("uniform", 3, sellers=2, out="m.json")
    with pytest.warns(dealerkit.InputNote, match="merged into one; start_auction"):
        dealerkit.run("m.json", lambda item, offer: True, mechanism="clock")


def test_a_supplier_whose_rival_was_risked_is_not_risked_too():
    for seed in (1, 12):
        market = dealerkit.generate("uniform", 8, 1, seed, supply=4, sellers=2, budget_share=0.3)
        assert dealerkit.run(market, mechanism="clock").expected_revenue > 0, seed


def second_price(auction, bids):
    """Buys from the cheapest, at the next bid."""
    first, second, *_ = sorted(range(len(bids)), key=bids.__getitem__)
    if bids[first] > auction.budget:
        return [dealerkit.Branch(1, {}, dealerkit.Assignment())]
    return [dealerkit.Branch(1, {first: min(bids[second], auction.budget)}, auction.sell({first: 1}))]


def test_a_firms_joint_lie_is_reported_apart():
    rows = [{"seller": seller, "item": 0, "units": 1, "cost": cost} for seller, cost in (("A", 1), ("A", 2), ("B", 5))]
    found = dealerkit.audit([[9]], rows, 8, second_price)
    assert found.passed
    assert [(firm.seller, firm.honest, firm.gain) for firm in found.firms] == [("A", 1, 3)]
    assert "'A' gains 4 in place of 1 by withdrawing '0'" in str(found)


def test_a_researchers_own_methods_under_her_own_names():
    def cheapest(auction, bids):
        return second_price(auction, bids)

    methods = {"oracles": {"quick": dealerkit.get_oracle("approx")}, "mechanisms": ["posted", {"mine": cheapest}]}
    suite = {"families": ["uniform"], "sizes": [4], "supply": [1, 3], "sellers": [1, 2], **methods}
    sweep = dealerkit.bench(suite, "out", workers=1)
    frame = sweep.to_frame()
    assert (sweep.cases, sweep.failed, dealerkit.bench(suite, "out").cases_run) == (4, 0, 0)
    assert list(frame["method"].unique()) == ["optimum", "quick", "posted", "mine"]
    assert set(zip(frame["supply"], frame["sellers"], strict=True)) == {(1, 1), (1, 2), (3, 1), (3, 2)}
    assert "by sellers" in Path("out/summary.md").read_text()
    assert Path("out/figures/share-by-supply.png").exists()
    compared = dealerkit.compare(dealerkit.generate("uniform", 3), mechanism={"a": cheapest, "b": "posted"})
    assert [row.method for row in compared.rows[-2:]] == ["a", "b"]


def test_the_worst_case_with_stock_and_for_profit():
    worst = dealerkit.worst_case(mechanism="clock", items=2, steps=15, supply=2, sellers=2, objective="profit")
    assert [quote.units for quote in worst.market.quotes] == [2] * 4
    assert worst.optimum == dealerkit.optimum(worst.market, objective="profit").profit
    assert worst.achieved == dealerkit.run(worst.market, mechanism="clock", objective="profit").expected_profit
