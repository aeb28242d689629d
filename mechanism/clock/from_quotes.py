"""The clock that opens at the dealer's quotes, and never ends below the best order at those.

A line is one seller's offer of one item, with all of its price breaks. It goes by its first quote, the one with the
lowest minimum. An offer names that quote's price, and the other breaks fall by the same percentage.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from mechanism.auction import Exchange
from solvers.market.assignment import Assignment
from solvers.market.constraints import Trade, judge
from solvers.market.market import Market
from solvers.market.money import decimal_text, power_of_ten
from solvers.market.question import Objective, Question
from solvers.market.rules import Shelf
from solvers.oracles.exact import Exact
from solvers.oracles.search import LocalSearch
from solvers.planning.solving import plan
from solvers.protocol.methods import QUOTED_AUCTION
from solvers.protocol.solver import Solver
from solvers.runtime.errors import NoSaleError, VerificationError
from solvers.runtime.watch import Watch, supervise

Offers = dict[int, Fraction]  # by line

STEP = Fraction(4, 100)  # by which an offer undercuts the rival
_DIGITS = 3  # of an offer, where there is no grid; a price break has one more


class KeptPlan(NamedTuple):
    """What the dealer would buy and how he would sell it."""

    sale: Assignment
    bought: Mapping[int, int]  # units by quote
    shelf: Shelf


@dataclass(frozen=True)
class QuoteClock:
    market: Market  # at the quotes
    objective: Objective
    tick: Fraction | None = None  # of the offers, in each seller's currency

    def __post_init__(self) -> None:
        QUOTED_AUCTION.require(self.market.constraints)

    @cached_property
    def lines(self) -> dict[int, list[int]]:
        """The quotes of each line, in order of rising minimum order. A line's key is the first of them."""
        terms = self.market.cost_table.terms
        if terms is None:
            return {place: [place] for place, quote in enumerate(self.market.quotes) if quote.units}
        groups = (group for groups in terms.offers.values() for group in groups)
        ladders = (sorted(group, key=lambda quote: terms.of[quote].min_units) for group in groups)
        return {ladder[0]: ladder for ladder in ladders if any(self.market.quotes[quote].units for quote in ladder)}

    @property
    def _quoted(self) -> tuple[Fraction, ...]:
        return self.market.cost_table.unit_cost

    def _grid(self, line: int, amount: Fraction, digits: int) -> Fraction:
        currency = self.market.currency_of(line)
        rate = currency.rate if currency else 1
        return rate * (self.tick or power_of_ten(amount / rate, digits))

    def prices(self, line: int, offer: Fraction) -> dict[int, Fraction]:
        """Return the price of each of a line's quotes at this offer. Those of the later breaks are rounded up."""
        prices = {line: offer}
        for quote in self.lines[line][1:]:
            prices[quote] = self._quoted[quote]
            if offer < self._quoted[line] and (amount := prices[quote] * offer / self._quoted[line]):
                grid = self._grid(line, amount, _DIGITS + 1)
                prices[quote] = min(-(-amount // grid) * grid, prices[quote])
        return prices

    def standing(self, transcript: Iterable[Exchange]) -> Offers:
        """Return the last offers of the lines that are still in. Offers never rise, and a refusal is final."""
        offers = {line: self._quoted[line] for line in self.lines}
        for line, offer, accepted in transcript:
            if line not in offers or not 0 <= offer <= offers[line]:
                raise VerificationError(
                    f"quote number {line} is offered {decimal_text(offer)}, after less or a refusal"
                )
            offers[line] = offer
            if not accepted:
                del offers[line]
        return offers

    def market_at(self, offers: Offers) -> Market:
        """Return the market with these lines alone, at these offers."""
        prices = {quote: price for line, offer in offers.items() for quote, price in self.prices(line, offer).items()}
        market = self.market
        quotes = [quote if place in prices else quote._replace(units=0) for place, quote in enumerate(market.quotes)]
        costs = [prices.get(place, cost) for place, cost in enumerate(self._quoted)]
        return market.with_quotes(quotes, costs, market.terms)

    def judge(self, kept: KeptPlan, offers: Offers) -> None:
        """Raise VerificationError unless the plan is a valid one at these offers."""
        question = Question.of(self.market_at(offers), self.objective)
        judge(Trade(question.values, question.costs, kept.sale, kept.bought, kept.shelf), question.constraints)

    def revenue_and_cost(self, order: KeptPlan, offers: Offers) -> tuple[Fraction, Fraction]:
        values = self.market.values
        at_offers = self.market_at(offers)
        cost = at_offers.cost_table.total(order.bought) * values.size_unit
        return order.sale.revenue * values.tick * values.size_unit, cost

    def achieved(self, order: KeptPlan, offers: Offers) -> Fraction:
        revenue, cost = self.revenue_and_cost(order, offers)
        return revenue - cost if self.objective == "profit" else revenue

    def _found(self, solver: Solver, offers: Offers, watch: Watch) -> tuple[KeptPlan, bool]:
        question = Question.of(self.market_at(offers), self.objective)
        found = supervise(lambda: plan(solver, question, watch), watch)
        if watch.interrupted:
            raise KeyboardInterrupt
        return KeptPlan(found.sale, found.bought, found.shelf), found.proven

    def opening(self, seconds: float) -> tuple[KeptPlan, bool]:
        """Return the best order found at the quotes, and whether it was proven optimal within so many seconds."""
        return self._found(Exact(), self.standing(()), Watch(seconds, repeatable=True))

    def improved(self, kept: KeptPlan, offers: Offers, seconds: float, is_last: bool = False) -> KeptPlan:
        """Return a better order at the standing offers if one is found, and otherwise the one that is kept."""
        orders = [kept]
        with suppress(NoSaleError):
            orders.append(
                self._found(Exact() if is_last else LocalSearch(), offers, Watch(seconds, repeatable=True))[0]
            )
        return max(orders, key=lambda order: (self.achieved(order, offers), -self.revenue_and_cost(order, offers)[1]))

    def _undercutting(self, line: int, kept: KeptPlan, at_offers: Market) -> Fraction:
        """Return the factor on a line's offer that puts it `STEP` below the dearest rival in the kept order.

        A line that has no such rival, or is already no dearer, falls by `STEP`.
        """
        quotes = at_offers.quotes
        costs = at_offers.cost_table.unit_cost
        rivals = [quote for quote in kept.bought if quotes[quote].item == quotes[line].item]
        if not rivals:
            return 1 - STEP
        units = sum(kept.bought[quote] for quote in rivals)
        terms = at_offers.terms
        own = min(
            costs[quote] for quote in self.lines[line] if quote == line or (terms and terms[quote].min_units <= units)
        )
        dearest = max(costs[quote] for quote in rivals)
        return (1 - STEP) * (dearest / own if dearest < own else 1)

    def next_round(self, kept: KeptPlan, offers: Offers) -> Offers:
        """Return lower offers for the lines that are not in the order, so that no refusal can harm it."""
        at_offers = self.market_at(offers)
        lower = {}
        for line, offer in offers.items():
            is_valued = self.market.values.top[self.market.quotes[line].item] > 0
            if is_valued and kept.bought.keys().isdisjoint(self.lines[line]):
                amount = offer * self._undercutting(line, kept, at_offers)
                lower[line] = amount and amount - amount % self._grid(line, amount, _DIGITS)
        return {line: offer for line, offer in sorted(lower.items()) if offer > 0}
