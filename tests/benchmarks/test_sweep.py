"""Sweeps: their output, resuming, failures, and the cluster."""

import csv
import json
import shutil
import signal
import sys
import time

import psutil
import pytest
from distributed import LocalCluster
from matplotlib.figure import Figure

import dealerkit
from benchmarks.sweeps.folder import claimed
from dealerkit import InputError
from dealerkit.files.sweeps.resuming import read_suite
from tests.benchmarks.test_study import SIDE_BY_SIDE
from tests.dealerkit.test_results import overfull

SUITE = """
families = ["uniform", "popularity"]
sizes = [[5, 7]]
seeds = 20
budgets = ["none", 0.3]
mechanisms = ["md", "clock"]
"""
TROUBLE = """
import os, time
import dealerkit

class Halved:
    def alpha(self, values): return 100
    def assign(self, values, items): return dealerkit.max_weq(values, items[:1], [0])

def sevens(rng, buyers, items): return [[7] * items] * buyers

class Fails(Halved):
    def assign(self, values, items): raise RuntimeError("=<b>no</b>")

class Hangs(Halved):
    def assign(self, values, items): time.sleep(1000)

class Dies(Halved):
    def assign(self, values, items): os._exit(9)
"""


def rows(folder):
    with (folder / "results.csv").open(encoding="utf-8") as stream:
        return [row | {"seconds": None} for row in csv.DictReader(stream)]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "suite.toml").write_text(SUITE)
    assert dealerkit.bench(folder / "suite.toml", folder / "out").cases_run == 80
    return folder / "suite.toml", folder / "out"


def test_the_folder_has_everything(finished):
    _, out = finished
    assert len(rows(out)) == 40 * 3 + 40 * 5
    assert all(0 <= float(row["share"]) <= 1 and row["optimum_proven"] == "True" for row in rows(out))
    manifest = json.loads((out / "manifest.json").read_text())
    assert manifest["format_version"] == 1
    assert {"dealerkit", "ortools", "pulp"} <= manifest["versions"].keys()
    assert len(list(out.glob("figures/*.pdf"))) == len(list(out.glob("figures/*.png"))) == 10
    assert (out / "report.html").read_text().count('src="data:image/png') == 10
    assert r"95\% interval" in (out / "summary.tex").read_text()
    assert "| clock" in (out / "summary.md").read_text()
    assert not (shutil.which("pdflatex") and overfull((out / "summary.tex").read_text(), out.parent))


def test_a_sweep_as_numbers_and_on_given_axes(finished):
    result, axes = dealerkit.bench(*finished), Figure().add_subplot()
    frame = result.to_frame()
    assert frame["share"].tolist() == [float(row["share"]) for row in rows(finished[1])]
    assert result.plot(axes, "share-by-budget", family="uniform") is axes
    means = frame[frame["family"] == "uniform"].dropna(subset="budget").groupby("method")["share"].mean()
    drawn = {line.get_label().removesuffix(" (search)"): line.get_ydata()[0] for line in axes.lines}
    assert drawn == pytest.approx(means.drop("optimum").to_dict())
    assert means.min() - 0.2 < axes.get_ylim()[0] < means.min()


def test_a_row_is_what_the_functions_give(finished):
    row = next(row for row in rows(finished[1]) if row["method"] == "clock" and row["seed"] == "3")
    market = dealerkit.generate("uniform", 5, 7, 3, budget_share=0.3)
    assert float(row["revenue"]) == dealerkit.run(market, mechanism="clock").expected_revenue
    assert float(row["optimum"]) == dealerkit.optimum(market).revenue


def test_a_second_run_does_no_work(finished):
    written = (finished[1] / "report.html").stat().st_mtime_ns
    assert dealerkit.bench(*finished).cases_run == 0
    assert (finished[1] / "report.html").stat().st_mtime_ns == written


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
@pytest.mark.usefixtures("no_figures")
def test_a_killed_sweep_resumes_to_the_same_rows(finished, tmp_path, launch, name):
    blow = getattr(signal, name)
    process, journal = launch("bench", finished[0], "--out", tmp_path, "--workers", 1), tmp_path / "cases.jsonl"
    while not (journal.exists() and journal.stat().st_size > 10_000):
        assert process.poll() is None
        time.sleep(0.002)
    children = psutil.Process(process.pid).children()
    process.send_signal(blow)
    assert process.wait() == (130 if blow == signal.SIGINT else -9)
    with journal.open("a") as stream:
        stream.write('[{"case": 79, "fam')
    assert 0 < dealerkit.bench(finished[0], tmp_path).cases_run < 80
    assert rows(tmp_path) == rows(finished[1])
    assert not [child for child in children if child.is_running() and child.status() != psutil.STATUS_ZOMBIE]


