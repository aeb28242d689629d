"""The certificates of a sweep: which cases can have one, and how a worker makes it."""

from fractions import Fraction

from benchmarks.sweeps.suite import Suite, SweepCase
from solvers.certificates.certify import PROVERS, draft_of
from solvers.certificates.claim import Claim
from solvers.market.market import Market
from solvers.market.question import Question
from solvers.planning.solving import plan
from solvers.protocol.blame import blaming
from solvers.protocol.oracle import Oracle
from solvers.runtime.errors import InputError
from solvers.runtime.watch import Watch, supervise


def check_certifiable(suite: Suite) -> None:
    """Refuse a suite with a feature that no certificate states. One seed of each kind of case is tried for it."""
    kinds: dict[object, SweepCase] = {}
    for case in suite.cases():
        kinds.setdefault((case.family, case.buyers, case.items, case.recipe.supply, case.recipe.sellers), case)
    for case in kinds.values():
        try:
            Claim(Question.of(case.market(), case.objective))
        except InputError as error:
            raise InputError(f"{case}: {error}") from None


def certificate_of(market: Market, case: SweepCase, oracle: Oracle, seconds: float) -> tuple[bytes, float, float]:
    """Solve a case and prove its optimum. Return the gzipped certificate, with its sale's objective and its bound."""
    question = Question.of(market, case.objective)
    PROVERS.start()
    watch = Watch(seconds)
    with blaming("the prover", lambda: market):
        with watch.share(1 / 2) as own:
            found = supervise(lambda: plan(oracle, question, own), own)
        certificate = draft_of(Claim(question), found.sale, watch).checked(found.bound)
    unit = Fraction(certificate.proven.unit)
    return certificate.as_file(".gz"), float(certificate.proven.achieved * unit), float(certificate.proven.bound * unit)
