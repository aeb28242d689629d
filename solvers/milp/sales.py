"""The part of the integer program that says who buys what, at envy-free prices. docs/method.md derives it."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import pairwise

from solvers.backends.program import Program
from solvers.market.rules import Ladder
from solvers.milp.demand import Demand
from solvers.milp.matching import Equilibrium, Flow, StoppedError

_MOST_ENVY = 400_000  # terms of the rows between buyers
_BUYERS_AN_ITEM = 3  # up to which those rows are better alone than beside prices

Pair = tuple[int, int]  # buyer, item
Sum = list[tuple[int, float]]  # of variables times coefficients
Sold = dict[int, list[tuple[int, int]]]  # by item: its units, as a sum of whole variables times whole numbers


class Sales:
    """Writes into a program. Prices and utilities are in `unit` ticks, and so is a `gain` of the objective."""

    def __init__(
        self,
        program: Program,
        demand: Demand,
        everything: Equilibrium,
        unit: float,
        gain: float,
        stopped: Callable[[], bool],
    ) -> None:
        """`everything` is the equilibrium on all units. Its prices are floors, and its utilities ceilings."""
        self._program = program
        self._bids = demand.bids
        self._sizes = demand.sizes
        self._stock = demand.stock
        self._gain = gain
        self._stopped = stopped
        self._value = {(buyer, item): value / unit for item, own in demand.bids.items() for buyer, value in own.items()}
        self._wishes: dict[int, list[int]] = defaultdict(list)
        for buyer, item in self._value:
            self._wishes[buyer].append(item)
        self._top = {item: max(own.values()) / unit for item, own in demand.bids.items()}
        self._floor = {item: everything.price[item] / unit for item in demand.bids}
        self._ceiling = {buyer: everything.utility.get(buyer, 0) / unit for buyer in self._wishes}

    def write(self, splits: bool) -> Sold:
        """In the form that suits the market. `splits` says whether a segment may have to be split."""
        single = all(self._sizes[buyer] == 1 for buyer in self._wishes)
        if single and all(units == 1 for units in self._stock.values()):
            return self._by_duality()
        few_buyers = len(self._wishes) <= _BUYERS_AN_ITEM * len(self._bids)
        is_dense = 2 * len(self._value) >= len(self._wishes) * len(self._bids)
        if few_buyers and is_dense and self._envy_rows_fit() and (single or not splits):
            return self._without_prices()
        return self._with_prices(splits)

    def write_on_ladder(self, splits: bool, ladder: Ladder, unit: float) -> Sold:
        """Under rules. An item is withheld by a price that nobody need pay, so each has one within its range."""
        program = self._program
        self._top = {item: int(ladder.cap[item]) / unit for item in self._bids}
        sold = self._with_prices(splits)
        for item, price in self._price.items():
            rungs: Sum = []
            if ladder.step:
                most = int(ladder.cap[item] - ladder.floor[item]) // ladder.step
                rungs = [(program.variable(most, whole=True, name=f"steps_{item}"), ladder.step / unit)]
            program.require([(price, -1), *rungs], "==" if rungs else "<=", -self._floor[item])
        for buyer in (buyer for buyer in self._wishes if splits and self._sizes[buyer] > 1):
            # Unless a segment gains nothing, all of it is served: a price can no longer rise to turn the rest away.
            gains = program.variable(1, whole=True, name=f"gains_{buyer}")
            served = [(self._share[buyer, item][0], -1) for item in self._wishes[buyer]]
            program.require([(gains, self._sizes[buyer]), *served], "<=", 0)
            program.require([(self._utility[buyer], 1), (gains, -self._ceiling[buyer])], "<=", 0)
        return sold

    def flow(self, levels: Mapping[int, int]) -> Flow:
        """Who buys what in a solution of the form with prices."""
        return {
            (buyer, item): round(levels[buys] * part * self._sizes[buyer])
            for (buyer, item), (buys, part) in self._share.items()
            if buys in levels
        }

    def _check_time(self) -> None:
        if self._stopped():
            raise StoppedError

    def _utilities(self, counted: bool) -> dict[int, int]:
        """If they are `counted`, they come off the objective."""
        return {
            buyer: self._program.variable(ceiling, -self._gain * self._sizes[buyer] * counted, name=f"utility_{buyer}")
            for buyer, ceiling in self._ceiling.items()
        }

    def _advantage(self, envier: int, envied: int, share: Mapping[Pair, tuple[int, float]]) -> Sum:
        """What the envied buyer's item is worth to the envier, above what it is worth to himself."""
        terms = []
        for item in self._wishes[envied]:
            variable, weight = share[envied, item]
            terms.append((variable, weight * (self._value.get((envier, item), 0) - self._value[envied, item])))
        return terms

    def _envy_rows_fit(self) -> bool:
        rivals = {buyer: sum(len(self._bids[item]) for item in items) for buyer, items in self._wishes.items()}
        buyers = len(self._wishes)
        return sum(min(rivals[buyer], buyers) * len(items) for buyer, items in self._wishes.items()) <= _MOST_ENVY

    def _forbid_envy(self, share: Mapping[Pair, tuple[int, float]], utility: Mapping[int, int]) -> None:
        """A row for each buyer and each other who shares an item with him."""
        for envied, items in self._wishes.items():
            self._check_time()
            for envier in sorted({buyer for item in items for buyer in self._bids[item]} - {envied}):
                advantage = self._advantage(envier, envied, share)
                self._program.require([(utility[envier], -1), (utility[envied], 1), *advantage], "<=", 0)

    def _by_duality(self) -> Sold:
        """For single units: choose the items to sell, and strong duality makes the rest a Walrasian equilibrium."""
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
            self._check_time()
            program.require([(sold[item], own), (utility[buyer], -1), (price[item], -1)], "<=", 0)
            poorer = [other for other in self._bids[item] if value[other, item] < own]
            if poorer:  # an item costs at most its buyer's value
                envied = [(match[other, item], own - value[other, item]) for other in poorer]
                program.require([(utility[buyer], -1), *envied], "<=", 0)
        share = {pair: (variable, 1.0) for pair, variable in match.items()}
        if len(self._wishes) < len(self._bids) and self._envy_rows_fit():  # they pay only where items outnumber buyers
            self._forbid_envy(share, utility)
        else:
            self._forbid_envy_of_neighbours(share, utility)
        duals = [(variable, 1.0) for variable in (*price.values(), *utility.values())]
        program.require([*duals, *((match[pair], -own) for pair, own in value.items())], "==", 0)
        return {item: [(variable, 1)] for item, variable in sold.items()}

    def _most_utility(self, buyer: int, item: int) -> float:
        return min(self._ceiling[buyer], self._value[buyer, item] - self._floor[item])

    def _forbid_envy_of_neighbours(self, share: Mapping[Pair, tuple[int, float]], utility: Mapping[int, int]) -> None:
        """Of the next poorer buyer, by one who values each of his items no less. On a_i * b_j few others matter."""
        wealth = {buyer: sum(self._value[buyer, item] for item in items) for buyer, items in self._wishes.items()}
        for poorer, richer in pairwise(sorted(wealth, key=wealth.__getitem__)):
            advantage = self._advantage(richer, poorer, share)
            if all(coefficient >= 0 for _, coefficient in advantage):
                self._program.require([(utility[richer], -1), (utility[poorer], 1), *advantage], "<=", 0)

    def _choices(self, utility: Mapping[int, int], splits: bool) -> tuple[dict[Pair, tuple[int, float]], Sold]:
        """Who buys what, with the value of that in the objective. Also the share of each buyer that takes each item."""
        program = self._program
        share = {}
        sold: Sold = {item: [] for item in self._bids}
        for (buyer, item), value in self._value.items():
            size = self._sizes[buyer]
            lots = size if splits else 1
            buys = program.variable(lots, self._gain * value * (size // lots), whole=True, name=f"buys_{buyer}_{item}")
            share[buyer, item] = buys, 1 / lots
            sold[item].append((buys, size // lots))
        for item, units in sold.items():
            if self._stock[item] < sum(self._sizes[buyer] for buyer in self._bids[item]):
                program.require(units, "<=", self._stock[item])
        for buyer, items in self._wishes.items():
            own = [share[buyer, item] for item in items]
            program.require([(buys, 1) for buys, _ in own], "<=", self._sizes[buyer] if splits else 1)
            most = [
                (buys, -part * self._most_utility(buyer, item)) for item, (buys, part) in zip(items, own, strict=True)
            ]
            program.require([(utility[buyer], 1), *most], "<=", 0)
        return share, sold

    def _without_prices(self) -> Sold:
        """Revenue is the value of what is bought less the utilities. A price is its buyer's value less his utility."""
        utility = self._utilities(counted=True)
        share, sold = self._choices(utility, splits=False)
        self._forbid_envy(share, utility)
        return sold

    def _with_prices(self, splits: bool) -> Sold:
        """The same objective, with a price for each item. A withheld one is priced at its top value."""
        program = self._program
        utility = self._utilities(counted=True)
        share, sold = self._choices(utility, splits)
        price = {item: program.variable(top, name=f"price_{item}") for item, top in self._top.items()}
        self._share = share
        self._price = price
        self._utility = utility
        for (buyer, item), value in self._value.items():
            program.require([(utility[buyer], -1), (price[item], -1)], "<=", -value)
        for buyer in self._wishes:
            self._check_time()
            if splits and self._sizes[buyer] > 1:
                self._split_segment(buyer, share, price, utility[buyer])
            else:
                self._whole_buyer(buyer, share, price, utility[buyer])
        if self._envy_rows_fit():
            self._forbid_envy(share, utility)
        return sold

    def _whole_buyer(
        self, buyer: int, share: Mapping[Pair, tuple[int, float]], price: Mapping[int, int], utility: int
    ) -> None:
        """He pays at least the price of what he takes, and his utility is its value less that."""
        program = self._program
        balance: Sum = [(utility, 1)]
        for item in self._wishes[buyer]:
            buys, _ = share[buyer, item]
            value = self._value[buyer, item]
            pays = program.variable(value, name=f"pays_{buyer}_{item}")
            program.require([(pays, 1), (buys, -value)], "<=", 0)
            program.require([(pays, -1), (buys, self._floor[item])], "<=", 0)
            program.require([(price[item], 1), (pays, -1), (buys, self._top[item])], "<=", self._top[item])
            balance += [(buys, -value), (pays, 1)]
        program.require(balance, "==", 0)

    def _split_segment(
        self, buyer: int, share: Mapping[Pair, tuple[int, float]], price: Mapping[int, int], utility: int
    ) -> None:
        """It takes only items that it likes best. Those of it who go without cost the objective their utility."""
        program = self._program
        for item in self._wishes[buyer]:
            buys, part = share[buyer, item]
            value = self._value[buyer, item]
            likes = program.variable(1, whole=True, name=f"likes_{buyer}_{item}")
            slack = self._ceiling[buyer] + self._top[item] - value
            program.require([(buys, part), (likes, -1)], "<=", 0)
            program.require([(utility, 1), (price[item], 1), (likes, slack)], "<=", value + slack)
