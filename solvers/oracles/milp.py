"""The ground truth: the integer program, with networkx for the matchings."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from solvers.backends import DEFAULT_BACKEND, backend_named, pool_of
from solvers.market.arrays import exact_dot
from solvers.market.assignment import Solution
from solvers.market.question import Question
from solvers.market.values import Values
from solvers.milp.choice import MAX_CELLS, Chooser
from solvers.milp.demand import Demand
from solvers.milp.matching import Equilibrium, StoppedError, best_alone, highest_prices, sell
from solvers.milp.model import demand_of
from solvers.milp.whole import assignment_of, solve_whole
from solvers.protocol.solver import Solver, check_cells
from solvers.runtime.watch import Watch

_GRACE = 0.6  # seconds to price the solver's set after a stop


def _patience(watch: Watch) -> Callable[[], bool]:
    stopped_at = math.inf

    def spent() -> bool:
        nonlocal stopped_at
        if watch.stopped:
            stopped_at = min(stopped_at, time.monotonic())
        return time.monotonic() > stopped_at + _GRACE

    return spent


def _best_single(demand: Demand) -> Equilibrium:
    """Of one unit, which any budget affords."""
    return best_alone(demand.limited(dict.fromkeys(demand.bids, 1)))


def _within(demand: Demand, everything: Equilibrium) -> Equilibrium:
    """The share of an equilibrium that falls on one component."""
    pairs = ((buyer, item) for item, own in demand.bids.items() for buyer in own)
    flow = {pair: everything.flow[pair] for pair in pairs if pair in everything.flow}
    utility = {buyer: everything.utility[buyer] for buyer, _ in flow}
    return Equilibrium(flow, {item: everything.price[item] for item in demand.bids}, utility)


def _score(question: Question, sale: Equilibrium) -> int:
    """Of a sale at the net values."""
    if len(question.tier_quotes) == np.count_nonzero(question.net.top):  # no unit is charged more than its item's base
        return sale.revenue
    counts = question.counts(sale.counts)
    return sale.revenue + exact_dot(question.base, counts) - question.tiers.charged(counts)


def _first_sale(question: Question, part: Demand, share: Equilibrium) -> Equilibrium:
    """In case the solver finds none in time, where there is no budget."""
    return max(share, best_alone(part), Equilibrium(), key=partial(_score, question))


def _solution(question: Question, parts: list[Equilibrium], bound: int) -> Solution:
    flow = {pair: units for part in parts for pair, units in part.flow.items()}
    prices = {item: price + int(question.base[item]) for part in parts for item, price in part.price.items()}
    return question.solution(assignment_of(question, Equilibrium(flow, prices)), bound)


class Milp(Solver):
    """Finds R(S) or the optimal procurement with one integer program for each component.

    Only how many units of each item to sell is taken from the solver. It is priced again in integers, and checked
    against the budget exactly.
    """

    def __init__(self, backend: str | None = None) -> None:
        self.backend = backend_named(backend or DEFAULT_BACKEND)

    def alpha(self, values: Values) -> float:
        return 1.0

    def budget_alpha(self, values: Values) -> float:
        return 1.0

    def prepare(self) -> None:
        pool_of(self.backend).start()

    def solve(self, question: Question, watch: Watch) -> Solution:
        if question.costs.terms or question.rules:
            return solve_whole(question, self.backend, watch)
        net = question.net
        demand = demand_of(question)
        started = time.monotonic()
        try:
            everything = highest_prices(demand, lambda: watch.stopped)
        except StoppedError:
            return _solution(question, [_best_single(demand)], net.ceiling)
        pricing_time = time.monotonic() - started
        demand = demand.above(everything.price)
        parts = [demand] if question.purse else demand.components()
        check_cells(max((part.pairs for part in parts), default=0), MAX_CELLS, "milp")
        shares = [_within(part, everything) for part in parts]
        score = partial(_score, question)
        if question.purse:
            best = [_best_single(demand)]
        else:
            best = [_first_sale(question, part, share) for part, share in zip(parts, shares, strict=True)]
        bounds = [share.welfare for share in shares]
        chooser = Chooser(question, self.backend, watch)
        for index, part in enumerate(parts):
            if score(best[index]) >= bounds[index] or watch.stopped:
                continue
            watch.progress = sum(found.revenue for found in best), sum(bounds)
            seconds = (watch.remaining - pricing_time) / (1 if part is parts[-1] else 2)
            counts, bound = chooser.choose(part, shares[index], seconds)
            with suppress(StoppedError):
                best[index] = max(sell(part.limited(counts), _patience(watch)), best[index], key=score)
            if score(best[index]) <= bound < bounds[index]:  # a bound below a real score is no proof
                bounds[index] = int(bound)
        return _solution(question, best, sum(bounds))
