"""Sorting and selection in place, which numba's own would allocate for.

Invariant: both only reorder what they are given.
"""

from solvers.market.arrays import Floats, Ints
from solvers.runtime.jit.decorators import helper, inline

INDEX_BITS = 21  # of a key that also carries a buyer's or an event's number
INDEX_MASK = (1 << INDEX_BITS) - 1
STACK_SIZE = 128  # enough for the larger halves of any array
_SHORT = 24  # keys that insertion sorts faster


@inline
def _insertion_sort(keys: Ints, first: int, end: int) -> None:
    for entry in range(first + 1, end):
        key = keys[entry]
        hole = entry
        while hole > first and keys[hole - 1] > key:
            keys[hole] = keys[hole - 1]
            hole -= 1
        keys[hole] = key


@inline
def _pivot(keys: Ints, first: int, end: int) -> int:
    """Return the median of three keys that are spread over the range."""
    quarter = (end - first) >> 2
    one = keys[first + quarter]
    two = keys[first + 2 * quarter]
    three = keys[end - 1 - quarter]
    median: int = max(min(one, two), min(max(one, two), three))
    return median


@inline
def _partition(keys: Ints, first: int, end: int) -> int:
    """Put the keys below a pivot first, and return where the others start. The loop has no branch to mispredict."""
    pivot = _pivot(keys, first, end)
    middle = first
    for entry in range(first, end):
        key = keys[entry]
        keys[entry] = keys[middle]
        keys[middle] = key
        middle += key < pivot
    return middle


@helper
def sort_distinct(keys: Ints, first: int, end: int, stack: Ints) -> None:
    """Sort the keys from `first` up to `end` in place, by quicksort. They must all differ."""
    depth = 0
    while True:
        while end - first > _SHORT:
            middle = _partition(keys, first, end)
            if middle - first < end - middle:
                stack[depth] = middle
                stack[depth + 1] = end
                end = middle
            else:
                stack[depth] = first
                stack[depth + 1] = middle
                first = middle
            depth += 2
        _insertion_sort(keys, first, end)
        if depth == 0:
            return
        depth -= 2
        first = stack[depth]
        end = stack[depth + 1]


@inline
def _gather(keys: Ints, weights: Floats, first: int, end: int, below: int) -> tuple[int, float]:
    """Put the keys less than `below` first. Return where the others start, and the weight of those put first."""
    middle = first
    weight = 0.0
    for entry in range(first, end):
        if keys[entry] < below:
            weight += weights[entry]
            keys[entry], keys[middle] = keys[middle], keys[entry]
            weights[entry], weights[middle] = weights[middle], weights[entry]
            middle += 1
    return middle, weight


@helper
def weighted_quantile(keys: Ints, weights: Floats, count: int, target: float) -> int:
    """Return the least of the first `count` keys up to which the weights reach the target, or else the largest."""
    first = 0
    end = count
    while True:
        pivot = _pivot(keys, first, end)
        equal_from, lower = _gather(keys, weights, first, end, pivot)
        if lower >= target and equal_from > first:
            end = equal_from
            continue
        first, equal = _gather(keys, weights, equal_from, end, pivot + 1)
        target -= lower + equal
        if target <= 0 or first == end:
            return pivot
