"""`check` catches broken oracles and mechanisms, and shows each fault on a smallest market."""

import itertools
import json
import os
import pickle
import subprocess
import sys
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import dealerkit
from benchmarks.markets.every import market_count
from benchmarks.markets.generators import FAMILIES
from dealerkit import Assignment, Branch, InputError, VerificationError
from mechanism.catalog import MECHANISMS
from tests import brute

APPROX = dealerkit.get_oracle("approx")
STORED = Path(__file__).parents[1] / "stored"


class Honest:
    def alpha(self, values):
        return None

    def assign(self, values, items):
        return APPROX.assign(values, items)


class Best(Honest):
    """It sells the single best item."""

    def assign(self, values, items):
        item = max(items, key=lambda item: values.top[item])
        return Assignment((item,), (int(values.matrix()[:, item].argmax()),), (int(values.top[item]),))


class Boastful(Best):
    def alpha(self, values):
        return 1


class Envious(Honest):
    def assign(self, values, items):
        sale = APPROX.assign(values, items)
        return replace(sale, prices=(*sale.prices[:-1], sale.prices[-1] // 2)) if len(sale.items) > 1 else sale


class IgnoresItems(Honest):
    def assign(self, values, items):
        return APPROX.assign(values, range(len(values.items)))


class Moody(Honest):
    calls = 0

    def assign(self, values, items):
        self.calls += 1
        return APPROX.assign(values, items) if self.calls % 3 else Assignment()


class FailsOnTies(Honest):
    def assign(self, values, items):
        tops = sorted(values.top[list(items)].tolist())
        return APPROX.assign(values, items) if len(tops) < 2 or 1 / (tops[-1] - tops[-2]) else None


class WeakOnSubsets(Honest):
    def alpha(self, values):
        return APPROX.alpha(values)

    def assign(self, values, items):
        return APPROX.assign(values, items) if len(items) == len(values.items) else Assignment()


class FailsOnTwoShapes(Honest):
    """The corpus has no market of 3 x 3 with this sum, and no step leads to one from 8 x 16."""

    def assign(self, values, items):
        amounts = values.amounts()
        if amounts.shape == (8, 16) or (amounts.shape == (3, 3) and amounts.sum() == 25):
            return "nothing"
        return APPROX.assign(values, items)


def overspends(auction, bids):
    bought = [item for item, bid in enumerate(bids) if bid <= auction.budget]
    return [Branch(1, dict.fromkeys(bought, auction.budget), auction.assign(bought))]


def underpays(auction, bids):
    return [Branch(1, {0: auction.budget / 2}, auction.assign([0]))]


def buys_nothing(auction, bids):
    return [Branch(1, {}, Assignment())]


buys_nothing.guarantee = 4


def divides_by_the_bid(auction, bids):
    return buys_nothing(auction, [1 / bid for bid in bids])


@pytest.mark.parametrize(
    ("methods", "kind", "shape", "amounts"),
    [
        ([Boastful()], "alpha", (2, 2), "earns 1 where the best is 2"),
        ([Envious()], "envy-freeness", (2, 2), "which he values at 1 and which costs 0.5"),
        ([IgnoresItems()], "offered items", (1, 2), "is sold but was not available"),
        ([Moody()], "determinism", (1, 1), "item 0 to buyer 0 for 1"),
        ([FailsOnTies()], "exception", (1, 2), "ZeroDivisionError"),
        ([WeakOnSubsets()], "alpha", (1, 2), "earns 0 where the best is 1"),
        ([FailsOnTwoShapes()], "a valid outcome", (3, 3), "expected an Assignment"),
        (["approx", "pay-as-bid"], "truthfulness", (1, 1), "by bidding"),
        (["approx", overspends], "budget", (1, 2), "payments total"),
        (["approx", underpays], "individual rationality", (1, 1), "less than his bid"),
        (["approx", buys_nothing], "guarantee", (1, 1), "expects 0 where the optimum is 1"),
        (["approx", divides_by_the_bid], "exception", (1, 1), "ZeroDivisionError"),
    ],
)
def test_a_broken_method_is_caught_on_a_smallest_market(methods, kind, shape, amounts):
    result = dealerkit.check(*methods, markets=dealerkit.corpus()[::20] if methods[1:] else None)
    (failure,) = result.failures
    assert (result.passed, failure.kind, failure.market.values.matrix().shape) == (False, kind, shape)
    assert amounts in failure.detail
    assert f"{failure.detail}.\n  Market(values=[[" in str(result)
    assert kind in [again.kind for again in eval(failure.repeat).failures]


def test_it_catches_the_variant_of_remark_3():
    def buys_only_what_it_sells(auction, bids):
        heads, tails = dealerkit.md(auction, bids)
        return replace(heads, payments={item: heads.payments[item] for item in heads.assignment.items}), tails

    witness = [case for case in dealerkit.corpus() if case.name == "remark-3-c"]
    assert dealerkit.check("search", buys_only_what_it_sells, markets=witness).failures[0].kind == "truthfulness"


@pytest.mark.parametrize("oracle", ["exact", "search", "approx", "milp"])
def test_the_built_in_oracles_pass(oracle):
    result = dealerkit.check(oracle, markets=dealerkit.corpus()[:: 10 if oracle == "milp" else 1])
    assert result.passed, result
    assert result.worst_ratio == pytest.approx({"search": 1.6957, "approx": 17228 / 5411}.get(oracle, 1), rel=1e-4)


@pytest.mark.parametrize("name", [name for name, entry in MECHANISMS.items() if entry.truthful])
def test_the_truthful_mechanisms_pass(name, request):
    cases = dealerkit.corpus() if request.config.getoption("--thorough") else dealerkit.corpus()[:300:25]
    result = dealerkit.check(mechanism=name, markets=cases)
    assert result.passed, result


def test_the_corpus_is_broad_and_its_optima_are_those_of_brute_force():
    cases = dealerkit.corpus()
    assert len({case.name for case in cases}) == len(cases) >= 500
    assert all(any(case.name.startswith(family) for case in cases) for family in FAMILIES)
    for case in cases:
        market = case.market
        earned = brute.table(market.values.matrix())
        scale = np.lcm.reduce([amount.denominator for amount in (*market.costs, market.budget)])
        spent = brute.subset_sums([int(cost * int(scale)) for cost in market.costs])
        best = int(earned.max()), int(earned[spent <= int(market.budget * int(scale))].max())
        assert (case.revenue, case.optimum) == tuple(float(ticks * market.values.tick) for ticks in best), case.name


@pytest.mark.parametrize(
    ("shape", "count", "total"),
    [((2, 2, 12), 7266, 103367), ((3, 3, 3), 8239, 51180), ((3, 3, 4), 57674, 470324), ((4, 4, 2), 90491, 562709)],
)
def test_every_market_has_the_known_counts_and_sums(shape, count, total):
    cases = dealerkit.every_market(*shape)
    assert (len(cases), market_count(*shape), sum(case.revenue for case in cases)) == (count, count, total)


@pytest.mark.parametrize(("buyers", "items"), [(1, 3), (2, 3), (3, 2), (4, 1)])
def test_every_market_lists_each_once(buyers, items):
    def first_form(matrix):
        return min(tuple(sorted(map(tuple, matrix[:, order]))) for order in itertools.permutations(range(items)))

    cases = dealerkit.every_market(buyers, items, 2)
    everything = np.array(list(itertools.product(range(3), repeat=buyers * items))[1:]).reshape(-1, buyers, items)
    assert sorted(first_form(case.market.values.amounts()) for case in cases) == sorted({*map(first_form, everything)})
    assert [case.revenue for case in cases] == [brute.revenue(case.market.values.amounts()) for case in cases]
    assert (cases[-1].name, cases[0].optimum) == (str([[2] * items] * buyers), None)


@pytest.mark.parametrize(
    ("shape", "reason"),
    [((4, 4, 3), "7,880,455 markets .* limit of 1,000,000"), ((16, 16, 10**6), "about 1e15"), ((17, 1, 1), "up to 16")],
)
def test_too_many_markets_are_refused_at_once(shape, reason):
    with pytest.raises(InputError, match=reason):
        dealerkit.every_market(*shape)


def test_a_baseline_holds_a_rewrite_to_its_forerunner(here):
    with pytest.raises(InputError, match="update"):
        dealerkit.check(Honest(), baseline="b.json")
    assert dealerkit.check(Best(), baseline="b.json", update=True).updated == "b.json"
    assert len((here / "b.json").read_text().splitlines()) == len(dealerkit.corpus()) + 6
    same, better = (dealerkit.check(oracle, baseline="b.json") for oracle in (Best(), "exact"))
    assert (same.passed, same.improved, better.passed) == (True, 0, True)
    dealerkit.check("exact", baseline="b.json", update=True)
    worse = dealerkit.check(Best(), baseline="b.json")
    assert (worse.passed, len(worse.failures)) == (False, better.improved)
    assert f"  {worse.failures[3].name}: it earns " in str(worse)
    before = (here / "b.json").read_bytes()
    assert dealerkit.check(Envious(), baseline="b.json", update=True).updated is None
    assert (here / "b.json").read_bytes() == before


def test_a_baseline_of_version_1_opens():
    result = dealerkit.check("exact", markets=dealerkit.corpus()[::50], baseline=STORED / "version-1/baseline.json")
    assert (result.passed, result.improved) == (True, 4)


@pytest.mark.parametrize(
    ("edit", "options", "reason", "can_update"),
    [
        (lambda text: text[:-9], {}, "damaged", True),
        (lambda text: text.replace("9.0", "NaN"), {}, "damaged", True),
        (lambda text: text.replace("9.0", '"9"'), {}, "damaged", True),
        (lambda text: text.replace('version": 1', 'version": 2'), {}, "format_version 2", False),
        (lambda text: '{"values": [[1]]}', {}, "no baseline", False),
        (str, {"markets": [[[9]], [[8]]]}, "other markets: it lacks 1", True),
        (str, {"markets": [[[9]]]}, "other markets: this check lacks 1", True),
        (str, {"mechanism": "md"}, "holds an oracle's revenue", True),
    ],
)
def test_a_wrong_baseline_is_refused(here, edit, options, reason, can_update):
    settings = {"markets": [[[9]], [[7]]], "baseline": here / "b.json"}
    dealerkit.check(**settings, update=True)
    settings["baseline"].write_text(edit(settings["baseline"].read_text()))
    with pytest.raises(InputError, match=reason):
        dealerkit.check(**settings | options)
    if can_update:
        assert dealerkit.check(**settings | options, update=True).updated
    else:
        with pytest.raises(InputError, match=reason):
            dealerkit.check(**settings, update=True)


def test_pytest_shows_a_whole_failure_and_nothing_is_compiled(here):
    (here / "test_mine.py").write_text(
        "import sys, dealerkit\n"
        "class Mine:\n"
        "    def alpha(self, values): return 1\n"
        "    def assign(self, values, items): return dealerkit.max_weq(values, items, [0] * len(items))\n"
        "def test_it():\n"
        "    result = dealerkit.check(Mine())\n"
        "    assert 'numba' not in sys.modules\n"
        "    assert result.passed, result\n"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(here / "cache")}
    printed = subprocess.run([sys.executable, "-m", "pytest"], env=environment, capture_output=True, text=True).stdout
    for part in ("Mine FAILED on", "refutes its alpha of 1", "dealerkit.check(Mine(), markets=[dealerkit.read_market("):
        assert any(line.startswith("E ") and part in line for line in printed.splitlines()), printed


@pytest.mark.parametrize(
    "options",
    [
        {"supply": [2, 1]},
        {"sizes": [2, 3], "supply": 2},
        {"costs": [{"seller": name, "item": item, "cost": 1} for name, item in (("a", 0), ("b", 0), ("c", 1))]},
    ],
)
def test_markets_with_stock_segments_and_rivals(options):
    market = dealerkit.read_market([[9, 4], [7, 6]], budget=5, **options)
    assert dealerkit.check(Honest(), "clock", markets=[market]).passed
    failure = dealerkit.check(Boastful(), markets=[market]).failures[0]
    assert eval(failure.repeat).failures[0].market == failure.market


def test_the_command(cli, here):
    dealerkit.write_market(dealerkit.generate("uniform", 18), "large.json")
    assert cli("check", "large.json", "--baseline", "b.json", "--update").status == 0
    assert (
        "more than the baseline did on 1 "
        in cli("check", "large.json", "--baseline", "b.json", "--oracle", "exact").out
    )
    failed = cli("check", "--mechanism", f"{__name__}:buys_nothing", "--every", 1, 2, 2, "--json")
    assert (failed.status, json.loads(failed.out)["markets"], json.loads(failed.out)["worst_ratio"]) == (1, 5, None)
    assert "either" in cli("check", "large.json", "--every", 1, 1, 1).err


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"markets": []}, "no markets"),
        ({"update": True}, "needs --baseline"),
        ({"markets": [dealerkit.read_market([[1]], price_step=1)]}, "takes no rules"),
        ({"markets": [dealerkit.read_market([[1]], [1])], "mechanism": "md"}, "#0: it has costs but no budget"),
        ({"oracle": Honest(), "mechanism": "md"}, "M_D needs a number"),
        ({"oracle": "search", "mechanism": "potential"}, "needs an oracle that proves"),
    ],
)
def test_refusals(options, reason):
    with pytest.raises(InputError, match=reason):
        dealerkit.check(**options)


