"""Which of the sellers whose fees tie items together to use: by local search, or by branch and bound."""

import heapq
from contextlib import suppress
from fractions import Fraction
from itertools import count

from solvers.market.arrays import Ints
from solvers.market.assignment import Assignment, Solution
from solvers.market.question import Question
from solvers.market.terms import Terms
from solvers.ordering.sourcing import Choice, Solve, Sourcing
from solvers.runtime.errors import NoSaleError
from solvers.runtime.watch import Watch

_TRIES = 8  # sets of sellers


def _start(question: Question, terms: Terms) -> Sourcing:
    sourcing = Sourcing(question, terms)
    if not question.rules:
        sourcing.consider(Solution(Assignment(), 0, 0, bought={}))
    return sourcing


def _search(sourcing: Sourcing, solve: Solve, tries: int, watch: Watch) -> int | None:
    """By turns, the sale for some sellers, and the cheapest sellers for the best sale. Returns a bound."""
    quiet = watch.unseen()
    root = sourcing.relaxed(Choice(), solve, quiet)
    if root is None:
        return None
    ranked = sourcing.cheap_sellers(root, quiet) if sourcing.tying else []
    tried: set[frozenset[str]] = set()
    while ranked and len(tried) < tries:
        used = ranked.pop(0)
        if frozenset(used) in tried:
            continue
        tried.add(frozenset(used))
        before = sourcing.best
        with suppress(NoSaleError):
            sourcing.relaxed(sourcing.only(used), solve, quiet)
        if sourcing.best and sourcing.best is not before:
            watch.progress = sourcing.best.score, root.bound
            ranked = sourcing.cheap_sellers(sourcing.best, quiet)
        if watch.stopped:
            break
    return root.bound


def good_order(question: Question, terms: Terms, solve: Solve, watch: Watch, quickly: Solve | None = None) -> Solution:
    """A sale whose order keeps all terms. If there is a way to solve `quickly`, many sets of sellers are tried so."""
    sourcing = _start(question, terms)
    if quickly is None or not sourcing.tying:
        return sourcing.answer(_search(sourcing, solve, 1, watch))
    bound = _search(sourcing, quickly, _TRIES, watch)
    if sourcing.best:
        with suppress(NoSaleError):
            sourcing.relaxed(sourcing.only(sourcing.sellers_of(sourcing.best.bought)), solve, watch.unseen())
    return sourcing.answer(bound)


def _underpaid(sourcing: Sourcing, choice: Choice, found: Solution) -> str | None:
    """The undecided seller of whose fee the relaxed order leaves most unpaid."""
    catalogue = sourcing.catalogue
    unpaid = {}
    for seller in set(sourcing.sellers_of(found.bought)) - set(choice.used):
        items = {catalogue.terms.item[quote] for quote in found.bought or {} if catalogue.terms.seller[quote] == seller}
        unpaid[seller] = catalogue.fee[seller] - catalogue.fee[seller] // len(catalogue.items[seller]) * len(items)
    return max(sorted(filter(unpaid.get, unpaid)), key=unpaid.__getitem__, default=None)


def best_order(question: Question, terms: Terms, prove: Solve, start: Solve, watch: Watch) -> Solution:
    """Best first, on whether a seller is used. `start` gives a good answer to the whole question."""
    sourcing = _start(question, terms)
    if not sourcing.tying:
        found = sourcing.relaxed(Choice(), prove, watch)
        return sourcing.answer(found.bound if found else None)
    bound = question.values.ceiling
    with suppress(NoSaleError):
        first = start(question, watch)
        sourcing.consider(first)
        bound = first.bound
    serial = count()
    waiting = [(-bound, next(serial), Choice())]
    left: list[int] = []  # the bounds of the nodes that have no children
    while waiting and not watch.stopped and not (sourcing.best and sourcing.best.score >= -waiting[0][0]):
        score = sourcing.best.score if sourcing.best else 0
        watch.progress = score, max([-waiting[0][0], *left])
        negated, _, choice = heapq.heappop(waiting)
        try:
            found = sourcing.relaxed(choice, prove, watch.unseen(), score + 1)
        except NoSaleError:
            left.append(-negated)
            continue
        if found is None:
            continue
        bound = min(found.bound, -negated)
        seller = _underpaid(sourcing, choice, found)
        if seller is None:
            left.append(bound)
            continue
        for child in (choice._replace(used=(*choice.used, seller)), choice._replace(barred=choice.barred | {seller})):
            heapq.heappush(waiting, (-bound, next(serial), child))
    return sourcing.answer(max([*left, *(-negated for negated, _, _ in waiting)], default=None))


def cost_of(question: Question, counts: Ints, watch: Watch) -> Fraction:
    """Of the cheapest order that is found for so many units of each item. Only tying fees leave that unproven."""
    costs = question.costs
    if costs.terms is None:
        return costs.total(costs.purchase(counts))
    sourcing = Sourcing(question, costs.terms)
    used = sourcing.cheapest_for(counts, sourcing.sellers_of(sourcing.order(counts, Choice())), watch)[0]
    return costs.total(sourcing.order(counts, sourcing.only(used)))
