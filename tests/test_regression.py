"""Stored markets, with optima from brute force, against every oracle, back end and mechanism."""

import json
import shutil
from pathlib import Path

import pytest

import dealerkit
from benchmarks.sweeps.folder import claimed, stored_manifest
from dealerkit.files.sweeps.resuming import read_suite
from mechanism.catalog import MECHANISMS

STORED = Path(__file__).parent / "stored"
CASES = [case for case in dealerkit.corpus() if case.name.startswith(("worst-", "not-")) or "-regression" in case.name]
CASES = [case for case in CASES if len(case.market.values.items) <= 6]


def test_oracles(oracle):
    for case in CASES:
        name, market = case.name, case.market
        for result, best in (
            (dealerkit.price(market, oracle=oracle), case.revenue),
            (dealerkit.optimum(market, oracle=oracle), case.optimum),
        ):
            assert result.revenue <= best <= result.upper_bound, name
            assert result.status == "optimal" or oracle.alpha(market.values) > 1, name
            assert result.status == "feasible" or result.revenue == pytest.approx(best, rel=1e-6), name


@pytest.mark.parametrize("entry", MECHANISMS.values(), ids=list(MECHANISMS))
def test_mechanisms(entry, oracle):
    if entry.exact and oracle.alpha(CASES[-1].market.values) > 1:
        oracle = dealerkit.get_oracle("exact")
    for case in CASES:
        name, market = case.name, case.market
        result, best = dealerkit.run(market, mechanism=entry.name, oracle=oracle), case.optimum
        assert all(branch.revenue <= best for branch in result.branches), name
        if entry.guarantee:
            assert result.expected_revenue * entry.guarantee(market.values, oracle.alpha(market.values)) >= best, name
        assert result.expected_revenue > 0 or best == 0, name


@pytest.mark.parametrize("buyers", [1, 2, 3, 4, 8, 33, 256])
def test_approx_loses_the_harmonic_number_on_its_tight_family(buyers):
    market = dealerkit.generate("tight-approx", buyers=buyers)
    assert market.values.matrix().shape == (buyers, 2 * buyers)
    best = dealerkit.price(market)
    harmonic = sum(1 / buyer for buyer in range(1, buyers + 1))
    assert best.status == "optimal"
    assert best.revenue / dealerkit.price(market, oracle="approx").revenue == pytest.approx(harmonic, rel=1e-8)


@pytest.mark.parametrize("steering", ["approx", "search", "exact"])
@pytest.mark.parametrize(("items", "ratio"), [(4, 6), (5, 10), (8, 10), (9, 14), (64, 22), (256, 30)])
def test_md_loses_a_logarithm_on_its_tight_family(steering, items, ratio):
    market = dealerkit.generate("tight-md", items=items)
    best = dealerkit.optimum(market)
    assert best.status == "optimal"
    assert best.revenue / dealerkit.run(market, oracle=steering).expected_revenue == ratio


@pytest.mark.parametrize("name", ["market.json", "market.xlsx"])
def test_a_market_of_version_1_opens(name):
    market = dealerkit.read_market(STORED / "version-1" / name)
    assert (market.values.buyers, market.values.items) == (("ann", "bob"), ("tea", "007"))
    assert (market.values.matrix() * market.values.tick).tolist() == [[3, 2.5], [2, 0]]
    assert (market.costs, market.budget) == ((1, 0.5), 1.25)


def test_a_sweep_of_version_1_opens_resumes_and_gives_the_report(tmp_path):
    journal = shutil.copytree(STORED / "version-1/sweep", tmp_path / "sweep") / "cases.jsonl"
    *kept, lost = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(kept))
    result = dealerkit.bench(STORED / "version-1/suite.toml", tmp_path / "sweep")
    assert (result.cases, result.cases_run, result.failed) == (3, 1, 0)
    stored = sorted((row for line in (*kept, lost) for row in json.loads(line)), key=lambda row: row["case"])
    assert result.to_frame()["share"].tolist() == [row["share"] for row in stored]
    assert "Paired comparisons" in (tmp_path / "sweep/report.html").read_text()


def test_a_built_in_suite_goes_on_as_it_began():
    """The manifest is that of `dealerkit bench quick` in release 0.1, whose suite was smaller."""
    manifest = json.loads((STORED / "version-1/quick-manifest.json").read_text())
    with pytest.warns(dealerkit.InputNote, match="as it was then"):
        suite = read_suite("quick", manifest)
    assert json.loads(json.dumps(suite.described())) == manifest["suite"] != read_suite("quick").described()


@pytest.mark.parametrize("name", ["market.json", "market.xlsx"])
def test_a_market_of_version_2_opens(name):
    market = dealerkit.read_market(STORED / "version-2" / name)
    assert market.sellers == (("acme", 0, 2), ("best", 0, 10**12), ("corner", 1, 0))
    assert (market.costs, market.budget, dealerkit.optimum(market).revenue) == ((1, 3, 0.5), 5, 18)


def test_a_suite_and_a_sweep_of_version_2_open(tmp_path):
    shutil.copytree(STORED / "version-2/sweep", tmp_path / "sweep")
    suite = read_suite(STORED / "version-2/suite.toml", stored_manifest(tmp_path / "sweep"))
    with claimed(tmp_path / "sweep", suite) as folder:
        assert [row["method"] for row in folder.rows()] == ["optimum", "search", "posted"] * 2


@pytest.mark.parametrize("name", ["market.json", "market.xlsx"])
def test_a_market_of_version_3_opens(name):
    market = dealerkit.read_market(STORED / "version-3" / name)
    assert market.values.heads.tolist() == [2, 3]
    assert [(term.min_units, term.pack, term.fee) for term in market.terms] == [(4, 2, 3), (1, 1, 3)]
    assert (market.rules.step, float(market.rules.ending), market.rules.limits[1].max_price) == (1, 0.99, 5)
    assert dealerkit.optimum(market, objective="profit").prices == {"tea": 8.99, "cake": 4.99}


def test_a_suite_and_a_sweep_of_version_3_open(tmp_path):
    shutil.copytree(STORED / "version-3/sweep", tmp_path / "sweep")
    suite = read_suite(STORED / "version-3/suite.toml", stored_manifest(tmp_path / "sweep"))
    with claimed(tmp_path / "sweep", suite) as folder:
        assert [row["method"] for row in folder.rows()] == ["optimum", "search"] * 4
