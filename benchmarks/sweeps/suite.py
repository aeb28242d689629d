"""A suite: which markets to make, and which methods to run on each."""

import hashlib
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.markets.costs import CostLaw, Recipe
from benchmarks.markets.generators import ValueLaw
from benchmarks.sweeps.fingerprints import Fingerprint
from mechanism.catalog import MECHANISMS
from solvers.market.market import Market
from solvers.market.question import Objective

OPTIMUM, CEILING, CERTIFICATE = "optimum", "ceiling", "certificate"
BUILT_IN = {path.stem: path for path in sorted(Path(__file__).with_name("suites").glob("*.toml"))}
# Described only where they differ from these, so that a sweep which has none of them reads as it always did.
LATER_KEYS = {"supply": 1, "sellers": 1, "objective": "revenue", "ceiling": False, "largest": {}, "baselines": ()}
# Keys that take one entry or a list. A single entry is described as itself, for the same reason.
ONE_OR_MANY = ("supply", "sellers", "optimum_oracle", "mechanism_oracle")


Key = tuple[str, str, str]  # a method's kind, name and oracle


class OwnMethod(NamedTuple):
    pickled: bytes
    source: str  # what tells a sweep that it has changed


class Method(NamedTuple):
    kind: str  # optimum, oracle, mechanism, ceiling or certificate
    name: str
    oracle: str
    own: bytes | None = None  # the user's own mechanism of that name, pickled
    own_oracle: bytes | None = None

    @property
    def key(self) -> Key:
        """The key that tells this method's row from the other rows of a case."""
        return self.kind, self.name, self.oracle


@dataclass(frozen=True)
class SweepCase:
    """One market of a sweep, or how to draw it. With no costs to draw or keep, the question is R of all items."""

    index: int
    family: str
    buyers: int
    items: int
    seed: int | None
    source: ValueLaw | Market  # a user's own market travels with the case, so workers need no disk
    recipe: Recipe
    objective: Objective

    def __str__(self) -> str:
        seed = "" if self.seed is None else f", seed {self.seed}"
        return f"case {self.index} ({self.family}, {self.buyers} x {self.items}{seed})"

    @property
    def procures(self) -> bool:
        return self.recipe.budget_share is not None or self.objective == "profit"

    def market(self) -> Market:
        source = self.source
        drawn = source if isinstance(source, Market) else source.market(self.buyers, self.items, self.seed or 0)
        market = self.recipe.complete(drawn, self.seed or 0)
        if not self.procures:
            return market.without_costs()
        return market if self.recipe.budget_share else replace(market, budget=None)

    @property
    def identity(self) -> tuple[object, ...]:
        """A key for the case that does not depend on its place in the suite. `id` tells apart two files of one name."""
        recipe = self.recipe._replace(costs=None)
        model = self.recipe.costs and self.recipe.costs.name
        return self.family, id(self.source), self.buyers, self.items, self.seed, model, recipe


