"""Certificates prove the optimum of brute force, and no false claim passes their checker."""

import ast
import copy
import gzip
import json
import signal
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import dealerkit
from dealerkit import InputError, VerificationError
from solvers.certificates import checker
from solvers.market.assignment import Assignment, Solution
from solvers.oracles.exact import Exact
from tests import brute
from tests.dealerkit.test_export import by_scip
from tests.markets import random_costs, random_matrix, stocked_market

pytestmark = pytest.mark.usefixtures("here")

ONE = checker.ONE
STORED = Path(__file__).parents[1] / "stored/version-1/certificate.json"


def certified(seed, most=5):
    """A small market's certificate, for pricing, for revenue or profit under a budget, or for profit alone."""
    matrix = random_matrix(seed // 4, most)
    costs, budget = random_costs(seed, matrix.shape[1])
    if seed % 4:
        objective = "revenue" if seed % 4 == 1 else "profit"
        dealerkit.optimum(matrix, costs, None if seed % 4 == 3 else budget, objective=objective, certificate="c.json")
    else:
        dealerkit.price(matrix, certificate="c.json")
    return json.loads(Path("c.json").read_text())


def truth(certificate):
    """The optimum of the market that a certificate states, by brute force."""
    values = np.array(certificate["values"], np.int64).reshape(-1, 3)
    matrix = np.zeros((values[:, 0].max(initial=0) + 1, len(certificate["items"])), np.int64)
    matrix[values[:, 0], values[:, 1]] = values[:, 2]
    return brute.best(matrix, certificate["costs"], certificate["budget"], certificate["objective"] == "profit")


def test_the_bound_is_the_optimum_of_brute_force(seeds):
    for seed in seeds(300, 2000):
        certificate = certified(seed, 7)
        proven = checker.check(certificate)
        assert (proven.achieved, proven.bound, proven.unit) == (truth(certificate), truth(certificate), "1"), seed


def test_every_market_of_the_corpus_is_certified():
    for case in dealerkit.corpus():
        for solve, best in ((dealerkit.price, case.revenue), (dealerkit.optimum, case.optimum)):
            proof = solve(case.market, certificate="c.json").certificate
            assert (proof.optimal, proof.achieved, proof.bound) == (True, best, pytest.approx(best)), case.name


def test_sellers_and_units_are_written_out(seeds):
    for seed in seeds(40, 400):
        matrix, records, budget, clones, costs = stocked_market(seed)
        for objective in ("revenue", "profit"):
            proof = dealerkit.optimum(matrix, records, budget, objective=objective, certificate="c.json").certificate
            assert proof.achieved == proof.bound == brute.best(clones, costs, budget, objective == "profit"), seed
            assert dealerkit.verify("c.json", matrix, records, budget).passed


def numbers_in(part):
    """Each place in a certificate that holds a number, as its list or object and its key there."""
    for key, inner in enumerate(part) if isinstance(part, list) else part.items() if isinstance(part, dict) else ():
        yield from [(part, key)] if type(inner) is int else numbers_in(inner)


def changed(certificate, random):
    """The certificate with a few numbers changed or entries dropped, in one of its parts."""
    certificate = copy.deepcopy(certificate)
    proof = certificate["proof"]
    parts = [certificate["values"], certificate["costs"], certificate["sale"], proof["equilibrium"], proof["tree"]]
    if certificate["budget"] is not None and random.random() < 0.2:
        certificate["budget"] += int(random.integers(1, 6))
    for _ in range(random.integers(1, 4)):
        part = parts[random.integers(len(parts))]
        places = list(numbers_in(part))
        if places and random.random() < 0.85:
            holder, key = places[random.integers(len(places))]
            step = int(random.integers(-3, 4)) * (ONE // 2 if abs(holder[key]) > 10**6 else 1)
            holder[key] = [holder[key] + step, 0, -holder[key], 2 * holder[key]][random.choice([0, 0, 0, 1, 2, 3])]
        elif places and part is not certificate["costs"]:
            del part[random.integers(len(part))]
    return certificate


def test_no_changed_certificate_proves_a_false_bound(seeds):
    random, passed = np.random.default_rng(0), 0
    for seed in seeds(120, 1200):
        original = certified(seed)
        for _ in range(60):
            forged = changed(original, random) | {"bound": 10**9, "items": [""] * 12}
            forged["sale"] = forged["sale"] if random.random() < 0.3 else []
            try:
                proven = checker.check(forged)
            except checker.RefusalError:
                continue
            passed += 1
            forged["costs"] = forged["costs"] and (forged["costs"] + [0] * 12)[:12]
            assert proven.achieved <= truth(forged) <= proven.shown, seed
    assert passed > 1500


def test_the_weight_of_a_deal_is_the_best_over_all_prices():
    random = np.random.default_rng(0)
    for _ in range(2000):
        floor, value = sorted(random.integers(0, 9, 2).tolist())
        own, *multipliers = (random.integers(0, 9, 4) * ONE // 3).tolist()
        envy = list(zip(random.integers(0, 12, 3).tolist(), multipliers, strict=True))
        weights = (
            ONE * price + own * (value - price) - sum(each * max(0, other - price) for other, each in envy)
            for price in range(floor, value + 1)
        )
        assert checker.best_weight(value, floor, own, envy) == max(weights)


LEAF = {"envy_of_items": [], "envy_of_buyers": [], "on_items": [], "on_budget": 0, "on_count": 0}
# Two buyers each want an item of their own, and the budget buys one. The proof shows only the welfare.
PLAIN = {
    "format_version": 1,
    "unit": "0.5",
    "objective": "revenue",
    "values": [[0, 0, 9], [1, 1, 5], [1, 0, 4]],
    "costs": [3, 3],
    "budget": 5,
    "sale": [[0, 0, 9]],
    "bound": 14,
    "proof": {"equilibrium": [[0, 0, 9], [1, 1, 5]], "tree": [LEAF]},
}


def with_tree(*tree):
    return {"proof": PLAIN["proof"] | {"tree": list(tree)}}


FORGERIES = [
    ({"bound": 13}, "a leaf lies above the bound"),
    ({"bound": 14.0}, "the bound must be a whole number"),
    ({"bound": 2**300}, "the bound must be a whole number"),
    ({"format_version": 2}, "format_version must be 1"),
    ({"format_version": True}, "format_version must be a whole"),
    ({"unit": "0.00"}, "the unit must be"),
    ({"unit": "-1"}, "the unit must be"),
    ({"unit": 1}, "not of the type"),
    ({"objective": "welfare"}, "the objective must be"),
    ({"values": {}}, "values must be a list"),
    ({"values": [[0, 0]]}, "each entry of values must be 3"),
    ({"values": [[0, 0, 9], [0, 0, 9]]}, "listed twice"),
    ({"values": [[0, 0, 9], [1, 1, -5]]}, "a number in values"),
    ({"costs": [3]}, "an item has no cost"),
    ({"costs": [3, -1]}, "a cost must be"),
    ({"costs": ""}, "costs must be a list"),
    ({"budget": 2}, "over the budget"),
    ({"budget": -1}, "the budget must be"),
    ({"sale": [[0, 0, 10]]}, "pays more than his value"),
    ({"sale": [[0, 0, 3]]}, "buyer 1 would rather have item 0"),
    ({"sale": [[0, 0, 4], [1, 0, 4]]}, "item 0 is sold twice"),
    ({"sale": [[1, 0, 4], [1, 1, 5]]}, "buyer 1 has two items"),
    ({"proof": {"equilibrium": [[0, 0, 9]], "tree": [LEAF]}}, "in the equilibrium, buyer 1 would rather"),
    ({"proof": {"tree": [LEAF]}}, "the key 'equilibrium' is missing"),
    ({"proof": {"equilibrium": None, "tree": {}}}, "the tree must be a list"),
    (with_tree(), "ends before it covers"),
    (with_tree({"item": 0}, LEAF), "ends before it covers"),
    (with_tree({"count": 0}, LEAF), "ends before it covers"),
    (with_tree({"count": "0"}, LEAF, LEAF), "the count of a split"),
    (with_tree({"item": None}, LEAF, LEAF), "the item of a split"),
    (with_tree(LEAF, LEAF), "goes on after its last leaf"),
    (with_tree(7), "not of the type"),
    (with_tree(LEAF | {"on_budget": -1}), "on_budget must be"),
    (with_tree(LEAF | {"envy_of_items": [[1, 0, -1]]}), "a number in envy_of_items"),
    (with_tree(LEAF | {"on_budget": 1}) | {"budget": None}, "no budget to put"),
]


def test_a_plain_certificate_passes_and_says_that_it_shows_no_optimum():
    assert checker.in_words(checker.check(PLAIN)) == (
        "The sale has a revenue of 4.5, and no envy-free sale within the budget of 2.5 has more than 7.0. "
        "It is NOT shown to be optimal."
    )


@pytest.mark.parametrize(("change", "reason"), FORGERIES)
def test_each_condition_refuses_its_forgery(change, reason):
    with pytest.raises(checker.RefusalError, match=reason):
        checker.check(PLAIN | change)


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("c.json", b"[" * 10**6, "nested too deeply"),
        ("c.json", b"\xff\xfe{", "cannot be read"),
        ("c.json", b"9" * 5000, "cannot be read"),
        ("c.json", b"[]", "not of the type"),
        ("c.json", json.dumps(PLAIN).replace("14", "NaN").encode(), "the bound must be"),
        ("c.json", json.dumps(PLAIN).replace("{", '{"bound": 9, ', 1).encode(), "a key is there twice"),
        ("c.gz", gzip.compress(json.dumps(PLAIN).encode())[:-9], "cannot be read"),
        ("c.gz", gzip.compress(b" " * 2_000_001), "over the limit"),
        ("c.json", json.dumps(PLAIN | with_tree(*[LEAF] * 400)).encode(), "too large to check"),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_a_bad_file_is_refused_without_a_traceback(monkeypatch, capsys, name, content, reason):
    monkeypatch.setattr(checker, "MOST_BYTES", 2_000_000)
    monkeypatch.setattr(checker, "MOST_WORK", 1000)
    Path(name).write_bytes(content)
    assert checker.main([name]) == 1
    assert reason in capsys.readouterr().out


def test_the_checker_stands_alone(cli):
    dealerkit.demand([[9, 8], [0, 2]], [1, 0.5], certificate="c.json.gz")
    Path("false.json").write_text(json.dumps(PLAIN | {"bound": 9}))
    assert cli("verify", "--script", "checker.py").status == 0
    for files, status in ((["c.json.gz", STORED], 0), (["c.json.gz", "false.json"], 1), ([], 1)):
        run = subprocess.run([sys.executable, "-O", "-I", "-S", "checker.py", *files], capture_output=True, text=True)
        assert (run.returncode, run.stderr) == (status, "")
        assert not files or "a profit of 8.0, and no envy-free sale has more than 8.0. It is optimal." in run.stdout
        assert not files or cli("verify", *files).status == status
    nodes = list(ast.walk(ast.parse(Path("checker.py").read_text())))
    assert not [node for node in nodes if isinstance(node, ast.Assert | ast.Div)]
    assert not [node for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, float)]


@pytest.mark.parametrize(
    ("market", "differs"),
    [
        ({}, None),
        ({"market": [[9, 4], [7, 6.5]]}, "values"),
        ({"market": [[90, 40], [70, 60]]}, "values"),
        ({"costs": [3, 7.01]}, "costs"),
        ({"budget": 10.5}, "budget"),
        ({"budget": None, "objective": "profit"}, "objective"),
        ({"items": [0]}, "values"),
        ({"supply": 2}, "values"),
    ],
)
def test_verify_tells_whether_it_is_about_a_market(market, differs):
    given = {"market": [[9, 4], [7, 6]], "costs": [3, 7], "budget": 10}
    dealerkit.optimum(*given.values(), certificate="c.json")
    result = dealerkit.verify("c.json", **given | market)
    assert result.passed == (differs is None)
    assert result.passed or f"differs in its {differs}" in str(result)


def test_a_certificate_of_pricing_is_about_a_stored_market_but_not_about_its_procurement(cli):
    dealerkit.generate("correlated", 6, out="m.json")
    assert cli("price", "m.json", "--items", "1,2,4", "--certificate", "c.json").status == 0
    assert cli("verify", "c.json", "--market", "m.json", "--items", "1,2,4").status == 0
    assert cli("verify", "c.json", "--market", "m.json", "--items", "1,2,4", "--budget", 1).status == 1
    assert "would overwrite" in cli("price", "m.json", "--certificate", "m.json").err


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"sizes": [2] * 20, "supply": 1}, "takes no segments"),
        ({"price_step": 2}, "takes no rules on prices"),
        ({"max_items": 1}, "takes no limit on the number of items"),
        ({"costs": [{"item": item, "cost": 1, "pack": 2} for item in (0, 1)]}, "takes no suppliers' terms"),
        ({"supply": "unlimited"}, "a stock of at most 16"),
        ({"costs": [Fraction(1, 3), 1]}, "such as 1/3"),
    ],
)
def test_any_other_feature_is_refused_before_the_solve(monkeypatch, options, reason):
    monkeypatch.setattr(Exact, "solve", None)
    with pytest.raises(InputError, match=reason):
        dealerkit.demand([[9, 4]] * 20, **{"costs": [1, 1]} | options, certificate="c.json")
    assert not Path("c.json").exists()


