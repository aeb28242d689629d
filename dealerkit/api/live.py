"""A timed solve, its progress on a terminal, and the best result so far on Ctrl-C."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import TypeVar

from dealerkit.api.arguments import seconds_of
from dealerkit.results.base import Result
from presentation.terminal import is_watched
from solvers.market.market import Market
from solvers.market.question import Objective, Question
from solvers.oracles.catalog import get_oracle, ready
from solvers.planning.solving import Plan, plan
from solvers.protocol.blame import blaming
from solvers.protocol.oracle import Oracle
from solvers.protocol.solver import Solver
from solvers.runtime.plugins import name_of
from solvers.runtime.pool import stop_workers
from solvers.runtime.stopwatch import now
from solvers.runtime.watch import Watch, supervise

Answer = TypeVar("Answer")
Finished = TypeVar("Finished", bound=Result)

_QUIET_SECONDS = 0.3  # a solve that is over by then shows nothing


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a solve. `result` is the best that it had found, with its proven bound."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def unless_interrupted(result: Finished, watch: Watch) -> Finished:
    if watch.interrupted:
        stop_workers()
        raise Interrupted(result)
    return result


@contextmanager
def live_line(watch: Watch, tick: Fraction, wanted: bool) -> Iterator[Callable[[], None] | None]:
    """Yield a function that redraws one line of progress on standard error, or None if nobody watches that."""
    if not (wanted and is_watched()):
        yield None
        return
    started = now()
    width = 0

    def draw() -> None:
        nonlocal width
        if (elapsed := now() - started) < _QUIET_SECONDS:
            return
        line = f"{elapsed:5.1f} s  "
        if watch.progress:
            revenue, bound = watch.progress
            line += (
                f"incumbent {float(revenue * tick):.8g}  bound {float(bound * tick):.8g}  gap "
                f"{1 - revenue / max(bound, 1):.3%}"
            )
        if watch.paid:
            line += "{} of {} winners paid".format(*watch.paid)
        width = max(width, len(line))
        print(f"\r{line:<{width}}", end="", file=sys.stderr, flush=True)

    try:
        yield draw
    finally:
        if width:
            print(f"\r{'':<{width + 2}}\r", end="", file=sys.stderr, flush=True)


class Solve:
    """One timed and watched call of an oracle."""

    def __init__(self, oracle: str | Oracle, backend: str | None, time_limit: float | None, progress: bool) -> None:
        self._oracle = get_oracle(oracle, backend)
        self.name = name_of(oracle)
        self._limit = seconds_of(time_limit)
        self._progress = progress

    def run(self, market: Market, question: Question, work: Callable[[Oracle, Watch], Answer]) -> Answer:
        oracle = ready(self._oracle)
        self.watch = Watch(self._limit)
        started = now()
        with blaming(f"the oracle {self.name}", lambda: market):
            if isinstance(oracle, Solver) and oracle.is_instant(question.problem):
                answer = work(oracle, self.watch)
            else:
                with live_line(self.watch, question.score_unit, self._progress) as show:
                    answer = supervise(lambda: work(oracle, self.watch), self.watch, show)
        self.seconds = now() - started
        return answer

    def plan(self, market: Market, objective: Objective) -> Plan:
        question = Question.of(market, objective)
        return self.run(market, question, lambda oracle, watch: plan(oracle, question, watch))
