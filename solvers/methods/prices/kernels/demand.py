"""One pass over a zone's undecided buyers: what each takes at the zone's highest prices h, and what he might bring.

An option's *margin* is its value less its item's dual. A buyer *disputes* each option that he would not take at h, and
whose margin is no lower than that of what he takes. The bounds count on him for that lead, his *regret*.

Invariant: where no buyer is left with a dispute, every option with a best margin is envy-free at h.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats, Ints
from solvers.methods.prices.kernels.pair_bound import PairSum, add_step, clear_pair_sum
from solvers.methods.prices.kernels.zones import rounded_down
from solvers.runtime.jit.decorators import builder, helper, inline
from solvers.walrasian.kernels.crowd import Choices, options_of, undecided
from solvers.walrasian.kernels.graph import NONE
from solvers.walrasian.kernels.sorting import weighted_quantile
from solvers.walrasian.kernels.transport import LOWEST

_ENVY_WEIGHT = 1e-3  # of a buyer's envy beside his regret, so that a dispute with no regret still counts


class ZoneDemand(NamedTuple):
    price: Ints  # h
    dual: Ints
    demand: Ints  # by item: who takes it at h
    disputed: Floats  # items x items: in (j, k), the weight of the buyers who take k and dispute j
    taken: Ints  # by place in the order: the buyer's option at h
    threshold: Ints  # this and the next are scratch, for a median
    weight: Floats
    on_ladder: bool  # so that a difference of two values need not be one that two prices can have


class Split(NamedTuple):
    """A split of a zone into two sides: p_one - p_other is at most the threshold, or is above it."""

    one: int  # NONE if nobody has a dispute
    other: int
    threshold: int


class _View(NamedTuple):
    """The options of one buyer that the bounds need, and his second-best margin."""

    taken: int  # at h; among equals, that with the best margin
    rival: int  # the best after that at h
    top: int  # with the best margin; among equals, one that he would not take at h
    second_margin: int


@builder
def new_zone_demand(dual: Ints, buyers: int, on_ladder: bool) -> ZoneDemand:
    items = len(dual)
    return ZoneDemand(
        price=np.zeros(items, np.int64),
        dual=dual,
        demand=np.zeros(items, np.int64),
        disputed=np.zeros((items, items)),
        taken=np.empty(buyers, np.int64),
        threshold=np.empty(buyers, np.int64),
        weight=np.empty(buyers),
        on_ladder=on_ladder,
    )


@helper
def total_utility(choices: Choices, price: Ints) -> float:
    """Return the total utility of the undecided buyers at these prices, in ticks."""
    total = 0.0
    for index in range(undecided(choices)):
        buyer = choices.order[index]
        best = LOWEST
        for option in options_of(choices, buyer):
            best = max(best, choices.value[option] - price[choices.item[option]])
        total += float(best) * choices.size[buyer]
    return total


@inline
def _view(choices: Choices, found: ZoneDemand, buyer: int) -> _View:
    taken = rival = top = NONE
    taken_surplus = rival_surplus = top_surplus = LOWEST
    taken_margin = top_margin = second_margin = LOWEST
    for option in options_of(choices, buyer):
        surplus = choices.value[option] - found.price[choices.item[option]]
        margin = choices.value[option] - found.dual[choices.item[option]]
        if surplus > taken_surplus or (surplus == taken_surplus and margin > taken_margin):
            rival = taken
            rival_surplus = taken_surplus
            taken = option
            taken_surplus = surplus
            taken_margin = margin
        elif surplus > rival_surplus:
            rival = option
            rival_surplus = surplus
        second_margin = max(second_margin, min(margin, top_margin))
        if margin > top_margin or (margin == top_margin and surplus < top_surplus):
            top = option
            top_margin = margin
            top_surplus = surplus
    return _View(taken, rival, top, second_margin)


@inline
def _add_to_sum(choices: Choices, found: ZoneDemand, pair_sum: PairSum, buyer: int, view: _View, grain: int) -> float:
    """Add the most that the buyer brings to the sum of `pair_bound`, and return the constant part of that amount."""
    size = float(choices.size[buyer])
    against = view.rival if view.top == view.taken else view.taken
    items = choices.item[view.top], choices.item[against]
    threshold = choices.value[view.top] - choices.value[against]
    lead = choices.value[view.top] - found.dual[items[0]] - view.second_margin
    most = threshold
    if found.on_ladder:
        most = rounded_down(threshold, found.price[items[0]] - found.price[items[1]], grain)
    pair_sum.linear[items[1]] += size
    add_step(pair_sum, items, most, (size * (lead - threshold), size), grain)
    return size * float(view.second_margin - choices.value[against])


@inline
def _dispute(choices: Choices, found: ZoneDemand, reach: Ints, option: int, taken: int) -> float:
    """Return the weight of one buyer's dispute of `option` against the option that he takes, or 0 if he has none.

    Taking the square root of the regret keeps a few rich buyers from steering the tree.
    """
    one = choices.item[option]
    other = choices.item[taken]
    threshold = choices.value[option] - choices.value[taken]
    regret = threshold - found.dual[one] + found.dual[other]
    envy = found.price[one] - found.price[other] - threshold  # that he would feel at h
    if regret < 0 or envy <= 0:
        return 0.0
    if not -reach[other, one] <= threshold < reach[one, other]:  # the zone has narrowed since h was taken
        return 0.0
    return math.sqrt(regret + _ENVY_WEIGHT * envy)


@helper
def scan_demand(choices: Choices, found: ZoneDemand, pair_sum: PairSum, grain: int) -> tuple[float, float, bool]:
    """Fill in the demand at the zone's highest prices, what each buyer takes, and `pair_sum` unless it is empty.

    Returns the undecided buyers' part of the first bound, the constant of the second, and whether any has a dispute.
    """
    has_sum = len(pair_sum.linear) > 0
    clear_pair_sum(pair_sum, choices.decided)
    for item in range(len(found.price)):
        found.demand[item] = choices.decided[item]
    first_bound = 0.0
    constant = 0.0
    is_disputed = False
    for index in range(undecided(choices)):
        buyer = choices.order[index]
        view = _view(choices, found, buyer)
        taken = choices.item[view.taken]
        found.taken[index] = view.taken
        found.demand[taken] += choices.size[buyer]
        utility = choices.value[view.taken] - found.price[taken]
        top_margin = choices.value[view.top] - found.dual[choices.item[view.top]]
        first_bound += float(choices.size[buyer]) * (top_margin - utility)
        is_disputed |= choices.value[view.top] - found.price[choices.item[view.top]] < utility
        if has_sum:
            constant += _add_to_sum(choices, found, pair_sum, buyer, view, grain)
    return first_bound, constant, is_disputed


@inline
def _most_disputed(choices: Choices, found: ZoneDemand, reach: Ints) -> tuple[int, int]:
    """Return the pair of items with the most weight of disputes, or NONE twice if there is no dispute.

    A wide range of the pair's price difference counts a little, since the hulls are loose there.
    """
    items = len(reach)
    for one in range(items):
        for other in range(items):
            found.disputed[one, other] = 0.0
    for index in range(undecided(choices)):
        buyer = choices.order[index]
        taken = found.taken[index]
        for option in options_of(choices, buyer):
            weight = choices.size[buyer] * _dispute(choices, found, reach, option, taken)
            found.disputed[choices.item[option], choices.item[taken]] += weight
    chosen = NONE, NONE
    highest = 0.0
    for one in range(items):
        for other in range(items):
            stake = found.disputed[one, other] * math.sqrt(math.sqrt(reach[one, other] + reach[other, one]))
            if stake > highest:
                highest = stake
                chosen = one, other
    return chosen


@helper
def choose_split(choices: Choices, found: ZoneDemand, reach: Ints) -> Split:
    """Return the split of the most disputed pair of items, at the weighted median of its buyers' thresholds.

    Both sides hold prices, so each is smaller than the zone, and the tree is finite.
    """
    one, other = _most_disputed(choices, found, reach)
    if one == NONE:
        return Split(NONE, NONE, 0)
    count = 0
    for index in range(undecided(choices)):
        buyer = choices.order[index]
        taken = found.taken[index]
        if choices.item[taken] != other:
            continue
        for option in options_of(choices, buyer):
            if choices.item[option] != one:
                continue
            weight = choices.size[buyer] * _dispute(choices, found, reach, option, taken)
            if weight > 0:
                found.threshold[count] = choices.value[option] - choices.value[taken]
                found.weight[count] = weight
                count += 1
    return Split(one, other, weighted_quantile(found.threshold, found.weight, count, found.disputed[one, other] / 2))
