"""The clock's last offers: one more for each quote that matters, chosen for the expected objective.

The most valuable quotes get theirs first.
"""

import numpy as np

from mechanism.clock.kernels.offers import Deals, Prospects, best_offer
from mechanism.clock.state import Asking, ClockState
from solvers.market.arrays import Flags, Floats, Ints


def make_last_offers(state: ClockState) -> Asking:
    """Make one last offer to each quote in turn, until the wanted units fit the budget."""
    final = np.zeros(len(state.top), np.bool_)
    while state.demand() > state.limit:
        likely = state.affordable(state.accepted * np.where(final, 1, state.tuning.likely_cut))
        units = np.maximum(likely, 1)  # that each quote is planned to supply
        worth = state.worth(likely) * units
        queue = _queue(state, ~final & (state.wanted() + likely > 0), worth)
        if not len(queue) or _is_last_resort(state):
            return
        options, chances = state.options(queue)
        lots = _lots(state, queue, units, options)
        prospects = Prospects(options * lots, (worth / units)[queue, None] * lots, chances)
        settled = final & state.active
        deals = Deals((state.accepted * units)[settled], worth[settled])
        plan = _plan_many if len(queue) > state.tuning.planned else _plan_next
        for row, choice in enumerate(plan(state, deals, prospects)):
            quote = int(queue[row])
            final[quote] = True
            if options[row, choice] < state.accepted[quote]:
                yield from state.offer(quote, int(options[row, choice]))


def _is_last_resort(state: ClockState) -> bool:
    """Return whether just one quote is left, and a rival has refused less than its standing offer.

    Its rivals were then cut that far, and lost, because it was there to fall back on.
    """
    refused = state.refused[state.refused >= 0]
    return state.active.sum() == 1 and bool((refused < state.accepted[state.active]).any())


def _queue(state: ClockState, waiting: Flags, worth: Floats) -> Ints:
    """Return the waiting quotes in the order of their last offers, the most valuable first.

    The best single unit is not put at risk until the others could make up for it.
    """
    queue = np.flatnonzero(waiting)
    queue = queue[np.argsort(-worth[queue], kind="stable")]
    single = state.best_single()
    if not len(queue) or queue[0] != single or state.wanted()[single] > 1:
        return queue
    if state.revenue_without(single) >= state.tuning.covered * state.top[single]:
        return queue
    return np.roll(queue, -1) if len(queue) > 1 else queue[:0]


def _lots(state: ClockState, queue: Ints, units: Ints, options: Ints) -> Ints:
    """Return the units that would be bought at each option. A quote's planned money buys more at a lower offer."""
    money = np.minimum(units * state.accepted * state.tuning.likely_cut, state.limit)[queue, None]
    most = np.maximum(state.wanted(), units)[queue, None]
    lots: Ints = np.clip(money // np.maximum(options, 1), 1, most).astype(np.int64)
    return lots


def _plan_many(state: ClockState, deals: Deals, prospects: Prospects) -> list[int]:
    """Return the option to offer to each quote at the head of a long queue."""
    choices: list[int] = at_price_of_money(state, deals, prospects)[
        : len(prospects.worth) // state.tuning.batch
    ].tolist()
    return choices


def at_price_of_money(state: ClockState, deals: Deals, prospects: Prospects) -> Ints:
    """Return each prospect's best option, at the price of money that spends the budget on average."""
    rows = np.arange(len(prospects.worth))
    # The range of the logarithm of that price, from where all is worth buying to where nothing is.
    too_low = np.log(prospects.worth.min() / state.limit) - 5
    too_high = np.log(max(prospects.worth.max(), deals.worth.max(initial=0))) + 1
    for _ in range(state.tuning.halvings):
        middle = (too_low + too_high) / 2
        price = state.face_value + np.exp(middle)
        gains = prospects.chance * (prospects.worth - price * prospects.payment)
        choice: Ints = gains.argmax(axis=1)
        on_prospects = (prospects.chance * prospects.payment * (gains > 0))[rows, choice].sum()
        on_deals = deals.payment[deals.worth > price * deals.payment].sum()
        if on_prospects + on_deals > state.limit:
            too_low = middle
        else:
            too_high = middle
    return choice


def _plan_next(state: ClockState, deals: Deals, prospects: Prospects) -> list[int]:
    """Return the option to offer to the first quote of a short queue, by dynamic programming over the money left."""
    order = np.argsort(deals.payment / deals.worth, kind="stable")
    # Deals that fit even if the whole queue were paid in full are taken anyway, and need no planning.
    is_safe = np.cumsum(deals.payment[order]) <= state.limit - prospects.payment[:, 0].sum()
    money = state.limit - int(deals.payment[order[is_safe]].sum())
    doubtful = order[~is_safe]

    def in_cells(payments: Ints) -> Ints:
        rounded_up: Ints = -(-np.minimum(payments, money + 1) * state.tuning.cells // max(money, 1))
        return rounded_up

    net_deals = deals.worth - state.face_value * deals.payment
    net_prospects = prospects.worth - state.face_value * prospects.payment
    choice = best_offer(
        state.tuning.cells,
        Deals(in_cells(deals.payment[doubtful]), net_deals[doubtful]),
        Prospects(in_cells(prospects.payment), net_prospects, prospects.chance),
    )
    return [choice]
