"""The speed benchmarks that need a process of their own: memory, commands, reading and sweeps."""

import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil

from benchmarks.markets.costs import Recipe
from benchmarks.markets.generators import FAMILIES
from benchmarks.speed.lines import (
    Lines,
    line,
    ran,
    solved,
    timed,
    with_costs,
)
from benchmarks.speed.ranges import with_range
from mechanism.warm_up import warm_up
from solvers.market.market import Market
from solvers.market.values import UNLIMITED, from_pairs, numbered


def scattered_market(components: int) -> Market:
    """Return a market of separate components, each of which has 50 buyers, 10 items and 200 pairs."""
    random = np.random.default_rng(0)
    buyer = np.repeat(np.arange(50 * components), 4)
    item = buyer // 50 * 10 + random.random((50 * components, 10)).argsort(axis=1)[:, :4].ravel()
    return Market(
        from_pairs(
            numbered(50 * components), numbered(10 * components), buyer, item, random.lognormal(3, 0.5, len(item))
        )
    )


def _peak_mebibytes() -> float:
    if sys.platform == "win32":
        return float(psutil.Process().memory_info().peak_wset / 2**20)
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def print_peak(method: str, size: int) -> None:
    """Run a method on a market of 50 * `size` buyers, and print its seconds and this process's peak memory in MiB."""
    warm_up()
    if method == "search":
        found = solved(scattered_market(size), method)
    elif method == "exact":
        found = solved(Recipe(supply=UNLIMITED).complete(FAMILIES["survey"].market(50 * size, 2, 0), 0), method)
    elif method == "range":
        found = solved(with_range(50 * size, 100, 8), "search")
    else:
        found = ran(with_costs(FAMILIES["popularity"].market(50 * size, 10 * size, 0)), method)
    print(found.seconds, _peak_mebibytes())


def _in_new_process(method: str, size: int) -> list[float]:
    code = f"from {__name__} import print_peak; print_peak({method!r}, {size})"
    # Started through a small process, since a child's peak begins at its parent's.
    relay = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {code!r}], check=True)"
    return list(map(float, subprocess.check_output([sys.executable, "-c", relay]).split()))


def scaling() -> Lines:
    for method, size, what in (
        ("search", 10_000, "500,000 x 100,000 in small components"),
        ("exact", 20_000, "survey 1,000,000 x 2, unlimited supply"),
        ("range", 200, "by search, the best 8 of 10,000 x 100"),
        ("posted", 1000, "popularity 50,000 x 10,000"),
    ):
        small, less = _in_new_process(method, size // 10)
        large, more = _in_new_process(method, size)
        yield line(f"{method}, {what}", [large], "a tenth of it", [small])
        yield "its peak memory", f"{more:.0f} MiB", f"a tenth of it: {less:.0f} MiB", f"{more / less:.1f}x as much"


def _python(*arguments: str, **variables: str) -> float:
    return timed(
        lambda: subprocess.run(
            [sys.executable, *arguments], env=os.environ | variables, check=True, capture_output=True
        )
    )


def commands() -> Lines:
    with tempfile.TemporaryDirectory() as folder:
        small = Path(folder, "small.csv")
        small.write_text("buyer,item,value\nann,tea,3\nann,jam,2\nbob,tea,2\n")
        for what, ours, baseline, theirs in (
            ("dealerkit --help", ("-m", "dealerkit", "--help"), "bare Python", "pass"),
            ("a small dealerkit price", ("-m", "dealerkit", "price", str(small)), "importing numba", "import numba"),
        ):
            yield line(what, [_python(*ours) for _ in range(3)], baseline, [_python("-c", theirs) for _ in range(3)])
        demo = "-m", "dealerkit", "demo"
        cold = _python(*demo, NUMBA_CACHE_DIR=str(Path(folder, "cache")))
        yield line("dealerkit demo, with nothing compiled", [cold], "compiled", [_python(*demo)])


def reading() -> Lines:
    amounts = np.random.default_rng(0).uniform(1, 20_000, 10**6).tolist()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "large.csv")
        for example, form in (("1234.5678", "{:.4f}"), ("$1,234.56", '"${:,.2f}"')):
            rows = (f"b{row // 10},i{row % 5000},{form.format(value)}\n" for row, value in enumerate(amounts))
            file.write_text("buyer,item,value\n" + "".join(rows))
            ours, theirs = (
                [_python("-c", code.format(str(file))) for _ in range(3)]
                for code in (
                    "import dealerkit; dealerkit.read_market({!r})",
                    "import csv; list(csv.reader(open({!r})))",
                )
            )
            yield line(f"reading a million CSV rows like {example}", ours, "Python's csv", theirs)


def sweeps() -> Lines:
    with tempfile.TemporaryDirectory() as folder:
        suite = Path(folder, "suite.toml")
        suite.write_text(
            'families = ["uniform", "correlated"]\nsizes = [10]\nseeds = 1000\nmechanisms = ["md", "clock"]\n'
        )
        two, one = (
            _python("-m", "dealerkit", "bench", str(suite), "--out", f"{folder}/{count}", "--workers", count)
            for count in "21"
        )
    yield line("2,000 markets of 10 x 10, two workers", [two], "one worker", [one], cap=math.inf)
