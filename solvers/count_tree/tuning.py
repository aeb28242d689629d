"""The constants that steer the branch and bound. They move its speed, and never its answer."""

from dataclasses import dataclass
from typing import NamedTuple

from solvers.kernels.counts.subgradient import Steps

_PLAIN = Steps(
    total=50, segments=16, blend=0.1, patience=10, pricing=1, core=0.3, buyer_scale=1.0, cut_scale=3.0, memory=0.02
)
_WITH_CUTS = _PLAIN._replace(patience=20, pricing=8, memory=0.05)  # under buyer cuts a pair is dear to weigh
_WITH_STOCK = _PLAIN._replace(total=40, blend=0.25, buyer_scale=2.0, cut_scale=1.0)


class Restart(NamedTuple):
    patience: int  # cells of all the nodes expanded before the first trial
    rivals: int  # cuts on each buyer, from the buyers most like him
    most_rivals: int  # the sum of the items' squared degrees, above which buyer cuts cost too much
    gap_left: float = 0.75  # the most of the tree's gap that the root may still have with them


_RESTART, _STOCK_RESTART = Restart(150_000, 100, 1_500_000), Restart(20_000, 60, 400_000)


@dataclass(frozen=True)
class Tuning:
    # The subgradient steps between two propagations.
    steps: Steps = _PLAIN
    cut_steps: Steps = _WITH_CUTS
    stock_steps: Steps = _WITH_STOCK
    budget_patience: int = 2  # times the steps' own, since the budget's multiplier makes the bound swing
    most_shift: int = 8  # of the surrogate's blend, from its first guess
    first_buyer_dual: float = 0.98  # of his top value, so that the first bound is about the welfare
    child_pace: float = 0.7  # the least step size of a new node, whose multipliers have far to go

    # When to branch, and on what.
    progress: float = 0.85  # a node is branched once a round leaves more than this share of its gap
    root_progress: float = 0.97  # a root with stock or buyer cuts, which converges slowly and serves every node
    weights: tuple[float, float, float] = (1.0, 2.0, 10.0)  # of a count, a price and a utility, for equal pseudo-costs
    weights_with_stock: tuple[float, float, float] = (1.0, 4.0, 4.0)
    cost_weight: float = 5.0  # of a unit's priced cost beside its range of prices, since only a count settles the cost
    few: int = 16  # a node with at most 2 ** few choices is enumerated
    few_with_stock: int = 8  # the enumeration's own bound is weak for several units of one price
    tiny: int = 12  # units of a part that is enumerated at once, with no node at all
    knapsack_states: int = 1_000_000  # of the dynamic program over such parts, before the tree takes over

    # The restart with buyer cuts and finer segments, for a tree that has proved hard.
    cuts: Restart = _RESTART
    stock_cuts: Restart = _STOCK_RESTART
    fine_segments: int = 32
    trial_rounds: int = 6  # that the root gets to show what they gain
    trial_growth: int = 6  # a trial that fails goes on once the tree is so many times as large

    # Searching for good solutions.
    first_effort: float = 0.03  # of the annealing before the tree, as a share of what `search` spends
    first_effort_with_stock: float = 0.005
    effort_growth: float = 1.5  # of each further annealing, which waits for twice as many nodes
    guide_rounds: int = 30  # of the root's relaxation, where it guides `search` with stock
    guide_cells: int = 2_500_000  # of all those rounds
    large: int = 30_000  # cells of a root that hands in a rounded solution after every round

    # Memory and threads.
    memory: int = 600 * 2**20  # bytes, for all open nodes
    piece_memory: int = 4  # a component's own tree gets one part in so many of its parent's
    batch: int = 8  # nodes expanded against one incumbent, so that the number of threads changes nothing
    thread_pairs: int = 100  # below this a node is over before a second thread has started on it


TUNING = Tuning()
