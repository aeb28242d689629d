"""The `exact` oracle, which tries the exact methods in order of preference for the fastest proof."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial

from solvers.market.arrays import Ints
from solvers.market.assignment import Solution, is_proven
from solvers.market.problem import Problem
from solvers.market.values import Values
from solvers.methods.buyers.proof import Tuning as BuyerTuning
from solvers.methods.counts.enumeration import enumerated
from solvers.methods.counts.goal import Goal
from solvers.methods.counts.proof import CountProof
from solvers.methods.counts.segments import SegmentProof
from solvers.methods.counts.tuning import Tuning as CountTuning
from solvers.methods.dynamic_programs.menus import Menus, menu_key
from solvers.methods.dynamic_programs.ordered import solve_ordered
from solvers.methods.presolve.buyers import merged, written_out
from solvers.methods.presolve.parts import Part
from solvers.methods.presolve.reduction import Reduction, reduce
from solvers.methods.presolve.ruled import Ruled
from solvers.methods.presolve.shapes import has_few_prices, has_many_items, is_easy_to_write_out
from solvers.methods.prices.proof import PriceProof
from solvers.methods.prices.tuning import Tuning as PriceTuning
from solvers.methods.ranges.assortment import assortment_of, has_few_places
from solvers.methods.ranges.candidates import lists_few_prices
from solvers.methods.ranges.gain_tree import GainTree
from solvers.methods.ranges.gain_tree import Tuning as GainTuning
from solvers.methods.ranges.product_tree import best_range, has_few_shelves
from solvers.methods.ranges.reductions import as_set_up_costs
from solvers.methods.sourcing.seller_tree import Subsolvers, best_order
from solvers.oracles.approx import first_solution
from solvers.oracles.beside import Beside, Helped, Helpers
from solvers.oracles.floor import best_single_item
from solvers.oracles.search import LocalSearch, Search
from solvers.protocol import methods
from solvers.protocol.methods import Route
from solvers.protocol.proof import Proof
from solvers.protocol.solver import MOST_PAIRS_OF_A_PROGRAM, Solver, check_cells, is_small
from solvers.runtime.cores import usable_cores
from solvers.runtime.errors import InputError, NoSaleError, OutOfTimeError
from solvers.runtime.stopwatch import now
from solvers.runtime.watch import Watch
from solvers.walrasian.pricer import is_crowded

_MAX_CELLS = 2_000_000
_LARGE = 5_000  # pairs
_SHORT_SHELF = 12  # places, up to which the tree on gains is quicker than a program
_FOR_A_TRIAL = 0.3  # seconds that it has on a longer one
_FOR_A_START = 0.3  # the effort of the search from which a tree on the range starts


@dataclass(frozen=True)
class Settings:
    """Which method `exact` prefers, and how each is tuned. None of it can make a bound false."""

    counts: CountTuning = field(default_factory=CountTuning)
    prices: PriceTuning = field(default_factory=PriceTuning)
    buyers: BuyerTuning = field(default_factory=BuyerTuning)
    gains: GainTuning = field(default_factory=GainTuning)
    by_prices: Callable[[Part], bool] = has_few_prices  # whether a part gets the tree on prices
    write_out: Callable[[Part], bool] = is_easy_to_write_out  # whether another's segments become single buyers
    by_gains: bool = True  # whether a range with few allowed prices gets the tree on gains
    by_products: Callable[[Problem], bool] = has_few_places  # whether any other range gets the tree on products
    tiny: int = 12  # units of a part that is enumerated at once, with no tree
    ordered_nodes: int = 3000  # of the dynamic program's own tree, for ordered values under a budget; 0 for no program
    knapsack_states: int = 1_000_000  # of the dynamic program over tiny parts, before the tree takes over
    # `search` joins after so many times as long as the short searches took, which is a third of what it takes itself.
    search_delay: float = 10


_DEFAULTS = Settings()


@dataclass(frozen=True)
class _Prover:
    """The choice and start of an exact method for one part."""

    part: Part
    settings: Settings
    watch: Watch
    memory_share: float
    needed: int  # solutions that score less are not looked for
    start: Callable[[], Ints]  # returns the units of each of the problem's tiers that a good solution takes

    def proof(self) -> Proof | None:
        """Return a proof by the first method that takes the part and suits its shape, or None if there is none."""
        part = self.part
        settings = self.settings
        preferences = (
            (methods.ENUMERATION, lambda: part.stock.sum() <= settings.tiny, self._by_enumeration),
            (methods.PRICE_TREE, lambda: settings.by_prices(part), self._by_prices),
            (methods.SEGMENT_TREE, lambda: True, self._by_counts_of_segments),
            (methods.COUNT_TREE, lambda: settings.write_out(part), self._by_counts),
            (methods.PRICE_TREE, lambda: True, self._by_prices),
        )
        proofs = (start() for method, suits, start in preferences if method.takes(part.features) and suits())
        return next((proof for proof in proofs if proof is not None), None)

    def _by_enumeration(self) -> Proof | None:
        return enumerated(written_out(self.part), self.watch)

    def _by_prices(self) -> Proof:
        check_cells(len(self.part.stock) ** 2, _MAX_CELLS, "exact")
        tuning = replace(self.settings.prices, memory=self.settings.prices.memory * self.memory_share)
        return PriceProof(merged(self.part), tuning, self.watch, self.needed)

    def _count_tuning(self) -> CountTuning:
        check_cells(self.part.pairs, _MAX_CELLS, "exact")
        return replace(self.settings.counts, memory=self.settings.counts.memory * self.memory_share)

    def _by_counts_of_segments(self) -> Proof:
        return SegmentProof(merged(self.part), self._count_tuning(), self.watch)

    def _by_counts(self) -> Proof:
        tuning = self._count_tuning()
        start = self.part.counts_of(self.start()) if tuning.style(self.part.stock).from_approx else None
        return CountProof(Goal(written_out(self.part)), tuning, self.watch, start, self.needed)


class Exact(Solver):
    """The oracle that finds R(S) or the optimal procurement, in exponential time at worst.

    The answer does not depend on `threads`. Inside a mechanism `search` does not run beside the tree,
    since among equal optima their timing would decide which is returned.
    """

    name = "exact"

    def __init__(self, threads: int | None = None, settings: Settings = _DEFAULTS) -> None:
        self.threads = threads or min(4, usable_cores())
        self.settings = settings
        self._last_menus: tuple[object, Menus | None] = None, None  # with their key, for a curve's next budget

    def alpha(self, values: Values) -> float:
        return 1.0

    def budget_alpha(self, values: Values) -> float:
        return 1.0

    def is_instant(self, problem: Problem) -> bool:
        return is_small(problem) and problem.values.units.sum() <= self.settings.tiny

    def floor(self, problem: Problem, known: int | None) -> Solution | None:
        return best_single_item(problem, known)

    def routes(self) -> list[Route]:
        return [
            Route(methods.SOURCING, self._by_sellers),
            Route(methods.LISTED_PRICES, self._by_listed_prices),
            Route(methods.GAIN_TREE, self._by_gains),
            Route(methods.LIMIT_AS_BUDGET, self._by_limit_as_budget),
            Route(methods.PRODUCT_TREE, self._by_products),
            Route(methods.ORDERED_VALUES, self._by_ordered_values, is_final=False),
            Route(methods.PRESOLVE, self._by_presolve),
            Route(methods.ONE_PART, self._on_ladder),
            Route(methods.MILP, _by_milp_beside_search),
        ]

    def _by_sellers(self, problem: Problem, watch: Watch) -> Solution:
        """Solve by tables of costs. They understate a huge fee, so `milp` gets whatever they leave open in time."""
        found = best_order(Subsolvers(self.solve, Search().solve, Search().quick().solve), problem, watch)
        if not (is_proven(found.score, found.bound) or watch.stopped):
            with suppress(InputError):  # it may be too large
                return _by_milp(problem, watch).or_better(found)
        return found

    def _by_listed_prices(self, problem: Problem, watch: Watch) -> Solution | None:
        """Give `milp` a range with few prices on which the trees stall, or return None if it is no such range.

        Their bounds are weak where the shelf is long or stock is short. Still, they close a small market first.
        """
        assortment = assortment_of(problem)
        if not (assortment and assortment.ruled.ladder.has_few_rungs(assortment.items)) or has_few_shelves(assortment):
            return None
        is_short = assortment.places <= _SHORT_SHELF and assortment.part.is_unlimited
        if is_short or len(problem.values.pair_value) > MOST_PAIRS_OF_A_PROGRAM:
            return None
        tried = None
        if assortment.part.is_unlimited and not watch.repeatable:
            with watch.within(_FOR_A_TRIAL) as own:
                tried = self._by_gains(problem, own)
        if tried and is_proven(tried.score, tried.bound):
            return tried
        return _by_milp_beside_search(problem, watch).or_better(tried)

    def _by_gains(self, problem: Problem, watch: Watch) -> Solution | None:
        assortment = assortment_of(problem) if self.settings.by_gains else None
        if not (assortment and len(assortment.items) and assortment.part.is_unlimited and lists_few_prices(assortment)):
            return None
        search = partial(LocalSearch(effort=_FOR_A_START).solve, problem, watch.unseen())
        try:
            return GainTree(assortment, self.settings.gains, watch).solve(search, self.threads)
        except OutOfTimeError:
            return search()

    def _by_limit_as_budget(self, problem: Problem, watch: Watch) -> Solution | None:
        """Solve with the limit on items as a budget, or return None if the problem suits the tree on products.

        That leaves a market with short stock to the tree on counts, which has a good bound for a budget.
        """
        return None if self.settings.by_products(problem) else self.solve(as_set_up_costs(problem), watch)

    def _by_products(self, problem: Problem, watch: Watch) -> Solution | None:
        """Solve a choice of the range by trying its shelves.

        Return None if the problem is no such choice, or if the shelves are many and the market is one for `milp`.
        """
        assortment = assortment_of(problem)
        if assortment is None:
            return None
        is_for_milp = methods.MILP.takes(problem.features) and len(problem.values.pair_value) <= _LARGE
        if is_for_milp and not (self.settings.by_products(problem) or has_few_shelves(assortment)):
            return None
        search = LocalSearch(effort=_FOR_A_START).solve if self.settings.search_delay < math.inf else None
        return best_range(assortment, self.solve, search, self.threads, watch)

    def _by_ordered_values(self, problem: Problem, watch: Watch) -> Solution | None:
        if not self.settings.ordered_nodes or problem.units.sum() <= self.settings.tiny:
            return None
        return solve_ordered(problem, self.settings.ordered_nodes, watch)

    def _by_presolve(self, problem: Problem, watch: Watch) -> Solution | None:
        """Presolve, and then solve by menus or by a proof for each part."""
        approx = cache(partial(first_solution, problem, watch))
        # A short limit may stop presolve, or leave the trees no time to find as much as `approx`. A crowd gets a walk.
        is_large = len(problem.values.pair_value) > _LARGE and not is_crowded(problem.values)
        if is_large and not problem.binding_budget:  # under a budget it takes longer, and the menus may not need it
            approx()
        reduction = reduce(problem, watch)
        if reduction is None:
            return approx()
        if methods.MENUS.takes(problem.features) and (by_menus := self._by_menus(reduction, watch)):
            return by_menus
        floor = approx() if is_large else None
        best = self._by_parts(reduction, cache(lambda: reduction.taken(approx().assignment)), watch)
        return floor.or_better(best) if floor and best else best

    def _by_menus(self, reduction: Reduction, watch: Watch) -> Solution | None:
        """Solve many tiny components under one budget as a knapsack, or return None."""
        budget = reduction.problem.binding_budget
        if not (budget and budget.is_exact and reduction.most_units <= self.settings.tiny < len(reduction.stock)):
            return None
        key = menu_key(reduction.problem, budget)
        known_key, menus = self._last_menus
        if menus is None or key != known_key:
            menus = Menus.of(reduction, budget, watch)
            self._last_menus = key, menus
        return menus.solve(budget.limit, self.settings.knapsack_states, watch) if menus else None

    def _by_parts(self, reduction: Reduction, start: Callable[[], Ints], watch: Watch) -> Solution | None:
        """Prove each part by the method that suits it. Returns None if some part has no method."""
        problem = reduction.problem
        split = reduction.split()
        pairs = sum(part.pairs for part in split.parts)
        started = now()
        lone_score = int(split.lone_scores.sum())
        needed = max(problem.least_score - lone_score, 0) if len(split.parts) == 1 else 0
        proofs = []
        for part in split.parts:
            proof = _Prover(part, self.settings, watch, part.pairs / pairs, needed, start).proof()
            if proof is None:
                return None
            proofs.append(Helped(part, proof, needed))

        def best_so_far() -> Solution:
            sale = reduction.sale(split.lone, split.parts, [proof.counts for proof in proofs])
            return problem.solution(sale, lone_score + max(sum(proof.bound for proof in proofs), needed - 1))

        def counts_in(part: Part, found: Solution) -> Ints:
            return part.counts_of(reduction.taken(found.assignment))

        if all(proof.closed for proof in proofs):
            return best_so_far()
        beside = self._close(problem, proofs, lone_score, counts_in, now() - started, watch)
        return beside.improved(best_so_far())

    def _on_ladder(self, problem: Problem, watch: Watch) -> Solution | None:
        """Solve a problem with rules on prices by the tree on prices, or return None if that tree does not take it.

        Where the prices are many, the problem without its rules gives a start and a ceiling.
        """
        if not methods.PRICE_TREE.takes(problem.features):
            return None
        ruled = Ruled(problem)
        if not len(ruled.items):
            return ruled.solution(ruled.items, ruled.items, 0)
        part = merged(ruled.part)
        check_cells(len(part.stock) ** 2, _MAX_CELLS, "exact")
        started = now()
        needed = problem.least_score
        tree = PriceProof(part, self.settings.prices, watch, needed)
        set_up = now() - started
        ceiling = part.welfare
        if has_many_items(part) and (ruled.ladder.floor < ruled.ladder.cap).any():
            with watch.share(1 / 3) as own:
                free = self.solve(replace(problem, ladder=None), own)
            ceiling = min(ceiling, free.bound)
            tree.consider(ruled.counts_of(free))
        proof = Helped(part, tree, needed, ceiling)
        beside = self._close(problem, [proof], 0, lambda _, found: ruled.counts_of(found), set_up, watch)
        bound = max(proof.bound, needed - 1) if needed else proof.bound
        if tree.best.is_found:
            return beside.improved(ruled.solution(tree.best.prices, tree.counts, bound))
        if beside.found:
            return beside.improved(replace(beside.found, bound=bound))
        raise ruled.no_sale() if tree.closed and tree.bound == tree.score else NoSaleError.not_found()

    def _close(
        self,
        problem: Problem,
        proofs: list[Helped],
        settled: int,
        counts_in: Callable[[Part, Solution], Ints],
        set_up: float,
        watch: Watch,
    ) -> Beside:
        """Advance the parts' proofs in turn, so that a hard one starves no other. Return what was found beside them.

        `settled` is the score outside the parts, and `set_up` the seconds that it took to start their proofs.
        """
        helpers = Helpers(Exact(1, self.settings).solve, counts_in, self.settings.buyers)
        beside = Beside(problem, proofs, helpers, self.settings.search_delay * set_up, watch)
        with beside, ThreadPoolExecutor(self.threads) as threads:
            while not watch.stopped:
                settled += sum(proof.bound for proof in proofs if proof.closed)
                proofs = [proof for proof in proofs if not proof.closed]
                if not proofs:
                    break
                score = settled + sum(int(proof.score) for proof in proofs)
                ceiling = beside.look_in()
                watch.progress = score, min(settled + sum(proof.bound for proof in proofs), ceiling)
                if score >= ceiling:
                    break
                for proof in proofs:
                    proof.advance(threads if self.threads > 1 else None)
        return beside


def _by_milp(problem: Problem, watch: Watch) -> Solution:
    from solvers.oracles.milp import Milp  # networkx is slow to import

    return Milp().solve(problem, watch)


def _by_milp_beside_search(problem: Problem, watch: Watch) -> Solution:
    """Solve by `milp`. While its solver works in another process, `search` finds a floor in case that is stopped."""
    if watch.remaining == math.inf and watch.repeatable:
        return _by_milp(problem, watch)
    with ThreadPoolExecutor(1) as thread, watch.share(1) as own:
        searching = thread.submit(Search().solve, problem, own)
        try:
            found = _by_milp(problem, watch)
        except NoSaleError as refusal:
            if refusal.proven or searching.exception():
                raise
            return searching.result()
        finally:
            own.stop()
    return found if searching.exception() else searching.result().or_better(found)
