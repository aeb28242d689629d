"""The paper's algorithms, for callers who work with `Values`, item numbers and ticks."""

from collections.abc import Sequence
from fractions import Fraction

from mechanism import levels
from mechanism.auction import Auction, Branch, Mechanism
from mechanism.engine import Policy, run_clock
from solvers import demand
from solvers.assignment import Assignment
from solvers.oracles import get_oracle
from solvers.protocol import Oracle
from solvers.values import Items, Values
from solvers.verify import verified


def alg_demand(values: Values, costs: Sequence[Fraction | int], oracle: str | Oracle = "search") -> Assignment:
    """Alg_demand (Algorithm 2), with one cost an item, in ticks."""
    return verified(values, demand.alg_demand(values, costs, get_oracle(oracle)))


def alg_t(values: Values, size: int, oracle: str | Oracle = "search", items: Items | None = None) -> Assignment:
    """Alg_t (Algorithm 3): at most `size` of the items, for at least 1 / (4 alpha) of what any `size` earn."""
    return verified(values, levels.alg_t(values, size, get_oracle(oracle), items))


def clock_auction(policy: Policy) -> Mechanism:
    """The truthful mechanism that a steering policy of your own defines."""

    def mechanism(auction: Auction, bids: Sequence[Fraction]) -> list[Branch]:
        return [run_clock(policy, auction, bids)]

    mechanism.__name__ = getattr(policy, "__name__", "clock_auction")
    return mechanism