def test_a_changed_suite_never_mixes_with_old_rows(finished, tmp_path):
    (tmp_path / "suite.toml").write_text(SUITE.replace("0.3", "0.4"))
    with pytest.raises(InputError, match=r"different suite \(budgets changed\)"):
        dealerkit.bench(tmp_path / "suite.toml", finished[1])
    with pytest.raises(InputError, match="not empty, and holds no sweep"):
        dealerkit.bench(finished[0], tmp_path)


def test_a_changed_file_is_a_changed_suite(here):
    (here / "v.csv").write_text("1,2\n3,4\n")
    with claimed(here / "out", read_suite({"files": ["v.csv"]})):
        (here / "v.csv").write_text("1,2\n3,5\n")
    with pytest.raises(InputError, match="files changed"):
        dealerkit.bench({"files": ["v.csv"]}, "out")


def test_an_edited_module_is_a_changed_suite_and_is_named(here):
    source = "import dealerkit\nmine = dealerkit.get_oracle('approx')\n"
    suite = {"families": ["uniform"], "sizes": [3], "oracles": ["edited:mine"]}
    (here / "edited.py").write_text(source)
    with claimed(here / "out", read_suite(suite)):
        (here / "edited.py").write_text(source + "changed = True\n")
    with pytest.raises(InputError, match="plugins changed; edited was edited"):
        dealerkit.bench(suite, "out")


@pytest.mark.parametrize(
    ("change", "key"), [({"ceiling": False}, "ceiling"), ({"files": [{"values": "m.json", "budget": 1}]}, "files")]
)
def test_a_dropped_key_or_another_budget_is_a_changed_suite(here, change, key):
    dealerkit.generate("uniform", 2, out="m.json")
    suite = {"files": ["m.json"], "ceiling": True}
    with claimed(here / "out", read_suite(suite)):
        pass
    with pytest.raises(InputError, match=f"{key} changed"):
        dealerkit.bench(suite | change, "out")


def test_two_sweeps_cannot_share_a_folder(finished, tmp_path, launch):
    with claimed(tmp_path, read_suite(finished[0])):
        process = launch("bench", finished[0], "--out", tmp_path)
        assert "another sweep is writing" in process.stderr.read()
        assert process.wait() == 2


def test_failures_become_rows_and_labels_stay_text(here):
    (here / "trouble.py").write_text(TROUBLE)
    (here / "v.csv").write_text("1,2\n3,4\n")
    oracles = ["trouble:Fails", "trouble:Hangs", "trouble:Dies", "trouble:Halved"]
    result = dealerkit.bench(
        {"files": [{"values": "v.csv", "name": "=<i>$a_b$"}], "oracles": oracles, "timeout": 1}, "out"
    )
    assert [row["status"] for row in rows(here / "out")] == ["optimal", "error", "timeout", "crashed", "feasible"]
    assert result.failed == 3
    assert rows(here / "out")[0]["family"] == "'=<i>$a_b$"
    page = (here / "out/report.html").read_text()
    assert "<i>" not in page
    assert "<b>" not in page
    assert "=&lt;b&gt;no" in page
    assert r"=\textless{}i\textgreater{}\$a\_b\$" in (here / "out/summary.tex").read_text()


def test_an_unproven_optimum_leaves_a_range_of_shares(here):
    result = dealerkit.bench(
        {"families": ["correlated"], "sizes": [2, 90], "oracles": ["approx"], "time_limit": 0.3}, "out"
    )
    small, large = (row for row in rows(here / "out") if row["method"] == "approx")
    assert (small["optimum_proven"], large["optimum_proven"], result.unproven) == ("True", "False", 1)
    assert float(large["share"]) == float(large["revenue"]) / float(large["optimum_bound"])
    assert float(large["share_high"]) == float(large["revenue"]) / float(large["optimum"])
    line = dict(zip(result.summary[0], result.summary[2], strict=True))
    low, high = (50 * (float(small[end]) + float(large[end])) for end in ("share", "share_high"))
    assert (line["cases"], line["mean"], line["unproven"]) == ("2", f"{low:.1f} to {high:.1f}%", "1")


