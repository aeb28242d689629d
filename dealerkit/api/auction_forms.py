"""The two forms of an auction with real suppliers: without quotes, and from quotes.

Each form leads from one record of the auction to the next.
"""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from dealerkit.api.run import auction_for
from dealerkit.files.amounts import Notation
from dealerkit.files.auctions.record import Asked, Record
from dealerkit.files.auctions.sheets import Offer
from dealerkit.results.order import Fee
from dealerkit.results.running import Answer, BranchResult, Explanation, RunResult, branch_result
from dealerkit.results.trade import purchases_of, sales_of
from mechanism.auction import Exchange
from mechanism.catalog import MECHANISMS
from mechanism.clock.engine import Clock
from mechanism.clock.from_quotes import KeptPlan, QuoteClock
from mechanism.clock.rounds import next_round
from solvers.market.assignment import Assignment
from solvers.market.market import Market
from solvers.market.money import decimal_text, money_text
from solvers.oracles.catalog import get_oracle
from solvers.runtime.errors import InputError, VerificationError

_CLOCK = MECHANISMS["clock"]


def _transcript(record: Record) -> list[Exchange]:
    answered = (asked for each in record.rounds for asked in each if asked.accepted is not None)
    return [Exchange(quote, offer, bool(accepted)) for quote, offer, accepted in answered]


def _with_round(record: Record, offers: Mapping[int, Fraction]) -> Record:
    return replace(record, rounds=(*record.rounds, tuple(map(Asked, offers, offers.values()))))


def _run_result(side: BranchResult, record: Record) -> RunResult:
    return RunResult(_CLOCK.name, _CLOCK.oracle, side.revenue, side.profit, 0, 0, 0.0, (side,), record.objective)


class WithoutQuotes:
    def __init__(self, market: Market, record: Record) -> None:
        self._market = market
        oracle = get_oracle(_CLOCK.oracle)
        self._auction = auction_for(
            market, _CLOCK, oracle, record.objective, record.tick, record.max_offer, Notation(".")
        )

    def _replayed(self, record: Record) -> Clock:
        clock = Clock(self._auction)
        for quote, offer, accepted in _transcript(record):
            clock.record(quote, clock.checked(quote, offer), accepted)
        return clock

    def check(self, record: Record) -> None:
        """Raise VerificationError if the record breaks the rules of a clock."""
        self._replayed(record)

    def opened_at(self, record: Record, openings: Mapping[int, Fraction]) -> Record:
        """Return the record with a first round of the dealer's own offers, which are given by item."""
        auction = self._auction
        offers = {}
        for quote in auction.values.units.nonzero()[0].tolist():
            item = self._market.quotes[quote].item
            name = self._market.values.items[item]
            if item not in openings:
                raise InputError(f"the opening offer for {name!r} is missing")
            if openings[item] > auction.budget:
                limit = "the budget" if self._market.budget else "all that the stock could fetch"
                raise InputError(f"the opening offer for {name!r} is above {limit}, {decimal_text(auction.budget)}")
            offers[quote] = auction.offer(openings[item], quote)
        return _with_round(record, offers) if offers else self.advanced(record)

    def advanced(self, record: Record) -> Record:
        """Return the record with a new round, or with the final sale. All of its rounds must have been answered."""
        clock = self._replayed(record)
        step = next_round(self._auction, clock.transcript, record.most_rounds - len(record.rounds))
        if isinstance(step, Assignment):
            return replace(record, sale=clock.close(step).assignment)
        return _with_round(record, {quote: clock.checked(quote, amount) for quote, amount in step.items()})

    def offer(self, asked: Asked) -> Offer:
        seller, item, units = self._market.quotes[asked.quote]
        return Offer(seller, self._market.values.items[item], units, asked.offer)

    def result(self, record: Record, sale: Assignment) -> RunResult:
        return _run_result(branch_result(self._market, self._replayed(record).close(sale), 0), record)


