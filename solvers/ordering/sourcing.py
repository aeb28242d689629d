"""A question with terms, as questions of tables. Only the fee of a seller of several items stands in the way."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from solvers.market.arrays import Ints
from solvers.market.assignment import Solution
from solvers.market.question import Question
from solvers.market.tables import tabled
from solvers.market.terms import Terms
from solvers.ordering.catalogue import Catalogue, Source
from solvers.runtime.errors import NoSaleError
from solvers.runtime.watch import Watch

Solve = Callable[[Question, Watch], Solution]


class Choice(NamedTuple):
    """Of the sellers whose fee ties items together. Any other is undecided, and his fee is spread over his items."""

    used: tuple[str, ...] = ()
    barred: frozenset[str] = frozenset()


class Sourcing:
    """It keeps the best sale so far, at its true cost."""

    def __init__(self, question: Question, terms: Terms) -> None:
        self.question = question
        self.catalogue = Catalogue(question, terms)
        self.tying = [
            seller for seller, items in self.catalogue.items.items() if self.catalogue.fee[seller] and items[1:]
        ]
        self.best: Solution | None = None
        self.refusal: NoSaleError | None = None  # the first proof that rules leave some choice without a sale

    def only(self, used: tuple[str, ...]) -> Choice:
        return Choice(used, frozenset(self.tying) - set(used))

    def _sources(self, item: int, choice: Choice) -> list[Source]:
        """The sellers who are used come last, so that choices which differ in the last one share their tables."""
        catalogue = self.catalogue
        sellers = catalogue.sellers[item]
        others = [seller for seller in sellers if seller not in choice.barred and seller not in choice.used]
        spread = [(seller, catalogue.fee[seller] // len(catalogue.items[seller])) for seller in others]
        return spread + [(seller, 0) for seller in choice.used if seller in sellers]

    def _fees(self, choice: Choice) -> int:
        return sum(self.catalogue.fee[seller] for seller in choice.used)

    def relaxed(self, choice: Choice, solve: Solve, watch: Watch, needed: int = 0) -> Solution | None:
        """Its bound holds for every order that keeps to the choice. None if there is proven to be no such sale."""
        question = self.question
        catalogue = self.catalogue
        fees = self._fees(choice) * catalogue.unit
        if question.budget is not None and fees > question.budget:
            return None
        charged = fees // question.values.tick if question.objective == "profit" else 0
        rest = replace(
            question,
            budget=None if question.budget is None else question.budget - fees,
            least_score=needed + charged if needed > 0 and not question.rules else 0,
        )
        tables = [catalogue.attainable(item, self._sources(item, choice)) for item in range(len(catalogue.most))]
        try:
            found = solve(tabled(rest, tables, catalogue.unit), watch)
        except NoSaleError as refusal:
            if not refusal.proven:
                raise
            self.refusal = self.refusal or refusal
            return None
        found = replace(
            found,
            score=found.score - charged,
            bound=found.bound - charged,
            bought=self.order(found.assignment.counts(question.values), choice),
        )
        self.consider(found)
        return found

    def order(self, counts: Ints, choice: Choice) -> dict[int, int]:
        bought: dict[int, int] = {}
        for item in counts.nonzero()[0].tolist():
            bought |= self.catalogue.order(item, self._sources(item, choice), int(counts[item]))
        return dict(sorted(bought.items()))

    def consider(self, found: Solution) -> None:
        """A sale with an order that covers it."""
        question = self.question
        cost = question.costs.total(found.bought or {})
        charged = math.ceil(cost / question.values.tick) if question.objective == "profit" else 0
        score = found.assignment.revenue - charged
        if (question.budget is None or cost <= question.budget) and (self.best is None or score > self.best.score):
            self.best = replace(found, score=score)

    def sellers_of(self, bought: Mapping[int, int] | None) -> tuple[str, ...]:
        """The tying ones that an order uses."""
        used = {self.catalogue.terms.seller[quote] for quote in bought or {}}
        return tuple(seller for seller in self.tying if seller in used)

    def _cost(self, counts: Ints, used: tuple[str, ...]) -> int:
        """From these tying sellers alone. Each unit that they cannot supply counts as more than any order."""
        choice = self.only(used)
        cost = self._fees(choice)
        for item in counts.nonzero()[0].tolist():
            table = self.catalogue.attainable(item, self._sources(item, choice))
            had = min(int(counts[item]), len(table) - 1)
            cost += int(table[had]) + (int(counts[item]) - had) * self.catalogue.beyond
        return cost

    def _neighbours(self, used: tuple[str, ...], with_swaps: bool) -> Iterator[tuple[str, ...]]:
        fewer = [tuple(seller for seller in used if seller != dropped) for dropped in used]
        yield from fewer
        for kept in [used, *fewer] if with_swaps else ():
            yield from ((*kept, seller) for seller in self.tying if seller not in used)

    def cheap_sellers(self, found: Solution, watch: Watch) -> list[tuple[str, ...]]:
        """`cheapest_for` a sale, which is considered with the first of them."""
        counts = found.assignment.counts(self.question.values)
        ranked = self.cheapest_for(counts, self.sellers_of(found.bought), watch)
        self.consider(replace(found, bought=self.order(counts, self.only(ranked[0]))))
        return ranked

    def cheapest_for(self, counts: Ints, used: tuple[str, ...], watch: Watch) -> list[tuple[str, ...]]:
        """Sets of tying sellers for these counts, the cheapest first: drop one, or else add or swap one, in turn."""
        costs = {frozenset(used): (self._cost(counts, used), used)}
        for with_swaps in (False, True):
            last = None
            while used != last and not watch.stopped:
                last = used
                for other in self._neighbours(used, with_swaps):
                    if frozenset(other) not in costs and not watch.stopped:
                        costs[frozenset(other)] = self._cost(counts, other), other
                _, used = min(costs.values())
        return [sellers for _, sellers in sorted(costs.values())]

    def answer(self, bound: int | None) -> Solution:
        """`bound` is None if there is proven to be no sale."""
        if self.best is not None:
            return replace(self.best, bound=max(self.best.score, self.best.score if bound is None else bound))
        if bound is None and self.refusal:
            raise self.refusal
        raise NoSaleError("no envy-free sale that meets the rules was found within the budget", proven=bound is None)
