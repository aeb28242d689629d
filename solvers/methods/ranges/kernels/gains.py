"""Branch and bound on which candidates are offered, depth first. A candidate is one product at one allowed price.

Give each buyer i a multiplier m_i that is at least the margin that he brings now. The *gain* of a candidate is the sum,
over the buyers who prefer it to what they take now, of how far its margin lies above their multipliers. Each buyer
ends with his present choice or with one new candidate, so with k more candidates the score is at most

    the sum of the multipliers  +  the k largest gains

With the present margins as multipliers, that counts a buyer once for each new candidate that could win him. Subgradient
steps raise the multipliers of such buyers. A candidate whose gain is 0 is kept: once a cheaper one has drawn buyers
away, it may win them back.

Invariant: every better shelf in a lane's share of the root lies under a child that its stack has yet to try. All
amounts are whole numbers, and what is done depends on the arguments alone, unless `stop[0]` is raised.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.market.arrays import Flags, Ints
from solvers.runtime.jit.decorators import builder, helper, inline, long_kernel
from solvers.walrasian.kernels.graph import NONE

Ranks = NDArray[np.int16]
Amounts = NDArray[np.int32]

DEPTH, RECORD, WORK, NODES = range(4)  # the cells of a stack's tally
_SHRINK = 0.5  # of the pace, after so many steps in a row have not lowered the bound
_PATIENCE = 3


class Candidates(NamedTuple):
    rank: Ranks  # candidates x buyers: the higher, the more a buyer likes it, with ties going the dealer's way
    margin: Amounts  # by candidate
    item: Ints
    size: Ints  # by buyer
    required: Ints  # the items that must have a candidate; each takes one level of the tree, from the top


class Stack(NamedTuple):
    """The nodes from the root down to the one at work. The first index is the depth: the candidates chosen so far."""

    held: Ranks  # by buyer: the rank of what he takes
    brings: Amounts  # and its margin
    multiplier: Amounts
    base: Ints  # the sum of the multipliers times the sizes
    live: Ints  # the candidates that a better shelf may have, by falling gain
    gain: Ints  # the gain of each live candidate
    alive: Ints  # how many are live
    tried: Ints  # the place in `live` of the child at work
    chosen: Ints  # the candidate of the child at work
    best: Ints  # the candidates of the best shelf found, and then NONE
    tally: Ints


class Task(NamedTuple):
    lane: int  # it takes the root's children whose place is this, modulo the lanes
    lanes: int
    needed: int  # shelves that score less are not looked for
    granularity: int  # of the scores
    work: int  # ranks that it may scan
    steps: int  # of the subgradient method at a node
    pace: float


class _Search(NamedTuple):
    candidates: Candidates
    stack: Stack
    top: Ints  # scratch: the places of the largest gains, falling
    trial: Amounts  # scratch, by buyer: multipliers
    slope: Ints  # scratch, by buyer: how many of the best candidates count him, less 1
    needed: Ints  # one cell
    granularity: int


@inline
def _gain(rank: Ranks, held: Ranks, margin: int, multiplier: Amounts, size: Ints) -> int:
    """Return a candidate's gain. The loop has no branch, so that it compiles to vector instructions."""
    gain = 0
    for buyer in range(len(size)):
        above = max(margin - int(multiplier[buyer]), 0)
        gain += above * (size[buyer] if rank[buyer] > held[buyer] else 0)
    return gain


@inline
def _net_gain(rank: Ranks, held: Ranks, margin: int, brings: Amounts, size: Ints) -> int:
    """Return what a candidate adds to the score, after what it draws away from dearer ones."""
    gain = 0
    for buyer in range(len(size)):
        gain += (margin - int(brings[buyer])) * (size[buyer] if rank[buyer] > held[buyer] else 0)
    return gain


@inline
def _total(amounts: Amounts, size: Ints) -> int:
    total = 0
    for buyer in range(len(size)):
        total += int(amounts[buyer]) * size[buyer]
    return total


@helper
def _weigh(search: _Search, depth: int, multiplier: Amounts) -> int:
    """Work out the live candidates' gains, list the largest in `top`, and return the bound."""
    candidates = search.candidates
    stack = search.stack
    slots = min(len(stack.chosen) - depth, stack.alive[depth])
    gains = stack.gain[depth]
    top = search.top
    for place in range(stack.alive[depth]):
        candidate = stack.live[depth, place]
        margin = int(candidates.margin[candidate])
        gains[place] = _gain(candidates.rank[candidate], stack.held[depth], margin, multiplier, candidates.size)
        hole = min(place, slots)
        while hole > 0 and gains[top[hole - 1]] < gains[place]:
            top[hole] = top[hole - 1]
            hole -= 1
        top[hole] = place
    stack.tally[WORK] += (stack.alive[depth] + 4) * len(multiplier)
    stack.base[depth] = _total(multiplier, candidates.size)
    bound: int = stack.base[depth]
    for nth in range(slots):
        bound += gains[top[nth]]
    return bound