class FromQuotes:
    def __init__(self, market: Market, record: Record) -> None:
        self._clock = QuoteClock(market, record.objective, record.tick)
        self._market = market

    def opened(self, record: Record) -> Record:
        """Return the record with the best order at the quotes, and with a first round."""
        order, is_proven = self._clock.opening(record.time_limit)
        at_quotes = self._clock.achieved(order, self._clock.standing(()))
        return self._onwards(replace(record, kept=order, at_quotes=at_quotes, is_proven_at_quotes=is_proven), order)

    def check(self, record: Record) -> None:
        """Raise VerificationError if the record breaks the rules of a clock, or keeps an order that it may not."""
        self._clock.judge(_kept(record), self._clock.standing(_transcript(record)))

    def advanced(self, record: Record) -> Record:
        """Return the record with a new round, or with the final sale. All of its rounds must have been answered."""
        standing = self._clock.standing(_transcript(record))
        return self._onwards(record, self._clock.improved(_kept(record), standing, record.time_limit))

    def _onwards(self, record: Record, kept: KeptPlan) -> Record:
        standing = self._clock.standing(_transcript(record))
        if len(record.rounds) < record.most_rounds and (offers := self._clock.next_round(kept, standing)):
            return _with_round(replace(record, kept=kept), offers)
        if record.rounds:
            kept = self._clock.improved(kept, standing, record.time_limit, is_last=True)
        return replace(record, kept=kept, sale=kept.sale)

    def offer(self, asked: Asked) -> Offer:
        market = self._market
        seller, item, _ = market.quotes[asked.quote]
        prices = self._clock.prices(asked.quote, asked.offer)
        units = max(market.quotes[quote].units for quote in prices)
        offer = Offer(seller, market.values.items[item], units, asked.offer)
        if market.terms:
            breaks = tuple((market.terms[quote].min_units, price) for quote, price in list(prices.items())[1:])
            offer = replace(offer, breaks=breaks, has_terms=True)
        if currency := market.currency_of(asked.quote):
            offer = replace(offer, currency=currency.code, rate=currency.rate)
        return offer

    def _explanation(self, line: int, record: Record, standing: Mapping[int, Fraction]) -> Explanation:
        seller, item, _ = self._market.quotes[line]
        offers = [offer for quote, offer, _ in _transcript(record) if quote == line]
        if line not in standing:
            reason = f"lost: refused the offer of {money_text(offers[-1])}"
        else:
            level = f"the last offer that it accepted, {money_text(offers[-1])}" if offers else "its quote"
            is_bought = not _kept(record).bought.keys().isdisjoint(self._clock.lines[line])
            reason = f"won, at {level}" if is_bought else f"lost: the best order does without it at {level}"
        return Explanation(self._market.values.items[item], reason, seller)

    def result(self, record: Record, sale: Assignment) -> RunResult:
        clock = self._clock
        kept = _kept(record)
        standing = clock.standing(_transcript(record))
        clock.judge(kept, standing)
        market = clock.market_at(standing)
        revenue, cost = clock.revenue_and_cost(kept, standing)
        _, quoted_cost = clock.revenue_and_cost(kept, clock.standing(()))
        costs = market.cost_table
        items = market.values.items
        side = BranchResult(
            _CLOCK.name,
            1.0,
            float(revenue),
            float(cost),
            float(revenue - cost),
            purchases_of(market, {at: (units, units * costs.unit_cost[at]) for at, units in kept.bought.items()}),
            sales_of(market.values, sale),
            tuple(
                Answer(items[market.quotes[quote].item], float(offer), accepted, market.quotes[quote].name)
                for quote, offer, accepted in _transcript(record)
            ),
            tuple(self._explanation(line, record, standing) for line in clock.lines),
            tuple(Fee(seller, float(fee)) for seller, fee in costs.fees(kept.bought).items()),
            {items[item]: float(price) for item, price in kept.shelf.items()},
        )
        return replace(
            _run_result(side, record),
            at_quotes=float(record.at_quotes),
            status_at_quotes="optimal" if record.is_proven_at_quotes else "feasible",
            saving=float(quoted_cost - cost),
        )


def _kept(record: Record) -> KeptPlan:
    if record.kept is None:
        raise VerificationError("it has no order")
    return record.kept
