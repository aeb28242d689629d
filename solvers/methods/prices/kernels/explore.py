"""Branch and bound on the prices, depth first, for a fixed amount of work.

A node is a zone with a range for each count. It is split on a price difference for as long as some buyer is in dispute.
After that only the budget, or a cost that is not convex, can stand between its bound and a solution, and it is split on
a count.

Invariant: each solution in the given nodes lies in a node that is returned or was not reached, or is no better than the
records say.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Ints
from solvers.methods.prices.kernels.cost_curves import CostCurves, tier_at
from solvers.methods.prices.kernels.demand import (
    Split,
    ZoneDemand,
    choose_split,
    new_zone_demand,
    scan_demand,
    total_utility,
)
from solvers.methods.prices.kernels.first_order import (
    Margins,
    Priced,
    hull_gap,
    narrow_counts,
    new_margins,
    note_counts,
    price_limits,
)
from solvers.methods.prices.kernels.pair_bound import (
    Hulls,
    PairSum,
    minimise_flow,
    new_hulls,
    new_pair_sum,
    trace_hulls,
)
from solvers.methods.prices.kernels.ranges import Routes, narrow_ranges, new_routes
from solvers.methods.prices.kernels.records import (
    DOUBTFUL,
    ROUNDING,
    Records,
    consider,
    is_hopeless,
    needed,
    new_records,
    write_down,
)
from solvers.methods.prices.kernels.zones import (
    Nodes,
    copy_node,
    limit_difference,
    narrow_choices,
    new_nodes,
    rounded_down,
    volume,
)
from solvers.runtime.jit.decorators import builder, cell_count, helper, inline, long_kernel
from solvers.walrasian.kernels.crowd import Choices, Crowd, all_choices, go_back, mark, undecided
from solvers.walrasian.kernels.graph import NONE
from solvers.walrasian.kernels.transport import WORK, Transport, new_transport

_WORK_OF_A_BUYER = 30  # at one node, beside his options; in options scanned
_WORTH_ANOTHER_BOUND = 0.5  # the share of its volume below which a narrowed zone is bounded again, and not split


class TreeArrays(NamedTuple):
    crowd: Crowd
    curves: CostCurves
    flat_charge: Ints  # by item, where all its sales have one charge and nothing limits any; otherwise empty
    grain: int  # every price moves by multiples of this
    on_ladder: bool  # whether the values may lie between the prices that are allowed
    granularity: float  # of which every score is a multiple
    most_revenue: float  # no sum of prices paid or of values is larger


class Task(NamedTuple):
    nodes: Nodes
    score: float  # at most that of the best solution known
    target: float  # solutions that score less are not looked for
    work: int  # the options that may be scanned before the search stops
    depth: int  # of the deepest dive
    sweeps: int  # of the second bound's steps


class Outcome(NamedTuple):
    reached: int  # how many of the task's nodes were taken up; the others are as they were
    nodes: Nodes  # its first `open` ones are still to be done
    open: int
    records: Records
    expanded: int
    work: int


class _Search(NamedTuple):
    problem: TreeArrays
    choices: Choices
    leeway: Ints  # scratch, for narrowing the choices
    transport: Transport
    margins: Margins
    found: ZoneDemand
    pair_sum: PairSum
    hulls: Hulls
    routes: Routes
    records: Records
    stack: Nodes
    marks: Ints  # by node of the stack: the mark of its parent's choices
    sweeps: int
    stop: Flags


@builder
def _new_search(problem: TreeArrays, task: Task, stop: Flags) -> _Search:
    crowd = problem.crowd
    buyers = len(crowd.size)
    choices = all_choices(crowd)
    transport = new_transport(choices, len(problem.curves.end))
    for item in range(len(problem.flat_charge)):
        transport.dual[item] = problem.flat_charge[item]
    paired = task.nodes.flow.shape[1]  # 0 where the second bound is switched off
    capacity = task.depth + 2
    return _Search(
        problem=problem,
        choices=choices,
        leeway=np.zeros((crowd.items, crowd.items), np.int64),
        transport=transport,
        margins=new_margins(crowd.items),
        found=new_zone_demand(transport.dual, buyers, problem.on_ladder),
        pair_sum=new_pair_sum(paired, buyers),
        hulls=new_hulls(paired, buyers),
        routes=new_routes(paired),
        records=new_records(task.score, task.target, crowd.items, problem.granularity),
        stack=new_nodes(capacity, task.nodes),
        marks=np.zeros((capacity, 2), np.int64),
        sweeps=task.sweeps,
        stop=stop,
    )


@inline
def _error(search: _Search, size: float) -> float:
    """Return the most that floats can have lost in a bound whose terms, beside prices and values, have this size."""
    terms = undecided(search.choices) + search.problem.crowd.items**2 + 8
    return ROUNDING * terms * (4 * search.problem.most_revenue + size)


@inline
def _lower_bound_to(search: _Search, node: int, bound: float, size: float) -> bool:
    """Lower the node's bound to this one, plus its rounding error. Return False if that prunes the node."""
    error = _error(search, size)
    search.stack.bound[node] = min(search.stack.bound[node], bound + error)
    return not is_hopeless(search.records, bound, error)