def test_a_result_is_true_just_if_it_passed_and_can_be_pickled():
    good, bad = (dealerkit.check(oracle, markets=[np.eye(2)]) for oracle in (Best(), Boastful()))
    assert (bool(good), bool(bad), good.worst_ratio) == (True, False, 2)
    assert pickle.loads(pickle.dumps(bad)) == bad != good


@dataclass
class Overcharging(Best):
    def assign(self, values, items):
        sale = super().assign(values, items)
        return replace(sale, prices=(sale.prices[0] + int(1 / values.tick),))


@pytest.mark.parametrize("command", ["price", "optimum", "demand", "curve", "compare", "run"])
def test_an_error_names_the_method_gives_the_amounts_and_carries_the_market(command):
    market = dealerkit.read_market([[9, 4], [7, 6]], [1, 2], 2)
    options = {"mechanism": "posted"} if command == "run" else {}
    words = r"oracle Overcharging.* on Market\(values=\[\[.* pays more than his value: [\d.]+ for item .* values at \d"
    with pytest.raises(VerificationError, match=words) as caught:
        getattr(dealerkit, command)(market, oracle=Overcharging(), **options)
    assert caught.value.market.values == market.values


def test_an_exception_in_a_method_keeps_its_type_and_its_market(cli, here):
    with pytest.raises(ZeroDivisionError, match=r"FailsOnTies failed on Market\(values=\[\[3, 3\]\]\)") as caught:
        dealerkit.price([[3, 3]], oracle=FailsOnTies())
    assert caught.value.market == dealerkit.read_market([[3, 3]])
    dealerkit.write_market(dealerkit.read_market([[3]], [0], 1), "m.json")
    status, _, err = cli("audit", "m.json", "--mechanism", f"{__name__}:divides_by_the_bid", "--quiet")
    assert status == 1
    assert "divides_by_the_bid failed on Market(values=[[3]], costs=[0], budget=1): it raised ZeroDivisionError" in err
    found = dealerkit.audit([[9, 4], [7, 6]], [1, 2], 9, "posted", oracle=Overcharging())
    assert "the oracle Overcharging" in found.violations[0].detail


