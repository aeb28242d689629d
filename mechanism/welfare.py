"""The welfare of a growing set of quotes. It is submodular where R is not, so several mechanisms steer by it."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction

from mechanism.auction import Auction
from mechanism.clock.kernels.offers import add_lot, close_lot
from solvers.market.assignment import Assignment
from solvers.market.values import Values
from solvers.oracles.approx import Approx
from solvers.protocol.oracle import ask_counts, watched_like
from solvers.walrasian.kernels.equilibrium import new_equilibrium


class Basket:
    """The units that were taken so far, and their `welfare` in ticks."""

    def __init__(self, auction: Auction) -> None:
        self._watch = auction.watch
        self._graph = auction.graph
        self._state = new_equilibrium(self._graph)
        self._top = auction.values.top
        self.welfare = 0

    def gain(self, quote: int, units: int = 1) -> int:
        """Return the welfare, in ticks, that so many units of the quote would add."""
        self._watch.check()
        gain = add_lot(self._graph, self._state, quote, units)
        close_lot(self._state, False)
        return gain

    def add(self, quote: int, units: int = 1) -> None:
        self.welfare += add_lot(self._graph, self._state, quote, units)
        close_lot(self._state, True)

    def greedily(
        self, quotes: Iterable[int], rank: Callable[[int, int], Fraction | float]
    ) -> Iterator[tuple[int, int]]:
        """Yield each quote once with its gain, always the one whose `rank(quote, gain)` is least, or the first such.

        The caller may add quotes in between. Gains then only fall, and the rank must not fall with them. So an old
        rank is a bound, and only the front of the queue is worked out again.
        """
        queue = [(rank(quote, int(self._top[quote])), quote) for quote in quotes]
        heapq.heapify(queue)
        while queue:
            _, quote = heapq.heappop(queue)
            gain = self.gain(quote)
            entry = rank(quote, gain), quote
            if queue and queue[0] < entry:
                heapq.heappush(queue, entry)
            else:
                yield quote, gain


def best_sale(auction: Auction, quotes: Iterable[int], units: int = 1) -> Assignment:
    """Return the oracle's sale of so many units of each quote, or the sale by `approx` if that earns more.

    So with any oracle it earns at least their welfare over `welfare_factor`.
    """
    counts = units * auction.values.counts(list(quotes))
    oracles = auction.oracle, watched_like(auction.oracle, Approx())
    return max((ask_counts(oracle, auction.values, counts) for oracle in oracles), key=lambda sale: sale.revenue)


def welfare_factor(values: Values) -> float:
    """Return 2H, the largest factor by which a set's welfare can exceed what `approx` earns from it."""
    return Approx().alpha(values)
