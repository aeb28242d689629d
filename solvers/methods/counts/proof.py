"""The proof for one part: its tree, with ever longer searches for as long as that stays open."""

from concurrent.futures import Executor

import numpy as np

from solvers.market.arrays import Ints
from solvers.methods.annealing.annealing import Run
from solvers.methods.counts.goal import Goal, Score
from solvers.methods.counts.incumbent import Incumbent
from solvers.methods.counts.node import Node
from solvers.methods.counts.tree import Tree
from solvers.methods.counts.tuning import Tuning
from solvers.runtime.watch import Watch


class CountProof:
    def __init__(self, goal: Goal, tuning: Tuning, watch: Watch, start: Ints | None = None, needed: int = 0) -> None:
        """Set up the tree for a goal, and look for first solutions.

        `start` is a good solution, if one is known. Solutions that score less than `needed` are not looked for.
        """
        root = Node.root(goal, tuning)
        self._goal = goal
        self._tuning = tuning
        self._watch = watch
        self._first_effort = root.style.first_effort
        self._searches = 0
        self._polished_at = 0  # the tree's work
        self._best = Incumbent(root, needed)
        if start is not None:
            self.consider(start)
        if self._first_effort and not root.is_small:
            self._search(start, Run(self._first_effort, seed=0))
        for counts in goal.quick_solutions():
            self.consider(counts)
        self._tree = Tree(root.with_rate(goal.first_rate(self.score, self.counts)), self._best, watch)

    @property
    def counts(self) -> Ints:
        return np.zeros_like(self._goal.part.stock) if self._best.counts is None else self._best.counts

    @property
    def score(self) -> Score:
        return self._best.score

    @property
    def bound(self) -> int:
        return self._tree.bound

    @property
    def closed(self) -> bool:
        return self._tree.closed

    def consider(self, counts: Ints) -> None:
        """Take in a solution that was found elsewhere."""
        self._best.consider(counts)

    def advance(self, threads: Executor | None = None) -> None:
        """Expand one batch of nodes, after another search if one is due. `threads` share the batch."""
        tree = self._tree
        if self._searches and tree.expanded >= 2 * 2**self._searches:
            self._search_again()
        if self._searches and tree.work - self._polished_at >= self._tuning.polish_cells:
            self._polish()
        if threads and tree.expanded and self._goal.part.pairs > self._tuning.thread_pairs:
            tree.advance(threads.map)
        else:
            tree.advance()

    def _search_again(self) -> None:
        """Anneal again: by turns gently from the relaxation's last hint, and at full heat from the best solution."""
        effort = min(self._tuning.most_effort, self._first_effort * self._tuning.effort_growth**self._searches)
        guided = self._searches % 2 == 1
        self._search(self._tree.hint if guided else self._best.counts, Run(effort, self._searches, cool=guided))

    def _polish(self) -> None:
        """Anneal briefly and gently from the relaxation's last hint, which is often near the optimum."""
        tree = self._tree
        self._polished_at = tree.work
        run = Run(self._tuning.polish_effort * self._first_effort, tree.expanded, cool=True)
        self.consider(self._goal.search(tree.hint, run, self._watch))

    def _search(self, start: Ints | None, run: Run) -> None:
        self.consider(self._goal.search(start, run, self._watch))
        self._searches += 1
