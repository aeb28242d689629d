"""The command line, as a user meets it."""

import dataclasses
import json
import os
import shlex
import signal
import subprocess
import sys

import psutil
import pytest

import dealerkit
from benchmarks.markets.costs import COST_MODELS
from benchmarks.markets.generators import FAMILIES
from dealerkit.cli.parser import GROUPS, build_parser
from mechanism.catalog import MECHANISMS
from solvers.oracles.catalog import ORACLES

COMMANDS = [command.name for commands in GROUPS.values() for command in commands]
MARKET = ["v.csv", "--costs", "c.csv", "--budget", "3"]


@pytest.fixture(autouse=True)
def market(here):
    (here / "v.csv").write_text("buyer,item,value\nb1,tea,1\nb2,tea,2\nb2,jam,3\nb2,oil,2\nb3,oil,1\n")
    (here / "c.csv").write_text("item,cost\ntea,0.5\njam,2.5\noil,3\n")


@pytest.mark.parametrize("command", COMMANDS)
def test_help_fits_a_screen_and_leads_with_examples_that_parse(cli, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    status, out, _ = cli(command, "--help")
    assert status == 0
    assert len(out.splitlines()) <= 50
    title, *examples = out.split("\n\n")[1].splitlines()
    assert title == "example:"
    assert {build_parser().parse_args(shlex.split(example)[1:]).command for example in examples} == {command}
    assert f"\n  {command} " in cli("--help").out


def test_the_options_for_reading_files_are_in_the_longer_help(cli):
    short, long = (cli("optimum", flag).out for flag in ("--help", "--help-all"))
    assert "--help-all" in short
    for flag in ("--sheet", "--cost-column", "--backend", "--costs-sheet"):
        assert flag in long
        assert flag not in short


def test_the_examples_replace_no_file_of_the_user(cli, here):
    assert [cli("examples", "--out", "new").status for _ in range(2)] == [0, 0]
    assert cli("evaluate", "new/survey.csv", "--prices", "new/prices.csv", "--supply", "unlimited").status == 0
    (here / "survey.csv").write_text("mine")
    refused = cli("examples")
    assert (refused.status, "survey.csv exists already" in refused.err) == (2, True)
    assert ((here / "survey.csv").read_text(), (here / "prices.csv").exists()) == ("mine", False)
    assert "cannot write the examples" in cli("examples", "--out", "survey.csv").err


@pytest.mark.parametrize(
    ("command", "table"), [("price", ORACLES), ("run", MECHANISMS), ("generate", FAMILIES), ("generate", COST_MODELS)]
)
def test_help_lists_every_name_of_its_table(cli, monkeypatch, command, table):
    """They are written out there, since importing the tables takes a second."""
    monkeypatch.setenv("COLUMNS", "1000")
    assert ", ".join(table) in cli(command, "--help").out.replace(" (default)", "")


def test_version(cli):
    assert cli("--version").out == f"dealerkit {dealerkit.__version__}\n"


def test_help_loads_nothing_heavy():
    code = "import sys; from dealerkit.cli.main import build_parser; build_parser(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["price", "v.csv"], {"revenue": 4, "upper_bound": 4, "status": "optimal"}),
        (["price", "v.csv", "--items", "tea,oil", "--oracle", "milp", "--backend", "pulp"], {"revenue": 2}),
        (["price", "v.csv", "--items", ""], {"revenue": 0, "sales": []}),
        (["demand", *MARKET[:3]], {"net_revenue": 1.5, "sales": [{"item": "tea", "buyer": "b2", "price": 2}]}),
        (["optimum", *MARKET, "--time-limit", "inf"], {"revenue": 3, "status": "optimal"}),
        (["run", *MARKET, "--seed", "7"], {"expected_revenue": 2.5, "seed": 7, "drawn": 0}),
        (["audit", *MARKET, "--mechanism", "clock", "--tick", "0.01"], {"passed": True, "violations": []}),
        (["compare", *MARKET], {"optimum": 3, "upper_bound": 3, "status": "optimal"}),
        (["compare", "v.csv"], {"optimum": 4, "upper_bound": 4}),
    ],
)
def test_json(cli, here, arguments, expected):
    status, out, err = cli(*arguments, "--json", "--out", "r.json", "--quiet")
    assert (status, err) == (0, "")
    assert json.loads(out).items() >= expected.items()
    assert (here / "r.json").read_text() == out
    for suffix in ("csv", "xlsx"):
        assert cli(*arguments, "--out", f"r.{suffix}").status == 0


def test_results_are_frozen():
    result = dealerkit.price("v.csv")
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.revenue = 5


def test_demo_shows_every_method(cli):
    status, out, _ = cli("demo")
    assert status == 0
    for text in (
        "proven",
        "profit",
        "milp",
        "approx",
        "md (milp)",
        "md (approx)",
        "md-clock (search)",
        "clock (search)",
        "posted (search)",
        "potential (exact)",
    ):
        assert text in out


