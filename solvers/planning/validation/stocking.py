"""The order for a demand that is only estimated, at fixed prices: the newsvendor's problem, with terms and a budget."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats
from solvers.market.constraints import Trade, broken, constraints_of
from solvers.market.market import Market
from solvers.market.question import Objective, Question
from solvers.market.terms import Term
from solvers.market.values import UNLIMITED, from_pairs
from solvers.milp.backends import Backend, solve_program
from solvers.milp.backends.conditioning import Conditioned
from solvers.milp.backends.program import NO_SOLUTION, Program
from solvers.milp.purchases import Purchases, Supply
from solvers.milp.rows import Rows, write_constraints
from solvers.milp.sales import Sold
from solvers.planning.validation.sample import is_limited
from solvers.runtime.errors import SolverError
from solvers.runtime.watch import Watch

Units = Mapping[int, float]  # by quote; fractions only where the buyers are

_NORMAL = NormalDist()
_KNOTS = np.linspace(-4, 4, 41)  # deviations from the mean, at which the expected sales are exact in the program
_TIE_BREAK = 1e-4  # of the cost, that counts against the revenue, so that nothing useless is ordered
_OBJECTIVE = 1e4  # about what the program's objective is scaled to
_FLOAT_MARGIN = 1 + 1e-9  # by which one float must exceed another to show that the exact amounts do
_LEAST_SECONDS = 0.01  # that a solver is given, since some take 0 for no limit


class Order(NamedTuple):
    bought: Units
    is_finished: bool = True  # otherwise time ran out, and the order is only a good one


class Forecast(NamedTuple):
    """The demand for one item, in units. It is normal, and counts as 0 where that is negative."""

    mean: float
    deviation: float

    def _excess(self, units: float) -> float:
        if not self.deviation:
            return max(self.mean - units, 0)
        score = (units - self.mean) / self.deviation
        return self.deviation * (_NORMAL.pdf(score) - score * (1 - _NORMAL.cdf(score)))

    def sales(self, units: float) -> float:
        """Return how many of so many units are expected to sell."""
        return self._excess(0) - self._excess(units)

    def quantile(self, share: float) -> float:
        lowest, highest = _NORMAL.cdf(_KNOTS[0]), _NORMAL.cdf(_KNOTS[-1])
        return max(self.mean + self.deviation * _NORMAL.inv_cdf(min(max(share, lowest), highest)), 0)


@dataclass(frozen=True)
class Stocking:
    """The choice of orders from one market's quotes.

    `salvage` is the share of its cost that a leftover unit fetches.
    """

    market: Market
    objective: Objective
    salvage: float
    backend: Backend

    @cached_property
    def unit_costs(self) -> Floats:
        return np.array(self.market.cost_table.unit_cost, float)

    @cached_property
    def _cheapest(self) -> dict[int, int]:
        """The quote with the lowest cost for each item, leaving out what is on hand."""
        quotes = self.market.quotes
        cheapest: dict[int, int] = {}
        for place in np.argsort(self.unit_costs, kind="stable").tolist():
            if quotes[place].units and place not in self.market.owned:
                cheapest.setdefault(quotes[place].item, place)
        return cheapest

    @cached_property
    def on_hand(self) -> Floats:
        """The units that the dealer owns of each item."""
        return self.by_item({at: self.market.quotes[at].units for at in self.market.owned})

    def fees(self, order: Units) -> dict[str, Fraction]:
        """Return the fees that an order has to pay, by seller."""
        return self.market.cost_table.fees({quote: math.ceil(units) for quote, units in order.items()})

    def cost(self, order: Units) -> float:
        goods = sum(self.unit_costs[quote] * units for quote, units in order.items())
        return float(goods + sum(self.fees(order).values()))

    def by_item(self, amounts: Mapping[int, float]) -> Floats:
        """Return for each item the sum of these amounts over its quotes."""
        sums = np.zeros(len(self.market.values.items))
        np.add.at(sums, self.market.cost_table.item[list(amounts)], list(amounts.values()))
        return sums

    def _needed(self, item: int, demand: Forecast) -> int:
        """Return the units that an item is stocked with even at a loss: its expected demand, if it is required."""
        return round(demand.mean) if item in self.market.required else 0

    def _quantile(self, price: float, demand: Forecast, quote: int) -> float:
        """Return the best stock from a quote with no limits: the quantile (price - cost) / (price - salvage)."""
        cost = self.unit_costs[quote] * self._cost_weight
        best = demand.quantile((price - cost) / (price - self.salvage * cost)) if price > cost else 0.0
        return max(best, self._needed(self.market.quotes[quote].item, demand))

    def order(self, prices: Mapping[int, float], demands: Mapping[int, Forecast], watch: Watch) -> Order:
        """Return the order with the largest expected objective. Under limits that takes an integer program."""
        demands = {item: demand for item, demand in demands.items() if demand.mean > 0 and prices[item] > 0}
        if not demands:
            return Order({})
        if not is_limited(self.market):
            return Order(self._item_by_item(prices, demands))
        solved = None if watch.stopped else self._by_program(prices, demands, watch)
        if solved is not None and not watch.stopped:
            return Order(solved)
        orders = [self._greedy(prices, demands), solved or {}]
        return Order(max(orders, key=partial(self._expected, prices, demands)), is_finished=False)

    def _item_by_item(self, prices: Mapping[int, float], demands: Mapping[int, Forecast]) -> Units:
        bought: dict[int, float] = {}
        for item in demands.keys() & self._cheapest.keys():
            quote = self._cheapest[item]
            missing = self._quantile(prices[item], demands[item], quote) - self.on_hand[item]
            units = min(max(missing, 0), self.market.quotes[quote].units)
            bought[quote] = round(units) if self.market.values.size_unit == 1 else float(f"{units:.6g}")
        return {quote: units for quote, units in sorted(bought.items()) if units}

    @cached_property
    def _urgency(self) -> float:
        """What a needed unit counts for beside its price. That is more than any smallest order costs."""
        terms = self.market.terms or [Term()] * len(self.unit_costs)
        smallest = (
            cost * (term.min_units + term.pack) + term.fee for cost, term in zip(self.unit_costs, terms, strict=True)
        )
        return float(max(smallest))

    @property
    def _cost_weight(self) -> float:
        """The share of the cost that counts against the objective."""
        return 1 if self.objective == "profit" else _TIE_BREAK

    def _left_over(self, item: int, price: float) -> float:
        """Return what a unit that is left over adds to the objective."""
        lowest_cost = self.unit_costs[self._cheapest[item]] if item in self._cheapest else 0
        return float(min(self.salvage * lowest_cost * self._cost_weight, price))

    def _takings(self, item: int, price: float, demand: Forecast, units: float) -> float:
        """Return what so many units of an item are expected to fetch, whether they are sold or left over."""
        sales = demand.sales(units)
        urgent = self._urgency * min(units, self._needed(item, demand))
        return price * sales + self._left_over(item, price) * (units - sales) + urgent

    def _expected(self, prices: Mapping[int, float], demands: Mapping[int, Forecast], order: Units) -> float:
        """Return the objective that an order is expected to reach, with what is on hand."""
        units = self.by_item(order) + self.on_hand
        takings = sum(self._takings(item, prices[item], demand, units[item]) for item, demand in demands.items())
        return takings - self._cost_weight * self.cost(order)

    def _greedy(self, prices: Mapping[int, float], demands: Mapping[int, Forecast]) -> dict[int, int]:
        """Return a good order with no solver, by one pass over the quotes from the best return on money down.

        Each quote tops its item up to the newsvendor's quantile, if its terms, its stock and the budget let that pay.
        """
        market = self.market
        quotes = market.quotes
        wanted = [at for at, quote in enumerate(quotes) if quote.item in demands and at not in market.owned]
        wanted.sort(key=lambda at: self.unit_costs[at] / prices[quotes[at].item])
        wanted.sort(key=lambda at: quotes[at].item not in market.required)
        held = self.on_hand.copy()
        left = market.budget
        bought: dict[int, int] = {}
        items_by_seller: dict[str, set[int]] = defaultdict(set)
        for at in wanted:
            seller, item, stock = quotes[at]
            if item in items_by_seller[seller]:  # only one of a seller's price breaks can be used
                continue
            term = market.terms[at] if market.terms else Term()
            fee = 0 if items_by_seller[seller] else term.fee
            # Most quotes come after the money is spent. Floats rule those out far sooner than the fractions below.
            least_cost = self.unit_costs[at] * max(term.min_units, term.pack) + float(fee)
            if left is not None and least_cost > float(left) * _FLOAT_MARGIN:
                continue
            missing = self._quantile(prices[item], demands[item], at) - held[item]
            if missing <= 0:
                continue
            unit_cost = market.cost_table.unit_cost[at]
            packs = max(round(missing / term.pack), math.ceil(term.min_units / term.pack))
            most = stock if left is None or not unit_cost else min(stock, (left - fee) // unit_cost)
            units = min(packs, most // term.pack) * term.pack
            cost = units * unit_cost + fee
            if units < term.min_units or (left is not None and cost > left):
                continue
            takings = partial(self._takings, item, prices[item], demands[item])
            if takings(held[item] + units) - takings(held[item]) > self._cost_weight * cost:
                bought[at] = units
                held[item] += units
                items_by_seller[seller].add(item)
                left = None if left is None else left - cost
        return dict(sorted(bought.items()))

    def _knots(self, price: float, demand: Forecast, item: int) -> list[int]:
        quotes = np.flatnonzero(self.market.cost_table.item == item).tolist()
        points = [*(demand.mean + demand.deviation * _KNOTS), *(self._quantile(price, demand, at) for at in quotes)]
        return sorted({0, *(max(rounding(point), 0) for point in points for rounding in (math.floor, math.ceil))})

    def _supply(self, prices: Mapping[int, float], most: Mapping[int, int]) -> Supply:
        """Return the quotes as `milp` sees them, for a segment of buyers who each want one item at its price."""
        market = self.market
        items = np.array(list(most))
        wanted = from_pairs(
            list(map(str, most)),
            market.values.items,
            np.arange(len(items)),
            items,
            np.array([prices[at] for at in most]),
        )
        values = wanted.with_sizes(np.array(list(most.values()))).with_supply(market.values.stock)
        # With terms, even those that ask nothing, the program has each quote's packs as a variable.
        with_terms = replace(market, values=values, terms=market.terms or (Term(),) * len(market.quotes), rules=None)
        return Supply(Question(values, with_terms.cost_table, market.budget, "profit").problem)

    def _by_program(self, prices: Mapping[int, float], demands: Mapping[int, Forecast], watch: Watch) -> Units | None:
        """Return the best order by an integer program, or None if the watch stops the solver before it has one.

        Expected takings are concave, so they need no binaries.
        """
        knots = {item: self._knots(prices[item], demand, item) for item, demand in demands.items()}
        supply = self._supply(prices, {item: points[-1] for item, points in knots.items()})
        scale = _OBJECTIVE / sum(prices[item] * points[-1] for item, points in knots.items())
        program = Program()
        pieces: Sold = {}
        for item, points in knots.items():
            takings = partial(self._takings, item, prices[item], demands[item])
            most = min(int(supply.most[supply.quotes[item]].sum()), UNLIMITED)
            pieces[item] = []
            for low, high in pairwise([*points, max(most, points[-1] + 1)]):
                slope = (takings(high) - takings(low)) / (high - low)
                pieces[item].append((program.variable(high - low, scale * slope), 1))
        purchases = Purchases(program, supply, scale * self._cost_weight * float(supply.problem.values.tick))
        purchases.write(pieces)
        write_constraints(Rows(program, supply.problem, pieces, purchases, {}, 1), supply.problem.constraints)
        bought = self._solved(program, purchases, watch)
        if bought and self._fault(bought) and purchases.write_budget_exactly():
            bought = self._solved(program, purchases, watch)
        if bought and (fault := self._fault(bought)):
            raise SolverError(f"the solver's order cannot be placed: {fault}")
        return bought and {quote: units for quote, units in bought.items() if quote not in self.market.owned}

    def _solved(self, program: Program, purchases: Purchases, watch: Watch) -> dict[int, int] | None:
        conditioned = Conditioned(program)
        answer = solve_program(self.backend, conditioned.program, max(watch.remaining, _LEAST_SECONDS), watch)
        if answer.levels is not None:
            return purchases.bought(conditioned.whole_levels(answer.levels)) or {}
        if answer == NO_SOLUTION:
            raise SolverError("the solver found no order, though ordering nothing is allowed; try another --backend")
        return None

    def _fault(self, bought: Mapping[int, int]) -> str | None:
        market = self.market
        on_orders = constraints_of(market.cost_table.terms, market.budget, None)  # the shelf is judged later
        return broken(Trade(market.values, market.cost_table, None, bought), on_orders)