def test_a_weaker_oracle_s_sale_is_certified_with_the_true_bound():
    proof = dealerkit.price([[0, 1000], [1000, 1001]], oracle="approx", certificate="c.json").certificate
    assert (proof.achieved, proof.bound, proof.optimal) == (1001, 1999, False)


def test_a_sale_above_the_optimum_is_our_fault(monkeypatch):
    def wrong(self, problem, watch):
        return Solution(Assignment((1,), (0,), (8 * 10**11,)), 8 * 10**11, 8 * 10**11)

    monkeypatch.setattr(Exact, "solve", wrong)
    with pytest.raises(VerificationError, match="found a sale of 9, above the bound of 8") as caught:
        dealerkit.price([[9, 8], [0, 2]], certificate="c.json")
    assert (caught.value.market, Path("c.json").exists()) == (dealerkit.read_market([[9, 8], [0, 2]]), False)


@pytest.mark.parametrize("limit", [1e-4, 2])
def test_at_a_time_limit_it_proves_a_weaker_bound_and_says_so(limit):
    result = dealerkit.price(dealerkit.generate("correlated", 60), time_limit=limit, certificate="c.json")
    assert "NOT shown to be optimal" in str(result)
    assert dealerkit.verify("c.json").certificates == (result.certificate,)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_ctrl_c_leaves_a_certificate(launch):
    import psutil

    dealerkit.generate("correlated", 60, out="m.json")
    process = launch("price", "m.json", "--certificate", "c.json", "--oracle", "approx")
    while sum(sum(child.cpu_times()[:2]) for child in psutil.Process(process.pid).children()) < 3:
        assert process.poll() is None
        time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    assert "NOT shown to be optimal" in process.communicate()[0]
    assert (process.returncode, dealerkit.verify("c.json").passed) == (130, True)


