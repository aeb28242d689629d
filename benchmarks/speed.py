"""The speed benchmark: `python -m benchmarks.speed [SECTION ...]`.

Each figure stands beside a baseline from the same run.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
from scipy.optimize import linear_sum_assignment
from tabulate import tabulate

from benchmarks.costs import COST_MODELS, Recipe
from benchmarks.folder import machine
from benchmarks.generators import FAMILIES
from benchmarks.measure import Measurement, measure_mechanism, measure_oracle
from benchmarks.textbook import textbook_program
from benchmarks.warm_up import warm_up
from mechanism.catalog import MECHANISMS
from solvers.backends import DEFAULT_BACKEND, backend_named, pool_of, solve_program
from solvers.market.market import Market
from solvers.market.values import UNLIMITED, from_pairs, numbered
from solvers.oracles.catalog import get_oracle, ready
from solvers.runtime.watch import Watch

Lines = Iterator[tuple[str, str, str, str]]  # what, measured, baseline, ratio

CAP = 60.0
_DENSE, _SPARSE = ("uniform", "correlated"), ("characteristics", "neighborhood", "popularity")
_WIDE = (  # family, buyers, items, seeds
    ("uniform", 22, 29, 5),
    ("rank-one", 40, 80, 5),
    ("rank-one", 100, 100, 5),
    ("line", 60, 60, 5),
    ("line", 40, 80, 5),
    ("correlated", 20, 60, 5),
    ("correlated", 40, 80, 5),
    ("correlated", 100, 100, 3),
)


def _timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _solve(market: Market, oracle: str, backend: str | None = None) -> Measurement:
    chosen = ready(get_oracle(oracle, backend))
    return measure_oracle(market, chosen, Watch(CAP))


def _markets(families: tuple[str, ...], sizes: tuple[int, ...], seeds: int) -> list[Market]:
    return [FAMILIES[family].market(size, size, seed) for family in families for size in sizes for seed in range(seeds)]


def _line(what: str, ours: list[float], baseline: str, theirs: list[float]) -> tuple[str, str, str, str]:
    """Geometric means."""
    measured, base, capped = (
        geometric_mean(ours),
        geometric_mean(theirs),
        sum(abs(seconds - CAP) < 1 for seconds in theirs),
    )
    ratio = f"{base / measured:,.1f}x as fast" if base >= measured else f"{measured / base:,.1f}x as long"
    return (
        what,
        f"{measured:.3g} s",
        f"{baseline}: {base:.3g} s" + (f", {capped} of {len(theirs)} capped" if capped else ""),
        ratio,
    )


def _exact_times(markets: list[Market]) -> list[float]:
    found = [_solve(market, "exact") for market in markets]
    if any(each.status != "optimal" for each in found):
        raise RuntimeError("exact left a market unproven, so its time is no time to proof")
    return [each.seconds for each in found]


def textbook() -> Lines:
    markets, backend = _markets(_DENSE, (15, 20, 25), 1), backend_named(DEFAULT_BACKEND)

    def baseline(market: Market) -> float:
        pool_of(backend).start()
        return _timed(lambda: solve_program(backend, textbook_program(market.values), CAP, Watch()))

    yield _line("exact, dense, 15 to 25 items", _exact_times(markets), "textbook model", list(map(baseline, markets)))


def milp() -> Lines:
    for what, markets in (
        ("dense, 12 to 25 items", _markets(_DENSE, (12, 16, 20, 25), 3)),
        ("sparse, 50 and 100 items", _markets(_SPARSE, (50, 100), 2)),
    ):
        yield _line(
            f"exact, {what}", _exact_times(markets), "milp", [_solve(market, "milp").seconds for market in markets]
        )


def backends() -> Lines:
    markets = _markets(_DENSE, (12, 18), 2) + _markets(_SPARSE, (40,), 2)
    default = [_solve(market, "milp").seconds for market in markets]
    for backend in ("ortools:scip", "pulp"):
        yield _line(
            "milp on ortools, 12 to 40 items",
            default,
            backend,
            [_solve(market, "milp", backend).seconds for market in markets],
        )


def _against_search(what: str, markets: list[Market]) -> tuple[str, str, str, str]:
    found = [_solve(market, "exact") for market in markets]
    gap = median(1 - (each.achieved or 0) / (each.bound or 1) for each in found)
    proven = sum(each.status == "optimal" for each in found)
    what = f"exact, {what}, {proven} of {len(found)} proven" + f", median gap {gap:.2%}" * (2 * proven < len(found))
    return _line(what, [each.seconds for each in found], "search", [_solve(each, "search").seconds for each in markets])


def hard() -> Lines:
    for family, size in (("correlated", 40), *((family, 300) for family in _SPARSE)):
        yield _against_search(f"{family} {size}", _markets((family,), (size,), 3))


def wide() -> Lines:
    """More items than buyers, or values of few factors."""
    for family, buyers, items, seeds in _WIDE:
        markets = [FAMILIES[family].market(buyers, items, seed) for seed in range(seeds)]
        yield _against_search(f"{family} {buyers} x {items}", markets)


def stock() -> Lines:
    ample = [Recipe(supply=UNLIMITED).complete(market, 0) for market in _markets(_SPARSE, (100,), 1)]
    baseline = [_solve(market, "milp").seconds for market in ample]
    yield _line("exact, sparse, 100 items, unlimited supply", _exact_times(ample), "milp", baseline)
    crowd = Recipe(supply=50).complete(FAMILIES["correlated"].market(2000, 20, 0), 0)
    yield _against_search("correlated 2000 x 20, 50 units each", [crowd])


def approx() -> Lines:
    for family in _DENSE:
        market = FAMILIES[family].market(1000, 1000, 0)
        matrix = market.values.matrix().astype(np.float64)
        baseline = _timed(lambda matrix=matrix: linear_sum_assignment(matrix, maximize=True))  # type: ignore[misc]
        yield _line(
            f"approx, {family} 1000 x 1000", [_solve(market, "approx").seconds], "SciPy's assignment", [baseline]
        )


def _with_costs(market: Market) -> Market:
    return Recipe(COST_MODELS["proportional"], Fraction(1, 5)).complete(market, 0)


def _run(market: Market, name: str) -> Measurement:
    return measure_mechanism(market, MECHANISMS[name], ready(get_oracle(MECHANISMS[name].oracle)), Watch())


def mechanisms() -> Lines:
    sparse, dense = (
        list(map(_with_costs, each)) for each in (_markets(_SPARSE, (1000,), 1), _markets(_DENSE, (25,), 3))
    )
    searches, optima = [_solve(Market(market.values), "search").seconds for market in sparse], _exact_times(dense)
    for name, entry in MECHANISMS.items():
        times = [_run(market, name).seconds for market in (dense if entry.exact else sparse)]
        if entry.exact:
            yield _line(f"{name}, dense, 25 items", times, "one optimum", optima)
        else:
            yield _line(f"{name}, sparse, 1000 items", times, "one search", searches)


def scattered_market(components: int) -> Market:
    """Each component has 50 buyers, 10 items and 200 pairs."""
    random = np.random.default_rng(0)
    buyer = np.repeat(np.arange(50 * components), 4)
    item = buyer // 50 * 10 + random.random((50 * components, 10)).argsort(axis=1)[:, :4].ravel()
    return Market(
        from_pairs(
            numbered(50 * components), numbered(10 * components), buyer, item, random.lognormal(3, 0.5, len(item))
        )
    )


def print_peak(method: str, size: int) -> None:
    """Seconds, and this process's peak memory in MiB, on a market with 50 buyers and 10 items for each of `size`."""
    import resource

    warm_up()
    if method == "search":
        found = _solve(scattered_market(size), method)
    else:
        found = _run(_with_costs(FAMILIES["popularity"].market(50 * size, 10 * size, 0)), method)
    print(
        found.seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (10 + 10 * (sys.platform == "darwin"))
    )