@pytest.mark.usefixtures("no_figures")
def test_own_functions_stock_profit_and_the_ceiling(here):
    def few(rng, buyers, items):
        return rng.integers(1, 9, (buyers, items))

    def half(rng, top):
        return top / 2

    models, stock = [half, "independent"], {"supply": 2, "sellers": 2}
    suite = {"families": [few], "sizes": [[5, 2]], "cost_models": models, "budgets": ["none", 0.3], "oracles": []}
    suite |= stock | {"mechanisms": ["clock"], "objective": "profit", "ceiling": True}
    with pytest.warns(dealerkit.InputNote, match="no ceiling for the cost model half"):
        frame = dealerkit.bench(suite, "out")
    frame = frame.to_frame()
    assert frame["method"].tolist() == ["optimum", "clock", "optimum", "clock", "ceiling"] * 2
    market = dealerkit.generate(few, 5, 2, cost_model=half, budget_share=0.3, **stock)
    assert market.costs == tuple(top * market.values.tick / 2 for top in market.by_quote.top.tolist())
    best, earned = (
        dealerkit.optimum(market, objective="profit"),
        dealerkit.run(market, None, None, "clock", objective="profit"),
    )
    assert (frame["optimum"][5], frame["share"][6]) == (best.profit, earned.expected_profit / best.profit)
    assert frame["margin"].notna().tolist() == (frame["method"] == "ceiling").tolist()
    assert json.loads((here / "out/manifest.json").read_text())["format_version"] == 2


@pytest.mark.usefixtures("no_figures")
def test_a_cluster_gives_the_same_rows_with_no_shared_disk(finished, here):
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, scheduler_port=0
    ) as cluster:
        dealerkit.bench(finished[0], "out", scheduler=cluster.scheduler_address)
        on_cluster = dealerkit.bench(SIDE_BY_SIDE, "study", scheduler=cluster.scheduler_address)
        # The workers were started without this folder on their path, and are not told its name.
        (here / "mine").mkdir()
        (here / "mine/faraway.py").write_text(TROUBLE)
        (here / "mine/v.csv").write_text("1,2\n3,4\n")
        (here / "mine/suite.toml").write_text(
            'files = ["v.csv"]\noracles = ["faraway:Halved"]\nfamilies = ["faraway:sevens"]\nsizes = [2]\n'
        )
        dealerkit.bench("mine/suite.toml", "own", scheduler=cluster.scheduler_address)
    assert rows(here / "out") == rows(finished[1])
    assert on_cluster == dealerkit.bench(SIDE_BY_SIDE, "local")
    assert on_cluster.agreed == on_cluster.cases
    assert [row["revenue"] for row in rows(here / "own")] == ["14.0", "7.0", "4.0", "3.0"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SUITE + "sedes = 3", "unknown key 'sedes'.*'seeds'"),
        (SUITE + "format_version = 99", "key 'format_version'"),
        (SUITE + "supply = 2", "key 'mechanisms': md takes one unit"),
        (SUITE + 'objective = "profit"', "key 'mechanisms': md has no form for profit"),
        (SUITE + "time_limit = 0", "key 'time_limit'"),
        (SUITE + 'oracles = ["aprox"]', "key 'oracles'.*'approx'"),
        (SUITE + 'oracles = ["no_such:thing"]', "key 'oracles': cannot load"),
        (SUITE + 'oracles = ["approx", "approx"]', "key 'oracles': an entry is listed twice"),
        (SUITE + 'optimum_oracle = "search"', "key 'optimum_oracle'"),
        (SUITE + 'optimum_oracle = ["exact", "exact"]', "key 'optimum_oracle': an entry is listed twice"),
        (SUITE + "mechanism_oracle = []", "key 'mechanism_oracle': give at least one"),
        (SUITE + "largest = {line = 9}", "key 'largest'.*'line'"),
        (SUITE + "largest = {uniform = 6}", "key 'largest': uniform would have no size left"),
        (SUITE + 'cost_models = ["flat"]', "key 'cost_models'"),
        (SUITE + 'files = ["absent.csv"]', "key 'files'.*cannot read it"),
        (SUITE + "[[files]]\nvalue = 1", "key 'files': unknown key 'value'"),
        (SUITE.replace("0.3", "30"), "key 'budgets'"),
        (SUITE.replace(", 0.3", ""), "key 'budgets': mechanisms need a budget"),
        (SUITE.replace("[5, 7]", "0"), "key 'sizes'"),
        (SUITE.replace("[5, 7]", "100000"), "key 'sizes'.*over the limit"),
        (SUITE.replace("20", "true"), "key 'seeds'"),
        ("seeds = 1", "no markets"),
        ("seeds = ", "not valid TOML"),
    ],
    ids=lambda part: part[-25:],
)
def test_a_mistake_is_reported_by_key_before_any_work(here, text, message):
    (here / "suite.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        dealerkit.bench("suite.toml", "out")
    assert not (here / "out").exists()


@pytest.mark.parametrize(("name", "cases"), [("quick", 336), ("full", 1960), ("paper", 1250)])
def test_the_built_in_suites_are_valid(name, cases):
    assert sum(1 for _ in read_suite(name).cases()) == cases