@pytest.mark.usefixtures("no_figures")
def test_a_finished_sweep_gains_certificates_and_grows(here):
    suite = {"families": ["correlated"], "sizes": [5], "seeds": 2, "budgets": ["none", 0.3], "sellers": 2}
    dealerkit.bench(suite, "out", no_report=True)
    assert dealerkit.bench(suite, "out", certificates=True, no_report=True).certified == 4
    kept = (here / "out/certificates/0.json.gz").stat().st_mtime_ns
    (here / "out/certificates/1.json.gz").unlink()
    result = dealerkit.bench(
        suite | {"sizes": [3, 5], "oracles": ["approx", "search", "exact"], "certificates": True}, "out"
    )
    assert (result.certified, (here / "out/certificates/0.json.gz").stat().st_mtime_ns) == (8, kept)
    assert "Certificates prove 8 of the 8 optima" in (here / "out/report.html").read_text()
    for row in result.to_frame().itertuples():
        assert dealerkit.verify(here / "out" / row.certificate).certificates[0].achieved == row.optimum
    assert (here / "out/certificates/checker.py").read_bytes() == Path(checker.__file__).read_bytes()
    with pytest.raises(InputError, match="takes no segments"):
        dealerkit.bench(suite | {"families": ["segments"]}, "other", certificates=True)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"items": [0, 2]},
        {"costs": [1.25, 0.5, 2], "budget": 2.5},
        {"costs": [1.25, 0.5, 2], "objective": "profit", "supply": 2, "sizes": [3, 1, 2]},
        {"costs": [{"item": item, "cost": 1, "pack": 2, "fee": 0.75} for item in range(3)], "objective": "profit"},
        {"price_step": 2, "price_ending": 0.99, "max_items": 2},
    ],
)
def test_a_whole_export_has_the_optimum_and_rounds_nothing(options):
    values = [[9, 8, 1], [7, 0, 2.5], [0, 3, 6]]
    text = dealerkit.export(values, "m.lp", whole=True, **options).read_text()
    remark, program = text.split("\n", 1)
    assert "." not in program
    best = dealerkit.optimum(values, **options) if "costs" in options else dealerkit.price(values, **options)
    (optimum,) = by_scip([dealerkit.export(values, "m.mps", whole=True, **options)])
    assert -optimum * float(remark.split()[-1][:-1]) == pytest.approx(best.upper_bound)
