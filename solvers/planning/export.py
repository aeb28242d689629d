"""The integer program of a whole market, as the text of an LP or MPS file."""

import math
import tempfile
import threading
from functools import partial
from pathlib import Path

from solvers.backends import backend_named, pool_of
from solvers.backends.program import Program
from solvers.market.question import Question
from solvers.milp.model import Model
from solvers.runtime.watch import Watch

TURNED = "This free MPS file minimises the negated objective, as not all solvers read a sense: turn its optimum's sign."
SMALL = (
    "Its optimum is below 1, so set the solver's absolute gap to 0; "
    "in CBC that is its increment, and HiGHS also needs a mip_feasibility_tolerance of 1e-9."
)
_COMMENT = {".lp": "\\", ".mps": "*"}


def _written(program: Program, suffix: str, stop: threading.Event) -> str:
    """Runs in a worker process, as all of PuLP does. OR-Tools would write only six digits of each amount."""
    import pulp

    from solvers.backends.with_pulp import translate

    problem = translate(program)[0]
    file = Path(tempfile.gettempdir(), f"model{suffix}")
    if suffix == ".lp":
        problem.writeLP(str(file))
        return file.read_text()
    problem.sense = pulp.LpMinimize
    problem.setObjective(-problem.objective)
    problem.writeMPS(str(file))
    return file.read_text()


def program_text(question: Question, suffix: str) -> str:
    values = question.values
    # The rows are scaled whatever the user's unit is, but not so far that the objective's coefficients vanish.
    top = min(max(1000 * float(int(values.top.max()) * question.score_unit), 1), 1000)
    model = Model.plain(question, scale=float(1 / question.score_unit), top=top)
    model.purchases.write_budget_exactly()
    program = model.program
    if not program.rows:  # GLPK refuses a file with none
        program.require([(program.variable(1, 1, whole=True, name="nothing"), 1)], "<=", 0)
    text = pool_of(backend_named("pulp")).call(partial(_written, program, suffix), math.inf, Watch())
    remarks = [TURNED] if suffix == ".mps" else []
    if 0 < values.ceiling * question.score_unit < 1:
        remarks.append(SMALL)
    return "".join(f"{_COMMENT[suffix]} {remark}\n" for remark in remarks) + text
