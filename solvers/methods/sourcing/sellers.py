"""A local search for which sellers to use, among those whose fees tie items together."""

from fractions import Fraction

from solvers.market.arrays import Ints
from solvers.market.assignment import Solution
from solvers.market.problem import Problem
from solvers.methods.sourcing.sourcing import Choice, Sourcing
from solvers.protocol.methods import SOURCING, Solve
from solvers.runtime.watch import Watch

_TRIES = 8  # sets of sellers


def _search(sourcing: Sourcing, solve: Solve, tries: int, watch: Watch) -> int | None:
    """Take turns at the best sale for some sellers and the cheapest sellers for that sale.

    The best sale is kept in `sourcing`. Returns a bound on the score, or None if there is proven to be no sale.
    """
    quiet = watch.unseen()
    root = sourcing.relaxed(Choice(), solve, quiet)
    if root is None:
        return None
    ranked = sourcing.cheap_sellers(root, quiet) if sourcing.tying else []
    tried: set[frozenset[str]] = set()
    while ranked and len(tried) < tries and not watch.stopped:
        used = ranked.pop(0)
        if frozenset(used) in tried:
            continue
        tried.add(frozenset(used))
        before = sourcing.best
        sourcing.relaxed(sourcing.only(used), solve, quiet)
        if sourcing.best and sourcing.best is not before:
            watch.progress = sourcing.best.score, root.bound
            ranked = sourcing.cheap_sellers(sourcing.best, quiet)
    return root.bound


def good_order(solve: Solve, problem: Problem, watch: Watch, quickly: Solve | None = None) -> Solution:
    """Return a good sale whose order keeps all terms. If `quickly` is given, it is used to try many sets of sellers."""
    sourcing = Sourcing(problem)
    if quickly is None or not sourcing.tying:
        return sourcing.answer(_search(sourcing, solve, 1, watch))
    bound = _search(sourcing, quickly, _TRIES, watch)
    if sourcing.best:
        sourcing.relaxed(sourcing.only(sourcing.sellers_of(sourcing.best.bought)), solve, watch.unseen())
    return sourcing.answer(bound)


def cost_of(problem: Problem, counts: Ints, watch: Watch) -> Fraction:
    """Return the cost, in the user's unit, of the cheapest order found for so many units of each item.

    Where a seller's fee ties items together, that order is not proven to be the cheapest.
    """
    costs = problem.costs
    if SOURCING.needs not in problem.features:
        return costs.total(costs.purchase(counts))
    sourcing = Sourcing(problem)
    used = sourcing.sellers_of(sourcing.order(counts, Choice()))
    choice = sourcing.only(next(iter(sourcing.cheapest_for(counts, used, watch)), used))
    bought = sourcing.order(counts, choice)
    while not watch.stopped and sourcing.catalogue.refine(bought):
        bought = sourcing.order(counts, choice)
    return costs.total(sourcing.catalogue.in_whole_packs(bought))
