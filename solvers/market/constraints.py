"""What a plan must keep beside envy-freeness, and the one judge of all plans."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

import numpy as np

from solvers.market.arrays import Ints, sums_by
from solvers.market.assignment import Assignment
from solvers.market.costs import Costs
from solvers.market.features import Feature
from solvers.market.money import decimal_text
from solvers.market.rules import Rules, Shelf, shelf_ticks
from solvers.market.terms import Terms
from solvers.market.values import Values
from solvers.market.verify import sale_fault
from solvers.runtime.errors import VerificationError


@dataclass(frozen=True, eq=False)
class Trade:
    """What a plan does, which is all that the judge and a constraint see of it."""

    values: Values
    costs: Costs
    sale: Assignment | None  # None for a list or an order whose buyers are still to come
    bought: Mapping[int, int] | None = None  # units by quote, or None if the costs play no part
    listed: Shelf | None = None  # the prices, where an item may be on offer that is not sold

    @cached_property
    def sold(self) -> Ints:
        """The units that are sold of each item."""
        return (self.sale or Assignment()).counts(self.values)

    @cached_property
    def shelf(self) -> Shelf:
        """The price of each item that is on offer, in the user's unit and in the order of the items."""
        if self.listed is not None or self.sale is None:
            return self.listed or {}
        ticks = dict(zip(self.sale.items, self.sale.prices, strict=True))
        numerator, denominator = self.values.tick.as_integer_ratio()  # multiplying fractions is slow in a tiny solve
        return {item: Fraction(ticks[item] * numerator, denominator) for item in sorted(ticks)}


class Constraint(ABC):
    """A condition on plans. Its defaults are the careful ones, which switch off every shortcut that it could break."""

    name: ClassVar[str]  # completes "takes no ...", in a refusal
    feature: ClassVar[Feature] = Feature.OTHER
    # False only if it never stops the dealer from serving one more buyer with an item that is on the shelf.
    can_limit_sales: ClassVar[bool] = True
    # False only if a plan that keeps it still does with fewer units sold, at any prices and to any buyers.
    can_force_sales: ClassVar[bool] = True

    @abstractmethod
    def fault(self, trade: Trade) -> str | None:
        """Return why this trade breaks the constraint, with its amounts, or None if it keeps it."""


@dataclass(frozen=True)
class SupplierTerms(Constraint):
    """The order keeps the sellers' minimums, packs and price breaks."""

    terms: Terms
    name = "suppliers' terms"
    feature = Feature.TERMS
    can_force_sales = False

    def fault(self, trade: Trade) -> str | None:
        fault = self.terms.fault(trade.bought or {})
        return fault and f"the order breaks a term: {fault}"


@dataclass(frozen=True)
class WithinBudget(Constraint):
    """The order costs at most so much, with its fees."""

    amount: Fraction
    name = "budget"
    feature = Feature.BUDGET
    can_force_sales = False

    def fault(self, trade: Trade) -> str | None:
        if (cost := trade.costs.total(trade.bought or {})) <= self.amount:
            return None
        return f"the items to sell cost more than the budget: {decimal_text(cost)} against {decimal_text(self.amount)}"


@dataclass(frozen=True)
class PriceRules(Constraint):
    """Each price on the shelf is an allowed one, and each required item is there."""

    rules: Rules
    name = "rules on prices"
    feature = Feature.PRICE_RULES
    can_limit_sales = False

    def fault(self, trade: Trade) -> str | None:
        for item, (name, limits) in enumerate(zip(trade.values.items, self.rules.limits, strict=True)):
            if item not in trade.shelf and limits.keeps_on_shelf:
                return f"item {name!r} is withheld against its rules"
            if item in trade.shelf and not self.rules.allows(item, trade.shelf[item]):
                return f"item {name!r} is priced against its rules, at {decimal_text(trade.shelf[item])}"
        return None


@dataclass(frozen=True)
class ItemLimit(Constraint):
    """At most so many items are on the shelf."""

    most: int
    name = "limit on the items"
    feature = Feature.MAX_ITEMS
    can_limit_sales = False
    can_force_sales = False

    def fault(self, trade: Trade) -> str | None:
        count = len(trade.shelf)
        return f"{count} items are on the shelf, where at most {self.most} may be" if count > self.most else None


def constraints_of(terms: Terms | None, budget: Fraction | None, rules: Rules | None) -> tuple[Constraint, ...]:
    """Return the built-in constraints that these parts of a market state."""
    found: list[Constraint] = []
    if terms:
        found.append(SupplierTerms(terms))
    if budget is not None:
        found.append(WithinBudget(budget))
    if rules and rules.max_items is not None:
        found.append(ItemLimit(rules.max_items))
    if rules and rules.is_about_prices:
        found.append(PriceRules(rules))
    return tuple(found)


def broken(trade: Trade, constraints: Iterable[Constraint]) -> str | None:
    """Return why a trade's order does not cover its sale or breaks a constraint, or None. It leaves out envy."""
    if trade.bought is not None:
        quotes = list(trade.bought)
        units = np.array(list(trade.bought.values()), np.int64)
        if trade.costs.terms is None and (units > trade.costs.units[quotes]).any():
            return "more units are bought on a quote than its seller has"
        held = sums_by(trade.costs.item[quotes], units, len(trade.values.items))
        if (is_short := trade.sold > held).any():
            item = is_short.argmax()
            amounts = f"{trade.sold[item]} of {trade.values.items[item]!r} against {held[item]}"
            return f"more units are sold than are bought: {amounts}"
    return next(filter(None, (constraint.fault(trade) for constraint in constraints)), None)


def judge(trade: Trade, constraints: Iterable[Constraint]) -> None:
    """Raise VerificationError unless the trade is envy-free, has what it sells, and keeps every constraint."""
    values = trade.values
    if trade.sale is not None:
        prices = None if trade.listed is None else shelf_ticks(values, trade.listed)
        if envy := sale_fault(values, trade.sale, values.top.nonzero()[0], prices):
            raise envy
    if fault := broken(trade, constraints):
        raise VerificationError(fault)
