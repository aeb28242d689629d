"""Run what is left of a suite, and store each case as it ends."""

import secrets
from contextlib import closing

from tqdm import tqdm

from benchmarks.sweeps.cases import Task
from benchmarks.sweeps.folder import Folder
from benchmarks.sweeps.runners import run_locally, run_on_cluster
from benchmarks.sweeps.suite import Suite
from presentation.terminal import is_watched


def sweep(suite: Suite, folder: Folder, workers: int, scheduler: str | None, progress: bool) -> int:
    """Run the methods whose rows the folder lacks, and return the number of cases that had any to run."""
    total = sum(1 for _ in suite.cases())
    left = sum(1 for case in suite.cases() if folder.missing(case))
    if not left:
        return 0
    name = secrets.token_hex(8)
    plugins = tuple(suite.plugins.items())
    tasks = (
        Task(name, case, methods, suite.backend, suite.time_limit, suite.timeout, plugins)
        for case in suite.cases()
        if (methods := folder.missing(case))
    )
    finished = run_on_cluster(tasks, scheduler) if scheduler else run_locally(tasks, workers)
    bar = tqdm(total=total, initial=total - left, unit="case", smoothing=0, disable=not (progress and is_watched()))
    with closing(finished), bar:
        for rows in finished:
            folder.store(rows)
            bar.update()
    return left
