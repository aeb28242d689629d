"""The markets that are one step simpler than a given one."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats
from solvers.market.market import Market
from solvers.market.values import Values, from_matrix


class Suspect(NamedTuple):
    market: Market
    quotes: list[int]  # whose bids show a fault, and which therefore stay

    def without(self, dropped: list[int], market: Market) -> "Suspect":
        """Return the suspect in a market that lacks the `dropped` quotes, with its own quotes renumbered to match."""
        return Suspect(market, [quote - sum(other < quote for other in dropped) for quote in self.quotes])


def _with_amounts(values: Values, amounts: Floats) -> Values:
    """Return a copy of the values with these amounts, and with numbers for names.

    The stock and the sizes are copied as they are, so the caller must fit them to a new shape.
    """
    return replace(from_matrix(amounts), supply=values.supply, sizes=values.sizes, size_unit=values.size_unit)


def _without_item(market: Market, amounts: Floats, item: int) -> Market:
    values = _with_amounts(market.values, np.delete(amounts, item, axis=1))
    kept = [(quote, cost) for quote, cost in zip(market.quotes, market.costs or (), strict=True) if quote.item != item]
    return replace(
        market,
        values=values.with_supply(np.delete(market.values.stock, item)),
        costs=tuple(cost for _, cost in kept),
        sellers=market.sellers and tuple(quote._replace(item=quote.item - (quote.item > item)) for quote, _ in kept),
    )


def _without_buyer(market: Market, amounts: Floats, buyer: int) -> Market:
    values = _with_amounts(market.values, np.delete(amounts, buyer, axis=0))
    return replace(
        market, values=replace(values, sizes=None if values.sizes is None else np.delete(values.sizes, buyer))
    )


def _without_quote(market: Market, place: int) -> Market:
    quotes = list(market.quotes)
    costs = list(market.costs or ())
    del quotes[place], costs[place]
    return replace(Market.of_sellers(market.values, quotes, costs), budget=market.budget)


def simpler(suspect: Suspect) -> Iterator[Suspect]:
    """Yield the market without an item, a rival or a buyer; then with a value or a cost of 0, or a rounder value."""
    market = suspect.market
    amounts = np.round(market.values.matrix() * float(market.values.tick), 12)
    items = amounts.shape[1]
    for item in range(items):
        rivals = [place for place, quote in enumerate(market.quotes) if quote.item == item]
        spare = [place for place in rivals if place not in suspect.quotes]
        if items > 1 and spare == rivals:
            yield suspect.without(rivals, _without_item(market, amounts, item))
        if len(rivals) > 1:
            yield from (suspect.without([place], _without_quote(market, place)) for place in spare)
    yield from (suspect._replace(market=plainer) for plainer in _with_the_same_quotes(market, amounts))


def _with_the_same_quotes(market: Market, amounts: Floats) -> Iterator[Market]:
    if len(amounts) > 1:
        yield from (_without_buyer(market, amounts, buyer) for buyer in range(len(amounts)))
    for buyer, item in zip(*np.nonzero(amounts), strict=True):
        for plainer in dict.fromkeys((0.0, float(f"{amounts[buyer, item]:.1g}"))):
            if plainer != amounts[buyer, item]:
                changed = amounts.copy()
                changed[buyer, item] = plainer
                yield replace(market, values=_with_amounts(market.values, changed))
    costs = market.costs or ()
    for place in (place for place, cost in enumerate(costs) if cost):
        yield replace(market, costs=(*costs[:place], Fraction(), *costs[place + 1 :]))
