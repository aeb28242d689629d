"""The O(log n) oracle of Guruswami et al., "On Profit-Maximizing Envy-Free Pricing" (SODA 2005)."""

import math
from functools import partial

import numpy as np

from solvers.market.arrays import exact_dot, sums_by
from solvers.market.assignment import Assignment, Solution, from_holdings
from solvers.market.problem import Problem
from solvers.market.segments import can_repeat, rows_needed
from solvers.market.values import Values
from solvers.methods.presolve.reduction import above_floors
from solvers.methods.ranges.reductions import by_best_sellers
from solvers.methods.sourcing.rounding import by_mean_costs
from solvers.methods.sourcing.sellers import good_order
from solvers.oracles.procurement import by_repeating, procure, procurement_alpha
from solvers.protocol import methods
from solvers.protocol.methods import Route
from solvers.protocol.solver import Solver, is_small
from solvers.runtime.watch import Watch
from solvers.walrasian.crowds import sell_to_crowd
from solvers.walrasian.equilibria import NEVER, item_lists, welfare_of
from solvers.walrasian.kernels.equilibrium import Equilibrium, settle
from solvers.walrasian.kernels.graph import NONE, Graph, subgraph
from solvers.walrasian.kernels.reserves import sweep
from solvers.walrasian.pricer import Pricer, is_crowded

_LISTED_TERMS = 2_000_000  # of a harmonic number; the logarithm bounds the rest


def _best_reserve(values: Values, graph: Graph, everything: Equilibrium, watch: Watch) -> Assignment:
    """Return MaxWEQ_r at the best uniform reserve among the weights of a maximum matching."""
    served = everything.holding >= 0
    weights = everything.price[everything.holding[served]] + everything.utility[served]
    reserves = np.array(sorted(set(weights.tolist()), reverse=True), np.int64)  # np.unique is slow on a tiny market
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
    """Return MaxWEQ_r at the best reserve for a crowd, and the welfare in ticks. Each reserve takes one equilibrium.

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
    """The oracle that earns at least w / (2 H_k), where w is the weight of a maximum matching and k its size.

    It takes one matching and two sweeps, each of O(k) shortest-path passes.
    """

    name = "approx"
    why_not = "since it sets prices by a matching and withholds at will; use exact, milp or search"

    def alpha(self, values: Values) -> float:
        size = max(1, min(int(values.heads.sum()), values.size))
        listed = min(size, _LISTED_TERMS)
        return 2 * (float((1 / np.arange(1, listed + 1)).sum()) + math.log(size / listed))

    def budget_alpha(self, values: Values) -> float:
        return procurement_alpha(self.alpha(values))

    def is_instant(self, problem: Problem) -> bool:
        return is_small(problem)

    def routes(self) -> list[Route]:
        return [
            Route(methods.SOURCING, partial(good_order, self.solve)),
            Route(methods.BEST_SELLERS, partial(by_best_sellers, self.solve)),
            Route(methods.MEAN_COSTS, partial(by_mean_costs, self.solve)),
            Route(methods.REPEATING, self._as_single_buyers),
            Route(methods.PROCUREMENT, partial(procure, self)),
            Route(methods.RESERVES, self._by_reserves),
        ]

    def _as_single_buyers(self, problem: Problem, watch: Watch) -> Solution | None:
        """Write the segments out where that is possible, so that even ties go as in the published algorithm."""
        return by_repeating(self.name, self.solve, problem, watch) if can_repeat(problem.values) else None

    def _by_reserves(self, problem: Problem, watch: Watch) -> Solution:
        values = problem.by_quote
        if values.sizes is not None:
            return problem.from_quotes(*_best_reserve_for_crowd(values, None, watch))
        graph = item_lists(values)
        everything = settle(graph, values.units, watch.flag)
        if watch.stopped:  # the matching is unfinished, so its weight is no bound
            return problem.from_quotes(from_holdings(everything.holding, everything.price), values.ceiling)
        return problem.from_quotes(_best_reserve(values, graph, everything, watch), welfare_of(everything))


def pairs_scanned(values: Values) -> float:
    """Return about how many pairs `approx` scans to price these values. That is quadratic in the rows of a crowd."""
    if not can_repeat(values):
        return float(len(values.buyers) * len(values.pair_value))
    bidding_rows = sums_by(values.pair_item, rows_needed(values)[values.pair_buyer], len(values.items))
    return float(np.minimum(values.units, bidding_rows) @ bidding_rows.astype(float))


class _FirstReserve(Approx):
    """The `approx` oracle for a crowd, which tries only the most promising reserve. That has the same factor."""

    def _as_single_buyers(self, problem: Problem, watch: Watch) -> None:
        return None

    def _by_reserves(self, problem: Problem, watch: Watch) -> Solution:
        if not is_crowded(problem.values):
            return super()._by_reserves(problem, watch)
        return problem.from_quotes(*_best_reserve_for_crowd(problem.by_quote, 1, watch))


def first_solution(problem: Problem, watch: Watch) -> Solution:
    """Return the solution from which the other oracles start: that of `approx`, or on a crowd a quicker one."""
    return (_FirstReserve() if is_crowded(problem.values) else Approx()).solve(problem, watch)
