import argparse
import sys

from tabulate import tabulate

from benchmarks.speed import __doc__ as about
from benchmarks.speed.certificates import certificates
from benchmarks.speed.checks import checks
from benchmarks.speed.fixed_prices import fixed_prices
from benchmarks.speed.limits import limits
from benchmarks.speed.processes import commands, reading, scaling, sweeps
from benchmarks.speed.ranges import ranges
from benchmarks.speed.solvers import approx, backends, hard, mechanisms, milp, stock, textbook, wide
from benchmarks.speed.surveys import clocks, product_lines, rules, segments, surveys, terms
from benchmarks.sweeps.provenance import machine
from mechanism.warm_up import warm_up

SECTIONS = {
    section.__name__: section
    for section in (
        textbook,
        milp,
        backends,
        hard,
        wide,
        stock,
        approx,
        mechanisms,
        surveys,
        segments,
        product_lines,
        terms,
        rules,
        ranges,
        fixed_prices,
        clocks,
        limits,
        scaling,
        commands,
        reading,
        sweeps,
        checks,
        certificates,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=about)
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
