"""Shrinking: from a market on which a method breaks a promise to a smallest one on which it breaks the same."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mechanism.audit import Findings, Violation
from solvers.market.arrays import Floats
from solvers.market.market import Market
from solvers.market.values import Values, from_matrix

# From a market, a seed, and the quotes whose bids are varied; None leaves those to the audit.
Audit = Callable[[Market, int, list[int] | None], Findings]

_COUNTED_DOWN = 10  # a whole value up to this is also tried one lower


class Fault(NamedTuple):
    """A market with the violations that an audit of it finds at this seed. The first is the one to be kept."""

    market: Market
    seed: int
    violations: tuple[Violation, ...]


class _Suspect(NamedTuple):
    market: Market
    quotes: list[int]  # whose bids show a fault, and which therefore stay

    def without(self, dropped: list[int], market: Market) -> "_Suspect":
        """Return the suspect in a market that lacks the `dropped` quotes, with its own quotes renumbered to match."""
        return _Suspect(market, [quote - sum(other < quote for other in dropped) for quote in self.quotes])


def _with_amounts(values: Values, amounts: Floats) -> Values:
    """Return a copy of the values with these amounts, and with numbers for names.

    The stock and the sizes are copied as they are, so the caller must fit them to a new shape.
    """
    return replace(from_matrix(amounts), supply=values.supply, sizes=values.sizes, size_unit=values.size_unit)


def _without_item(market: Market, amounts: Floats, item: int) -> Market:
    values = _with_amounts(market.values, np.delete(amounts, item, axis=1))
    kept = [place for place, quote in enumerate(market.quotes) if quote.item != item]
    quotes = [market.quotes[place] for place in kept]
    return replace(
        market,
        values=values.with_supply(np.delete(market.values.stock, item)),
        costs=market.costs and tuple(market.costs[place] for place in kept),
        sellers=market.sellers and tuple(quote._replace(item=quote.item - (quote.item > item)) for quote in quotes),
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
    return market.with_quotes(quotes, costs)


def _simpler(suspect: _Suspect) -> Iterator[_Suspect]:
    """Yield the market without an item, a rival or a buyer; then with plainer values, or a cost of 0."""
    market = suspect.market
    amounts = market.values.amounts()
    items = amounts.shape[1]
    for item in range(items):
        rivals = [place for place, quote in enumerate(market.quotes) if quote.item == item]
        spare = [place for place in rivals if place not in suspect.quotes]
        if items > 1 and spare == rivals:
            yield suspect.without(rivals, _without_item(market, amounts, item))
        if len(rivals) > 1:
            yield from (suspect.without([place], _without_quote(market, place)) for place in spare)
    yield from (suspect._replace(market=plainer) for plainer in _with_the_same_quotes(market, amounts))


def _plainer_amounts(amounts: Floats) -> Iterator[Floats]:
    """Yield the values as their ranks 1, 2, 3 and so on, and then with one of them 0, rounder or one lower."""
    yield np.searchsorted(np.union1d(amounts, [0]), amounts).astype(np.float64)
    for cell in zip(*np.nonzero(amounts), strict=True):
        value = float(amounts[cell])
        lower = value - 1 if value.is_integer() and value <= _COUNTED_DOWN else value
        for plainer in (0.0, float(f"{value:.1g}"), lower):
            changed = amounts.copy()
            changed[cell] = plainer
            yield changed


def _with_the_same_quotes(market: Market, amounts: Floats) -> Iterator[Market]:
    if len(amounts) > 1:
        yield from (_without_buyer(market, amounts, buyer) for buyer in range(len(amounts)))
    for plainer in _plainer_amounts(amounts):
        yield replace(market, values=_with_amounts(market.values, plainer))
    costs = market.costs or ()
    for place in (place for place, cost in enumerate(costs) if cost):
        yield replace(market, costs=(*costs[:place], Fraction(), *costs[place + 1 :]))


def shrunk(audit: Audit, fault: Fault) -> Fault:
    """Return the fault with its market shrunk, until no simpler market lets the same seller break the same promise."""
    kept = fault.violations[0]
    tried = {fault.market}  # ranks may raise values, so a market could otherwise come round again

    def still_breaks(smaller: _Suspect) -> bool:
        if smaller.market in tried:
            return False
        tried.add(smaller.market)
        try:
            violations = audit(smaller.market, fault.seed, smaller.quotes).violations
        except Exception:  # the method was not written for such a market, which is another matter
            return False
        return any(found.promise == kept.promise for found in violations)

    suspect = _Suspect(fault.market, [] if kept.quote is None else [kept.quote])
    while smaller := next(filter(still_breaks, _simpler(suspect)), None):
        suspect = smaller
    everyone = list(range(len(suspect.market.quotes)))
    return Fault(suspect.market, fault.seed, audit(suspect.market, fault.seed, everyone).violations)
