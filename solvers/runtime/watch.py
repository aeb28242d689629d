"""Time limits, Ctrl-C and progress for a running solve."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager
from typing import TypeVar

import numpy as np

from solvers.runtime.errors import OutOfTimeError
from solvers.runtime.stopwatch import now

Result = TypeVar("Result")

_POLL = 0.05  # seconds between looks at the clock
_GRACE = 1.6  # seconds that an interrupted solve has to hand in its best


class Watch:
    """The deadline, stop flag and progress that a solve shares with the thread that waits for it."""

    def __init__(self, seconds: float = math.inf, repeatable: bool = False) -> None:
        self.repeatable = repeatable  # whether the answer must never depend on timing, even among equal optima
        self.deadline = now() + seconds
        self.flag = np.zeros(1, np.bool_)  # compiled kernels poll this
        self.interrupted = False
        self.progress: tuple[int, int] | None = None  # the best score and the bound, in ticks
        self.paid: tuple[int, int] | None = None  # a mechanism's winners whose payment is known, and all of them

    @property
    def remaining(self) -> float:
        return self.deadline - now()

    @property
    def stopped(self) -> bool:
        if self.remaining <= 0:
            self.flag[0] = True
        return bool(self.flag[0])

    def stop(self) -> None:
        """Stop the work that this watch limits. That is for whoever made the watch to decide."""
        self.flag[0] = True

    def check(self) -> None:
        """Raise OutOfTimeError if this watch has stopped. This is for work that has no early result."""
        if self.stopped:
            raise OutOfTimeError

    def unseen(self) -> "Watch":
        """Return a watch that stops with this one, for a solve whose progress is not that of the whole."""
        own = Watch(self.remaining, self.repeatable)
        own.flag = self.flag
        return own

    def share(self, part: float) -> AbstractContextManager["Watch"]:
        """Return a watch with this part of the remaining time, which also stops when this one does."""
        return self.within(self.remaining * part)

    @contextmanager
    def within(self, seconds: float) -> Iterator["Watch"]:
        """Return a watch that stops after so many seconds, or when this one does."""
        own = Watch(min(seconds, self.remaining), self.repeatable)
        done = threading.Event()

        def relay() -> None:
            while not done.wait(_POLL if own.stopped else min(_POLL, own.remaining)):
                self.progress = own.progress
                own.flag[0] |= own.stopped or self.stopped

        own.flag[0] = self.stopped
        threading.Thread(target=relay, daemon=True).start()
        try:
            yield own
        finally:
            done.set()


class Inner(Watch):
    """A watch that stops with another, and that its maker may also stop alone.

    Kernels poll the other's flag, so they hear only of that one's stop. The code between them hears of both.
    """

    def __init__(self, watch: Watch) -> None:
        super().__init__(watch.remaining, watch.repeatable)
        self.flag = watch.flag
        self._is_stopped = False

    def stop(self) -> None:
        self._is_stopped = True

    @property
    def stopped(self) -> bool:
        return self._is_stopped or super().stopped


class Grace(Watch):
    """A watch that stops so many seconds after another is first seen to have stopped."""

    def __init__(self, watch: Watch, seconds: float) -> None:
        super().__init__()
        self._watch = watch
        self._seconds = seconds

    @property
    def stopped(self) -> bool:
        if self._watch.stopped:
            self.deadline = min(self.deadline, now() + self._seconds)
        return super().stopped


def supervise(work: Callable[[], Result], watch: Watch, show: Callable[[], None] | None = None) -> Result:
    """Run `work` in a thread, since compiled code cannot hear Ctrl-C or read the clock.

    Ctrl-C stops the watch and sets `watch.interrupted`, and the work's early result is returned.
    If none comes in time, the KeyboardInterrupt goes on.
    """
    outcome: Future[Result] = Future()
    done = threading.Event()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)
        done.set()

    try:
        threading.Thread(target=run, daemon=True).start()
        while not done.wait(_POLL if watch.stopped else min(_POLL, watch.remaining)):
            if show:
                show()
    except KeyboardInterrupt:
        watch.interrupted = watch.flag[0] = True
        if not done.wait(_GRACE):
            raise
    finally:
        if not done.is_set():
            watch.flag[0] = True
    return outcome.result()
