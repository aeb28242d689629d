"""The Lagrangian bound of a node: a subgradient method on the cuts' slopes and the other multipliers.

Invariant: any multipliers give a valid bound, so the steps decide only how good the best one is.
They follow Polyak's rule: the stride is pace * (bound - need) / |heading|^2, where the need is the objective that the
node must reach. At the pace 1, that would take a linear bound just down to it.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Flags, Floats
from solvers.methods.counts.kernels.by_item import ByItem, new_by_item, price_items
from solvers.methods.counts.kernels.by_item_fixing import fix_by_item
from solvers.methods.counts.kernels.by_matching import Matching, choose_core, fix_by_matching, match, new_matching
from solvers.methods.counts.kernels.domain import HUGE
from solvers.methods.counts.kernels.heading import (
    Heading,
    Multipliers,
    Steering,
    advance,
    copy_multipliers,
    new_heading,
    turn,
    zero_multipliers,
)
from solvers.methods.counts.kernels.lagrangian import Lagrangian, Relaxed, Subproblem, new_lagrangian, trace_curves
from solvers.methods.counts.kernels.means import Means, blend_in, new_means
from solvers.runtime.jit.decorators import builder, helper, inline, long_kernel
from solvers.walrasian.kernels.graph import buyer_count, item_count
from solvers.walrasian.kernels.units import Limit, extra_need, spending_at

_ROUNDING = 1e-10  # of the bound: far above what doubles lose on the way
_FASTER, _SLOWER, _FASTEST = 1.02, 0.7, 4.0  # the pace after a better bound, after a wait for one, and at most


class Regimen(NamedTuple):
    """The settings of one subgradient descent."""

    steps: int
    steering: Steering
    patience: int  # steps with no better bound before the pace slows
    pricing: int  # one step in so many weighs all pairs, and the others only those of a low reduced cost
    core: float  # a low reduced cost is this share of the bound's lead, over the square root of the matching's size
    memory: float  # the newest solution's least part in the means


class Duals(NamedTuple):
    """The multipliers and the pace that a descent hands on to the next, beside the cuts' slopes."""

    rate: float  # the price of money
    pace: float  # the factor in Polyak's rule
    buyer: Floats
    threshold: Floats  # by item: see `by_item`


class Outcome(NamedTuple):
    bound: int
    duals: Duals
    means: Means


class _Descent(NamedTuple):
    lagrangian: Lagrangian
    limit: Limit
    granularity: int
    regimen: Regimen
    now: Multipliers
    kept: Multipliers  # those of the best bound
    heading: Heading
    relaxed: Relaxed  # at `now`
    means: Means


class _Progress(NamedTuple):
    best: int  # the lowest bound so far
    stalled: int  # steps since then, or since the pace last slowed
    pace: float


@builder
def _new_descent(problem: Subproblem, duals: Duals, regimen: Regimen, stop: Flags) -> _Descent:
    lagrangian = new_lagrangian(problem, stop)
    graph = problem.graph
    now = Multipliers(problem.cuts.slope, duals.buyer, np.zeros(1))
    now.rate[0] = duals.rate
    kept = zero_multipliers(problem.cuts)
    copy_multipliers(now, kept)
    return _Descent(
        lagrangian=lagrangian,
        limit=problem.limit,
        granularity=problem.granularity,
        regimen=regimen,
        now=now,
        kept=kept,
        heading=new_heading(lagrangian, regimen.steering),
        relaxed=Relaxed(np.zeros(len(graph.item_buyer), np.bool_), np.zeros(item_count(graph))),
        means=new_means(graph),
    )


@inline
def _evaluate(descent: _Descent, matching: Matching | None, by_item: ByItem | None, all_pairs: bool) -> int:
    """Return the bound at the present multipliers: the relaxation's value, plus the money's worth at its rate.

    One of the two relaxations is None. numba then leaves out its branch, but only after a bare test like these.
    """
    lagrangian = descent.lagrangian
    rate = descent.now.rate[0]
    trace_curves(lagrangian)
    value = 0
    if matching is not None:
        value = match(lagrangian, matching, rate, all_pairs, descent.relaxed)
    if by_item is not None:
        value = price_items(lagrangian, by_item, rate, descent.relaxed)
    spending = spending_at(descent.limit, rate)
    allowance = rate * spending
    if allowance >= HUGE:
        return HUGE
    rounding = _ROUNDING * (abs(value) + allowance + descent.limit.growth)
    bound: int = value + math.ceil(allowance - extra_need(descent.limit, spending) + rounding)
    return bound


@inline
def _judge(descent: _Descent, progress: _Progress, bound: int) -> _Progress:
    """Return the descent's progress after a step that gave this bound.

    If the bound is the best so far, its multipliers are kept and the pace rises. After `patience` steps with no better
    bound, the pace falls.
    """
    if bound < progress.best:
        copy_multipliers(descent.now, descent.kept)
        pace = progress.pace
        for _ in range(descent.regimen.pricing):
            pace *= _FASTER
        return _Progress(bound, 0, min(pace, _FASTEST))
    stalled = progress.stalled + descent.regimen.pricing
    if stalled >= descent.regimen.patience:
        return _Progress(progress.best, 0, progress.pace * _SLOWER)
    return _Progress(progress.best, stalled, progress.pace)


