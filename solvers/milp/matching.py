"""Maximum matchings and highest Walrasian prices with networkx, on Python integers."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import networkx as nx

from solvers.milp.demand import Bids, Demand

Flow = dict[tuple[int, int], int]  # (buyer, item) -> units
SOURCE = -1


class StoppedError(Exception):
    """The caller lost patience before the matching was done."""


@dataclass(frozen=True)
class Equilibrium:
    flow: Flow = field(default_factory=dict)
    price: dict[int, int] = field(default_factory=dict)  # by item
    utility: dict[int, int] = field(default_factory=dict)  # by served buyer

    @property
    def counts(self) -> Counter[int]:
        counts = Counter[int]()
        for (_, item), units in self.flow.items():
            counts[item] += units
        return counts

    @property
    def revenue(self) -> int:
        return sum(self.price[item] * units for (_, item), units in self.flow.items())

    @property
    def welfare(self) -> int:
        return self.revenue + sum(self.utility[buyer] * units for (buyer, _), units in self.flow.items())


class _WatchedGraph(nx.Graph):  # type: ignore[type-arg]
    """networkx cannot be told to stop, but its matching asks for neighbours all the time."""

    def neighbors(self, n: Any) -> Iterator[Any]:
        if self.graph["stopped"]():
            raise StoppedError
        return super().neighbors(n)


def _contenders(bids: Bids) -> Bids:
    """Enough pairs for a maximum matching: no item goes below a buyer who wants nothing else."""
    while True:
        wishes = Counter(buyer for own in bids.values() for buyer in own)
        fewer: Bids = {}
        for item, own in bids.items():
            kept = fewer[item] = {}
            for buyer in sorted(own, key=own.__getitem__, reverse=True)[: len(bids)]:
                kept[buyer] = own[buyer]
                if wishes[buyer] == 1:
                    break
        if sum(map(len, fewer.values())) == wishes.total():
            return fewer
        bids = fewer


def _maximum_matching(demand: Demand, stopped: Callable[[], bool]) -> Flow:
    """Of single units to single buyers."""
    flow = {}
    for component in demand._replace(bids=_contenders(demand.bids)).components():
        graph = _WatchedGraph(stopped=stopped)
        graph.add_weighted_edges_from(
            (item, ~buyer, value) for item, own in component.bids.items() for buyer, value in own.items()
        )
        flow.update({(~min(ends), max(ends)): 1 for ends in nx.max_weight_matching(graph)})
    return flow


def _maximum_allocation(demand: Demand, stopped: Callable[[], bool]) -> Flow:
    """Of any units, as a minimum-cost flow in which each goes to a buyer, or past them all."""
    flow = {}
    for component in demand.components():
        if stopped():
            raise StoppedError
        network: Any = nx.DiGraph()
        network.add_node("sink", demand=sum(component.stock.values()))
        for item, own in component.bids.items():
            network.add_node(item, demand=-component.stock[item])
            network.add_edge(item, "sink")
            network.add_weighted_edges_from((item, ~buyer, -value) for buyer, value in own.items())
            network.add_edges_from((~buyer, "sink", {"capacity": demand.sizes[buyer]}) for buyer in own)
        found = nx.min_cost_flow(network)
        for item, own in component.bids.items():
            flow.update({(buyer, item): found[item][~buyer] for buyer in own if found[item][~buyer]})
    return flow


def allocation(demand: Demand, stopped: Callable[[], bool] = bool) -> Flow:
    """The most valuable one. The matching is the quicker way where it serves."""
    one_to_one = max(demand.stock.values(), default=1) == max(demand.sizes.values()) == 1
    return (_maximum_matching if one_to_one else _maximum_allocation)(demand, stopped)


def difference_limits(bids: Bids, flow: Flow) -> dict[tuple[int, int], int]:
    """The most that the second item may cost above the first, or above nothing, if its buyers are not to envy."""
    held: dict[int, list[int]] = {}
    limits: dict[tuple[int, int], int] = {}
    for buyer, item in flow:
        held.setdefault(buyer, []).append(item)
        limits[SOURCE, item] = min(bids[item][buyer], limits.get((SOURCE, item), bids[item][buyer]))
    for other, own in bids.items():
        for buyer, value in own.items():
            for item in held.get(buyer, ()):
                limit = bids[item][buyer] - value
                limits[other, item] = min(limit, limits.get((other, item), limit))
    return limits


def highest_prices(demand: Demand, stopped: Callable[[], bool] = bool) -> Equilibrium:
    """The Walrasian equilibrium on all of the stock, with the highest prices.

    An owner must not prefer nothing, nor another item, and a unit that is left over is free. Those are difference
    constraints on the prices, so the greatest solution is a set of shortest-path lengths.
    """
    bids = demand.bids
    flow = allocation(demand, stopped)
    sold = Equilibrium(flow).counts
    limits = difference_limits(bids, flow) | {(SOURCE, item): 0 for item in bids if sold[item] < demand.stock[item]}
    network: Any = nx.DiGraph()
    network.add_node(SOURCE)
    network.add_weighted_edges_from((*ends, limit) for ends, limit in limits.items())
    length: Any = nx.single_source_bellman_ford_path_length(network, SOURCE)
    utility = {buyer: bids[item][buyer] - length[item] for buyer, item in flow}
    return Equilibrium(flow, {item: length[item] for item in bids}, utility)


def sell(demand: Demand, stopped: Callable[[], bool] = bool) -> Equilibrium:
    """As `highest_prices`, then again without the items priced 0, which can only raise the others."""
    first = highest_prices(demand, stopped)
    worthwhile = [item for item, price in first.price.items() if price > 0]
    return first if len(worthwhile) == len(first.price) else highest_prices(demand.among(worthwhile), stopped)


def _alone(demand: Demand, item: int) -> Equilibrium:
    """At the price that earns most when no other item is on sale."""
    bids = demand.bids[item]
    flow: Flow = {}
    sold = 0
    price = 0
    revenue = 0
    for buyer in sorted(bids, key=bids.__getitem__, reverse=True):
        flow[buyer, item] = min(demand.sizes[buyer], demand.stock[item] - sold)
        sold += flow[buyer, item]
        if sold * bids[buyer] > revenue:
            price = bids[buyer]
            revenue = sold * price
    served = {pair: units for pair, units in flow.items() if units and bids[pair[0]] >= price}
    return Equilibrium(served, {item: price})


def best_alone(demand: Demand) -> Equilibrium:
    """The best sale of just one item, which takes no matching."""
    return max((_alone(demand, item) for item in demand.bids), key=lambda sale: sale.revenue)
