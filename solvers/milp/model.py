"""The integer programs for R(S) and for the optimal procurement. docs/method.md derives them."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

from solvers.backends.program import Program
from solvers.market.budget import Budget
from solvers.milp.matching import Bids, Equilibrium, StoppedError

_TOP = 1000  # the largest value, as the solver sees it
_MOST_ENVY = 400_000  # terms of the rows between buyers, which only tighten a program

Pair = tuple[int, int]  # buyer, item


@dataclass(frozen=True)
class Model:
    program: Program
    sells: dict[int, int]  # the item of which a unit is sold, by binary variable
    unit: float  # ticks in one unit of the objective


class _Market:
    """The amounts as the solver sees them. `everything` is the equilibrium on all units."""

    def __init__(self, bids: Bids, everything: Equilibrium, stopped: Callable[[], bool], unit: float | None) -> None:
        self.bids = bids
        self._stopped = stopped
        top = max((max(offers.values()) for offers in bids.values()), default=_TOP)
        self.unit = unit or top / _TOP
        self.top = top / self.unit
        self.value = {(buyer, item): amount / self.unit for item in bids for buyer, amount in bids[item].items()}
        self.wishes: dict[int, list[int]] = defaultdict(list)
        for buyer, item in self.value:
            self.wishes[buyer].append(item)
        self.floor = {item: everything.price[item] / self.unit for item in bids}
        self.ceiling = {buyer: everything.utility.get(buyer, 0) / self.unit for buyer in self.wishes}

    def check_time(self) -> None:
        if self._stopped():
            raise StoppedError

    def advantage(self, envier: int, envied: int, match: Mapping[Pair, int]) -> list[tuple[int, float]]:
        """What the envied buyer's item is worth to the envier, above what it is worth to himself."""
        value = self.value
        return [
            (match[envied, item], value.get((envier, item), 0) - value[envied, item]) for item in self.wishes[envied]
        ]


def _forbid_envy(market: _Market, match: Mapping[Pair, int], utility: Mapping[int, int], program: Program) -> bool:
    """A row for each buyer and each other who shares an item with him. False if those would be too many."""
    bids = market.bids
    wishes = market.wishes
    rivals = {buyer: sum(len(bids[item]) for item in items) for buyer, items in wishes.items()}
    if sum(min(rivals[buyer], len(wishes)) * len(items) for buyer, items in wishes.items()) > _MOST_ENVY:
        return False
    for envied, items in wishes.items():
        market.check_time()
        for envier in sorted({buyer for item in items for buyer in bids[item]} - {envied}):
            edge = market.advantage(envier, envied, match)
            program.require([(utility[envier], -1), (utility[envied], 1), *edge], "<=", 0)
    return True


