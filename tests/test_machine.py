"""Solvers' tolerances, and machines that are not as they should be."""

import errno
import io
import os
import pickle
import pickletools
import shutil
import subprocess
import sys
import tempfile
import threading
import time

import matplotlib
import psutil
import pytest
from distributed import LocalCluster

import dealerkit
from benchmarks.sweeps import packing
from dealerkit.cli.main import main
from solvers.runtime.cores import cpu_quota, usable_cores
from solvers.runtime.jit.cache import cache_root
from tests import brute
from tests.markets import badly_scaled_matrix

GLPK = pytest.param("pulp:GLPK_CMD", marks=pytest.mark.skipif(not shutil.which("glpsol"), reason="needs GLPK"))
RICH = [[0, 0, 2000042, 2000027, 0, 2000027, 0], [8, 31, 34, 40, 27, 56, 4], [78, 0, 6, 39, 80, 0, 21]]
TINY = {"families": ["uniform"], "sizes": [3], "oracles": ["approx"]}
INSERT = (
    "import numpy as np; from solvers.walrasian.kernels import graph;"
    "from solvers.runtime.jit import decorators as jit; jit.stop_interpreting();"
    "linked = graph.link(np.arange(4), np.arange(3), np.arange(3), 3);"
    "print(len(linked.buyer_item), len(graph.link.dispatcher.stats.cache_misses))"
)


@pytest.mark.parametrize("backend", ["ortools", "ortools:scip", "pulp", GLPK])
def test_no_bound_lies_below_the_optimum_of_a_badly_scaled_market(backend, seeds):
    assert dealerkit.price(RICH, oracle="milp", backend=backend, time_limit=9.5).upper_bound >= brute.revenue(RICH)
    for seed in seeds(60, 2000):
        matrix = badly_scaled_matrix(seed)
        result = dealerkit.price(matrix, oracle="milp", backend=backend)
        assert result.revenue <= brute.best(matrix) <= result.upper_bound, seed


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    )


def test_pulp_in_a_temporary_folder_with_a_space(tmp_path):
    (tmp_path / "a b").mkdir()
    code = "import dealerkit; print(dealerkit.price([[3, 2], [2, 0]], oracle='milp', backend='pulp').status)"
    assert python(code, TMPDIR=str(tmp_path / "a b")).communicate()[0] == "optimal\n"


def test_a_solver_whose_class_has_another_name_is_looked_for():
    with pytest.raises(dealerkit.InputError, match="cannot find the solver 'CyLP'"):
        dealerkit.price([[1]], oracle="milp", backend="pulp:CyLP")


