"""The speed benchmark of the prover, beside `milp` on the same markets."""

import time
from collections.abc import Iterator
from fractions import Fraction

from benchmarks.markets.costs import COST_MODELS, Recipe
from benchmarks.markets.generators import FAMILIES
from benchmarks.speed.lines import CAP, Lines, line, solved
from solvers.certificates.certify import PROVERS, draft_of
from solvers.certificates.claim import Claim
from solvers.market.market import Market
from solvers.market.question import Question
from solvers.oracles.exact import Exact
from solvers.planning.solving import plan
from solvers.runtime.watch import Watch

_SHAPES = (
    ("uniform", 64),
    ("correlated", 25),
    ("correlated", 32),
    ("characteristics", 256),
    ("neighborhood", 256),
    ("popularity", 256),
)


def _markets() -> Iterator[tuple[str, Market]]:
    for family, size in _SHAPES:
        market = FAMILIES[family].market(size, size, 1)
        yield f"{family} {size}", market
        yield f"{family} {size}, budget 30%", Recipe(COST_MODELS["independent"], Fraction(3, 10)).complete(market, 1)


def certificates() -> Lines:
    PROVERS.start()
    for name, market in _markets():
        question = Question.of(market, "revenue")
        best = plan(Exact(), question, Watch())
        started = time.perf_counter()
        draft = draft_of(Claim(question), best.sale, Watch(CAP))
        proved = time.perf_counter()
        certificate = draft.checked(best.bound)
        checked = f"checked in {time.perf_counter() - proved:.2f} s, {len(certificate.as_file('.gz')) // 1000} kB"
        yield line(f"prover, {name} ({checked})", [proved - started], "milp", [solved(market, "milp").seconds])
