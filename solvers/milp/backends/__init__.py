"""Back ends: each translates a `Program` and solves it, inside a worker process."""

import importlib
import threading
from functools import cache, partial
from typing import NamedTuple

from solvers.milp.backends.program import Answer, Program
from solvers.runtime.errors import unknown
from solvers.runtime.pool import Pool
from solvers.runtime.watch import Watch


class Backend(NamedTuple):
    module: str  # has `solve(program, solver, seconds, stop)` and `check(solver)`
    solver: str
    hidden: tuple[str, ...]  # modules that must not be loaded beside it


BACKENDS = {
    # OR-Tools and highspy each bring a build of HiGHS, and the two clash in one process.
    "ortools": Backend("solvers.milp.backends.with_ortools", "HiGHS", ("highspy",)),
    "pulp": Backend("solvers.milp.backends.with_pulp", "default", ("ortools",)),
}
DEFAULT_BACKEND = "ortools"


def backend_named(name: str) -> Backend:
    """Return the back end named 'pulp' or 'ortools'. A solver's name may follow after a colon."""
    library, _, solver = str(name).partition(":")
    if library.lower() not in BACKENDS:
        raise unknown("back end", library, BACKENDS)
    backend = BACKENDS[library.lower()]
    return backend._replace(solver=solver or backend.solver)


def _check(backend: Backend, stop: threading.Event) -> None:
    importlib.import_module(backend.module).check(backend.solver)


def _solve(backend: Backend, program: Program, seconds: float, stop: threading.Event) -> Answer:
    answer: Answer = importlib.import_module(backend.module).solve(program, backend.solver, seconds, stop)
    return answer


@cache
def pool_of(backend: Backend) -> Pool:
    return Pool(partial(_check, backend), backend.hidden)


def solve_program(backend: Backend, program: Program, seconds: float, watch: Watch) -> Answer:
    try:
        return pool_of(backend).call(partial(_solve, backend, program, seconds), seconds, watch)
    except TimeoutError:
        return Answer()