def test_cold_processes_fill_the_kernel_cache_once_and_mend_it(tmp_path):
    def misses(count):
        started = [python(INSERT, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(count)]
        return sorted(process.communicate()[0] for process in started)

    assert misses(2) == ["3 0\n", "3 1\n"]
    for suffix, damage in (("nbi", b""), ("nbc", b"rubbish")):
        for file in tmp_path.rglob(f"*.{suffix}"):
            file.write_bytes(damage)
        assert misses(1) == ["3 1\n"]
    assert misses(1) == ["3 0\n"]


def test_code_for_another_processor_or_numba_does_not_count_as_cached(tmp_path):
    def is_cached(before="", **environment):
        code = f"{before}from solvers.walrasian.kernels import graph; print(graph.link.is_cached)"
        return python(code, NUMBA_CACHE_DIR=str(tmp_path), **environment).communicate()[0].strip()

    python(INSERT, NUMBA_CACHE_DIR=str(tmp_path)).communicate()
    assert is_cached() == "True"
    assert is_cached(NUMBA_CPU_NAME="generic") == "False"
    assert is_cached("import numba; numba.__version__ = '0.1.0'; ") == "False"


def test_a_kernel_cache_that_cannot_be_written(tmp_path):
    pytest.importorskip("resource")
    full = "import resource as r, signal as s; s.signal(s.SIGXFSZ, s.SIG_IGN); r.setrlimit(r.RLIMIT_FSIZE, (9, 9)); "
    assert python(full + INSERT, NUMBA_CACHE_DIR=str(tmp_path), PYTHONDONTWRITEBYTECODE="1").communicate()[0] == "3 1\n"


def test_no_temporary_folder(here, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(here / "absent"))
    with pytest.raises(dealerkit.SolverError, match="set TMPDIR"):
        dealerkit.bench(TINY, "out")
    assert (here / "out/cases.jsonl").read_text() == ""


@pytest.mark.parametrize("refusal", [errno.ENOLCK, errno.ENOSYS])
def test_a_sweep_without_locks_and_with_a_matplotlibrc_that_asks_for_latex(here, monkeypatch, recwarn, refusal):
    """With ENOSYS, filelock would fall back in silence to a marker file, which outlives a killed process."""

    def flock(*_):
        raise OSError(refusal, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    monkeypatch.setenv("PATH", "")
    with matplotlib.rc_context({"text.usetex": True}):
        assert dealerkit.bench(TINY, "out").cases == 1
    assert "no locks" in str(recwarn.pop(UserWarning).message)


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/a/b", {"a/cpu.max": "150000 100000", "a/b/cpu.max": "max 100000"}, 1.5),
        ("3:cpu,cpuacct:/a", {"cpu/a/cpu.cfs_quota_us": "300000", "cpu/a/cpu.cfs_period_us": "100000"}, 3),
        ("0::/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, float("inf")),
    ],
)
def test_the_cpu_quota(tmp_path, membership, files, cores):
    for name, text in (files | {"member": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpu_quota(tmp_path, tmp_path / "member") == cores


@pytest.mark.parametrize(("affinity", "quota", "cores"), [(8, 2.5, 3), (2, 64, 2), (8, 0.1, 1)])
def test_cores_follow_the_quota_and_the_affinity(monkeypatch, affinity, quota, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(affinity)), raising=False)
    monkeypatch.setattr("solvers.runtime.cores._own_quota", lambda: quota)
    assert usable_cores() == cores


@pytest.mark.usefixtures("no_figures")
def test_a_case_whose_dask_worker_was_killed_is_run_again(here, capsys):
    import dask

    (here / "waits.py").write_text(
        "import pathlib, time, dealerkit\n"
        "class Once:\n"
        "    def alpha(self, values): return 100\n"
        "    def assign(self, values, items):\n"
        f"        mark = pathlib.Path({str(here / 'started')!r})\n"
        "        if not mark.exists(): mark.touch(); time.sleep(100)\n"
        "        return dealerkit.max_weq(values, items[:1], [0])\n"
    )
    suite, told = TINY | {"oracles": ["waits:Once"]}, []

    def meddle():
        while "no workers" not in "".join(told):
            told.append(capsys.readouterr().err)
            time.sleep(0.05)
        cluster.scale(1)
        while not (here / "started").exists():
            time.sleep(0.05)
        psutil.Process(next(iter(cluster.workers.values())).pid).kill()

    local = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}), LocalCluster(n_workers=0, **local) as cluster:
        threading.Thread(target=meddle, daemon=True).start()
        with pytest.raises(dealerkit.SolverError, match="1 cases lost their Dask workers"):
            dealerkit.bench(suite, "out", scheduler=cluster.scheduler_address)
    result = dealerkit.bench(suite, "out")
    assert (result.cases_run, result.failed) == (1, 0)


def test_a_scheduler_needs_no_dealerkit_and_a_worker_may_have_the_other_install():
    values = dealerkit.read_market([[9, 4]]).values
    packed = packing.packed_call(repr, values)
    named = {argument for code, argument, _ in pickletools.genops(packed) if "UNICODE" in code.name}
    assert named == {"_operator", "call", "pkgutil", "resolve_name", "dealerkit.remote:unpack_and_call", ""}
    assert pickle.loads(packed) == repr(values)
    from_a_wheel = pickle.dumps((repr, (values,)), protocol=0).replace(b"csolvers.", b"cdealerkit.solvers.")
    assert packing.unpack_and_call(from_a_wheel, "dealerkit.") == repr(values)


def test_a_folder_too_deep_for_the_cache_files_is_passed_over(tmp_path, monkeypatch):
    room = (260 if os.name == "nt" else os.pathconf(tmp_path, "PC_PATH_MAX")) - 100 - len(str(tmp_path))
    deep = tmp_path.joinpath(*["d" * 19] * (room // 20))
    for folder, is_used in ((tmp_path, True), (deep, False)):
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder))
        assert (cache_root.__wrapped__() == folder) == is_used


def test_a_closed_pipe_as_windows_reports_it(monkeypatch):
    def closed(settings):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr("dealerkit.cli.commands.execute", closed)
    monkeypatch.setattr(os, "dup2", lambda *_: None)
    monkeypatch.setattr(sys, "platform", "win32")
    assert main(["demo"]) == 0


def test_progress_shows_in_a_notebook(monkeypatch):
    stream = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})()
    monkeypatch.setattr(sys, "stderr", stream)
    dealerkit.audit([[9, 4], [7, 6]], [1, 2], 10, "posted", progress=True)
    dealerkit.price(dealerkit.generate("correlated", 100), time_limit=1, progress=True)
    assert "seller" in stream.getvalue()
    assert " s  " in stream.getvalue()


def test_an_install_does_not_hide_a_user_s_folder_of_tests(here):
    (here / "tests").mkdir()
    (here / "tests/mine.py").write_text("print('mine')")
    assert python("import dealerkit, tests.mine", PYTHONPATH="").communicate()[0] == "mine\n"
