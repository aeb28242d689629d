"""Run what is left of a suite, and store each case as it ends."""

import secrets
from contextlib import closing

from tqdm import tqdm

from benchmarks.cases import Task
from benchmarks.folder import Folder
from benchmarks.runners import run_locally, run_on_cluster
from benchmarks.suite import Suite
from presentation.terminal import is_watched


def sweep(suite: Suite, folder: Folder, workers: int, scheduler: str | None, progress: bool) -> int:
    """Run the cases that the folder lacks, and return how many those were."""
    total = sum(1 for _ in suite.cases())
    stored = len(folder)
    name = secrets.token_hex(8)
    if stored == total:
        return 0
    plugins = tuple(suite.plugins.items())
    tasks = (
        Task(name, case, tuple(suite.methods(case)), suite.backend, suite.time_limit, suite.timeout, plugins)
        for case in suite.cases()
        if case.index not in folder
    )
    finished = run_on_cluster(tasks, scheduler) if scheduler else run_locally(tasks, workers)
    bar = tqdm(total=total, initial=stored, unit="case", smoothing=0, disable=not (progress and is_watched()))
    with closing(finished), bar:
        for rows in finished:
            folder.store(rows)
            bar.update()
    return len(folder) - stored
