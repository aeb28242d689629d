"""Envy-free pricing and truthful, budget-feasible mechanisms for a dealer.

`__all__` is the whole public surface. Names are loaded on first use, so that `--help` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from dealerkit import _shadowing

__version__ = "0.3.0"

_shadowing.check()

_HOMES = {
    "dealerkit.api.price": "price",
    "dealerkit.api.optimum": "demand optimum",
    "dealerkit.api.curve": "curve",
    "dealerkit.api.evaluate": "evaluate",
    "dealerkit.api.validate": "validate",
    "dealerkit.api.export": "export",
    "dealerkit.api.run": "run",
    "dealerkit.api.audit": "audit",
    "dealerkit.api.check": "check corpus every_market",
    "dealerkit.api.lower_bound": "lower_bound",
    "dealerkit.api.auction": "start_auction open_auction HeldAuction",
    "dealerkit.api.compare": "compare",
    "dealerkit.api.generate": "generate",
    "dealerkit.api.worst_case": "worst_case",
    "dealerkit.api.bench": "bench",
    "dealerkit.api.verify": "verify",
    "dealerkit.results.certificates": "Verification",
    "dealerkit.api.paper": "max_weq alg_assign alg_demand alg_t md clock_auction",
    "dealerkit.api.precompile": "precompile",
    "dealerkit.api.live": "Interrupted",
    "dealerkit.files.reading": "read_market",
    "dealerkit.files.writing.targets": "write_market write_result",
    "dealerkit.files.options": "InputNote",
    "dealerkit.results.pricing": "PriceResult DemandResult OptimumResult",
    "dealerkit.results.evaluation": "Evaluation",
    "dealerkit.results.validation": "Validation",
    "dealerkit.results.curve": "Curve",
    "dealerkit.results.running": "RunResult",
    "dealerkit.results.auditing": "AuditResult",
    "dealerkit.results.checking": "CheckResult",
    "dealerkit.results.bounding": "LowerBound",
    "dealerkit.results.comparing": "Comparison",
    "dealerkit.results.benchmarking": "BenchResult WorstCase",
    "benchmarks.markets.case": "Case",
    "mechanism.auction": "Auction Branch Mechanism",
    "solvers.market.market": "Market",
    "solvers.market.assignment": "Assignment",
    "solvers.runtime.errors": "InputError SolverError VerificationError",
    "solvers.oracles.catalog": "get_oracle",
    "solvers.protocol.oracle": "Oracle",
    "solvers.market.values": "Values",
}

__all__ = [
    "Assignment",
    "Auction",
    "AuditResult",
    "BenchResult",
    "Branch",
    "Case",
    "CheckResult",
    "Comparison",
    "Curve",
    "DemandResult",
    "Evaluation",
    "HeldAuction",
    "InputError",
    "InputNote",
    "Interrupted",
    "LowerBound",
    "Market",
    "Mechanism",
    "OptimumResult",
    "Oracle",
    "PriceResult",
    "RunResult",
    "SolverError",
    "Validation",
    "Values",
    "Verification",
    "VerificationError",
    "WorstCase",
    "__version__",
    "alg_assign",
    "alg_demand",
    "alg_t",
    "audit",
    "bench",
    "check",
    "clock_auction",
    "compare",
    "corpus",
    "curve",
    "demand",
    "evaluate",
    "every_market",
    "export",
    "generate",
    "get_oracle",
    "lower_bound",
    "max_weq",
    "md",
    "open_auction",
    "optimum",
    "precompile",
    "price",
    "read_market",
    "run",
    "start_auction",
    "validate",
    "verify",
    "worst_case",
    "write_market",
    "write_result",
]

if TYPE_CHECKING:
    from benchmarks.markets.case import Case
    from dealerkit.api.auction import HeldAuction, open_auction, start_auction
    from dealerkit.api.audit import audit
    from dealerkit.api.bench import bench
    from dealerkit.api.check import check, corpus, every_market
    from dealerkit.api.compare import compare
    from dealerkit.api.curve import curve
    from dealerkit.api.evaluate import evaluate
    from dealerkit.api.export import export
    from dealerkit.api.generate import generate
    from dealerkit.api.live import Interrupted
    from dealerkit.api.lower_bound import lower_bound
    from dealerkit.api.optimum import demand, optimum
    from dealerkit.api.paper import alg_assign, alg_demand, alg_t, clock_auction, max_weq, md
    from dealerkit.api.precompile import precompile
    from dealerkit.api.price import price
    from dealerkit.api.run import run
    from dealerkit.api.validate import validate
    from dealerkit.api.verify import verify
    from dealerkit.api.worst_case import worst_case
    from dealerkit.files.options import InputNote
    from dealerkit.files.reading import read_market
    from dealerkit.files.writing.targets import write_market, write_result
    from dealerkit.results.auditing import AuditResult
    from dealerkit.results.benchmarking import BenchResult, WorstCase
    from dealerkit.results.bounding import LowerBound
    from dealerkit.results.certificates import Verification
    from dealerkit.results.checking import CheckResult
    from dealerkit.results.comparing import Comparison
    from dealerkit.results.curve import Curve
    from dealerkit.results.evaluation import Evaluation
    from dealerkit.results.pricing import DemandResult, OptimumResult, PriceResult
    from dealerkit.results.running import RunResult
    from dealerkit.results.validation import Validation
    from mechanism.auction import Auction, Branch, Mechanism
    from solvers.market.assignment import Assignment
    from solvers.market.market import Market
    from solvers.market.values import Values
    from solvers.oracles.catalog import get_oracle
    from solvers.protocol.oracle import Oracle
    from solvers.runtime.errors import InputError, SolverError, VerificationError
else:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names.split():
                found = globals()[name] = getattr(import_module(home), name)
                return found
        raise AttributeError(f"module 'dealerkit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
