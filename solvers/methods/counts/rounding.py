"""The rounding of the relaxation's fractional solution to whole counts."""

from itertools import islice

import numpy as np

from solvers.market.arrays import Ints
from solvers.methods.counts.goal import Goal
from solvers.methods.counts.kernels.means import Means
from solvers.methods.counts.node import Node
from solvers.methods.counts.tuning import Tuning
from solvers.methods.presolve.parts import Part
from solvers.runtime.watch import Watch

_LIKELY, _LIKELY_UNDER_A_BUDGET = 0.5, 0.1  # the chance above which a sale is wished for; a budget cuts the list itself
_GUIDE_ROUNDS = 30  # the most rounds of the root's relaxation, where it guides `search`
_GUIDE_CELLS = 2_500_000  # the most cells in all those rounds together


def _occurrence(items: Ints) -> Ints:
    """Return, for each entry, how many equal entries stand before it."""
    order = np.argsort(items, kind="stable")
    before = np.empty_like(items)
    before[order] = np.arange(len(items)) - np.searchsorted(items[order], items[order])
    return before


def _wishes(node: Node, means: Means) -> Ints:
    """Return the item of the part that each likely buyer takes most often, with the surest buyers first."""
    graph = node.graph
    item_of = np.repeat(node.items, np.diff(graph.item_start))
    likeliest_pair = np.lexsort((-means.taken, graph.item_buyer))[graph.buyer_start[:-1]]
    chances = np.bincount(graph.item_buyer, means.taken)
    least = _LIKELY_UNDER_A_BUDGET if node.goal.part.budget else _LIKELY
    buyers = np.argsort(-chances, kind="stable")[: np.count_nonzero(chances > least)]
    return item_of[likeliest_pair[buyers]]


def rounded(node: Node, means: Means) -> Ints:
    """Return the counts that the relaxation is inclined to sell, as far as the stock and the budget go."""
    part = node.goal.part
    sold = np.concatenate([node.fixed.sold, _wishes(node, means)])
    sold = sold[_occurrence(sold) < part.stock[sold]]
    if part.unit_budget:
        return part.leading_counts(part.unit_budget.fill(part.first_unit[sold] + _occurrence(sold)))
    return np.bincount(sold, minlength=len(part.stock))


def relaxed_counts(part: Part, known: int, watch: Watch) -> Ints | None:
    """Return the root's relaxation rounded to counts, after a fixed amount of work, or None if no round gave any.

    `known` is a score that can be had.
    """
    goal = Goal(part)
    cells_left = _GUIDE_CELLS

    def has_work_left(narrowed: Node) -> bool:
        nonlocal cells_left
        cells_left -= narrowed.cells
        return cells_left >= 0

    counts = None
    rounds = Node.root(goal, Tuning()).rounds(goal.to_beat(known), watch, has_work_left)
    for node, means in islice(rounds, _GUIDE_ROUNDS):
        if node.bound <= known:
            break
        counts = rounded(node, means)
    return counts
