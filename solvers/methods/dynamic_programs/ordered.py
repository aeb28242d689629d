"""Markets in which richer buyers value every item more, and care more for the better ones.

That is the Monge property, which values such as a_i * b_j have. The richest buyers then take the sold units in order,
and each is held down only by the next: with buyers from 1 and items both falling, buyer i adds his virtual value
i v_ij - (i - 1) v_(i-1)j. Over a run of buyers from a + 1 to b those sum to b v_bj - a v_aj.

A budget is priced at a rate, which gives a bound, and a small tree on the counts closes what that leaves.
"""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Ints, exact_dot
from solvers.market.assignment import Solution
from solvers.market.costs import Tiers
from solvers.market.problem import Problem
from solvers.market.values import Values
from solvers.methods.dynamic_programs.kernels.runs import IMPOSSIBLE, Stretches, best_runs
from solvers.runtime.watch import Watch
from solvers.walrasian.pricer import Pricer

_DENSITY = 3  # cells for each pair, at most; an ordered market's zeros lie in one corner
_RATES = 20  # that are tried at one node, at most
_HIGHEST_RATE = 2.0**61
_HEAVIEST = 2.0**60  # penalty of all units together
_MOST_CELLS = 3 * 10**8  # of all the programs in one tree


def ordered_matrix(values: Values) -> tuple[Ints, Ints] | None:
    """Return the value matrix with the richest buyer and the best item first, and the items in that order.

    Return None if the values are not ordered, or are too sparse for a matrix.
    """
    is_bidder = np.bincount(values.pair_buyer, minlength=len(values.buyers)) > 0
    items = np.flatnonzero(values.top)
    buyers = int(is_bidder.sum())
    if not len(items) or buyers * len(items) > _DENSITY * len(values.pair_value):
        return None
    matrix = np.zeros((buyers, len(items)), np.int64)
    matrix[is_bidder.cumsum()[values.pair_buyer] - 1, np.searchsorted(items, values.pair_item)] = values.pair_value
    matrix = matrix[np.argsort(-matrix.sum(axis=1), kind="stable")]
    order = np.lexsort((-matrix[0], matrix[-1] - matrix[0]))
    matrix = matrix[:, order]
    premium = matrix[:-1] - matrix[1:]  # what each buyer would pay above the next
    if (premium < 0).any() or (premium[:, :-1] < premium[:, 1:]).any():
        return None
    return matrix, items[order]


class _Ranges(NamedTuple):
    least: Ints  # by item, in the program's order
    most: Ints


class _Relaxed(NamedTuple):
    """The best counts when the budget is priced at one rate, with the bound that they give."""

    bound: int
    counts: Ints
    score: int
    left: int  # of the budget


class _Node(NamedTuple):
    ranges: _Ranges
    rate: float
    fitting: Ints  # counts that keep the budget
    excessive: Ints  # and some that do not


class _Program:
    def __init__(self, problem: Problem, matrix: Ints, items: Ints) -> None:
        self.problem = problem
        self.items = items
        self.paid = np.zeros((len(items), len(matrix) + 1), np.int64)
        self.paid[:, 1:] = matrix.T * np.arange(1, len(matrix) + 1)
        place = np.zeros(len(problem.values.items), np.int64)
        place[items] = np.arange(len(items))
        order = np.argsort(place[problem.tiers.item], kind="stable")
        own = problem.tiers.among(order)
        self.tiers = Tiers(place[own.item], own.units, own.charge)
        self.budget = problem.tier_budget and problem.tier_budget.among(order)
        self.shares = np.zeros(len(order))  # of the budget, by tier; a little low, for the floats
        if self.budget:
            self.shares = np.array([cost / self.budget.limit for cost in self.budget.costs]) * (1 - 1e-15)

    def _stretches(self, penalties: Ints, ranges: _Ranges) -> Stretches:
        """Return for each tier the counts that it covers within the node's ranges, and their penalties.

        A tier's stretch runs from the count before it to its last.
        """
        tiers = self.tiers
        totals = penalties * tiers.units
        earlier = totals.cumsum() - totals
        earlier -= earlier[np.searchsorted(tiers.item, tiers.item)]
        least = np.maximum(tiers.before, ranges.least[tiers.item])
        most = np.minimum(tiers.before + tiers.units, ranges.most[tiers.item])
        kept = np.flatnonzero(least <= most)
        start = np.searchsorted(tiers.item[kept], np.arange(len(self.items) + 1))
        return Stretches(start, least[kept], most[kept], (earlier - penalties * tiers.before)[kept], penalties[kept])

    def relaxed(self, rate: float, ranges: _Ranges) -> _Relaxed | None:
        """Return the best counts with the whole budget priced at `rate` ticks, or None if the ranges allow none.

        The penalties are rounded down, which can only raise the bound.
        """
        penalties = self.tiers.charge + np.minimum(rate * self.shares, _HEAVIEST / self.tiers.units.sum()).astype(
            np.int64
        )
        value, counts = best_runs(self.paid, self._stretches(penalties, ranges))
        if value == IMPOSSIBLE:
            return None
        taken = self.tiers.taken(counts)
        score = value + exact_dot(penalties - self.tiers.charge, taken)
        left = self.budget.limit - self.budget.spent(taken) if self.budget else 0
        return _Relaxed(value + int(rate), counts, score, left)


