"""The `milp` oracle, which is the ground truth: the integer program, with networkx for the matchings."""

import math
import time
from dataclasses import dataclass

from solvers.market.assignment import Solution
from solvers.market.problem import Problem
from solvers.market.values import Values
from solvers.methods.presolve.ruled import Ruled
from solvers.milp.backends import DEFAULT_BACKEND, backend_named, pool_of
from solvers.milp.candidates import best_of, first_candidate, scored, solution_of
from solvers.milp.choice import Choice, Chooser
from solvers.milp.demand import Demand
from solvers.milp.matching import Equilibrium, highest_prices
from solvers.milp.model import demand_of, plain_limits
from solvers.milp.purchases import Supply
from solvers.milp.rows import require_writers
from solvers.oracles.floor import best_single_item
from solvers.protocol import methods
from solvers.protocol.methods import Route
from solvers.protocol.solver import MOST_PAIRS_OF_A_PROGRAM, Solver, check_cells
from solvers.runtime.errors import NoSaleError, OutOfTimeError
from solvers.runtime.watch import Watch


@dataclass
class _Component:
    demand: Demand
    limits: Equilibrium  # its prices are floors, and its utilities ceilings
    best: Choice

    @property
    def is_closed(self) -> bool:
        return self.best.candidate is not None and self.best.candidate.score >= self.best.bound


def _within(demand: Demand, everything: Equilibrium) -> Equilibrium:
    """Return the share of an equilibrium that falls on one component."""
    pairs = ((buyer, item) for item, own in demand.bids.items() for buyer in own)
    flow = {pair: everything.flow[pair] for pair in pairs if pair in everything.flow}
    utility = {buyer: everything.utility[buyer] for buyer, _ in flow}
    return Equilibrium(flow, {item: everything.price[item] for item in demand.bids}, utility)


def _whole(supply: Supply, demand: Demand) -> _Component:
    """Return the whole problem as one component, with the floors and the bound that take no work."""
    ceiling = supply.problem.values.less(supply.base).ceiling if demand.bids else 0
    return _Component(demand, plain_limits(supply.problem, demand), Choice(first_candidate(supply, demand), ceiling))


def _components(supply: Supply, watch: Watch) -> list[_Component]:
    """Return the problem's components, each with a first incumbent and a bound.

    Pairs that are worth less than their item's price with all units on sale are deleted. The rest is split where
    nothing ties it together.
    """
    problem = supply.problem
    demand = demand_of(supply)
    if not methods.MILP_PRESOLVE.takes(problem.features):
        return [_whole(supply, demand)]
    try:
        everything = highest_prices(demand, watch)
    except OutOfTimeError:
        return [_whole(supply, demand)]
    demand = demand.above(everything.price)
    components = []
    for own in demand.components() if methods.MILP_SPLIT.takes(problem.features) else [demand]:
        share = _within(own, everything)
        best = best_of(scored(supply, share), first_candidate(supply, own))
        components.append(_Component(own, share, Choice(best, share.welfare)))
    return components


def _bound(components: list[_Component]) -> int:
    return sum(int(each.best.bound) for each in components)


class Milp(Solver):
    """The oracle that finds R(S) or the optimal procurement with one integer program for each component.

    Only what to sell and what to order is taken from the solver. It is priced again in integers, and checked against
    the budget exactly.
    """

    name = "milp"

    def __init__(self, backend: str | None = None) -> None:
        self.backend = backend_named(backend or DEFAULT_BACKEND)

    def alpha(self, values: Values) -> float:
        return 1.0

    def budget_alpha(self, values: Values) -> float:
        return 1.0

    def prepare(self) -> None:
        pool_of(self.backend).start()

    def floor(self, problem: Problem, known: int | None) -> Solution | None:
        return best_single_item(problem, known)

    def routes(self) -> list[Route]:
        return [Route(methods.MILP, self._by_programs)]

    def _by_programs(self, problem: Problem, watch: Watch) -> Solution:
        require_writers(problem.constraints)
        supply = Supply(problem)
        started = time.monotonic()
        components = _components(supply, watch)
        pricing_time = time.monotonic() - started  # that the solver must leave, to price its solution
        if not watch.stopped:
            check_cells(max((each.demand.pairs for each in components), default=0), MOST_PAIRS_OF_A_PROGRAM, self.name)
        chooser = Chooser(supply, self.backend, watch)
        for component in components:
            if component.is_closed or watch.stopped:
                continue
            scores = (each.best.candidate.score for each in components if each.best.candidate)
            watch.progress = sum(scores), _bound(components)
            seconds = (watch.remaining - pricing_time) / (1 if component is components[-1] else 2)
            found = chooser.choose(component.demand, component.limits, seconds)
            component.best = found.with_other(component.best)
            if component.best.bound == -math.inf:
                raise Ruled(problem).no_sale()
        candidates = [each.best.candidate for each in components if each.best.candidate]
        if len(candidates) < len(components):
            raise NoSaleError.not_found()
        return solution_of(supply, candidates, _bound(components))
