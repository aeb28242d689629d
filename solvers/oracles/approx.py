"""The O(log n) oracle of Guruswami et al., "On Profit-Maximizing Envy-Free Pricing" (SODA 2005)."""

import numpy as np

from solvers.kernels.equilibrium import Equilibrium, settle
from solvers.kernels.graph import NONE, Graph, subgraph
from solvers.kernels.reserves import sweep
from solvers.market.assignment import Assignment, Solution, from_holdings
from solvers.market.budget import Budget
from solvers.market.values import Values
from solvers.oracles.procurement import procure, procurement_alpha
from solvers.presolve.parts import above_floors
from solvers.protocol.oracle import Solver, load_kernels
from solvers.runtime.watch import Watch
from solvers.walrasian.equilibria import graph_of, welfare_of


def _best_reserve(values: Values, graph: Graph, everything: Equilibrium, watch: Watch) -> Assignment:
    """MaxWEQ_r at the best uniform reserve among the weights of a maximum matching."""
    served = everything.holding >= 0
    weights = everything.price[everything.holding[served]] + everything.utility[served]
    reserves = np.unique(weights)[::-1].copy()
    if not len(reserves):
        return Assignment()
    items, scratch = np.arange(len(values.items)), np.full(len(values.buyers), NONE)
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

    def prepare(self, stock: bool = False) -> None:
        load_kernels(Approx, stock)

    def solve(self, values: Values, budget: Budget | None, watch: Watch) -> Solution:
        if budget is not None:
            return procure(values, budget, self, watch)
        graph = graph_of(values)
        everything = settle(graph, values.units, watch.flag)
        if watch.stopped:  # the matching is unfinished, so its weight is no bound
            return Solution(from_holdings(everything.holding, everything.price), values.ceiling)
        return Solution(_best_reserve(values, graph, everything, watch), welfare_of(everything))
