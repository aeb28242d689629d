"""The integer program of a whole market, as the text of an LP or MPS file."""

import math
import re
import tempfile
import threading
from functools import partial
from pathlib import Path

from solvers.market.budget import Budget
from solvers.market.market import Market
from solvers.milp.backends import backend_named, pool_of
from solvers.milp.matching import Equilibrium, bids_of
from solvers.milp.model import pricing_model
from solvers.milp.program import Program
from solvers.paper.algorithm_2_demand import whole_ticks
from solvers.planning.solving import Objective, on_offer
from solvers.runtime.watch import Watch


def _written(program: Program, suffix: str, stop: threading.Event) -> str:
    """Runs in a worker process, as all of PuLP does. OR-Tools would write only six digits of each amount."""
    from solvers.milp.backends.with_pulp import translate

    problem, file = translate(program)[0], Path(tempfile.gettempdir(), f"model{suffix}")
    if suffix == ".lp":
        problem.writeLP(str(file))
        return file.read_text()
    problem.writeMPS(str(file), with_objsense=True)  # without that, PuLP 4 negates the objective
    # PuLP may put the sense before the name, where some readers refuse it.
    return re.sub(r"OBJSENSE\s+MAX\n", "", file.read_text()).replace("\nROWS\n", "\nOBJSENSE\n    MAX\nROWS\n", 1)


def program_text(market: Market, objective: Objective, suffix: str) -> str:
    """No floors or ceilings are worked out, so that the file is the plain program, and quick to write."""
    costs, tick = market.costs, market.values.tick
    values = market.offers if costs and (market.budget or objective == "profit") else market.values
    if costs and objective == "profit":
        values = values.less(whole_ticks([cost / tick for cost in costs]))
    values, budget = on_offer(values, Budget.of(costs, market.budget) if costs and market.budget else None)
    bids, tops = bids_of(values), dict[int, int]()
    for offers in bids.values():
        tops.update({buyer: value for buyer, value in offers.items() if value > tops.get(buyer, 0)})
    supply, loosest = {item: int(values.units[item]) for item in bids}, Equilibrium({}, dict.fromkeys(bids, 0), tops)
    program = pricing_model(bids, supply, loosest, budget, unit=float(1 / tick)).program
    return pool_of(backend_named("pulp")).call(partial(_written, program, suffix), math.inf, Watch())
