"""The runners of cases, on local cores or on a Dask cluster. Both need at least one task, and keep few in flight."""

import itertools
import pickle
import queue
import sys
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import Any

from benchmarks.sweeps.cases import Row, Task, close_workers, run_case
from benchmarks.sweeps.packing import packed_call
from benchmarks.warm_up import warm_up_on_all_cores
from solvers.runtime.errors import InputError, SolverError
from solvers.runtime.watch import Watch

Finished = Generator[list[Row], None, None]

_AHEAD = 3  # cases in flight for each worker
_CONNECT_SECONDS, _POLL_SECONDS = 10, 2


def run_locally(tasks: Iterator[Task], workers: int) -> Finished:
    """Run the tasks on local cores, and yield each case's rows as it ends.

    Each thread only waits for a worker process of its own.
    """
    watch = Watch()
    first = list(itertools.islice(tasks, _AHEAD * workers))
    warm_up_on_all_cores()  # here first, where the user is told about the wait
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
    """Run the tasks on a Dask cluster, and yield each case's rows as it ends.

    A case runs in a process of its own, so a Dask worker that dies was not killed by it, and no row is stored.
    """
    with _connect(address) as client:
        from distributed import KilledWorker

        running: dict[Any, Task] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        lost = 0
        told = False
        while True:
            threads = sum(client.nthreads().values())
            if not (threads or told):
                print(
                    f"dealerkit: the scheduler at {address} has no workers; waiting for one",
                    file=sys.stderr,
                    flush=True,
                )
            told = not threads
            for task in itertools.islice(tasks, max(0, _AHEAD * max(2, threads) - len(running))):
                future = client.submit(pickle.loads, packed_call(run_case, task), pure=False)
                running[future] = task
                future.add_done_callback(finished.put)
            if not running:
                break
            try:
                future = finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            task = running.pop(future)
            try:
                yield future.result()
            except KilledWorker:
                lost += 1
            except Exception as error:
                raise SolverError(f"the cluster could not run a case: {type(error).__name__}: {error}") from error
        client.run(pickle.loads, packed_call(close_workers, task), on_error="ignore")
        if lost:
            raise SolverError(
                f"{lost} cases lost their Dask workers; the rest are stored, and the same command runs these again"
            )
