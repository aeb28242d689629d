"""The `approx` oracle, improved by seeded local search."""

from collections.abc import Callable

from solvers.count_tree.rounding import relaxed_counts
from solvers.local_search.annealing import Run, improve
from solvers.market.arrays import Ints
from solvers.market.assignment import Solution
from solvers.market.question import Question
from solvers.oracles.approx import Approx, Start
from solvers.oracles.shapes import is_better_walked, is_easy_to_write_out
from solvers.ordering.sellers import good_order
from solvers.presolve.buyers import merged, written_out
from solvers.presolve.parts import Part
from solvers.presolve.reduction import reduce
from solvers.presolve.ruled import Ruled
from solvers.price_tree.incumbent import Incumbent
from solvers.price_tree.problem import Pricing
from solvers.price_tree.search import PriceSearch
from solvers.price_tree.tuning import Tuning
from solvers.runtime.watch import Watch

_FEW_UNITS = 12  # of a part on which one plain run is enough
_FIRST_EFFORT, _GUIDED_EFFORT = 0.1, 0.12  # of the two runs on another
_PRICE_MOVES = 2000  # for each two items, at most
_PRICE_WORK = 140_000_000  # at most, for up to 20 items
_WALKS = 6
_SETTLED_ITEMS = 8  # up to which a tree may well end sooner than the walks
_FOR_SETTLING = 0.15  # of that work, on top of it
_QUICK = 0.08  # the effort for each set of sellers that is tried


class Search(Approx):
    """It starts from `approx`, so it keeps that guarantee. Deterministic for a given seed."""

    def __init__(
        self, seed: int = 0, effort: float = 1.0, by_prices: Callable[[Part], bool] = is_better_walked
    ) -> None:
        self.by_prices = by_prices
        self.seed = seed
        self.effort = effort

    def quick(self) -> "Search":
        return Search(self.seed, _QUICK * self.effort, self.by_prices)

    def solve(self, question: Question, watch: Watch) -> Solution:
        if question.costs.terms:
            return good_order(question, question.costs.terms, self.solve, watch, self.quick().solve)
        if question.rules:
            return self._by_rules(Ruled(question, question.rules), watch)
        start = Start().solve(question, watch)
        watch.progress = start.score, start.bound
        reduction = reduce(question, watch)
        if reduction is None:
            return start
        split = reduction.split()
        taken = reduction.taken(start.assignment)
        choices = [self._improve(part, part.counts_of(taken), watch) for part in split.parts]
        sale = reduction.sale(split.lone, split.parts, choices)
        return start.or_better(question.solution(sale, start.bound))

    def _improve(self, part: Part, start: Ints, watch: Watch) -> Ints:
        if watch.stopped:
            return start
        if self.by_prices(part) or not is_easy_to_write_out(part):
            return self._move_prices(merged(part), start, watch).counts
        return self._move_counts(written_out(part), start, watch)

    def _by_rules(self, ruled: Ruled, watch: Watch) -> Solution:
        """It starts from the best that it finds without them, and any bound without them is one with them."""
        if not len(ruled.items):
            return ruled.solution(ruled.items, ruled.items, 0)
        free = Search(self.seed, self.effort / 2, self.by_prices).solve(ruled.without_rules, watch.unseen())
        best = self._move_prices(merged(ruled.part), ruled.counts_of(free), watch)
        if not best.is_found:
            raise ruled.no_sale(proven=False)
        return ruled.solution(best.prices, best.counts, ruled.bound_of(free))

    def _move_prices(self, part: Part, start: Ints, watch: Watch) -> Incumbent:
        pricing = Pricing(part, Tuning())
        best = Incumbent(pricing)
        best.consider(start)
        items = len(part.stock)
        work = min(_PRICE_MOVES * items**2 * pricing.move_work, _PRICE_WORK * max(1, items / 20))
        work *= self.effort
        search = PriceSearch(pricing, best, self.seed, watch)
        if items > _SETTLED_ITEMS or not search.settles(_FOR_SETTLING * work):
            search.improve(work, max(1, round(_WALKS * self.effort)))
        return best

    def _move_counts(self, part: Part, start: Ints, watch: Watch) -> Ints:
        """With several units an item, many prices must move at once, so a second run starts from the relaxation."""
        if len(part.unit_tier) <= max(len(part.stock), _FEW_UNITS):
            return improve(part, start, Run(self.effort, self.seed), watch).counts
        first = improve(part, start, Run(_FIRST_EFFORT * self.effort, self.seed), watch)
        guide = relaxed_counts(part, first.score, watch)
        if guide is None:
            return first.counts
        second = improve(part, guide, Run(_GUIDED_EFFORT * self.effort, self.seed, cool=True), watch)
        return second.counts if second.score > first.score else first.counts
