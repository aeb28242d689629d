"""The best solution that a tree has found, and the score that any other must reach."""

import threading

import numpy as np

from solvers.market.arrays import Ints
from solvers.methods.counts.goal import Score
from solvers.methods.counts.kernels.enumeration import respects
from solvers.methods.counts.node import Node
from solvers.walrasian.equilibria import NEVER
from solvers.walrasian.kernels.equilibrium import sell


class Incumbent:
    """The best solution that a tree has found so far. Several threads may propose solutions at once."""

    def __init__(self, root: Node, needed: int) -> None:
        self._root = root
        self._lock = threading.Lock()
        self.counts: Ints | None = None  # by the part's items
        self.score: Score = 0
        self.needed = needed

    def consider(self, counts: Ints) -> None:
        """Price `counts` units of each of the part's items, and keep that solution if it is the best so far."""
        root = self._root
        state = sell(root.graph, counts[root.items], NEVER)
        revenue = root.goal.revenue(root.graph, root.buyers, state)
        if revenue < self.needed:  # no score is above its revenue
            return
        sold = np.zeros_like(counts)
        sold[root.items] = state.sold
        score = root.goal.score(revenue, sold)
        # Outside the root's domain, a pair that was deleted might be envied, and the prices would be wrong.
        if score is None or not respects(root.graph, root.domain, state):
            return
        with self._lock:
            if score >= self.needed and (self.counts is None or score > self.score):
                self.counts = sold
                self.score = score
                self.needed = root.goal.to_beat(score)
