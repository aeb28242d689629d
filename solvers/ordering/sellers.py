"""Which of the sellers whose fees tie items together to use, by local search."""

from contextlib import suppress
from fractions import Fraction

from solvers.market.arrays import Ints
from solvers.market.assignment import Assignment, Solution
from solvers.market.question import Question
from solvers.market.terms import Terms
from solvers.ordering.sourcing import Choice, Solve, Sourcing
from solvers.runtime.errors import NoSaleError
from solvers.runtime.watch import Watch

_TRIES = 8  # sets of sellers


def fresh_sourcing(question: Question, terms: Terms) -> Sourcing:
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
    sourcing = fresh_sourcing(question, terms)
    if quickly is None or not sourcing.tying:
        return sourcing.answer(_search(sourcing, solve, 1, watch))
    bound = _search(sourcing, quickly, _TRIES, watch)
    if sourcing.best:
        with suppress(NoSaleError):
            sourcing.relaxed(sourcing.only(sourcing.sellers_of(sourcing.best.bought)), solve, watch.unseen())
    return sourcing.answer(bound)


def cost_of(question: Question, counts: Ints, watch: Watch) -> Fraction:
    """Of the cheapest order that is found for so many units of each item. Only tying fees leave that unproven."""
    costs = question.costs
    if costs.terms is None:
        return costs.total(costs.purchase(counts))
    sourcing = Sourcing(question, costs.terms)
    used = sourcing.cheapest_for(counts, sourcing.sellers_of(sourcing.order(counts, Choice())), watch)[0]
    return costs.total(sourcing.order(counts, sourcing.only(used)))
