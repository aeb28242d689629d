"""The messages shown while kernels compile: the reason for the wait, once, and on a terminal a progress line."""

import sys
import threading
import time

from solvers.runtime.jit.cache import cache_root

_REDRAW = 0.5  # seconds
_WIDTH = 60


class _Wait:
    def __init__(self) -> None:
        self.is_explained = False
        self.functions = 0
        self.since: float | None = None
        self.over: threading.Event | None = None
        self.drawing = threading.Lock()


_WAIT = _Wait()


def explain() -> None:
    """Say why there is a wait, unless that was said before."""
    if not _WAIT.is_explained:
        _WAIT.is_explained = True
        fate = "This happens once: they are kept for later runs" if cache_root() else "Set NUMBA_CACHE_DIR to keep them"
        print(f"dealerkit: compiling solver kernels. {fate}.", file=sys.stderr, flush=True)


def _draw(over: threading.Event, since: float) -> None:
    while not over.wait(_REDRAW):
        with _WAIT.drawing:
            if not over.is_set():
                line = f"{time.monotonic() - since:4.0f} s  {_WAIT.functions} functions compiled"
                print(f"\r{line:<{_WIDTH}}", end="", file=sys.stderr, flush=True)


def begin() -> None:
    explain()
    _WAIT.since = _WAIT.since or time.monotonic()
    if _WAIT.over is None and sys.stderr.isatty():
        _WAIT.over = threading.Event()
        threading.Thread(target=_draw, args=(_WAIT.over, _WAIT.since), daemon=True).start()


def count_function() -> None:
    _WAIT.functions += 1


def end() -> None:
    if _WAIT.over is not None:
        with _WAIT.drawing:
            _WAIT.over.set()
            _WAIT.over = None
            print(f"\r{'':<{_WIDTH}}\r", end="", file=sys.stderr, flush=True)
