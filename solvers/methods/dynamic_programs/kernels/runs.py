"""The dynamic program for ordered values: each item, best first, gets a run of the next richest buyers.

Invariant: `best[j, b]` is the highest score of the first j items, if they serve just the b richest buyers.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Ints
from solvers.runtime.jit.decorators import inline, kernel

IMPOSSIBLE = -(1 << 62)


class Stretches(NamedTuple):
    """The counts that each item may sell, as stretches on which the penalty of k units is fixed + each * k."""

    start: Ints  # by item: its first stretch; and one past the last
    least: Ints  # by stretch
    most: Ints
    fixed: Ints
    each: Ints


@inline
def _relax(before: Ints, after: Ints, paid: Ints, stretches: Stretches, stretch: int, window: Ints) -> None:
    """Raise each `after[b]` to the best score in which the item serves a run of buyers, from some a up to b.

    The run's length lies in the given stretch. A falling queue keeps the best a in the window.
    """
    least = stretches.least[stretch]
    each = stretches.each[stretch]
    head = 0
    tail = 0
    for end in range(least, len(before)):
        first = end - least
        if before[first] > IMPOSSIBLE:
            worth = before[first] - paid[first] + each * first
            while tail > head and before[window[tail - 1]] - paid[window[tail - 1]] + each * window[tail - 1] <= worth:
                tail -= 1
            window[tail] = first
            tail += 1
        if tail > head and window[head] < end - stretches.most[stretch]:
            head += 1
        if tail > head:
            first = window[head]
            score = before[first] + paid[end] - paid[first] - stretches.fixed[stretch] - each * (end - first)
            after[end] = max(after[end], score)


@inline
def _count_behind(before: Ints, score: int, paid: Ints, stretches: Stretches, item: int, end: int) -> int:
    """Return the least count of the item with which `score` is reached, if its run of buyers stops at `end`."""
    for stretch in range(stretches.start[item], stretches.start[item + 1]):
        for count in range(stretches.least[stretch], min(stretches.most[stretch], end) + 1):
            gain = paid[end] - paid[end - count] - stretches.fixed[stretch] - stretches.each[stretch] * count
            if before[end - count] > IMPOSSIBLE and before[end - count] + gain == score:
                return count
    return 0


@kernel
def best_runs(paid: Ints, stretches: Stretches) -> tuple[int, Ints]:
    """Return the highest score, or IMPOSSIBLE, and the counts that reach it.

    Item j's run of buyers from a to b brings paid[j, b] - paid[j, a].
    """
    items, ends = paid.shape
    best = np.full((items + 1, ends), IMPOSSIBLE, np.int64)
    best[0, 0] = 0
    window = np.zeros(ends, np.int64)
    for item in range(items):
        for stretch in range(stretches.start[item], stretches.start[item + 1]):
            _relax(best[item], best[item + 1], paid[item], stretches, stretch, window)
    end = 0
    for served in range(ends):
        if best[items, served] > best[items, end]:
            end = served
    score = best[items, end]
    counts = np.zeros(items, np.int64)
    for item in range(items - 1, -1, -1):
        counts[item] = _count_behind(best[item], best[item + 1, end], paid[item], stretches, item, end)
        end -= counts[item]
    return score, counts
