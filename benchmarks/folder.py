"""A sweep's folder: its lock, its manifest, and the journal of finished cases."""

import json
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from benchmarks.cases import Row
from benchmarks.suite import LATER_KEYS, Suite
from solvers.runtime.atomic import write_atomically
from solvers.runtime.cores import usable_cores
from solvers.runtime.errors import InputError
from solvers.runtime.locks import locked

FOLDER_VERSIONS = (1, 2, 3, 4)  # those of the markets in it
_MANIFEST = "manifest.json"
_JOURNAL = "cases.jsonl"
_LOST = "the case killed its Dask worker"  # release 0.1 stored this for a worker that was killed from outside
_PACKAGES = ("dealerkit", "numpy", "numba", "networkx", "ortools", "pulp", "cbcbox", "highspy")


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


def _versions() -> dict[str, str]:
    """SCIP and HiGHS come inside OR-Tools, CBC inside PuLP 3 or cbcbox, and PuLP's HiGHS in highspy."""
    return {name: found.version for name in _PACKAGES for found in metadata.distributions(name=name)}


def stored_manifest(path: Path) -> dict[str, Any] | None:
    """None if the folder holds no sweep yet."""
    if not (file := path / _MANIFEST).is_file():
        return None
    try:
        stored: dict[str, Any] = json.loads(file.read_bytes())
        version = stored["format_version"]
        stored["suite"] = dict(stored["suite"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{file}: this is not the manifest of a sweep; choose another --out") from None
    if version not in FOLDER_VERSIONS:
        known = f"1 to {FOLDER_VERSIONS[-1]}"
        raise InputError(f"{file}: format_version {version} is not one that this dealerkit reads ({known}); upgrade it")
    return stored


class Folder:
    """The journal has one line a case, so a line that a kill tore is the only thing to redo."""

    def __init__(self, path: Path, suite: Suite) -> None:
        self.path = path
        self._journal = path / _JOURNAL
        self.manifest = self._manifest_for(json.loads(json.dumps(suite.described())), suite.version)
        self._offsets: dict[int, int] = {}
        self._read_journal()

    def _manifest_for(self, suite: dict[str, Any], version: int) -> dict[str, Any]:
        if (stored := stored_manifest(self.path)) is None:
            if any(not entry.name.startswith(".") for entry in self.path.iterdir()):
                raise InputError(f"{self.path}: the folder is not empty, and holds no sweep; choose another --out")
            manifest = {"format_version": version, "suite": suite, "versions": _versions(), "machine": machine()}
            write_atomically(self.path / _MANIFEST, json.dumps(manifest, indent=2).encode() + b"\n")
            return manifest
        old = stored["suite"]
        if changed := [key for key in {**suite, **LATER_KEYS} if suite.get(key) != old.get(key) and key != "name"]:
            raise InputError(
                f"{self.path}: it holds a sweep of a different suite ({', '.join(changed)} "
                "changed); choose another --out"
            )
        return stored

    def _read_journal(self) -> None:
        self._journal.touch()
        with self._journal.open("r+b") as stream:
            offset = 0
            for number, line in enumerate(stream, 1):
                if not line.endswith(b"\n"):
                    stream.truncate(offset)
                    break
                try:
                    first = json.loads(line)[0]
                    if first.get("note") != _LOST:
                        self._offsets[first["case"]] = offset
                except (ValueError, LookupError, TypeError, AttributeError):
                    raise InputError(
                        f"{self._journal}, line {number}: it is damaged; delete that line to run its case again"
                    ) from None
                offset += len(line)

    def __contains__(self, case: int) -> bool:
        return case in self._offsets

    def __len__(self) -> int:
        return len(self._offsets)

    def store(self, rows: list[Row]) -> None:
        try:
            with self._journal.open("ab") as stream:
                offset = stream.tell()
                stream.write(json.dumps(rows).encode() + b"\n")
        except OSError as error:
            raise InputError(f"{self._journal}: cannot write it: {error.strerror}") from None
        self._offsets[rows[0]["case"]] = offset

    def rows(self) -> Iterator[Row]:
        """In the order of the cases, whatever order they finished in."""
        with self._journal.open("rb") as stream:
            for case in sorted(self._offsets):
                stream.seek(self._offsets[case])
                yield from json.loads(stream.readline())


@contextmanager
def claimed(path: Path, suite: Suite) -> Iterator[Folder]:
    """The folder, for this sweep alone."""
    with locked(path, "sweep", patience=0):
        yield Folder(path, suite)
