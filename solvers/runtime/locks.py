"""A lock that allows one writer at a time in a folder."""

import errno
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from solvers.runtime.errors import InputError

_LOCK = ".lock"


@contextmanager
def locked(folder: Path, writer: str, patience: float) -> Iterator[None]:
    """Make the folder and hold its lock, waiting up to `patience` seconds for that.

    The system frees the lock however the process ends.
    """
    from filelock import FileLock, Timeout

    lock = FileLock(folder / _LOCK, fallback_to_soft=False)  # a marker file would outlive a killed process
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=patience)
    except Timeout:
        raise InputError(f"{folder}: another {writer} is writing to this folder") from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
            raise InputError(f"{folder}: cannot use it as a folder: {error.strerror}") from None
        warnings.warn(
            f"{folder}: its file system has no locks, so take care to run only one {writer} in it", stacklevel=1
        )
    try:
        yield
    finally:
        lock.release()
