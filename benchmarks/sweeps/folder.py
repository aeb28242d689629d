"""A sweep's folder: its lock, its manifest, and the journal of finished cases."""

import json
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from benchmarks.sweeps.cases import Row
from benchmarks.sweeps.growth import changed_keys, edited_plugins, journal_numbers, refused_keys
from benchmarks.sweeps.optima import judged
from benchmarks.sweeps.suite import Method, Suite, SweepCase
from solvers.runtime.atomic import write_atomically
from solvers.runtime.cores import usable_cores
from solvers.runtime.errors import InputError
from solvers.runtime.locks import locked

FOLDER_VERSIONS = (1, 2, 3, 4)  # those of its suite and its markets; one that has grown has the fourth
REPORT = "report.html"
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
    """Return the version of each installed package that a sweep depends on.

    SCIP and HiGHS come inside OR-Tools, CBC inside PuLP 3 or cbcbox, and PuLP's HiGHS in highspy.
    """
    return {name: found.version for name in _PACKAGES for found in metadata.distributions(name=name)}


def stored_manifest(path: Path) -> dict[str, Any] | None:
    """Return the manifest in a sweep's folder, or None if the folder holds no sweep yet."""
    if not (file := path / _MANIFEST).is_file():
        return None
    try:
        stored: dict[str, Any] = json.loads(file.read_bytes())
        version = stored["format_version"]
        for stage in (stored, *stored.get("earlier", ())):
            stage["suite"] = dict(stage["suite"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{file}: this is not the manifest of a sweep; choose another --out") from None
    if version not in FOLDER_VERSIONS:
        known = f"1 to {FOLDER_VERSIONS[-1]}"
        raise InputError(f"{file}: format_version {version} is not one that this dealerkit reads ({known}); upgrade it")
    return stored


def _key(row: Row) -> tuple[str, str, str]:
    return row["kind"], row["method"], row["oracle"]


class Folder:
    """A sweep as it is stored. The journal has one line a case, so a line that a kill tore is the only thing to redo.

    A case that gains methods gets a new line with all of its rows, and the last line of a case counts.
    """

    def __init__(self, path: Path, suite: Suite) -> None:
        self.path = path
        self.suite = suite
        self._journal = path / _JOURNAL
        self.manifest = self._manifest_for(json.loads(json.dumps(suite.described())), suite.version)
        self._numbers = journal_numbers(suite, [stage["suite"] for stage in self.manifest.get("earlier", ())])
        self._offsets: dict[int, int] = {}  # by the journal's number of a case
        self._read_journal()

    def _manifest_for(self, suite: dict[str, Any], version: int) -> dict[str, Any]:
        """Return the stored manifest, or write one for a new sweep or for one that grows."""
        stored = stored_manifest(self.path)
        if stored and not changed_keys(stored["suite"], suite):
            return stored
        manifest = {"format_version": version, "suite": suite, "versions": _versions(), "machine": machine()}
        if stored:
            if refused := refused_keys(stored["suite"], suite):
                edits = "".join(f"; {name} was edited" for name in edited_plugins(stored["suite"], suite))
                raise InputError(
                    f"{self.path}: it holds a sweep of a different suite ({', '.join(refused)} changed{edits}); a "
                    "sweep can only gain seeds, sizes, budgets, families and methods, so choose another --out"
                )
            last_stage = {key: stored.get(key) for key in ("suite", "versions", "machine")}
            manifest |= {"format_version": 4, "earlier": [*stored.get("earlier", ()), last_stage]}
            (self.path / REPORT).unlink(missing_ok=True)  # it would vouch for tables of the smaller suite
        elif any(not entry.name.startswith(".") for entry in self.path.iterdir()):
            raise InputError(f"{self.path}: the folder is not empty, and holds no sweep; choose another --out")
        write_atomically(self.path / _MANIFEST, json.dumps(manifest, indent=2).encode() + b"\n")
        return manifest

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

    def __len__(self) -> int:
        return len(self._offsets)

    def _stored(self, index: int) -> list[Row]:
        """Return the rows that the journal has for the suite's case of that index."""
        offset = self._offsets.get(self._numbers[index])
        if offset is None:
            return []
        with self._journal.open("rb") as stream:
            stream.seek(offset)
            rows: list[Row] = json.loads(stream.readline())
        return rows

    def missing(self, case: SweepCase) -> tuple[Method, ...]:
        """Return the methods that are still to be run on a case."""
        done = set(map(_key, self._stored(case.index)))
        return tuple(method for method in self.suite.methods(case) if method.key not in done)

    def store(self, new_rows: list[Row]) -> None:
        """Append a case's new rows to the journal, in one line with the rows that it had before."""
        index = new_rows[0]["case"]
        number = self._numbers[index]
        rows = judged([row | {"case": number} for row in (*self._stored(index), *new_rows)])
        try:
            with self._journal.open("ab") as stream:
                offset = stream.tell()
                stream.write(json.dumps(rows).encode() + b"\n")
        except OSError as error:
            raise InputError(f"{self._journal}: cannot write it: {error.strerror}") from None
        self._offsets[number] = offset

    def rows(self) -> Iterator[Row]:
        """Yield the rows in the suite's order of cases and of methods, whatever order they finished in."""
        for case in self.suite.cases():
            places = {method.key: place for place, method in enumerate(self.suite.methods(case))}
            for row in sorted(self._stored(case.index), key=lambda row: places.get(_key(row), len(places))):
                yield row | {"case": case.index}


@contextmanager
def claimed(path: Path, suite: Suite) -> Iterator[Folder]:
    """Lock a sweep's folder, so that no other sweep can use it, and yield it."""
    with locked(path, "sweep", patience=0):
        yield Folder(path, suite)
