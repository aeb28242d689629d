"""The public function `verify`, which runs the checker of certificates."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from dealerkit.api.arguments import restricted
from dealerkit.files.inputs import Amount, CostsLike, PathLike, ValuesLike
from dealerkit.files.options import ReadOptions
from dealerkit.files.reading import read_market
from dealerkit.results.certificates import Certified, Verification
from solvers.certificates import checker
from solvers.certificates.claim import Claim
from solvers.market.market import Market
from solvers.market.question import Objective, Question, objective_named
from solvers.runtime.errors import InputError


def _difference(
    certificate: dict[str, Any], market: Market, objective: Objective | None, needs_budget: bool
) -> str | None:
    """Return the key in which a certificate differs from a market, or None if it is about that market.

    A stored market may have a budget that the solve did not use. With `needs_budget`, the certificate must have it.
    """
    if certificate["budget"] is None and not needs_budget:
        market = replace(market, budget=None)
    return Claim(Question.of(market, objective or certificate["objective"])).difference(certificate)


def verify(
    path: PathLike | Iterable[PathLike] = (),
    market: ValuesLike | None = None,
    costs: CostsLike | None = None,
    budget: Amount | None = None,
    *,
    objective: Objective | None = None,
    items: Iterable[str | int] | None = None,
    **reading: Unpack[ReadOptions],
) -> Verification:
    """Check certificates: that each sale is envy-free and within its budget, and that no sale exceeds its bound.

    A certificate that is false or malformed is no error: the result then has `passed` False, and says why.

    Parameters
    ----------
    path : a certificate's file, or several.
    market, costs, budget : a market that each certificate must be about; see `read_market`.
    objective : with a market, the objective that each must have. By default either will do.
    items, **reading : with a market, as for `price`.

    Returns
    -------
    Verification

    Examples
    --------
    >>> best = dealerkit.price([[9, 8], [0, 2]], certificate="proof.json")
    >>> print(dealerkit.verify("proof.json", market=[[9, 8], [0, 2]]))
    proof.json: The sale has a revenue of 9, and no envy-free sale has more than 9. It is optimal.
    """
    files = [Path(file) for file in ([path] if isinstance(path, str | os.PathLike) else path)]
    if not files:
        raise InputError("name at least one certificate")
    for file in (file for file in files if not file.is_file()):
        raise InputError(f"{file}: there is no such file")
    if market is None and (reading or any(part is not None for part in (costs, budget, objective, items))):
        raise InputError("costs, a budget and the other options describe a market, so they need --market")
    expected = None if market is None else restricted(read_market(market, costs, budget, **reading), items)
    if expected and budget is not None and expected.costs is None:
        raise InputError("a budget needs --costs")
    objective = None if objective is None else objective_named(objective)

    def verdict(file: Path) -> Certified:
        try:
            certificate = checker.load(str(file))
            proven = checker.check(certificate)
        except checker.RefusalError as refusal:
            return Certified(str(file), False, f"REFUSED: {refusal}.")
        key = expected and _difference(certificate, expected, objective, budget is not None)
        if costs is not None and certificate["costs"] is None:
            key = key or "costs"
        if key:
            return Certified(str(file), False, f"REFUSED: it is about another market, which differs in its {key}.")
        return Certified.of(file, proven)

    verdicts = tuple(map(verdict, files))
    return Verification(all(each.passed for each in verdicts), verdicts)