def test_a_small_market_prints_its_values_and_a_large_one_its_shape():
    market = dealerkit.read_market({"ann": {"tea": 0.3}}, [Fraction(1, 10)], 2, supply=3)
    assert str(market) == "Market(values=[[0.3]], buyers=['ann'], items=['tea'], supply=[3], costs=[0.1], budget=2)"
    assert str(dealerkit.generate("uniform", 30)).startswith("Market(values=Values(30 buyers, 30 items, 900 pairs), ")


def test_an_oracle_may_state_no_alpha():
    rows = dealerkit.compare([[9, 4], [7, 6]], [1, 2], 9, oracle=Honest()).rows
    own = {row.method: row for row in rows if row.oracle == "Honest"}
    assert (own["Honest"].guarantee, own["Honest"].revenue, own["posted"].guarantee > 1) == (None, 15, True)
    assert "M_D needs a number" in own["md"].note
    assert dealerkit.worst_case(Honest(), steps=5).guarantee is None


def test_the_worst_case_says_when_it_refutes_a_guarantee(cli, here):
    status, out, _ = cli("worst-case", "--oracle", f"{__name__}:Boastful", "--steps", 20, "--out", "w.json")
    assert (status, "refutes its guarantee of a ratio of at most 1." in out) == (1, True)
    assert dealerkit.worst_case("approx", steps=20).passed