@helper
def _step(search: _Search, depth: int, excess: float) -> bool:
    """Move the trial multipliers so as to take about `excess` off the bound. Return False if they cannot move."""
    candidates = search.candidates
    stack = search.stack
    trial = search.trial
    slope = search.slope
    for buyer in range(len(trial)):
        slope[buyer] = -1
    for nth in range(min(len(stack.chosen) - depth, stack.alive[depth])):
        candidate = stack.live[depth, search.top[nth]]
        rank = candidates.rank[candidate]
        for buyer in range(len(trial)):
            slope[buyer] += (rank[buyer] > stack.held[depth, buyer]) & (candidates.margin[candidate] > trial[buyer])
    length = 0
    for buyer in range(len(trial)):
        if slope[buyer] < 0 and trial[buyer] == stack.brings[depth, buyer]:
            slope[buyer] = 0
        length += slope[buyer] * slope[buyer] * candidates.size[buyer]
    if length == 0:
        return False
    stride = 1 + int(min(excess / length, 1e9))
    highest = int(candidates.margin[-1])
    for buyer in range(len(trial)):
        moved = min(int(trial[buyer]) + stride * slope[buyer], highest)
        trial[buyer] = max(moved, int(stack.brings[depth, buyer]))
    return True


@helper
def _drop_hopeless(search: _Search, depth: int, bound: int) -> None:
    """Drop each candidate that would take the bound below the need if it replaced the least of the best candidates."""
    stack = search.stack
    slots = len(stack.chosen) - depth
    if stack.alive[depth] <= slots:
        return
    least = search.needed[0] - bound + stack.gain[depth, search.top[slots - 1]]
    kept = 0
    for place in range(stack.alive[depth]):
        if stack.gain[depth, place] >= least:
            stack.live[depth, kept] = stack.live[depth, place]
            stack.gain[depth, kept] = stack.gain[depth, place]
            kept += 1
    stack.alive[depth] = kept


@builder
def _bound_node(search: _Search, depth: int, task: Task, stop: Flags) -> None:
    """Tune the node's multipliers, and sort its live candidates by their gains. A pruned node keeps none."""
    stack = search.stack
    multiplier = stack.multiplier[depth]
    trial = search.trial
    for buyer in range(len(trial)):
        trial[buyer] = multiplier[buyer]
    lowest = 1 << 62
    pace = task.pace
    stalled = 0
    for _ in range(task.steps):
        bound = _weigh(search, depth, trial)
        if bound < search.needed[0]:
            stack.alive[depth] = 0
            return
        stalled += 1
        if bound < lowest:
            lowest = bound
            stalled = 0
            for buyer in range(len(trial)):
                multiplier[buyer] = trial[buyer]
        elif stalled % _PATIENCE == 0:
            pace *= _SHRINK
        has_moved = _step(search, depth, pace * (bound - search.needed[0] + search.granularity))
        _drop_hopeless(search, depth, bound)
        if stop[0] or not has_moved:
            break
    _drop_hopeless(search, depth, _weigh(search, depth, multiplier))
    count = stack.alive[depth]
    order = np.argsort(-stack.gain[depth, :count], kind="mergesort")
    live = stack.live[depth, :count].copy()
    gains = stack.gain[depth, :count].copy()
    for place in range(count):
        stack.live[depth, place] = live[order[place]]
        stack.gain[depth, place] = gains[order[place]]


@inline
def _note_shelf(search: _Search, length: int, score: int) -> None:
    """Keep the first `length` chosen candidates, if they are the best shelf so far."""
    stack = search.stack
    if score >= search.needed[0] and length >= len(search.candidates.required):
        search.needed[0] = score + search.granularity
        stack.tally[RECORD] = score
        for depth in range(len(stack.best)):
            stack.best[depth] = stack.chosen[depth] if depth < length else NONE


@inline
def _may_choose(candidates: Candidates, depth: int, candidate: int) -> bool:
    allowed: bool = depth >= len(candidates.required) or candidates.item[candidate] == candidates.required[depth]
    return allowed


