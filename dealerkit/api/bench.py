"""The public function `bench`, which runs a sweep and writes its report."""

import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.reports import groups, report, tables
from benchmarks.reports.against import LOSS, changes, read_earlier
from benchmarks.reports.troubles import troubles
from benchmarks.sweeps.certifying import check_certifiable
from benchmarks.sweeps.folder import REPORT, Folder, claimed, stored_manifest
from benchmarks.sweeps.optima import broken_guarantees, certified_cases, cross_check
from benchmarks.sweeps.sweep import Runner
from dealerkit.api.arguments import whole
from dealerkit.files.inputs import PathLike
from dealerkit.files.options import note
from dealerkit.files.sweeps.resuming import read_suite
from dealerkit.files.writing.targets import write_market
from dealerkit.results.benchmarking import BenchResult
from presentation.grids import Grid
from presentation.text import printable
from solvers.runtime.cores import usable_cores
from solvers.runtime.errors import InputError, VerificationError


def _reasons(folder: Folder, rows: pd.DataFrame) -> Iterator[str]:
    """Yield the words for each trouble of a sweep, with its market. One that is too large to print goes to a file."""
    for sentence, case in troubles(rows, folder.suite):
        with suppress(InputError):  # the trouble may be that the market cannot be drawn
            market = case.market()
            if market.values.is_small:
                sentence += f" That case is {market!r}."
            else:
                file = folder.path / f"case-{case.index}.json"
                write_market(market, file)
                sentence += f" That market is in {file.name}, in the sweep's folder."
        yield printable(sentence)


def _as_text(table: Grid) -> tuple[tuple[str, ...], ...]:
    return tuple(table.headers), *map(tuple, table.rows)


def bench(
    suite: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    against: PathLike | None = None,
    no_report: bool = False,
    certificates: bool = False,
) -> BenchResult:
    """Run a suite, going on from whatever its folder holds, and write its tables, figures and report.

    Parameters
    ----------
    suite : "quick", "full", "paper", the path of a TOML file, or a mapping with the same keys.
    out : the sweep's folder. If it holds a suite with fewer seeds, sizes, budgets, families or methods, only what is
        new is run.
    workers : how many local processes run the cases; by default one for each core.
    scheduler : the address of a Dask scheduler, to run the cases on its cluster and not locally.
    progress : whether to count the cases on a terminal.
    against : the folder of an earlier sweep. Each method is then compared with itself, on the cases that both have.
    no_report : whether to write only the rows, and no tables, figures or report.
    certificates : whether to write a proof of each optimum into the folder, with the checker. A finished sweep can gain
        them.

    Returns
    -------
    BenchResult

    Examples
    --------
    >>> sweep = dealerkit.bench({"families": ["uniform"], "sizes": [4], "seeds": 3}, "sweep", workers=1)
    >>> sweep.cases, list(sweep.to_frame()["method"].unique())
    (3, ['optimum', 'approx', 'search'])
    """
    started = time.perf_counter()
    checked = read_suite(suite, stored_manifest(Path(out)))
    runner = Runner(usable_cores() if workers is None else whole(workers, "workers", 1), scheduler)
    earlier = None if against is None else read_earlier(Path(against), checked.objective)
    if certificates := certificates or checked.certificates:
        check_certifiable(checked)
    with claimed(Path(out), checked, runner.recheck) as folder:
        remarks = []
        if reason := checked.why_no_ceiling():
            note(reason)
            remarks.append(printable(f"{reason[0].upper()}{reason[1:]}."))
        cases_run = runner.sweep(folder, progress)
        proofs_run, uncertified = runner.certify(folder, progress) if certificates else (0, [])
        frame = report.frame_of(folder)
        if (certified := certified_cases(frame)) is not None:
            remarks.append(
                f"Certificates prove {certified:,} of the {len(folder):,} optima, to within 1e-6. To check them, run "
                "python checker.py *.json.gz in the folder certificates."
            )
        rows = groups.with_groups(frame, checked)
        reasons = (*_reasons(folder, rows), *map(printable, uncertified))
        compared = earlier and changes(groups.counted(rows), earlier)
        is_stale = cases_run + proofs_run > 0 or not report.is_published(folder)
        if cases_run or proofs_run or not Path(out, REPORT).exists():
            report.withdraw(folder)
        if is_stale:
            report.write_rows(folder, frame)
        if (is_stale or compared) and not no_report:
            report.publish(folder, rows, [*reasons, *remarks], compared if compared and compared.rows else None)
    page = None if no_report else str(Path(out, REPORT))
    check = cross_check(frame)
    if check and check.failure:
        raise VerificationError(f"{check.failure}. All rows are stored in {out}")
    if compared and not compared.rows:
        raise InputError(f"{against}: it shares no case and method with this sweep, whose rows are stored in {out}")
    broken = broken_guarantees(rows)
    for method, runs in broken.groupby("method", sort=False):
        note(f"{method} earns less than its guarantee on {len(runs):,} cases, first on case {runs['case'].min()}")
    return BenchResult(
        checked.name,
        str(out),
        page,
        len(folder),
        cases_run,
        groups.unproven_cases(rows),
        int(rows["status"].isin(groups.FAILURES).sum()),
        time.perf_counter() - started,
        _as_text(tables.overview_with_oracles(groups.counted(rows))),
        rows,
        report.public_columns(frame),
        check and check.both_proved + check.overlapping,
        len(broken),
        passed=not reasons,
        reasons=reasons,
        against=_as_text(compared) if compared else (),
        losses=sum(line[-1] == LOSS for line in compared.rows) if compared else None,
        certified=certified,
    )
