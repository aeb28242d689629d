"""Maximum matchings and highest Walrasian prices with networkx, on Python integers."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import networkx as nx

from solvers.market.values import Values

Bids = dict[int, dict[int, int]]  # item -> buyer -> value; networkx is exact only on Python's int
_SOURCE = -1


class StoppedError(Exception):
    """The caller lost patience before the matching was done."""


@dataclass(frozen=True)
class Equilibrium:
    holding: dict[int, int]  # by served buyer
    price: dict[int, int]  # by item
    utility: dict[int, int]  # by served buyer

    @property
    def revenue(self) -> int:
        return sum(self.price[item] for item in self.holding.values())


class _WatchedGraph(nx.Graph):  # type: ignore[type-arg]
    """networkx cannot be told to stop, but its matching asks for neighbours all the time."""

    def neighbors(self, n: Any) -> Iterator[Any]:
        if self.graph["stopped"]():
            raise StoppedError
        return super().neighbors(n)


def bids_of(values: Values) -> Bids:
    bids: Bids = {}
    units = values.units.tolist()
    for item, buyer, value in zip(
        values.pair_item.tolist(), values.pair_buyer.tolist(), values.pair_value.tolist(), strict=True
    ):
        if units[item]:
            bids.setdefault(item, {})[buyer] = value
    return bids


def components(bids: Bids) -> list[Bids]:
    """The sets of items that share no buyer, smallest first."""
    graph: Any = nx.Graph((item, ~buyer) for item, offers in bids.items() for buyer in offers)
    found = [sorted(node for node in nodes if node >= 0) for nodes in nx.connected_components(graph)]
    return [{item: bids[item] for item in items} for items in sorted(found, key=lambda items: (len(items), items))]


def _contenders(bids: Bids) -> Bids:
    """Enough pairs for a maximum matching: no item goes below a buyer who wants nothing else."""
    while True:
        wishes = Counter(buyer for offers in bids.values() for buyer in offers)
        fewer: Bids = {}
        for item, offers in bids.items():
            kept = fewer[item] = {}
            for buyer in sorted(offers, key=offers.__getitem__, reverse=True)[: len(bids)]:
                kept[buyer] = offers[buyer]
                if wishes[buyer] == 1:
                    break
        if sum(map(len, fewer.values())) == wishes.total():
            return fewer
        bids = fewer


def _maximum_matching(bids: Bids, stopped: Callable[[], bool]) -> dict[int, int]:
    holding = {}
    for component in components(_contenders(bids)):
        graph = _WatchedGraph(stopped=stopped)
        graph.add_weighted_edges_from(
            (item, ~buyer, value) for item in component for buyer, value in component[item].items()
        )
        holding.update({~min(ends): max(ends) for ends in nx.max_weight_matching(graph)})
    return holding


def _maximum_allocation(bids: Bids, counts: Mapping[int, int], stopped: Callable[[], bool]) -> dict[int, int]:
    """With stock, as a minimum-cost flow in which each unit goes to a buyer, or past them all."""
    holding = {}
    for component in components(bids):
        if stopped():
            raise StoppedError
        network: Any = nx.DiGraph()
        network.add_node("sink", demand=sum(counts[item] for item in component))
        for item, offers in component.items():
            network.add_node(item, demand=-counts[item])
            network.add_edge(item, "sink")
            network.add_weighted_edges_from((item, ~buyer, -value) for buyer, value in offers.items())
            network.add_edges_from(((~buyer, "sink") for buyer in offers), capacity=1)
        flow = nx.min_cost_flow(network)
        holding.update({buyer: item for item in component for buyer in component[item] if flow[item][~buyer]})
    return holding


def highest_prices(all_bids: Bids, counts: Mapping[int, int], stopped: Callable[[], bool] = bool) -> Equilibrium:
    """The Walrasian equilibrium on so many units of each item, with the highest prices.

    An owner must not prefer nothing, nor another item. Those are difference constraints on the
    prices, so the greatest solution is a set of shortest-path lengths.
    """
    bids = {item: all_bids[item] for item in counts}
    stocked = max(counts.values(), default=0) > 1
    holding = _maximum_allocation(bids, counts, stopped) if stocked else _maximum_matching(bids, stopped)
    sold = Counter(holding.values())
    most = dict[tuple[int, int], int]()
    for item, offers in bids.items():
        owners = (value for buyer, value in offers.items() if holding.get(buyer) == item)
        most[_SOURCE, item] = min(owners) if sold[item] == counts[item] else 0
        for buyer, value in offers.items():
            if (held := holding.get(buyer, item)) != item:
                most[item, held] = min(bids[held][buyer] - value, most.get((item, held), bids[held][buyer]))
    limits: Any = nx.DiGraph()
    limits.add_node(_SOURCE)
    limits.add_weighted_edges_from((*ends, weight) for ends, weight in most.items())
    length: Any = nx.single_source_bellman_ford_path_length(limits, _SOURCE)
    utility = {buyer: bids[item][buyer] - length[item] for buyer, item in holding.items()}
    return Equilibrium(holding, {item: length[item] for item in bids}, utility)


def sell(bids: Bids, counts: Mapping[int, int], stopped: Callable[[], bool] = bool) -> Equilibrium:
    """As `highest_prices`, then again without the items priced 0, which can only raise the others."""
    first = highest_prices(bids, counts, stopped)
    worthwhile = {item: counts[item] for item, price in first.price.items() if price > 0}
    return first if len(worthwhile) == len(first.price) else highest_prices(bids, worthwhile, stopped)


def above_floors(bids: Bids, everything: Equilibrium) -> Bids:
    """A pair below its item's price when all units are on sale is never matched or envied."""
    floor = everything.price
    return {item: {buyer: value for buyer, value in bids[item].items() if value >= floor[item]} for item in bids}
