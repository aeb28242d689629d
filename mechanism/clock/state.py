"""The state of a clock auction: which quotes are still in, at what offer, and what each is worth."""

from collections.abc import Generator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from mechanism.auction import Auction, Exchange
from mechanism.clock.beliefs import Beliefs
from mechanism.clock.kernels.offers import contributions
from mechanism.clock.tuning import Tuning
from solvers.market.arrays import Flags, Floats, Ints
from solvers.market.assignment import Assignment
from solvers.market.values import ABOVE_ANY_VALUE
from solvers.methods.annealing.kernels.anneal import Schedule, Shop, anneal
from solvers.paper.algorithm_2_demand import alg_demand
from solvers.protocol.oracle import ask, ask_counts
from solvers.walrasian.equilibria import graph_of, sell_all
from solvers.walrasian.kernels.units import Units

Asking = Generator[tuple[int, Fraction], bool, None]

_MOST_NOTCHES = 10**12  # in the budget, so that sums of offers fit in int64


class ClockState:
    """What a clock's policy knows: the quotes that are still in, and the offers that each accepted or refused.

    Offers are for one unit, and are counted in whole *notches*, of which the budget has `limit`. A choice of what to
    buy is a count for each quote.
    """

    def __init__(self, auction: Auction, tuning: Tuning) -> None:
        values = auction.values
        self.auction = auction
        self.tuning = tuning
        self.top = values.top
        self._stock = values.units
        self._notch = auction.increment * (auction.budget // auction.increment // _MOST_NOTCHES + 1)
        self.limit = auction.budget // self._notch
        # What a notch that is paid takes from the objective, in ticks.
        self.face_value = float(self._notch / values.tick) if auction.objective == "profit" else 0.0
        self.active: Flags = self._stock > 0
        self.accepted = np.full(len(self.top), -1)  # each quote's last offer of either kind, or -1
        self.refused = np.full(len(self.top), -1)
        self._graph = graph_of(values)  # of the quotes that were in when `wanted` was last worked out
        self._wanted = self._stock.copy()
        self._stale = True
        self._is_crowd = len(values.pair_value) >= tuning.crowd * len(self.top) and self._stock.max() > 1
        self._count_at_pricing = 2 * len(self.top)

    @classmethod
    def holding(cls, auction: Auction, offers: Mapping[int, Fraction]) -> "ClockState":
        """Return the state in which just these quotes are still in, each at its given offer."""
        state = cls(auction, Tuning())
        state.active = auction.values.flags(list(offers))
        state.accepted[list(offers)] = [min(-(-offer // state._notch), state.limit) for offer in offers.values()]
        return state

    @classmethod
    def after(cls, auction: Auction, transcript: Sequence[Exchange], tuning: Tuning) -> "ClockState":
        """Return the state that these offers and answers lead to, whoever made the offers."""
        state = cls(auction, tuning)
        for quote, offer, stays in transcript:
            (state.accepted if stays else state.refused)[quote] = min(-(-offer // state._notch), state.limit)
        state.active &= (state.accepted >= 0) & (state.refused < 0)
        return state

    def opening(self, quote: int) -> int:
        """Return a quote's first offer in notches: the budget or its cap, and for profit at most its top value."""
        most = self.auction.offer(self.auction.budget, quote)
        if self.face_value:
            most = min(most, int(self.top[quote]) * self.auction.values.tick)
        return min(most // self._notch, self.limit)

    def amount(self, notches: int) -> Fraction:
        return self.auction.budget if notches == self.limit else int(notches) * self._notch

    def offer(self, quote: int, notches: int) -> Asking:
        stays = yield quote, self.amount(notches)
        if stays:
            self.accepted[quote] = notches
        else:
            self.refused[quote] = notches
            self.active[quote] = False
        if self.face_value or not stays:  # for revenue, what is wanted does not depend on the offers
            self._stale = True

    def options(self, quotes: Ints) -> tuple[Ints, Floats]:
        """Return a row of falling offers for each quote, from its standing one, and the chance that each is taken."""
        shares = np.linspace(1, self.tuning.deepest_cut, self.tuning.cuts)
        options = np.floor(self.accepted[quotes, None] * shares).astype(np.int64)
        return options, Beliefs.from_answers(self.top, self.accepted, self.refused).chances(quotes, options)

    def wanted(self) -> Ints:
        """Return the units of each quote that the dealer would sell if he could pay for all that are still in.

        The oracle is asked whenever a third of the quotes have left, and its choice is mended in between. For a crowd
        that would take nearly all of the time, so a longer annealing stands in for it.
        """
        if not self._stale:
            return self._wanted
        self._stale = False
        values = self.auction.values
        remaining = np.flatnonzero(self.active)
        self._graph = graph_of(values.only(remaining))
        self._wanted *= self.active
        if 3 * len(remaining) <= 2 * self._count_at_pricing:
            if self._is_crowd:
                self._anneal(self._wanted, self.accepted * self.active, 0, self.tuning.crowd_sweeps)
            else:
                self._wanted = values.counts(ask(self.auction.oracle, values, remaining).items)
            self._count_at_pricing = len(remaining)
        self._anneal(self._wanted, self.accepted * self.active, 0, self.tuning.sweeps)
        return self._wanted

    def demand(self) -> int:
        """Return what the wanted units cost at their standing offers, in notches."""
        return int(self.accepted @ self.wanted())

    def affordable(self, payments: Floats | Ints, sweeps: int | None = None) -> Ints:
        """Return a good choice of units within the budget, if the quotes still in were paid so many notches a unit."""
        wanted = self.wanted()
        costs = np.where(self.active, np.ceil(payments), self.limit + 1).astype(np.int64)
        order = np.flatnonzero(self.active)
        order = order[np.argsort(costs[order] / self.top[order], kind="stable")]
        units = np.repeat(order, np.maximum(wanted[order], 1))
        chosen = self.auction.values.counts(units[np.cumsum(costs[units]) <= self.limit])
        self._anneal(chosen, costs, self.limit, sweeps or self.tuning.sweeps)
        return chosen

    def worth(self, beside: Ints) -> Floats:
        """Return what one unit of each quote is worth beside this choice, in ticks.

        The worth is a blend of what the unit adds to the revenue, and its price.
        """
        price, gain = contributions(self._graph, beside, self.auction.watch.flag)
        self.auction.watch.check()
        share = self.tuning.profit_gain_share if self.face_value else self.tuning.gain_share
        worth: Floats = np.maximum(share * gain + (1 - share) * price, self.tuning.least_worth * self.top)
        return worth

    def best_single(self) -> int:
        return int(np.where(self.active, self.top - self.face_value * self.accepted, -np.inf).argmax())

    def revenue_without(self, quote: int) -> int:
        """Return the revenue, in ticks, that the standing offers would still allow if this quote left."""
        payments = self.accepted.copy()
        payments[quote] = self.limit + 1
        others = self.active.copy()
        others[quote] = False
        return max(self._sell(self.affordable(payments)).revenue, int(self.top[others].max(initial=0)))

    def close(self) -> Assignment:
        """Return the best sale found that the standing offers allow. For profit, that may be the sale of nothing."""
        if not self.active.any():
            return Assignment()
        chosen = self._final_choice()
        sales = [
            self._sale_by_oracle(chosen),
            self._sell(chosen),
            self._sell(self.auction.values.counts([self.best_single()])),
            Assignment(),
        ]
        # The one offer of the whole budget may be a little above `limit` notches.
        sales = [sale for sale in sales if self._paid(sale) <= self.auction.budget]
        return max(sales, key=lambda sale: (self._objective(sale), -len(sale.items)))

    def _final_choice(self) -> Ints:
        if self.demand() > self.limit:
            return self.affordable(self.accepted, self.tuning.final_sweeps)
        chosen = self.wanted()
        if self.face_value:
            self._anneal(chosen, self.accepted * self.active, self.limit, self.tuning.final_sweeps)
        return chosen

    def _sale_by_oracle(self, chosen: Ints) -> Assignment:
        values = self.auction.values
        if self.face_value:
            return alg_demand(values.limited(chosen), self._charges(self.accepted), self.auction.oracle)
        return ask_counts(self.auction.oracle, values, chosen)

    def _paid(self, sale: Assignment) -> Fraction:
        offers = (self.auction.offer(self.amount(self.accepted[quote]), quote) for quote in sale.items)
        return sum(offers, Fraction())

    def _objective(self, sale: Assignment) -> Fraction:
        return sale.revenue * self.auction.values.tick - (self._paid(sale) if self.face_value else 0)

    def _charges(self, payments: Ints) -> Ints:
        charges: Ints = np.clip(np.ceil(self.face_value * payments), 0, ABOVE_ANY_VALUE).astype(np.int64)
        return charges

    def _anneal(self, chosen: Ints, payments: Ints, limit: int, sweeps: int) -> None:
        """Improve the counts in `chosen` by annealing, in place. With a limit of 0, nothing limits the payments."""
        stock = self._stock
        by_unit = np.repeat(payments, stock)
        costs = by_unit if limit else np.zeros_like(by_unit)
        shop = Shop(stock, Units(np.cumsum(stock) - stock, costs, self._charges(by_unit)), limit)
        moves = sweeps * max(len(chosen), int(chosen.sum()))
        anneal(self._graph, shop, chosen, Schedule(moves, sweeps * self.tuning.work, seed=0), self.auction.watch.flag)
        self.auction.watch.check()

    def _sell(self, counts: Ints) -> Assignment:
        sale = sell_all(self._graph, counts, stop=self.auction.watch.flag)
        self.auction.watch.check()
        return sale
