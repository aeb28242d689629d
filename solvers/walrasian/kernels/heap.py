"""A binary min-heap of numbered entries whose keys can change.

Invariant: `place[b]` is b's position in `order`, or ABSENT; no key is below its parent's.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Ints
from solvers.runtime.jit.decorators import builder, inline

ABSENT = -1


class Heap(NamedTuple):
    key: Ints
    order: Ints  # the last cell holds the size
    place: Ints


@builder
def new_heap(capacity: int) -> Heap:
    return Heap(np.zeros(capacity, np.int64), np.zeros(capacity + 1, np.int64), np.full(capacity, ABSENT, np.int64))


@inline
def size(heap: Heap) -> int:
    count: int = heap.order[-1]
    return count


@inline
def least_key(heap: Heap) -> int:
    key: int = heap.key[heap.order[0]]
    return key


@inline
def would_lower(heap: Heap, entry: int, key: int) -> bool:
    """Return whether the entry is absent from the heap, or has a larger key than this one."""
    lower: bool = heap.place[entry] == ABSENT or key < heap.key[entry]
    return lower


@inline
def lower(heap: Heap, entry: int, key: int) -> None:
    """Add the entry, or give it a smaller key."""
    at = heap.place[entry]
    if at == ABSENT:
        at = heap.order[-1]
        heap.order[-1] += 1
    heap.key[entry] = key
    while at > 0:
        parent = heap.order[(at - 1) >> 1]
        if heap.key[parent] <= key:
            break
        heap.order[at] = parent
        heap.place[parent] = at
        at = (at - 1) >> 1
    heap.order[at] = entry
    heap.place[entry] = at


@inline
def pop(heap: Heap) -> int:
    """Remove and return the entry with the smallest key. Its key stays readable."""
    first: int = heap.order[0]
    heap.order[-1] -= 1
    count = heap.order[-1]
    last = heap.order[count]
    at = 0
    while 2 * at + 1 < count:
        child = 2 * at + 1
        if child + 1 < count and heap.key[heap.order[child + 1]] < heap.key[heap.order[child]]:
            child += 1
        if heap.key[heap.order[child]] >= heap.key[last]:
            break
        heap.order[at] = heap.order[child]
        heap.place[heap.order[at]] = at
        at = child
    heap.order[at] = last
    heap.place[last] = at
    heap.place[first] = ABSENT
    return first


@inline
def clear(heap: Heap) -> None:
    for at in range(heap.order[-1]):
        heap.place[heap.order[at]] = ABSENT
    heap.order[-1] = 0
