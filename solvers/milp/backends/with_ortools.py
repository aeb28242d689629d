"""The back end for OR-Tools, through MathOpt."""

import math
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path
from typing import Any

from ortools.math_opt import model_pb2
from ortools.math_opt.python import mathopt
from ortools.util.python.solve_interrupter import SolveInterrupter

from solvers.milp.backends.program import GAP, NO_SOLUTION, Answer, Program
from solvers.runtime.errors import SolverError, unknown

_SOLVERS = {"SCIP": mathopt.SolverType.GSCIP, "HIGHS": mathopt.SolverType.HIGHS}
_SOUND = ("OPTIMAL", "FEASIBLE", "NO_SOLUTION_FOUND")
_GRACE = 0.4  # seconds that a stopped solver has to return
_THREAD = ThreadPoolExecutor(1)


def check(solver: str) -> None:
    if solver.upper() not in _SOLVERS:
        raise unknown("OR-Tools solver", solver, _SOLVERS)


def _translate(program: Program) -> Any:
    proto = model_pb2.ModelProto()
    proto.objective.maximize = True
    for index, variable in enumerate(program.variables):
        proto.variables.ids.append(index)
        proto.variables.lower_bounds.append(0)
        proto.variables.upper_bounds.append(variable.upper)
        proto.variables.integers.append(variable.whole)
        if variable.gain:
            proto.objective.linear_coefficients.ids.append(index)
            proto.objective.linear_coefficients.values.append(variable.gain)
    for index, row in enumerate(program.rows):
        proto.linear_constraints.ids.append(index)
        proto.linear_constraints.lower_bounds.append(row.limit if row.sense == "==" else -math.inf)
        proto.linear_constraints.upper_bounds.append(row.limit)
        proto.linear_constraint_matrix.row_ids.extend([index] * len(row.terms))
        proto.linear_constraint_matrix.column_ids.extend(row.terms)
        proto.linear_constraint_matrix.coefficients.extend(row.terms.values())
    return mathopt.Model.from_model_proto(proto)


def _settings(seconds: float, solutions: Path) -> Any:
    limit = timedelta(seconds=seconds) if seconds < 1e9 else None
    settings = mathopt.SolveParameters(time_limit=limit, relative_gap_tolerance=GAP, absolute_gap_tolerance=0)
    settings.gscip.real_params["numerics/feastol"] = 1e-8
    settings.highs.double_options["mip_feasibility_tolerance"] = 1e-8
    settings.highs.int_options["threads"] = 1
    settings.highs.string_options["mip_improving_solution_file"] = str(solutions)
    settings.highs.bool_options.update(mip_improving_solution_save=True, mip_improving_solution_report_sparse=True)
    return settings


def _last_saved(solutions: Path) -> Answer:
    """Return the last solution that HiGHS saved in full, or an empty answer if there is none.

    MathOpt cannot interrupt HiGHS, but HiGHS saves each solution: a count, then `value index` lines.
    """
    for block in reversed(solutions.read_text().split("# Columns -")[1:] if solutions.exists() else []):
        count, *lines = block.split("\n")[:-1] or ["0"]
        if len(lines) >= int(count) > 0:
            levels = {int(line.split()[-1]): float(line.split()[-2]) for line in lines[: int(count)]}
            return Answer(levels)
    return Answer()


def solve(program: Program, solver: str, seconds: float, stop: threading.Event) -> Answer:
    """Solve a program. After a stop the solver may still be running, and the process is not to be used again."""
    started = time.monotonic()
    solutions = Path(tempfile.gettempdir(), "solutions.txt")
    solutions.unlink(missing_ok=True)
    model = _translate(program)
    interrupter = SolveInterrupter()
    settings = _settings(max(0.01, seconds - (time.monotonic() - started)), solutions)
    if not program.presolve:
        settings.presolve = mathopt.Emphasis.OFF
    running = _THREAD.submit(mathopt.solve, model, _SOLVERS[solver.upper()], params=settings, interrupter=interrupter)
    running.add_done_callback(lambda _: stop.set())
    stop.wait()
    interrupter.interrupt()
    try:
        result = running.result(_GRACE)
    except TimeoutError:
        return _last_saved(solutions)
    if result.termination.reason.name.startswith("INFEASIBLE"):
        return NO_SOLUTION
    if result.termination.reason.name not in _SOUND:
        raise SolverError(f"{solver} ended with {result.termination.reason.name} {result.termination.detail}")
    levels = None
    if result.has_primal_feasible_solution():
        levels = {variable.id: level for variable, level in result.variable_values().items() if level}
    return Answer(levels, result.termination.objective_bounds.dual_bound)


def multipliers(program: Program) -> list[float]:
    """Return each row's multiplier at the optimum of the linear relaxation."""
    relaxed = Program([variable._replace(whole=False) for variable in program.variables], program.rows)
    model = _translate(relaxed)
    settings = mathopt.SolveParameters()
    settings.highs.int_options["threads"] = 1
    result = mathopt.solve(model, mathopt.SolverType.HIGHS, params=settings)
    if not result.has_dual_feasible_solution():
        raise SolverError("the relaxation was not solved")
    return list(result.dual_values(list(model.linear_constraints())))
