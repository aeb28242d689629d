"""The ground truth: the integer program, with networkx for the matchings."""

import math
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from solvers.backends import DEFAULT_BACKEND, backend_named, pool_of
from solvers.market.assignment import Assignment, Solution
from solvers.market.question import Question
from solvers.market.values import Values
from solvers.milp.choice import MAX_CELLS, choose
from solvers.milp.matching import (
    Bids,
    Equilibrium,
    StoppedError,
    above_floors,
    bids_of,
    components,
    highest_prices,
    sell,
)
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


def _best_single(bids: Bids) -> Equilibrium:
    return highest_prices(bids, {max(bids, key=lambda item: max(bids[item].values())): 1})


def _within(bids: Bids, everything: Equilibrium) -> Equilibrium:
    """The share of an equilibrium that falls on one component."""
    holding = {buyer: item for item in bids for buyer in bids[item] if everything.holding.get(buyer) == item}
    utility = {buyer: everything.utility[buyer] for buyer in holding}
    return Equilibrium(holding, {item: everything.price[item] for item in bids}, utility)


def _assignment(parts: list[Equilibrium]) -> Assignment:
    sales = sorted((item, buyer, part.price[item]) for part in parts for buyer, item in part.holding.items())
    return Assignment(*zip(*sales, strict=True))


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
        values = question.by_quote
        budget = question.purse
        bids = bids_of(values)
        stock = {item: int(values.units[item]) for item in bids}
        started = time.monotonic()
        try:
            everything = highest_prices(bids, stock, lambda: watch.stopped)
        except StoppedError:
            return question.from_quotes(_assignment([_best_single(bids)]), values.ceiling)
        pricing_time = time.monotonic() - started
        bids = above_floors(bids, everything)
        parts = components(bids) if budget is None else [bids]
        check_cells(max((sum(map(len, part.values())) for part in parts), default=0), MAX_CELLS, "milp")
        shares = [_within(part, everything) for part in parts]
        best = shares.copy() if budget is None else [_best_single(bids)]
        bounds = [share.revenue + sum(share.utility.values()) for share in shares]
        for index, part in enumerate(parts):
            if best[index].revenue >= bounds[index] or watch.stopped:
                continue
            watch.progress = sum(found.revenue for found in best), sum(bounds)
            seconds = (watch.remaining - pricing_time) / (1 if part is parts[-1] else 2)
            items, bound = choose(part, stock, shares[index], budget, self.backend, seconds, watch)
            with suppress(StoppedError):
                found = sell(part, Counter(items or ()), _patience(watch))
                best[index] = max(found, best[index], key=lambda sale: sale.revenue)
            if best[index].revenue <= bound < bounds[index]:  # a bound below a real revenue is no proof
                bounds[index] = int(bound)
        return question.from_quotes(_assignment(best), sum(bounds))
