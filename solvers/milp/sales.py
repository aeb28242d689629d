"""The part of the integer program that says who buys what, at envy-free prices. docs/method.md derives it."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise

from solvers.market.rules import Ladder
from solvers.milp.backends.program import Program
from solvers.milp.demand import Demand
from solvers.milp.matching import Equilibrium, Flow
from solvers.runtime.watch import Watch

_MOST_ENVY = 400_000  # terms of the rows between buyers
_BUYERS_AN_ITEM = 3  # up to which those rows are better alone than beside prices

Pair = tuple[int, int]  # buyer, item
Sum = list[tuple[int, float]]  # of variables times coefficients
Shares = Mapping[Pair, int]  # the variable for the share of a buyer, from 0 to 1, that takes an item
Sold = dict[int, list[tuple[int, int]]]  # by item: its units, as a sum of whole variables times whole numbers


class Sales:
    """The writer of a program's sales.

    Prices and utilities are in `unit` ticks, which count for `gain` in the objective.
    """

    def __init__(
        self,
        program: Program,
        demand: Demand,
        everything: Equilibrium,
        unit: float,
        gain: float,
        watch: Watch,
    ) -> None:
        """Prepare to write the sales for this demand.

        `everything` is the equilibrium on all units. Its prices are floors, and its utilities ceilings.
        """
        self._program = program
        self._bids = demand.bids
        self._sizes = demand.sizes
        self._stock = demand.stock
        self._gain = gain
        self._watch = watch
        self._value = {(buyer, item): value / unit for item, own in demand.bids.items() for buyer, value in own.items()}
        self._wishes: dict[int, list[int]] = defaultdict(list)
        for buyer, item in self._value:
            self._wishes[buyer].append(item)
        self.price: dict[int, int] = {}  # by item: its variable, in the forms that have one
        self._buys: dict[Pair, tuple[int, int]] = {}  # a whole variable, and the units that one of it stands for
        self._top = {item: max(own.values()) / unit for item, own in demand.bids.items()}
        self._floor = {item: everything.price[item] / unit for item in demand.bids}
        self._ceiling = {buyer: everything.utility.get(buyer, 0) / unit for buyer in self._wishes}

    def write(self, splits: bool) -> Sold:
        """Write the form of the program that suits the market, and return the units sold of each item.

        `splits` says whether a segment may have to be split.
        """
        single = all(self._sizes[buyer] == 1 for buyer in self._wishes)
        if single and all(units == 1 for units in self._stock.values()):
            return self._by_duality()
        few_buyers = len(self._wishes) <= _BUYERS_AN_ITEM * len(self._bids)
        is_dense = 2 * len(self._value) >= len(self._wishes) * len(self._bids)
        if few_buyers and is_dense and self._envy_rows_fit() and (single or not splits):
            return self._without_prices()
        return self._with_prices(splits)

    def write_on_ladder(self, splits: bool, ladder: Ladder, unit: float) -> Sold:
        """Write the form with prices, each on the ladder. An item is withheld by a price that nobody need pay."""
        program = self._program
        self._top = {item: int(ladder.cap[item]) / unit for item in self._bids}
        sold = self._with_prices(splits)
        # If every value lies on its item's ladder, so do the highest prices for any sale.
        above_floors = (value - int(ladder.floor[item]) for item, own in self._bids.items() for value in own.values())
        has_steps = ladder.step and any(amount % ladder.step for amount in above_floors)
        for item, price in self.price.items():
            rungs: Sum = []
            if has_steps:
                most = int(ladder.cap[item] - ladder.floor[item]) // ladder.step
                rungs = [(program.variable(most, whole=True, name=f"steps_{item}"), ladder.step / unit)]
            program.require([(price, -1), *rungs], "==" if rungs else "<=", -self._floor[item])
        return sold

    @property
    def amounts(self) -> list[int]:
        """The variables that count buyers."""
        return [buys for buys, _ in self._buys.values()]

    def flow(self, levels: Mapping[int, int]) -> Flow:
        """Return who buys what in a solution of the form with prices."""
        return {pair: levels[buys] * units for pair, (buys, units) in self._buys.items() if buys in levels}

    def _utilities(self, counted: bool) -> dict[int, int]:
        """Add a variable for each buyer's utility. If they are `counted`, they come off the objective."""
        return {
            buyer: self._program.variable(ceiling, -self._gain * self._sizes[buyer] * counted, name=f"utility_{buyer}")
            for buyer, ceiling in self._ceiling.items()
        }

    def _advantage(self, envier: int, envied: int, share: Shares) -> Sum:
        """Return what the envied buyer's item is worth to the envier, above what it is worth to himself."""
        value = self._value
        return [
            (share[envied, item], value.get((envier, item), 0) - value[envied, item]) for item in self._wishes[envied]
        ]

    def _envy_rows_fit(self) -> bool:
        rivals = {buyer: sum(len(self._bids[item]) for item in items) for buyer, items in self._wishes.items()}
        buyers = len(self._wishes)
        return sum(min(rivals[buyer], buyers) * len(items) for buyer, items in self._wishes.items()) <= _MOST_ENVY

    def _forbid_envy(self, share: Shares, utility: Mapping[int, int]) -> None:
        """Write a row of no envy for each buyer and each other who shares an item with him."""
        for envied, items in self._wishes.items():
            self._watch.check()
            for envier in sorted({buyer for item in items for buyer in self._bids[item]} - {envied}):
                advantage = self._advantage(envier, envied, share)
                self._program.require([(utility[envier], -1), (utility[envied], 1), *advantage], "<=", 0)

    def _by_duality(self) -> Sold:
        """Write the form for single units: choose what to sell, and strong duality makes the rest an equilibrium."""
        program = self._program
        value = self._value
        sold = {item: program.variable(1, whole=True, name=f"sold_{item}") for item in self._bids}
        highest = max(self._top.values(), default=0)
        price = {item: program.variable(highest, self._gain, name=f"price_{item}") for item in self._bids}
        utility = self._utilities(counted=False)
        match = {pair: program.variable(1, name=f"buys_{pair[0]}_{pair[1]}") for pair in value}
        for buyer, items in self._wishes.items():
            program.require([(match[buyer, item], 1) for item in items], "<=", 1)
            most = [(match[buyer, item], -self._most_utility(buyer, item)) for item in items]
            program.require([(utility[buyer], 1), *most], "<=", 0)
        for item, buyers in self._bids.items():
            program.require([(sold[item], -1), *((match[buyer, item], 1) for buyer in buyers)], "==", 0)
            worth = [(match[buyer, item], -value[buyer, item]) for buyer in buyers]
            program.require([(price[item], 1), *worth], "<=", 0)
            least = [(match[buyer, item], value[buyer, item] - self._most_utility(buyer, item)) for buyer in buyers]
            program.require([(price[item], -1), *least], "<=", 0)
        for (buyer, item), own in value.items():
            self._watch.check()
            program.require([(sold[item], own), (utility[buyer], -1), (price[item], -1)], "<=", 0)
            poorer = [other for other in self._bids[item] if value[other, item] < own]
            if poorer:  # an item costs at most its buyer's value
                envied = [(match[other, item], own - value[other, item]) for other in poorer]
                program.require([(utility[buyer], -1), *envied], "<=", 0)
        if len(self._wishes) < len(self._bids) and self._envy_rows_fit():  # they pay only where items outnumber buyers
            self._forbid_envy(match, utility)
        else:
            self._forbid_envy_of_neighbours(match, utility)
        duals = [(variable, 1.0) for variable in (*price.values(), *utility.values())]
        program.require([*duals, *((match[pair], -own) for pair, own in value.items())], "==", 0)
        return {item: [(variable, 1)] for item, variable in sold.items()}

    def _most_utility(self, buyer: int, item: int) -> float:
        return min(self._ceiling[buyer], self._value[buyer, item] - self._floor[item])

    def _forbid_envy_of_neighbours(self, share: Shares, utility: Mapping[int, int]) -> None:
        """Forbid each buyer to envy the next poorer one, if he values all of that buyer's items no less.

        On values such as a_i b_j, few other rows of envy bind.
        """
        wealth = {buyer: sum(self._value[buyer, item] for item in items) for buyer, items in self._wishes.items()}
        for poorer, richer in pairwise(sorted(wealth, key=wealth.__getitem__)):
            advantage = self._advantage(richer, poorer, share)
            if all(coefficient >= 0 for _, coefficient in advantage):
                self._program.require([(utility[richer], -1), (utility[poorer], 1), *advantage], "<=", 0)

    def _choices(self, utility: Mapping[int, int], splits: bool) -> tuple[Shares, Sold]:
        """Write who buys what, with the value of that in the objective, and return the shares and the units sold."""
        program = self._program
        share = {}
        sold: Sold = {item: [] for item in self._bids}
        for (buyer, item), value in self._value.items():
            size = self._sizes[buyer]
            name = f"{buyer}_{item}"
            if splits and size > 1:
                buys = program.variable(
                    min(size, self._stock[item]), self._gain * value, whole=True, name=f"buys_{name}"
                )
                share[buyer, item] = program.variable(1, name=f"share_{name}")
                program.require([(share[buyer, item], size), (buys, -1)], "==", 0)
                self._buys[buyer, item] = buys, 1
            else:
                share[buyer, item] = program.variable(1, self._gain * value * size, whole=True, name=f"buys_{name}")
                self._buys[buyer, item] = share[buyer, item], size
            sold[item].append(self._buys[buyer, item])
        for item, units in sold.items():
            if self._stock[item] < sum(self._sizes[buyer] for buyer in self._bids[item]):
                program.require(units, "<=", self._stock[item])
        for buyer, items in self._wishes.items():
            own = [self._buys[buyer, item] for item in items]
            program.require([(buys, 1) for buys, _ in own], "<=", self._sizes[buyer] if splits else 1)
            most = [(share[buyer, item], -self._most_utility(buyer, item)) for item in items]
            program.require([(utility[buyer], 1), *most], "<=", 0)
        return share, sold

    def _without_prices(self) -> Sold:
        """Write the form in which revenue is the value of what is bought less the utilities, and no price appears."""
        utility = self._utilities(counted=True)
        share, sold = self._choices(utility, splits=False)
        self._forbid_envy(share, utility)
        return sold

    def _with_prices(self, splits: bool) -> Sold:
        """Write the form with a price for each item. A withheld one is priced at its top value."""
        program = self._program
        utility = self._utilities(counted=True)
        share, sold = self._choices(utility, splits)
        price = {item: program.variable(top, name=f"price_{item}") for item, top in self._top.items()}
        self.price = price
        for (buyer, item), value in self._value.items():
            program.require([(utility[buyer], -1), (price[item], -1)], "<=", -value)
        for buyer in self._wishes:
            self._watch.check()
            if splits and self._sizes[buyer] > 1:
                self._split_segment(buyer, price, utility[buyer])
            else:
                self._whole_buyer(buyer, share, price, utility[buyer])
        if self._envy_rows_fit():
            self._forbid_envy(share, utility)
        return sold

    def _whole_buyer(self, buyer: int, share: Shares, price: Mapping[int, int], utility: int) -> None:
        """Write that a buyer pays at least the price of what he takes, and that his utility is its value less that."""
        program = self._program
        balance: Sum = [(utility, 1)]
        for item in self._wishes[buyer]:
            buys = share[buyer, item]
            value = self._value[buyer, item]
            pays = program.variable(value, name=f"pays_{buyer}_{item}")
            program.require([(pays, 1), (buys, -value)], "<=", 0)
            program.require([(pays, -1), (buys, self._floor[item])], "<=", 0)
            program.require([(price[item], 1), (pays, -1), (buys, self._top[item])], "<=", self._top[item])
            balance += [(buys, -value), (pays, 1)]
        program.require(balance, "==", 0)

    def _split_segment(self, buyer: int, price: Mapping[int, int], utility: int) -> None:
        """Write that a segment takes only items that it likes best, and that all of it is served if it gains anything.

        Binaries say so, which keeps its size out of the rows about envy. It pays the value of what it takes, less its
        size times its utility, and that is exact because the utility is 0 whenever some of it go without.
        """
        program = self._program
        for item in self._wishes[buyer]:
            buys, _ = self._buys[buyer, item]
            value = self._value[buyer, item]
            takes = program.variable(1, whole=True, name=f"takes_{buyer}_{item}")
            slack = self._ceiling[buyer] + self._top[item] - value
            program.require([(buys, 1), (takes, -program.variables[buys].upper)], "<=", 0)
            program.require([(utility, 1), (price[item], 1), (takes, slack)], "<=", value + slack)
        gains = program.variable(1, whole=True, name=f"gains_{buyer}")
        served = [(self._buys[buyer, item][0], -1) for item in self._wishes[buyer]]
        program.require([(gains, self._sizes[buyer]), *served], "<=", 0)
        program.require([(utility, 1), (gains, -self._ceiling[buyer])], "<=", 0)
