"""A sweep's tables do not mislead: no stale rows, no pooled tight families, no silent failures."""

import json
import shutil
import subprocess
import sys
import time

import pytest
from distributed import LocalCluster

import dealerkit
from dealerkit import InputError
from tests.test_regression import STORED

pytestmark = pytest.mark.usefixtures("no_figures")

SUITE = {"families": ["uniform"], "sizes": [3, 4], "seeds": 12, "oracles": []}
LOCAL = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
LAB = """
import os, pathlib, dealerkit, lab_helper
SHARE = 1
class Mine:
    def __init__(self, share=1): self.share = share
    def alpha(self, values): return None
    def assign(self, values, items):
        with open("calls", "a") as calls: calls.write(".")
        share = self.share * SHARE * lab_helper.share() * stored()
        share *= float(os.environ.get("LAB_SHARE", 1))
        kept = items[: max(1, int(share * len(items)))]
        return dealerkit.max_weq(values, kept, [0] * len(kept))
def stored(): return float(pathlib.Path("share.txt").read_text())
def family(rng, buyers, items): return rng.integers(1, int(100 * stored()), (buyers, items))
def costs(rng, top): return top * rng.random(len(top)) ** (1 / stored()) ** 3
"""


@pytest.fixture
def lab(here):
    (here / "lab.py").write_text(LAB)
    (here / "lab_helper.py").write_text("def share(): return 1\n")
    (here / "share.txt").write_text("1")
    sys.path.insert(0, str(here))
    yield __import__("lab")
    del sys.modules["lab"], sys.modules["lab_helper"]


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda lab, mine, patch: setattr(mine, "share", 0.999), "Mine.share changed"),
        (lambda lab, mine, patch: setattr(lab, "SHARE", 0.999), "SHARE changed"),
        (
            lambda lab, mine, patch: lab.pathlib.Path("lab_helper.py").write_text("def share(): return 0.5\n"),
            "lab_helper",
        ),
        (lambda lab, mine, patch: lab.pathlib.Path("share.txt").write_text("0.5"), "Mine has changed.*stored row has"),
        (lambda lab, mine, patch: patch.setenv("LAB_SHARE", "0.5"), "Mine has changed.*stored row has"),
    ],
    ids=["attribute", "constant", "module", "data", "environment"],
)
def test_a_changed_method_never_yields_the_old_rows(lab, here, monkeypatch, change, named):
    mine = lab.Mine()
    dealerkit.bench(SUITE | {"oracles": [mine]}, "out", workers=1, no_report=True)
    before = contents(here / "out")
    change(lab, mine, monkeypatch)
    with pytest.raises(InputError, match=f"{named}.*choose another --out"):
        dealerkit.bench(SUITE | {"oracles": [mine], "seeds": 13}, "out", workers=1)
    assert contents(here / "out") == before


@pytest.mark.parametrize("use", [{"families": ["lab:family"]}, {"cost_models": ["lab:costs"], "budgets": [0.5]}])
@pytest.mark.parametrize("is_old", [False, True], ids=["new", "old"])
def test_a_changed_family_or_cost_model_is_refused_in_a_folder_of_any_release(lab, here, use, is_old):
    dealerkit.bench(SUITE | use, "out", workers=1, no_report=True)
    if is_old:
        journal = here / "out/cases.jsonl"
        journal.write_text(journal.read_text().replace('_key":', '_unknown":'))
    (here / "share.txt").write_text("0.5")
    with pytest.raises(InputError, match=r"lab:\w+ has changed"):
        dealerkit.bench(SUITE | use, "out", workers=1)


def test_an_unchanged_method_is_run_again_on_a_few_cases_only(lab, here):
    first = dealerkit.bench(SUITE | {"oracles": [lab.Mine()]}, "out", workers=1)
    (here / "calls").write_text("")
    again = dealerkit.bench(SUITE | {"oracles": [lab.Mine()]}, "out", workers=1)
    assert (again, again.cases_run, (here / "calls").read_text()) == (first, 0, "." * 8)


