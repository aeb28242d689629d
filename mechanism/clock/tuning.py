"""The constants that steer `clock`. They were tuned on other seeds than those reported, and move only what it earns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # The common descent, which teaches the cost level.
    handover: float = 1.6  # it ends when the wanted units cost this many budgets
    fall: float = 0.85  # what a round leaves of their cost, near the end
    far: int = 6  # above this many budgets a round falls three times as far, to save questions
    undershoot: float = 0.98  # the last round aims at this share of the handover, so that it gets there
    dominant: float = 0.5  # the best single quote is spared while it is worth this share of the likely purchase

    # The last offers.
    covered: float = 0.6  # the best single quote's waits until the others would earn this share of it
    likely_cut: float = 0.7  # what a last offer is expected to leave of the standing one
    deepest_cut: float = 0.04  # the least that it may leave
    cuts: int = 33  # offers that are weighed, evenly spaced
    planned: int = 24  # in a queue up to this long, each offer is planned by dynamic programming
    cells: int = 400  # into which that plan divides the money
    batch: int = 5  # a longer queue gets one in so many of its offers from each plan
    halvings: int = 24  # of the range for the price of money

    # Bargaining for profit.
    bargaining_rounds: int = 40  # at most
    hoped_cut: float = 0.6  # what it is expected to leave of an offer, when judging what the others will be worth
    least_cut: float = 0.98  # an offer that would keep more than this stands

    # In rounds.
    haste: float = 0.5  # an offer falls as if only this share of the rounds were left, since its target falls too
    haste_of_rivals: float = 0.3  # the same where an item's quotes take turns to be spared
    good_margin: float = 0.35  # of a unit's worth, from which the last of an item's rivals is not put at risk
    pressure: float = 0.7  # the power of the excess over the handover that the rounds left are to take off all offers
    few_quotes: int = 4  # among so many, the best for its money is spared
    few_rounds: int = 4  # with fewer, even the opening is below the top value
    digits: int = 3  # of an offer, where there is no grid

    # What a quote's unit is worth.
    gain_share: float = 0.3  # of its marginal revenue; its price is the rest
    profit_gain_share: float = 0.6
    least_worth: float = 0.1  # of its top value, since an item may come into its own when others leave
    sweeps: int = 10  # annealing moves an item, between offers
    crowd: int = 100  # bidders a quote, from which the oracle prices only the final choice
    crowd_sweeps: int = 20
    final_sweeps: int = 300  # and at the close
    work: int = 3_000_000  # pairs scanned for each sweep, at most
