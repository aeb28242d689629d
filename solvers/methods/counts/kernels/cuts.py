"""The envy constraints, as cuts that a Lagrangian moves into the weights of the pairs.

If item j is sold at the price p, buyer k's utility u is at least v_kj - p. So g(u) - g(v_kj - p) >= 0 for any
rising g that is 0 up to his least utility, and adding such terms to the revenue gives an upper bound.
An item cut has one g for k and j. A buyer cut has one for k and another buyer, whichever j that one takes.

Each g is piecewise linear, with one slope for each span of k's range of utilities. A span is a power
of two wide and starts on a multiple of that, so finer spans keep every g as it was.

Invariant: for any slopes >= 0, no solution in the domain earns more than the weights of its pairs.
"""

from typing import NamedTuple

import numpy as np

from solvers.market.arrays import Floats, Ints, Singles
from solvers.methods.counts.kernels.domain import Domain, is_open
from solvers.runtime.jit.decorators import builder, helper, inline, long_kernel
from solvers.walrasian.kernels import heap
from solvers.walrasian.kernels.graph import NONE, Graph, buyer_count, item_count, pairs_of, places_of
from solvers.walrasian.kernels.heap import Heap


class Cuts(NamedTuple):
    """The envy cuts of a node, with their slopes.

    The item cuts are numbered as their pairs are. The buyer cuts follow, by the buyer who is envied.
    """

    spans: int  # how many spans cover each buyer's range of utilities
    shift: Ints  # a buyer's spans are 2 ** shift wide
    origin: Ints  # and his first starts at origin * 2 ** shift
    envied_start: Ints  # by buyer: the first cut on him
    envier: Ints  # by cut
    cell_start: Ints  # by cut; a cell is a span that the cut's envy can reach
    slope: Singles  # by cell


class Fineness(NamedTuple):
    spans: int
    enviers: int  # how many of a buyer's enviers get a buyer cut on him; those most like him are chosen


class Inheritance(NamedTuple):
    """The cuts of a larger graph, with the numbers that a subgraph's buyers and pairs have in that larger graph."""

    cuts: Cuts
    buyers: Ints
    pairs: Ints


class _Enviers(NamedTuple):
    """Scratch space for listing the buyers who may envy one buyer."""

    listed: Ints
    envy: Ints  # by buyer: the most surplus that he could get from that one's item
    likeness: Floats  # by buyer; all 0 between calls
    queue: Heap
    old_cut: Ints  # by old buyer: his cut on that one, if it is in use; all NONE between calls


def no_cuts(graph: Graph) -> Cuts:
    """Return cuts for this graph in which every function g is 0."""
    buyers = buyer_count(graph)
    pairs = len(graph.item_buyer)
    return Cuts(
        spans=1,
        shift=np.full(buyers, 60),
        origin=np.zeros(buyers, np.int64),
        envied_start=np.full(buyers + 1, pairs),
        envier=graph.item_buyer,
        cell_start=np.zeros(pairs + 1, np.int64),
        slope=np.zeros(0, np.float32),
    )


@inline
def has_buyer_cuts(cuts: Cuts) -> bool:
    result: bool = len(cuts.envier) > cuts.envied_start[0]
    return result


@inline
def cuts_on(cuts: Cuts, envied: int) -> range:
    return range(cuts.envied_start[envied], cuts.envied_start[envied + 1])


@inline
def cell_count(cuts: Cuts, cut: int) -> int:
    count: int = cuts.cell_start[cut + 1] - cuts.cell_start[cut]
    return count


@inline
def cells_with_slopes(cuts: Cuts, cut: int) -> int:
    """Return the number of a cut's cells up to the last one that has a slope."""
    count = cell_count(cuts, cut)
    while count > 0 and cuts.slope[cuts.cell_start[cut] + count - 1] == 0:
        count -= 1
    return count


@inline
def bending_cells(cuts: Cuts, cut: int, used: int) -> range:
    """Return the cells at whose start a cut may bend, if only its first `used` cells have slopes."""
    first = cuts.cell_start[cut]
    return range(first, min(first + used + (used > 0), cuts.cell_start[cut + 1]))


@inline
def _add_cut(cuts: Cuts, domain: Domain, cut: int, envier: int, envy: int) -> None:
    """Add a cut, with a cell for each of the envier's spans up to the surplus `envy`."""
    top = min(envy, domain.max_utility[envier])
    cells = 0
    if top > domain.min_utility[envier]:
        cells = ((top - 1) >> cuts.shift[envier]) - cuts.origin[envier] + 1
    cuts.envier[cut] = envier
    cuts.cell_start[cut + 1] = cuts.cell_start[cut] + cells


