"""A question and its answer as a certificate states them: in whole numbers, and with each unit as an item."""

from collections import Counter, defaultdict
from fractions import Fraction
from typing import Any

import numpy as np

from solvers.market.assignment import Assignment
from solvers.market.money import decimal_text, decimal_unit
from solvers.market.question import Question
from solvers.protocol.methods import CERTIFICATE
from solvers.runtime.errors import InputError

MOST_UNITS = 16  # of one item that could be sold; the prover cannot see that they are alike
MOST_PAIRS = 200_000
MOST_CELLS = 10_000_000  # buyers x items, of which the prover keeps a matrix


class Claim:
    """A question that a certificate can state. Any other is refused by the name of its feature."""

    def __init__(self, question: Question) -> None:
        features = question.problem.features
        if not CERTIFICATE.takes(features):
            refused = question.problem.in_words(features & ~CERTIFICATE.handles)
            raise InputError(
                f"a certificate takes no {refused}: it covers the paper's model, "
                "with a budget, profit, several sellers and a few units"
            )
        self.question = question
        values = question.values
        costs = question.costs
        units = np.minimum(costs.units, values.bidders[costs.item])
        sellable = np.minimum(np.bincount(costs.item, units), values.bidders)
        if sellable.max() > MOST_UNITS:
            raise InputError(
                f"a certificate writes each unit out as an item, and takes a stock of at most {MOST_UNITS} that could "
                f"be sold, where {values.items[sellable.argmax()]!r} has {int(sellable.max()):,}"
            )
        # A quote with no unit keeps its place, so that the items of the paper's model keep their numbers.
        self._quotes = np.arange(len(units)).repeat(np.maximum(units, 1))  # by item of the certificate
        items = costs.item[self._quotes]
        pairs = int(values.degree[items].sum())
        if pairs > MOST_PAIRS or len(values.buyers) * len(items) > MOST_CELLS:
            raise InputError(
                f"a certificate takes at most {MOST_PAIRS:,} values and {MOST_CELLS:,} buyers x items, and this "
                f"market has {pairs:,} and {len(values.buyers) * len(items):,}"
            )
        names = [values.items[item] for item in items.tolist()]
        self._values = values.copies(items, names).among(units[self._quotes] > 0)
        has_costs = question.problem.has_costs
        self._costs = [costs.unit_cost[quote] for quote in self._quotes.tolist()] if has_costs else None
        grain = int(np.gcd.reduce(self._values.pair_value)) * values.tick
        self._unit = decimal_unit([grain, *(self._costs or ()), question.budget or Fraction()])

    def market_in(self, unit: Fraction) -> dict[str, Any]:
        """Return the keys of a certificate that state the market, in a unit that its amounts are multiples of."""
        values = self._values
        budget = self.question.budget
        above, below = (values.tick / unit).as_integer_ratio()
        pairs = zip(values.pair_buyer.tolist(), values.pair_item.tolist(), values.pair_value.tolist(), strict=True)
        return {
            "objective": self.question.objective,
            "values": sorted([buyer, item, ticks * above // below] for buyer, item, ticks in pairs),
            "costs": self._costs and [int(cost / unit) for cost in self._costs],
            "budget": None if budget is None else int(budget / unit),
        }

    def difference(self, certificate: dict[str, Any]) -> str | None:
        """Return the first key in which a valid certificate differs from this question, or None if it is about it."""
        theirs = Fraction(certificate["unit"])
        unit = decimal_unit([self._unit, theirs])
        factor = int(theirs / unit)
        stated = {
            "objective": certificate["objective"],
            "values": sorted([buyer, item, factor * value] for buyer, item, value in certificate["values"]),
            "costs": certificate["costs"] and [factor * cost for cost in certificate["costs"]],
            "budget": certificate["budget"] and factor * certificate["budget"],
        }
        return next((key for key, part in self.market_in(unit).items() if stated[key] != part), None)

    def stated(self, sale: Assignment) -> dict[str, Any]:
        """Return a certificate of this sale that still lacks its bound and its proof."""
        values = self.question.values
        unit = decimal_unit([self._unit, *(price * values.tick for price in sale.prices)])
        left = Counter(self.question.costs.purchase(sale.counts(values)))
        bought = defaultdict(list)  # by item of the market: the certificate's items that are its units
        for place, quote in enumerate(self._quotes.tolist()):
            if left[quote] > 0:
                left[quote] -= 1
                bought[int(self.question.costs.item[quote])].append(place)
        deals = zip(sale.buyers, sale.items, sale.prices, strict=True)
        return {
            "format_version": 1,
            "unit": decimal_text(unit),
            "buyers": list(values.buyers),
            "items": list(self._values.items),
            **self.market_in(unit),
            "sale": sorted(
                [buyer, bought[item].pop(), int(price * values.tick / unit)] for buyer, item, price in deals
            ),
        }
