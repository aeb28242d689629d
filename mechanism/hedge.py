"""A lottery between M_D and `clock`."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from mechanism.auction import Auction, Bid, Branch
from mechanism.clock.policy import clock
from mechanism.md import md


def hedge(chance: Fraction, auction: Auction, bids: Sequence[Bid]) -> list[Branch]:
    """M_D with the given chance, otherwise `clock`. The guarantee is M_D's, divided by that chance."""
    branches: list[Branch] = []
    for mechanism, weight in ((md, chance), (clock, 1 - chance)):
        if weight:
            branches += (replace(side, probability=weight * side.probability) for side in mechanism(auction, bids))
    return branches
