"""A sweep that has grown equals one that was run whole."""

import json
import shutil
import tomllib

import pytest

import dealerkit
from benchmarks.sweeps.folder import claimed
from dealerkit import InputError
from dealerkit.files.sweeps.resuming import read_suite
from tests.test_regression import STORED

pytestmark = pytest.mark.usefixtures("no_figures")

SMALL = {"families": ["uniform"], "sizes": [4], "seeds": [1], "budgets": [0.3], "oracles": ["search"]}
STAGES = [
    {"seeds": 2, "budgets": ["none", 0.3], "sizes": [[3, 5], 4]},
    {"families": ["tight-md", "uniform", "line"], "mechanisms": ["md"], "largest": {"line": 4}},
    {"oracles": ["approx", "search"], "mechanism_oracle": ["exact", "search"], "optimum_oracle": ["milp", "exact"]},
]


def runs_in(folder):
    """Each run in the journal, once. One that was repeated would differ in its seconds."""
    rows = [row for line in (folder / "cases.jsonl").read_text().splitlines() for row in json.loads(line)]
    return {(row["case"], row["method"], row["oracle"], row["seconds"]) for row in rows}


def test_a_sweep_grows_in_stages_and_runs_nothing_twice(here):
    (here / "v.csv").write_text("1,2\n3,4\n")
    suite = SMALL | {"files": ["v.csv"]}
    dealerkit.bench(suite, "grown")
    first_lines = (here / "grown/cases.jsonl").read_text()
    for stage in STAGES:
        suite |= stage
        grown = dealerkit.bench(suite, "grown")
    assert grown == dealerkit.bench(suite, "whole")
    assert len(runs_in(here / "grown")) == len(grown.to_frame())
    assert (here / "grown/cases.jsonl").read_text().startswith(first_lines)
    assert len((here / "grown/results.csv").read_text().splitlines()) == 1 + len(grown.to_frame())
    assert dealerkit.bench(suite, "grown").cases_run == 0
    with pytest.raises(InputError, match="seeds changed"):
        dealerkit.bench(suite | {"seeds": 1}, "grown")


def test_the_report_is_written_again_if_a_growing_sweep_was_stopped_before_it(here):
    dealerkit.bench(SMALL | {"oracles": ["approx", "search"]}, "out")
    reordered = SMALL | {"oracles": ["search", "approx"]}
    with claimed(here / "out", read_suite(reordered)):
        assert not (here / "out/report.html").exists()
    assert list(dealerkit.bench(reordered, "out").to_frame()["method"]) == ["optimum", "search", "approx"]


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_stored_sweep_grows(here, version):
    shutil.copytree(STORED / f"version-{version}", here, dirs_exist_ok=True)
    suite = tomllib.loads((here / "suite.toml").read_text())
    stored = dealerkit.bench(suite, "sweep")
    suite |= {"families": ["line", *suite.get("families", [])], "sizes": [2, *suite.get("sizes", [])]}
    grown = dealerkit.bench(suite, "sweep")
    assert stored.cases_run == 0
    assert grown.cases_run == grown.cases - stored.cases > 0
    assert grown.to_frame()["revenue"].equals(dealerkit.bench(suite, "whole").to_frame()["revenue"])


@pytest.mark.parametrize(
    "change",
    [
        {"seeds": [2, 3]},
        {"sizes": [5]},
        {"oracles": ["approx"]},
        {"mechanism_oracle": "exact"},
        {"cost_models": ["independent", "proportional"]},
        {"supply": [1, 2]},
        {"time_limit": 5},
        {"largest": {"uniform": 4}},
    ],
    ids=lambda change: next(iter(change)),
)
def test_any_other_change_is_refused_by_its_key_and_leaves_the_folder_alone(here, change):
    with claimed(here / "out", read_suite(SMALL)):
        manifest = (here / "out/manifest.json").read_text()
    with pytest.raises(InputError, match=rf"different suite \({next(iter(change))}\b"):
        dealerkit.bench(SMALL | {"families": ["uniform", "line"]} | change, "out")
    assert (here / "out/manifest.json").read_text() == manifest
