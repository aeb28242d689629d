"""Components that fall away from a node are solved apart, since no buyer ties their prices to the rest."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Ints
from solvers.methods.counts.node import ANY_TOTAL, Node
from solvers.methods.presolve.reduction import groups
from solvers.walrasian.kernels.graph import component_roots
from solvers.walrasian.kernels.units import Limit


class Solved(NamedTuple):
    """The best solution and the bound that a piece's own tree found."""

    counts: Ints | None  # None if nothing reaches the need
    score: int
    bound: int  # above the score only if that tree ran out of memory


class Rest(NamedTuple):
    node: Node | None  # with the pieces fixed; None if the need is out of reach
    given_up: int = -1  # a bound on the solutions that a piece's tree had no memory to look at


PieceSolver = Callable[[Node, int], Solved]  # from a piece and the score that it must reach


def _budget_is_slack(node: Node) -> bool:
    """Return whether the node has a budget that buys every unit that it may still sell."""
    budget = node.goal.part.unit_budget
    if budget is None or not node.budget:
        return False
    most = node.counts(np.repeat(node.items, node.domain.max_count))
    return node.goal.spent(most, budget.costs_up) <= budget.scaled_limit


def _pieces(node: Node) -> list[Ints]:
    """Return the node's items in groups that can be solved apart. The last group is the one to go on with."""
    roots = component_roots(node.graph, np.ones(len(node.graph.item_buyer), np.bool_))
    undecided: Flags = np.bincount(roots, node.room, len(roots))[roots] > 0
    open_items = np.flatnonzero(undecided)
    tied_by_costs = node.units.cost.any()
    pieces = [open_items] if tied_by_costs or not len(open_items) else groups(roots, open_items)
    if not undecided.all():
        pieces.insert(0, np.flatnonzero(~undecided))
    return pieces


def split_off(node: Node, needed: int, solve_piece: PieceSolver, stop: Flags) -> Rest:
    """Solve and fix every component of the node but the largest, and return the rest.

    While costs tie the components together, only those with no choice left are split off.
    """
    if _budget_is_slack(node):
        node = node.without_budget()
    *others, largest = _pieces(node)
    if not others:
        return Rest(node)
    rest = node.among(largest)
    if any(node.room[members].any() for members in others):  # a piece takes its best count, whatever the total
        rest = replace(rest, total=ANY_TOTAL)
    hard = []
    for members in others:
        piece = node.alone(members)
        if not piece.is_small:
            hard.append(piece)
            continue
        score, found = piece.enumerate(Limit(piece.budget, 0, 0.0), stop)
        if not found:
            return Rest(None)
        rest = rest.fix(found[0], score)
    return solve_apart(rest, hard, needed, solve_piece, stop) if hard else Rest(rest)


def solve_apart(rest: Node, pieces: list[Node], needed: int, solve_piece: PieceSolver, stop: Flags) -> Rest:
    """Solve each piece with a tree of its own, and return `rest` with their solutions fixed.

    A piece must earn what the bounds of the others leave of the needed score.
    """
    plain = rest.goal.without_budget()
    bounded = [replace(node, goal=plain).bounded(stop) for node in (rest, *pieces)]
    if any(node.bound < node.fixed.score for node in bounded):
        return Rest(None)
    total = sum(node.bound for node in bounded)
    solved_rest = replace(bounded[0], goal=rest.goal)
    given_up = -1
    for piece in bounded[1:]:
        others = total - piece.bound
        solved = solve_piece(piece, max(0, needed - others))
        if solved.bound > solved.score:
            given_up = max(given_up, others + solved.bound)
        if solved.counts is None:
            return Rest(None, given_up)
        solved_rest = solved_rest.fix(solved.counts, solved.score)
        total = others + solved.score
    return Rest(replace(solved_rest, bound=min(total, rest.bound)), given_up)
