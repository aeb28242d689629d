"""The sales of the integer program where each item has few allowed prices. It needs no price and no big-M row.

This is the program of Bertsimas and Misic, "Exact First-Choice Product Line Optimization" (2019), with ties and stock.
"""

from collections import defaultdict
from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

from solvers.market.rules import Ladder
from solvers.milp.backends.program import Program
from solvers.milp.demand import Demand
from solvers.milp.matching import Flow
from solvers.milp.sales import Sold
from solvers.runtime.watch import Watch


class _Option(NamedTuple):
    """An item at one price, as a buyer sees it."""

    utility: int
    item: int
    price: int
    is_listed: int  # the binary variable that puts it on the shelf


class Shelves:
    """The writer of a program's sales from a binary for each item at each price. A tick counts for `gain`."""

    def __init__(self, program: Program, demand: Demand, ladder: Ladder, gain: float, splits: bool) -> None:
        """`splits` says whether a segment may have to be split."""
        self._program = program
        self._demand = demand
        self._ladder = ladder
        self._gain = gain
        self._splits = splits
        self.offered: dict[int, int] = {}  # by item: the binary that is 1 if it is on the shelf
        self._sold: Sold = {item: [] for item in demand.bids}
        self._chosen: dict[int, tuple[int, int, int]] = {}  # by whole variable: its buyer, its item, and its units
        self._options: dict[int, list[tuple[_Option, bool]]] = defaultdict(list)  # by buyer, with whether it is tied

    def write(self, watch: Watch) -> Sold:
        """Write who buys what, and return the units sold of each item."""
        options: dict[int, list[_Option]] = defaultdict(list)
        for item, bids in self._demand.bids.items():
            for price, is_listed in self._write_prices(item).items():
                for buyer, value in bids.items():
                    if value >= price:
                        options[buyer].append(_Option(value - price, item, price, is_listed))
        for buyer, own in options.items():
            watch.check()
            self._write_buyer(buyer, sorted(own, reverse=True))
        for item, units in self._sold.items():
            if self._demand.stock[item] < sum(self._demand.sizes[buyer] for buyer in self._demand.bids[item]):
                self._program.require(units, "<=", self._demand.stock[item])
        return self._sold

    def _write_prices(self, item: int) -> dict[int, int]:
        """Return a binary for each of an item's prices, of which it has one if it is on the shelf."""
        program = self._program
        ladder = self._ladder
        prices = range(int(ladder.floor[item]), int(ladder.cap[item]) + 1, ladder.spacing)
        listed = {price: program.variable(1, whole=True) for price in prices}
        self.offered[item] = listed[prices[0]]
        if len(prices) > 1:
            self.offered[item] = program.variable(1, whole=True)
            program.require([(self.offered[item], -1), *((each, 1) for each in listed.values())], "==", 0)
        if ladder.required[item]:
            program.require([(self.offered[item], -1)], "<=", -1)
        return listed

    def _write_buyer(self, buyer: int, options: list[_Option]) -> None:
        """Write that a buyer takes one of his best options on the shelf, as he must if he gains by it.

        `served` is the share of him that has one of the options so far, which come from the best down.
        """
        program = self._program
        served: list[tuple[int, float]] = []
        listed: dict[int, list[tuple[int, float]]] = defaultdict(list)  # by item: the binaries of its options so far
        for utility, group in groupby(options, key=lambda option: option.utility):
            equals = list(group)
            is_tied = len(equals) > 1 or not utility
            shares = [self._write_share(buyer, option, is_tied) for option in equals]
            total = program.variable(1)
            program.require([(total, -1), *served, *shares], "==", 0)
            served = [(total, 1)]
            for option in equals if utility else ():
                listed[option.item].append((option.is_listed, 1))
                program.require([*listed[option.item], (total, -1)], "<=", 0)

    def _write_share(self, buyer: int, option: _Option, is_tied: bool) -> tuple[int, float]:
        """Return the share of a buyer that takes an option. Only on a tie does that not follow from the shelf."""
        size = self._demand.sizes[buyer]
        steps = size if is_tied and self._splits else 1
        units = size // steps
        takes = self._program.variable(steps, self._gain * option.price * units, whole=is_tied)
        self._program.require([(takes, 1), (option.is_listed, -steps)], "<=", 0)
        self._sold[option.item].append((takes, units))
        self._options[buyer].append((option, is_tied))
        if is_tied:
            self._chosen[takes] = buyer, option.item, units
        return takes, 1 / steps

    @property
    def amounts(self) -> list[int]:
        """The whole variables that count buyers."""
        return list(self._chosen)

    def flow(self, levels: Mapping[int, int]) -> Flow:
        """Return who buys what in a solution, given the levels of its whole variables."""
        chosen = (self._chosen[takes] + (level,) for takes, level in levels.items() if takes in self._chosen)
        flow = {(buyer, item): units * level for buyer, item, units, level in chosen}
        for buyer, options in self._options.items():
            on_shelf = ((option, is_tied) for option, is_tied in options if option.is_listed in levels)
            best, is_tied = next(on_shelf, (None, True))
            if best and not is_tied:
                flow[buyer, best.item] = self._demand.sizes[buyer]
        return flow
