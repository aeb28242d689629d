"""The O(log n) oracle of Guruswami et al., "On Profit-Maximizing Envy-Free Pricing" (SODA 2005)."""

import math

import numpy as np

from solvers.kernels.equilibrium import Equilibrium, settle
from solvers.kernels.graph import NONE, Graph, subgraph
from solvers.kernels.reserves import sweep
from solvers.market.arrays import exact_dot, sums_by
from solvers.market.assignment import Assignment, Solution, from_holdings
from solvers.market.question import Question
from solvers.market.segments import can_repeat
from solvers.market.values import Values
from solvers.oracles.procurement import procure, procurement_alpha
from solvers.ordering.rounding import rounded
from solvers.ordering.sellers import good_order
from solvers.presolve.reduction import above_floors
from solvers.protocol.solver import Solver, is_small
from solvers.runtime.errors import InputError
from solvers.runtime.watch import Watch
from solvers.walrasian.crowds import sell_to_crowd
from solvers.walrasian.equilibria import NEVER, item_lists, welfare_of
from solvers.walrasian.pricer import Pricer, is_crowded

NO_RULES = (
    "{} takes no rules on prices, since it sets them by a matching and withholds at will; use exact, milp or search"
)
_LISTED_TERMS = 2_000_000  # of a harmonic number; the logarithm bounds the rest


def _best_reserve(values: Values, graph: Graph, everything: Equilibrium, watch: Watch) -> Assignment:
    """MaxWEQ_r at the best uniform reserve among the weights of a maximum matching."""
    served = everything.holding >= 0
    weights = everything.price[everything.holding[served]] + everything.utility[served]
    falling = -np.sort(-weights)
    reserves = falling[np.diff(falling, prepend=-1) != 0]  # np.unique hashes first, which takes three times as long
    if not len(reserves):
        return Assignment()
    items = np.arange(len(values.items))
    scratch = np.full(len(values.buyers), NONE)
    graph, buyers, _ = subgraph(graph, items, above_floors(values, everything.price), scratch)
    revenues, _, _ = sweep(graph, values.units, reserves, watch.flag)
    _, held, price = sweep(graph, values.units, reserves[: revenues.argmax() + 1], watch.flag)
    holding = np.full(len(values.buyers), NONE)
    holding[buyers] = held
    return from_holdings(holding, price)


def _best_reserve_for_crowd(values: Values, most: int | None, watch: Watch) -> tuple[Assignment, int]:
    """The same for a crowd, with an equilibrium for each reserve; and the welfare.

    A reserve that j matched pairs reach earns at least half of j times itself. So the reserve with the largest such
    product carries the guarantee alone, and they are tried in that order: `most` of them, or all.
    """
    pricer = Pricer(values)
    crowd = pricer.crowd
    flow = sell_to_crowd(crowd, values.units, NEVER).flow
    matched = np.flatnonzero((flow > 0) & (crowd.value > 0))
    reserves, level = np.unique(crowd.value[matched], return_inverse=True)
    reaching = sums_by(level, flow[matched], len(reserves))[::-1].cumsum()[::-1]
    best = None
    record = -1
    for reserve in reserves[np.argsort(-1.0 * reserves * reaching, kind="stable")][:most].tolist():
        sale = sell_to_crowd(crowd, values.units, NEVER, reserve=reserve)
        if (revenue := exact_dot(sale.price[:-1], sale.counts)) > record:
            best = sale
            record = revenue
        if watch.stopped:
            break
    return pricer.assignment(best.price, best.flow) if best else Assignment(), exact_dot(crowd.value, flow)


class Approx(Solver):
    """Earns at least w / (2 H_k), where w is the weight of a maximum matching and k its size.

    One matching and two sweeps, each of O(k) shortest-path passes.
    """

    def alpha(self, values: Values) -> float:
        size = max(1, min(int(values.heads.sum()), values.size))
        listed = min(size, _LISTED_TERMS)
        return 2 * (float(np.sum(1 / np.arange(1, listed + 1))) + math.log(size / listed))

    def budget_alpha(self, values: Values) -> float:
        return procurement_alpha(self.alpha(values))

    def is_instant(self, question: Question) -> bool:
        return is_small(question)

    def solve(self, question: Question, watch: Watch) -> Solution:
        if question.rules:
            raise InputError(NO_RULES.format("approx"))
        if question.costs.terms:
            return good_order(question, question.costs.terms, self.solve, watch)
        if question.relaxation:
            return rounded(question, self.solve(question.relaxation, watch))
        if question.values.sizes is not None and can_repeat(question.values):  # so that even its ties go as published
            return question.by_repeating("approx", lambda single: self.solve(single, watch))
        if question.purse is not None:
            return procure(question, question.purse, self, watch)
        values = question.by_quote
        if values.sizes is not None:
            return question.from_quotes(*_best_reserve_for_crowd(values, None, watch))
        graph = item_lists(values)
        everything = settle(graph, values.units, watch.flag)
        if watch.stopped:  # the matching is unfinished, so its weight is no bound
            return question.from_quotes(from_holdings(everything.holding, everything.price), values.ceiling)
        return question.from_quotes(_best_reserve(values, graph, everything, watch), welfare_of(everything))


class Start(Approx):
    """Where the other solvers start: `approx`, but on a crowd only at its first reserve. That has the same factor."""

    def solve(self, question: Question, watch: Watch) -> Solution:
        if question.relaxation:
            return rounded(question, self.solve(question.relaxation, watch))
        if not is_crowded(question.values):
            return Approx().solve(question, watch)
        if question.purse is not None:
            return procure(question, question.purse, self, watch)
        return question.from_quotes(*_best_reserve_for_crowd(question.by_quote, 1, watch))
