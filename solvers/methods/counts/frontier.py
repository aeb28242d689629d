"""The open nodes of a tree, within a limit on their memory."""

import heapq
import itertools

from solvers.methods.counts.node import Node


class Frontier:
    """The open nodes of a tree, in the order in which they are to be expanded.

    The best bound goes first while the nodes fit in half the memory. Then the order is depth first, which keeps few
    nodes. If even that does not fit, the oldest node of the dive is given up, and only its bound is kept.
    """

    def __init__(self, memory: float) -> None:
        self._memory = memory
        self._serial = itertools.count()  # among equal bounds the newest node goes first
        self._heap: list[tuple[int, int, int, Node]] = []
        self._dive: list[tuple[int, Node]] = []
        self.used = 0  # bytes
        self.abandoned = -1  # the highest bound of a node that was given up

    @property
    def bound(self) -> int:
        """The highest bound among the open nodes, or -1 if there is none."""
        highest = -self._heap[0][0] if self._heap else -1
        return max([highest, *(node.bound for _, node in self._dive)])

    @property
    def diving(self) -> bool:
        return bool(self._dive)

    def push(self, node: Node) -> None:
        size = node.size
        self.used += size
        if not self._dive and (2 * self.used <= self._memory or not self._heap):
            heapq.heappush(self._heap, (-node.bound, -next(self._serial), size, node))
            return
        self._dive.append((size, node))
        while self.used > self._memory and len(self._dive) > 1:
            size, oldest = self._dive.pop(0)
            self.used -= size
            self.abandoned = max(self.abandoned, oldest.bound)

    def pop(self) -> Node:
        size, node = self._dive.pop() if self._dive else heapq.heappop(self._heap)[2:]
        self.used -= size
        return node
