"""Where cases run: on local cores, or on a Dask cluster. Both need at least one task, and keep few in flight."""

import itertools
import os
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import Any

from benchmarks.cases import Row, Task, close_workers, rows_of, run_case, warm_up
from benchmarks.measure import Measurement
from solvers.errors import InputError, SolverError
from solvers.watch import Watch

Finished = Generator[list[Row], None, None]

_AHEAD = 3  # cases in flight for each worker
_CONNECT_SECONDS = 10


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(tasks: Iterator[Task], workers: int) -> Finished:
    """Each thread only waits for a worker process of its own."""
    warm_up()  # here first, or every worker would compile the same kernels
    watch, first = Watch(), list(itertools.islice(tasks, _AHEAD * workers))
    with ThreadPoolExecutor(workers) as threads:
        try:
            running = {threads.submit(run_case, task, watch) for task in first}
            while running:
                done, running = wait(running, return_when=FIRST_COMPLETED)
                running |= {threads.submit(run_case, task, watch) for task in itertools.islice(tasks, len(done))}
                yield from (future.result() for future in done)
        finally:
            watch.flag[0] = True
            threads.shutdown(cancel_futures=True)
            close_workers(first[0])


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install dealerkit with its 'cluster' extra") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None


def run_on_cluster(tasks: Iterator[Task], address: str) -> Finished:
    with _connect(address) as client:
        from distributed import KilledWorker, as_completed

        running: dict[Any, Task] = {}
        finished = as_completed(loop=client.loop)

        def top_up() -> None:
            slots = _AHEAD * max(2, sum(client.nthreads().values()))
            for task in itertools.islice(tasks, max(0, slots - len(running))):
                future = client.submit(run_case, task, pure=False)
                running[future] = task
                finished.add(future)

        top_up()
        for future in finished:
            task = running.pop(future)
            try:
                yield future.result()
            except KilledWorker:
                yield rows_of(
                    task, [Measurement("crashed", note="the case killed its Dask worker")] * len(task.methods)
                )
            except Exception as error:  # the cluster's fault and not the case's, so no row is stored
                raise SolverError(f"the cluster could not run a case: {type(error).__name__}: {error}") from error
            top_up()
            if not running:
                client.run(close_workers, task, on_error="ignore")
