"""The integer program of a whole market, as the text of an LP or MPS file."""

import math
import tempfile
import threading
from functools import partial
from pathlib import Path

from solvers.backends import backend_named, pool_of
from solvers.backends.conditioning import Conditioned
from solvers.backends.program import Program
from solvers.market.question import Question
from solvers.milp.model import Model
from solvers.protocol.methods import MILP
from solvers.runtime.errors import InputError
from solvers.runtime.watch import Watch

TURNED = "This free MPS file minimises the negated objective, as not all solvers read a sense: turn its optimum's sign."
SMALL = (
    "Its optimum is below 1, so set the solver's absolute gap to 0; "
    "in CBC that is its increment, and HiGHS also needs a mip_feasibility_tolerance of 1e-9."
)
RELAXED = (
    "Some amounts are too large for a solver to count in whole units, so they are shares from 0 to 1: "
    "its optimum is an upper bound, which may lie a few units above the answer."
)
DELICATE = (
    "Its numbers span so many orders of magnitude, or differ so little, that a solver's tolerances may change "
    "its optimum: check that with --oracle exact or milp."
)
DOUBTS = (RELAXED, DELICATE)  # the remarks which say that a solver's optimum may not be the answer
_COMMENT = {".lp": "\\", ".mps": "*"}


def _written(program: Program, suffix: str, stop: threading.Event) -> str:
    """Return a program as the text of an LP or MPS file.

    This runs in a worker process, as all of PuLP does. OR-Tools would write only six digits.
    """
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
    """Return the text of the question's program, under comments that say what its reader must know."""
    problem = question.problem
    if not MILP.takes(problem.features):
        raise InputError(f"the integer program has no rows for {(problem.features & ~MILP.handles).in_words}")
    values = question.values
    # The rows are scaled whatever the user's unit is, but not so far that the objective's coefficients vanish.
    largest_payment = int(values.top.max()) * int(values.heads.max()) * question.score_unit
    top = min(max(1000 * float(largest_payment), 1), 1000)
    model = Model.plain(problem, Watch(), scale=float(1 / question.score_unit), top=top)
    conditioned = Conditioned(model.program)
    is_delicate = conditioned.is_wide or model.has_near_ties
    if not conditioned.is_relaxed:
        model.purchases.write_budget_exactly()
        conditioned = Conditioned(model.program)
    program = conditioned.program
    if not program.rows:  # GLPK refuses a file with none
        program.require([(program.variable(1, 1, whole=True, name="nothing"), 1)], "<=", 0)
    text = pool_of(backend_named("pulp")).call(partial(_written, program, suffix), math.inf, Watch())
    remarks = {
        TURNED: suffix == ".mps",
        SMALL: 0 < values.ceiling * question.score_unit < 1,
        RELAXED: conditioned.is_relaxed,
        DELICATE: is_delicate,
    }
    return "".join(f"{_COMMENT[suffix]} {remark}\n" for remark, applies in remarks.items() if applies) + text
