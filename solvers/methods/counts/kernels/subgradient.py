"""The Lagrangian bound of a node: a subgradient method on the cuts' slopes and the other multipliers.

Invariant: any multipliers give a valid bound, so the steps decide only how good the best one is.
They follow a running mean of the subgradients. The stride is Polyak's, pace * (bound - need) / |subgradient|^2, where
the need is the objective that the node must reach. Long strides travel far, but make the bound swing. So the stride
falls to 0 in the course of each descent, and the best bound mostly comes last.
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
    LEAST_UNITS,
    LIMITS,
    MONEY,
    MOST_UNITS,
    Heading,
    Multipliers,
    Steering,
    copy_multipliers,
    new_heading,
    sum_up,
    take_step,
    zero_multipliers,
)
from solvers.methods.counts.kernels.lagrangian import (
    Lagrangian,
    Rates,
    Relaxed,
    Subproblem,
    Total,
    new_lagrangian,
    trace_curves,
)
from solvers.methods.counts.kernels.means import Means, blend_in, new_means
from solvers.runtime.jit.decorators import builder, helper, inline, long_kernel
from solvers.walrasian.kernels.graph import buyer_count, item_count
from solvers.walrasian.kernels.units import Limit, extra_need, spending_at

_ROUNDING = 1e-10  # of the bound: far above what doubles lose on the way
_IN_VAIN, _SLOWER = 0.01, 0.5  # a descent that takes at most this share off the bound's lead slows the pace
_LEAST_TO_GO = 0.5  # of the first lead, since the stride would vanish just when the node is about to be pruned


class Regimen(NamedTuple):
    """The settings of one subgradient descent."""

    steps: int
    steering: Steering
    stride: float  # the factor in Polyak's rule, at the first step and the full pace
    longest: float  # the limit on that stride, beyond which the slopes would run away
    pricing: int  # one step in so many weighs all pairs, and the others only those of a low reduced cost
    core: float  # a low reduced cost is this share of the bound's lead, over the square root of the matching's size
    memory: float  # the newest solution's least part in the means


class Duals(NamedTuple):
    """The multipliers and the pace that a descent hands on to the next, beside the cuts' slopes."""

    rates: Rates
    pace: float  # the share of the regimen's stride that is taken
    buyer: Floats
    threshold: Floats  # by item: see `by_item`


class Outcome(NamedTuple):
    bound: int
    duals: Duals
    means: Means


class _Descent(NamedTuple):
    lagrangian: Lagrangian
    limit: Limit
    total: Total
    granularity: int
    regimen: Regimen
    now: Multipliers
    kept: Multipliers  # those of the best bound
    heading: Heading
    relaxed: Relaxed  # at `now`
    means: Means


@builder
def _new_descent(problem: Subproblem, duals: Duals, regimen: Regimen, stop: Flags) -> _Descent:
    lagrangian = new_lagrangian(problem, stop)
    graph = problem.graph
    now = Multipliers(problem.cuts.slope, duals.buyer, np.zeros(LIMITS))
    now.rate[MONEY] = duals.rates.money
    now.rate[MOST_UNITS] = max(0.0, duals.rates.toll)
    now.rate[LEAST_UNITS] = max(0.0, -duals.rates.toll)
    return _Descent(
        lagrangian=lagrangian,
        limit=problem.limit,
        total=problem.total,
        granularity=problem.granularity,
        regimen=regimen,
        now=now,
        kept=zero_multipliers(problem.cuts),
        heading=new_heading(lagrangian, regimen.steering),
        relaxed=Relaxed(np.zeros(len(graph.item_buyer), np.bool_), np.zeros(item_count(graph))),
        means=new_means(graph),
    )


@inline
def _rates(now: Multipliers) -> Rates:
    return Rates(now.rate[MONEY], now.rate[MOST_UNITS] - now.rate[LEAST_UNITS])


