"""The constants that steer the tree on counts.

No constant can make a bound false. They affect the tree's speed and its choice among equal optima, and `memory` also
decides whether a proof can be finished. `search` rounds this tree's root, so the default `several_units` affects what
`search` earns.
"""

from dataclasses import dataclass
from typing import NamedTuple

from solvers.market.arrays import Ints
from solvers.methods.counts.kernels.cuts import Fineness
from solvers.methods.counts.kernels.heading import Steering
from solvers.methods.counts.kernels.subgradient import Regimen


class Restart(NamedTuple):
    """The rule for when a tree that has proved hard starts again, with buyer cuts and finer spans."""

    patience: int  # cells of all the nodes expanded before the first trial
    fineness: Fineness
    most_enviers: int  # the sum of the items' squared degrees, above which buyer cuts cost too much
    lead_left: float = 0.75  # the most of the tree's lead over the need that the root may still have with them
    progress: float = 0.85  # `Style.progress` at the new root


class Style(NamedTuple):
    """The settings that differ between nodes with one unit an item and nodes with more, as their relaxations do."""

    regimen: Regimen  # of the descent between two narrowings
    regimen_with_buyer_cuts: Regimen
    restart: Restart
    progress: float  # a node is branched once a round leaves more than this share of its lead over the need
    root_progress: float  # the same at a root without buyer cuts
    weights: tuple[float, ...]  # of a split on a count, a price, a utility and the total, for equal pseudo-costs
    few: int  # a node with at most 2 ** few choices is enumerated
    first_effort: float  # of the annealing before the tree, as a share of what `search` spends
    from_approx: bool  # whether that starts from `approx`, and not from a greedy choice


_MATCHING = Regimen(
    steps=40,
    steering=Steering(blend=0.08, damping=0.1, base_slope=0.25, buyer_scale=0.0, rate_scale=0.5),
    stride=10.0,
    longest=3.0,
    pricing=8,
    core=0.5,
    memory=0.04,
)
_MATCHING_WITH_BUYER_CUTS = _MATCHING._replace(
    steps=96,  # there are many more multipliers, and one long descent gains more than two short ones
    steering=_MATCHING.steering._replace(blend=0.11, damping=0.14),
    stride=12.0,
    longest=6.0,
)
_BY_ITEM = _MATCHING._replace(
    steps=48,
    steering=Steering(blend=0.13, damping=0.1, base_slope=0.25, buyer_scale=3.0, rate_scale=0.2),
    stride=6.0,
    pricing=1,
)

_ONE_UNIT = Style(
    regimen=_MATCHING,
    regimen_with_buyer_cuts=_MATCHING_WITH_BUYER_CUTS,
    restart=Restart(25_000, Fineness(spans=32, enviers=40), 1_500_000),
    progress=0.65,
    root_progress=0.88,
    weights=(1.0, 2.0, 8.0, 7.0),
    few=16,
    first_effort=0.03,
    from_approx=False,
)
_SEVERAL_UNITS = Style(
    regimen=_BY_ITEM,
    regimen_with_buyer_cuts=_BY_ITEM,
    restart=Restart(20_000, Fineness(spans=32, enviers=60), 400_000, progress=0.97),
    progress=0.8,
    root_progress=0.97,  # it converges slowly, and serves every node
    weights=(1.0, 4.0, 4.0, 3.0),
    few=8,  # the enumeration's own bound is weak for several units of one price
    first_effort=0.005,
    from_approx=True,
)
_FIRST_FINENESS = Fineness(spans=16, enviers=0)


@dataclass(frozen=True)
class Tuning:
    one_unit: Style = _ONE_UNIT
    several_units: Style = _SEVERAL_UNITS

    # The bound.
    fineness: Fineness = _FIRST_FINENESS  # until a restart
    first_buyer_dual: float = 0.98  # of his top value, so that the first bound is about the welfare
    child_pace: float = 1.4  # times its parent's, up to the full pace, since its multipliers have far to go
    root_pace: float = 0.2  # down to which a root tries again after a round that gained nothing

    # When to branch, and on what.
    below_mean: float = 0.15  # where a utility is split, in deviations: a floor on it carries further than a cap
    cost_weight: float = 4.0  # of a unit's priced cost beside its range of prices, since only a count settles the cost
    trial_rounds: int = 6  # the rounds that the root gets to show what buyer cuts gain
    trial_growth: int = 6  # a trial that fails goes on once the tree is so many times as large

    # Searching for good solutions.
    effort_growth: float = 1.5  # of each further annealing, which waits for twice as many nodes
    most_effort: float = 2.0
    polish_cells: int = 200_000  # of the nodes expanded between two short annealings from the relaxation's last hint
    polish_effort: float = 4.0  # times that of the first annealing
    large: int = 30_000  # cells of a root that hands in a rounded solution after every round

    # Memory and threads.
    memory: float = 600 * 2**20  # bytes, for all open nodes
    piece_memory: float = 0.25  # the share of that for the tree of a component that has fallen away
    batch: int = 8  # nodes expanded against one incumbent, so that the number of threads changes nothing
    thread_pairs: int = 100  # below this a node is over before a second thread has started on it

    def style(self, stock: Ints) -> Style:
        return self.several_units if stock.max(initial=0) > 1 else self.one_unit
