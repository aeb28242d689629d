"""Maximum matchings and highest Walrasian prices with networkx, on Python integers."""

import math
import threading
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import networkx as nx

from solvers.market.rules import Ladder
from solvers.milp.demand import Bids, Demand
from solvers.runtime.errors import OutOfTimeError
from solvers.runtime.pool import Pool
from solvers.runtime.watch import Watch

Flow = dict[tuple[int, int], int]  # (buyer, item) -> units
SOURCE = -1
_QUICK_FLOW = 4000  # pairs, up to which a minimum-cost flow takes under half a second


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
    """A graph that checks a watch. networkx cannot be told to stop, but its matching keeps asking for neighbours."""

    def neighbors(self, n: Any) -> Iterator[Any]:
        self.graph["watch"].check()
        return super().neighbors(n)


def _contenders(bids: Bids) -> Bids:
    """Return fewer bids that still hold a maximum matching.

    An item needs only as many of its highest bidders as there are items, and none below a buyer who wants nothing else.
    """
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


def _maximum_matching(demand: Demand, watch: Watch) -> Flow:
    """Return a maximum-weight matching of single units to single buyers."""
    flow = {}
    for component in demand._replace(bids=_contenders(demand.bids)).components():
        graph = _WatchedGraph(watch=watch)
        graph.add_weighted_edges_from(
            (item, ~buyer, value) for item, own in component.bids.items() for buyer, value in own.items()
        )
        flow.update({(~min(ends), max(ends)): 1 for ends in nx.max_weight_matching(graph)})
    return flow


def cheapest_flow(demand: Demand, stop: threading.Event | None = None) -> Flow:
    """Return the most valuable allocation, by a minimum-cost flow in which a unit goes to a buyer or stays unsold."""
    network: Any = nx.DiGraph()
    network.add_node("sink", demand=sum(demand.stock.values()))
    for item, own in demand.bids.items():
        network.add_node(item, demand=-demand.stock[item])
        network.add_edge(item, "sink")
        network.add_weighted_edges_from((item, ~buyer, -value) for buyer, value in own.items())
        network.add_edges_from((~buyer, "sink", {"capacity": demand.sizes[buyer]}) for buyer in own)
    found = nx.min_cost_flow(network)
    pairs = ((buyer, item) for item, own in demand.bids.items() for buyer in own)
    return {(buyer, item): found[item][~buyer] for buyer, item in pairs if found[item][~buyer]}


_WORKERS = Pool()


def _maximum_allocation(demand: Demand, watch: Watch) -> Flow:
    """Return the most valuable allocation for any stock and sizes, by a flow for each component.

    A large flow goes to a worker process, since nothing else can stop it.
    """
    flow = {}
    for component in demand.components():
        watch.check()
        if component.pairs <= _QUICK_FLOW:
            flow.update(cheapest_flow(component))
            continue
        try:
            flow.update(_WORKERS.call(partial(cheapest_flow, component), math.inf, watch))
        except TimeoutError:
            raise OutOfTimeError from None
    return flow


def allocation(demand: Demand, watch: Watch) -> Flow:
    """Return the most valuable allocation. Raises OutOfTimeError if the watch stops first."""
    one_to_one = max(demand.stock.values(), default=1) == max(demand.sizes.values()) == 1
    return (_maximum_matching if one_to_one else _maximum_allocation)(demand, watch)


def difference_limits(bids: Bids, flow: Flow) -> dict[tuple[int, int], int]:
    """Return for pairs of items the most that the second may cost above the first, if its buyers are not to envy.

    The amounts are in ticks, and `SOURCE` stands for buying nothing.
    """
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


def highest_prices(demand: Demand, watch: Watch) -> Equilibrium:
    """Return the Walrasian equilibrium on all of the stock, with the highest prices."""
    return priced(demand, allocation(demand, watch))


def priced(demand: Demand, flow: Flow) -> Equilibrium:
    """Return the most valuable allocation of all of the stock as an equilibrium, with the highest prices.

    An owner must not prefer nothing, nor another item, and a unit that is left over is free. Those are difference
    constraints on the prices, so the greatest solution is a set of shortest-path lengths.
    """
    bids = demand.bids
    sold = Equilibrium(flow).counts
    limits = difference_limits(bids, flow) | {(SOURCE, item): 0 for item in bids if sold[item] < demand.stock[item]}
    network: Any = nx.DiGraph()
    network.add_node(SOURCE)
    network.add_weighted_edges_from((*ends, limit) for ends, limit in limits.items())
    length: Any = nx.single_source_bellman_ford_path_length(network, SOURCE)
    utility = {buyer: bids[item][buyer] - length[item] for buyer, item in flow}
    return Equilibrium(flow, {item: length[item] for item in bids}, utility)


def sell(demand: Demand, watch: Watch) -> Equilibrium:
    """Return the equilibrium with the highest prices, after dropping the items priced 0.

    Dropping them can only raise the other prices.
    """
    first = highest_prices(demand, watch)
    worthwhile = [item for item, price in first.price.items() if price > 0]
    return first if len(worthwhile) == len(first.price) else highest_prices(demand.among(worthwhile), watch)


def highest_allowed_prices(demand: Demand, flow: Flow, ladder: Ladder) -> Equilibrium | None:
    """Return the sale with this flow at the highest allowed prices that are envy-free, or None if there are none.

    Each price is its floor plus a number of steps, and no envy is a set of difference constraints on those numbers.
    What is neither sold nor required is withheld.
    """
    sold = {item for _, item in flow}
    demand = demand._replace(
        bids={item: own for item, own in demand.bids.items() if item in sold or ladder.required[item]}
    )
    step = ladder.spacing
    floor = {SOURCE: 0} | {item: int(ladder.floor[item]) for item in demand.bids}
    limits = difference_limits(demand.bids, flow)
    for item in demand.bids:
        cap = int(ladder.cap[item])
        limits[SOURCE, item] = min(cap, limits.get((SOURCE, item), cap))
    network: Any = nx.DiGraph()
    network.add_node(SOURCE)
    for (other, item), limit in limits.items():
        network.add_edge(other, item, weight=(limit + floor[other] - floor[item]) // step)
    try:
        steps: Any = nx.single_source_bellman_ford_path_length(network, SOURCE)
    except nx.NetworkXUnbounded:
        return None
    price = {item: floor[item] + steps[item] * step for item in demand.bids}
    served = Counter[int]()
    for (buyer, _), units in flow.items():
        served[buyer] += units
    for item, own in demand.bids.items():
        wanting = (buyer for buyer, value in own.items() if value > price[item])
        if steps[item] < 0 or any(served[buyer] < demand.sizes[buyer] for buyer in wanting):
            return None
    return Equilibrium(flow, price)


def _alone(demand: Demand, item: int) -> Equilibrium:
    """Sell one item at the price that earns most when no other is on sale."""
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
    """Return the best sale of just one item, which takes no matching."""
    return max((_alone(demand, item) for item in demand.bids), key=lambda sale: sale.revenue, default=Equilibrium())
