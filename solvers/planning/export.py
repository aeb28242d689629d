"""The integer program of a whole market, as the text of an LP or MPS file."""

import math
import tempfile
import threading
from functools import partial
from pathlib import Path

from solvers.market.money import decimal_text, decimal_unit
from solvers.market.question import Question
from solvers.milp.backends import backend_named, pool_of
from solvers.milp.backends.conditioning import Conditioned
from solvers.milp.backends.program import Program, Row
from solvers.milp.model import Model, demand_of, granularity
from solvers.milp.purchases import Supply
from solvers.milp.rows import require_writers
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
UNIT = "All coefficients are whole numbers. The answer is its optimum times "
DOUBTS = (RELAXED, DELICATE)  # the remarks which say that a solver's optimum may not be the answer
_DIGITS = 12  # that PuLP writes of a number
_COMMENT = {".lp": "\\", ".mps": "*"}


def _written(program: Program, suffix: str, stop: threading.Event) -> str:
    """Return a program as the text of an LP or MPS file.

    This runs in a worker process, as all of PuLP does. OR-Tools would write only six digits.
    """
    import pulp

    from solvers.milp.backends.with_pulp import translate

    problem = translate(program)[0]
    file = Path(tempfile.gettempdir(), f"model{suffix}")
    if suffix == ".lp":
        problem.writeLP(str(file))
        return file.read_text()
    problem.sense = pulp.LpMinimize
    problem.setObjective(-problem.objective)
    problem.writeMPS(str(file))
    return file.read_text()


def _scaled_program(question: Question) -> tuple[Program, list[str]]:
    """Return the program as a floating-point solver likes it, with its objective in the user's unit, and remarks."""
    values = question.values
    # The rows are scaled whatever the user's unit is, but not so far that the objective's coefficients vanish.
    largest_payment = int(values.top.max()) * int(values.heads.max()) * question.score_unit
    top = min(max(1000 * float(largest_payment), 1), 1000)
    model = Model.plain(question.problem, Watch(), scale=float(1 / question.score_unit), top=top)
    conditioned = Conditioned(model.program)
    is_delicate = conditioned.is_wide or model.has_near_ties
    if not conditioned.is_relaxed:
        model.purchases.write_budget_exactly()
        conditioned = Conditioned(model.program)
    remarks = {
        SMALL: 0 < values.ceiling * question.score_unit < 1,
        RELAXED: conditioned.is_relaxed,
        DELICATE: is_delicate,
    }
    return conditioned.program, [remark for remark, applies in remarks.items() if applies]


def _whole(number: float) -> int:
    """Return a number of the program, which is whole but for the noise of one product of floats."""
    if abs(number) >= 10**_DIGITS:
        raise InputError(f"with --whole, this program has numbers of over {_DIGITS} digits; round the market")
    return round(number)


def _whole_program(question: Question) -> tuple[Program, list[str]]:
    """Return the program in the largest decimal unit that leaves all amounts whole, and the remark on that unit."""
    problem = question.problem
    tick = problem.values.tick
    fees = [term.fee for term in problem.costs.terms.of] if problem.costs.terms else []
    if problem.objective == "profit" and any(cost % tick for cost in (*problem.costs.unit_cost, *fees)):
        raise InputError("a cost is finer than the 12 digits that the values keep, so --whole would have to round it")
    supply = Supply(problem)
    demand = demand_of(supply)
    grain = max(1, decimal_unit([granularity(supply, demand) * tick]) // tick)  # in ticks
    largest = max((max(own.values()) for own in demand.bids.values()), default=grain)
    model = Model.plain(problem, Watch(), scale=grain, top=largest // grain)
    variables = [each._replace(upper=_whole(each.upper), gain=_whole(each.gain)) for each in model.program.variables]
    rows = [
        Row({variable: _whole(factor) for variable, factor in terms.items()}, sense, _whole(limit))
        for terms, sense, limit in model.program.rows
    ]
    return Program(variables, rows), [f"{UNIT}{decimal_text(grain * question.score_unit)}."]


def program_text(question: Question, suffix: str, whole: bool = False) -> tuple[str, list[str]]:
    """Return the text of the question's program, and the remarks that its reader must know. They also head the text."""
    problem = question.problem
    if not MILP.takes(problem.features):
        raise InputError(f"the integer program has no rows for {problem.in_words(problem.features & ~MILP.handles)}")
    require_writers(problem.constraints)
    program, remarks = _whole_program(question) if whole else _scaled_program(question)
    if not program.rows:  # GLPK refuses a file with none
        program.require([(program.variable(1, 1, whole=True, name="nothing"), 1)], "<=", 0)
    text = pool_of(backend_named("pulp")).call(partial(_written, program, suffix), math.inf, Watch())
    remarks = [TURNED] * (suffix == ".mps") + remarks
    return "".join(f"{_COMMENT[suffix]} {remark}\n" for remark in remarks) + text, remarks