def test_compare_says_when_shares_are_against_the_bound():
    result = dealerkit.compare(dealerkit.generate("correlated", 60, budget_share=0.9), time_limit=0.01)
    assert result.status == "feasible"
    assert "share of bound" in str(result)
    assert all(row.share == row.revenue / result.upper_bound for row in result.rows if row.revenue)
    assert {row.status for row in result.rows if (row.method, row.oracle) == ("md", "milp")} == {"timeout"}


def test_explain(cli):
    assert "won, and is paid" in cli("run", *MARKET, "--mechanism", "clock", "--explain").out


def test_a_violation_exits_1(cli):
    status, out, _ = cli("audit", *MARKET, "--mechanism", "tests.dealerkit.test_commands:pays_double")
    assert status == 1
    assert "Violation of truthfulness" in out


def pays_double(auction, bids):
    return [dealerkit.Branch(1, {0: 2 * bids[0]}, dealerkit.Assignment())]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["price", "nope.csv"], "nope.csv: cannot read it"),
        (["price", "."], "cannot read it"),
        (["price", "v.csv", "--items", "tee"], "did you mean 'tea'"),
        (["price", "v.csv", "--oracle", "aprox"], "did you mean 'approx'"),
        (["price", "v.csv", "--oracle", "no.such:thing"], "cannot load"),
        (["price", "v.csv", "--time-limit", "0"], "above 0"),
        (["optimum", *MARKET, "--out", "./c.csv"], "would overwrite"),
        (["price", "v.csv", "--out", "r.doc"], "must end in"),
        (["price", "v.csv", "--out", "no/r.csv"], "folder does not exist"),
        (["optimum", "v.csv", "--costs", "c.csv"], "give --budget"),
        (["compare", "v.csv", "--budget", "3"], "give --costs"),
        (["run", *MARKET, "--time-limit", "1"], "unrecognized"),
        (["run", *MARKET, "--mechanism", "clok"], "did you mean 'clock'"),
        (["run", *MARKET, "--tick", "5"], "above the budget"),
        (["run", *MARKET, "--seed", "-1"], "0 or more"),
        (["generate", "unifrom"], "did you mean 'uniform'"),
        (["generate", "uniform", "--items", "100000"], "over the limit"),
        (["bench", "quik", "--out", "o"], "did you mean 'quick'"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(cli, arguments, message):
    status, out, err = cli(*arguments)
    assert (status, out, err.count("\n") - err.count("dealerkit: read ")) == (2, "", 1)
    assert message in err


def test_notes_go_to_standard_error(cli, here):
    (here / "c.csv").write_text("item,cost\ntea,1\njam,1\noil,1\nfig,1\n")
    status, out, err = cli("optimum", *MARKET, "--json")
    assert (status, json.loads(out)["revenue"]) == (0, 4)
    assert err.startswith("dealerkit: note: c.csv: no buyer values 'fig'")


def test_labels_cannot_steer_a_terminal(cli, here):
    (here / "v.csv").write_text("buyer,item,value\n\x1b[31mred,[bold]x\u202e,1\n", encoding="utf-8")
    out = cli("price", "v.csv").out
    assert r"\x1b[31mred" in out
    assert r"[bold]x\u202e" in out


def test_long_tables_are_shortened_only_on_a_terminal(cli, monkeypatch):
    cli("generate", "uniform", "--items", "40", "--out", "m.json")
    assert "more rows" not in cli("price", "m.json", "--oracle", "approx").out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert "more rows; see them all with --all" in cli("price", "m.json", "--oracle", "approx").out
    assert "more rows" not in cli("price", "m.json", "--oracle", "approx", "--all").out


def test_a_closed_pipe_is_no_traceback(launch):
    process = launch("generate", "uniform", "--items", "200")
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == ("", 0)


@pytest.mark.parametrize("route", [("exact",), ("milp",), ("milp", "--backend", "pulp")], ids="-".join)
def test_ctrl_c_prints_the_best_so_far_and_leaves_no_child(launch, route):
    dealerkit.generate("correlated", 70, out="m.json")
    screen, terminal = pytest.importorskip("pty").openpty()
    process, shown = launch("price", "m.json", "--json", "--oracle", *route, stderr=terminal), b""
    os.close(terminal)
    while b"incumbent" not in shown or b"gap" not in shown:
        shown += os.read(screen, 1000)
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGINT)
    result = json.loads(process.stdout.read())
    assert process.wait() == 130
    os.close(screen)
    assert result["status"] == "feasible"
    assert 0 < result["revenue"] < result["upper_bound"]
    assert not [child for child in children if child.is_running() and child.status() != psutil.STATUS_ZOMBIE]


@pytest.mark.parametrize("name", ["solvers", "mechanism", "benchmarks"])
def test_a_file_that_hides_one_of_our_packages_is_named(here, name):
    (here / f"{name}.py").write_text("")
    outcome = subprocess.run([sys.executable, "-c", "import dealerkit"], capture_output=True, text=True, check=False)
    assert f"{name}.py hides dealerkit's own package" in outcome.stderr


def test_the_public_surface_is_what_all_lists():
    assert sorted(dealerkit.__all__) == sorted(["__version__", *" ".join(dealerkit._HOMES.values()).split()])
    assert all(getattr(dealerkit, name) for name in dealerkit.__all__)
