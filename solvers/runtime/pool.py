"""Call a function in a worker process, and kill the process if it overruns.

A native solver or a user's code can overrun its limit, ignore Ctrl-C, crash, or clash with another
library. A process of its own contains all that. Workers are kept for the next call. They are plain
subprocesses, since `multiprocessing` would run the user's script again and is barred inside Dask.
"""

import atexit
import json
import math
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from shutil import rmtree
from typing import Any, TypeVar, cast

from solvers.runtime.errors import SolverError
from solvers.runtime.watch import Watch
from solvers.runtime.worker import kill_descendants, main

Reply = TypeVar("Reply")
Job = Callable[[threading.Event], Reply]  # picklable; the event asks it to hand in what it has

_START = f"""
import importlib, json, sys
sys.path[:] = json.loads(sys.argv[1])
importlib.import_module({main.__module__!r}).main(*sys.argv[2:])
"""
_GRACE = 0.6  # seconds that a job has to answer once it is asked to stop
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class WorkerDiedError(SolverError):
    """The worker process ended without an answer."""


class NoScratchError(SolverError):
    """No worker can start, for lack of a temporary folder. That is the machine's fault, and not the job's."""


class _Worker:
    def __init__(self, hidden: tuple[str, ...]) -> None:
        try:
            self.parent = os.getpid()
            self.scratch = tempfile.mkdtemp(prefix="dealerkit-")
        except OSError as error:
            raise NoScratchError(
                f"a worker process needs a temporary folder; set TMPDIR to a writable one ({error})"
            ) from None
        path = json.dumps(list(map(str, sys.path)))
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, path, self.scratch, *hidden],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=_ONE_THREAD | dict(os.environ),
            # Out of reach of Ctrl-C, which would lose the job's best answer. Each system ignores the other's way.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        self.spent = False  # a job that was asked to stop may have left something running
        _running.add(self)

    def _listen(self) -> None:
        with self.process.stdout as replies, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self.replies.put(pickle.load(replies))
        self.replies.put(WorkerDiedError("the worker process ended without an answer"))

    def _send(self, message: bytes) -> None:
        with suppress(OSError, ValueError):  # `_listen` reports a dead worker
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()

    def ask(self, job: Job[Reply], seconds: float, watch: Watch) -> Reply | Exception:
        self._send(pickle.dumps(job))
        overdue = time.monotonic() + seconds
        reply: Reply | Exception = TimeoutError()
        while not watch.stopped and time.monotonic() < overdue:
            with suppress(queue.Empty):
                return cast("Reply | Exception", self.replies.get(timeout=0.05))
        self._send(b"")
        self.spent = True
        with suppress(queue.Empty):
            reply = self.replies.get(timeout=_GRACE)
        return reply

    def kill(self) -> None:
        _running.discard(self)
        if self.process.poll() is None:
            kill_descendants(self.process.pid)
            self.process.kill()
        self.process.wait()
        with suppress(OSError, ValueError):
            self.process.stdin.close()
        rmtree(self.scratch, ignore_errors=True)


_running: set[_Worker] = set()


class Pool:
    """A pool with as many workers as there are callers at a time. Each first runs `setup`, outside any time limit."""

    def __init__(self, setup: Job[None] | None = None, hidden: tuple[str, ...] = ()) -> None:
        self._setup = setup
        self._hidden = hidden
        self._idle: list[_Worker] = []

    def call(self, job: Job[Reply], seconds: float, watch: Watch) -> Reply:
        """Run a job in a worker, and return its result.

        Raise what it raised, or TimeoutError if it had to be killed.
        """
        worker = self._take(watch)
        reply = self._ask(worker, job, seconds, watch)
        if worker.spent:
            worker.kill()
        else:
            self._idle.append(worker)
        return reply

    def start(self) -> None:
        """Have a worker ready, or raise what `setup` raises."""
        self._idle.append(self._take(Watch()))

    def close(self) -> None:
        while self._idle:
            self._idle.pop().kill()

    def _take(self, watch: Watch) -> _Worker:
        with suppress(IndexError):
            while True:
                worker = self._idle.pop()
                if worker.parent == os.getpid():
                    if worker.process.poll() is None:
                        return worker
                    worker.kill()
        worker = _Worker(self._hidden)
        if self._setup:
            self._ask(worker, self._setup, math.inf, watch)
        return worker

    def _ask(self, worker: _Worker, job: Job[Reply], seconds: float, watch: Watch) -> Reply:
        try:
            reply = worker.ask(job, seconds, watch)
            if isinstance(reply, Exception):
                raise reply
        except BaseException:
            worker.kill()
            raise
        return reply


@atexit.register
def stop_workers() -> None:
    """Kill every worker that this process started."""
    for worker in list(_running):
        if worker.parent == os.getpid():
            worker.kill()
