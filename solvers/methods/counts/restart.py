"""The restart of a hard tree with buyer cuts.

Buyer cuts make each step far dearer, so a tree starts again with them only if its root then beats the tree's bound.
"""

from dataclasses import replace

import numpy as np

from solvers.methods.counts.node import Node
from solvers.runtime.watch import Watch


class Trial:
    """A trial of buyer cuts on a root, which runs for a few rounds each time that the tree has grown enough."""

    def __init__(self, root: Node) -> None:
        """Prepare a trial on `root`, which is the root as it was when it was first branched."""
        self._rule = root.style.restart
        self._cells = root.cells
        self._node = replace(root.copy(), fineness=self._rule.fineness, origin=None)
        self._rounds = 0
        self._patience: float = self._rule.patience
        if (np.diff(root.graph.item_start) ** 2).sum() > self._rule.most_enviers:
            self._patience = np.inf

    def is_due(self, expanded: int) -> bool:
        return expanded * self._cells >= self._patience

    def new_root(self, bound: int, needed: int, watch: Watch) -> Node | None:
        """Run one more round with buyer cuts, and return the root to start again from, or None.

        The root is returned if its bound comes near enough to `needed`, compared with the tree's `bound`.
        """
        tuning = self._node.tuning
        rounds = self._node.rounds(needed, watch, worthwhile=lambda narrowed: not narrowed.is_small)
        tightened = next(rounds, None)
        if tightened is None:  # unless the watch has stopped, narrowing left next to nothing of it
            return None if watch.stopped else self._node
        self._node, _ = tightened
        if self._node.bound <= needed + self._rule.lead_left * (bound - needed):
            return self._node
        self._rounds += 1
        if self._rounds % tuning.trial_rounds == 0:
            self._patience = tuning.trial_growth * max(self._patience, 1)
        return None
