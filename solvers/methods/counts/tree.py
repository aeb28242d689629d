"""Best-first branch and bound on the counts of one part. The method is in docs/method.md."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from solvers.market.arrays import Ints
from solvers.methods.counts.branching import Branching
from solvers.methods.counts.components import Solved
from solvers.methods.counts.expansion import Expander, Expansion
from solvers.methods.counts.frontier import Frontier
from solvers.methods.counts.incumbent import Incumbent
from solvers.methods.counts.node import Node
from solvers.methods.counts.restart import Trial
from solvers.runtime.watch import Watch

Mapper = Callable[[Callable[[Node], Expansion], list[Node]], Iterable[Expansion]]


class Tree:
    """The search for the best counts under `root`.

    Invariant: a solution that reaches the incumbent's need lies in an open node, or scores at most a bound that was
    given up.
    """

    def __init__(self, root: Node, incumbent: Incumbent, watch: Watch) -> None:
        self.incumbent = incumbent
        self.expanded = 0  # nodes
        self.work = 0  # the cells of those nodes
        self.hint: Ints | None = None  # the last counts that were rounded from a relaxation
        self._root = root
        self._watch = watch
        self._trial: Trial | None = None
        self._restarted = root.has_buyer_cuts
        self._ceiling = root.bound  # what was proven before the last start
        self._given_up = -1  # the highest bound that the tree of some piece had no memory for
        self._start(root)

    def _start(self, root: Node) -> None:
        self._branching = Branching(self._root)
        self._open = Frontier(root.tuning.memory)
        self._open.push(root.copy())  # the incumbent judges solutions by the domain of the root itself

    @property
    def closed(self) -> bool:
        """Whether the search is over, since no open node can reach the needed score."""
        return min(self._open.bound, self._ceiling) < self.incumbent.needed

    @property
    def bound(self) -> int:
        highest = min(max(self._open.bound, self._open.abandoned, self._given_up), self._ceiling)
        return highest if highest >= self.incumbent.needed else int(self.incumbent.score)

    def advance(self, mapper: Mapper = map) -> None:
        """Expand the most promising open nodes, or run one round of a trial of buyer cuts if that is due."""
        if self._trial and self._trial.is_due(self.expanded):
            self._restart_if_it_pays(self._trial)
            return
        batch = self._next_batch()
        expander = Expander(self.incumbent, self._branching, self._solve_piece, self._watch)
        # All are expanded before any result is taken in, so that the order of the threads changes nothing.
        expansions = list(mapper(expander.expand, batch))
        self.expanded += len(batch)
        self.work += sum(node.cells for node in batch)
        for node, expansion in zip(batch, expansions, strict=True):
            self._take_in(node, expansion)

    def _next_batch(self) -> list[Node]:
        """Take the next open nodes to expand off the frontier, and return them.

        A batch is small while the tree is, since an early node's solution may spare the others.
        """
        full = self._root.tuning.batch
        size = 2 if self._open.diving else min(full, 2 + self.expanded // full)
        batch: list[Node] = []
        while not self.closed and len(batch) < size:
            node = self._open.pop()
            if node.bound >= self.incumbent.needed:
                batch.append(node)
        return batch

    def _take_in(self, node: Node, expansion: Expansion) -> None:
        came_down_to = max(expansion.bound, min(self.incumbent.needed, node.bound))  # any further would be no gain
        self._branching.learn(node, node.bound - came_down_to)
        self._given_up = max(self._given_up, expansion.given_up)
        for counts in expansion.candidates:
            self.hint = counts
            self.incumbent.consider(counts)
        for child in expansion.children:
            self._open.push(child)
        if expansion.branched and self._trial is None and not self._restarted:  # the first is the root
            self._trial = Trial(expansion.branched)

    def _restart_if_it_pays(self, trial: Trial) -> None:
        root = trial.new_root(self.bound, self.incumbent.needed, self._watch)
        if root is not None:
            self._ceiling = self.bound
            self._trial = None
            self._restarted = True
            self._start(root)

    def _solve_piece(self, piece: Node, needed: int) -> Solved:
        tuning = replace(piece.tuning, memory=piece.tuning.memory * piece.tuning.piece_memory)
        root = replace(piece, tuning=tuning)
        best = Incumbent(root, needed)
        if self.incumbent.counts is not None:
            best.consider(self.incumbent.counts)
        tree = Tree(root, best, self._watch)
        while not (tree.closed or self._watch.stopped):
            tree.advance()
        return Solved(best.counts, int(best.score), tree.bound)