@inline
def _decided_revenue(search: _Search) -> float:
    revenue = 0.0
    for item in range(len(search.found.price)):
        revenue += float(search.found.price[item]) * search.choices.decided[item]
    return revenue


@inline
def _price_limits(search: _Search, limits: CostCurves | None, node: int, revenue: float) -> Priced:
    """Set the items' duals, and return the first bound at them, without its terms for the prices.

    Where nothing limits the sales, the duals are the flat charges and need no search.
    """
    problem = search.problem
    if limits is None:
        charged = 0.0
        for item in range(len(problem.flat_charge)):
            charged += float(problem.flat_charge[item]) * search.choices.decided[item]
        return Priced(0.0, 0.0, -charged, 0.0, charged)
    if not narrow_counts(search.transport, limits, search.stack, node, search.margins.potential):
        return Priced(0.0, -np.inf, -np.inf, 0.0, 0.0)
    enough = needed(search.records) - revenue + total_utility(search.choices, search.found.price)
    return price_limits(search.transport, limits, search.stack, node, search.margins, enough, search.stop)


@inline
def _bound_by_pairs(search: _Search, node: int, constant: float, size: float) -> bool:
    """Apply the second bound to the node, and narrow its zone by it. Return False if nothing is left."""
    reach = search.stack.reach[node]
    flow = search.stack.flow[node]
    grain = search.problem.grain
    trace_hulls(search.pair_sum, search.hulls, reach, grain)
    total, flow_size = minimise_flow(
        search.pair_sum, search.hulls, flow, search.sweeps, needed(search.records) - constant
    )
    if not _lower_bound_to(search, node, constant + total, size + flow_size):
        return False
    lead = constant + total + 3 * _error(search, size + flow_size) - needed(search.records)
    return narrow_ranges(search.routes, search.hulls, flow, reach, lead, grain)


@inline
def _split_prices(search: _Search, node: int, split: Split) -> None:
    """Split the node's zone on a price difference, and put the two sides in its place on the stack.

    The side that keeps the highest prices comes on top, since it sells least and so is likeliest to be feasible.
    """
    stack = search.stack
    copy_node(stack, node, stack, node + 1)
    grain = search.problem.grain
    threshold = rounded_down(split.threshold, stack.reach[node, split.one, split.other], grain)
    limit_difference(stack.reach[node], split.one, split.other, threshold)
    limit_difference(stack.reach[node + 1], split.other, split.one, -threshold - grain)


@inline
def _tier_end_near(curves: CostCurves, item: int, count: int, least: int, most: int) -> int:
    """Return the end of the tier that holds this count, or else its start, to split the range at; or NONE."""
    tier = tier_at(curves, item, count)
    end: int = curves.end[tier]
    if end < most:
        return end
    if tier > curves.start[item] and curves.end[tier - 1] >= least:
        start: int = curves.end[tier - 1]
        return start
    return NONE


@inline
def _disputed_count(search: _Search, node: int) -> tuple[int, int]:
    """Return the item whose open count holds the bound up most, or NONE, and the last count of the lower side.

    A count holds the bound up if it jumps at the best rate, and is then split in the middle of the jump. It also does
    if the convex hull understates its cost, and is then split where a tier ends.
    """
    margins = search.margins
    curves = search.problem.curves
    least = search.stack.least[node]
    most = search.stack.most[node]
    chosen = NONE
    middle = 0
    stake = -1.0
    for item in range(len(least) - 1):
        if least[item] == most[item]:
            continue
        jump = float(abs(margins.excessive[item] - margins.fitting[item])) * search.found.price[item]
        if jump > stake:
            stake = jump
            chosen = item
            middle = (margins.excessive[item] + margins.fitting[item]) // 2
        if len(search.problem.flat_charge):  # no transportation problem was solved, and no cost has a hull
            continue
        gap = hull_gap(search.transport, curves, item, least[item], search.stack.rate[node])
        tier_end = _tier_end_near(curves, item, margins.potential[item], least[item], most[item])
        if gap > stake and tier_end != NONE:
            stake = gap
            chosen = item
            middle = tier_end
    return chosen, min(max(middle, least[chosen]), most[chosen] - 1)


