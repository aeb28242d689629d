"""The `approx` oracle, improved by seeded local search."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from solvers.market.arrays import Ints
from solvers.market.assignment import Solution
from solvers.market.problem import Problem
from solvers.methods.annealing.annealing import Run, improve
from solvers.methods.counts.rounding import relaxed_counts
from solvers.methods.presolve.buyers import merged, written_out
from solvers.methods.presolve.parts import Part
from solvers.methods.presolve.reduction import reduce
from solvers.methods.presolve.ruled import Ruled
from solvers.methods.presolve.shapes import is_better_walked, is_easy_to_write_out
from solvers.methods.prices.incumbent import Incumbent
from solvers.methods.prices.problem import Pricing
from solvers.methods.prices.search import PriceSearch
from solvers.methods.prices.tuning import Tuning
from solvers.methods.ranges.assortment import assortment_of, has_few_places
from solvers.methods.ranges.reductions import as_set_up_costs, by_best_sellers
from solvers.methods.ranges.swapping import good_range
from solvers.methods.sourcing.sellers import good_order
from solvers.oracles.approx import Approx, first_solution, pairs_scanned
from solvers.oracles.floor import best_single_item
from solvers.protocol import methods
from solvers.protocol.methods import Route
from solvers.runtime.errors import NoSaleError
from solvers.runtime.watch import Watch
from solvers.walrasian.pricer import is_crowded

_FEW_UNITS = 12  # of a part on which one plain run is enough
_FIRST_EFFORT, _GUIDED_EFFORT = 0.1, 0.12  # of the two runs on another
_PRICE_MOVES = 2000  # for each two items, at most
_PRICE_WORK = 140_000_000  # at most, for up to 20 items
_WALKS = 6
_SETTLED_ITEMS = 8  # up to which a tree may well end sooner than the walks
_FOR_SETTLING = 0.15  # of that work, on top of it
_QUICK = 0.08  # the effort for each set of sellers that is tried
_MOST_SCANNED = 2e8  # pairs, about a second's work: beyond it `approx` would take longer on a crowd than the search


class LocalSearch(Approx):
    """The oracle that improves a first solution with the guarantee of `approx`.

    It is deterministic for a given seed.
    """

    name = "search"
    why_not = "since it has no moves for that; use exact or milp"

    def __init__(
        self, seed: int = 0, effort: float = 1.0, by_prices: Callable[[Part], bool] = is_better_walked
    ) -> None:
        self.by_prices = by_prices
        self.seed = seed
        self.effort = effort

    def with_effort(self, share: float) -> "LocalSearch":
        return LocalSearch(self.seed, share * self.effort, self.by_prices)

    def quick(self) -> "LocalSearch":
        return self.with_effort(_QUICK)

    def routes(self) -> list[Route]:
        return [
            Route(methods.SOURCING, partial(good_order, self.with_effort(1).solve, quickly=self.quick().solve)),
            Route(methods.SWAPS, self._by_swaps, is_final=False),
            Route(methods.LIMIT_AS_BUDGET, self._by_limit_as_budget),
            Route(methods.BEST_SELLERS, self._by_best_sellers),
            Route(methods.PRESOLVE, self._by_parts),
            Route(methods.ONE_PART, self._on_ladder),
        ]

    def _by_swaps(self, problem: Problem, watch: Watch) -> Solution | None:
        assortment = assortment_of(problem)
        if assortment is None:
            return None
        return good_range(assortment, self.with_effort(1).solve, self.quick().solve, self.effort, self.seed, watch)

    def _by_limit_as_budget(self, problem: Problem, watch: Watch) -> Solution | None:
        """Search with the limit on items as a budget, or return None if it has few places for its buyers.

        That anneals the counts too where stock is short, since swaps then judge a shelf poorly.
        """
        return None if has_few_places(problem) else self.with_effort(1).solve(as_set_up_costs(problem), watch)

    def _by_best_sellers(self, problem: Problem, watch: Watch) -> Solution | None:
        return None if has_few_places(problem) else by_best_sellers(self.with_effort(1).solve, problem, watch)

    def _by_parts(self, problem: Problem, watch: Watch) -> Solution:
        start = first_solution(problem, watch)
        watch.progress = start.score, start.bound
        reduction = reduce(problem, watch)
        if reduction is None:
            return start
        split = reduction.split()
        taken = reduction.taken(start.assignment)
        choices = [self._improve(part, part.counts_of(taken), watch) for part in split.parts]
        sale = reduction.sale(split.lone, split.parts, choices)
        return start.or_better(problem.solution(sale, start.bound))

    def _improve(self, part: Part, start: Ints, watch: Watch) -> Ints:
        if watch.stopped:
            return start
        prefers_counts = not self.by_prices(part) and is_easy_to_write_out(part)
        if prefers_counts and methods.COUNT_ANNEALING.takes(part.features):
            return self._move_counts(written_out(part), start, watch)
        if methods.PRICE_ANNEALING.takes(part.features):
            return self._move_prices(merged(part), start, watch).counts
        return start

    def _on_ladder(self, problem: Problem, watch: Watch) -> Solution | None:
        """Anneal the prices under rules, starting from the best sale found without them, whose bound still holds."""
        if not methods.PRICE_ANNEALING.takes(problem.features):
            return None
        ruled = Ruled(problem)
        if not len(ruled.items):
            return ruled.solution(ruled.items, ruled.items, 0)
        free = self.with_effort(1 / 2).solve(replace(problem, ladder=None), watch.unseen())
        best = self._move_prices(merged(ruled.part), ruled.counts_of(free), watch)
        if not best.is_found:
            raise NoSaleError.not_found()
        return ruled.solution(best.prices, best.counts, free.bound)

    def _move_prices(self, part: Part, start: Ints, watch: Watch) -> Incumbent:
        pricing = Pricing(part, Tuning())
        best = Incumbent(pricing)
        search = PriceSearch(pricing, best, self.seed, watch)
        items = len(part.stock)
        if items <= pricing.tuning.most_boxed:
            search.expect_tree()
        best.consider(start)
        work = min(_PRICE_MOVES * items**2 * pricing.move_work, _PRICE_WORK * max(1, items / 20))
        work *= self.effort
        if items > _SETTLED_ITEMS or not search.settles(_FOR_SETTLING * work):
            search.improve(work, max(1, round(_WALKS * self.effort)))
        return best

    def _move_counts(self, part: Part, start: Ints, watch: Watch) -> Ints:
        """Anneal the counts from `start`, and return the best found.

        With stock many prices must move at once, so a second run starts from the rounded relaxation.
        """
        if len(part.unit_tier) <= max(len(part.stock), _FEW_UNITS):
            return improve(part, start, Run(self.effort, self.seed), watch).counts
        first = improve(part, start, Run(_FIRST_EFFORT * self.effort, self.seed), watch)
        guide = relaxed_counts(part, first.score, watch)
        if guide is None:
            return first.counts
        second = improve(part, guide, Run(_GUIDED_EFFORT * self.effort, self.seed, cool=True), watch)
        return second.counts if second.score > first.score else first.counts


class Search(LocalSearch):
    """The local search, with the answer of `approx` itself as its floor."""

    def floor(self, problem: Problem, known: int | None) -> Solution | None:
        return best_single_item(problem, known)

    def routes(self) -> list[Route]:
        return [Route(methods.APPROX, _floor, is_final=False), *super().routes()]


def _floor(problem: Problem, watch: Watch) -> Solution | None:
    """Run `approx`, unless the local search starts from its very answer, or a crowd is too large for it."""
    if not is_crowded(problem.values):
        starts_there = methods.PRESOLVE.takes(problem.features)
        return None if starts_there else Approx().solve(problem, watch)
    return Approx().solve(problem, watch) if pairs_scanned(problem.values) <= _MOST_SCANNED else None