@dataclass(frozen=True)
class Suite:
    name: str
    families: tuple[ValueLaw, ...]
    sizes: tuple[tuple[int, int], ...]  # buyers, items
    files: tuple[tuple[str, Market], ...]
    seeds: range | tuple[int, ...]
    cost_models: tuple[CostLaw, ...]
    budgets: tuple[Fraction | None, ...]  # shares of all costs
    oracles: tuple[str, ...]
    mechanisms: tuple[str, ...]
    optimum_oracle: tuple[str, ...]
    mechanism_oracle: tuple[str, ...]
    backend: str | None
    time_limit: float
    timeout: float
    plugins: Mapping[str, str]  # the source of each of the user's own modules, by name
    supply: tuple[int, ...]
    sellers: tuple[int, ...]
    own: Mapping[str, OwnMethod]  # by name
    objective: Objective
    ceiling: bool
    largest: Mapping[str, int]  # by family: sizes with more buyers or items than this are left out
    baselines: tuple[str, ...]  # mechanisms that run with their default oracle alone
    fingerprints: Mapping[str, Fingerprint]  # of the user's own methods, families and cost models, by name
    certificates: bool  # which changes no row, and so is no part of the description

    @property
    def version(self) -> int:
        """The lowest format version of a sweep's folder that can hold this suite's keys and markets."""
        if self.optimum_oracle[1:] or self.mechanism_oracle[1:] or self.largest or self.baselines:
            return 4
        drawn = 3 if self.supply[1:] or self.sellers[1:] else 1 if self.supply == self.sellers == (1,) else 2
        return max([drawn, *(market.version for _, market in self.files)])

    def cases(self) -> Iterator[SweepCase]:
        for index, fields in enumerate(itertools.chain(self._generated(), self._given())):
            yield SweepCase(index, *fields, self.objective)  # type: ignore[call-arg]

    def _recipes(self, models: tuple[CostLaw | None, ...]) -> list[Recipe]:
        return [
            Recipe(model, share, supply, sellers)
            for supply, sellers in itertools.product(self.supply, self.sellers)
            for share in self.budgets
            for model in (models if share or self.objective == "profit" else (None,))
        ]

    def _drawn_recipes(self, family: ValueLaw, size: tuple[int, int]) -> list[Recipe]:
        """Return the recipes for a family's markets of this size.

        A family with its own costs and budget uses those once, in place of all the suite's budget shares.
        """
        if not family.has_costs:
            return self._recipes(self.cost_models)
        shares = [None] * (None in self.budgets) + [_own_share(family.market(*size, 0))]
        return [Recipe(None, share, supply) for supply in self.supply for share in shares]

    def _sizes_of(self, family: ValueLaw) -> list[tuple[int, int]]:
        largest = self.largest.get(family.name, math.inf)
        return list(dict.fromkeys(family.shape(*size) for size in self.sizes if max(size) <= largest))

    def _generated(self) -> Iterator[tuple[Any, ...]]:
        kinds = [
            (family, size, recipe)
            for family in self.families
            for size in self._sizes_of(family)
            for recipe in self._drawn_recipes(family, size)
        ]
        for seed in self.seeds:
            for family, size, recipe in kinds:
                yield family.name, *size, seed, family, recipe

    def _given(self) -> Iterator[tuple[Any, ...]]:
        """Yield the fields of each case that comes from one of the suite's files.

        A file's own costs and budget stand. Whatever it lacks is drawn, as for a family.
        """
        for name, market in self.files:
            size = len(market.values.buyers), len(market.values.items)
            if market.costs and market.budget:
                share = _own_share(market)
                yield from ((name, *size, None, market, Recipe(None, share, supply)) for supply in self.supply)
                continue
            for recipe in self._recipes((None,) if market.costs else self.cost_models):
                for seed in self.seeds if recipe.costs else (None,):
                    yield name, *size, seed, market, recipe

    def _method(self, kind: str, name: str, oracle: str) -> Method:
        pickled = {own: method.pickled for own, method in self.own.items()}
        return Method(kind, name, oracle, pickled.get(name) if kind == "mechanism" else None, pickled.get(oracle))

    def own_in(self, used: Method | SweepCase) -> list[str]:
        """Return the names of the user's own things that a method or a case makes use of."""
        if isinstance(used, Method):
            names = [used.name, used.oracle]
        else:
            names = [used.family, *([used.recipe.costs.name] if used.recipe.costs else [])]
        return [name for name in dict.fromkeys(names) if name in self.fingerprints]

    def methods(self, case: SweepCase) -> list[Method]:
        """Return the methods that are run on a case, in the order of its rows."""
        methods = [
            *(Method(OPTIMUM, OPTIMUM, oracle) for oracle in self.optimum_oracle),
            *(self._method("oracle", name, name) for name in self.oracles),
        ]
        for name in self.mechanisms if case.procures else ():
            oracles = self.mechanism_oracle
            used = dict.fromkeys(map(MECHANISMS[name].oracle_used, oracles)) if name in MECHANISMS else oracles
            methods += [self._method("mechanism", name, oracle) for oracle in used]
        for name in self.baselines if case.procures else ():
            oracle = MECHANISMS[name].oracle if name in MECHANISMS else "search"
            methods.append(self._method("mechanism", name, oracle))
        if self.ceiling and case.recipe.costs and case.recipe.costs.virtual:
            methods.append(Method(CEILING, CEILING, self.optimum_oracle[0]))
        return methods

    def why_no_ceiling(self) -> str | None:
        """Return a sentence on the cases that get no ceiling although it was asked for, or None if all get one."""
        if not self.ceiling:
            return None
        if not (any(self.budgets) or self.objective == "profit" or any(market.budget for _, market in self.files)):
            return "there is no ceiling, since that is about procurement, and no case has a budget"
        unknown = [
            *(f"the cost model {model.name}" for model in self.cost_models if not model.virtual),
            *(family.name for family in self.families if family.has_costs),
            *(name for name, market in self.files if market.costs),
        ]
        if not unknown:
            return None
        return (
            f"there is no ceiling for {', '.join(unknown)}: it needs independent costs whose distribution "
            "function and density are known, and those are known only for the built-in cost models"
        )

    def described(self) -> dict[str, Any]:
        """Return the suite's description as data for JSON. Two suites with the same description give the same rows."""
        seeds = self.seeds
        laws = [(law.name, law.source) for law in self.families + self.cost_models]
        sources = {**self.plugins, **{name: source for name, source in laws if source}}
        sources |= {name: method.source for name, method in self.own.items()}
        keys = {key: part for key, part in vars(self).items() if key not in ("own", "fingerprints", "certificates")}
        keys |= {key: keys[key][0] for key in ONE_OR_MANY if len(keys[key]) == 1}
        return {key: part for key, part in keys.items() if key not in LATER_KEYS or part != LATER_KEYS[key]} | {
            "families": [family.name for family in self.families],
            "cost_models": [model.name for model in self.cost_models],
            "seeds": len(seeds) if isinstance(seeds, range) else seeds,
            "budgets": [float(share) if share else "none" for share in self.budgets],
            "files": [{"name": name, "sha256": market_digest(market)} for name, market in self.files],
            "plugins": {name: hashlib.sha256(source.encode()).hexdigest() for name, source in sources.items()},
        }


def _own_share(market: Market) -> Fraction | None:
    """Return a market's budget as a share of all its costs."""
    return market.budget and market.budget / (market.total_cost or market.budget)


def market_digest(market: Market) -> str:
    """Return a hash of a market's amounts, which leaves out its names."""
    amounts = " ".join(map(str, (market.budget, *(market.costs or ()), *(market.terms or ()))))
    if market.rules:  # a field that is not used is left out, so that folders from before it existed still match
        amounts += repr(market.rules).replace(", required=None", "").replace(", max_items=None", "")
    return hashlib.sha256(market.by_quote.digest + amounts.encode()).hexdigest()
