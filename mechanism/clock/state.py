"""The state of a clock auction: who is still in, at what offer, and what each is worth."""

from collections.abc import Generator, Mapping
from fractions import Fraction

import numpy as np

from mechanism.auction import Auction
from mechanism.clock.tuning import TUNING
from solvers.kernels.anneal import Schedule, anneal
from solvers.kernels.offers import contributions
from solvers.kernels.stock import Stock
from solvers.market.arrays import Flags, Floats, Ints
from solvers.market.assignment import Assignment
from solvers.market.values import ABOVE_ANY_VALUE
from solvers.paper.algorithm_2_demand import alg_demand
from solvers.protocol.oracle import ask
from solvers.walrasian.equilibria import NEVER, graph_of, sell_all

Asking = Generator[tuple[int, Fraction], bool, None]

_MOST_STEPS = 10**12  # in the budget, so that sums of offers fit in int64


class ClockState:
    """Offers are for one unit, and are counted in whole steps, of which the budget has `limit`.

    A choice of what to buy is a count for each seller.
    """

    def __init__(self, auction: Auction) -> None:
        values = auction.values
        self.auction, self.top, self._supply = auction, values.top, values.units
        self._step = auction.step * (auction.budget // auction.step // _MOST_STEPS + 1)
        self.limit = auction.budget // self._step
        # What a step that is paid takes from the objective, in ticks.
        self.face_value = float(self._step / values.tick) if auction.objective == "profit" else 0.0
        self.active: Flags = self._supply > 0
        self.accepted, self.refused = np.full(len(self.top), -1), np.full(len(self.top), -1)
        self._graph, self._wanted = graph_of(values), self._supply.copy()
        self._stale, self._count_at_pricing = True, 2 * len(self.top)

    @classmethod
    def holding(cls, auction: Auction, offers: Mapping[int, Fraction]) -> "ClockState":
        """The state in which just these sellers are still in."""
        state = cls(auction)
        state.active = auction.values.flags(list(offers))
        state.accepted[list(offers)] = [min(-(-offer // state._step), state.limit) for offer in offers.values()]
        return state

    def opening(self, item: int) -> int:
        """The budget, or the public cap; for profit, no more than the item could fetch."""
        most = self.auction.offer(self.auction.budget, item)
        if self.face_value:
            most = min(most, int(self.top[item]) * self.auction.values.tick)
        return min(most // self._step, self.limit)

    def _amount(self, steps: int) -> Fraction:
        return self.auction.budget if steps == self.limit else int(steps) * self._step

    def offer(self, item: int, steps: int) -> Asking:
        if (yield int(item), self._amount(steps)):
            self.accepted[item], self._stale = steps, self._stale or self.face_value > 0
        else:
            self.refused[item], self.active[item], self._stale = steps, False, True

    def wanted(self) -> Ints:
        """What the dealer would sell if he could pay everybody who is still in.

        For revenue the oracle is asked whenever a third of the sellers have left, and its choice is mended in between.
        """
        if self._stale:
            values, remaining = self.auction.values, np.flatnonzero(self.active)
            self._graph, self._stale = graph_of(values.only(remaining)), False
            self._wanted *= self.active
            if 3 * len(remaining) <= 2 * self._count_at_pricing:
                self._wanted = values.counts(ask(self.auction.oracle, values, remaining).items)
                self._count_at_pricing = len(remaining)
            self._anneal(self._wanted, self.accepted * self.active, 0, TUNING.sweeps)
        return self._wanted

    def demand(self) -> int:
        """What the wanted units cost at their standing offers."""
        return int(self.accepted @ self.wanted())

    def affordable(self, payments: Floats | Ints, sweeps: int = TUNING.sweeps) -> Ints:
        """A good choice within the budget, if those still in were paid these amounts."""
        self.wanted()
        costs = np.where(self.active, np.ceil(payments), self.limit + 1).astype(np.int64)
        order = np.flatnonzero(self.active)
        order = order[np.argsort(costs[order] / self.top[order], kind="stable")]
        units = np.repeat(order, np.maximum(self._wanted[order], 1))
        chosen = self.auction.values.counts(units[np.cumsum(costs[units]) <= self.limit])
        self._anneal(chosen, costs, self.limit, sweeps)
        return chosen

    def worth(self, beside: Ints) -> Floats:
        """Of one unit, in ticks."""
        price, gain = contributions(self._graph, beside, NEVER)
        share = TUNING.profit_gain_share if self.face_value else TUNING.gain_share
        worth: Floats = np.maximum(share * gain + (1 - share) * price, TUNING.least_worth * self.top)
        return worth

    def best_single(self) -> int:
        return int(np.where(self.active, self.top - self.face_value * self.accepted, -np.inf).argmax())

    def revenue_without(self, item: int) -> int:
        """What the standing offers would still earn if this seller left."""
        payments, others = self.accepted.copy(), self.active.copy()
        payments[item], others[item] = self.limit + 1, False
        return max(sell_all(self._graph, self.affordable(payments)).revenue, int(self.top[others].max(initial=0)))

    def close(self) -> Assignment:
        """The best sale that the standing offers allow. For profit, that may be none."""
        values, oracle = self.auction.values, self.auction.oracle
        if not self.active.any():
            return Assignment()
        if self.demand() <= self.limit:
            chosen = self.wanted()
            if self.face_value:
                self._anneal(chosen, self.accepted * self.active, self.limit, TUNING.final_sweeps)
        else:
            chosen = self.affordable(self.accepted, TUNING.final_sweeps)
        bought = values.limited(chosen) if values.has_stock else values
        sales = [
            alg_demand(values.limited(chosen), self._charges(self.accepted), oracle)
            if self.face_value
            else ask(oracle, bought, np.flatnonzero(chosen)),
            sell_all(self._graph, chosen),
            sell_all(self._graph, values.counts([self.best_single()])),
            Assignment(),
        ]
        # The one offer of the whole budget may be a little above `limit` steps.
        sales = [sale for sale in sales if self._paid(sale) <= self.auction.budget]
        return max(sales, key=lambda sale: (self._objective(sale), -len(sale.items)))

    def _paid(self, sale: Assignment) -> Fraction:
        return sum((self.auction.offer(self._amount(self.accepted[item]), item) for item in sale.items), Fraction())

    def _objective(self, sale: Assignment) -> Fraction:
        return sale.revenue * self.auction.values.tick - (self._paid(sale) if self.face_value else 0)

    def _charges(self, payments: Ints) -> Ints:
        charges: Ints = np.clip(np.ceil(self.face_value * payments), 0, ABOVE_ANY_VALUE).astype(np.int64)
        return charges

    def _anneal(self, chosen: Ints, payments: Ints, limit: int, sweeps: int) -> None:
        """With a limit of 0, nothing limits the payments."""
        supply, costs = self._supply, np.repeat(payments, self._supply)
        stock = Stock(np.cumsum(supply) - supply, costs * (limit > 0), self._charges(costs))
        schedule = Schedule(sweeps * max(len(chosen), int(chosen.sum())), sweeps * TUNING.work, 0)
        anneal(self._graph, chosen, supply, stock, limit, schedule, NEVER)
