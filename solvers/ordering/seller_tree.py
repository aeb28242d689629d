"""Branch and bound on whether each seller is used whose fee ties items together."""

import heapq
from contextlib import suppress
from itertools import count
from typing import NamedTuple

from solvers.market.assignment import Solution
from solvers.market.question import Question
from solvers.market.terms import Terms
from solvers.ordering.sellers import fresh_sourcing
from solvers.ordering.sourcing import Choice, Solve, Sourcing
from solvers.runtime.errors import NoSaleError
from solvers.runtime.watch import Watch

_FOR_THE_TREE = 0.8  # of a time limit


class Methods(NamedTuple):
    prove: Solve
    search: Solve  # gives a good answer to a whole question with terms
    glance: Solve  # and a quick one to a question of tables


def _underpaid(sourcing: Sourcing, choice: Choice, found: Solution) -> str | None:
    """The undecided seller of whose fee the relaxed order leaves most unpaid."""
    catalogue = sourcing.catalogue
    unpaid = {}
    for seller in set(sourcing.sellers_of(found.bought)) - set(choice.used):
        items = {catalogue.terms.item[quote] for quote in found.bought or {} if catalogue.terms.seller[quote] == seller}
        unpaid[seller] = catalogue.fee[seller] - catalogue.fee[seller] // len(catalogue.items[seller]) * len(items)
    return max(sorted(filter(unpaid.get, unpaid)), key=unpaid.__getitem__, default=None)


class _SellerTree:
    """Best first, on whether a seller is used."""

    def __init__(self, sourcing: Sourcing, methods: Methods, bound: int) -> None:
        self._sourcing = sourcing
        self._methods = methods
        self._serial = count()
        self._waiting = [(-bound, next(self._serial), Choice())]
        self._left: list[int] = []  # the bounds of the nodes that have no children

    @property
    def _score(self) -> int:
        return self._sourcing.best.score if self._sourcing.best else 0

    @property
    def bound(self) -> int | None:
        """None if there is proven to be no sale."""
        return max([*self._left, *(-negated for negated, _, _ in self._waiting)], default=None)

    @property
    def is_open(self) -> bool:
        return bool(self._waiting) and not (self._sourcing.best and self._score >= -self._waiting[0][0])

    def work(self, watch: Watch) -> None:
        while self.is_open and not watch.stopped:
            watch.progress = self._score, self.bound or 0
            negated, _, choice = heapq.heappop(self._waiting)
            try:
                self._expand(choice, -negated, watch.unseen())
            except NoSaleError:
                self._left.append(-negated)

    def _expand(self, choice: Choice, bound: int, watch: Watch) -> None:
        """No proof can prune a node in which a quick look finds a better relaxed sale, so it is split at once."""
        sourcing = self._sourcing
        with suppress(NoSaleError):
            glance = sourcing.relaxed(choice, self._methods.glance, watch)
            if glance and glance.score > self._score and (seller := _underpaid(sourcing, choice, glance)):
                self._split(choice, seller, min(glance.bound, bound))
                return
        found = sourcing.relaxed(choice, self._methods.prove, watch, self._score + 1)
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


def best_order(question: Question, terms: Terms, methods: Methods, watch: Watch) -> Solution:
    sourcing = fresh_sourcing(question, terms)
    if not sourcing.tying:
        found = sourcing.relaxed(Choice(), methods.prove, watch)
        return sourcing.answer(found.bound if found else None)
    ceiling = question.values.ceiling
    with suppress(NoSaleError):
        first = methods.search(question, watch)
        sourcing.consider(first)
        ceiling = first.bound
    tree = _SellerTree(sourcing, methods, ceiling)
    with watch.share(_FOR_THE_TREE) as own:
        tree.work(own)
    if tree.is_open:  # nodes that were split at a glance have weak bounds, so the time left goes to the root's
        with suppress(NoSaleError):
            root = sourcing.relaxed(Choice(), methods.prove, watch.unseen())
            ceiling = min(ceiling, root.bound) if root else ceiling
        tree.work(watch)
    return sourcing.answer(None if tree.bound is None else min(tree.bound, ceiling))
