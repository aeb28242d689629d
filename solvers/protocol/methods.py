"""The table of what each method and each reduction handles, and the one way in which any of them is chosen.

A method is never given a problem with a feature that its row leaves out. So a new feature is in no row until somebody
has thought about it, and until then a solve is slower, or is refused, but is not wrong.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from solvers.market.assignment import Solution
from solvers.market.constraints import Constraint
from solvers.market.features import Feature
from solvers.market.problem import Problem
from solvers.runtime.errors import InputError
from solvers.runtime.watch import Watch

Solve = Callable[[Problem, Watch], Solution]


@dataclass(frozen=True)
class Method:
    """A method or reduction, with the features that it handles and those that it needs."""

    name: str
    handles: Feature
    needs: Feature = Feature.NONE  # without these it has nothing to do
    why_not: Mapping[Feature, str] = field(default_factory=dict, compare=False)  # what a refusal adds, by feature

    def takes(self, features: Feature) -> bool:
        return features in self.handles and self.needs in features

    def obstacle(self, constraints: Iterable[Constraint]) -> str | None:
        """Return why a command with this row cannot take these constraints, or None if it can."""
        for constraint in (each for each in constraints if each.feature not in self.handles):
            return f"{self.name} takes no {constraint.name}{self.why_not.get(constraint.feature, '')}"
        return None

    def require(self, constraints: Iterable[Constraint]) -> None:
        if obstacle := self.obstacle(constraints):
            raise InputError(obstacle)


_SINGLE_BUYERS = Feature.STOCK | Feature.PROFIT | Feature.BUDGET
_ANY_BUYERS = _SINGLE_BUYERS | Feature.SEGMENTS | Feature.SPLIT_SEGMENTS
_ANY_COSTS = _ANY_BUYERS | Feature.COST_TABLES
_ANY_PRICES = _ANY_COSTS | Feature.PRICE_RULES
_RANGE = Feature.PRICE_RULES | Feature.OPTIONAL_CAPS | Feature.MAX_ITEMS
_UNLIMITED = Feature.STOCK | Feature.PROFIT | Feature.SEGMENTS

# Reductions. Each hands the features that it does not remove on to another row.
SOURCING = Method("sourcing", _ANY_BUYERS | Feature.TERMS | _RANGE, needs=Feature.TERMS)
MEAN_COSTS = Method("mean costs", _ANY_COSTS, needs=Feature.COST_TABLES)
REPEATING = Method("repeating", _ANY_BUYERS, needs=Feature.SEGMENTS)
PRESOLVE = Method("presolve", _ANY_COSTS)
ONE_PART = Method("one part", _ANY_PRICES, needs=Feature.PRICE_RULES)
BEST_SELLERS = Method("best sellers", _ANY_COSTS | Feature.MAX_ITEMS, needs=Feature.MAX_ITEMS)
LIMIT_AS_BUDGET = Method("limit as a budget", _ANY_COSTS & ~Feature.BUDGET | Feature.MAX_ITEMS, needs=Feature.MAX_ITEMS)
MILP_PRESOLVE = Method("milp's floors", _ANY_BUYERS | Feature.TERMS | Feature.MAX_ITEMS)
MILP_SPLIT = Method("milp's components", _UNLIMITED | Feature.SPLIT_SEGMENTS)

# Exact methods.
ORDERED_VALUES = Method("ordered values", _SINGLE_BUYERS | Feature.COST_TABLES)
MENUS = Method("menus", _SINGLE_BUYERS | Feature.COST_TABLES, needs=Feature.BUDGET)
ENUMERATION = Method("enumeration", _ANY_COSTS)
COUNT_TREE = Method("tree on counts", _ANY_COSTS)
SEGMENT_TREE = Method("tree on counts of segments", _UNLIMITED, needs=Feature.SEGMENTS)
PRICE_TREE = Method("tree on prices", _ANY_PRICES)
BUYER_TREE = Method("tree on buyers", _UNLIMITED | Feature.COST_TABLES)
GAIN_TREE = Method("tree on gains", _UNLIMITED | _RANGE)
PRODUCT_TREE = Method("tree on products", _ANY_COSTS | _RANGE)
LISTED_PRICES = Method("program on listed prices", _ANY_BUYERS | _RANGE, needs=Feature.PRICE_RULES)
MILP = Method("milp", _ANY_BUYERS | Feature.TERMS | _RANGE | Feature.OTHER)  # `milp/rows.py` says which others

# Methods that give a solution and no proof.
APPROX = Method("approx as a floor", _ANY_BUYERS | Feature.TERMS | Feature.MAX_ITEMS)
RESERVES = Method("best uniform reserve", _UNLIMITED | Feature.SPLIT_SEGMENTS)
PROCUREMENT = Method("procurement by demand queries", _ANY_BUYERS, needs=Feature.BUDGET)
OWN_ORACLE = Method("a user's oracle", Feature.STOCK | Feature.PROFIT)
COUNT_ANNEALING = Method("annealing over counts", _ANY_COSTS)
PRICE_ANNEALING = Method("annealing over prices", _ANY_PRICES)
SWAPS = Method("swaps", _ANY_COSTS | _RANGE)

# A bound and no solution.
LINEAR_PROGRAM = Method("linear program", _ANY_COSTS)
CERTIFICATE = Method("a certificate", _SINGLE_BUYERS)

# Commands that make, score or store plans themselves. Their rows are about a market's constraints.
_STATED = Feature.BUDGET | Feature.TERMS | Feature.PRICE_RULES | Feature.MAX_ITEMS
EVALUATE = Method("evaluate", _STATED)
VALIDATE = Method("validate", _STATED)
QUOTED_AUCTION = Method("an auction from quotes", _STATED)
STORED_MARKET = Method("a market's file", _STATED)
CHECK = Method("a check", Feature.BUDGET)
WORST_CASE = Method(
    "the search for a worst case",
    Feature.BUDGET,
    why_not=dict.fromkeys(
        _STATED, ": it changes only values, costs and the budget, so its start has no terms or rules"
    ),
)
MECHANISM = Method(
    "a mechanism",
    Feature.BUDGET,
    why_not={
        Feature.TERMS: ": it elicits one number a row, its cost, so it takes no minimum orders, packs or fees",
        Feature.MAX_ITEMS: ", since its offers and its proofs have the budget as the only limit",
        Feature.PRICE_RULES: (
            ", since it must be free to withhold what it could not buy (an auction from --quotes takes them)"
        ),
    },
)


class Route(NamedTuple):
    """A method, and the function that runs it. That may return None if the problem's shape does not suit it."""

    method: Method
    solve: Callable[[Problem, Watch], Solution | None]
    is_final: bool = True  # otherwise the next route is tried too, unless this one proves its answer


def follow(routes: Iterable[Route], problem: Problem, watch: Watch) -> Solution | None:
    """Try the routes that take the problem, in order, and return the best answer with the best bound; or None."""
    best = None
    for route in routes:
        found = route.solve(problem, watch) if route.method.takes(problem.features) else None
        if found is None:
            continue
        best = found if best is None else best.or_better(found)
        if route.is_final or best.score >= best.bound:
            break
    return best


def unhandled(routes: Iterable[Route], features: Feature) -> Feature:
    """Return the fewest features that a problem would have to lose for one of these routes to take it."""
    candidates = (route.method for route in routes if route.method.needs in features)
    excesses = (features & ~method.handles for method in candidates)
    return min(filter(None, excesses), key=len, default=features)
