"""The entry point for a market's equilibria, which picks the kernel by the market's shape."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Ints, exact_dot
from solvers.market.assignment import Assignment, from_holdings
from solvers.market.values import Values
from solvers.runtime.watch import Watch
from solvers.walrasian.crowds import crowd_of, sell_to_crowd
from solvers.walrasian.equilibria import NEVER, graph_of, sell_all
from solvers.walrasian.kernels.crowd import Crowd
from solvers.walrasian.kernels.equilibrium import settle
from solvers.walrasian.kernels.graph import Graph
from solvers.walrasian.kernels.transport import allocate

_FEW_ITEMS = 64
_MOST_SCANS = 3_000_000  # units times their items' bidders, up to which units are put in one at a time


def is_crowded(values: Values) -> bool:
    """Return whether the buyers are a crowd: segments, or so many for each item that they are moved in groups."""
    if values.sizes is not None:
        return True
    return len(values.items) <= _FEW_ITEMS and int(values.units @ values.degree) > _MOST_SCANS


class Walrasian(NamedTuple):
    """Walrasian prices and utilities for all of some stock.

    The prices are floors under the highest prices of any part of that stock.
    """

    price: Ints
    utility: Ints


class Pricer:
    def __init__(self, values: Values) -> None:
        self.values = values
        self._crowded = is_crowded(values)

    @cached_property
    def graph(self) -> Graph:
        return graph_of(self.values)

    @cached_property
    def crowd(self) -> Crowd:
        return crowd_of(self.graph, self.values.heads)

    @cached_property
    def option_buyer(self) -> Ints:
        return np.arange(len(self.values.buyers)).repeat(np.diff(self.crowd.start))

    def equilibrium(self, stock: Ints, stop: Flags) -> Walrasian:
        """Return Walrasian prices and utilities for this stock. If `stop` is raised, the result means nothing."""
        if self._crowded:
            found = allocate(self.crowd, stock.copy(), np.zeros_like(stock), stop)
            return Walrasian(found.dual[:-1], found.surplus)
        state = settle(self.graph, stock, stop)
        return Walrasian(state.price, state.utility)

    def sell(self, counts: Ints, base: Ints | int = 0) -> Assignment:
        """Sell at most so many units of each item at their highest prices.

        `base` goes back on those, as in `sell_all`.
        """
        if self._crowded:
            sale = sell_to_crowd(self.crowd, counts, NEVER)
            return self.assignment(sale.price[:-1] + base, sale.flow)
        return sell_all(self.graph, counts, base)

    def allocation(self, stock: Ints, prices: Ints) -> Assignment:
        """Return the most valuable allocation of so many units, as a sale at these prices."""
        if not self._crowded:
            return from_holdings(settle(self.graph, stock, NEVER).holding, prices)
        flow = allocate(self.crowd, stock.copy(), np.zeros_like(stock), NEVER).flow
        return self.assignment(prices, flow)

    def assignment(self, price: Ints, flow: Ints) -> Assignment:
        """Turn a flow on the crowd's options into a sale at these prices."""
        sold = np.flatnonzero((flow > 0) & (self.crowd.item < len(self.values.items)))
        sold = sold[self.crowd.item[sold].argsort(kind="stable")]
        items = self.crowd.item[sold]
        columns = [items, self.option_buyer[sold], price[items]]
        if self.values.sizes is not None:
            columns.append(flow[sold])
        return Assignment(*(tuple(column.tolist()) for column in columns))


def welfare(values: Values, watch: Watch | None = None) -> int:
    """Return the weight of a maximum matching, which bounds every revenue; or a looser bound if the watch stops."""
    price, utility = Pricer(values).equilibrium(values.units, watch.flag if watch else NEVER)
    if watch and watch.stopped:
        return values.ceiling
    return exact_dot(price, values.units) + exact_dot(utility, values.heads)
