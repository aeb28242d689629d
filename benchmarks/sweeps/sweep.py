"""Run what is left of a suite, and store each case as it ends."""

import secrets
from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

from tqdm import tqdm

from benchmarks.sweeps.cases import Row, Task
from benchmarks.sweeps.folder import Folder
from benchmarks.sweeps.rechecks import compare_recheck, rechecks
from benchmarks.sweeps.runners import Finished, run_locally, run_on_cluster
from benchmarks.sweeps.suite import CERTIFICATE, Method, Suite, SweepCase
from solvers.runtime.terminal import is_watched

Work = tuple[SweepCase, tuple[Method, ...]]

_FOR_A_START = 10  # seconds, for the prover's process


class Runner(NamedTuple):
    """Where the cases of a sweep run: on so many local workers, or on a Dask scheduler."""

    workers: int
    scheduler: str | None

    def _run(self, suite: Suite, work: Iterable[Work]) -> Finished:
        name = secrets.token_hex(8)
        plugins = tuple(suite.plugins.items())
        tasks = (
            Task(name, case, methods, suite.backend, suite.time_limit, suite.timeout, plugins) for case, methods in work
        )
        return run_on_cluster(tasks, self.scheduler) if self.scheduler else run_locally(tasks, self.workers)

    def recheck(self, folder: Folder) -> None:
        """Run a few stored cases again, and refuse the folder unless the user's own things still give its rows."""
        work = list(rechecks(folder))
        cases = {case.index: case for case, _ in work}
        if work:
            with closing(self._run(folder.suite, work)) as finished:
                for rows, _ in finished:
                    compare_recheck(folder, cases[rows[0]["case"]], rows)

    def _work(self, folder: Folder, work: list[Work], suite: Suite, progress: bool) -> Generator[list[Row], None, None]:
        """Yield the rows of each case of the work as it ends, and count them on a terminal."""
        if not work:
            return
        total = sum(1 for _ in suite.cases())
        is_shown = progress and is_watched()
        bar = tqdm(total=total, initial=total - len(work), unit="case", smoothing=0, disable=not is_shown)
        with closing(self._run(suite, work)) as finished, bar:
            for rows, worker in finished:
                folder.record_worker(worker)
                yield rows
                bar.update()

    def sweep(self, folder: Folder, progress: bool) -> int:
        """Run the methods whose rows the folder lacks, and return the number of cases that had any to run."""
        work = [(case, methods) for case in folder.suite.cases() if (methods := folder.missing(case))]
        with closing(self._work(folder, work, folder.suite, progress)) as finished:
            for rows in finished:
                folder.store(rows)
        return len(work)

    def certify(self, folder: Folder, progress: bool) -> tuple[int, list[str]]:
        """Make the certificates that the folder lacks. Return how many were tried, and why any could not be made.

        A proof may take as long as the suite's `timeout`, and its check as long again.
        """
        suite = replace(folder.suite, time_limit=folder.suite.timeout, timeout=3 * folder.suite.timeout + _FOR_A_START)
        method = Method(CERTIFICATE, CERTIFICATE, "exact")
        work: list[Work] = [(case, (method,)) for case in suite.cases() if not folder.has_certificate(case.index)]
        failures = []
        with closing(self._work(folder, work, suite, progress)) as finished:
            for (row,) in finished:
                if "content" in row:
                    folder.store_certificate(row)
                else:
                    failures.append(f"Case {row['case']} has no certificate: {row['note']}.")
        return len(work), failures
