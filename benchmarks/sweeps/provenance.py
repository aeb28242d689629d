"""What a process runs on: its machine, and the versions of the packages that a sweep depends on."""

import pkgutil
import platform
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from solvers.runtime.cores import usable_cores

OUR_VERSION = "dealerkit:__version__"  # by name, since the package `dealerkit` stands above this one
# SCIP and HiGHS come inside OR-Tools, CBC inside PuLP 3 or cbcbox, and PuLP's HiGHS in highspy.
_PACKAGES = ("numpy", "numba", "networkx", "ortools", "pulp", "cbcbox", "highspy")


def machine() -> dict[str, Any]:
    processor = platform.processor()
    details = Path("/proc/cpuinfo")
    if details.exists():
        names = (
            line.partition(":")[2].strip() for line in details.read_text().splitlines() if line.startswith("model name")
        )
        processor = next(names, processor)
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": processor,
        "cores": usable_cores(),
        "memory_gib": round(psutil.virtual_memory().total / 2**30),
        "python": platform.python_version(),
    }


@cache
def environment() -> dict[str, Any]:
    """Return the versions and the machine of this process, as the manifest has them."""
    installed = {name: found.version for name in _PACKAGES for found in metadata.distributions(name=name)}
    return {"versions": {"dealerkit": pkgutil.resolve_name(OUR_VERSION)} | installed, "machine": machine()}
