"""How a node is split: on an item's count, an item's price or a buyer's utility.

Each candidate has a doubt: how far the relaxation's solutions differ on it. What earlier splits of the
same variable took off the bound, for their doubt, says what this one is likely to take off (its pseudo-cost).
"""

import math
from dataclasses import replace

import numpy as np

from solvers.count_tree.node import Node
from solvers.count_tree.tuning import TUNING
from solvers.kernels.counts.subgradient import RATE, Means
from solvers.market.arrays import Floats


def _deviation(moments: Floats) -> Floats:
    deviation: Floats = np.sqrt(np.maximum(moments[:, 1] - moments[:, 0] ** 2, 0))
    return deviation


def on_count(node: Node, item: int, most: int) -> list[Node]:
    """At most so many units, and none of its dearer twins; or more, and all of its cheaper twins."""
    fewer, more, twins = node.copy(), node.copy(), node.kind == node.kind[item]
    fewer.domain.max_count[twins & (node.rank >= node.rank[item])] = most
    more.domain.min_count[twins & (node.rank <= node.rank[item])] = most + 1
    return [fewer, more]


def _on_price(node: Node, item: int, most: int) -> list[Node]:
    higher, lower = node.copy(), node.copy()
    higher.domain.floor[item], lower.domain.cap[item] = most + 1, most
    lower.domain.min_count[item] = max(1, lower.domain.min_count[item])
    return [higher, lower]


def _on_utility(node: Node, buyer: int, most: int) -> list[Node]:
    higher, lower = node.copy(), node.copy()
    higher.domain.min_utility[buyer], lower.domain.max_utility[buyer] = most + 1, most
    return [higher, lower]


class Branching:
    def __init__(self, root: Node) -> None:
        size = 1 + int(max(root.items.max(initial=0), root.buyers.max(initial=0)))
        self._gains, self._doubts = np.zeros((3, size)), np.zeros((3, size))  # by kind and variable
        self._first_gains: dict[tuple[int, int, float], int] = {}  # of the splits whose second child is still open

    def learn(self, child: Node, gain: int) -> None:
        """A split is worth the geometric mean of its children's gains, since the weaker one keeps the bound up."""
        if not child.origin:
            return
        if (other := self._first_gains.pop(child.origin, None)) is None:
            self._first_gains[child.origin] = gain
            return
        kind, variable, doubt = child.origin
        self._gains[kind, variable] += math.sqrt(gain * other)
        self._doubts[kind, variable] += doubt

    def children(self, node: Node, means: Means) -> list[Node]:
        domain, sold = node.domain, np.maximum(means.sold, 1e-9)
        count = np.add.reduceat(means.taken, node.graph.item_start[:-1])
        most = np.clip(count.astype(np.int64), domain.min_count, domain.max_count - 1)
        fraction, price = np.clip(count - most, 0, 1), means.price / sold[:, None]
        # What a count leaves open: the price, and what the unit takes from the budget.
        stake = domain.cap - domain.floor + 1.0
        stake += TUNING.cost_weight * node.duals.scalars[RATE] * node.stock.cost[node.stock.first + np.maximum(most, 0)]
        doubts = [
            np.where(node.room > 0, (np.minimum(fraction, 1 - fraction) + 1e-3) * stake, 0),
            np.where(domain.cap > domain.floor, _deviation(price) * count * (domain.max_count > 1), 0),
            np.where(domain.max_utility > domain.min_utility, _deviation(means.utility), 0),
        ]
        scores, weights = [], TUNING.weights_with_stock if node.stocked else TUNING.weights
        for kind, (doubt, variables) in enumerate(zip(doubts, (node.items, node.items, node.buyers), strict=True)):
            gains, seen = self._gains[kind], self._doubts[kind]
            prior = doubt.max(initial=0) + 1
            usual = (gains.sum() + prior) / (seen.sum() + prior)
            scores.append(doubt * (gains[variables] + usual * prior) / (seen[variables] + prior) * weights[kind])
        kind = int(np.argmax([score.max(initial=0) for score in scores]))
        at = int(scores[kind].argmax())
        if kind == 0:
            at = at if doubts[0][at] else int(doubts[0].argmax())
            children = on_count(node, at, int(most[at]))
        elif kind == 1:
            children = _on_price(node, at, int(np.clip(price[at, 0], domain.floor[at], domain.cap[at] - 1)))
        else:
            split = np.clip(means.utility[at, 0], domain.min_utility[at], domain.max_utility[at] - 1)
            children = _on_utility(node, at, int(split))
        variable = int((node.buyers if kind == 2 else node.items)[at])
        return [replace(child, origin=(kind, variable, doubts[kind][at])) for child in children]
