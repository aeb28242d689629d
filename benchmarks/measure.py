"""Run one method on one market, and say what it earned. `compare` and the sweeps both use this."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from mechanism.auction import auction_of
from mechanism.catalog import NOT_TRUTHFUL, Entry
from mechanism.means import means_of
from solvers.market.assignment import Assignment, is_proven
from solvers.market.market import Market
from solvers.market.money import without_noise
from solvers.market.question import Objective, Question
from solvers.market.values import Values
from solvers.planning.solving import guarantee, plan
from solvers.protocol.blame import blaming
from solvers.protocol.methods import PROCUREMENT
from solvers.protocol.oracle import Oracle, Watched
from solvers.protocol.solver import Solver
from solvers.runtime.errors import OutOfTimeError
from solvers.runtime.stopwatch import now
from solvers.runtime.watch import Watch, supervise

Result = TypeVar("Result")


def refutes(earned: float, factor: float | None, best: float) -> bool:
    """Return whether a result breaks the guarantee that the best is at most `factor` times as much."""
    return factor is not None and factor < math.inf and not is_proven(earned * factor, best)


@dataclass(frozen=True)
class Measurement:
    """The outcome of one method on one market.

    Amounts are in the user's unit, and a mechanism's are expectations over its coin.
    """

    status: str  # optimal, feasible or estimate; or why nothing was achieved: timeout, error, crashed
    seconds: float = 0.0
    achieved: float | None = None  # the objective
    bound: float | None = None  # on its optimum, as far as this method proved one
    revenue: float | None = None
    spent: float | None = None
    guarantee: float | None = None  # the optimum is at most this many times what was achieved
    margin: float | None = None  # of an estimate: half the width of its 95% interval
    note: str = ""
    is_cut_short: bool = False  # by the time limit
    heads: float | None = None  # the objective on each side of a mechanism's coin, if it has just those two
    tails: float | None = None

    @property
    def profit(self) -> float | None:
        return None if self.revenue is None or self.spent is None else without_noise(self.revenue - self.spent)

    def share_of(self, optimum: "Measurement") -> float | None:
        """Return what was achieved as a share of the optimum, or of its bound if it is not proven."""
        target = optimum.achieved if optimum.status == "optimal" else optimum.bound
        if self.achieved is None or target is None:
            return None
        return self.achieved / target if target else 1.0


class _Cancellable(Watched):
    """A solver whose early answers are thrown away, since a mechanism must not depend on the clock."""

    def __init__(self, solver: Solver, watch: Watch) -> None:
        super().__init__(solver, watch)
        watch.repeatable = True

    def assign(self, values: Values, items: Sequence[int]) -> Assignment:
        sale = super().assign(values, items)
        self.watch.check()
        return sale


def _timed(work: Callable[[], Result], watch: Watch, show: Callable[[], None] | None) -> tuple[Result, float]:
    started = now()
    return supervise(work, watch, show), now() - started


def measure_oracle(
    market: Market,
    oracle: Oracle,
    watch: Watch,
    objective: Objective = "revenue",
    show: Callable[[], None] | None = None,
) -> Measurement:
    """Measure an oracle on R of all items, or on the best procurement given a budget or the objective profit."""
    question = Question.of(market, objective)
    with blaming("the oracle", lambda: market):
        found, seconds = _timed(lambda: plan(oracle, question, watch), watch, show)
    budgeted = question.budget is not None
    with_costs = question.problem.has_costs
    is_cut_short = watch.stopped and not found.proven
    factor = guarantee(oracle, market.by_quote if with_costs else market.values, budgeted)
    keeps_factor = factor == 1 or question.problem.features in PROCUREMENT.handles  # what the proofs cover
    return Measurement(
        "optimal" if found.proven else "feasible",
        seconds,
        float(found.achieved),
        float(found.bound),
        float(found.revenue),
        float(found.cost) if with_costs else None,
        factor if keeps_factor and not is_cut_short else None,
        is_cut_short=is_cut_short,
    )


def measure_mechanism(
    market: Market, entry: Entry, oracle: Oracle, watch: Watch, objective: Objective = "revenue"
) -> Measurement:
    """Measure a mechanism on truthful bids. If the watch stops first there is no result, not an early one."""
    if (costs := market.costs) is None:
        raise ValueError("a mechanism needs costs")
    auction = replace(
        auction_of(market, _Cancellable(oracle, watch) if isinstance(oracle, Solver) else oracle, objective),
        watch=watch,
        seed=int.from_bytes(market.values.digest[:4]),  # so that the errors of estimates differ from market to market
    )
    entry.check(auction.values, objective, oracle)
    started = now()
    try:
        (branches, revenue, spent, margin), seconds = _timed(lambda: means_of(entry.run, auction, costs), watch, None)
    except OutOfTimeError:
        return Measurement("timeout", now() - started, note="not finished in time")
    sides = {}
    if margin is None and [branch.name for branch in branches] == ["heads", "tails"]:
        for branch in branches:
            paid = sum(branch.payments.values()) if objective == "profit" else 0
            sides[branch.name] = float(int(branch.assignment.revenue) * auction.values.tick - paid)
    return Measurement(
        "feasible" if margin is None else "estimate",
        seconds,
        float(revenue - spent if objective == "profit" else revenue),
        revenue=float(revenue),
        spent=float(spent),
        guarantee=entry.factor(auction.values, oracle),
        margin=margin,
        note="" if entry.truthful else NOT_TRUTHFUL,
        heads=sides.get("heads"),
        tails=sides.get("tails"),
    )
