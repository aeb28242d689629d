"""How well prices hold on buyers whom they were not fitted to: cross-validation of three ways to fit them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import chain, takewhile

import numpy as np

from solvers.market.arrays import Flags, Floats, Ints, stretches
from solvers.market.costs import whole_ticks
from solvers.market.market import Market
from solvers.market.money import power_of_ten
from solvers.market.question import Question
from solvers.market.rules import Shelf, shelf_ticks
from solvers.market.values import UNLIMITED, Values, from_pairs, numbered
from solvers.oracles.search import LocalSearch
from solvers.planning.solving import plan
from solvers.runtime.watch import Watch

_SMOOTHED_ROWS = 3000
_NOISE = 0.1  # the deviation of the logarithm of a smoothed value
_DIGITS = 4  # of a smoothed value, and so of its prices
_MOST_MARGINS = 400  # that a flat list is tried with
_EFFORT = 0.5  # of each search


@dataclass(frozen=True)
class Sample:
    """A market with ample stock and one cost an item. A fit takes how many of each row it may see."""

    market: Market
    seed: int
    watch: Watch

    @cached_property
    def _charges(self) -> Ints:
        return whole_ticks(cost / self.market.values.tick for cost in self.market.cost_table.unit_cost)

    def earned(self, shelf: Shelf) -> Floats:
        """Return what one buyer of each row brings, in the user's unit. Ties go the dealer's way."""
        values = self.market.values
        price = shelf_ticks(values, shelf)[values.pair_item]
        surplus = values.pair_value - price
        utility = np.zeros(len(values.buyers), np.int64)
        np.maximum.at(utility, values.pair_buyer, surplus)
        liked = surplus == utility[values.pair_buyer]
        margin = np.where(utility > 0, -np.inf, 0.0)
        np.maximum.at(margin, values.pair_buyer[liked], (price - self._charges[values.pair_item])[liked])
        return margin * float(values.tick)

    def question(self, values: Values) -> Question:
        return Question.of(replace(self.market, values=values), "profit")

    def _searched(self, values: Values, search: LocalSearch) -> Shelf:
        return plan(search, self.question(values), self.watch.unseen()).shelf

    def _only(self, seen: Ints) -> Values:
        values = self.market.values
        return values.keep(seen[values.pair_buyer] > 0) if values.sizes is None else values.with_sizes(seen)

    def optimal(self, seen: Ints) -> Shelf:
        """Return the best prices that the local search finds for just these buyers."""
        return self._searched(self._only(seen), LocalSearch(self.seed, _EFFORT))

    def _offered(self, seen: Ints) -> Flags:
        """Flag the items of a flat list: all in stock, or where the rules ask for a range, those of a quick search."""
        values = self.market.values
        if self.market.rules and self.market.rules.is_about_range:
            return values.flags(list(self._searched(self._only(seen), LocalSearch(self.seed).quick())))
        return values.stock > 0

    def _at_margin(self, offered: Flags, margin: int) -> Shelf:
        """Price each item at the highest allowed price that leaves at most this margin, or else at its lowest."""
        values = self.market.values
        rules = self.market.rules
        shelf = {
            item: (charge + margin) * values.tick for item, charge in enumerate(self._charges.tolist()) if offered[item]
        }
        if rules is None:
            return shelf
        below = (rules.step or values.tick) - values.tick
        allowed = {item: rules.lowest(item, values.tick, price - below) for item, price in shelf.items()}
        return {
            item: price if rules.allows(item, price) else rules.highest(item, values) for item, price in allowed.items()
        }

    def flat(self, seen: Ints) -> Shelf:
        """Return the best list with one price for all items, or with costs one margin."""
        values = self.market.values
        best = np.zeros(len(values.buyers), np.int64)
        offered = self._offered(seen)
        net_values = values.pair_value - self._charges[values.pair_item]
        np.maximum.at(best, values.pair_buyer, net_values * offered[values.pair_item])
        order = np.argsort(-best, kind="stable")
        earnings = best[order] * seen[order].cumsum().astype(float) * (seen[order] > 0)
        # With no rules each buyer takes his best at any one margin, so the first is the answer.
        margins = best[order][np.argsort(-earnings, kind="stable")[: _MOST_MARGINS if self.market.rules else 1]]
        first, *others = dict.fromkeys(margins.tolist())
        tried = chain([first], takewhile(lambda _: not self.watch.stopped, others))
        return max(map(partial(self._at_margin, offered), tried), key=lambda shelf: self.earned(shelf) @ seen)

    def smoothed(self, seen: Ints) -> Shelf:
        """Fit prices to many copies of the buyers, each with noise on his values, so that no price sits on an edge."""
        values = self.market.values
        few = values.keep(seen[values.pair_buyer] > 0)
        copies = math.ceil(_SMOOTHED_ROWS / np.count_nonzero(seen))
        buyer = stretches(few.pair_buyer * copies, np.full(len(few.pair_buyer), copies))
        noise = np.random.default_rng(self.seed).lognormal(0, _NOISE, len(buyer))
        place = float(power_of_ten(max(int(values.top.max()), 1) * values.tick, _DIGITS))
        amounts = np.rint(few.pair_value.repeat(copies) * noise * float(values.tick) / place) * place
        blurred = from_pairs(numbered(len(seen) * copies), values.items, buyer, few.pair_item.repeat(copies), amounts)
        if values.sizes is not None:  # only their ratios matter, and their sum has a limit
            blurred = blurred.with_sizes(-(-seen // (1 + seen.sum() // 10**7)).repeat(copies))
        search = LocalSearch(self.seed, _EFFORT, by_prices=lambda part: True)
        return self._searched(blurred.with_supply(values.stock), search)

    def folds(self, count: int) -> Iterator[Ints]:
        """Yield for each fold how many of each row it holds out. Whole sizes are dealt by buyer, and weights by row."""
        values = self.market.values
        order = np.random.default_rng(self.seed).permutation(len(values.buyers))
        heads = values.heads if values.size_unit == 1 else np.minimum(values.heads, 1)
        before = np.empty_like(heads)
        before[order] = heads[order].cumsum() - heads[order]
        for fold in range(count):
            dealt = (before + heads - 1 - fold) // count - (before - 1 - fold) // count
            yield dealt if values.size_unit == 1 else dealt * values.heads


METHODS: dict[str, Callable[[Sample, Ints], Shelf]] = {
    "optimal": Sample.optimal,
    "flat": Sample.flat,
    "smoothed": Sample.smoothed,
}


def ample(market: Market) -> Market:
    """Lift the stock of each item on offer, at the cost of its cheapest quote with the lowest minimum."""
    values = market.values
    costs = [Fraction()] * len(values.items)
    stock = np.full(len(costs), UNLIMITED)
    if market.costs is not None:
        stock[:] = 0
        minimums = [term.min_units for term in market.terms] if market.terms else [1] * len(market.costs)
        for _, cost, quote in sorted(zip(minimums, market.costs, market.quotes, strict=True), reverse=True):
            if quote.units:
                costs[quote.item] = cost
                stock[quote.item] = UNLIMITED
    return Market(values.with_supply(stock), tuple(costs), rules=market.rules)


def total_and_error(amounts: Floats, held: Ints, unit: Fraction) -> tuple[float, float]:
    """Return the sum of what each fold's rows bring, with so many of each, and the standard error of that sum."""
    weights = held * float(unit)
    total = float((amounts * weights).sum())
    deviations = (amounts - total / weights.sum()) ** 2
    observations = int(held.sum() if unit == 1 else np.count_nonzero(held))
    spread = (deviations * (weights if unit == 1 else weights**2)).sum()
    return total, math.sqrt(spread * observations / (observations - 1))
