"""One pass over the undecided buyers of a zone: what each takes at its highest prices h, and what he might bring.

An option's *margin* is its value less its item's dual. A buyer's *regret* is his best margin less that of what he takes
at h: what the first bound counts on him, above what h really earns.

Invariant: where no buyer is left with a dispute, every option with a best margin is envy-free at h.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.graph import NONE
from solvers.kernels.jit import builder, helper, inline
from solvers.kernels.prices.crowd import Choices, options_of, undecided
from solvers.kernels.prices.pair_bound import Terms, add_step, clear_terms
from solvers.kernels.prices.sorting import weighted_quantile
from solvers.kernels.prices.transport import LOWEST
from solvers.kernels.prices.zones import rounded_down
from solvers.market.arrays import Floats, Ints

_ENVY_WEIGHT = 1e-3  # of a buyer's envy beside his regret, so that a dispute with no regret still counts


class Canvass(NamedTuple):
    price: Ints  # h
    dual: Ints
    demand: Ints  # by item: who takes it at h
    regret: Floats  # by ordered pair (j, k), numbered j * items + k: of the buyers who would best take j, and take k
    dispute: Ints  # by place in the order: the buyer's ordered pair, or NONE
    threshold: Ints  # the largest p_j - p_k at which he would take j
    weight: Floats  # his part of the regret
    on_ladder: bool  # so that a difference of two values need not be one that two prices can have


class Split(NamedTuple):
    """p_one - p_other is at most the threshold, or above it."""

    one: int  # NONE if nobody has a dispute
    other: int
    threshold: int


class _View(NamedTuple):
    """Some of one buyer's options."""

    taken: int  # at h; among equals, that with the best margin
    rival: int  # the best after that at h
    top: int  # with the best margin; among equals, one that he would not take at h
    second_margin: int


@builder
def new_canvass(dual: Ints, buyers: int, on_ladder: bool) -> Canvass:
    items = len(dual)
    return Canvass(
        price=np.zeros(items, np.int64),
        dual=dual,
        demand=np.zeros(items, np.int64),
        regret=np.zeros(items * items),
        dispute=np.empty(buyers, np.int64),
        threshold=np.empty(buyers, np.int64),
        weight=np.empty(buyers),
        on_ladder=on_ladder,
    )


@helper
def total_utility(choices: Choices, price: Ints) -> float:
    """Of the undecided buyers."""
    total = 0.0
    for index in range(undecided(choices)):
        buyer = choices.order[index]
        best = LOWEST
        for option in options_of(choices, buyer):
            best = max(best, choices.value[option] - price[choices.item[option]])
        total += float(best) * choices.size[buyer]
    return total


@inline
def _view(choices: Choices, found: Canvass, buyer: int) -> _View:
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
def _add_terms(choices: Choices, found: Canvass, terms: Terms, buyer: int, view: _View, grain: int) -> float:
    """Enter the most that the buyer brings, as `pair_bound` has it. Returns the part of that which is constant."""
    dual = found.dual
    size = float(choices.size[buyer])
    against = view.rival if view.top == view.taken else view.taken
    items = choices.item[view.top], choices.item[against]
    most = choices.value[view.top] - choices.value[against]
    if found.on_ladder:
        most = rounded_down(most, found.price[items[0]] - found.price[items[1]], grain)
    if choices.live[buyer] == 2:
        terms.linear[items[1]] += size
        add_step(terms, items, most, (size * (dual[items[1]] - dual[items[0]]), size), grain)
        return -size * float(dual[items[1]])
    terms.linear[choices.item[view.taken]] += size
    lead = choices.value[view.top] - dual[items[0]] - view.second_margin
    add_step(terms, items, most, (size * lead, 0.0), grain)
    return size * float(view.second_margin - choices.value[view.taken])


@helper
def canvass(choices: Choices, found: Canvass, terms: Terms, grain: int) -> tuple[float, float]:
    """Fill in the demand and the disputes, and the terms too unless they are empty.

    Returns the undecided buyers' part of the first bound, and the constant of the second.
    """
    items = len(found.price)
    with_terms = len(terms.linear) > 0
    clear_terms(terms, choices.decided)
    for item in range(items):
        found.demand[item] = choices.decided[item]
    for pair in range(items * items):
        found.regret[pair] = 0.0
    first_bound = 0.0
    constant = 0.0
    for index in range(undecided(choices)):
        buyer = choices.order[index]
        view = _view(choices, found, buyer)
        wanted = choices.item[view.top]
        taken = choices.item[view.taken]
        threshold = choices.value[view.top] - choices.value[view.taken]
        size = float(choices.size[buyer])
        found.demand[taken] += choices.size[buyer]
        first_bound += size * (found.price[taken] + threshold - found.dual[wanted])
        envy = found.price[wanted] - found.price[taken] - threshold  # that he would feel with the wanted item at h
        found.dispute[index] = NONE
        if envy > 0:
            regret = threshold - found.dual[wanted] + found.dual[taken]
            found.dispute[index] = wanted * items + taken
            found.threshold[index] = threshold
            found.weight[index] = size * (regret + _ENVY_WEIGHT * envy)
            found.regret[wanted * items + taken] += found.weight[index]
        if with_terms:
            constant += _add_terms(choices, found, terms, buyer, view, grain)
    return first_bound, constant


@helper
def choose_split(found: Canvass, buyers: int) -> Split:
    """The pair with the most regret, at the median of its buyers' thresholds.

    One side then lacks h, and on the other a buyer loses an option, so the tree is finite.
    """
    chosen = 0
    for pair in range(len(found.regret)):
        if found.regret[pair] > found.regret[chosen]:
            chosen = pair
    if found.regret[chosen] == 0:
        return Split(NONE, NONE, 0)
    count = 0
    for index in range(buyers):
        if found.dispute[index] == chosen:
            found.threshold[count] = found.threshold[index]
            found.weight[count] = found.weight[index]
            count += 1
    median = weighted_quantile(found.threshold, found.weight, count, found.regret[chosen] / 2)
    return Split(chosen // len(found.price), chosen % len(found.price), median)
