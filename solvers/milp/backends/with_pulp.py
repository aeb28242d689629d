"""The back end for PuLP 3.3 or 4, with CBC, HiGHS or any mixed-integer solver that the user has installed."""

import inspect
import math
import os
import signal
import tempfile
import threading
import time
from contextlib import chdir, suppress
from typing import Any

import psutil
import pulp

from solvers.milp.backends.program import GAP, LOOSE, NO_SOLUTION, TIGHT, Answer, Program
from solvers.runtime.errors import InputError, SolverError, unknown

_UNFIT = ("CPSAT", "GLOP", "CLARABEL", "CHOCO_CMD")  # they solve a different program than the one given
_WHOLE_SECONDS = ("GLPK_CMD",)
# CBC keeps its primal tolerance: with a tighter one it calls a quarter of the programs with large segments infeasible.
_CBC = {"options": ["increment 1e-6", "integerTolerance 1e-9", "dualTolerance 1e-9"]}
_BARE_CBC = {"options": [*_CBC["options"], "preprocess off", "cuts off"]}
_HIGHS = {"mip_feasibility_tolerance": 1e-8, "gapAbs": 0.0, "threads": 1}
_TOLERANCES: dict[str, dict[str, Any]] = {"PULP_CBC_CMD": _CBC, "COIN_CMD": _CBC, "HiGHS": _HIGHS}
_WITHOUT_PRESOLVE: dict[str, dict[str, Any]] = {
    "PULP_CBC_CMD": _BARE_CBC,
    "COIN_CMD": _BARE_CBC,
    "HiGHS": {"presolve": "off"},
}
_GAPLESS = ("GLPK_CMD",)  # takes no gap, and by default leaves none


def _solver_class(solver: str) -> Any:
    names = {name.upper(): name for name in pulp.listSolvers() if name not in _UNFIT}
    names["CBC"] = names.get("PULP_CBC_CMD", "COIN_CMD")  # only PuLP 3 bundles CBC
    if solver == "default":  # for PuLP 4, CBC is half a gigabyte, and so an extra
        solver = "CBC" if pulp.getSolver(names["CBC"], msg=False).available() else "HiGHS"
    if solver.upper() not in names:
        raise unknown("PuLP solver", solver, names)
    return type(pulp.getSolver(names[solver.upper()], msg=False))  # a class need not bear its solver's name


def check(solver: str) -> None:
    if not _solver_class(solver)(msg=False).available():
        installed = [name for name in pulp.listSolvers(onlyAvailable=True) if name not in _UNFIT]
        advice = "; dealerkit's extra 'cbc' installs it" * (solver.upper() == "CBC")
        raise InputError(f"PuLP cannot find the solver {solver!r}; it finds: {', '.join(installed) or 'none'}{advice}")


def translate(program: Program) -> tuple[Any, list[Any]]:
    problem = pulp.LpProblem("pricing", pulp.LpMaximize)
    add = getattr(problem, "add_variable", pulp.LpVariable)
    variables = [
        add(variable.name or f"v{index}", 0, variable.upper, pulp.LpInteger if variable.whole else pulp.LpContinuous)
        for index, variable in enumerate(program.variables)
    ]
    problem += pulp.lpSum(variables[index] * spec.gain for index, spec in enumerate(program.variables) if spec.gain)
    for row in program.rows:
        total = pulp.lpSum(variables[index] * coefficient for index, coefficient in row.terms.items())
        problem += total == row.limit if row.sense == "==" else total <= row.limit
    return problem, variables


def _verdict(problem: Any, outcome: Any) -> tuple[bool, bool, str]:
    """Return whether there is a solution, whether the solver closed the gap, and its status in words."""
    if isinstance(outcome, int):  # PuLP 3, whose `status` says Optimal after a time limit too
        return problem.sol_status > 0, problem.sol_status == pulp.LpSolutionOptimal, pulp.LpStatus[outcome]
    return outcome.has_solution, outcome.status.name in ("Optimal", "GapLimit"), outcome.status.name


def _stopped_bound(kind: Any, outcome: Any) -> float:
    """Return the bound of a solve that was stopped. PuLP 4 has one, but only that of HiGHS is not read from a log."""
    bound = getattr(outcome, "best_bound", None)
    # A bound below the solution would have the wrong sign.
    return bound if kind.name == "HiGHS" and bound is not None and bound >= outcome.objective else math.inf


def solve(program: Program, solver: str, seconds: float, stop: threading.Event) -> Answer:
    started = time.monotonic()
    kind = _solver_class(solver)
    finished = threading.Event()
    problem, variables = translate(program)
    seconds = max(0.01, seconds - 2 * (time.monotonic() - started))
    settings: dict[str, Any] = {"msg": False, "timeLimit": round(seconds, 3) if seconds < 1e9 else None}
    if kind.name in _WHOLE_SECONDS and settings["timeLimit"]:
        settings["timeLimit"] = seconds = max(1, int(seconds))
    takes_gap = "gapRel" in inspect.signature(kind).parameters
    if takes_gap:
        settings["gapRel"] = GAP
    settings |= _TOLERANCES.get(kind.name, {})
    if not program.presolve:
        settings |= _WITHOUT_PRESOLVE.get(kind.name, {})

    def relay() -> None:
        stop.wait()
        if os.name == "posix" and not finished.is_set():
            with suppress(psutil.Error):
                for child in psutil.Process().children():
                    child.send_signal(signal.SIGINT)  # command-line solvers then write their best

    threading.Thread(target=relay, daemon=True).start()
    started = time.monotonic()
    try:
        interface = kind(**settings)
        interface.tmpDir = os.curdir  # PuLP splits its command lines at spaces, also those in a path
        with chdir(tempfile.gettempdir()):
            outcome = problem.solve(interface)
    except pulp.PulpSolverError as error:
        if stop.is_set():
            return Answer()
        raise SolverError(f"{kind.name} failed: {error}") from None
    finally:
        finished.set()
    solved, closed, status = _verdict(problem, outcome)
    if not solved:
        return NO_SOLUTION if status == "Infeasible" and time.monotonic() - started < seconds else Answer()
    levels = {index: level for index, variable in enumerate(variables) if (level := variable.value())}
    # Not every PuLP interface tells a limit from a proof, so a solve that met its limit proves nothing.
    unhurried = time.monotonic() - started < seconds and not stop.is_set()
    proven = closed and unhurried and (takes_gap or kind.name in _GAPLESS)
    bound = (problem.objective.value() or 0.0) * (1 + GAP) if proven else _stopped_bound(kind, outcome)
    return Answer(levels, bound, TIGHT if kind.name in _TOLERANCES else LOOSE)