def _one_unit(market: _Market, program: Program) -> dict[int, int]:
    """Choose the items to sell; strong duality makes the rest a Walrasian equilibrium on them."""
    bids = market.bids
    value = market.value
    wishes = market.wishes
    floor = market.floor
    ceiling = market.ceiling
    sold = {item: program.variable(1, binary=True, name=f"sold_{item}") for item in bids}
    price = {item: program.variable(market.top, gain=1, name=f"price_{item}") for item in bids}
    utility = {buyer: program.variable(ceiling[buyer], name=f"utility_{buyer}") for buyer in wishes}
    match = {pair: program.variable(1, name=f"buys_{pair[0]}_{pair[1]}") for pair in value}

    for buyer, items in wishes.items():
        program.require([(match[buyer, item], 1) for item in items], "<=", 1)
        most = [(match[buyer, item], -min(ceiling[buyer], value[buyer, item] - floor[item])) for item in items]
        program.require([(utility[buyer], 1), *most], "<=", 0)
    for item, buyers in bids.items():
        program.require([(sold[item], -1), *((match[buyer, item], 1) for buyer in buyers)], "==", 0)
        program.require([(price[item], 1), *((match[buyer, item], -value[buyer, item]) for buyer in buyers)], "<=", 0)
        least = [(match[buyer, item], max(floor[item], value[buyer, item] - ceiling[buyer])) for buyer in buyers]
        program.require([(price[item], -1), *least], "<=", 0)
    for (buyer, item), worth in value.items():
        market.check_time()
        program.require([(sold[item], worth), (utility[buyer], -1), (price[item], -1)], "<=", 0)
        envied = [
            (match[other, item], worth - value[other, item]) for other in bids[item] if value[other, item] < worth
        ]
        if envied:
            program.require([(utility[buyer], -1), *envied], "<=", 0)
    # The rows between all buyers pay only where items outnumber them. Otherwise a buyer gets one against the next
    # poorer, if he values each of that one's items no less. On a_i * b_j those are nearly all that matter.
    if not (len(wishes) < len(bids) and _forbid_envy(market, match, utility, program)):
        wealth = {buyer: sum(value[buyer, item] for item in items) for buyer, items in wishes.items()}
        for poorer, richer in pairwise(sorted(wealth, key=wealth.__getitem__)):
            edge = market.advantage(richer, poorer, match)
            if all(advantage >= 0 for _, advantage in edge):
                program.require([(utility[richer], -1), (utility[poorer], 1), *edge], "<=", 0)
    duals = [(variable, 1.0) for variable in (*price.values(), *utility.values())]
    program.require([*duals, *((match[pair], -worth) for pair, worth in value.items())], "==", 0)
    return {variable: item for item, variable in sold.items()}


def _with_stock(market: _Market, supply: Mapping[int, int], program: Program) -> dict[int, int]:
    """Choose who buys what. A withheld item is priced at its top value, where nobody envies it."""
    bids = market.bids
    value = market.value
    wishes = market.wishes
    floor = market.floor
    top = {item: max(value[buyer, item] for buyer in bids[item]) for item in bids}
    match = {pair: program.variable(1, binary=True, name=f"buys_{pair[0]}_{pair[1]}") for pair in value}
    paid = {pair: program.variable(worth, gain=1, name=f"pays_{pair[0]}_{pair[1]}") for pair, worth in value.items()}
    price = {item: program.variable(top[item], name=f"price_{item}") for item in bids}
    utility = {buyer: program.variable(market.ceiling[buyer], name=f"utility_{buyer}") for buyer in wishes}

    for item, buyers in bids.items():
        program.require([(match[buyer, item], 1) for buyer in buyers], "<=", supply[item])
    for buyer, items in wishes.items():
        program.require([(match[buyer, item], 1) for item in items], "<=", 1)
        gets = [(match[buyer, item], -value[buyer, item]) for item in items]
        program.require([(utility[buyer], 1), *gets, *((paid[buyer, item], 1) for item in items)], "==", 0)
    for (buyer, item), worth in value.items():
        market.check_time()
        buys = match[buyer, item]
        pays = paid[buyer, item]
        program.require([(utility[buyer], -1), (price[item], -1)], "<=", -worth)
        program.require([(pays, 1), (buys, -worth)], "<=", 0)
        program.require([(pays, -1), (buys, floor[item])], "<=", 0)
        program.require([(price[item], 1), (pays, -1), (buys, top[item])], "<=", top[item])
    _forbid_envy(market, match, utility, program)
    return {variable: item for (_, item), variable in match.items()}


def pricing_model(
    bids: Bids,
    supply: Mapping[int, int],
    everything: Equilibrium,
    budget: Budget | None,
    stopped: Callable[[], bool] = bool,
    unit: float | None = None,
) -> Model:
    """`everything` is the equilibrium on all units. Its prices are floors and its utilities ceilings.

    `unit` is the ticks in one unit of the program; by default it makes the largest value 1000.
    """
    market = _Market(bids, everything, stopped, unit)
    program = Program()
    stocked = any(supply[item] > 1 for item in bids)
    sells = _with_stock(market, supply, program) if stocked else _one_unit(market, program)
    if budget is not None:
        program.require([(variable, budget.costs[item] / budget.limit) for variable, item in sells.items()], "<=", 1)
    return Model(program, sells, market.unit)
