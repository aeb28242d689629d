"""Who buys what at a given price list, and what that costs. `evaluate` and `validate` both ask here."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from solvers.market.arrays import Ints
from solvers.market.assignment import Assignment
from solvers.market.costs import whole_ticks
from solvers.market.market import Market
from solvers.market.question import Objective, Question
from solvers.market.rules import Limits, Rules
from solvers.market.values import ABOVE_ANY_VALUE
from solvers.methods.sourcing.sellers import cost_of
from solvers.planning.solving import plan
from solvers.protocol.oracle import Oracle
from solvers.runtime.errors import NoSaleError
from solvers.runtime.watch import Watch
from solvers.walrasian.price_list import Shortage, favourites, profitable_counts, rationed_sale, sale_at


class ListSale(NamedTuple):
    """The sale that a price list makes. Where there are shortages, each item sells until it runs out."""

    sale: Assignment
    cost: Fraction  # in the user's unit
    shortages: list[Shortage]


def quick_sale(market: Market, prices: Ints, objective: Objective) -> ListSale:
    """Return the best sale at these prices in ticks within the stock, whatever the budget and the terms say."""
    values = market.values
    costs = market.cost_table
    found = sale_at(values, prices)
    if isinstance(found, Assignment) and objective == "profit" and not market.terms:
        charges = whole_ticks(cost / values.tick for cost in costs.unit_cost)
        found = sale_at(values, prices, profitable_counts(values, prices, costs, charges))
    if isinstance(found, Assignment):
        sale, shortages = found, []
    else:
        sale, shortages = rationed_sale(values, prices), found
    return ListSale(sale, costs.total(costs.purchase(sale.counts(values))) * values.size_unit, shortages)


def _is_affordable(market: Market, found: ListSale) -> bool:
    return market.budget is None or found.cost <= market.budget


def _solved(market: Market, prices: Ints, objective: Objective, oracle: Oracle, watch: Watch) -> ListSale:
    """Return the optimum under rules that fix every price."""
    values = market.values
    is_listed = prices < ABOVE_ANY_VALUE
    limits = (Limits(price=price * values.tick if price < ABOVE_ANY_VALUE else None) for price in prices.tolist())
    fixed = replace(market, values=values.among(is_listed), rules=Rules(tuple(limits)))
    best = plan(oracle, Question.of(fixed, objective), watch)
    return ListSale(best.sale, best.cost, [])


def sale_at_list(market: Market, prices: Ints, objective: Objective, oracle: Oracle, watch: Watch) -> ListSale:
    """Return the best sale at these prices in ticks: an envy-free one if there is any, and otherwise a rationed one.

    Only terms or a binding budget need the oracle. If the watch stops it too soon, the sale may be over the budget.
    """
    values = market.values
    quick = quick_sale(market, prices, objective)
    if not market.terms and _is_affordable(market, quick):
        return quick
    cost = cost_of(Question.of(market, "profit").problem, quick.sale.counts(values), watch)
    quick = quick._replace(cost=cost * values.size_unit)
    sales = [quick] if _is_affordable(market, quick) else []
    if not (quick.shortages or watch.stopped):
        with suppress(NoSaleError):
            sales.insert(0, _solved(market, prices, objective, oracle, watch))
    if not (sales or watch.stopped):
        # A buyer who values his favourites at just their prices can be turned away without envy.
        indifferent, _ = favourites(values, prices, 0)
        with suppress(NoSaleError):
            rationed = _solved(replace(market, values=indifferent), prices, objective, oracle, watch)
            sales.append(rationed._replace(shortages=quick.shortages))

    def achieved(found: ListSale) -> Fraction:
        return found.sale.revenue * values.tick * values.size_unit - found.cost * (objective == "profit")

    return max(sales, key=achieved, default=quick)
