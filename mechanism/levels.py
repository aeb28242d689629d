"""The levels at which M_D and its clock version call Alg_t."""

from dataclasses import dataclass
from fractions import Fraction

from mechanism.auction import Auction
from solvers.market.values import Values


@dataclass(frozen=True)
class Level:
    size: int  # the paper's t
    offer: Fraction  # B / (beta t), on the grid


def _depth_and_beta(values: Values) -> tuple[int, int]:
    depth = max(0, len(values.items) - 1).bit_length()  # ceil(log2 m)
    return depth, 2 * max(1, depth)


def levels(auction: Auction) -> list[Level]:
    """Return the auction's levels in rising order of size. Filling them all costs at most the budget."""
    depth, beta = _depth_and_beta(auction.values)
    return [Level(2**power, auction.offer(auction.budget / (beta * 2**power))) for power in range(depth + 1)]


def group_count(values: Values) -> int:
    """Return how many groups hold the cheap items of any procurement, each within one level's size and offer."""
    depth, beta = _depth_and_beta(values)
    return 2 * beta * depth + 1
