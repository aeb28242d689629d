"""The stopwatch by which solves are limited and measured.

It stands still while kernels are compiled, loaded or interpreted. So a time limit buys the same work, and a result
gives about the same seconds, whatever the state of the cache.
"""

import threading
import time


class _Pause:
    """A context in which the time stands still. Several threads may be inside at once."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._began = 0.0
        self._total = 0.0  # of the pauses that are over

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._began = time.perf_counter()
            self._inside += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._total += time.perf_counter() - self._began

    def now(self) -> float:
        """Return the time in seconds from an arbitrary start, not counting the pauses."""
        with self._lock:
            return (self._began if self._inside else time.perf_counter()) - self._total


PAUSE = _Pause()
now = PAUSE.now
