"""The paper's algorithms, checked on the way in and out, for callers who work in item numbers and ticks."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Literal

from dealerkit.api.arguments import whole
from dealerkit.files.options import note
from mechanism.auction import Auction, Branch, Mechanism
from mechanism.catalog import MECHANISMS
from mechanism.clock.engine import Policy, run_clock
from mechanism.verify import run_verified
from solvers.market.assignment import Assignment
from solvers.market.costs import whole_ticks
from solvers.market.money import Money, exact
from solvers.market.values import Items, Values
from solvers.market.verify import verified
from solvers.oracles.catalog import get_oracle
from solvers.paper import algorithm_1_assign, algorithm_2_demand, algorithm_3_t
from solvers.protocol.oracle import Oracle
from solvers.runtime.errors import InputError, unknown
from solvers.walrasian import equilibria

_NEGLIGIBLE = 10**6  # costs in ticks that are this many times below the largest value are likely to be money


def _check_single_buyers(values: Values, name: str) -> None:
    if values.sizes is not None:
        raise InputError(f"{name} is for single buyers, and this market has sizes; repeat its rows")


def _check_one_unit(values: Values, name: str) -> None:
    _check_single_buyers(values, name)
    if values.units.max() > 1:
        raise InputError(f"{name} is for one unit an item, and this market has stock")


def _numbers(values: Values, items: Items) -> list[int]:
    numbers = [whole(item, "an item's number", 0) for item in items]
    if max(numbers, default=0) >= len(values.items):
        raise InputError(f"there is no item number {max(numbers)} among {len(values.items)} items")
    return numbers


def max_weq(values: Values, items: Items, reserves: Items) -> Assignment:
    """Compute MaxWEQ_r, the highest Walrasian equilibrium with reserve prices.

    Parameters
    ----------
    values : `read_market(...).values`.
    items : the numbers of the items on sale.
    reserves : the reserve price of each item in `items`, in ticks.

    Returns
    -------
    Assignment

    Examples
    --------
    >>> values = dealerkit.read_market([[9, 4], [7, 6]]).values
    >>> dealerkit.max_weq(values, [0, 1], [0, 0]).revenue * values.tick
    Fraction(15, 1)
    """
    _check_single_buyers(values, "MaxWEQ")
    ticks = [whole(reserve, "a reserve in ticks", 0) for reserve in reserves]
    if len(ticks) != len(items):
        raise InputError(f"there are {len(ticks)} reserves for {len(items)} items")
    return verified(values, equilibria.max_weq(values, _numbers(values, items), ticks))


def alg_assign(values: Values, assignment: Assignment, items: Items) -> Assignment:
    """Run Alg_Assign (Algorithm 1), which sells a part of what an assignment sells, at no lower prices.

    Parameters
    ----------
    values : `read_market(...).values`, with one unit an item.
    assignment : an envy-free assignment.
    items : the numbers of the items to keep.

    Returns
    -------
    Assignment

    Examples
    --------
    >>> values = dealerkit.read_market([[9, 4], [7, 6]]).values
    >>> dealerkit.alg_assign(values, dealerkit.max_weq(values, [0, 1], [0, 0]), [1]).items
    (1,)
    """
    _check_one_unit(values, "Alg_Assign")
    if not set(_numbers(values, items)) <= set(verified(values, assignment).items):
        raise InputError("Alg_Assign can keep only items that the assignment sells")
    return verified(values, algorithm_1_assign.alg_assign(values, assignment, items))


def alg_demand(
    values: Values,
    costs: Sequence[Fraction | float],
    oracle: str | Oracle = "search",
    *,
    unit: Literal["money", "ticks"] | None = None,
) -> Assignment:
    """Run Alg_demand (Algorithm 2), to find a sale whose revenue less costs is within the oracle's factor of the best.

    Parameters
    ----------
    values : `read_market(...).values`.
    costs : the cost of each item, in the unit that `unit` names.
    oracle : as for `price`.
    unit : the unit of the costs: "money", as the values were given, or "ticks", which is money / `values.tick`. By
        default a market's own `costs` are money, and any others are ticks.

    Returns
    -------
    Assignment

    Examples
    --------
    >>> values = dealerkit.read_market([[9, 4], [7, 6]]).values
    >>> dealerkit.alg_demand(values, [3, 7], unit="money").items
    (0,)
    """
    _check_single_buyers(values, "Alg_demand")
    if len(costs) != len(values.items) or min(costs) < 0:
        raise InputError("Alg_demand needs one cost of 0 or more for each item")
    if unit not in (None, "money", "ticks"):
        raise unknown("unit", unit, ("money", "ticks"))
    is_money = unit == "money" or (unit is None and isinstance(costs, Money))
    if not (unit or is_money) and 0 < max(costs) * _NEGLIGIBLE < values.top.max():
        note('these costs are read as ticks, and are next to nothing; if they are money, give unit="money"')
    ticks = whole_ticks([exact(cost) / values.tick for cost in costs] if is_money else costs)
    return verified(values, algorithm_2_demand.alg_demand(values, ticks, get_oracle(oracle)))


def alg_t(values: Values, size: int, oracle: str | Oracle = "search", items: Items | None = None) -> Assignment:
    """Run Alg_t (Algorithm 3), which sells at most `size` items for at least 1 / (4 alpha) of what any so many earn.

    Parameters
    ----------
    values : `read_market(...).values`, with one unit an item.
    size : the most items to sell, which is the paper's t.
    oracle : as for `price`.
    items : the numbers of the items to choose from; all by default.

    Returns
    -------
    Assignment

    Examples
    --------
    >>> dealerkit.alg_t(dealerkit.read_market([[9, 4], [7, 6]]).values, 1, "exact").items
    (0,)
    """
    _check_one_unit(values, "Alg_t")
    chosen = get_oracle(oracle)
    offered = _numbers(values, range(len(values.items)) if items is None else items)
    guesses = algorithm_3_t.revenue_guesses(values, chosen)
    return verified(values, algorithm_3_t.alg_t(values, whole(size, "the size", 1), chosen, offered, guesses))


def md(auction: Auction, bids: Sequence[Fraction]) -> tuple[Branch, ...]:
    """Run M_D (Mechanism 1) on the bids. This function is itself a `Mechanism`, to call or to build on.

    Parameters
    ----------
    auction : an `Auction`, which holds the values, the budget and the oracle.
    bids : the seller's bid for each item, in the user's unit.

    Returns
    -------
    tuple of Branch
        The outcomes on heads and on tails.

    Examples
    --------
    >>> values = dealerkit.read_market([[9, 4], [7, 6]]).values
    >>> heads, tails = dealerkit.md(dealerkit.Auction(values, 10, dealerkit.get_oracle("exact")), [1, 2])
    >>> heads.payments, tails.payments
    ({1: Fraction(5, 1)}, {0: Fraction(10, 1)})
    """
    if len(bids) != len(auction.values.items) or not auction.budget > 0:
        raise InputError("M_D needs one bid for each item, and a budget above 0")
    MECHANISMS["md"].check(auction.values, auction.objective, auction.oracle)
    return run_verified(MECHANISMS["md"].run, auction, [exact(bid) for bid in bids])


def clock_auction(policy: Policy) -> Mechanism:
    """Return the truthful mechanism that a steering policy of your own defines.

    Parameters
    ----------
    policy : a generator function of an `Auction`. It yields `(item, offer)`, is sent whether the seller stays, and
        returns the `Assignment` to sell. It never sees a bid.

    Returns
    -------
    Mechanism

    Examples
    --------
    >>> def first_only(auction):
    ...     stays = yield 0, auction.budget
    ...     return auction.oracle.assign(auction.values, [0] if stays else [])
    >>> dealerkit.run([[9, 4], [7, 6]], [1, 2], 10, dealerkit.clock_auction(first_only)).expected_revenue
    9.0
    """

    def mechanism(auction: Auction, bids: Sequence[Fraction]) -> list[Branch]:
        return [run_clock(policy, auction, bids)]

    mechanism.__name__ = getattr(policy, "__name__", "clock_auction")
    return mechanism
