"""The integer program of a problem, or of one of its components: its sales, and what those must buy."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from solvers.market.features import Feature
from solvers.market.problem import Problem
from solvers.milp.backends.program import Program
from solvers.milp.demand import Demand
from solvers.milp.matching import Equilibrium
from solvers.milp.purchases import Purchases, Supply
from solvers.milp.rows import Rows, write_constraints
from solvers.milp.sales import Sales
from solvers.milp.shelves import Shelves
from solvers.runtime.watch import Watch

_TOP = 1000  # the largest value, as the solver sees it
_MOST_WEIGHT = 1000  # of the largest segment in the objective, beside a single buyer's 1
_LARGE_AMOUNT = 1000
_NEAR = 0.01  # of the even spacing of the values


def demand_of(supply: Supply) -> Demand:
    """Return the demand at the values less the supply's base, for the pairs that an allowed price can serve."""
    problem = supply.problem
    values = problem.values.less(supply.base)
    if problem.ladder is None:
        return Demand.of(values, supply.stock)
    reached = values.keep(values.pair_value >= problem.ladder.floor[values.pair_item])
    demand = Demand.of(reached, reached.bidders * ((supply.stock > 0) | problem.ladder.required))
    return demand._replace(stock={item: min(units, int(supply.stock[item])) for item, units in demand.stock.items()})


def plain_limits(problem: Problem, demand: Demand) -> Equilibrium:
    """Return floors under the prices and ceilings over the utilities that take no matching to find."""
    floors = {item: int(problem.ladder.floor[item]) if problem.ladder else 0 for item in demand.bids}
    ceilings: dict[int, int] = {}
    for item, own in demand.bids.items():
        for buyer, value in own.items():
            ceilings[buyer] = max(value - floors[item], ceilings.get(buyer, 0))
    return Equilibrium({}, floors, ceilings)


def granularity(supply: Supply, demand: Demand) -> int:
    """Return a number of which every score is a multiple."""
    problem = supply.problem
    amounts = [value for own in demand.bids.values() for value in own.values()]
    if problem.ladder:
        amounts += [problem.ladder.step, *problem.ladder.floor.tolist(), *problem.ladder.cap.tolist()]
    quotes = [quote for item in demand.bids for quote in supply.quotes[item]]
    if supply.terms and problem.objective == "profit":
        costs = (cost for quote in quotes for cost in (problem.costs.unit_cost[quote], supply.term(quote).fee))
        ticks = (cost / problem.values.tick for cost in costs)
        amounts += [amount.numerator if amount.denominator == 1 else 1 for amount in ticks]
    return math.gcd(*amounts, *problem.charges[quotes].tolist()) or 1


class Model:
    """An integer program whose objective is the score, in units of `scale` ticks."""

    def __init__(
        self,
        supply: Supply,
        demand: Demand,
        limits: Equilibrium,
        watch: Watch,
        scale: float | None = None,
        top: float = _TOP,
        may_list_prices: bool = True,
    ) -> None:
        """Write the program, or raise OutOfTimeError if the watch stops.

        The prices of `limits` are floors, and its utilities ceilings.
        """
        problem = supply.problem
        self.demand = demand = demand.with_useful_sizes()
        unit = max((max(own.values()) for own in demand.bids.values()), default=top) / top
        largest_size = max(demand.sizes.values(), default=1)
        self.scale = scale or unit * largest_size / min(math.sqrt(largest_size), _MOST_WEIGHT)
        self.program = Program()
        splits = Feature.SPLIT_SEGMENTS in problem.features
        ladder = problem.ladder
        self.sales: Sales | Shelves
        if ladder and may_list_prices and ladder.has_few_rungs(list(demand.bids)):
            self.sales = Shelves(self.program, demand, ladder, 1 / self.scale, splits)
            self._sold = self.sales.write(watch)
            price, offered = {}, self.sales.offered
        else:
            self.sales = Sales(self.program, demand, limits, unit, unit / self.scale, watch)
            uncapped = ladder and ladder._replace(cap=ladder.uncapped(problem.values.top))
            self._sold = self.sales.write_on_ladder(splits, uncapped, unit) if uncapped else self.sales.write(splits)
            price, offered = self.sales.price, {}
        self.purchases = Purchases(self.program, supply, 1 / self.scale)
        self.purchases.write(self._sold)
        rows = Rows(self.program, problem, self._sold, self.purchases, price, unit, offered)
        for item in self._sold if Feature.OPTIONAL_CAPS in problem.features else ():
            rows.offered(item)  # which holds it to its cap
        write_constraints(rows, problem.constraints)

    @classmethod
    def plain(cls, problem: Problem, watch: Watch, scale: float | None = None, top: float = _TOP) -> "Model":
        """Write the program of a whole problem quickly, with price variables and no limits from a matching."""
        supply = Supply(problem)
        demand = demand_of(supply)
        return cls(supply, demand, plain_limits(problem, demand), watch, scale, top, may_list_prices=False)

    @cached_property
    def has_near_ties(self) -> bool:
        """Whether many values lie far closer together than an even spread up to the largest would put them.

        That is so beside one very rich buyer, too. What tells the best sale from the next is then near a solver's
        tolerances.
        """
        if isinstance(self.sales, Shelves):  # which uses only the order of the values
            return False
        levels = np.unique([0, *(value for own in self.demand.bids.values() for value in own.values())])
        is_near = np.diff(levels) * len(levels) < _NEAR * levels[-1]
        return bool(is_near.any() and 4 * is_near.sum() >= len(is_near))

    @property
    def large_amounts(self) -> list[int]:
        """The whole variables that count so many buyers or packs that solvers are known to go wrong on them."""
        amounts = [*self.sales.amounts, *self.purchases.amounts]
        return [variable for variable in amounts if self.program.variables[variable].upper > _LARGE_AMOUNT]

    def counts(self, levels: Mapping[int, int]) -> dict[int, int]:
        """Return the units that a solution sells of each item."""
        return {
            item: sum(levels.get(variable, 0) * units for variable, units in sold) for item, sold in self._sold.items()
        }