@inline
def _evaluate(descent: _Descent, matching: Matching | None, by_item: ByItem | None, all_pairs: bool) -> int:
    """Return the bound at the present multipliers: the relaxation's value, plus the limits at their rates.

    One of the two relaxations is None. numba then leaves out its branch, but only after a bare test like these.
    """
    lagrangian = descent.lagrangian
    rates = _rates(descent.now)
    trace_curves(lagrangian)
    value = 0
    if matching is not None:
        value = match(lagrangian, matching, rates, all_pairs, descent.relaxed)
    if by_item is not None:
        value = price_items(lagrangian, by_item, rates, descent.relaxed)
    spending = spending_at(descent.limit, rates.money)
    tolls = rates.toll * (descent.total.most if rates.toll > 0 else descent.total.least)
    allowance = rates.money * spending
    if allowance + abs(tolls) >= HUGE:
        return HUGE
    rounding = _ROUNDING * (abs(value) + allowance + abs(tolls) + descent.limit.growth)
    bound: int = value + math.ceil(allowance + tolls - extra_need(descent.limit, spending) + rounding)
    return bound


@inline
def _renew_core(descent: _Descent, matching: Matching | None, best: int) -> None:
    if matching is None:
        return
    graph = descent.lagrangian.graph
    matched = min(buyer_count(graph), item_count(graph))
    lead = best - descent.limit.needed
    choose_core(graph, matching, descent.regimen.core * lead / math.sqrt(matched))


@inline
def _stride(descent: _Descent, step: int, to_go: float, length: float) -> float:
    """Return a step's stride at the full pace, or 0 while the subgradients' squared `length` is not known."""
    regimen = descent.regimen
    if length == 0:
        return 0.0
    return min(regimen.stride * (to_go + descent.granularity) / length, regimen.longest) * (1 - step / regimen.steps)


@helper
def _descend(descent: _Descent, matching: Matching | None, by_item: ByItem | None, pace: float) -> tuple[int, float]:
    """Run the subgradient steps, and return the best bound and the pace for the next descent.

    If that bound reaches the need, the relaxation is left solved for it.
    """
    lagrangian = descent.lagrangian
    regimen = descent.regimen
    needed = descent.limit.needed
    first = HUGE
    best = HUGE
    value = HUGE
    length = 0.0  # a running mean of the subgradients' squared lengths
    for step in range(regimen.steps + 1):
        all_pairs = step % regimen.pricing == 0 or step == regimen.steps  # on the core alone, the value is no bound
        value = _evaluate(descent, matching, by_item, all_pairs)
        if lagrangian.stop[0]:
            return best, pace
        if step == 0:
            first = value
        if all_pairs and value <= best:
            best = value
            copy_multipliers(descent.now, descent.kept)
        if best < needed:
            return best, pace
        if step == regimen.steps:
            break
        if all_pairs:
            _renew_core(descent, matching, best)
        newest = max(regimen.memory, 1 / (step + 1))
        blend_in(lagrangian.graph, descent.means, descent.relaxed, newest)
        allowed = spending_at(descent.limit, descent.now.rate[MONEY])
        sum_up(lagrangian, descent.heading, descent.relaxed, allowed, descent.total)
        stride = pace * _stride(descent, step, max(best - needed, _LEAST_TO_GO * (first - needed)), length)
        length += newest * (take_step(lagrangian, descent.heading, descent.now, descent.relaxed, stride) - length)
    if value > best:
        copy_multipliers(descent.kept, descent.now)
        value = _evaluate(descent, matching, by_item, True)
    is_in_vain = regimen.steps > 0 and first - best <= _IN_VAIN * (first - needed)
    return best if lagrangian.stop[0] else value, pace * _SLOWER if is_in_vain else pace


@inline
def _can_fix(descent: _Descent, bound: int) -> bool:
    return descent.limit.needed <= bound < HUGE // 2 and not descent.lagrangian.stop[0]


@builder
def _outcome(descent: _Descent, duals: Duals, bound: int, pace: float) -> Outcome:
    return Outcome(bound, Duals(_rates(descent.now), pace, duals.buyer, duals.threshold), descent.means)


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
