"""The least cost of holding at least k units of an item, by a dynamic program over its quotes."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from solvers.market.question import Question
from solvers.market.tables import Table
from solvers.market.terms import Terms
from solvers.runtime.errors import InputError

MOST_UNITS = 2_000_000  # of one item, that could be sold
_KEPT_CELLS = 20_000_000  # of the tables that are remembered

Source = tuple[str, int]  # a seller, and what it costs to use him for this item


def _after(table: Table, units: int, cost: int) -> Table:
    """With so many more units bought, for this much. Units may be left over."""
    shift = min(units, len(table))
    after: Table = np.concatenate([np.full(shift, table[0], table.dtype), table[: len(table) - shift]]) + cost
    return after


class Catalogue:
    """Amounts are whole multiples of `unit`. A count that cannot be had costs `beyond` or more."""

    def __init__(self, question: Question, terms: Terms) -> None:
        values = question.values
        self.terms = terms
        self.most = values.units.tolist()  # by item: the largest count that could be sold
        if max(self.most) > MOST_UNITS:
            raise InputError(
                f"with suppliers' terms at most {MOST_UNITS:,} units of an item can be planned for, and "
                f"{values.items[int(values.units.argmax())]!r} could sell more; give a smaller --population or --supply"
            )
        fees = {seller: term.fee for seller, term in zip(terms.seller, terms.of, strict=True)}
        amounts = [*question.costs.unit_cost, *fees.values()]
        self.unit = Fraction(1, math.lcm(*{amount.denominator for amount in amounts}))
        self.fee = {seller: int(fee / self.unit) for seller, fee in fees.items()}
        self._cost = [int(cost / self.unit) for cost in question.costs.unit_cost]
        self.sellers: list[list[str]] = [[] for _ in self.most]  # by item
        self.items: dict[str, list[int]] = defaultdict(list)  # by seller
        for item, seller in terms.offers:
            if self.most[item]:
                self.sellers[item].append(seller)
                self.items[seller].append(item)
        dearest = (cost * (self._orders(quote) or [0])[-1] for quote, cost in enumerate(self._cost))
        self.beyond = 1 + sum(dearest) + sum(self.fee.values())
        self.table = lru_cache(max(2, _KEPT_CELLS // (1 + max(self.most))))(self._table)

    def _orders(self, quote: int) -> range:
        """Those that could be of use: up to the first that covers all that can be sold."""
        orders = self.terms.orders(quote)
        enough = max(self.most[self.terms.item[quote]], orders.start) + orders.step
        return range(orders.start, min(orders.stop, enough), orders.step)

    def _with_quote(self, table: Table, quote: int) -> Table:
        """If it is used. After its smallest order, lots of 1, 2, 4, ... packs make up any number of further ones."""
        orders = self._orders(quote)
        cost = self._cost[quote]
        if not orders:
            return table + self.beyond
        table = _after(table, orders.start, orders.start * cost)
        left = len(orders) - 1
        packs = 1
        while left:
            units = min(packs, left) * orders.step
            table = np.minimum(table, _after(table, units, units * cost))
            left -= min(packs, left)
            packs *= 2
        return table

    def _stages(self, table: Table, item: int, seller: str) -> list[Table]:
        """Before each of the seller's groups of quotes, and after the last."""
        stages = [table]
        for group in self.terms.offers[item, seller]:
            stages.append(np.minimum.reduce([stages[-1], *(self._with_quote(stages[-1], quote) for quote in group)]))
        return stages

    def _table(self, item: int, sources: tuple[Source, ...]) -> Table:
        if not sources:
            table = np.full(self.most[item] + 1, self.beyond, np.int64 if self.beyond < 2**61 else object)
            table[0] = 0
            return table
        seller, fee = sources[-1]
        table = self.table(item, sources[:-1])
        cheaper: Table = np.minimum(table, self._stages(table, item, seller)[-1] + fee)
        return cheaper

    def attainable(self, item: int, sources: Sequence[Source]) -> Table:
        """The table, as far as the sources' stock goes."""
        table = self.table(item, ())
        for length in range(1, len(sources) + 1):  # in turn, so that no recursion runs deep
            table = self.table(item, tuple(sources[:length]))
        attainable: Table = table[table < self.beyond]
        return attainable

    def _cheapest_order(self, before: Table, group: list[int], count: int) -> tuple[int, int]:
        """The quote and the units that reach this count most cheaply; no units, unless they save something."""
        best = before[count], group[0], 0
        for quote in group:
            orders = self._orders(quote)
            units = np.arange(orders.start, orders.stop, orders.step)
            totals = before[np.maximum(count - units, 0)] + units.astype(before.dtype) * self._cost[quote]
            if len(units) and totals.min() < best[0]:
                best = totals.min(), quote, int(units[totals.argmin()])
        return best[1], best[2]

    def order(self, item: int, sources: Sequence[Source], count: int) -> Mapping[int, int]:
        """The units on each quote behind the table's amount for this count."""
        bought = {}
        for length in range(len(sources), 0, -1):
            without = self.table(item, tuple(sources[: length - 1]))
            if without[count] == self.table(item, tuple(sources[:length]))[count]:
                continue
            seller, _ = sources[length - 1]
            stages = self._stages(without, item, seller)[:-1]
            for before, group in reversed(list(zip(stages, self.terms.offers[item, seller], strict=True))):
                quote, units = self._cheapest_order(before, group, count)
                if units:
                    bought[quote] = units
                    count = max(count - units, 0)
        return bought