class _Tree:
    """A best-first search, in which a node is a range for each count."""

    def __init__(self, program: _Program) -> None:
        self._program = program
        self._granularity = int(np.gcd.reduce(program.tiers.charge, initial=np.gcd.reduce(program.paid, axis=None)))
        self._serial = count()
        self._open: list[tuple[int, int, _Node]] = []
        self.score = 0
        self.counts = np.zeros(len(program.items), np.int64)
        self._add(_Ranges(self.counts, program.tiers.stock(len(program.items))), 0.0)

    @property
    def bound(self) -> int:
        return max(self.score, -self._open[0][0] if self._open else 0)

    def _try(self, rate: float, ranges: _Ranges) -> _Relaxed | None:
        """Solve a node at one rate, and return None if that prunes it."""
        found = self._program.relaxed(rate, ranges)
        if found and found.left >= 0 and found.score > self.score:
            self.score = found.score
            self.counts = found.counts
        return found if found and found.bound >= self.score + self._granularity else None

    def _add(self, ranges: _Ranges, rate: float) -> None:
        """Bound the node with these ranges, and queue it unless that settles it.

        The search for the best rate starts at `rate`, and crosses the tangents at rates to both sides of the best.
        """
        budget = self._program.budget
        if budget and not budget.affords(self._program.tiers.taken(ranges.least)):
            return
        over: _Relaxed | None = None
        under: _Relaxed | None = None
        bounds = []
        for _ in range(_RATES):
            found = self._try(rate, ranges)
            if found is None or budget is None:
                return
            bounds.append(found.bound - found.bound % self._granularity)
            is_old = found.left in (over and over.left, under and under.left)
            if found.left < 0:
                over = found
            else:
                under = found
            if over and under and is_old:
                break
            if over and under:
                rate = (over.score - under.score) * (budget.limit / (under.left - over.left))
            elif over:
                rate = min(2 * rate or max(over.score, 1) / 2, _HIGHEST_RATE)
            else:
                rate = 0.0 if is_old else rate / 2
        node = _Node(ranges, rate, under.counts if under else ranges.least, over.counts if over else ranges.most)
        if not (node.excessive > node.fitting).any():
            node = node._replace(fitting=ranges.least, excessive=ranges.most)
        if (node.excessive > node.fitting).any():  # otherwise one choice is left, and it has been tried
            heapq.heappush(self._open, (-min(bounds), next(self._serial), node))

    def branch(self) -> None:
        """Split the best open node on the count whose difference between its two relaxed solutions costs most."""
        _, _, (ranges, rate, fitting, excessive) = heapq.heappop(self._open)
        program = self._program
        first_shares = program.shares[np.searchsorted(program.tiers.item, np.arange(len(program.items)))]
        excess = excessive - fitting
        item = int(np.where(excess > 0, excess * first_shares, -1).argmax())
        middle = (excessive[item] + fitting[item]) // 2
        fewer = ranges.most.copy()
        fewer[item] = middle
        more = ranges.least.copy()
        more[item] = middle + 1
        for child in (_Ranges(ranges.least, fewer), _Ranges(more, ranges.most)):
            self._add(child, rate)


def solve_ordered(problem: Problem, most_nodes: int, watch: Watch) -> Solution | None:
    """Solve a problem whose values are ordered, or return None. Under a budget the answer may be left unproven."""
    values = problem.values.among(problem.stock > 0)
    ordered = ordered_matrix(values)
    if ordered is None:
        return None
    program = _Program(problem, *ordered)
    tree = _Tree(program)
    for _ in range(min(most_nodes, _MOST_CELLS // (_RATES * program.paid.size))):
        if tree.bound == tree.score or watch.stopped:
            break
        tree.branch()
    counts = np.zeros(len(values.items), np.int64)
    counts[program.items] = tree.counts
    return problem.solution(Pricer(values).sell(counts), tree.bound)
