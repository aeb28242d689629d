"""The buyers' side of a problem, in plain Python integers, on which alone networkx is exact."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import networkx as nx

from solvers.market.arrays import Ints
from solvers.market.values import Values

Bids = dict[int, dict[int, int]]  # item -> buyer -> value


class Demand(NamedTuple):
    bids: Bids
    sizes: Mapping[int, int]  # by buyer
    stock: Mapping[int, int]  # by item

    @classmethod
    def of(cls, values: Values, stock: Ints) -> "Demand":
        """Return the demand for the items that have some of this stock. No item keeps more units than bidders."""
        units = [min(pair) for pair in zip(stock.tolist(), values.bidders.tolist(), strict=True)]
        bids: Bids = {}
        pairs = zip(values.pair_item.tolist(), values.pair_buyer.tolist(), values.pair_value.tolist(), strict=True)
        for item, buyer, value in pairs:
            if units[item]:
                bids.setdefault(item, {})[buyer] = value
        return cls(bids, dict(enumerate(values.heads.tolist())), {item: units[item] for item in bids})

    @property
    def pairs(self) -> int:
        return sum(map(len, self.bids.values()))

    def among(self, items: Iterable[int]) -> "Demand":
        return self.limited({item: self.stock[item] for item in items})

    def limited(self, counts: Mapping[int, int]) -> "Demand":
        """Return the demand with so many units of these items, and no others."""
        stock = {item: count for item, count in counts.items() if count}
        return Demand({item: self.bids[item] for item in stock}, self.sizes, stock)

    def components(self) -> list["Demand"]:
        """Split the demand into components, which share no buyer, and return them with the smallest first."""
        graph: Any = nx.Graph((item, ~buyer) for item, bids in self.bids.items() for buyer in bids)
        found = [sorted(node for node in nodes if node >= 0) for nodes in nx.connected_components(graph)]
        return [self.among(items) for items in sorted(found, key=lambda items: (len(items), items))]

    def above(self, floors: Mapping[int, int]) -> "Demand":
        """Drop the pairs below their item's price when all units are on sale: they are never matched or envied."""
        bids = {
            item: {buyer: value for buyer, value in own.items() if value >= floors[item]}
            for item, own in self.bids.items()
        }
        return self._replace(bids=bids)

    def with_useful_sizes(self) -> "Demand":
        """Return the demand with each segment cut to at most twice the units that it values, plus one.

        Some of a segment that is cut still go without, as they did before.
        """
        valued = Counter[int]()
        for item, own in self.bids.items():
            valued.update(dict.fromkeys(own, self.stock[item]))
        return self._replace(sizes={buyer: min(self.sizes[buyer], 2 * units + 1) for buyer, units in valued.items()})
