"""The search for a tree whose leaves all lie at or below a known optimum. It runs in a worker process."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from solvers.certificates.checker import ONE, Market, Region, leaf_bound, tree_bound
from solvers.certificates.leaves import plain_leaf
from solvers.certificates.relaxation import Point, Relaxation
from solvers.market.arrays import Flags, Floats
from solvers.milp.demand import Demand
from solvers.milp.matching import cheapest_flow, priced

_GAP = 10**7  # the bound may exceed the optimum by one part in so many
_WHOLE = 1e-6  # how near a share must be to 0 or 1 to count as that
_STALL = 0.01  # a round of rows that closes less than this share of the node's gap is the last
_ROOT_STALL = 0.002
_CANDIDATES = 15  # items of a node that may be tried out
_RELIABLE = 4  # tries of each side, after which an item's past falls are trusted
_LEAST_RATE = 1e-3  # of the usual one, so that a side with no fall does not hide the other
_SAFE = 1e-6  # the solver may stop once its value is this share below the optimum

Entry = dict[str, Any]


def _equilibrium(market: Market, items: list[int]) -> list[list[int]]:
    """Return the deals [buyer, item, price] of the equilibrium with the highest prices on these items."""
    bids = {item: market.values[item] for item in items}
    demand = Demand(bids, {buyer: 1 for own in bids.values() for buyer in own}, dict.fromkeys(bids, 1))
    found = priced(demand, cheapest_flow(demand))
    return [[buyer, item, found.price[item]] for buyer, item in sorted(found.flow)]


class _Move(NamedTuple):
    """The step from a node to one of its parts, in a split on an item."""

    place: int  # of the item
    side: int  # 0 for sold, and 1 for withheld
    length: float  # how far the item's share has to go


class _Node(NamedTuple):
    region: Region
    leaf: Entry  # its parent's multipliers, which hold for it too
    parent_value: float = math.inf
    move: _Move | None = None


class _Search:
    """A depth-first search that branches on the count of items under a budget, and otherwise by pseudo-costs."""

    def __init__(self, market: Market, floors: dict[int, int], best: int, is_stopped: Callable[[], bool]) -> None:
        self.best = best
        self._market = market
        self._floors = floors
        self._is_stopped = is_stopped
        self._program = Relaxation(market, floors, is_stopped)
        self._items = self._program.items
        self._falls = np.zeros((2, len(self._items)))  # by side and item: the sum of falls in value, for a unit's move
        self._tries = np.zeros((2, len(self._items)))

    @property
    def _target(self) -> int:
        return self.best + self.best // _GAP

    def _closes(self, region: Region, leaf: Entry) -> bool:
        return leaf_bound(self._market, self._floors, region, leaf) <= self._target

    def _if_empty(self, region: Region) -> Entry | None:
        """Return a leaf for a region whose budget or count cannot be kept, which no solver's tolerance can blur."""
        market = self._market
        leaf = plain_leaf(market)
        plenty = ONE * sum(max(bids.values()) for bids in market.values.values())
        open_items = [item for item in self._items if item not in region.sold and item not in region.withheld]
        missing = max(0, region.least - len(region.sold))
        if missing > len(open_items) or len(region.sold) > region.most:
            return leaf | {"on_count": -plenty if missing else plenty}
        cheapest = sorted(market.costs.get(item, 0) for item in open_items)[:missing]
        spent = sum(market.costs.get(item, 0) for item in region.sold) + sum(cheapest)
        if market.budget is not None and spent > market.budget:
            return leaf | {"on_budget": plenty, "on_count": -plenty * max(cheapest, default=0)}
        return None

    def _relaxed(self, node: _Node) -> tuple[Point, Entry, bool]:
        """Add rows until the node closes or they stop helping. Return the last point, its leaf, and if it closes."""
        program = self._program
        program.restrict(node.region)
        program.drop_idle_rows()
        stall = _STALL if node.parent_value < math.inf else _ROOT_STALL
        before = math.inf
        cutoff = self.best * (1 - _SAFE)
        while True:
            point = program.solve(cutoff)
            gap = point.value - self._target - 1
            if gap < 0:
                leaf = program.leaf(point)
                if self._closes(node.region, leaf):
                    return point, leaf, True
                if cutoff > -math.inf:  # the solver stopped early, with multipliers that are not good enough
                    cutoff = -math.inf
                    continue
            has_stalled = before - point.value < stall * abs(gap) and not self._is_whole(point)
            if has_stalled or self._is_stopped() or before == point.value < self.best:
                break
            if not program.add_broken_rows(point):
                break
            before = point.value
        return point, program.leaf(point), False

    def _is_whole(self, point: Point) -> bool:
        return bool((np.minimum(point.sold, 1 - point.sold) < _WHOLE).all())

    def _consider(self, point: Point) -> None:
        """Price the set that a point sells in whole numbers, and keep its objective if that is the best so far."""
        market = self._market
        chosen = [item for item, share in zip(self._items, point.sold, strict=True) if share > 1 / 2]
        sold = {item: price for _, item, price in _equilibrium(market, chosen)}
        cost = sum(market.costs.get(item, 0) for item in sold)
        if market.budget is None or cost <= market.budget:
            self.best = max(self.best, sum(sold.values()) - cost * market.is_profit)

    def _learn(self, parent_value: float, move: _Move, value: float) -> None:
        fall = parent_value - max(value, self.best)
        self._falls[move.side, move.place] += max(0, fall) / max(move.length, _WHOLE)
        self._tries[move.side, move.place] += 1

    def _parts(self, region: Region, place: int, point: Point) -> list[tuple[Region, _Move]]:
        item = self._items[place]
        share = float(point.sold[place])
        return [
            (region._replace(sold=region.sold | {item}), _Move(place, 0, 1 - share)),
            (region._replace(withheld=region.withheld | {item}), _Move(place, 1, share)),
        ]

    def _scores(self, point: Point) -> Floats:
        """Return for each item the product of the falls in value that its two parts are expected to have."""
        lengths = np.stack([1 - point.sold, point.sold]).clip(0)
        usual = (self._falls.sum(axis=1, keepdims=True) + 1) / (self._tries.sum(axis=1, keepdims=True) + 1)
        rates = np.where(self._tries > 0, self._falls / np.maximum(self._tries, 1), usual)
        scores: Floats = (lengths * np.maximum(rates, _LEAST_RATE * usual)).prod(axis=0)
        return scores + _WHOLE * point.sold

    def _item_to_split(self, region: Region, point: Point, is_open: Flags) -> int:
        """Return the place of the most promising item. Those whose falls are little known are first tried out."""
        scores = np.where(is_open, self._scores(point), -1)
        is_fractional = np.minimum(point.sold, 1 - point.sold) > _WHOLE
        for place in np.argsort(-scores)[:_CANDIDATES].tolist():
            if is_fractional[place] and self._tries[:, place].min() < _RELIABLE and not self._is_stopped():
                for part, move in self._parts(region, place, point):
                    self._program.restrict(part)
                    self._learn(point.value, move, self._program.value(self.best))
        return int(np.where(is_open, self._scores(point), -1).argmax())

    def _split(self, region: Region, point: Point, leaf: Entry) -> tuple[Entry, list[_Node]]:
        """Return a split of the region with its two parts, or the leaf itself if all items are decided."""
        count = float(point.sold.sum())
        is_fractional = abs(count - round(count)) > _WHOLE and region.least < count < region.most
        if self._market.budget is not None and is_fractional:
            halves = region._replace(most=int(count)), region._replace(least=int(count) + 1)
            return {"count": int(count)}, [_Node(half, leaf, point.value) for half in halves]
        is_open = np.array([item not in region.sold and item not in region.withheld for item in self._items])
        if not is_open.any():
            return leaf, []
        place = self._item_to_split(region, point, is_open)
        parts = self._parts(region, place, point)
        return {"item": self._items[place]}, [_Node(part, leaf, point.value, move) for part, move in parts]

    def _expand(self, node: _Node) -> tuple[Entry, list[_Node]]:
        if empty := self._if_empty(node.region):
            return empty, []
        point, leaf, closes = self._relaxed(node)
        self._program.age_rows()
        if node.move:
            self._learn(node.parent_value, node.move, point.value)
        if closes:
            return leaf, []
        if self._is_stopped():
            bounds = (leaf_bound(self._market, self._floors, node.region, each) for each in (leaf, node.leaf))
            return leaf if next(bounds) < next(bounds) else node.leaf, []
        if self._is_whole(point):
            self._consider(point)
            if self._closes(node.region, leaf):
                return leaf, []
        return self._split(node.region, point, leaf)

    def run(self, first_leaf: Entry) -> list[Entry]:
        entries = []
        waiting = [_Node(Region(frozenset(), frozenset(), 0, len(self._items)), first_leaf)]
        while waiting:
            node = waiting.pop()
            entry, parts = (node.leaf, []) if self._is_stopped() else self._expand(node)
            entries.append(entry)
            waiting += reversed(parts)
        return entries


def prove(market: Market, best: int, seconds: float, stop: threading.Event) -> tuple[Entry, int]:
    """Return a proof that bounds the market by `best`, or as well as it can within so many seconds.

    The best objective is returned too. It is the one given, unless the search met a better sale.
    """
    deadline = time.monotonic() + seconds
    equilibrium = _equilibrium(market, list(market.values))
    floors = {item: price for _, item, price in equilibrium}
    tree = [plain_leaf(market, floors)]
    if tree_bound(market, floors, tree) > best:
        search = _Search(market, floors, best, lambda: stop.is_set() or time.monotonic() > deadline)
        tree = search.run(tree[0])
        best = search.best
    return {"equilibrium": equilibrium, "tree": tree}, best
