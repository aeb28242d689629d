"""The O(log n) oracle of Guruswami et al., "On Profit-Maximizing Envy-Free Pricing" (SODA 2005)."""

import numpy as np

from solvers.kernels.equilibrium import Equilibrium, settle
from solvers.kernels.graph import NONE, Graph, subgraph
from solvers.kernels.reserves import sweep
from solvers.market.assignment import Assignment, Solution, from_holdings
from solvers.market.question import Question
from solvers.market.values import Values
from solvers.oracles.procurement import procure, procurement_alpha
from solvers.presolve.reduction import above_floors
from solvers.protocol.solver import Solver
from solvers.runtime.watch import Watch
from solvers.walrasian.equilibria import item_lists, welfare_of


def _best_reserve(values: Values, graph: Graph, everything: Equilibrium, watch: Watch) -> Assignment:
    """MaxWEQ_r at the best uniform reserve among the weights of a maximum matching."""
    served = everything.holding >= 0
    weights = everything.price[everything.holding[served]] + everything.utility[served]
    reserves = np.unique(weights)[::-1].copy()
    if not len(reserves):
        return Assignment()
    items = np.arange(len(values.items))
    scratch = np.full(len(values.buyers), NONE)
    graph, buyers, _ = subgraph(graph, items, above_floors(values, everything), scratch)
    revenues, _, _ = sweep(graph, values.units, reserves, watch.flag)
    _, held, price = sweep(graph, values.units, reserves[: revenues.argmax() + 1], watch.flag)
    holding = np.full(len(values.buyers), NONE)
    holding[buyers] = held
    return from_holdings(holding, price)


class Approx(Solver):
    """Earns at least w / (2 H_k), where w is the weight of a maximum matching and k its size.

    One matching and two sweeps, each of O(k) shortest-path passes.
    """

    def alpha(self, values: Values) -> float:
        size = max(1, min(len(values.buyers), values.size))
        return 2 * float(np.sum(1 / np.arange(1, size + 1)))

    def budget_alpha(self, values: Values) -> float:
        return procurement_alpha(self.alpha(values))

    def solve(self, question: Question, watch: Watch) -> Solution:
        if question.purse is not None:
            return procure(question, question.purse, self, watch)
        values = question.by_quote
        graph = item_lists(values)
        everything = settle(graph, values.units, watch.flag)
        if watch.stopped:  # the matching is unfinished, so its weight is no bound
            return question.from_quotes(from_holdings(everything.holding, everything.price), values.ceiling)
        return question.from_quotes(_best_reserve(values, graph, everything, watch), welfare_of(everything))
