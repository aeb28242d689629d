"""The table of oracles. The cross-check tests and `compare` run every entry."""

from collections.abc import Callable

from solvers.milp.backends import backend_named
from solvers.oracles.approx import Approx
from solvers.oracles.exact import Exact
from solvers.oracles.search import Search
from solvers.protocol.oracle import Oracle
from solvers.protocol.solver import Solver
from solvers.runtime import plugins
from solvers.runtime.errors import InputError, unknown


def _milp(backend: str | None) -> Solver:
    from solvers.oracles.milp import Milp  # networkx is slow to import

    return Milp(backend)


ORACLES: dict[str, Callable[[str | None], Solver]] = {
    "exact": lambda backend: Exact(),
    "milp": _milp,
    "search": lambda backend: Search(),
    "approx": lambda backend: Approx(),
}


def get_oracle(oracle: str | Oracle, backend: str | None = None) -> Oracle:
    """Return an oracle by its name, to call or to wrap.

    Parameters
    ----------
    oracle : "exact", "milp", "search", "approx" or "module:object". An `Oracle` is returned as it is.
    backend : the solver behind "milp".

    Returns
    -------
    Oracle

    Examples
    --------
    >>> dealerkit.get_oracle("approx").alpha(dealerkit.read_market([[9, 4], [7, 6]]).values)
    3.0
    """
    if backend is not None:
        backend_named(backend)
    if isinstance(oracle, str) and ":" not in oracle:
        if oracle not in ORACLES:
            raise unknown("oracle", oracle, ORACLES)
        return ORACLES[oracle](backend)
    found = plugins.load(oracle) if isinstance(oracle, str) else oracle
    if (
        not isinstance(found, Oracle)
        or isinstance(found, type)
        or not (callable(found.alpha) and callable(found.assign))
    ):
        raise InputError(
            f"{plugins.name_of(oracle)!r} is not an oracle: "
            "it must be an object with the methods alpha(values) and assign(values, items)"
        )
    return found


def ready(oracle: Oracle) -> Oracle:
    """Return the oracle, with its worker process started if it has one."""
    if isinstance(oracle, Solver):
        oracle.prepare()
    return oracle
