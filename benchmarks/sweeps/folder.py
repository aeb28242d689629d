"""A sweep's folder: its lock, its manifest, and the journal of finished cases."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from benchmarks.sweeps.cases import Row, keys_of
from benchmarks.sweeps.fingerprints import changed_parts
from benchmarks.sweeps.growth import changed_keys, edited_plugins, journal_numbers, refused_keys
from benchmarks.sweeps.optima import judged
from benchmarks.sweeps.provenance import environment
from benchmarks.sweeps.suite import Key, Method, Suite, SweepCase
from solvers.certificates import checker
from solvers.runtime.atomic import write_atomically
from solvers.runtime.errors import InputError
from solvers.runtime.locks import locked

FOLDER_VERSIONS = (1, 2, 3, 4)  # those of its suite and its markets; one that has grown has the fourth
REPORT = "report.html"
CERTIFIED = ("certificate", "certified", "certified_bound", "certificate_seconds")  # the fields of a certified case
_CERTIFICATES = "certificates"
_MANIFEST = "manifest.json"
_JOURNAL = "cases.jsonl"
_NAMED = 5  # changed parts in a message
_LOST = "the case killed its Dask worker"  # release 0.1 stored this for a worker that was killed from outside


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


def _key(row: Row) -> Key:
    return row["kind"], row["method"], row["oracle"]


def _journal_lines(path: Path) -> Iterator[tuple[int, list[Row]]]:
    """Yield the offset and the rows of each whole line of a sweep's journal that counts."""
    if not (journal := path / _JOURNAL).is_file():
        return
    with journal.open("rb") as stream:
        offset = 0
        for number, line in enumerate(stream, 1):
            if not line.endswith(b"\n"):
                return
            try:
                rows = json.loads(line)
                counts = rows[0].get("note") != _LOST and rows[0]["case"] is not None
            except (ValueError, LookupError, TypeError, AttributeError):
                raise InputError(
                    f"{journal}, line {number}: it is damaged; delete that line to run its case again"
                ) from None
            if counts:
                yield offset, rows
            offset += len(line)


def stored_rows(path: Path) -> list[Row]:
    """Return the rows in a sweep's folder. That needs neither its suite nor the user's methods, and changes nothing."""
    last_lines = {rows[0]["case"]: rows for _, rows in _journal_lines(path)}
    return [row for rows in last_lines.values() for row in rows]


