"""The ways to fit prices. Each takes `seen`, which says how much of each row of the sample it may see."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import chain, takewhile
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Ints
from solvers.market.costs import whole_ticks
from solvers.market.market import Market
from solvers.market.question import Question
from solvers.market.rules import Shelf
from solvers.oracles.search import LocalSearch
from solvers.planning.solving import plan
from solvers.planning.validation.sample import Sample, magnified
from solvers.planning.validation.scores import quick_score
from solvers.runtime.errors import NoSaleError
from solvers.runtime.watch import Watch

_EFFORT = 0.5  # of each search
_MARGINS_A_ROUND = 12  # that a flat list is tried with, before the search narrows round the best


class Fit(NamedTuple):
    shelf: Shelf
    is_finished: bool
    is_stand_in: bool = False  # whether the shelf is the flat one, in place of the method's own
    bought: tuple[int, ...] = ()  # the quotes that the fit would order from


def _searched(question: Question, search: LocalSearch, watch: Watch) -> Fit:
    found = plan(search, question, watch.unseen())
    return Fit(found.shelf, not watch.stopped, bought=tuple(found.bought))


def optimal(sample: Sample, seen: Ints, watch: Watch) -> Fit:
    """Return the best prices that the local search finds for just the buyers seen."""
    return _searched(sample.question(sample.only(seen)), LocalSearch(sample.seed, _EFFORT), watch)


def _without_terms(market: Market, bought: tuple[int, ...]) -> Market:
    """Return the market with only these quotes, at their prices for any number of units, and less their fees."""
    fees = sum(market.cost_table.fees(dict.fromkeys(bought, 1)).values())
    kept = {*bought, *market.owned}
    quotes = [quote if at in kept else quote._replace(units=0) for at, quote in enumerate(market.quotes)]
    used = market.with_quotes(quotes, market.cost_table.unit_cost)
    return replace(used, budget=market.budget and market.budget - fees)


def smoothed(sample: Sample, seen: Ints, sharp: Fit, watch: Watch) -> Fit:
    """Fit prices to the blurred buyers, so that no price sits on an edge.

    Choosing among terms takes a dozen searches, which is slow with so many buyers. So with terms, this fit keeps to the
    quotes of `sharp`, which is the fit to the same buyers without the blur.
    """
    blurred = sample.blurred(seen)
    costs_count = sample.objective == "profit" or sample.market.budget is not None
    if not (sample.market.terms and costs_count):
        question = sample.question(blurred)
    elif sharp.bought:
        question = Question.of(magnified(_without_terms(sample.market, sharp.bought), blurred), sample.objective)
    else:
        return sharp
    return _searched(question, LocalSearch(sample.seed, _EFFORT, by_prices=lambda part: True), watch)


def _charges(sample: Sample) -> Ints:
    """Return what one more unit of each item takes from the objective in the smallest order, in ticks."""
    market = sample.market
    charges = np.zeros(len(market.values.items), np.int64)
    if sample.objective == "profit":
        ticks = whole_ticks(cost / sample.values.tick for cost in market.cost_table.unit_cost)
        minimums = [term.min_units for term in market.terms] if market.terms else [1] * len(ticks)
        for at in np.lexsort((ticks, np.array(minimums)))[::-1].tolist():
            if market.quotes[at].units and at not in market.owned:
                charges[market.quotes[at].item] = ticks[at]
    return charges


def _offered(sample: Sample, seen: Ints, charges: Ints, watch: Watch) -> Flags:
    """Flag the items of a flat list: all that can be had, or where the rules ask for a range, a quick search's.

    With no time for that, the range is the required items, and then those whose values most exceed their cost in sum.
    """
    values = sample.values
    rules = sample.market.rules
    required = values.flags(sample.market.required)
    available: Flags = (sample.market.values.stock > 0) | required
    if not (rules and rules.is_about_range):
        return available
    if not watch.stopped:
        with suppress(NoSaleError):
            quick = _searched(sample.question(sample.only(seen)), LocalSearch(sample.seed).quick(), watch)
            if quick.shelf or quick.is_finished:
                return values.flags(list(quick.shelf))
    net = values.less(charges)
    totals = np.bincount(net.pair_item, net.pair_value.astype(float) * seen[net.pair_buyer], len(values.items))
    ranked = np.lexsort((-totals, ~required))
    return values.flags(ranked[available[ranked]][: rules.max_items])


def _at_margin(sample: Sample, charges: Ints, offered: Flags, margin: int) -> Shelf:
    """Return the shelf with each offered item at the highest allowed price that leaves at most `margin` ticks.

    An item that has no such price gets its lowest allowed one.
    """
    values = sample.values
    rules = sample.market.rules
    shelf = {item: (charge + margin) * values.tick for item, charge in enumerate(charges.tolist()) if offered[item]}
    if rules is None:
        return shelf
    below = (rules.step or values.tick) - values.tick
    allowed = {item: rules.lowest(item, values.tick, price - below) for item, price in shelf.items()}
    return {
        item: price if rules.allows(item, price) else rules.highest(item, values) for item, price in allowed.items()
    }


def flat(sample: Sample, seen: Ints, watch: Watch) -> Fit:
    """Return a good price list that has one price for all items, or, with costs, one margin."""
    values = sample.values
    charges = _charges(sample)
    offered = _offered(sample, seen, charges, watch)
    at_margin = partial(_at_margin, sample, charges, offered)
    net = values.among(offered).less(charges)
    tops = np.zeros(len(values.buyers), np.int64)
    np.maximum.at(tops, net.pair_buyer, net.pair_value)
    order = np.argsort(-tops, kind="stable")
    earnings = tops[order] * seen[order].cumsum().astype(float) * (seen[order] > 0)
    best = int(tops[order[earnings.argmax()]]) if earnings.any() else 0
    if not (sample.market.rules or sample.is_limited):  # then each buyer takes his best at any one margin
        return Fit(at_margin(best), True)
    score = cache(lambda margin: quick_score(sample, seen, at_margin(margin)))
    margins = np.unique(tops[seen > 0])
    while not watch.stopped:
        stride = math.ceil(len(margins) / _MARGINS_A_ROUND)
        tried = takewhile(lambda _: not watch.stopped, margins[::stride].tolist())
        best = max(chain([best], tried), key=score)
        if stride == 1:
            break
        place = int(margins.searchsorted(best))
        margins = margins[max(place - stride, 0) : place + stride + 1]
    return Fit(at_margin(best), not watch.stopped)


def or_flat(sample: Sample, seen: Ints, fit: Callable[[Watch], Fit], flat_fit: Fit, watch: Watch) -> Fit:
    """Return a method's fit, or the flat list if the method finds no sale or is stopped before it does better."""
    stand_in = Fit(flat_fit.shelf, is_finished=False, is_stand_in=True)
    if watch.stopped:  # even setting a search up takes a while on a large market
        return stand_in
    try:
        own = fit(watch)
    except NoSaleError:  # a cap may force sales to these buyers that the quotes cannot supply
        return stand_in._replace(is_finished=not watch.stopped)
    if own.is_finished:
        return own
    return max(own, stand_in, key=lambda each: quick_score(sample, seen, each.shelf))
