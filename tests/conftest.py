import os
import signal
import subprocess
import sys
from typing import NamedTuple

import pytest
from hypothesis import settings

from dealerkit.cli.main import main
from mechanism.warm_up import warm_up_on_all_cores
from solvers.milp.backends import BACKENDS
from solvers.oracles.catalog import ORACLES, get_oracle

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

ROUTES = [(name, None) for name in ORACLES if name != "milp"] + [("milp", name) for name in (*BACKENDS, "ortools:scip")]


def pytest_configure(config):
    """Kernels are compiled with bounds checks, once, before the test processes start. Those then load them."""
    os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
    warm_up_on_all_cores()
    # A shell's background job ignores Ctrl-C, and the commands that the tests interrupt would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=ROUTES, ids=lambda route: "-".join(filter(None, route)), scope="session")
def oracle(request):
    """Every oracle, on every back end."""
    return get_oracle(*request.param)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    def call(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture
def launch():
    """Start the command in a process of its own, which is killed when the test ends."""
    started = []

    def start(*arguments, **options):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        started.append(subprocess.Popen([sys.executable, "-m", "dealerkit", *map(str, arguments)], **streams))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    return tmp_path


@pytest.fixture
def no_figures(monkeypatch):
    """They take most of a small sweep's time."""
    monkeypatch.setattr("benchmarks.reports.report._write_figures", lambda rows, folder: [])


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="run the cross-checks on all their markets, not a sample")


@pytest.fixture
def seeds(request):
    """`seeds(sample, full)`: the markets to try."""
    return lambda sample, full: range(full if request.config.getoption("--thorough") else sample)