@helper
def _finish(search: _Search, depth: int, score: int) -> None:
    """Try each live candidate in the last free place."""
    candidates = search.candidates
    stack = search.stack
    for place in range(stack.alive[depth]):
        candidate = stack.live[depth, place]
        if _may_choose(candidates, depth, candidate):
            margin = int(candidates.margin[candidate])
            gain = _net_gain(
                candidates.rank[candidate], stack.held[depth], margin, stack.brings[depth], candidates.size
            )
            stack.chosen[depth] = candidate
            _note_shelf(search, depth + 1, score + gain)
    stack.tally[WORK] += stack.alive[depth] * len(candidates.size)
    stack.alive[depth] = 0


@helper
def _list_for_child(search: _Search, depth: int) -> bool:
    """List the live candidates of the child at work, and return False if its parent's gains already prune it."""
    candidates = search.candidates
    stack = search.stack
    place = stack.tried[depth]
    count = stack.alive[depth]
    gains = stack.gain[depth]
    slots = len(stack.chosen) - depth - 1
    # Shelves with an earlier candidate have been tried, except at a level that only chooses a required item's price.
    first = 0 if depth < len(candidates.required) else place + 1
    end = min(first + slots, count)
    bound = stack.base[depth] + gains[place]
    for other in range(first, end):
        bound += gains[other]
    if bound < search.needed[0]:
        return False
    least = search.needed[0] - bound + (gains[end - 1] if end > first else 0)
    item = candidates.item[stack.live[depth, place]]
    kept = 0
    for other in range(first, count if slots else first):
        if gains[other] < least:
            break
        if candidates.item[stack.live[depth, other]] != item:
            stack.live[depth + 1, kept] = stack.live[depth, other]
            kept += 1
    stack.alive[depth + 1] = kept
    return True


@helper
def _offer(search: _Search, depth: int, candidate: int) -> int:
    """Fill in the child in which this candidate is offered too, and return its score."""
    candidates = search.candidates
    stack = search.stack
    rank = candidates.rank[candidate]
    stack.chosen[depth] = candidate
    for buyer in range(len(rank)):
        is_won = rank[buyer] > stack.held[depth, buyer]
        brings = candidates.margin[candidate] if is_won else stack.brings[depth, buyer]
        stack.held[depth + 1, buyer] = max(rank[buyer], stack.held[depth, buyer])
        stack.brings[depth + 1, buyer] = brings
        stack.multiplier[depth + 1, buyer] = max(stack.multiplier[depth, buyer], brings)
    stack.tally[WORK] += 8 * len(rank)
    return _total(stack.brings[depth + 1], candidates.size)


@builder
def _new_search(candidates: Candidates, stack: Stack, task: Task) -> _Search:
    buyers = len(candidates.size)
    top = np.zeros(len(stack.chosen) + 1, np.int64)
    needed = np.full(1, task.needed, np.int64)
    return _Search(
        candidates, stack, top, np.zeros(buyers, np.int32), np.zeros(buyers, np.int64), needed, task.granularity
    )


@long_kernel(lambda candidates, stack, task, stop: task.steps + 1)
def bound_root(candidates: Candidates, stack: Stack, task: Task, stop: Flags) -> None:
    """Tune the root's multipliers, and put its children in order. Every lane starts from a copy of that."""
    _bound_node(_new_search(candidates, stack, task), 0, task, stop)


@long_kernel(lambda candidates, stack, task, stop: 1 + task.work / 4 / max(1, candidates.rank.size))
def descend_gains(candidates: Candidates, stack: Stack, task: Task, stop: Flags) -> None:
    """Go on with one lane's search for the task's amount of work.

    The stack's depth is below 0 once the lane is done.
    """
    search = _new_search(candidates, stack, task)
    depth = stack.tally[DEPTH]
    stack.tally[WORK] = 0
    while depth >= 0 and stack.tally[WORK] < task.work and not stop[0]:
        stack.tried[depth] += 1
        place = stack.tried[depth]
        if place >= stack.alive[depth]:
            depth -= 1
            continue
        candidate = stack.live[depth, place]
        if (depth == 0 and place % task.lanes != task.lane) or not _may_choose(candidates, depth, candidate):
            continue
        if not _list_for_child(search, depth):  # nor can any later child reach the need
            stack.tried[depth] = stack.alive[depth]
            continue
        stack.tally[NODES] += 1
        score = _offer(search, depth, candidate)
        depth += 1
        _note_shelf(search, depth, score)
        stack.tried[depth] = NONE
        if len(stack.chosen) - depth == 1:
            _finish(search, depth, score)
        elif stack.alive[depth]:
            _bound_node(search, depth, task, stop)
    stack.tally[DEPTH] = depth
