"""The integer program of a whole market, as the text of an LP or MPS file."""

import math
import re
import tempfile
import threading
from functools import partial
from pathlib import Path

from solvers.backends import backend_named, pool_of
from solvers.backends.program import Program
from solvers.market.question import Question
from solvers.milp.demand import Demand
from solvers.milp.matching import Equilibrium
from solvers.milp.model import Model
from solvers.runtime.watch import Watch


def _written(program: Program, suffix: str, stop: threading.Event) -> str:
    """Runs in a worker process, as all of PuLP does. OR-Tools would write only six digits of each amount."""
    from solvers.backends.with_pulp import translate

    problem = translate(program)[0]
    file = Path(tempfile.gettempdir(), f"model{suffix}")
    if suffix == ".lp":
        problem.writeLP(str(file))
        return file.read_text()
    problem.writeMPS(str(file), with_objsense=True)  # without that, PuLP 4 negates the objective
    # PuLP may put the sense before the name, where some readers refuse it.
    return re.sub(r"OBJSENSE\s+MAX\n", "", file.read_text()).replace("\nROWS\n", "\nOBJSENSE\n    MAX\nROWS\n", 1)


def program_text(question: Question, suffix: str) -> str:
    """No floors or ceilings are worked out, so that the file is the plain program, and quick to write."""
    net = question.net
    demand = Demand.of(net, question.tiers.stock(len(net.items)))
    tops: dict[int, int] = {}
    for own in demand.bids.values():
        tops.update({buyer: value for buyer, value in own.items() if value > tops.get(buyer, 0)})
    loosest = Equilibrium({}, dict.fromkeys(demand.bids, 0), tops)
    program = Model(question, demand, loosest, scale=float(1 / question.score_unit)).program
    return pool_of(backend_named("pulp")).call(partial(_written, program, suffix), math.inf, Watch())