@inline
def _split_counts(search: _Search, node: int) -> int:
    """Split a count of a node whose relaxed solution is envy-free, and return how many nodes take its place."""
    stack = search.stack
    item, middle = _disputed_count(search, node)
    if item == NONE:  # that solution is the best in it
        if not consider(search.records, search.problem.curves, search.found.price, stack.least[node]):
            write_down(search.records, DOUBTFUL, search.found.price, stack.least[node])
        return 0
    copy_node(stack, node, stack, node + 1)
    stack.least[node, item] = middle + 1
    stack.most[node + 1, item] = middle
    return 2


@helper
def _expand(search: _Search, limits: CostCurves | None, node: int) -> int:
    """Put the children of the top node in its place, and return how many they are."""
    problem = search.problem
    choices = search.choices
    found = search.found
    reach = search.stack.reach[node]
    work = narrow_choices(choices, reach, problem.flat_charge, search.leeway)
    search.transport.tally[WORK] += work + _WORK_OF_A_BUYER * undecided(choices) + len(reach) ** 2
    for item in range(len(reach)):
        found.price[item] = reach[item, -1]
    revenue = _decided_revenue(search)
    priced = _price_limits(search, limits, node, revenue)
    if search.stop[0]:
        return 1
    if priced.value == -np.inf:
        return 0
    first_bound, constant, is_disputed = scan_demand(choices, found, search.pair_sum, problem.grain)
    consider(search.records, problem.curves, found.price, found.demand)
    if limits is not None and not is_disputed:
        note_counts(search.transport, search.margins.potential)
        consider(search.records, problem.curves, found.price, search.margins.potential)
    if not _lower_bound_to(search, node, revenue + first_bound + priced.supply_value, priced.size):
        return 0
    if not is_disputed:
        return _split_counts(search, node)
    if len(search.pair_sum.linear):
        search.transport.tally[WORK] += search.sweeps * len(reach) ** 3
        before = volume(reach, problem.grain)
        if not _bound_by_pairs(search, node, constant + priced.supply_value, priced.size):
            return 0
        if volume(reach, problem.grain) < _WORTH_ANOTHER_BOUND * before:
            return 1
    split = choose_split(choices, found, reach)
    if split.one == NONE:  # narrowing has settled every dispute
        return 1
    _split_prices(search, node, split)
    return 2


@inline
def _must_stop(search: _Search, task: Task, top: int) -> bool:
    spent: bool = search.transport.tally[WORK] >= task.work or top + 2 > len(search.stack.bound)
    return spent or search.stop[0] or search.records.filled[DOUBTFUL]


def _exploring_passes(problem: TreeArrays, limits: CostCurves | None, task: Task, stop: Flags) -> float:
    """Return the task's work as passes over all the arguments, so that long tables of costs do not inflate it."""
    return 2 + task.work / 2 / cell_count((problem, limits, task))


@long_kernel(_exploring_passes)
def explore(problem: TreeArrays, limits: CostCurves | None, task: Task, stop: Flags) -> Outcome:
    """Search the task's nodes in turn until its work is spent, and return the records and the nodes left open.

    What is done depends on the arguments alone, unless `stop[0]` is raised.

    `limits` is `problem.curves`, or None where the problem has flat charges. numba then compiles a version without
    the transportation problem, which takes a third less time.
    """
    search = _new_search(problem, task, stop)
    stack = search.stack
    reached = 0
    expanded = 0
    top = 0
    while not _must_stop(search, task, top):
        if top == 0:
            if reached == len(task.nodes.bound):
                break
            copy_node(task.nodes, reached, stack, top)
            search.marks[top, 0] = len(problem.crowd.size)
            search.marks[top, 1] = 0
            reached += 1
            top += 1
        top -= 1
        if stack.bound[top] < needed(search.records):
            continue
        go_back(search.choices, search.marks[top, 0], search.marks[top, 1])
        expanded += 1
        for _ in range(_expand(search, limits, top)):
            search.marks[top, 0], search.marks[top, 1] = mark(search.choices)
            top += 1
    return Outcome(reached, stack, top, search.records, expanded, search.transport.tally[WORK])