def test_a_changed_constant_of_a_script_never_puts_two_families_in_one_table(here):
    (here / "script.py").write_text(
        "import sys, dealerkit\n"
        "TOP, SEEDS = map(int, sys.argv[1:3])\n"
        "def family(rng, buyers, items): return rng.integers(1, TOP, (buyers, items))\n"
        "suite = dict(families=[family], sizes=[4], seeds=SEEDS, oracles=[])\n"
        "print(dealerkit.bench(suite, sys.argv[3], workers=1, no_report=True).to_frame().revenue.tolist())\n"
    )
    small, grown, changed, fresh = (
        subprocess.run([sys.executable, "script.py", *arguments.split()], capture_output=True, text=True)
        for arguments in ("20 1 out", "20 2 out", "2000 3 out", "2000 3 new")
    )
    assert (small.stdout, grown.stdout, fresh.stdout) == ("[58.0]\n", "[58.0, 61.0]\n", "[6084.0, 6176.0, 6425.0]\n")
    assert "those of another family, since TOP changed" in changed.stderr


def test_a_tight_family_changes_no_figure_of_the_others_and_its_repeats_count_once(here):
    suite = SUITE | {"seeds": 5, "budgets": ["none", 0.3], "oracles": ["approx", "search"], "mechanisms": ["md"]}
    plain = dealerkit.bench(suite, "plain")
    mixed = dealerkit.bench(suite | {"families": ["tight-approx", "uniform", "tight-md"]}, "mixed")
    assert {line[:7] for line in plain.summary} <= {line[:7] for line in mixed.summary}
    assert ("pricing, tight-approx", "approx", "2") in [line[:3] for line in mixed.summary]

    def lines(folder):
        """The cells of each line about the other families, without its time."""
        rows = (line.split("|") for line in (here / folder / "summary.md").read_text().splitlines())
        cells = ([cell.strip() for cell in row] for row in rows if {"random", "uniform"} & set(map(str.strip, row)))
        return sorted(row[:-4] + row[-3:] if len(row) > 12 else row for row in cells)

    assert lines("plain") == lines("mixed")
    assert len(lines("plain")) > 40
    assert "24 cases repeat the market of an earlier seed" in (here / "mixed/summary.md").read_text()
    assert "mean ms" in (here / "mixed/summary.tex").read_text().partition("Paired")[0]


@pytest.mark.parametrize(
    ("oracle", "size", "shown"),
    [
        ("Envious", 3, ["failed on", "would rather have item", "That case is Market(values=[["]),
        ("Boastful", 3, ["less than its guarantee", "100% claimed", "That case is Market(values=[["]),
        ("Boastful", 17, ["That market is in case-0.json"]),
    ],
)
def test_a_strict_sweep_fails_and_shows_a_market(cli, here, oracle, size, shown):
    name = f"tests.benchmarks.test_check:{oracle}"
    (here / "s.toml").write_text(f'families = ["uniform"]\nsizes = [{size}]\nseeds = 3\noracles = ["{name}"]')
    lenient, strict = (cli("bench", "s.toml", "--out", "out", "--no-report", *flag) for flag in ([], ["--strict"]))
    assert (lenient.status, strict.status) == (0, 1)
    assert [part for part in shown if part not in strict.out] == []
    assert not (here / "out/summary.md").exists()


class Losing:
    """It sells the best item, at a share of its value in the family whose values are whole."""

    def __init__(self, share):
        self.share = share

    def alpha(self, values):
        return None

    def assign(self, values, items):
        item = max(items, key=lambda item: values.top[item])
        row = values.matrix()[:, item]
        price = int(row.max() * (self.share if (values.amounts() % 1 == 0).all() else 1))
        return dealerkit.Assignment((item,), (int(row.argmax()),), (max(price, int(sorted(row)[-2])),))


