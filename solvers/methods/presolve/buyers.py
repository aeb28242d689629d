"""A part with its like buyers merged into segments, or with its segments written out as single buyers."""

from dataclasses import replace

import numpy as np

from solvers.market.arrays import Flags, Ints, stretches, sums_by
from solvers.methods.presolve.parts import Part
from solvers.walrasian.kernels.graph import NONE, Graph, buyer_count, item_count, link, subgraph


def _fingerprints(graph: Graph) -> Ints:
    """Return a hash of each buyer's values, which is the same for like buyers and seldom for others."""
    mixed = (graph.buyer_value + (graph.buyer_item << 41)).view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed ^= mixed >> np.uint64(29)
    mixed *= np.uint64(0xBF58476D1CE4E5B9)
    return np.add.reduceat(mixed ^ (mixed >> np.uint64(32)), graph.buyer_start[:-1]).view(np.int64)


def _are_alike(graph: Graph, ones: Ints, others: Ints) -> Flags:
    """Return for each k whether the buyers `ones[k]` and `others[k]` have the very same values."""
    degree = np.diff(graph.buyer_start)
    alike: Flags = degree[ones] == degree[others]
    lengths = degree[ones] * alike
    one = stretches(graph.buyer_start[ones], lengths)
    other = stretches(graph.buyer_start[others], lengths)
    differs = (graph.buyer_item[one] != graph.buyer_item[other]) | (graph.buyer_value[one] != graph.buyer_value[other])
    alike[np.arange(len(ones)).repeat(lengths)[differs]] = False
    return alike


def merged(part: Part) -> Part:
    graph = part.graph
    _, first, kind = np.unique(_fingerprints(graph), return_index=True, return_inverse=True)
    if len(first) == buyer_count(graph):
        return part
    buyers = np.arange(buyer_count(graph))
    leader = np.where(_are_alike(graph, buyers, first[kind]), first[kind], buyers)
    keep = (leader == buyers)[graph.item_buyer]
    every_item = np.arange(item_count(graph))
    scratch = np.full(len(buyers), NONE)
    smaller, kept, _ = subgraph(graph, every_item, keep, scratch)
    return replace(part, graph=smaller, sizes=sums_by(leader, part.sizes, len(buyers))[kept])


def rows_needed(part: Part) -> Ints:
    """Return how many single buyers each of the part's segments must be written out as.

    Beyond the units that a segment values, one buyer who goes without stands for all the rest.
    """
    units = np.add.reduceat(part.stock[part.graph.buyer_item], part.graph.buyer_start[:-1])
    rows: Ints = np.minimum(part.sizes, units + 1)
    return rows


def written_out(part: Part) -> Part:
    """Return the part with each segment written out as so many single buyers as can matter."""
    if not part.has_segments:
        return part
    graph = part.graph
    rows = rows_needed(part)
    copies = rows[graph.item_buyer]
    start = np.concatenate([[0], copies.cumsum()])[graph.item_start]
    buyers = stretches((rows.cumsum() - rows)[graph.item_buyer], copies)
    count = int(rows.sum())
    return replace(
        part, graph=link(start, buyers, graph.item_value.repeat(copies), count), sizes=np.ones(count, np.int64)
    )
