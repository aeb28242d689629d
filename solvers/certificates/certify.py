"""Make the certificate of a plan, check it, and turn it into the bytes of its file."""

import gzip
import importlib
import json
import threading
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from solvers.certificates import checker
from solvers.certificates.claim import Claim
from solvers.certificates.leaves import plain_leaf
from solvers.market.assignment import Assignment, is_proven
from solvers.market.money import decimal_text
from solvers.runtime.errors import InputError, VerificationError
from solvers.runtime.pool import Pool
from solvers.runtime.watch import Watch

_FOR_HANDING_IN = 0.05  # of the time, which the prover leaves for closing its open nodes


class Certificate(NamedTuple):
    """A certificate that has passed the checker, and what it proves."""

    content: dict[str, Any]
    proven: checker.Proven

    def as_file(self, name: str) -> bytes:
        """Return the bytes of a file of this name: JSON with one key a line, and gzipped if the name ends in .gz."""
        lines = (f"{json.dumps(key)}:{json.dumps(part, separators=(',', ':'))}" for key, part in self.content.items())
        text = ("{\n" + ",\n".join(lines) + "\n}\n").encode()
        if len(text) > checker.MOST_BYTES:
            raise InputError(f"the certificate is over the checker's limit of {checker.MOST_BYTES:,} bytes")
        return gzip.compress(text, compresslevel=6, mtime=0) if name.endswith(".gz") else text


def _load_prover(stop: threading.Event) -> None:
    importlib.import_module("solvers.certificates.prover")


def _prove(*arguments: Any) -> tuple[dict[str, Any], int]:
    from solvers.certificates.prover import prove

    return prove(*arguments)


PROVERS = Pool(_load_prover, hidden=("ortools",))  # OR-Tools and highspy each bring a HiGHS, and the two clash


class Draft(NamedTuple):
    """A certificate that is not checked yet, and the best objective in its unit that the prover knows of."""

    content: dict[str, Any]
    best: int

    def checked(self, bound: Fraction) -> Certificate:
        """Return the certificate with the bound that the checker finds in its proof.

        `bound` is what the oracle has claimed, in the user's unit. A sale above it is a fault of ours.
        """
        found = self.best * Fraction(self.content["unit"])
        if not is_proven(bound, found):
            raise VerificationError(
                f"the prover found a sale of {decimal_text(found)}, above the bound of {decimal_text(bound)}. "
                "That is a fault of dealerkit; please report it with this market"
            )
        try:
            proven = checker.check(self.content)
        except checker.RefusalError as refusal:
            raise VerificationError(f"the checker refuses our own certificate: {refusal}") from None
        return Certificate(self.content | {"bound": proven.shown}, proven._replace(bound=proven.shown))


def draft_of(claim: Claim, sale: Assignment, watch: Watch) -> Draft:
    """Return a sale with the best proof that the time allows. With no time at all, that shows a weak bound."""
    content = claim.stated(sale)
    market = checker.market_of(content)
    cost = sum(market.costs.get(item, 0) for _, item, _ in content["sale"])
    best = max(0, sum(price for _, _, price in content["sale"]) - cost * market.is_profit)
    proof: dict[str, Any] = {"equilibrium": None, "tree": [plain_leaf(market)]}
    if not watch.stopped:
        with suppress(TimeoutError):
            job = partial(_prove, market, best, (1 - _FOR_HANDING_IN) * watch.remaining)
            proof, best = PROVERS.call(job, watch.remaining, watch)
    return Draft(content | {"bound": checker.LARGEST - 1, "proof": proof}, best)
