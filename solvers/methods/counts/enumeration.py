"""Enumeration of all the choices of a part with few units, which needs no tree."""

import numpy as np

from solvers.methods.counts.kernels.domain import whole_domain
from solvers.methods.counts.kernels.enumeration import finish
from solvers.methods.presolve.parts import Part
from solvers.protocol.proof import Settled
from solvers.runtime.watch import Watch
from solvers.walrasian.kernels.graph import NONE
from solvers.walrasian.kernels.units import Limit


def enumerated(part: Part, watch: Watch, limit: int | None = None) -> Settled | None:
    """Return the best counts within the part's budget, or within another `limit` in the budget's unit.

    Return None if the watch stops first, or if the costs do not fit the kernel's integers exactly.
    """
    budget = part.unit_budget
    if budget is None:
        units = part.units()
        limit = 0
    elif budget.is_exact:
        units = part.units(budget.costs_down)
        limit = budget.limit if limit is None else limit
    else:
        return None
    domain = whole_domain(part.graph, part.stock)
    no_twins = np.full(len(part.stock), NONE)
    best, rows = finish(part.graph, domain, no_twins, units, Limit(limit, 0, 0.0), watch.flag)
    return None if watch.flag[0] else Settled(best, rows[0])
