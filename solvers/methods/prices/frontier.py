"""The open nodes of one pass over the tree on prices: a stack, within a limit on its memory."""

import numpy as np

from solvers.market.arrays import Flags, Ints
from solvers.methods.prices.kernels.zones import Nodes


def picked(nodes: Nodes, chosen: Ints | Flags | slice) -> Nodes:
    return Nodes._make(field[chosen] for field in nodes)


class Frontier:
    """A stack of open nodes.

    The newest nodes go first, which keeps few. If they still do not fit, the oldest are given up.
    """

    def __init__(self, nodes: Nodes, capacity: int) -> None:
        self.nodes = nodes  # the newest first
        self.abandoned = -np.inf  # the highest bound of a node that was given up
        self._capacity = capacity

    @property
    def bound(self) -> float:
        """The highest bound among the open nodes, or -inf if there is none."""
        return float(self.nodes.bound.max(initial=-np.inf))

    def deal(self, lanes: int, most: int) -> list[Ints]:
        """Return, for each lane, the places of up to `most` of the newest nodes, in the order of work."""
        places = np.arange(min(len(self.nodes.bound), lanes * most))
        return [places[lane::lanes] for lane in range(min(lanes, len(places)))]

    def replace(self, done: Ints, children: list[Nodes], needed: float) -> None:
        """Take out the nodes at the places `done`, and put in the children.

        Each list of children has its deepest node last. Nodes whose bound is below `needed` are dropped.
        """
        kept = np.ones(len(self.nodes.bound), np.bool_)
        kept[done] = False
        groups = [*(picked(nodes, slice(None, None, -1)) for nodes in children), picked(self.nodes, kept)]
        nodes = Nodes._make(np.concatenate(fields) for fields in zip(*groups, strict=True))
        promising = np.flatnonzero(nodes.bound >= needed)
        self.abandoned = max(self.abandoned, nodes.bound[promising[self._capacity :]].max(initial=-np.inf))
        self.nodes = picked(nodes, promising[: self._capacity])
