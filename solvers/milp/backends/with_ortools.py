"""OR-Tools, through MathOpt."""

import math
import threading
from datetime import timedelta
from typing import Any

from ortools.math_opt import model_pb2
from ortools.math_opt.python import mathopt
from ortools.util.python.solve_interrupter import SolveInterrupter

from solvers.errors import SolverError, unknown
from solvers.milp.program import GAP, Answer, Program

_SOLVERS = {"SCIP": mathopt.SolverType.GSCIP, "HIGHS": mathopt.SolverType.HIGHS}
_SOUND = ("OPTIMAL", "FEASIBLE", "NO_SOLUTION_FOUND")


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
        proto.variables.integers.append(variable.binary)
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


def solve(program: Program, solver: str, seconds: float, stop: threading.Event) -> Answer:
    limit = timedelta(seconds=seconds) if seconds < 1e9 else None
    settings = mathopt.SolveParameters(time_limit=limit, relative_gap_tolerance=GAP, absolute_gap_tolerance=0)
    settings.gscip.real_params["numerics/feastol"] = 1e-8
    settings.highs.double_options["mip_feasibility_tolerance"] = 1e-8
    settings.highs.int_options["threads"] = 1
    interrupter = SolveInterrupter()

    def relay() -> None:
        stop.wait()
        interrupter.interrupt()

    threading.Thread(target=relay, daemon=True).start()
    model, start = _translate(program), mathopt.ModelSolveParameters()
    if program.hint:
        start.solution_hints.append(
            mathopt.SolutionHint({model.get_variable(index): level for index, level in program.hint.items()})
        )
    result = mathopt.solve(
        model, _SOLVERS[solver.upper()], params=settings, model_params=start, interrupter=interrupter
    )
    if result.termination.reason.name not in _SOUND:
        raise SolverError(f"{solver} ended with {result.termination.reason.name} {result.termination.detail}")
    ones = None
    if result.has_primal_feasible_solution():
        found = result.variable_values().items()
        ones = frozenset(variable.id for variable, level in found if variable.integer and level > 0.5)
    return Answer(ones, result.termination.objective_bounds.dual_bound)
