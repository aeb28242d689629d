"""The constants that steer the tree on prices.

Work is counted in options scanned, of which a core does some 10^8 a second.

No constant can make a bound false. They affect the tree's speed and its choice among equal optima, and `memory` also
decides whether a proof can be finished. The defaults of the search affect what `search` earns.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # The bound.
    most_paired: int = 24  # items, up to which the second bound pays
    sweeps: int = 2  # how often the second bound steps round all triangles

    # The rounds.
    lanes: int = 4  # tasks in a round, against one incumbent, so that the number of threads changes nothing
    first_work: int = 300_000  # of a task; it doubles from round to round
    most_work: int = 30_000_000
    starts: int = 16  # a task has at least the work for so many starts from all the buyers
    nodes_a_task: int = 256  # at most
    depth: int = 200  # of a dive, at most
    patience: int = 100_000_000  # work, after which passes with targets bring the bound down
    memory: float = 600 * 2**20  # bytes, for all open nodes

    # Searching for good solutions.
    search_share: float = 0.1  # of the tree's work; 0 for none
    most_search: int = 100_000_000  # work of one search between rounds
    first_moves: int = 25  # moves for each item, in the walk before the tree
    hot: float = 0.3  # the walk's temperatures, as shares of the scatter in an item's revenue
    cool: float = 0.04
    cold: float = 0.003
    most_boxed: int = 40  # items, up to which boxes round the best prices are searched
    box_work: int = 3_000_000  # of one such search
