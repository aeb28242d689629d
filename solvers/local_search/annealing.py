"""How long the annealing kernel works on one part."""

from solvers.kernels.anneal import Schedule, anneal
from solvers.market.arrays import Ints
from solvers.presolve.parts import Part
from solvers.runtime.watch import Watch

_SWEEPS = 1500  # moves an item, at most
_WORK, _WORK_A_PAIR = 120_000_000, 300  # pairs that one run may scan: in all, or for each pair of a large part
# With stock, prices move in droves. That takes more heat and more work, and more moves for each unit that can be sold.
_STOCK_HOT, _STOCK_COLD, _STOCK_WORK, _STOCK_SWEEPS = 0.35, 0.004, 500_000_000, 15_000
_COOL = 0.03  # the temperature from which a good start is improved without being lost


def improve(part: Part, start: Ints, effort: float, seed: int, watch: Watch, cool: bool = False) -> tuple[int, Ints]:
    """The best objective and counts found from these. It stops on work done; `effort` 1 is that of `search`."""
    size, work = len(part.supply), max(_WORK, _WORK_A_PAIR * len(part.graph.item_buyer))
    sweeps = min(_SWEEPS, size * (100 if part.budget else size) + 4)  # a budget makes the landscape more rugged
    schedule = Schedule(int(effort * size * sweeps), int(effort * work), seed)
    if part.stocked:
        size = max(size, min(len(part.offers), len(part.graph.buyer_start) - 1))
        moves = int(effort * size * min(_STOCK_SWEEPS, 10 * size + size**2))
        schedule = Schedule(moves, int(effort * max(work, _STOCK_WORK)), seed, _STOCK_HOT, _STOCK_COLD)
    costs, limit = (part.budget.costs_up, part.budget.scaled_limit) if part.budget else (None, 0)
    best, schedule = start.copy(), schedule._replace(hot=_COOL) if cool else schedule
    return anneal(part.graph, best, part.supply, part.stock(costs), limit, schedule, watch.flag), best
