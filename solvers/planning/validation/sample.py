"""How well prices hold on buyers whom they were not fitted to: cross-validation of three ways to fit them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import chain, takewhile

import numpy as np

from solvers.market.arrays import Flags, Floats, Ints, stretches
from solvers.market.costs import whole_ticks
from solvers.market.market import Market
from solvers.market.money import power_of_ten
from solvers.market.question import Question
from solvers.market.rules import Rules, Shelf, shelf_ticks
from solvers.market.terms import Term
from solvers.market.values import UNLIMITED, Values, from_pairs, numbered
from solvers.oracles.search import LocalSearch
from solvers.planning.solving import plan
from solvers.planning.validation.stocking import ON_HAND, Forecast, Order, Stocking
from solvers.runtime.errors import NoSaleError
from solvers.runtime.watch import Watch

_SMOOTHED_ROWS = 3000
_MOST_COPIES = 40  # of one buyer, so that a small table stays a small job
_NOISE = 0.1  # the deviation of the logarithm of a smoothed value
_DIGITS = 4  # of a smoothed value, and so of its prices
_MOST_MARGINS = 400  # that a flat list is tried with
_RESOLUTION = 8  # buyers for each row, at least, in a fit under limits
_EFFORT = 0.5  # of each search


def choices(values: Values, shelf: Shelf, unit_costs: Floats) -> Ints:
    """Return the item that each buyer takes, or -1 for none. Ties go the dealer's way."""
    price = shelf_ticks(values, shelf)[values.pair_item]
    surplus = values.pair_value - price
    margin = price * float(values.tick) - unit_costs[values.pair_item]
    order = np.lexsort((margin, surplus))
    order = order[(surplus[order] > 0) | ((surplus[order] == 0) & (margin[order] >= 0))]
    best = np.full(len(values.buyers), -1)
    np.maximum.at(best, values.pair_buyer[order], np.arange(len(order)))
    taken: Ints = np.append(values.pair_item[order], -1)[best]
    return taken


def shares(values: Values, taken: Ints, weights: Ints) -> Floats:
    """Return the share of the buyers, so weighted, who take each item."""
    found: Floats = np.bincount(taken + 1, weights, len(values.items) + 1)[1:] / weights.sum()
    return found


def _magnified(limits: Market, values: Values) -> Market:
    """Return the market in which these buyers stand for all of `limits`.

    Each row needs a whole size that is true to its weight, so the buyers and all limits are multiplied alike.
    """
    buyers = int(limits.values.heads.sum())
    times = math.ceil(_RESOLUTION * np.count_nonzero(values.heads) / buyers)
    ends = np.rint(values.heads.cumsum() / values.heads.sum() * times * buyers).astype(np.int64)
    quotes = [quote._replace(units=min(quote.units * times, UNLIMITED)) for quote in limits.quotes]

    def magnified(count: int) -> int:
        return count * times if count > 1 else 1  # a minimum or a pack of 1 is no limit

    terms = [Term(magnified(term.min_units), magnified(term.pack), term.fee * times) for term in limits.terms or ()]
    sized = values.with_sizes(np.diff(ends, prepend=0))
    market = Market.of_sellers(sized, quotes, list(limits.cost_table.unit_cost), terms or None)
    return replace(market, budget=limits.budget and limits.budget * times, rules=limits.rules)


