"""What a price list earns from each of the people who were asked, within the limits of the whole population."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats, Ints
from solvers.market.market import Market
from solvers.market.rules import Shelf, shelf_ticks
from solvers.market.values import Values, numbered
from solvers.oracles.exact import Exact
from solvers.planning.listed import ListSale, quick_sale, sale_at_list
from solvers.planning.validation.sample import Sample
from solvers.runtime.watch import Watch
from solvers.walrasian.price_list import favourites


class Groups(NamedTuple):
    """A market in which the buyers who want the same at some prices are one segment, and so fare alike."""

    market: Market
    prices: Ints  # in ticks
    of_row: Ints  # each row's segment
    shares: Floats  # of all buyers, by segment


def groups_at(sample: Sample, values: Values, weights: Ints, shelf: Shelf) -> Groups:
    """Return the sample's market, with these buyers in place of its own, grouped by what they want at a price list."""
    prices = shelf_ticks(values, shelf)
    wanted, surplus = favourites(values, prices, 1)
    # A sum of random 64-bit marks tells sets of items apart.
    marks = np.random.default_rng(0).integers(2**64, size=len(values.items), dtype=np.uint64)
    keys = (surplus > 0).astype(np.uint64)
    np.add.at(keys, wanted.pair_buyer, marks[wanted.pair_item])
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    leaders = np.sort(firsts)
    of_row = leaders.searchsorted(firsts[kinds])
    shares = np.bincount(of_row, weights) / weights.sum()
    whole = sample.whole
    sizes = np.maximum(np.rint(shares * whole.values.heads.sum()).astype(np.int64), shares > 0)
    led = wanted.keep(leaders[of_row[wanted.pair_buyer]] == wanted.pair_buyer)
    merged = replace(led, buyers=tuple(numbered(len(leaders))), pair_buyer=of_row[led.pair_buyer])
    market = replace(whole, values=merged.with_sizes(sizes).with_supply(whole.values.stock))
    return Groups(market, prices, of_row, shares)


def _gains(sample: Sample, groups: Groups, found: ListSale) -> Floats:
    """Return what one buyer of each segment brings on average, in the user's unit.

    He bears the mean cost of his item. Fees and leftovers are spread by revenue.
    """
    market = groups.market
    values = market.values
    sale = found.sale
    items = np.array(sale.items, np.int64)
    revenues = sale.amounts() * float(values.tick) * np.array(sale.prices, float)
    gains = revenues
    if sample.objective == "profit" and revenues.any():
        costs = market.cost_table
        counts = sale.counts(values)
        goods = np.zeros(len(counts))
        for quote, units in costs.purchase(counts).items():
            goods[costs.item[quote]] += float(units * costs.unit_cost[quote])
        overhead = float(found.cost) - goods.sum()
        gains = revenues - goods[items] * sale.amounts() / counts[items] - overhead * revenues / revenues.sum()
    if market.budget is not None and found.cost > market.budget:  # then each item sells a like share less
        gains = gains * float(market.budget / found.cost)
    totals = np.bincount(np.array(sale.buyers, np.int64), gains, len(values.buyers))
    means: Floats = totals / np.maximum(values.heads, 1)
    return means


def gains_at(sample: Sample, shelf: Shelf, watch: Watch) -> Floats:
    """Return what one buyer of each row brings at a price list, if the dealer buys just what the list sells."""
    groups = groups_at(sample, sample.values, sample.whole.values.heads, shelf)
    if watch.stopped:  # even to price one order under terms takes a while
        found = quick_sale(groups.market, groups.prices, sample.objective)
    else:
        found = sale_at_list(groups.market, groups.prices, sample.objective, Exact(1), watch)
    return _gains(sample, groups, found)[groups.of_row]


def promise(sample: Sample, shelf: Shelf, watch: Watch) -> float:
    """Return what a price list earns from a population that is just like the sample."""
    return sample.population * float(np.average(gains_at(sample, shelf, watch), weights=sample.whole.values.heads))


def quick_score(sample: Sample, seen: Ints, shelf: Shelf) -> float:
    """Return what a price list earns from one of the buyers seen, with no solver and so with little regard to terms."""
    groups = groups_at(sample, sample.values, seen, shelf)
    found = quick_sale(groups.market, groups.prices, sample.objective)
    return float(_gains(sample, groups, found) @ groups.shares)
