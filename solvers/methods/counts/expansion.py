"""The work on one node: rounds of narrowing and tightening, until it is pruned, enumerated or branched."""

from collections.abc import Sequence
from typing import NamedTuple

from solvers.market.arrays import Ints
from solvers.methods.counts.branching import Branching, on_count
from solvers.methods.counts.components import PieceSolver, split_off
from solvers.methods.counts.incumbent import Incumbent
from solvers.methods.counts.kernels.enumeration import MOST_TIES
from solvers.methods.counts.node import Node
from solvers.methods.counts.rounding import rounded
from solvers.runtime.watch import Watch


class Expansion(NamedTuple):
    bound: int = 0  # the bound that the node came down to
    children: Sequence[Node] = ()
    candidates: Sequence[Ints] = ()  # counts that are worth pricing
    branched: Node | None = None  # the node as it was when it was split into the children
    given_up: int = -1  # a bound on the solutions that there was no memory to look at


def _is_stalling(node: Node, lead: int, lead_before: int) -> bool:
    """Return whether a round took so little off the bound's lead that branching is the better use of the time."""
    if node.origin is not None:
        share = node.style.progress
    elif node.has_buyer_cuts:
        share = node.style.restart.progress
    else:
        share = node.style.root_progress
    return lead >= share * lead_before


class Expander(NamedTuple):
    """The worker that expands a tree's nodes. It changes nothing in the tree, so several threads can share one."""

    incumbent: Incumbent
    branching: Branching
    solve_piece: PieceSolver
    watch: Watch

    def expand(self, node: Node) -> Expansion:
        """Narrow and tighten a node until it is pruned, enumerated or branched, and return the outcome.

        If the watch stops, the node comes back as its own child.
        """
        given_up = -1
        while True:
            rest = node.narrowed(self.incumbent.needed, self.watch.flag)
            if rest is not None:
                rest, lost = split_off(rest, self.incumbent.needed, self.solve_piece, self.watch.flag)
                given_up = max(given_up, min(lost, node.bound))
            if self.watch.stopped:  # what a stopped kernel returns means nothing
                return Expansion(node.bound, [node], given_up=given_up)
            outcome = Expansion() if rest is None else self._round(rest)
            if isinstance(outcome, Expansion):
                return outcome._replace(given_up=given_up)
            node = outcome

    def _round(self, node: Node) -> Expansion | Node:
        """Work one round on a narrowed node. Return its expansion, or the tightened node if another round will pay."""
        if node.is_small:
            return self._enumerate(node)
        needed = self.incumbent.needed
        lead_before = node.bound - needed
        node, means = node.tightened(needed, self.watch.flag)
        lead = node.bound - needed
        if lead < 0:  # nothing here beats the incumbent
            return Expansion()
        if node.origin is None and lead == lead_before and node.duals.pace > node.tuning.root_pace:
            return node.slowed()  # a root's bound serves every node, so it gets a few more tries
        if _is_stalling(node, lead, lead_before) and node.room.any() and not self.watch.stopped:
            return Expansion(node.bound, self.branching.children(node, means), [rounded(node, means)], node)
        if node.origin is None and node.cells > node.tuning.large:  # to show progress, and to try its solution
            return Expansion(node.bound, [node], [rounded(node, means)])
        return node

    def _enumerate(self, node: Node) -> Expansion:
        limit = node.limit(self.incumbent.needed)
        _, found = node.enumerate(limit, self.watch.flag)
        if self.watch.stopped:
            return Expansion(node.bound, [node])
        # Better choices may hide behind one that only the rounding of the costs let in, behind too many ties,
        # or behind the largest revenue while a soft limit is still under a tick.
        sound = limit.growth > 0 if node.goal.soft else all(map(node.goal.part.affords, found))
        if (sound and len(found) < MOST_TIES) or not node.room.any():
            return Expansion(candidates=found)
        item = int(node.room.argmax())
        return Expansion(node.bound, on_count(node, item, int(node.domain.min_count[item])), found)
