"""The least cost of holding at least k units of an item, by a dynamic program over its quotes.

Packs make that cost a staircase, with a step for each pack. Where that would be too many steps, a quote may sell any
number of units, which can only understate the cost. `refine` then puts the steps back near an order that
breaks a pack.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from solvers.market.problem import Problem
from solvers.market.terms import Terms
from solvers.methods.sourcing.table import SHORT, Table
from solvers.runtime.watch import Watch

_KEPT_CELLS = 20_000_000  # of the tables that are remembered
_FEW_PACKS = 256  # up to which a quote keeps all its steps, even in a long table
_FIRST_REACH = 16  # packs to each side of an order that get their steps back; it doubles each time
_MOST_REFINEMENTS = 9  # of one quote

Source = tuple[str, int]  # a seller, and what it costs to use him for this item


def _with_orders(table: Table, orders: range, unit_cost: int) -> Table:
    """Return the table once one of these orders is placed.

    After the smallest order, lots of 1, 2, 4, ... packs make up any number of further ones.
    """
    table = table.after(orders.start, orders.start * unit_cost)
    left = len(orders) - 1
    if left and table.lists_all and orders[-1] >= table.counts[-1]:  # its stock is no limit, which is far quicker
        return table.after_any_packs(orders.step, unit_cost)
    packs = 1
    while left:
        units = min(packs, left) * orders.step
        table = table.or_cheaper(table.after(units, units * unit_cost))
        left -= min(packs, left)
        packs *= 2
    return table


class Catalogue:
    """The tables of what k units of each item cost from given sellers, and the orders behind them.

    Amounts are whole multiples of `unit`. A count that cannot be had costs `beyond` or more.
    """

    def __init__(self, problem: Problem, terms: Terms) -> None:
        self.terms = terms
        self.most = problem.values.units.tolist()  # by item: the largest count that could be sold
        fees = {seller: term.fee for seller, term in zip(terms.seller, terms.of, strict=True)}
        amounts = [*problem.costs.unit_cost, *fees.values()]
        scale = math.lcm(*{amount.denominator for amount in amounts})
        self.unit = Fraction(1, scale)
        self.fee = {seller: int(fee * scale) for seller, fee in fees.items()}
        self._cost = [cost.numerator * (scale // cost.denominator) for cost in problem.costs.unit_cost]
        self.sellers: list[list[str]] = [[] for _ in self.most]  # by item
        self.items: dict[str, list[int]] = defaultdict(list)  # by seller
        for item, seller in terms.offers:
            if self.most[item]:
                self.sellers[item].append(seller)
                self.items[seller].append(item)
        self._useful = [self._useful_orders(quote) for quote in range(len(self._cost))]
        dearest = (cost * (orders or [0])[-1] for cost, orders in zip(self._cost, self._useful, strict=True))
        self.beyond = 1 + sum(dearest) + sum(self.fee.values())
        # By quote whose packs are relaxed: the stretches of its orders that have got their steps back.
        self._refined: dict[int, list[range]] = {
            quote: []
            for quote, orders in enumerate(self._useful)
            if self.most[terms.item[quote]] > SHORT and orders.step > 1 and len(orders) > _FEW_PACKS
        }
        self._table = lru_cache(_KEPT_CELLS // (1 + min(max(self.most), SHORT)))(self._new_table)

    @property
    def relaxes_packs(self) -> bool:
        return bool(self._refined)

    def _useful_orders(self, quote: int) -> range:
        """Return the quote's orders up to the first that covers all that can be sold."""
        orders = self.terms.orders(quote)
        enough = max(self.most[self.terms.item[quote]], orders.start) + orders.step
        return range(orders.start, min(orders.stop, enough), orders.step)

    def _orders(self, quote: int) -> list[range]:
        """Return the orders that the tables allow on a quote. They include all that are useful."""
        useful = self._useful[quote]
        if quote not in self._refined:
            return [useful] if useful else []
        orders = []
        start = useful.start
        for stretch in sorted(self._refined[quote], key=lambda stretch: stretch.start):
            orders += [range(start, stretch.start), stretch]
            start = max(start, stretch[-1])
        orders.append(range(start, useful[-1] + 1))
        return [each for each in orders if each]

    def _stages(self, table: Table, item: int, seller: str) -> list[Table]:
        """Return the table before each of the seller's groups of quotes, and after the last."""
        stages = [table]
        for group in self.terms.offers[item, seller]:
            before = stages[-1]
            for quote in group:
                for orders in self._orders(quote):
                    table = table.or_cheaper(_with_orders(before, orders, self._cost[quote]))
            stages.append(table)
        return stages

    def _new_table(self, item: int, sources: tuple[Source, ...]) -> Table:
        if not sources:
            return Table.empty(self.most[item], self.beyond)
        seller, fee = sources[-1]
        table = self._table(item, sources[:-1])
        lowest_cost = min(self._cost[quote] for group in self.terms.offers[item, seller] for quote in group)
        if table.most_saved(lowest_cost) <= fee:  # most sellers of a long list are of no use
            return table
        return table.or_cheaper(self._stages(table, item, seller)[-1].plus(fee))

    def table(self, item: int, sources: Sequence[Source], watch: Watch) -> Table:
        """Return the item's table for these sources. Raises OutOfTimeError if the watch stops first."""
        table = self._table(item, ())
        for length in range(1, len(sources) + 1):  # in turn, so that no recursion runs deep
            watch.check()
            table = self._table(item, tuple(sources[:length]))
        return table

    def _cheapest_order(self, before: Table, group: list[int], count: int) -> tuple[int, int]:
        """Return the quote of this group, and the units on it, that reach the count most cheaply.

        The units are 0 if no order on the group beats the table `before`.
        """
        least = before.amount(count)
        best = group[0], 0
        for quote in group:
            for orders in self._orders(quote):
                if orders.step > 1:
                    units = np.arange(orders.start, orders.stop, orders.step)
                else:  # the total is linear between the table's breakpoints
                    units = np.unique(np.clip([0, *(count - before.counts), orders[-1]], orders.start, orders[-1]))
                rest = before.at(np.maximum(count - units, 0))
                totals = rest + units.astype(rest.dtype) * self._cost[quote]
                if totals.min() < least:
                    least = totals.min()
                    best = quote, int(units[totals.argmin()])
        return best

    def order(self, item: int, sources: Sequence[Source], count: int) -> Mapping[int, int]:
        """Return the units on each quote behind the table's amount for this count. They may break relaxed packs."""
        bought = {}
        for length in range(len(sources), 0, -1):
            without = self._table(item, tuple(sources[: length - 1]))
            if without.amount(count) == self._table(item, tuple(sources[:length])).amount(count):
                continue
            seller, _ = sources[length - 1]
            stages = self._stages(without, item, seller)[:-1]
            for before, group in reversed(list(zip(stages, self.terms.offers[item, seller], strict=True))):
                quote, units = self._cheapest_order(before, group, count)
                if units:
                    bought[quote] = units
                    count = max(count - units, 0)
        return bought

    def in_whole_packs(self, bought: Mapping[int, int]) -> dict[int, int]:
        """Round an order up to whole packs, so that it can be placed."""
        return {quote: units + -units % self.terms.of[quote].pack for quote, units in bought.items()}

    def refine(self, bought: Mapping[int, int]) -> bool:
        """Put the steps back round each pack that this order breaks, and return whether any table changed."""
        changed = False
        for quote, units in bought.items():
            useful = self._useful[quote]
            if units in useful or len(self._refined[quote]) >= _MOST_REFINEMENTS:
                continue
            nearest = (units - useful.start) // useful.step
            reach = _FIRST_REACH << len(self._refined[quote])
            self._refined[quote].append(useful[max(nearest - reach, 0) : nearest + reach])
            changed = True
        if changed:
            self._table.cache_clear()
        return changed
