"""The fastest proven route: presolve, then a proof for each part."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cache

from solvers.buyer_tree.proof import Tuning as BuyerTuning
from solvers.count_tree.goal import Goal
from solvers.count_tree.proof import CountProof
from solvers.count_tree.segments import SegmentProof
from solvers.count_tree.tuning import Tuning as CountTuning
from solvers.dynamic_programs.enumeration import enumerated
from solvers.dynamic_programs.menus import Menus, menu_key
from solvers.dynamic_programs.ordered import solve_ordered
from solvers.market.arrays import Ints
from solvers.market.assignment import Solution
from solvers.market.question import Question
from solvers.market.values import Values
from solvers.oracles.approx import Start
from solvers.oracles.beside import Beside, Helped
from solvers.oracles.search import Search
from solvers.oracles.shapes import has_few_prices, has_many_items, is_easy_to_write_out, is_product_line
from solvers.ordering.seller_tree import Methods, best_order
from solvers.presolve.buyers import merged, written_out
from solvers.presolve.parts import Part
from solvers.presolve.reduction import Reduction, reduce
from solvers.presolve.ruled import Ruled
from solvers.price_tree.proof import PriceProof
from solvers.price_tree.tuning import Tuning as PriceTuning
from solvers.protocol.proof import Proof
from solvers.protocol.solver import Solver, check_cells, is_small
from solvers.runtime.cores import usable_cores
from solvers.runtime.stopwatch import now
from solvers.runtime.watch import Watch
from solvers.walrasian.pricer import is_crowded

_MAX_CELLS = 2_000_000
_LARGE = 5_000  # pairs


@dataclass(frozen=True)
class Settings:
    """Which method `exact` picks, and how each is tuned. None of it can make a bound false."""

    counts: CountTuning = field(default_factory=CountTuning)
    prices: PriceTuning = field(default_factory=PriceTuning)
    buyers: BuyerTuning = field(default_factory=BuyerTuning)
    by_prices: Callable[[Part], bool] = has_few_prices  # whether a part gets the tree on prices
    write_out: Callable[[Part], bool] = is_easy_to_write_out  # whether another's segments become single buyers
    tiny: int = 12  # units of a part that is enumerated at once, with no tree
    ordered_nodes: int = 3000  # of the dynamic program's own tree, for ordered values under a budget; 0 for no program
    knapsack_states: int = 1_000_000  # of the dynamic program over tiny parts, before the tree takes over
    # `search` joins after so many times as long as the short searches took, which is a third of what it takes itself.
    search_delay: float = 10


_DEFAULTS = Settings()


class Exact(Solver):
    """Finds R(S) or the optimal procurement, in exponential time at worst.

    The answer does not depend on `threads`. Inside a mechanism `search` does not run beside the tree,
    since among equal optima their timing would decide which is returned.
    """

    def __init__(self, threads: int | None = None, settings: Settings = _DEFAULTS) -> None:
        self.threads = threads or min(4, usable_cores())
        self.settings = settings
        self._last_menus: tuple[object, Menus | None] = None, None  # with their key, for a curve's next budget

    def alpha(self, values: Values) -> float:
        return 1.0

    def budget_alpha(self, values: Values) -> float:
        return 1.0

    def is_instant(self, question: Question) -> bool:
        return is_small(question) and question.values.units.sum() <= self.settings.tiny

    def solve(self, question: Question, watch: Watch) -> Solution:
        if question.costs.terms:
            methods = Methods(self.solve, Search().solve, Search().quick().solve)
            return best_order(question, question.costs.terms, methods, watch)
        if question.rules:
            return self._by_rules(Ruled(question, question.rules), watch)
        ordered = self._by_order(question, watch)
        if ordered and ordered.score == ordered.bound:
            return ordered
        approx = cache(lambda: Start().solve(question, watch))
        is_large = len(question.values.pair_value) > _LARGE and not is_crowded(question.values)  # a crowd gets a walk
        if is_large and not question.purse:  # a short limit may stop presolve, and `approx` then has more to show
            approx()
        reduction = reduce(question, watch)
        if reduction is None:
            return approx()
        if by_menus := self._by_menus(reduction, watch):
            return by_menus
        others = [approx()] if is_large else []  # a short limit may leave the trees no time to find as much
        others += [ordered] if ordered else []
        best = self._by_parts(reduction, cache(lambda: reduction.taken(approx().assignment)), watch)
        for other in others:
            best = other.or_better(best)
        return best

    def _by_rules(self, ruled: Ruled, watch: Watch) -> Solution:
        """By prices. Where those are many, the question without its rules gives a start and the better bound."""
        if not len(ruled.items):
            return ruled.solution(ruled.items, ruled.items, 0)
        part = merged(ruled.part)
        check_cells(len(part.stock) ** 2, _MAX_CELLS, "exact")
        proof = PriceProof(part, self.settings.prices, watch)
        ceiling = part.welfare
        if has_many_items(part) and (ruled.ladder.floor < ruled.ladder.cap).any():
            with watch.share(1 / 3) as own:
                free = self.solve(ruled.without_rules, own)
            ceiling = ruled.bound_of(free)
            proof.consider(ruled.counts_of(free))
        self._close([proof], 0, watch, lambda: ceiling)
        if not proof.best.is_found:
            raise ruled.no_sale(proven=proof.closed and proof.bound == proof.score)
        return ruled.solution(proof.best.prices, proof.counts, min(proof.bound, ceiling))

    def _by_order(self, question: Question, watch: Watch) -> Solution | None:
        if not self.settings.ordered_nodes or question.units.sum() <= self.settings.tiny:
            return None
        return solve_ordered(question, self.settings.ordered_nodes, watch)

    def _by_menus(self, reduction: Reduction, watch: Watch) -> Solution | None:
        """For many tiny components under one budget."""
        purse = reduction.question.purse
        single = reduction.question.values.sizes is None
        if not (
            purse and purse.is_exact and single and reduction.most_units <= self.settings.tiny < len(reduction.stock)
        ):
            return None
        key = menu_key(reduction.question, purse)
        known_key, menus = self._last_menus
        if menus is None or key != known_key:
            menus = Menus.of(reduction, purse, watch)
            self._last_menus = key, menus
        return menus.solve(purse.limit, self.settings.knapsack_states, watch) if menus else None

    def _by_parts(self, reduction: Reduction, approx_taken: Callable[[], Ints], watch: Watch) -> Solution:
        split = reduction.split()
        pairs = sum(part.pairs for part in split.parts)
        started = now()
        lone_score = int(split.lone_scores.sum())
        question = reduction.question
        needed = max(question.least_score - lone_score, 0) if len(split.parts) == 1 else 0
        proofs = [self._proof(part, part.pairs / pairs, approx_taken, needed, watch) for part in split.parts]
        delay = self.settings.search_delay * (now() - started)

        def best_so_far() -> Solution:
            sale = reduction.sale(split.lone, split.parts, [proof.counts for proof in proofs])
            return question.solution(sale, lone_score + max(sum(proof.bound for proof in proofs), needed - 1))

        if all(proof.closed for proof in proofs):
            return best_so_far()
        helped = [proof for proof in proofs if isinstance(proof, Helped) and not proof.closed]
        with Beside(reduction, helped, delay, self.settings.buyers, watch) as beside:
            self._close(proofs, lone_score, watch, beside.look_in)
        return beside.improved(best_so_far())

    def _proof(
        self, part: Part, memory_share: float, approx_taken: Callable[[], Ints], needed: int, watch: Watch
    ) -> Proof:
        """By the method that suits the part's shape."""
        settings = self.settings
        by_segments = part.has_segments and part.is_ample
        by_prices = settings.by_prices(part) or not (by_segments or settings.write_out(part))
        check_cells(len(part.stock) ** 2 if by_prices else part.pairs, _MAX_CELLS, "exact")
        if part.stock.sum() <= settings.tiny and (settled := enumerated(written_out(part), watch)):
            return settled
        if by_prices:  # its own searches are those of `search`, so only a product line needs help
            prices = replace(settings.prices, memory=settings.prices.memory * memory_share)
            proof = PriceProof(merged(part), prices, watch, needed)
            return Helped(part, proof, needed) if is_product_line(part) else proof
        counts = replace(settings.counts, memory=settings.counts.memory * memory_share)
        if by_segments:
            return Helped(part, SegmentProof(merged(part), counts, watch), needed)
        start = part.counts_of(approx_taken()) if counts.style(part.stock).from_approx else None
        return Helped(part, CountProof(Goal(written_out(part)), counts, watch, start, needed), needed)

    def _close(self, proofs: list[Proof], settled: int, watch: Watch, ceiling: Callable[[], int]) -> None:
        """Take the parts in turn, so that a hard one starves no other.

        `settled` is the score outside them, and `ceiling`, which is called in each round, gives a bound from elsewhere.
        """
        with ThreadPoolExecutor(self.threads) as threads:
            while not watch.stopped:
                settled += sum(proof.bound for proof in proofs if proof.closed)
                proofs = [proof for proof in proofs if not proof.closed]
                if not proofs:
                    return
                score = settled + sum(int(proof.score) for proof in proofs)
                watch.progress = score, min(settled + sum(proof.bound for proof in proofs), ceiling())
                if score >= ceiling():
                    return
                for proof in proofs:
                    proof.advance(threads if self.threads > 1 else None)
