"""How a node is split: on an item's count, an item's price or a buyer's utility.

Each candidate has a fractionality: how far the relaxation's solutions differ on it. What earlier splits of the
same variable took off the bound, for their fractionality, says what this one is likely to take off (its pseudo-cost).
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats, Ints
from solvers.methods.counts.kernels.means import Means
from solvers.methods.counts.node import Node, Origin

_LEAST_FRACTIONALITY = 1e-3  # of an undecided count, so that there is always something to split


def on_count(node: Node, item: int, most: int) -> list[Node]:
    """Split a node on an item's count, and return the two children.

    One sells at most `most` units of the item, and none of its dearer twins. The other sells more, and all of its
    cheaper twins.
    """
    kind, rank = node.twins
    twins = kind == kind[item]
    fewer = node.copy()
    fewer.domain.max_count[twins & (rank >= rank[item])] = most
    more = node.copy()
    more.domain.min_count[twins & (rank <= rank[item])] = most + 1
    return [fewer, more]


def _on_price(node: Node, item: int, most: int) -> list[Node]:
    """Split a node on an item's price, and return the two children.

    One prices the item above `most` ticks, or withholds it. The other sells it for at most that.
    """
    higher = node.copy()
    higher.domain.floor[item] = most + 1
    lower = node.copy()
    lower.domain.cap[item] = most
    lower.domain.min_count[item] = max(1, lower.domain.min_count[item])
    return [higher, lower]


def _on_utility(node: Node, buyer: int, most: int) -> list[Node]:
    higher = node.copy()
    higher.domain.min_utility[buyer] = most + 1
    lower = node.copy()
    lower.domain.max_utility[buyer] = most
    return [higher, lower]


class _Candidates(NamedTuple):
    """The candidate splits of one kind: one for each item, or for each buyer."""

    variables: Ints  # their numbers in the part
    fractionality: Floats  # 0 where there is nothing to split
    point: Ints | Floats
    split: Callable[[Node, int, int], list[Node]]


def _deviation(moments: Floats) -> Floats:
    deviation: Floats = np.sqrt(np.maximum(moments[:, 1] - moments[:, 0] ** 2, 0))
    return deviation


def _counts(node: Node, counts: Floats) -> _Candidates:
    domain = node.domain
    most = np.clip(counts.astype(np.int64), domain.min_count, domain.max_count - 1)
    fraction = np.clip(counts - most, 0, 1)
    # What a count leaves open: the price, and what the unit takes from the budget.
    priced_cost = node.duals.rate * node.units.cost[node.units.first + np.maximum(most, 0)]
    stake = domain.cap - domain.floor + 1.0 + node.tuning.cost_weight * priced_cost
    fractionality = (np.minimum(fraction, 1 - fraction) + _LEAST_FRACTIONALITY) * stake
    return _Candidates(node.items, np.where(node.room > 0, fractionality, 0), most, on_count)


def _prices(node: Node, counts: Floats, means: Means) -> _Candidates:
    """Return the candidate splits on the items' prices.

    An item with a single unit gets none. Its price is settled by its buyer's utility, so that is split instead.
    """
    domain = node.domain
    when_sold = means.price / np.maximum(means.sold, 1e-9)[:, None]
    is_open = (domain.cap > domain.floor) & (domain.max_count > 1)
    point = np.clip(when_sold[:, 0], domain.floor, domain.cap - 1)
    return _Candidates(node.items, np.where(is_open, _deviation(when_sold) * counts, 0), point, _on_price)


def _utilities(node: Node, means: Means) -> _Candidates:
    domain = node.domain
    fractionality = np.where(
        domain.max_utility > domain.min_utility, _deviation(means.utility) * node.goal.sizes[node.buyers], 0
    )
    point = np.clip(means.utility[:, 0], domain.min_utility, domain.max_utility - 1)
    return _Candidates(node.buyers, fractionality, point, _on_utility)


class Branching:
    def __init__(self, root: Node) -> None:
        size = 1 + int(max(root.items.max(initial=0), root.buyers.max(initial=0)))
        self._gains = np.zeros((3, size))  # by kind and variable
        self._fractionalities = np.zeros((3, size))
        self._first_gains: dict[Origin, int] = {}  # of the splits whose second child is still open

    def learn(self, child: Node, gain: int) -> None:
        """Record how many ticks a child took off the bound, and update its split's pseudo-cost once both are known.

        A split is worth the geometric mean of its children's gains, since the weaker one keeps the bound up.
        """
        origin = child.origin
        if origin is None:
            return
        if origin not in self._first_gains:
            self._first_gains[origin] = gain
            return
        self._gains[origin.kind, origin.variable] += math.sqrt(gain * self._first_gains.pop(origin))
        self._fractionalities[origin.kind, origin.variable] += origin.fractionality

    def _expected_gains(self, kind: int, candidates: _Candidates) -> Floats:
        """Return what each candidate split is expected to take off the bound, by its pseudo-cost.

        A variable that has seldom been split is taken to be like the others of its kind.
        """
        gains = self._gains[kind]
        fractionalities = self._fractionalities[kind]
        prior = candidates.fractionality.max(initial=0) + 1
        usual = (gains.sum() + prior) / (fractionalities.sum() + prior)
        own = candidates.variables
        expected: Floats = candidates.fractionality * (gains[own] + usual * prior) / (fractionalities[own] + prior)
        return expected

    def children(self, node: Node, means: Means) -> list[Node]:
        """Make the most promising split of a node, and return the children. The node must have an undecided unit."""
        counts = node.mean_counts(means)
        kinds = [_counts(node, counts), _prices(node, counts, means), _utilities(node, means)]
        scores = [self._expected_gains(kind, each) * node.style.weights[kind] for kind, each in enumerate(kinds)]
        kind = int(np.argmax([score.max(initial=0) for score in scores]))
        chosen = kinds[kind]
        index = int(scores[kind].argmax())
        if not chosen.fractionality[index]:  # all scores are 0
            index = int(chosen.fractionality.argmax())
        origin = Origin(kind, int(chosen.variables[index]), chosen.fractionality[index])
        return [replace(child, origin=origin) for child in chosen.split(node, index, int(chosen.point[index]))]
