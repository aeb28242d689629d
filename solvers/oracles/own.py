"""A user's oracle, which prices only a set of single units, as a solver of whole problems."""

from functools import partial

import numpy as np

from solvers.market.assignment import Solution
from solvers.market.problem import Problem
from solvers.market.segments import repeated
from solvers.market.values import Values
from solvers.methods.ranges.reductions import by_best_sellers
from solvers.methods.sourcing.rounding import by_mean_costs
from solvers.methods.sourcing.sellers import good_order
from solvers.oracles.procurement import by_repeating, procure, procurement_alpha
from solvers.protocol import methods
from solvers.protocol.methods import Route
from solvers.protocol.oracle import Oracle, alpha_of, ask
from solvers.protocol.solver import Solver
from solvers.runtime.watch import Watch
from solvers.walrasian.pricer import welfare


class _OwnOracle(Solver):
    """A solver around a user's oracle.

    Its bound is the welfare, since the alpha that the oracle states is not trusted.
    """

    name = "an oracle of your own"
    why_not = "since the protocol has no place for that"

    def __init__(self, oracle: Oracle) -> None:
        self._oracle = oracle

    def alpha(self, values: Values) -> float:
        single = values if values.sizes is None else repeated(values, self.name).values
        return alpha_of(self._oracle, single)

    def budget_alpha(self, values: Values) -> float:
        return procurement_alpha(self.alpha(values))

    def routes(self) -> list[Route]:
        return [
            Route(methods.SOURCING, partial(good_order, self.solve)),
            Route(methods.BEST_SELLERS, partial(by_best_sellers, self.solve)),
            Route(methods.MEAN_COSTS, partial(by_mean_costs, self.solve)),
            Route(methods.REPEATING, partial(by_repeating, self.name, self.solve)),
            Route(methods.PROCUREMENT, partial(procure, self._oracle)),
            Route(methods.OWN_ORACLE, self._by_asking),
        ]

    def _by_asking(self, problem: Problem, watch: Watch) -> Solution:
        values = problem.by_quote
        return problem.from_quotes(ask(self._oracle, values, np.flatnonzero(values.top)), welfare(values))


def solver_of(oracle: Oracle) -> Solver:
    """Return a built-in oracle as it is, and wrap a user's."""
    return oracle if isinstance(oracle, Solver) else _OwnOracle(oracle)