@helper
def _list_enviers(graph: Graph, domain: Domain, envied: int, enviers: _Enviers) -> int:
    """List who may envy this buyer, by how much at most, and how alike the two are. Return how many are listed.

    Each item adds the smaller of their values over the larger, so a likeness is above 1 only if they share two.
    """
    count = 0
    for place in places_of(graph, envied):
        if not is_open(domain, graph.buyer_pair[place]):
            continue
        lowest_price = domain.low[graph.buyer_pair[place]]
        own_value = graph.buyer_value[place]
        for pair in pairs_of(graph, graph.buyer_item[place]):
            buyer = graph.item_buyer[pair]
            value = graph.item_value[pair]
            surplus = value - lowest_price
            if surplus <= 0:
                break
            if buyer == envied or surplus <= domain.min_utility[buyer]:
                continue
            if enviers.likeness[buyer] == 0:
                enviers.listed[count] = buyer
                enviers.envy[buyer] = 0
                count += 1
            enviers.envy[buyer] = max(enviers.envy[buyer], surplus)
            enviers.likeness[buyer] += min(value, own_value) / max(value, own_value)
    return count


@builder
def _add_buyer_cuts(graph: Graph, domain: Domain, old: Inheritance, most: int, cuts: Cuts, was: Ints) -> None:
    """Add the cuts on each buyer: one for each of the `most` enviers who are most like him, and those in use."""
    buyers = buyer_count(graph)
    enviers = _Enviers(
        listed=np.zeros(buyers, np.int64),
        envy=np.zeros(buyers, np.int64),
        likeness=np.zeros(buyers),
        queue=heap.new_heap(buyers),
        old_cut=np.full(len(old.cuts.shift), NONE, np.int64),
    )
    cut = len(graph.item_buyer)
    for envied in range(buyers):
        for earlier in cuts_on(old.cuts, old.buyers[envied]):
            if cells_with_slopes(old.cuts, earlier):
                enviers.old_cut[old.cuts.envier[earlier]] = earlier
        for index in range(_list_enviers(graph, domain, envied, enviers)):
            buyer = enviers.listed[index]
            heap.lower(enviers.queue, buyer, -int(1e9 * enviers.likeness[buyer]))
        for rank in range(heap.size(enviers.queue)):
            buyer = heap.pop(enviers.queue)
            earlier = enviers.old_cut[old.buyers[buyer]]
            # Over one item a buyer cut says no more than the item cut, and only keeps the slopes that it has.
            if (rank < most and enviers.likeness[buyer] > 1) or earlier != NONE:
                _add_cut(cuts, domain, cut, buyer, enviers.envy[buyer])
                was[cut] = earlier
                cut += 1
            enviers.likeness[buyer] = 0
        for earlier in cuts_on(old.cuts, old.buyers[envied]):
            enviers.old_cut[old.cuts.envier[earlier]] = NONE
        cuts.envied_start[envied + 1] = cut


@helper
def _inherit_slopes(old: Inheritance, was: Ints, cuts: Cuts) -> None:
    """Give each cell of the new cuts the slope of the old cell in which it starts."""
    for cut in range(len(cuts.envier)):
        if was[cut] == NONE:
            continue
        buyer = cuts.envier[cut]
        old_buyer = old.buyers[buyer]
        for span in range(cell_count(cuts, cut)):
            foot = (cuts.origin[buyer] + span) << cuts.shift[buyer]
            old_span = (foot >> old.cuts.shift[old_buyer]) - old.cuts.origin[old_buyer]
            if 0 <= old_span < cell_count(old.cuts, was[cut]):
                cuts.slope[cuts.cell_start[cut] + span] = old.cuts.slope[old.cuts.cell_start[was[cut]] + old_span]


@long_kernel(lambda graph, domain, old, fineness: 2 + fineness.enviers / 4)
def refit(graph: Graph, domain: Domain, old: Inheritance, fineness: Fineness) -> Cuts:
    """Return cuts with the same functions g as the old ones, refitted to this graph and domain.

    Each buyer gets the narrowest spans of which `fineness.spans` cover his range of utilities.
    """
    buyers = buyer_count(graph)
    pairs = len(graph.item_buyer)
    shift = np.zeros(buyers, np.int64)
    origin = np.zeros(buyers, np.int64)
    for buyer in range(buyers):
        least = domain.min_utility[buyer]
        while (domain.max_utility[buyer] >> shift[buyer]) - (least >> shift[buyer]) >= fineness.spans:
            shift[buyer] += 1
        origin[buyer] = least >> shift[buyer]
    old_buyer_cuts = len(old.cuts.envier) - old.cuts.envied_start[0]
    capacity = pairs + buyers * min(fineness.enviers, buyers) + old_buyer_cuts
    envied_start = np.full(buyers + 1, pairs, np.int64)
    envier = np.zeros(capacity, np.int64)
    cell_start = np.zeros(capacity + 1, np.int64)
    draft = Cuts(fineness.spans, shift, origin, envied_start, envier, cell_start, np.zeros(0, np.float32))
    was = np.zeros(capacity, np.int64)  # by cut: its old number, or NONE
    for item in range(item_count(graph)):
        for pair in pairs_of(graph, item):
            _add_cut(draft, domain, pair, graph.item_buyer[pair], graph.item_value[pair] - domain.floor[item])
            was[pair] = old.pairs[pair]
    if fineness.enviers:
        _add_buyer_cuts(graph, domain, old, fineness.enviers, draft, was)
    count = envied_start[buyers]
    slope = np.zeros(cell_start[count], np.float32)
    cuts = Cuts(fineness.spans, shift, origin, envied_start, envier[:count], cell_start[: count + 1], slope)
    _inherit_slopes(old, was, cuts)
    return cuts
