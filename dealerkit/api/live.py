"""A timed solve, its progress on a terminal, and the best result so far on Ctrl-C."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import TypeVar

from dealerkit.api.arguments import seconds_of
from dealerkit.files.inputs import PathLike
from dealerkit.files.writing.targets import check_target
from dealerkit.results.base import Result
from dealerkit.results.certificates import Certified
from solvers.certificates.certify import PROVERS, Draft, draft_of
from solvers.certificates.claim import Claim
from solvers.market.market import Market
from solvers.market.question import Objective, Question
from solvers.oracles.catalog import get_oracle, ready
from solvers.planning.solving import Plan, plan
from solvers.protocol.blame import blaming
from solvers.protocol.oracle import Oracle
from solvers.protocol.solver import Solver
from solvers.runtime.atomic import write_atomically
from solvers.runtime.plugins import name_of
from solvers.runtime.pool import stop_workers
from solvers.runtime.stopwatch import now
from solvers.runtime.terminal import is_watched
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
        self.oracle = get_oracle(oracle, backend)
        self.name = name_of(oracle)
        self._limit = seconds_of(time_limit)
        self._progress = progress
        self.certified: Certified | None = None

    def run(
        self, market: Market, question: Question, work: Callable[[Oracle, Watch], Answer], is_long: bool = False
    ) -> Answer:
        """Do the work under the time limit. `is_long` says that it does more than the oracle's own solve."""
        oracle = ready(self.oracle)
        self.watch = Watch(self._limit)
        started = now()
        with blaming(f"the oracle {self.name}", lambda: market):
            if not is_long and isinstance(oracle, Solver) and oracle.is_instant(question.problem):
                answer = work(oracle, self.watch)
            else:
                with live_line(self.watch, question.score_unit, self._progress) as show:
                    answer = supervise(lambda: work(oracle, self.watch), self.watch, show)
        self.seconds = now() - started
        return answer

    def plan(self, market: Market, objective: Objective, certificate: PathLike | None = None) -> Plan:
        """Return the market's best plan, and write its certificate if a file is named for one."""
        question = Question.of(market, objective)
        if certificate is None:
            return self.run(market, question, lambda oracle, watch: plan(oracle, question, watch))
        claim = Claim(question)
        target = check_target(certificate, (Path(certificate).suffix.lower(),))
        PROVERS.start()

        def with_proof(oracle: Oracle, watch: Watch) -> tuple[Plan, Draft]:
            with watch.share(1 / 2) as own:
                found = plan(oracle, question, own)
            return found, draft_of(claim, found.sale, watch)

        found, draft = self.run(market, question, with_proof, is_long=True)
        with blaming(f"the oracle {self.name}", lambda: market):
            checked = draft.checked(found.bound)
        write_atomically(target, checked.as_file(target.name))
        self.certified = Certified.of(target, checked.proven)
        return found
