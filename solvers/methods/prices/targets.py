"""The falling targets of the passes that bring a hard tree's bound down.

A depth-first search lowers its bound only at the very end. But a pass that looks just for solutions above some target
prunes far more, and when it finds none, that target is a bound. Each pass is aimed to take a few times the work of the
last, so all of them together cost little beside the pass that closes the tree.

A pass that the time limit cuts off proves nothing. So the last one is aimed at the time that is left, and its target
rises if it runs late.
"""

import math
from typing import NamedTuple

_FIRST = 0.6  # the share of the lead over the best score that the first pass aims to leave
_GROWTH = 2.5  # the factor by which the work grows from pass to pass
_LAST_GROWTH = 20  # the growth in work that is risked in order to close the tree
_GRANTED = 30  # the growth after which closing the tree is given up for a while, and the bound falls again
_SLOWEST, _FASTEST = 0.97, 0.6  # what one pass leaves of the lead
_TWO_PASSES = 12  # times as long as the pass before: with less time than that, the next one is the last
_LATE = 0.15  # a pass's target rises once less than this share of its time is left


class Ended(NamedTuple):
    lead: float  # of its target over the best score
    nodes: int
    seconds: float


class Aim(NamedTuple):
    """The target, the bound and the times that a pass has at its start."""

    target: float
    bound: float
    started: float  # on the stopwatch
    deadline: float

    def target_at(self, time: float) -> float:
        """Return the pass's target at this time on the stopwatch. Late on, it rises to the old bound by the deadline.

        A pass proves the highest target that it has had.
        """
        hurry = _LATE * (self.deadline - self.started)
        left = self.deadline - time
        if left >= hurry:
            return self.target
        if left <= 0:
            return self.bound
        return self.bound - (self.bound - self.target) * left / hurry


def _lead_after(earlier: Ended, last: Ended, lead: float, growth: float) -> float:
    """Estimate the lead that is left after a pass with `growth` times the last one's work.

    On surveys, the logarithm of the work is nearly linear in the root of the lead.
    """
    slope = (math.sqrt(earlier.lead) - math.sqrt(last.lead)) / math.log(last.nodes / earlier.nodes)
    root = math.sqrt(lead) - slope * math.log(growth)
    return max(root, 0.0) ** 2


class Targets:
    def __init__(self) -> None:
        self._passes: list[Ended] = []
        self._closing_until = 0  # nodes of the main pass, up to which it has the tree to itself

    def note(self, ended: Ended) -> None:
        self._passes.append(ended)

    def next_lead(self, lead: float, main_nodes: int, seconds_left: float) -> float:
        """Return the next target's lead over the best score, given the bound's; or 0 if the main pass should work."""
        if main_nodes < self._closing_until:
            return 0.0
        if len(self._passes) < 2:
            return _FIRST * lead
        earlier, last = self._passes[-2:]
        affordable = seconds_left / last.seconds if last.seconds else math.inf  # growth
        if affordable <= 1:
            return 0.0
        if not (0 < earlier.nodes < last.nodes and 0 < last.lead < earlier.lead):
            return _FASTEST * lead
        if _lead_after(earlier, last, lead, min(_LAST_GROWTH, affordable)) == 0 and main_nodes < _GRANTED * last.nodes:
            self._closing_until = _GRANTED * last.nodes
            return 0.0
        if affordable < _TWO_PASSES:
            return _lead_after(earlier, last, lead, affordable)
        return min(max(_lead_after(earlier, last, lead, _GROWTH), _FASTEST * lead), _SLOWEST * lead)