def test_against_finds_a_small_loss_in_one_family_and_none_between_equals(here):
    def run(share, out, **options):
        suite = SUITE | {"families": ["uniform", "survey"], "oracles": {"mine": Losing(share)}}
        return dealerkit.bench(suite | options.pop("more", {}), out, workers=1, **options)

    run(1, "old", no_report=True)
    worse = run(0.99, "worse", against="old", more={"seeds": 15})
    assert [(line[1], line[3], line[-1]) for line in worse.against[1:]] == [
        ("uniform", "24", "none shown"),
        ("survey", "24", "loss"),
    ]
    assert (worse.losses, run(1, "same", against="old", no_report=True).losses) == (1, 0)
    assert "Change of share since the sweep in old" in (here / "worse/summary.md").read_text()
    for options, reason in (
        ({"against": "nowhere"}, "holds none"),
        ({"against": "old", "more": {"sizes": [2]}}, "no case"),
    ):
        with pytest.raises(InputError, match=reason):
            run(1, "other", **options)


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_sweep_of_any_release_can_be_compared_against(here, version):
    shutil.copytree(STORED / f"version-{version}", here, dirs_exist_ok=True)
    result = dealerkit.bench("suite.toml", "new", against="sweep", no_report=True)
    assert (result.losses, len(result.against) > 1) == (0, True)


def test_new_rows_without_a_report_leave_no_stale_one(here):
    assert dealerkit.bench(SUITE | {"seeds": 1}, "out").passed
    assert dealerkit.bench(SUITE | {"seeds": 2}, "out", no_report=True).report is None
    assert sorted(name for name in contents(here / "out") if name[0] != ".") == [
        "cases.jsonl",
        "manifest.json",
        "results.csv",
    ]


def test_the_oracles_of_mechanisms_take_names(here):
    mine = {"mine": dealerkit.get_oracle("approx")}
    suite = SUITE | {"seeds": 1, "oracles": mine, "mechanisms": ["md"], "mechanism_oracle": ["approx", mine]}
    rows = dealerkit.bench(suite, "out", no_report=True).to_frame().query("method == 'md'")
    assert rows["oracle"].tolist() == ["approx", "mine"] * 2
    assert rows["revenue"][::2].tolist() == rows["revenue"][1::2].tolist()


def test_the_manifest_has_what_the_workers_ran_and_another_version_is_refused(here):
    def pretend(statement):
        with cluster.get_client() as client:
            client.run(exec, statement, {})

    with LocalCluster(n_workers=1, **LOCAL) as cluster:
        pretend("import platform; platform.python_version = lambda: 'theirs'")
        dealerkit.bench(SUITE | {"seeds": 1}, "out", scheduler=cluster.scheduler_address)
        pretend("import dealerkit; dealerkit.__version__ = '0.1.0'")
        with pytest.raises(InputError, match=r"a Dask worker has dealerkit 0\.1\.0"):
            dealerkit.bench(SUITE, "other", scheduler=cluster.scheduler_address)
    manifest = json.loads((here / "out/manifest.json").read_text())
    assert [manifest["machine"]["python"], *(each["machine"]["python"] for each in manifest["workers"])] == [
        "theirs"
    ] * 2
    assert (here / "other/cases.jsonl").read_text() == ""


def test_a_lost_scheduler_gives_one_line(here, launch):
    (here / "s.toml").write_text('families = ["uniform"]\nsizes = [3]\nseeds = 5000')
    with LocalCluster(n_workers=1, **LOCAL) as cluster:
        process = launch("bench", "s.toml", "--out", "out", "--scheduler", cluster.scheduler_address)
        journal = here / "out/cases.jsonl"
        while not (journal.exists() and journal.stat().st_size):
            assert process.poll() is None
            time.sleep(0.05)
    lines = [line for line in process.communicate()[1].splitlines() if "no workers" not in line]  # they close first
    (line,) = lines
    assert (process.returncode, "lost the Dask scheduler" in line, "same command goes on" in line) == (1, True, True)
