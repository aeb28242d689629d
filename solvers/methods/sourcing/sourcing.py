"""A problem with terms, as problems with tables of costs.

Two things can keep the tables from being exact: the fee of a seller of several items, and packs in a very long table.
Both are relaxed so that a table never overstates a cost, and every sale is scored again at its true cost.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from solvers.market.arrays import Ints
from solvers.market.assignment import OPTIMALITY_GAP, Assignment, Solution
from solvers.market.problem import Problem
from solvers.methods.sourcing.catalogue import Catalogue, Source
from solvers.methods.sourcing.tabling import tabled
from solvers.protocol.methods import Solve
from solvers.runtime.errors import NoSaleError, OutOfTimeError
from solvers.runtime.watch import Watch

_NEGLIGIBLE = OPTIMALITY_GAP / 10  # of a score: what rounding up to whole packs may cost without a second solve


class Choice(NamedTuple):
    """A decision on which tying sellers are used and which barred. Any other's fee is spread over his items."""

    used: tuple[str, ...] = ()
    barred: frozenset[str] = frozenset()


class Sourcing:
    """A solver of the relaxations of one problem with terms, which keeps the best sale so far at its true cost."""

    def __init__(self, problem: Problem) -> None:
        if problem.costs.terms is None:
            raise ValueError("only a problem with terms needs sourcing")
        self.problem = problem
        self.catalogue = Catalogue(problem, problem.costs.terms)
        self.tying = [
            seller for seller, items in self.catalogue.items.items() if self.catalogue.fee[seller] and items[1:]
        ]
        self.best: Solution | None = None
        if problem.may_sell_nothing:
            self.best = Solution(Assignment(), 0, 0, bought={})
        self.refusal: NoSaleError | None = None  # the first proof that rules leave some choice without a sale

    def only(self, used: tuple[str, ...]) -> Choice:
        return Choice(used, frozenset(self.tying) - set(used))

    def _sources(self, item: int, choice: Choice) -> list[Source]:
        """List the item's sellers. Those who are used come last, so that like choices share their tables."""
        catalogue = self.catalogue
        sellers = catalogue.sellers[item]
        others = [seller for seller in sellers if seller not in choice.barred and seller not in choice.used]
        spread = [(seller, catalogue.fee[seller] // len(catalogue.items[seller])) for seller in others]
        return spread + [(seller, 0) for seller in choice.used if seller in sellers]

    def _fees(self, choice: Choice) -> int:
        return sum(self.catalogue.fee[seller] for seller in choice.used)

    def relaxed(self, choice: Choice, solve: Solve, watch: Watch, needed: int = 0) -> Solution | None:
        """Solve the relaxation for a choice. The bound holds for every order that keeps to that choice.

        Returns None if there is proven to be no such sale, and a solution with no order if none was found.
        """
        found = Solution(Assignment(), 0, self.problem.values.ceiling)
        try:
            while again := self._by_tables(choice, solve, watch, needed):
                found = replace(again, bound=min(again.bound, found.bound))
                broken = found.bought or {}
                self.consider(replace(found, bought=self.catalogue.in_whole_packs(broken)))
                if not (self._is_worth_refining(found) and self.catalogue.refine(broken)):
                    return found
        except OutOfTimeError:
            return found
        except NoSaleError as refusal:
            if not refusal.proven:
                return found
            self.refusal = self.refusal or refusal
        return None

    def _by_tables(self, choice: Choice, solve: Solve, watch: Watch, needed: int) -> Solution | None:
        """Solve the problem with the choice's tables. Returns None if its fees alone are over the budget."""
        problem = self.problem
        catalogue = self.catalogue
        fees = self._fees(choice) * catalogue.unit
        budget = None if problem.budget is None else problem.budget - fees
        if budget is not None and budget < 0:
            return None
        dearest = catalogue.beyond - 1 if budget is None else min(catalogue.beyond - 1, budget // catalogue.unit)
        tables = (catalogue.table(item, self._sources(item, choice), watch) for item in range(len(catalogue.most)))
        runs = [table.runs(table.reach(dearest)) for table in tables]
        charged = fees // problem.values.tick if problem.objective == "profit" else 0
        rest = replace(problem, budget=budget, least_score=needed + charged if needed > 0 else 0)
        found = solve(tabled(rest, runs, catalogue.unit), watch)
        bought = self.order(found.assignment.counts(problem.values), choice)
        return replace(found, score=found.score - charged, bound=found.bound - charged, bought=bought)

    def _is_worth_refining(self, found: Solution) -> bool:
        """Return whether rounding up to whole packs costs a relaxed solution its place as incumbent, or its proof."""
        if self.best is not None and found.score <= self.best.score:
            return False
        costs = self.problem.costs
        cost = costs.total(self.catalogue.in_whole_packs(found.bought or {}))
        if self.problem.budget is not None and cost > self.problem.budget:
            return True
        lost = (cost - costs.total(found.bought or {})) / self.problem.values.tick
        return found.score >= found.bound and self.problem.objective == "profit" and lost > _NEGLIGIBLE * found.score

    def order(self, counts: Ints, choice: Choice) -> dict[int, int]:
        """Return the units by quote behind the tables' amounts for these counts. They may break relaxed packs."""
        bought: dict[int, int] = {}
        for item in counts.nonzero()[0].tolist():
            bought |= self.catalogue.order(item, self._sources(item, choice), int(counts[item]))
        return dict(sorted(bought.items()))

    def consider(self, found: Solution) -> None:
        """Keep a sale, with an order that covers it, if the budget allows it and it is the best so far."""
        score = self.problem.score_with(found.assignment.revenue, found.bought or {})
        if score is not None and (self.best is None or score > self.best.score):
            self.best = replace(found, score=score)

    def sellers_of(self, bought: Mapping[int, int] | None) -> tuple[str, ...]:
        """Return the tying sellers whom an order uses."""
        used = {self.catalogue.terms.seller[quote] for quote in bought or {}}
        return tuple(seller for seller in self.tying if seller in used)

    def _cost(self, counts: Ints, used: tuple[str, ...], watch: Watch) -> int:
        """Return what the counts cost with only these tying sellers, in the catalogue's unit.

        A unit that cannot be had costs more than any order.
        """
        catalogue = self.catalogue
        choice = self.only(used)
        cost = self._fees(choice)
        for item in counts.nonzero()[0].tolist():
            table = catalogue.table(item, self._sources(item, choice), watch)
            had = min(int(counts[item]), table.reach(catalogue.beyond - 1))
            cost += table.amount(had) + (int(counts[item]) - had) * catalogue.beyond
        return cost

    def _neighbours(self, used: tuple[str, ...], with_swaps: bool) -> Iterator[tuple[str, ...]]:
        fewer = [tuple(seller for seller in used if seller != dropped) for dropped in used]
        yield from fewer
        for kept in [used, *fewer] if with_swaps else ():
            yield from ((*kept, seller) for seller in self.tying if seller not in used)

    def cheap_sellers(self, found: Solution, watch: Watch) -> list[tuple[str, ...]]:
        """Return the sets of sellers that `cheapest_for` ranks for a sale, and consider the sale with the first."""
        if found.bought is None:
            return []
        counts = found.assignment.counts(self.problem.values)
        ranked = self.cheapest_for(counts, self.sellers_of(found.bought), watch)
        if ranked:
            bought = self.order(counts, self.only(ranked[0]))
            self.consider(replace(found, bought=self.catalogue.in_whole_packs(bought)))
        return ranked

    def cheapest_for(self, counts: Ints, used: tuple[str, ...], watch: Watch) -> list[tuple[str, ...]]:
        """Return the sets of tying sellers that a local search from `used` tries for these counts, cheapest first.

        It drops one seller at a time, and then also adds or swaps one. It may try none if the watch stops.
        """
        costs: dict[frozenset[str], tuple[int, tuple[str, ...]]] = {}
        with suppress(OutOfTimeError):
            costs[frozenset(used)] = self._cost(counts, used, watch), used
            for with_swaps in (False, True):
                last = None
                while used != last:
                    last = used
                    for other in self._neighbours(used, with_swaps):
                        if frozenset(other) not in costs:
                            costs[frozenset(other)] = self._cost(counts, other, watch), other
                    _, used = min(costs.values())
        return [sellers for _, sellers in sorted(costs.values())]

    def answer(self, bound: int | None) -> Solution:
        """Return the best sale with this bound, or raise NoSaleError if no sale was found.

        A `bound` of None means that there is proven to be no other sale.
        """
        if self.best is not None:
            return replace(self.best, bound=self.best.score if bound is None else max(self.best.score, bound))
        if bound is not None:
            raise NoSaleError.not_found()
        raise self.refusal or NoSaleError("no envy-free sale meets the rules within the budget", proven=True)
