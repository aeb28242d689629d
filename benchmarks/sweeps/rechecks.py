"""The test of whether a user's methods, families and cost models still give the rows that a folder holds.

A fingerprint cannot see the files or the environment that they read. So a few stored cases are run again.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

from benchmarks.sweeps.cases import Row
from benchmarks.sweeps.folder import Folder
from benchmarks.sweeps.optima import achieved_in
from benchmarks.sweeps.suite import CEILING, Method, SweepCase
from solvers.runtime.errors import InputError

_MOST_CASES = 8  # for each of the user's things
_COMPARED = ("market_key", "achieved", "guarantee")
_TOLERANCE = 1e-6  # relative, as that of `optimal`


def _is_repeatable(row: Row, time_limit: float) -> bool:
    """Return whether a row owes nothing to the clock or to a killed process."""
    return row["status"] not in ("timeout", "crashed") and row["kind"] != CEILING and row["seconds"] < time_limit / 2


def _spread(runs: list[tuple[SweepCase, Method]]) -> list[tuple[SweepCase, Method]]:
    """Return a few runs from the smallest market to the largest, with both ends of each kind of case if they fit."""
    kinds = defaultdict(list)
    for case, method in sorted(runs, key=lambda run: run[0].buyers * run[0].items):
        kinds[case.family, case.procures, method.key].append((case, method))
    each = max(2, _MOST_CASES // len(kinds))
    chosen = [run for alike in kinds.values() for run in _evenly(alike, each)]
    return _evenly(chosen, _MOST_CASES)


def _evenly(runs: list[tuple[SweepCase, Method]], most: int) -> list[tuple[SweepCase, Method]]:
    return [runs[place] for place in sorted({round(step * (len(runs) - 1) / (most - 1)) for step in range(most)})]


def rechecks(folder: Folder) -> Iterator[tuple[SweepCase, tuple[Method, ...]]]:
    """Yield the stored cases to run again, each with its methods. A sweep of built-in things alone has none."""
    suite = folder.suite
    runs = defaultdict(list)  # by the name of the user's thing
    for case in suite.cases() if suite.fingerprints else ():
        rows = folder.stored(case.index)
        methods = [method for method in suite.methods(case) if method.key in rows]
        methods = [method for method in methods if _is_repeatable(rows[method.key], suite.time_limit)]
        for method in methods:
            for name in suite.own_in(method):
                runs[name].append((case, method))
        for name in suite.own_in(case) if methods else ():  # any method shows that a market has changed
            runs[name].append((case, min(methods, key=lambda method: rows[method.key]["seconds"])))
    chosen: dict[int, tuple[SweepCase, dict[Method, None]]] = {}
    for case, method in (run for own in runs.values() for run in _spread(own)):
        chosen.setdefault(case.index, (case, {}))[1][method] = None
    yield from ((case, tuple(methods)) for case, methods in chosen.values())


def _agree(stored: object, present: object) -> bool:
    if isinstance(stored, float) and isinstance(present, float):
        return math.isclose(stored, present, rel_tol=_TOLERANCE)
    return stored == present


def _outcome(row: Row, field: str) -> str:
    if field == "market_key":
        return f"the market {row[field]}"
    return f"an error ({row['note']})" if row["status"] == "error" else f"{field} = {row[field]}"


def compare_recheck(folder: Folder, case: SweepCase, rows: list[Row]) -> None:
    """Raise InputError if the rows of a case that was run again are not the stored ones."""
    suite = folder.suite
    methods = {method.key: method for method in suite.methods(case)}
    for row in (row for row in rows if _is_repeatable(row, suite.time_limit) or row["status"] == "crashed"):
        method = methods[row["kind"], row["method"], row["oracle"]]
        stored = folder.stored(case.index)[method.key]
        stored = stored | {"achieved": achieved_in(stored)}
        known = _COMPARED if stored.get("market_key") and row["market_key"] else _COMPARED[1:]
        for field in (field for field in known if not _agree(stored[field], row[field])):
            suspects = suite.own_in(case) + (suite.own_in(method) if field != "market_key" else [])
            raise InputError(
                f"{folder.path}: {' or '.join(suspects or suite.own_in(method))} has changed, or is random: on "
                f"{case}, {method.name} now has {_outcome(row, field)}, where the stored row has "
                f"{_outcome(stored, field)}. The folder is as it was; undo the change, or choose another --out"
            )
