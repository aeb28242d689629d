"""The runners of cases, on local cores or on a Dask cluster. Both need at least one task, and keep few in flight."""

import itertools
import logging
import pickle
import pkgutil
import queue
import sys
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import Any

from benchmarks.sweeps.cases import Reply, Task, close_workers, run_case
from benchmarks.sweeps.packing import packed_call
from benchmarks.sweeps.provenance import OUR_VERSION, environment
from mechanism.warm_up import fill_cache
from solvers.runtime.errors import InputError, SolverError
from solvers.runtime.watch import Watch

Finished = Generator[Reply, None, None]

_AHEAD = 3  # cases in flight for each worker
_CONNECT_SECONDS, _POLL_SECONDS = 10, 2


def run_locally(tasks: Iterator[Task], workers: int) -> Finished:
    """Run the tasks on local cores, and yield each case's reply as it ends.

    Each thread only waits for a worker process of its own.
    """
    watch = Watch()
    first = list(itertools.islice(tasks, _AHEAD * workers))
    fill_cache()  # here first, where the user is told about the wait
    with ThreadPoolExecutor(workers) as threads:
        try:
            running = {threads.submit(run_case, task, watch) for task in first}
            while running:
                done, running = wait(running, return_when=FIRST_COMPLETED)
                running |= {threads.submit(run_case, task, watch) for task in itertools.islice(tasks, len(done))}
                yield from (future.result() for future in done)
        finally:
            watch.stop()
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


def _check_version(version: object) -> None:
    if version != (ours := environment()["versions"]["dealerkit"]):
        raise InputError(f"a Dask worker has dealerkit {version}, and this is {ours}; install the same version on all")


class _Cluster:
    """The cases that are in flight on a Dask cluster."""

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._vetted: set[str] = set()
        self._has_told = False

    def _threads(self) -> int:
        """Return the threads of all workers, after checking the version of each new one."""
        threads = self._client.nthreads()
        if new := list(threads.keys() - self._vetted):
            # This asks in words that any version knows, since another one may not even unpickle a case.
            versions = self._client.run(pkgutil.resolve_name, OUR_VERSION, workers=new, on_error="ignore")
            for version in versions.values():
                _check_version(version)
            self._vetted.update(new)
        if not (threads or self._has_told):
            message = f"dealerkit: the scheduler at {self._address} has no workers; waiting for one"
            print(message, file=sys.stderr, flush=True)
        self._has_told = not threads
        return sum(threads.values())

    def run(self, tasks: Iterator[Task]) -> Finished:
        from distributed import KilledWorker

        running: set[Any] = set()
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        lost = 0
        while True:
            for task in itertools.islice(tasks, max(0, _AHEAD * max(2, self._threads()) - len(running))):
                future = self._client.submit(pickle.loads, packed_call(run_case, task), pure=False)
                running.add(future)
                future.add_done_callback(finished.put)
            if not running:
                break
            try:
                future = finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            running.remove(future)
            error = future.exception()
            if isinstance(error, KilledWorker):
                lost += 1
            elif error:
                self._threads()  # a worker of another version may have joined, which is the likelier cause
                raise SolverError(f"the cluster could not run a case: {type(error).__name__}: {error}") from error
            else:
                rows, worker = future.result()
                _check_version(worker["versions"]["dealerkit"])
                yield rows, worker
        self._client.run(pickle.loads, packed_call(close_workers, task), on_error="ignore")
        if lost:
            raise SolverError(
                f"{lost} cases lost their Dask workers; the rest are stored, and the same command runs these again"
            )


def run_on_cluster(tasks: Iterator[Task], address: str) -> Finished:
    """Run the tasks on a Dask cluster, and yield each case's reply as it ends.

    A case runs in a process of its own, so a Dask worker that dies was not killed by it, and no row is stored.
    """
    client = _connect(address)
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL + 1)  # or a lost scheduler fills the screen with tracebacks
    try:
        with client:
            yield from _Cluster(client, address).run(tasks)
    except (InputError, SolverError):
        raise
    except Exception as error:  # Dask has many errors for it, depending on the call that it was in
        raise SolverError(
            f"lost the Dask scheduler at {address} ({type(error).__name__}). The finished cases are stored, and "
            "the same command goes on from them, with or without --scheduler"
        ) from error
    finally:
        log.setLevel(level)
