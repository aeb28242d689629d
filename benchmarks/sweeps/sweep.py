"""Run what is left of a suite, and store each case as it ends."""

import secrets
from collections.abc import Iterable
from contextlib import closing
from typing import NamedTuple

from tqdm import tqdm

from benchmarks.sweeps.cases import Task
from benchmarks.sweeps.folder import Folder
from benchmarks.sweeps.rechecks import compare_recheck, rechecks
from benchmarks.sweeps.runners import Finished, run_locally, run_on_cluster
from benchmarks.sweeps.suite import Method, Suite, SweepCase
from presentation.terminal import is_watched


class Runner(NamedTuple):
    """Where the cases of a sweep run: on so many local workers, or on a Dask scheduler."""

    workers: int
    scheduler: str | None

    def _run(self, suite: Suite, work: Iterable[tuple[SweepCase, tuple[Method, ...]]]) -> Finished:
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

    def sweep(self, folder: Folder, progress: bool) -> int:
        """Run the methods whose rows the folder lacks, and return the number of cases that had any to run."""
        suite = folder.suite
        total = sum(1 for _ in suite.cases())
        left = sum(1 for case in suite.cases() if folder.missing(case))
        if not left:
            return 0
        finished = self._run(suite, ((case, methods) for case in suite.cases() if (methods := folder.missing(case))))
        bar = tqdm(total=total, initial=total - left, unit="case", smoothing=0, disable=not (progress and is_watched()))
        with closing(finished), bar:
            for rows, worker in finished:
                folder.record_worker(worker)
                folder.store(rows)
                bar.update()
        return left
