"""The share of the time that each step of a validation gets. There is one deadline, and unused time is passed on."""

from collections.abc import Callable
from typing import TypeVar

from solvers.runtime.watch import Watch

Result = TypeVar("Result")

_EXTRA = 0.5  # seconds, so that a very short limit still leaves a small survey its fits
_MOST_PLANNED = 24  # steps that the time is divided among; more would leave each too little to finish

SHARES = 2  # even shares of the time left that a step may take, since most end well before their own
SHARES_OF_A_FINAL_FIT = 4  # since one of the fits to all buyers is what the dealer will use

# The stages in their order, each with its share of the time that is left when it starts.
FOR_THE_DEMAND = 0.1
FOR_THE_FITS = 0.7
FOR_THE_PROOF = 0.7
FOR_THE_PROMISES = 0.5  # and the orders have the rest


def whole_time(limit: float) -> float:
    """Return the seconds for a whole validation, given those for the proof of the optimal prices."""
    return 2 * limit + _EXTRA


class Steps:
    """So many steps that share a watch's time."""

    def __init__(self, watch: Watch, count: int) -> None:
        self._watch = watch
        self._left = count

    def run(self, work: Callable[[Watch], Result], shares: float = SHARES) -> Result:
        """Run the next step with so many even shares of the time left."""
        part = min(1, shares / min(self._left, _MOST_PLANNED))
        self._left -= 1
        with self._watch.share(part) as own:
            return work(own)