@dataclass(frozen=True)
class Sample:
    """The people who were asked. Each way to fit prices takes `seen`, which says how much of each row it may see.

    `market` has them as they were given, with ample stock and one cost an item. `stocking` has the real quotes, for
    the population that they stand for.
    """

    market: Market
    stocking: Stocking
    seed: int
    watch: Watch
    counts: bool = False  # whether a row's size counts people who were asked, and is not the weight of one
    _optima: dict[bytes, Shelf] = field(default_factory=dict)  # the finished fits of `optimal`, by what they saw

    @cached_property
    def population(self) -> float:
        values = self.stocking.market.values
        return float(int(values.heads.sum()) * values.size_unit)

    @cached_property
    def asked(self) -> Ints:
        """The number of people who were asked, for each row."""
        heads = self.market.values.heads
        return heads if self.counts else np.minimum(heads, 1)

    @cached_property
    def effective_size(self) -> float:
        """The number of equal people whose mean is as sure as that of the weighted ones, by Kish's formula."""
        heads = self.market.values.heads.astype(float)
        return float(heads.sum() ** 2 / (heads**2 / np.maximum(self.asked, 1)).sum())

    @cached_property
    def unit_costs(self) -> Floats:
        """What one unit of each item takes from the objective in the smallest order, in the user's unit."""
        costs = np.array(self.market.cost_table.unit_cost, float)
        return costs if self.stocking.objective == "profit" else np.zeros_like(costs)

    @cached_property
    def _charges(self) -> Ints:
        ticks = whole_ticks(cost / self.market.values.tick for cost in self.market.cost_table.unit_cost)
        return ticks * (self.stocking.objective == "profit")

    @cached_property
    def _without_salvage(self) -> Stocking:
        return replace(self.stocking, salvage=0)

    def taken(self, shelf: Shelf) -> Ints:
        return choices(self.market.values, shelf, self.unit_costs)

    def prices(self, shelf: Shelf) -> Floats:
        """Return the shelf's prices by item, with 0 for one that is withheld."""
        return np.array([shelf.get(item, 0) for item in range(len(self.unit_costs))], float)

    def _demand(self, shelf: Shelf, seen: Ints) -> Floats:
        return self.population * shares(self.market.values, self.taken(shelf), seen)

    def _order(self, shelf: Shelf, demand: Floats) -> Order:
        """Return the best order for a demand that is certain."""
        demands = {item: Forecast(demand[item], 0) for item in shelf}
        return self._without_salvage.order(dict(enumerate(self.prices(shelf))), demands, self.watch)

    def gains(self, shelf: Shelf, seen: Ints) -> Floats:
        """Return for each item what one buyer who wants it brings on average, in the user's unit.

        The order is taken to be for the buyers seen. Under limits, the mean allows for those who go without, for price
        breaks, and for a part of the fees.
        """
        prices = self.prices(shelf)
        if not self.stocking.is_limited:
            return prices - self.unit_costs
        stocking = self.stocking
        demand = self._demand(shelf, seen)
        order = self._order(shelf, demand)
        gains = prices * np.minimum(demand, stocking.by_item(order))
        if stocking.objective == "profit" and gains.any():
            goods = stocking.by_item({quote: units * stocking.unit_costs[quote] for quote, units in order.items()})
            gains -= goods + (stocking.cost(order) - goods.sum()) * gains / gains.sum()
        return gains / np.where(demand > 0, demand, 1)

    def earned(self, shelf: Shelf, seen: Ints) -> Floats:
        """Return what one buyer of each row brings, in the user's unit."""
        return np.append(self.gains(shelf, seen), 0)[self.taken(shelf)]

    def rough_total(self, shelf: Shelf, seen: Ints) -> float:
        """Return a list's objective within the stock and the budget, quickly and with no regard to terms."""
        limits = self.stocking.market
        sold = np.minimum(self._demand(shelf, seen), limits.values.stock)
        cost = sold @ np.array(self.market.cost_table.unit_cost, float)
        affordable = float(limits.budget) / cost if limits.budget and cost > limits.budget else 1
        return float(affordable * sold @ (self.prices(shelf) - self.unit_costs))

    def question(self, values: Values) -> Question:
        """Return the question of the best prices for these buyers, under the limits of the whole population."""
        if self.stocking.is_limited:
            return Question.of(_magnified(self.stocking.market, values), self.stocking.objective)
        return Question.of(replace(self.market, values=values), self.stocking.objective)

    def _searched(self, values: Values, search: LocalSearch) -> Shelf:
        return plan(search, self.question(values), self.watch.unseen()).shelf

    def _only(self, seen: Ints) -> Values:
        values = self.market.values
        if values.sizes is None and not self.stocking.is_limited:
            return values.keep(seen[values.pair_buyer] > 0)
        return values.with_sizes(seen)

    def optimal(self, seen: Ints) -> Shelf:
        """Return the best prices that the local search finds for just these buyers."""
        key = seen.tobytes()
        if key in self._optima:
            return self._optima[key]
        shelf = self._searched(self._only(seen), LocalSearch(self.seed, _EFFORT))
        if not self.watch.stopped:
            self._optima[key] = shelf
        return shelf

    def _offered(self, seen: Ints) -> Flags:
        """Flag the items of a flat list: all in stock, or where the rules ask for a range, those of a quick search."""
        values = self.market.values
        rules = self.market.rules
        if not (rules and rules.is_about_range):
            return values.stock > 0
        shelf = {} if self.watch.stopped else self._searched(self._only(seen), LocalSearch(self.seed).quick())
        if self.watch.stopped and not shelf:
            return self._most_valued(seen, rules)
        return values.flags(list(shelf))

    def _most_valued(self, seen: Ints, rules: Rules) -> Flags:
        """Flag a range with no search: the required items, then those whose values most exceed their cost in sum."""
        values = self.market.values
        net_values = np.maximum(values.pair_value - self._charges[values.pair_item], 0).astype(float)
        totals = np.bincount(values.pair_item, net_values * seen[values.pair_buyer], len(values.items))
        required = np.array([limits.keeps_on_shelf for limits in rules.limits])
        ranked = np.lexsort((-totals, ~required))
        in_stock = ranked[values.stock[ranked] > 0]
        return values.flags(in_stock[: rules.max_items].tolist())

    def _at_margin(self, offered: Flags, margin: int) -> Shelf:
        """Return the shelf with each offered item at the highest allowed price that leaves at most `margin` ticks.

        An item that has no such price gets its lowest allowed one.
        """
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
        """Return the best price list that has one price for all items, or, with costs, one margin."""
        values = self.market.values
        best = np.zeros(len(values.buyers), np.int64)
        offered = self._offered(seen)
        net_values = values.pair_value - self._charges[values.pair_item]
        np.maximum.at(best, values.pair_buyer, net_values * offered[values.pair_item])
        order = np.argsort(-best, kind="stable")
        earnings = best[order] * seen[order].cumsum().astype(float) * (seen[order] > 0)
        # With no rules or limits each buyer takes his best at any one margin, so the first is the answer.
        count = _MOST_MARGINS if self.market.rules or self.stocking.is_limited else 1
        first, *others = dict.fromkeys(best[order][np.argsort(-earnings, kind="stable")[:count]].tolist())
        tried = chain([first], takewhile(lambda _: not self.watch.stopped, others))
        return max(map(partial(self._at_margin, offered), tried), key=partial(self.rough_total, seen=seen))

    def blurred(self, seen: Ints) -> Values:
        """Return many copies of the buyers seen, each with noise on his values, and with their weights as sizes."""
        values = self.market.values
        few = values.keep(seen[values.pair_buyer] > 0)
        copies = min(math.ceil(_SMOOTHED_ROWS / np.count_nonzero(seen)), _MOST_COPIES)
        buyer = stretches(few.pair_buyer * copies, np.full(len(few.pair_buyer), copies))
        noise = np.random.default_rng(self.seed).lognormal(0, _NOISE, len(buyer))
        place = float(power_of_ten(max(int(values.top.max()), 1) * values.tick, _DIGITS))
        amounts = np.rint(few.pair_value.repeat(copies) * noise * float(values.tick) / place) * place
        blurred = from_pairs(numbered(len(seen) * copies), values.items, buyer, few.pair_item.repeat(copies), amounts)
        # Only the ratios of the sizes matter, and their sum has a limit.
        return blurred.with_sizes(-(-seen // (1 + seen.sum() // 10**7)).repeat(copies)).with_supply(values.stock)

    def smoothed(self, seen: Ints) -> Shelf:
        """Fit prices to the blurred buyers, so that no price sits on an edge.

        Choosing among terms takes a dozen searches, which is slow with so many buyers. So with terms, this fit keeps to
        the quotes that the optimal prices would order from.
        """
        blurred = self.blurred(seen)
        if self.market.values.sizes is None and not self.stocking.is_limited:
            blurred = replace(blurred, sizes=None)
        search = LocalSearch(self.seed, _EFFORT, by_prices=lambda part: True)
        if not self.stocking.market.terms:
            return self._searched(blurred, search)
        optimal = self.optimal(seen)
        order = self._order(optimal, self._demand(optimal, seen))
        if not order:
            return optimal
        question = Question.of(_magnified(self.stocking.without_terms(order), blurred), self.stocking.objective)
        try:
            return plan(search, question, self.watch.unseen()).shelf
        except NoSaleError:  # a cap may force a sale to blurred buyers that those quotes cannot supply
            return optimal

    def folds(self, count: int) -> Iterator[Ints]:
        """Yield for each fold how much of each row it holds out. A person who was asked is in just one, whole."""
        heads = self.market.values.heads
        asked = self.asked
        order = np.random.default_rng(self.seed).permutation(len(heads))
        before = np.empty_like(asked)
        before[order] = asked[order].cumsum() - asked[order]
        for fold in range(count):
            dealt = (before + asked - 1 - fold) // count - (before - 1 - fold) // count
            yield dealt if self.counts else dealt * heads

    def total_and_error(self, amounts: Floats, held: Ints) -> tuple[float, float]:
        """Return what the whole population brings, and the standard error of that estimate.

        `amounts` has what one buyer of each row brings in each fold, and `held` how much of the row that fold holds
        out.
        """
        weights = held / held.sum()
        mean = float((amounts * weights).sum())
        people = np.maximum(held, 1) if self.counts else 1  # in each row of a fold
        variance = ((amounts - mean) ** 2 * weights**2 / people).sum()
        asked = int(self.asked.sum())
        return self.population * mean, self.population * math.sqrt(variance * asked / (asked - 1))


METHODS: dict[str, Callable[[Sample, Ints], Shelf]] = {
    "optimal": Sample.optimal,
    "flat": Sample.flat,
    "smoothed": Sample.smoothed,
}


def ample(market: Market) -> Market:
    """Return the market with unlimited stock of each item on offer, at its cheapest quote with the lowest minimum.

    What is on hand counts only for an item that nobody sells.
    """
    values = market.values
    costs = [Fraction()] * len(values.items)
    stock = np.full(len(costs), UNLIMITED)
    if market.costs is not None:
        stock[:] = 0
        minimums = [term.min_units for term in market.terms] if market.terms else [1] * len(market.costs)
        owned = [quote.name == ON_HAND for quote in market.quotes]
        for *_, cost, quote in sorted(zip(owned, minimums, market.costs, market.quotes, strict=True), reverse=True):
            if quote.units:
                costs[quote.item] = cost
                stock[quote.item] = UNLIMITED
    return Market(values.with_supply(stock), tuple(costs), rules=market.rules)
