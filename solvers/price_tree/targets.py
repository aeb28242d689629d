"""The falling targets of the passes that bring a hard tree's bound down.

A depth-first search lowers its bound only at the very end. But a pass that looks just for solutions above some target
prunes far more, and when it finds none, that target is a bound. Each pass is aimed to take a few times the work of the
last, so all of them together cost little beside the pass that closes the tree.
"""

import math

_FIRST = 0.6  # of the lead over the best score, that the first pass aims to leave
_GROWTH = 2.5  # of the work, from pass to pass
_LAST_GROWTH = 8  # that is risked in order to close the tree
_SLOWEST, _FASTEST = 0.97, 0.6  # what one pass leaves of the lead


class Targets:
    def __init__(self) -> None:
        self._passes: list[tuple[float, int]] = []  # each one's lead, and its nodes

    def note(self, lead: float, nodes: int) -> None:
        self._passes.append((lead, max(nodes, 1)))

    def next_lead(self, lead: float) -> float:
        """Of the next target over the best score, given that of the bound. 0 if the tree should now be closed."""
        if len(self._passes) < 2:
            return _FIRST * lead
        (earlier_lead, earlier_nodes), (last_lead, last_nodes) = self._passes[-2:]
        if last_nodes <= earlier_nodes or last_lead >= earlier_lead:
            return _FASTEST * lead
        per_log = (earlier_lead - last_lead) / math.log(
            last_nodes / earlier_nodes
        )  # the work grows about exponentially
        if lead <= per_log * math.log(_LAST_GROWTH):
            return 0.0
        return min(max(lead - per_log * math.log(_GROWTH), _FASTEST * lead), _SLOWEST * lead)
