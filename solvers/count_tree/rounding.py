"""From the relaxation's fractional solution to a real one."""

from typing import Any

import numpy as np

from solvers.count_tree.goal import Goal
from solvers.count_tree.node import Node
from solvers.count_tree.tuning import TUNING
from solvers.kernels.counts.subgradient import Means
from solvers.market.arrays import Ints
from solvers.presolve.parts import Part
from solvers.runtime.watch import Watch


def _occurrence(items: Ints) -> Ints:
    """For each entry, how many equal ones stand before it."""
    order, before = np.argsort(items, kind="stable"), np.empty_like(items)
    before[order] = np.arange(len(items)) - np.searchsorted(items[order], items[order])
    return before


def rounded(part: Part, node: Node, means: Means) -> Ints:
    """An item for each unit that the relaxation is inclined to sell, the surest first, within the budget."""
    graph = node.graph
    item_of = np.repeat(np.arange(len(node.items)), np.diff(graph.item_start))
    chances: Any
    if node.stocked:  # each buyer's likeliest pair
        order = np.lexsort((-means.taken, graph.item_buyer))[graph.buyer_start[:-1]]
        wishes, chances = node.items[item_of[order]], np.bincount(graph.item_buyer, means.taken)
    else:
        wishes, chances = node.items, means.sold
    order = np.argsort(-chances, kind="stable")[: np.count_nonzero(chances > (0.1 if part.budget else 0.5))]
    sold = np.concatenate([node.fixed, wishes[order]])
    if part.stocked:
        sold = sold[_occurrence(sold) < part.supply[sold]]
    if part.budget:
        sold = part.item_of[part.budget.fill(part.first[sold] + _occurrence(sold)) > 0]
    return sold


def relaxed_counts(goal: Goal, known: int, watch: Watch) -> Ints | None:
    """The rounded relaxation of the root, after a fixed amount of work. `known` is a score that can be had."""
    node, sold, work = Node.root(goal), None, 0
    for _ in range(TUNING.guide_rounds):
        narrowed = node.narrowed(goal.to_beat(known), watch.flag)
        if narrowed is None or watch.stopped or (work := work + len(narrowed.cuts.slope)) > TUNING.guide_cells:
            break
        node, means = narrowed.tighten(goal, goal.to_beat(known), watch.flag)
        if node.bound <= known:
            break
        sold = rounded(goal.part, node, means)
    return None if sold is None else np.bincount(sold, minlength=len(goal.part.supply))
