"""The trial of an oracle or a mechanism on one market: what it earns there, and which promises it breaks."""

import math
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from benchmarks.checks.faults import Draws
from benchmarks.markets.case import Case, best_revenue, proven_optimum
from benchmarks.markets.costs import Recipe
from benchmarks.markets.generators import stream
from benchmarks.measure import refutes
from mechanism.auction import Auction, auction_of
from mechanism.audit import Violation, audit
from mechanism.catalog import Entry
from mechanism.means import means_of
from solvers.market.assignment import Assignment
from solvers.market.market import Market
from solvers.market.segments import repeated
from solvers.market.values import Values
from solvers.market.verify import verified
from solvers.protocol.oracle import Oracle, alpha_of, ask
from solvers.protocol.solver import Solver
from solvers.runtime.errors import InputError, NoAlphaError, VerificationError, raised
from solvers.runtime.jit.decorators import begin_solve

_TRIES_A_REPEAT = 8  # a random oracle may well give one answer twice, so a lone market is asked more often
_MARGINS = 2  # by which an estimate must fall short, since one of hundreds of markets would miss a single margin


class Verdict(NamedTuple):
    """The outcome of a trial. `earned` is None if the method gave no valid answer."""

    market: Market  # with just the parts that the trial used
    earned: float | None
    best: float
    violations: tuple[Violation, ...]


# From a case, the seed, how many subsets or sellers to try, and those sellers' quotes if they are not to be drawn.
Trial = Callable[[Case, int, int, list[int] | None], Verdict]


@contextmanager
def _noting(violations: list[Violation], circumstance: str = "") -> Iterator[None]:
    """Turn whatever the method under trial raises into a violation."""
    try:
        yield
    except NoAlphaError:  # no market is to blame for that
        raise
    except VerificationError as error:
        violations.append(Violation(error.promise, circumstance + error.detail))
    except Exception as error:
        violations.append(Violation("exception", circumstance + raised(error)))


def _source(values: Values, seed: int) -> random.Random:
    """Return random numbers that depend on the market and not on its place in the check."""
    return random.Random(values.digest + str(seed).encode())


def _subsets(values: Values, seed: int, count: int) -> list[list[int]]:
    """Return so many different sets of items, or all if there are fewer. None is empty or has every item."""
    items = range(len(values.items))
    source = _source(values, seed)
    chosen: dict[int, None] = {}
    while len(chosen) < min(count, 2 ** len(items) - 2):
        chosen[source.randrange(1, 2 ** len(items) - 1)] = None
    return [[item for item in items if bits >> item & 1] for bits in chosen]


def _deals(values: Values, sale: Assignment) -> str:
    deals = zip(sale.items, sale.buyers, sale.prices, strict=True)
    told = (f"item {item} to buyer {buyer} for {float(price * values.tick):.12g}" for item, buyer, price in deals)
    return ", ".join(told) or "nothing"


@dataclass(frozen=True)
class OracleTrial:
    """The trial of an oracle on all items and on subsets of them, and then on all items again."""

    oracle: Oracle

    def _sale(self, values: Values, items: list[int]) -> Assignment:
        begin_solve()
        sale = ask(self.oracle, values, items)
        return verified(values, sale, items) if isinstance(self.oracle, Solver) else sale  # `ask` trusts our own

    def __call__(self, case: Case, seed: int, tries: int, quotes: list[int] | None) -> Verdict:
        values = Market(case.market.values).in_size_units().values
        if values.sizes is not None and not isinstance(self.oracle, Solver):
            values = repeated(values, "an oracle of your own").values
        unit = values.tick * values.size_unit
        everything = list(range(len(values.items)))
        found: list[Violation] = []
        alpha = math.inf
        first = None
        earned = None
        with _noting(found):
            alpha = alpha_of(self.oracle, values)
        for items in (everything, *_subsets(values, seed, tries)):
            offer = "offered all items, " if items is everything else f"offered the items {items}, "
            sale = None
            with _noting(found, offer):
                sale = self._sale(values, items)
            if sale is None:
                continue
            revenue = float(sale.revenue * unit)
            best = case.revenue
            if items is everything:
                first = sale
                earned = revenue
            elif refutes(revenue, alpha, best):  # R of a subset is no higher, so only now is it needed
                best = float(best_revenue(values, items))
            if refutes(revenue, alpha, best):
                detail = f"it earns {revenue:.12g} where the best is {best:.12g}, which refutes its alpha of {alpha:g}"
                found.append(Violation("alpha", offer + detail))
        with _noting(found, "offered all items again, "):
            repeats = (ask(self.oracle, values, everything) for _ in range(1 + tries // _TRIES_A_REPEAT))
            if first is not None and (again := next((sale for sale in repeats if sale != first), None)):
                detail = f"the same call sold first {_deals(values, first)}, and then {_deals(values, again)}"
                found.append(Violation("determinism", detail))
        return Verdict(Market(case.market.values), earned, case.revenue, tuple(found))


@dataclass(frozen=True)
class MechanismTrial:
    """The audit of a mechanism, and the test of its guarantee. A market without costs gets drawn ones."""

    entry: Entry
    oracle: Oracle

    def _auction(self, market: Market, seed: int) -> Auction:
        if market.budget is None:
            raise InputError("it has costs but no budget")
        auction = auction_of(market, self.oracle).with_seed(seed)
        self.entry.check(auction.values, "revenue", self.oracle)
        return auction

    def __call__(self, case: Case, seed: int, tries: int, quotes: list[int] | None) -> Verdict:
        market = case.market
        if not market.costs:
            draws = Draws(Recipe())
            draws = draws._replace(budget=market.budget or draws.budget)
            market = draws.with_costs(market, stream(seed, "check", market.values.digest.hex()))
        auction = self._auction(market, seed)
        costs: tuple[Fraction, ...] = market.costs or ()
        best = float(proven_optimum(market)) if case.optimum is None else case.optimum
        found: list[Violation] = []
        earned = None
        if quotes is None:
            quotes = sorted(_source(market.values, seed).sample(range(len(costs)), min(tries, len(costs))))
        with _noting(found):
            found += audit(self.entry.run, auction, costs, quotes).violations
        with _noting(found):
            means = means_of(self.entry.run, auction, costs)
            earned = float(means.revenue)
            factor = self.entry.factor(auction.values, self.oracle)
            if refutes(earned + _MARGINS * (means.margin or 0), factor, best):
                detail = f"it expects {earned:.12g} where the optimum is {best:.12g}"
                found.append(Violation("guarantee", f"{detail}, which refutes its guarantee of {factor:g}"))
        return Verdict(market, earned, best, tuple(found))
