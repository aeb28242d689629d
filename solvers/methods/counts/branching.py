"""How a node is split: on an item's count, an item's price, a buyer's utility, or the total of all counts.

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
_LEAST_SLOPE = 0.1  # of a buyer's reward, so that he can be split while no cut has a slope
_KINDS = 4  # of splits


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


def _on_total(node: Node, _: int, most: int) -> list[Node]:
    """Split a node on whether the items of its graph sell at most `most` units in all, and return the two children."""
    with_fixed = most + len(node.fixed.sold)
    fewer = replace(node.copy(), total=node.total._replace(most=with_fixed))
    more = replace(node.copy(), total=node.total._replace(least=with_fixed + 1))
    return [fewer, more]


class _Candidates(NamedTuple):
    """The candidate splits of one kind: one for each item, one for each buyer, or one in all."""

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
    priced_cost = node.duals.rates.money * node.units.cost[node.units.first + np.maximum(most, 0)]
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


def _reward_slopes(node: Node, utility: Floats) -> Floats:
    """Return the slope of each buyer's reward at this utility: the sum over the cuts in which he is the envious one."""
    cuts = node.cuts
    span = (utility.astype(np.int64) >> cuts.shift) - cuts.origin
    cell = cuts.cell_start[:-1] + span[cuts.envier]
    reaches = cell < cuts.cell_start[1:]
    return np.bincount(cuts.envier[reaches], cuts.slope[cell[reaches]], len(utility)).astype(np.float64)


def _utilities(node: Node, means: Means) -> _Candidates:
    """Return the candidate splits on the buyers' utilities.

    A spread of utilities holds the bound up as far as the cuts reward it. A rich buyer's is wide, but few cuts bind it.
    """
    domain = node.domain
    mean = np.clip(means.utility[:, 0], domain.min_utility, domain.max_utility)
    deviation = _deviation(means.utility)
    stake = _reward_slopes(node, mean) + _LEAST_SLOPE * node.goal.sizes[node.buyers]
    fractionality = np.where(domain.max_utility > domain.min_utility, deviation * stake, 0)
    point = np.clip(mean - node.tuning.below_mean * deviation, domain.min_utility, domain.max_utility - 1)
    return _Candidates(node.buyers, fractionality, point, _on_utility)


def _total(node: Node, counts: Floats) -> _Candidates:
    """Return the candidate split on the total of the counts.

    Under a budget, the relaxation spends what is left on a fraction of a unit. Where units are worth about the same,
    a split on one item only moves that fraction to another.
    """
    least, most = node.total_left
    sold = counts.sum(keepdims=True)
    point = np.clip(sold.astype(np.int64), least, most - 1)
    fraction = np.clip(sold - point, 0, 1)
    stake = (node.bound - node.fixed.score) / np.maximum(sold, 1)  # what a unit earns
    is_open = node.has_budget and least < most
    return _Candidates(np.zeros(1, np.int64), is_open * np.minimum(fraction, 1 - fraction) * stake, point, _on_total)


class Branching:
    def __init__(self, root: Node) -> None:
        size = 1 + int(max(root.items.max(initial=0), root.buyers.max(initial=0)))
        self._gains = np.zeros((_KINDS, size))  # by kind and variable
        self._fractionalities = np.zeros((_KINDS, size))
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
        kinds = [_counts(node, counts), _prices(node, counts, means), _utilities(node, means), _total(node, counts)]
        scores = [self._expected_gains(kind, each) * node.style.weights[kind] for kind, each in enumerate(kinds)]
        kind = int(np.argmax([score.max(initial=0) for score in scores]))
        chosen = kinds[kind]
        index = int(scores[kind].argmax())
        if not chosen.fractionality[index]:  # all scores are 0
            index = int(chosen.fractionality.argmax())
        origin = Origin(kind, int(chosen.variables[index]), chosen.fractionality[index])
        return [replace(child, origin=origin) for child in chosen.split(node, index, int(chosen.point[index]))]
