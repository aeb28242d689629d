"""Branch and bound on whether to use each seller whose fee ties items together."""

import heapq
from contextlib import suppress
from itertools import count
from typing import NamedTuple

from solvers.market.assignment import Solution
from solvers.market.problem import Problem
from solvers.methods.sourcing.sourcing import Choice, Sourcing
from solvers.protocol.methods import Solve
from solvers.runtime.errors import NoSaleError
from solvers.runtime.stopwatch import now
from solvers.runtime.watch import Watch

_FOR_A_TRIAL = 0.1  # of a time limit: the tree on sellers then shows how fast it goes
_FOR_THE_TREE = 0.8  # of the time left, if it may close in that


class Subsolvers(NamedTuple):
    prove: Solve  # solves a problem with tables exactly
    search: Solve  # gives a good answer to the whole problem with terms
    quick_search: Solve  # gives a quick one to a problem with tables


def _underpaid(sourcing: Sourcing, choice: Choice, found: Solution) -> str | None:
    """Return the undecided seller of whose fee the relaxed order leaves most unpaid, or None if it pays all."""
    catalogue = sourcing.catalogue
    unpaid = {}
    for seller in set(sourcing.sellers_of(found.bought)) - set(choice.used):
        items = {catalogue.terms.item[quote] for quote in found.bought or {} if catalogue.terms.seller[quote] == seller}
        unpaid[seller] = catalogue.fee[seller] - catalogue.fee[seller] // len(catalogue.items[seller]) * len(items)
    return max(sorted(filter(unpaid.get, unpaid)), key=unpaid.__getitem__, default=None)


class _SellerTree:
    """A best-first search on whether a seller is used."""

    def __init__(self, sourcing: Sourcing, solvers: Subsolvers, bound: int) -> None:
        self._sourcing = sourcing
        self._solvers = solvers
        self._serial = count()
        self._waiting = [(-bound, next(self._serial), Choice())]
        self._left: list[int] = []  # the bounds of the nodes that have no children
        self.proofs = 0  # that were finished

    @property
    def _score(self) -> int:
        return self._sourcing.best.score if self._sourcing.best else 0

    @property
    def bound(self) -> int | None:
        """The highest bound of any node, or None if there is proven to be no sale."""
        return max([*self._left, *(-negated for negated, _, _ in self._waiting)], default=None)

    @property
    def is_open(self) -> bool:
        return bool(self._waiting) and not (self._sourcing.best and self._score >= -self._waiting[0][0])

    @property
    def open_nodes(self) -> int:
        return sum(-negated > self._score for negated, _, _ in self._waiting)

    def work(self, watch: Watch) -> None:
        while self.is_open and not watch.stopped:
            watch.progress = self._score, self.bound or 0
            negated, _, choice = heapq.heappop(self._waiting)
            self._expand(choice, -negated, watch.unseen())

    def _expand(self, choice: Choice, bound: int, watch: Watch) -> None:
        """Bound a node, and split it. If a quick search beats the incumbent there, no proof could prune it."""
        sourcing = self._sourcing
        quick = sourcing.relaxed(choice, self._solvers.quick_search, watch)
        if quick and quick.score > self._score and (seller := _underpaid(sourcing, choice, quick)):
            self._split(choice, seller, min(quick.bound, bound))
            return
        needed = sourcing.best.score + 1 if sourcing.best else 0
        found = sourcing.relaxed(choice, self._solvers.prove, watch, needed)
        self.proofs += not watch.stopped
        if found is None:
            return
        seller = _underpaid(sourcing, choice, found)
        bound = min(found.bound, bound)
        if watch.stopped:
            self._add(choice, bound)
        elif seller is None:
            self._left.append(bound)
        else:
            self._split(choice, seller, bound)

    def _add(self, choice: Choice, bound: int) -> None:
        heapq.heappush(self._waiting, (-bound, next(self._serial), choice))

    def _split(self, choice: Choice, seller: str, bound: int) -> None:
        self._add(choice._replace(used=(*choice.used, seller)), bound)
        self._add(choice._replace(barred=choice.barred | {seller}), bound)


def best_order(solvers: Subsolvers, problem: Problem, watch: Watch) -> Solution:
    """Return the best sale whose order keeps all terms, with its proof."""
    sourcing = Sourcing(problem)
    ceiling = problem.values.ceiling
    if sourcing.tying or sourcing.catalogue.relaxes_packs:  # a relaxed solution may then be no solution
        with suppress(NoSaleError):
            first = solvers.search(problem, watch)
            sourcing.consider(first)
            ceiling = first.bound
    if not sourcing.tying:
        found = sourcing.relaxed(Choice(), solvers.prove, watch)
        return sourcing.answer(min(found.bound, ceiling) if found else None)
    tree = _SellerTree(sourcing, solvers, ceiling)
    started = now()
    with watch.share(_FOR_A_TRIAL) as own:
        tree.work(own)
    if tree.is_open and (now() - started) * tree.open_nodes < tree.proofs * _FOR_THE_TREE * watch.remaining:
        with watch.share(_FOR_THE_TREE) as own:
            tree.work(own)
    if tree.is_open:  # nodes that were split without a proof have weak bounds, so the time left goes to the root's
        root = sourcing.relaxed(Choice(), solvers.prove, watch.unseen())
        ceiling = min(ceiling, root.bound) if root else ceiling
        tree.work(watch)
    return sourcing.answer(None if tree.bound is None else min(tree.bound, ceiling))
