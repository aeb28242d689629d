"""How many cores this process may really use."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path


def cpu_quota(root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> float:
    """Return the tightest CPU quota of this process's control groups, of either version, in cores; infinite if none."""
    folders = {root, root / "cpu"}
    quota = math.inf
    with suppress(OSError):
        for line in membership.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(group.lstrip("/"))
                folders |= {root / ("cpu" if controllers else "") / each for each in (own, *own.parents)}
    for folder in folders:
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no such file, or the word 'max'
                allowed, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                quota = min(quota, allowed / period if allowed > 0 else math.inf)
    return quota


_own_quota = cache(cpu_quota)


def usable_cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min(allowed, _own_quota())))