def _in_new_process(method: str, size: int) -> list[float]:
    code = f"import runpy; runpy.run_path({__file__!r})['print_peak']({method!r}, {size})"
    # Started through a small process, since a child's peak begins at its parent's.
    relay = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {code!r}], check=True)"
    return list(map(float, subprocess.check_output([sys.executable, "-c", relay]).split()))


def scaling() -> Lines:
    for method, size, what in (
        ("search", 10_000, "500,000 x 100,000 in small components"),
        ("posted", 1000, "popularity 50,000 x 10,000"),
    ):
        (small, less), (large, more) = _in_new_process(method, size // 10), _in_new_process(method, size)
        yield _line(f"{method}, {what}", [large], "a tenth of it", [small])
        yield "its peak memory", f"{more:.0f} MiB", f"a tenth of it: {less:.0f} MiB", f"{more / less:.1f}x as much"


def _python(*arguments: str) -> float:
    return _timed(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True))


def commands() -> Lines:
    with tempfile.TemporaryDirectory() as folder:
        small = Path(folder, "small.csv")
        small.write_text("buyer,item,value\nann,tea,3\nann,jam,2\nbob,tea,2\n")
        for what, ours, baseline, theirs in (
            ("dealerkit --help", ("-m", "dealerkit", "--help"), "bare Python", "pass"),
            ("a small dealerkit price", ("-m", "dealerkit", "price", str(small)), "importing numba", "import numba"),
        ):
            yield _line(what, [_python(*ours) for _ in range(3)], baseline, [_python("-c", theirs) for _ in range(3)])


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
            yield _line(f"reading a million CSV rows like {example}", ours, "Python's csv", theirs)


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
    yield _line("2,000 markets of 10 x 10, two workers", [two], "one worker", [one])


SECTIONS = {
    section.__name__: section
    for section in (textbook, milp, backends, hard, wide, stock, approx, mechanisms, scaling, commands, reading, sweeps)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)} (default: all)")
    names = parser.parse_args().sections or list(SECTIONS)
    if strays := set(names) - set(SECTIONS):
        parser.error(f"unknown section {strays.pop()!r}")
    warm_up()
    lines: list[tuple[str, ...]] = []
    for name in names:
        print(f"measuring {name}...", file=sys.stderr, flush=True)
        lines += SECTIONS[name]()
    print(tabulate(lines, ("what", "measured", "baseline", "ratio"), "pipe"))
    print("\n" + ", ".join(f"{key}: {setting}" for key, setting in machine().items()))


if __name__ == "__main__":
    main()