class Folder:
    """A sweep as it is stored. The journal has one line a case, so a line that a kill tore is the only thing to redo.

    A case that gains methods gets a new line with all of its rows, and the last line of a case counts. Nothing is
    written before `begin`.
    """

    def __init__(self, path: Path, suite: Suite) -> None:
        self.path = path
        self.suite = suite
        self._journal = path / _JOURNAL
        self._stored_manifest = stored_manifest(path)
        self.manifest = self._manifest_for(json.loads(json.dumps(suite.described())), suite.version)
        self._numbers = journal_numbers(suite, [stage["suite"] for stage in self.manifest.get("earlier", ())])
        # By the journal's number of a case.
        self._offsets = {rows[0]["case"]: offset for offset, rows in _journal_lines(path)}

    def _manifest_for(self, suite: dict[str, Any], version: int) -> dict[str, Any]:
        """Return the stored manifest, or that of a new sweep or of one that grows."""
        stored = self._stored_manifest
        fingerprints = {"fingerprints": dict(self.suite.fingerprints)} if self.suite.fingerprints else {}
        manifest = {"format_version": version, "suite": suite, **environment(), **fingerprints}
        if stored is None:
            if any(not entry.name.startswith(".") for entry in self.path.iterdir()):
                raise InputError(f"{self.path}: the folder is not empty, and holds no sweep; choose another --out")
            return manifest
        self._refuse_changes(stored, suite)
        if not changed_keys(stored["suite"], suite):
            return stored | fingerprints
        last_stage = {key: stored[key] for key in ("suite", "versions", "machine", "workers") if key in stored}
        return manifest | {"format_version": 4, "earlier": [*stored.get("earlier", ()), last_stage]}

    def _refuse_changes(self, stored: dict[str, Any], suite: dict[str, Any]) -> None:
        if refused := refused_keys(stored["suite"], suite):
            edits = "".join(f"; {name} was edited" for name in edited_plugins(stored["suite"], suite))
            raise InputError(
                f"{self.path}: it holds a sweep of a different suite ({', '.join(refused)} changed{edits}); a "
                "sweep can only gain seeds, sizes, budgets, families and methods, so choose another --out"
            )
        for name, parts in changed_parts(stored.get("fingerprints", {}), self.suite.fingerprints).items():
            raise InputError(
                f"{self.path}: its rows are those of another {name}, since {', '.join(parts[:_NAMED])} changed. "
                "The folder is as it was; undo the change, or choose another --out"
            )

    def begin(self) -> None:
        """Write the manifest if it is new, and cut off a line of the journal that a kill tore."""
        if self.manifest != self._stored_manifest:
            (self.path / REPORT).unlink(missing_ok=True)  # it would vouch for tables of the smaller suite
            self._write_manifest()
        self._journal.touch()
        with self._journal.open("r+b") as stream:
            stream.truncate(sum(len(line) for line in stream if line.endswith(b"\n")))

    def _write_manifest(self) -> None:
        write_atomically(self.path / _MANIFEST, json.dumps(self.manifest, indent=2).encode() + b"\n")

    def record_worker(self, worker: dict[str, Any]) -> None:
        """Add a worker's environment to the manifest. The first is also that of the sweep, in place of the client's."""
        workers = self.manifest.setdefault("workers", [])
        if worker not in workers:
            workers.append(worker)
            self.manifest |= workers[0]
            self._write_manifest()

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

    def stored(self, index: int) -> dict[Key, Row]:
        """Return the stored rows of the suite's case of that index, by the key of their method."""
        return {_key(row): row for row in self._stored(index)}

    def missing(self, case: SweepCase) -> tuple[Method, ...]:
        """Return the methods that are still to be run on a case."""
        done = self.stored(case.index)
        return tuple(method for method in self.suite.methods(case) if method.key not in done)

    def store(self, new_rows: list[Row]) -> None:
        """Append a case's new rows to the journal, in one line with the rows that it had before."""
        index = new_rows[0]["case"]
        self._append(index, judged([*self._stored(index), *new_rows]))

    def _certificate(self, index: int) -> str:
        """Return the name of a case's certificate in the folder, which stays the same when the sweep grows."""
        return f"{_CERTIFICATES}/{self._numbers[index]}.json.gz"

    def has_certificate(self, index: int) -> bool:
        is_recorded = any("certificate" in row for row in self._stored(index))
        return is_recorded and (self.path / self._certificate(index)).is_file()

    def store_certificate(self, row: Row) -> None:
        """Write the certificate of a worker's row with the checker beside it, and record in its case what it proves."""
        name = self._certificate(row["case"])
        if not (script := self.path / _CERTIFICATES / "checker.py").exists():
            write_atomically(script, Path(checker.__file__).read_bytes())
        write_atomically(self.path / name, row["content"])
        proven = row["achieved"], row["upper_bound"], row["seconds"]
        record = {"certificate": name} | dict(zip(CERTIFIED[1:], proven, strict=True))
        self._append(row["case"], [stored | record for stored in self._stored(row["case"])])

    def _append(self, index: int, rows: list[Row]) -> None:
        number = self._numbers[index]
        rows = [row | {"case": number} for row in rows]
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
            rows = sorted(self._stored(case.index), key=lambda row: places.get(_key(row), len(places)))
            known = (row for row in rows if row.get("market_key"))
            # Rows of earlier releases have no keys, and nor has a case whose every method was killed.
            keys = next(known, None) or keys_of(case)
            shared = {"case": case.index, "values_key": keys["values_key"], "market_key": keys["market_key"]}
            shared |= {field: row[field] for row in rows for field in CERTIFIED if field in row}
            for row in rows:
                yield row | shared


@contextmanager
def claimed(path: Path, suite: Suite, vet: Callable[[Folder], None] | None = None) -> Iterator[Folder]:
    """Lock a sweep's folder, so that no other sweep can use it, and yield it. `vet` may refuse it before any change."""
    with locked(path, "sweep", patience=0):
        folder = Folder(path, suite)
        if vet:
            vet(folder)
        folder.begin()
        yield folder
