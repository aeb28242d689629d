"""The proof for one part: its tree, with longer searches and stronger cuts for as long as that stays open."""

from concurrent.futures import Executor

import numpy as np

from solvers.count_tree.goal import Goal
from solvers.count_tree.node import Node
from solvers.count_tree.tree import Tree
from solvers.count_tree.tuning import TUNING
from solvers.market.arrays import Ints
from solvers.runtime.watch import Watch


class Proof:
    def __init__(self, goal: Goal, watch: Watch, memory: float, start: Ints | None = None) -> None:
        """`start` is a good solution, if one is known."""
        root = Node.root(goal)
        self.goal, self._watch, self._searches = goal, watch, 0
        self._effort = TUNING.first_effort_with_stock if goal.part.stocked else TUNING.first_effort
        self.tree = tree = Tree(goal, root, watch, memory)
        if start is not None:
            tree.offer(start)
        if TUNING.first_effort and not root.is_small:
            self._search(self._effort, start, cool=goal.soft and start is not None)
        if goal.soft:  # a soft limit is only as tight as the best score so far
            tree.offer(goal.best_single())
            tree.offer(goal.search(None, 0, 0, watch))
        if tree.best is not None:
            tree.start_rate(goal.first_rate(tree.score, goal.part.units(tree.best)))

    @property
    def counts(self) -> Ints:
        return np.zeros_like(self.goal.part.supply) if self.tree.best is None else self.tree.best

    def advance(self, threads: Executor | None = None) -> None:
        """Do a little more. `threads` share the tree's nodes."""
        tree = self.tree
        if self._searches and tree.expanded >= 2 * 2**self._searches:
            effort, guided = min(2.0, self._effort * TUNING.effort_growth**self._searches), self._searches % 2 == 1
            self._search(effort, tree.hint if guided else tree.best, cool=guided)
        shared = threads and tree.expanded and len(self.goal.part.graph.item_buyer) > TUNING.thread_pairs
        tree.advance(threads.map if threads and shared else map)

    def _search(self, effort: float, start: Ints | None, cool: bool = False) -> None:
        self.tree.offer(self.goal.search(start, effort, self._searches, self._watch, cool))
        self._searches += 1
