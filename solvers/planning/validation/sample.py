"""The people who were asked, and the market that they stand for."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.market.arrays import Ints, stretches
from solvers.market.market import Market
from solvers.market.money import power_of_ten
from solvers.market.question import Objective, Question
from solvers.market.terms import Term
from solvers.market.values import UNLIMITED, Values, from_pairs, numbered

_RESOLUTION = 8  # buyers for each row, at least, in a fit under limits
_BLURRED_ROWS = 3000
_MOST_COPIES = 40  # of one buyer, so that a small table stays a small job
_NOISE = 0.1  # the deviation of the logarithm of a blurred value
_DIGITS = 4  # of a blurred value, and so of its prices


def is_limited(market: Market) -> bool:
    """Return whether a budget, terms or stock can keep the dealer from buying any number of units at one cost."""
    buyers = int(market.values.heads.sum()) * market.values.size_unit
    if market.budget is not None or market.terms:
        return True
    return any(0 < quote.units < buyers for quote in market.quotes)


def magnified(market: Market, values: Values) -> Market:
    """Return the market in which these buyers stand for all of its own.

    Each row needs a whole size that is true to its weight, so the buyers and all limits are multiplied alike.
    """
    buyers = int(market.values.heads.sum())
    times = math.ceil(_RESOLUTION * np.count_nonzero(values.heads) / buyers)
    ends = np.rint(values.heads.cumsum() / values.heads.sum() * times * buyers).astype(np.int64)
    quotes = [quote._replace(units=min(quote.units * times, UNLIMITED)) for quote in market.quotes]

    def larger(count: int) -> int:
        return count * times if count > 1 else 1  # a minimum or a pack of 1 is no limit

    terms = [Term(larger(term.min_units), larger(term.pack), term.fee * times) for term in market.terms or ()]
    sized = replace(market, values=values.with_sizes(np.diff(ends, prepend=0)))
    quoted = sized.with_quotes(quotes, market.cost_table.unit_cost, terms or None)
    return replace(quoted, budget=market.budget and market.budget * times)


@dataclass(frozen=True)
class Sample:
    """The people who were asked, as they were given, beside the market of the whole population."""

    values: Values
    market: Market
    objective: Objective
    seed: int = 0
    counts: bool = False  # whether a row's size counts people who were asked, and is not the weight of one

    @cached_property
    def population(self) -> float:
        return float(int(self.market.values.heads.sum()) * self.market.values.size_unit)

    @cached_property
    def asked(self) -> Ints:
        """The number of people who were asked, for each row."""
        return self.values.heads if self.counts else np.minimum(self.values.heads, 1)

    @cached_property
    def effective_size(self) -> float:
        """The number of equal people whose mean is as sure as that of the weighted ones, by Kish's formula."""
        heads = self.values.heads.astype(float)
        return float(heads.sum() ** 2 / (heads**2 / np.maximum(self.asked, 1)).sum())

    @cached_property
    def is_limited(self) -> bool:
        return is_limited(self.market)

    @cached_property
    def whole(self) -> Market:
        """The market whose optimum is the population's, or a fixed share of it.

        Where no limit can bind the number of buyers plays no part, so the people who were asked do as they are.
        """
        if self.is_limited:
            return self.market
        return replace(self.market, values=self.values.with_supply(self.market.values.stock)).with_ample_stock()

    def question(self, values: Values) -> Question:
        """Return the question of the best prices for these buyers, under the limits of the whole population."""
        if self.is_limited:
            return Question.of(magnified(self.market, values), self.objective)
        return Question.of(replace(self.whole, values=values.with_supply(self.whole.values.stock)), self.objective)

    def _has_sizes(self) -> bool:
        return self.is_limited or self.values.sizes is not None

    def only(self, seen: Ints) -> Values:
        """Return the buyers of whom `seen` has so much of each row."""
        values = self.values
        return values.with_sizes(seen) if self._has_sizes() else values.keep(seen[values.pair_buyer] > 0)

    def blurred(self, seen: Ints) -> Values:
        """Return many copies of the buyers seen, each with noise on his values. A row's copies stand together."""
        values = self.values
        few = values.keep(seen[values.pair_buyer] > 0)
        copies = min(math.ceil(_BLURRED_ROWS / np.count_nonzero(seen)), _MOST_COPIES)
        buyer = stretches(few.pair_buyer * copies, np.full(len(few.pair_buyer), copies))
        noise = np.random.default_rng(self.seed).lognormal(0, _NOISE, len(buyer))
        place = float(power_of_ten(max(int(values.top.max()), 1) * values.tick, _DIGITS))
        amounts = np.rint(few.pair_value.repeat(copies) * noise * float(values.tick) / place) * place
        blurred = from_pairs(numbered(len(seen) * copies), values.items, buyer, few.pair_item.repeat(copies), amounts)
        if not self._has_sizes():
            return blurred
        # Only the ratios of the sizes matter, and their sum has a limit.
        return blurred.with_sizes(-(-seen // (1 + seen.sum() // 10**7)).repeat(copies))
