"""Best-first branch and bound on one part. The method is in docs/method.md."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from solvers.count_tree.branching import Branching, on_count
from solvers.count_tree.frontier import Frontier
from solvers.count_tree.goal import Goal, Score
from solvers.count_tree.node import Node
from solvers.count_tree.rounding import rounded
from solvers.count_tree.tuning import TUNING
from solvers.kernels.counts.enumeration import MOST_TIES, respects
from solvers.kernels.counts.subgradient import RATE
from solvers.kernels.equilibrium import REVENUE, sell
from solvers.kernels.graph import component_roots
from solvers.kernels.stock import Limit
from solvers.market.arrays import Flags, Ints
from solvers.presolve.parts import groups
from solvers.runtime.watch import Watch
from solvers.walrasian.equilibria import NEVER

Mapper = Callable[[Callable[[Node], "_Expansion"], list[Node]], Iterable["_Expansion"]]


@dataclass
class _Expansion:
    children: list[Node] = field(default_factory=list)
    candidates: list[Ints] = field(default_factory=list)  # each lists an item for each unit
    parent: Node | None = None  # of the children, if it was branched
    bound: int = 0  # that the node came down to


class Tree:
    """The search for the best counts under `root` that score at least `needed`."""

    def __init__(self, goal: Goal, root: Node, watch: Watch, memory: float, needed: int = 0) -> None:
        self.goal, self.root, self.watch, self.needed = goal, root, watch, needed
        self.best: Ints | None = None  # by the part's items
        self.score: Score = 0
        self.expanded = 0
        self.hint: Ints | None = None  # the last counts that were rounded from a relaxation
        self._memory, self._branching, self._lock = memory, Branching(root), threading.Lock()
        self._first: Node | None = None  # the root as it was when it was branched
        self._trial: Node | None = None  # the same with buyer cuts, as far as `_trials` have tuned them
        self._ceiling, self._trials = root.bound, 0
        self._open = Frontier(memory)
        # The root's own domain must stay as it is, since it decides which solutions are admitted.
        self._open.push(root.copy())

    @property
    def closed(self) -> bool:
        return min(self._open.bound, self._ceiling) < self.needed

    @property
    def bound(self) -> int:
        highest = min(max(self._open.bound, self._open.abandoned), self._ceiling)
        return highest if highest >= self.needed else int(self.score)

    def offer(self, counts: Ints) -> None:
        """Price so many units of each of the part's items, and keep that if it is the best so far."""
        root, sold = self.root, np.zeros_like(counts)
        state = sell(root.graph, counts[root.items], NEVER)
        if (revenue := int(state.tally[REVENUE])) < self.needed:
            return
        sold[root.items] = state.sold
        score = self.goal.score(revenue, self.goal.part.units(sold))
        with self._lock:
            if score is None or score < self.needed or (self.best is not None and score <= self.score):
                return
            if respects(root.graph, root.domain, state):
                self.best, self.score, self.needed = sold, score, self.goal.to_beat(score)

    def start_rate(self, rate: float) -> None:
        """Set the multiplier of the costs, before the first node is expanded."""
        root = self._open.pop()
        root.duals.scalars[RATE] = rate
        self._open.push(root)

    def _try_buyer_cuts(self) -> None:
        """They make each step far dearer, so a hard tree starts again with them only if its root then beats it."""
        if not (first := self._first) or first.buyer_cuts:
            return
        rule = TUNING.stock_cuts if first.stocked else TUNING.cuts
        if self.expanded * len(first.cuts.slope) < rule.patience * TUNING.trial_growth**self._trials:
            return
        if (np.diff(first.graph.item_start) ** 2).sum() > rule.most_rivals:
            return
        node = self._trial or replace(first.copy(), buyer_cuts=rule.rivals, origin=None)
        for _ in range(TUNING.trial_rounds):
            narrowed = node.narrowed(self.needed, self.watch.flag)
            if self.watch.stopped:
                return
            if narrowed is None or narrowed.is_small:
                break
            node, _ = narrowed.tighten(self.goal, self.needed, self.watch.flag)
            if node.bound - self.needed <= rule.gap_left * (self.bound - self.needed):
                break
        else:
            self._trial, self._trials = node, self._trials + 1
            return
        self._first, self._ceiling, self._branching = node, self.bound, Branching(self.root)
        self._open = Frontier(self._memory)
        self._open.push(node.copy())

    def advance(self, mapper: Mapper = map) -> None:
        """Expand the most promising open nodes."""
        self._try_buyer_cuts()
        batch: list[Node] = []
        most = 2 if self._open.diving else min(TUNING.batch, 2 + self.expanded // TUNING.batch)
        while not self.closed and len(batch) < most:
            if (node := self._open.pop()).bound >= self.needed:
                batch.append(node)
        self.expanded += len(batch)
        for node, expansion in zip(batch, list(mapper(self._expand, batch)), strict=True):
            self._branching.learn(node, node.bound - max(expansion.bound, min(self.needed, node.bound)))
            for candidate in expansion.candidates:
                self.hint = self._counts(candidate)
                self.offer(self.hint)
            self._first = self._first or expansion.parent
            for child in expansion.children:
                self._open.push(child)

    def _counts(self, sold: Ints) -> Ints:
        return np.bincount(sold, minlength=len(self.goal.part.supply))

    def _affordable(self, sold: Ints) -> bool:
        return self.goal.score(0, self.goal.part.units(self._counts(sold))) is not None

    def _expand(self, node: Node) -> _Expansion:
        watch = self.watch
        while not watch.stopped:
            narrowed = node.narrowed(self.needed, watch.flag)
            reduced = narrowed and self._split(narrowed)
            if watch.stopped:
                break
            if reduced is None:
                return _Expansion()
            if reduced.is_small:
                return self._enumerate(reduced)
            node, means = reduced.tighten(self.goal, self.needed, watch.flag)
            if (gap := node.bound - self.needed) < 0:
                return _Expansion()
            progress = (
                TUNING.root_progress if node.origin is None and (node.stocked or node.buyer_cuts) else TUNING.progress
            )
            if node.gap is not None and gap >= progress * node.gap and node.room.any() and not watch.stopped:
                return _Expansion(
                    self._branching.children(node, means), [rounded(self.goal.part, node, means)], node, node.bound
                )
            node = replace(node, gap=gap)
            if len(node.cuts.slope) > TUNING.large and node.origin is None:  # to show progress, and try its solution
                return _Expansion([node], [rounded(self.goal.part, node, means)], bound=node.bound)
        return _Expansion([node], bound=node.bound)

    def _enumerate(self, node: Node) -> _Expansion:
        goal = self.goal
        limit = goal.limit(self.needed, node.fixed_revenue, node.budget)
        _, found = node.enumerate(limit, self.watch.flag)
        if self.watch.stopped:
            return _Expansion([node], bound=node.bound)
        # Better choices may hide behind one that only the rounding of the costs let in, behind too many ties,
        # or behind the largest revenue while a soft limit is still under a tick.
        sound = limit.growth > 0 if goal.soft else all(self._affordable(sold) for sold in found)
        if (sound and len(found) < MOST_TIES) or not node.room.any():
            return _Expansion(candidates=found)
        item = int(node.room.argmax())
        return _Expansion(on_count(node, item, int(node.domain.min_count[item])), found, bound=node.bound)

    def _split(self, node: Node) -> Node | None:
        """Solve and fix every component but the largest; while costs tie them together, those with no choice left."""
        goal, part = self.goal, self.goal.part
        if node.budget and part.budget and not goal.soft:
            most = self._counts(np.concatenate([node.fixed, np.repeat(node.items, node.domain.max_count)]))
            if part.budget.costs_up[part.units(most)].sum() <= goal.budget:
                node = node.without_budget()
        roots = component_roots(node.graph, np.ones(len(node.graph.item_buyer), np.bool_))
        undecided: Flags = np.bincount(roots, node.room, len(roots))[roots] > 0
        open_items = np.flatnonzero(undecided)
        pieces = [open_items] if node.stock.cost.any() or not len(open_items) else groups(roots, open_items)
        if len(pieces[-1]) == len(node.items):
            return node
        rest = node.among(pieces[-1])
        hard = []
        for members in (np.flatnonzero(~undecided), *pieces[:-1]):
            if not len(members):
                continue
            piece = node.alone(members)
            if not piece.is_small:
                hard.append(piece)
                continue
            revenue, found = piece.enumerate(Limit(piece.budget, 0, 0.0), self.watch.flag)
            if not found:
                return None
            rest = rest.fix(found[0], revenue, int(node.stock.cost[part.units(self._counts(found[0]))].sum()))
        return self._solve_apart(rest, hard) if hard else rest

    def _solve_apart(self, rest: Node, pieces: list[Node]) -> Node | None:
        """Each piece gets a tree of its own, and must earn what the bounds of the others leave."""
        goal, known = Goal(replace(self.goal.part, budget=None)), rest.bound
        rest, *pieces = (node.tighten(goal, 0, self.watch.flag, at_once=True)[0] for node in (rest, *pieces))
        if any(node.bound < node.fixed_revenue for node in (rest, *pieces)):
            return None
        others = rest.bound + sum(piece.bound for piece in pieces)
        for piece in pieces:
            others -= piece.bound
            tree = Tree(goal, piece, self.watch, self._memory / TUNING.piece_memory, max(0, self.needed - others))
            if self.best is not None:
                tree.offer(self.best)
            while not tree.closed and not self.watch.stopped:
                tree.advance()
            if tree.bound > tree.score and not self.watch.stopped:  # it ran out of memory
                self._open.abandoned = max(self._open.abandoned, others + tree.bound)
            if tree.best is None:
                return None
            sold = np.repeat(np.arange(len(tree.best)), tree.best)
            rest, others = rest.fix(sold, int(tree.score)), others + int(tree.score)
        return replace(rest, bound=min(others, known))