@inline
def _renew_core(descent: _Descent, matching: Matching | None, best: int) -> None:
    if matching is None:
        return
    graph = descent.lagrangian.graph
    matched = min(buyer_count(graph), item_count(graph))
    choose_core(graph, matching, descent.regimen.core * (best - descent.limit.needed) / math.sqrt(matched))


@inline
def _take_step(descent: _Descent, progress: _Progress, step: int) -> None:
    """Blend the relaxed solution into the means, and move the multipliers one subgradient step, by Polyak's rule."""
    lagrangian = descent.lagrangian
    blend_in(lagrangian.graph, descent.means, descent.relaxed, max(descent.regimen.memory, 1 / (step + 1)))
    allowed = spending_at(descent.limit, descent.now.rate[0])
    length = turn(lagrangian, descent.heading, descent.now, descent.relaxed, allowed)
    to_go = progress.best - descent.limit.needed + descent.granularity
    blend = descent.heading.blend
    warmed = min(1.0, (step + 1) * blend)  # the running mean starts at 0, so at first its length is too short
    stride = progress.pace * to_go * blend * warmed * warmed / max(length, 1e-9)
    advance(lagrangian, descent.heading, descent.now, stride)


@helper
def _descend(descent: _Descent, matching: Matching | None, by_item: ByItem | None, pace: float) -> tuple[int, float]:
    """Run the subgradient steps, and return the best bound and the pace at the end.

    If that bound reaches the need, the relaxation is left solved for it.
    """
    regimen = descent.regimen
    needed = descent.limit.needed
    stop = descent.lagrangian.stop
    progress = _Progress(HUGE, 0, pace)
    value = HUGE
    for step in range(regimen.steps):
        # On the core alone the value is no bound. If it falls short of the need, all pairs are weighed to make sure.
        all_pairs = step % regimen.pricing == 0 or value < needed
        value = _evaluate(descent, matching, by_item, all_pairs)
        if stop[0]:
            return progress.best, progress.pace
        if all_pairs:
            if value < needed:
                return value, progress.pace
            progress = _judge(descent, progress, value)
        if all_pairs and regimen.pricing > 1:
            _renew_core(descent, matching, progress.best)
        _take_step(descent, progress, step)
    copy_multipliers(descent.kept, descent.now)
    bound = _evaluate(descent, matching, by_item, True)
    return progress.best if stop[0] else bound, progress.pace


@inline
def _can_fix(descent: _Descent, bound: int) -> bool:
    return descent.limit.needed <= bound < HUGE // 2 and not descent.lagrangian.stop[0]


@builder
def _outcome(descent: _Descent, duals: Duals, bound: int, pace: float) -> Outcome:
    return Outcome(bound, Duals(descent.kept.rate[0], pace, duals.buyer, duals.threshold), descent.means)


def _descending_passes(problem: Subproblem, duals: Duals, regimen: Regimen, stop: Flags) -> float:
    return 3 * (1 + regimen.steps)


@long_kernel(_descending_passes)
def _minimise_by_matching(problem: Subproblem, duals: Duals, regimen: Regimen, stop: Flags) -> Outcome:
    descent = _new_descent(problem, duals, regimen, stop)
    matching = new_matching(descent.lagrangian)
    bound, pace = _descend(descent, matching, None, duals.pace)
    if _can_fix(descent, bound):
        fix_by_matching(descent.lagrangian, matching, bound - problem.limit.needed, problem.granularity)
    return _outcome(descent, duals, bound, pace)


@long_kernel(_descending_passes)
def _minimise_by_item(problem: Subproblem, duals: Duals, regimen: Regimen, stop: Flags) -> Outcome:
    descent = _new_descent(problem, duals, regimen, stop)
    by_item = new_by_item(descent.lagrangian, duals.buyer, duals.threshold)
    bound, pace = _descend(descent, None, by_item, duals.pace)
    if _can_fix(descent, bound):
        lead = bound - problem.limit.needed
        fix_by_item(descent.lagrangian, by_item, descent.relaxed.taken, lead, problem.granularity)
    return _outcome(descent, duals, bound, pace)


def minimise(problem: Subproblem, duals: Duals, regimen: Regimen, stop: Flags) -> Outcome:
    """Bound the node, and narrow its domain to the solutions that may reach the limit's need.

    The slopes and the duals' arrays are tuned in place. With one unit an item and single buyers, the relaxation is a
    matching, which is stronger and quicker.
    """
    one_to_one = problem.domain.max_count.max(initial=0) <= 1 and (problem.size == 1).all()
    return (_minimise_by_matching if one_to_one else _minimise_by_item)(problem, duals, regimen, stop)
