"""The inside of a worker process. It ends when its input closes, so it never outlives its parent."""

import os
import pickle
import queue
import sys
import tempfile
import threading
from contextlib import suppress
from shutil import rmtree
from typing import BinaryIO

import psutil

from solvers.runtime.errors import InputError, SolverError, VerificationError

Jobs = queue.Queue[tuple[bytes, threading.Event]]


def kill_descendants(pid: int) -> None:
    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


def _listen(requests: BinaryIO, jobs: Jobs, scratch: str) -> None:
    """Queue each job; an empty one asks the running job to stop."""
    stop = threading.Event()
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            if job := pickle.load(requests):
                stop = threading.Event()
                jobs.put((job, stop))
            else:
                stop.set()
    kill_descendants(os.getpid())
    rmtree(scratch, ignore_errors=True)
    os._exit(0)


def main(scratch: str, *hidden: str) -> None:
    tempfile.tempdir = os.environ["TMPDIR"] = os.environ["TMP"] = scratch
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):  # jobs may read and print, and must not garble the messages
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    jobs: Jobs = queue.Queue()
    threading.Thread(target=_listen, args=(requests, jobs, scratch), daemon=True).start()
    while True:
        job, stop = jobs.get()
        try:
            reply = pickle.loads(job)(stop)
        except (InputError, SolverError, VerificationError) as error:
            reply = error
        except Exception as error:
            reply = SolverError(f"{type(error).__name__}: {error}")
        stop.set()
        pickle.dump(reply, replies)
        replies.flush()
