"""Parsing of a suite's TOML file. Every mistake is reported by its key, before any work starts."""

import inspect
import math
import sys
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from benchmarks.markets.costs import MOST_BUDGET, CostLaw
from benchmarks.markets.generators import ValueLaw
from benchmarks.sweeps.fingerprints import Fingerprint, fingerprint_of
from benchmarks.sweeps.suite import BUILT_IN, CEILING, LATER_KEYS, OPTIMUM, OwnMethod, Suite
from dealerkit.files.amounts import Notation, cell_of, read_positive
from dealerkit.files.inputs import PathLike
from dealerkit.files.kinds import FILES, NO_COLUMN, Role
from dealerkit.files.markets.supply import read_units
from dealerkit.files.options import OPTION_TYPES
from dealerkit.files.reading import read_market
from dealerkit.files.sources.source import open_source
from dealerkit.files.sweeps.families import cost_model_of, family_of, own_method
from mechanism.catalog import STANDARD, entry_for
from solvers.market.market import Market
from solvers.market.question import objective_named
from solvers.market.values import from_matrix
from solvers.milp.backends import backend_named
from solvers.oracles.catalog import ORACLES, get_oracle, ready
from solvers.runtime.errors import InputError, suggestion, unknown
from solvers.runtime.plugins import by_name, load, name_of

Entry = TypeVar("Entry")
Law = TypeVar("Law", ValueLaw, CostLaw)

# The second adds the keys of stock, the third lists of them, the fourth lists of oracles, `largest`
# and `baselines`, and the fifth `certificates` and names in `mechanism_oracle`.
SUITE_VERSIONS = (1, 2, 3, 4, 5)  # every key is taken in any of them
_MAX_CASES = 10_000_000
_DEFAULTS: dict[str, Any] = {
    "format_version": 1,
    "name": None,
    "families": [],
    "sizes": [],
    "files": [],
    "seeds": 1,
    "cost_models": ["independent"],
    "budgets": None,
    "oracles": ["approx", "search"],
    "mechanisms": [],
    "optimum_oracle": "exact",
    "mechanism_oracle": "search",
    "backend": None,
    "time_limit": 60,
    "timeout": None,
    "certificates": False,
    **LATER_KEYS,
}


def _whole(thing: object, least: int) -> int:
    if type(thing) is not int or not least <= thing < 2**63:
        raise InputError(f"expected a whole number of {least} or more, not {thing!r}")
    return thing


def _text(thing: object) -> str:
    if not isinstance(thing, str):
        raise InputError(f"expected a name in quotes, not {thing!r}")
    return thing


def _seconds(thing: Any) -> float:
    if type(thing) not in (int, float) or not 0 < thing < math.inf:
        raise InputError(f"expected a number of seconds above 0, not {thing!r}")
    return float(thing)


def _size(thing: object) -> tuple[int, int]:
    if isinstance(thing, list) and len(thing) != 2:
        raise InputError(f"expected a number, or [buyers, items], not {thing!r}")
    buyers, items = thing if isinstance(thing, list) else (thing, thing)
    return _whole(buyers, 1), _whole(items, 1)


def _share(thing: Any) -> Fraction | None:
    if thing == "none":
        return None
    if type(thing) not in (int, float) or not 0 < thing <= MOST_BUDGET:
        raise InputError(f'expected "none", or a share of all costs above 0 and up to {MOST_BUDGET}, not {thing!r}')
    return read_positive(thing, "the share", Notation())


def supply_of(thing: object) -> int:
    """Read the number of units that every seller of a generated market has, which must be 1 or more."""
    if not (units := read_units([cell_of(thing)], lambda _: "the supply", Notation())[0]):
        raise InputError("the supply must be 1 or more")
    return units


def _flag(thing: object) -> bool:
    if not isinstance(thing, bool):
        raise InputError(f"expected true or false, not {thing!r}")
    return thing


def _largest(thing: object, families: Sequence[ValueLaw], sizes: Sequence[tuple[int, int]]) -> dict[str, int]:
    if not isinstance(thing, Mapping):
        raise InputError(f"expected a table from families to sizes, such as {{correlated = 40}}, not {thing!r}")
    names = [family.name for family in families]
    for name, limit in thing.items():
        if name not in names:
            raise unknown("family of this suite", name, names)
        if _whole(limit, 1) < min(map(max, sizes)):
            raise InputError(f"{name} would have no size left")
    return dict(thing)


def _among(kind: str, known: Mapping[str, object]) -> Callable[[object], str]:
    def check(thing: object) -> str:
        if _text(thing) not in known:
            raise unknown(kind, thing, known)
        return _text(thing)

    return check


class _SuiteReader:
    def __init__(self, name: str, folder: Path, settings: Mapping[str, Any], ignored: Sequence[Role] = ()) -> None:
        """Check a suite's version and keys. In its files, the columns of the `ignored` roles are not looked for."""
        self.name = name
        self.folder = folder
        self.settings = _DEFAULTS | dict(settings)
        self.file_defaults = {f"{role.name}_column": NO_COLUMN for role in ignored}
        self.plugins: dict[str, str] = {}
        self.own: dict[str, OwnMethod] = {}
        self.things: dict[str, object] = {}  # the user's own methods, families and cost models, by name
        with self.key("format_version") as version:
            if type(version) not in (int, float):
                raise InputError("the version must be a number, not text: write format_version = 1")
            if version not in SUITE_VERSIONS:
                raise InputError(
                    f"{version!r} is not one that this dealerkit reads (1 to {SUITE_VERSIONS[-1]}); upgrade it"
                )
        for key in settings.keys() - _DEFAULTS.keys():
            raise InputError(f"{name}: unknown key {key!r}{suggestion(key, _DEFAULTS)}")

    @contextmanager
    def key(self, key: str) -> Iterator[Any]:
        try:
            yield self.settings[key]
        except InputError as error:
            raise InputError(f"{self.name}, key {key!r}: {error}") from None

    def one(self, key: str, check: Callable[[Any], Entry]) -> Entry:
        with self.key(key) as setting:
            return check(setting)

    def many(self, key: str, check: Callable[[Any], Entry], needed: bool = False) -> tuple[Entry, ...]:
        with self.key(key) as setting:
            listed = setting if isinstance(setting, list | tuple) else [setting]
            entries = tuple(map(check, listed))
            if needed and not entries:
                raise InputError("give at least one")
            if len({getattr(entry, "name", entry) for entry in entries}) < len(entries):
                raise InputError("an entry is listed twice, or two functions have one name")
            return entries

    def oracle(self, thing: object) -> str:
        oracle = get_oracle(self._noted(thing), self.settings["backend"])  # type: ignore[arg-type]
        if thing == "milp":
            ready(oracle)  # finds out whether the back end's solver is installed
        return name_of(thing)

    def mechanism(self, thing: Any) -> str:
        entry = entry_for(self._noted(thing))
        units = np.array([max(self.many("supply", supply_of, needed=True))])
        typical = replace(from_matrix(np.ones((1, 1))), items=("each seller",), supply=units)
        if obstacle := entry.obstacle(typical, self.one("objective", objective_named)):
            raise InputError(obstacle.replace("'each seller'", "each"))
        return entry.name

    def methods(self, key: str, check: Callable[[Any], str], needed: bool = False) -> tuple[str, ...]:
        """Check the oracles or mechanisms that are listed under a key, and return their names.

        One that is an object, or that is listed under another name than its own, is kept for the workers.
        """
        with self.key(key) as setting:
            named = by_name(setting)
            for name, thing in named:
                check(thing)
                if thing == name or self.things.get(name) == thing:
                    self.remember(name, thing)
                    continue
                # The baselines' names stay free, since released suites may use them for mechanisms of their own.
                if name in self.own or name in (*ORACLES, *STANDARD, OPTIMUM, CEILING):
                    raise InputError(f"the name {name!r} is taken; give a mapping from names of your choice")
                self.own[name] = own_method(thing)
                self.remember(name, thing)
            if needed and not named:
                raise InputError("give at least one")
            if len(dict(named)) < len(named):
                raise InputError("an entry is listed twice")
        return tuple(dict(named))

    def remember(self, name: str, thing: object) -> None:
        """Keep a method, family or cost model for its fingerprint, unless it is a built-in one."""
        if not isinstance(thing, str) or ":" in thing:
            self.things[name] = thing

    def law(self, read: Callable[[object], Law], thing: object) -> Law:
        law = read(self._noted(thing))
        self.remember(law.name, thing)
        return law

    def fingerprints(self) -> dict[str, Fingerprint]:
        loaded = {name: load(thing) if isinstance(thing, str) else thing for name, thing in self.things.items()}
        return {name: fingerprint_of(name, thing) for name, thing in loaded.items()}

    def _noted(self, name: Entry) -> Entry:
        if isinstance(name, str) and ":" in name:
            self.plugins[name.partition(":")[0]] = ""
            if (beside := str(self.folder.resolve())) not in sys.path:
                sys.path.append(beside)
        return name

    def file(self, thing: object) -> tuple[str, Market]:
        entry: dict[str, Any] = dict(thing) if isinstance(thing, Mapping) else {"values": thing}
        known = {"name", "values", "costs", "budget", *OPTION_TYPES}
        for key in entry.keys() - known:
            raise InputError(f"unknown key {key!r}{suggestion(key, known)}")
        if "values" not in entry:
            raise InputError("each file needs the key 'values'")
        values = _text(entry.pop("values"))
        costs = entry.pop("costs", None)
        budget = entry.pop("budget", None)
        name = _text(entry.pop("name", values))
        entry = self.file_defaults | entry
        for key in (kind.name for kind in FILES):
            if isinstance(entry.get(key), str) and (self.folder / entry[key]).is_file():
                entry[key] = self.folder / entry[key]
        try:
            market = read_market(self.folder / values, costs and self.folder / _text(costs), budget, **entry)
        except InputError as error:
            hint = 'in a suite, a flag such as --value-column bid is the key value_column = "bid"'
            raise InputError(f"{error} ({hint})") from None
        if market.budget and not market.costs:
            raise InputError(f"{name} has a budget but no costs")
        return name, market

    def suite(self) -> Suite:
        settings = self.settings
        if settings["backend"] is not None:
            self.one("backend", lambda name: backend_named(_text(name)))
        families = self.many("families", partial(self.law, family_of))
        mechanisms = self.methods("mechanisms", self.mechanism)
        baselines = self.methods("baselines", self.mechanism)
        with self.key("baselines"):
            for name in (name for name in baselines if name in mechanisms):
                raise InputError(f"{name!r} is among the mechanisms too")
        sizes = self.many("sizes", _size, needed=bool(families))
        files = self.many("files", self.file)
        if not families and not files:
            raise InputError(f"{self.name}: there are no markets; give the key 'families' or 'files'")
        largest = self.one("largest", lambda limits: _largest(limits, families, sizes))
        with self.key("sizes"):
            for family in families:
                for size in sizes:
                    if max(size) <= largest.get(family.name, math.inf):
                        family.check_size(*size)
        if settings["budgets"] is None:
            settings["budgets"] = [0.2] if mechanisms or baselines else ["none"]
        budgets = self.many("budgets", _share, needed=True)
        with self.key("budgets"):
            if (
                (mechanisms or baselines)
                and settings["objective"] != "profit"
                and not any(budgets)
                and not any(market.budget for _, market in files)
                and not any(family.has_costs for family in families)
            ):
                raise InputError("mechanisms need a budget")
        listed = isinstance(settings["seeds"], list | tuple)
        seeds = (
            self.many("seeds", lambda seed: _whole(seed, 0), True)
            if listed
            else range(self.one("seeds", lambda count: _whole(count, 1)))
        )
        time_limit = self.one("time_limit", _seconds)
        timeout = 2 * time_limit + 60 if settings["timeout"] is None else self.one("timeout", _seconds)
        suite = Suite(
            name=Path(self.name).stem if settings["name"] is None else self.one("name", _text),
            families=families,
            sizes=sizes,
            files=files,
            seeds=seeds,
            cost_models=self.many("cost_models", partial(self.law, cost_model_of), needed=True),
            budgets=budgets,
            oracles=self.methods("oracles", self.oracle),
            mechanisms=mechanisms,
            optimum_oracle=self.many(
                "optimum_oracle",
                lambda name: self.oracle(_among("exact oracle", dict.fromkeys(("exact", "milp")))(name)),
                needed=True,
            ),
            mechanism_oracle=self.methods("mechanism_oracle", self.oracle, needed=True),
            backend=settings["backend"],
            time_limit=min(time_limit, timeout),
            timeout=timeout,
            plugins=self.plugins,
            supply=self.many("supply", supply_of, needed=True),
            sellers=self.many("sellers", lambda count: _whole(count, 1), needed=True),
            own=self.own,
            objective=self.one("objective", objective_named),
            ceiling=self.one("ceiling", _flag),
            largest=largest,
            baselines=baselines,
            fingerprints=self.fingerprints(),
            certificates=self.one("certificates", _flag),
        )
        recipes = len(budgets) * len(suite.cost_models) * len(suite.supply) * len(suite.sellers)
        if len(seeds) * (len(families) * len(sizes) + len(files)) * recipes > _MAX_CASES:
            raise InputError(f"{self.name}, key 'seeds': the suite is over the limit of {_MAX_CASES:,} cases")
        for module in self.plugins:
            with suppress(OSError, TypeError):
                self.plugins[module] = inspect.getsource(sys.modules[module])
        return suite


def stored_suite(stored: Mapping[str, Any]) -> Suite:
    """Rebuild a suite that has no files and no plug-ins from its description in a manifest."""
    settings = {key: stored[key] for key in stored.keys() & _DEFAULTS.keys()}
    return _SuiteReader(stored["name"], Path(), settings).suite()


def parse_suite(suite: PathLike | Mapping[str, Any], ignored: Sequence[Role] = ()) -> Suite:
    if isinstance(suite, Mapping):
        return _SuiteReader("suite", Path(), suite, ignored).suite()
    path = BUILT_IN.get(suite, suite) if isinstance(suite, str) else suite
    if path != "-" and not Path(path).suffix and not Path(path).is_file():
        raise unknown("suite", str(suite), [*BUILT_IN, "a .toml file"])
    source = replace(open_source(path), remedy="save the file as UTF-8")
    try:
        settings = tomllib.loads(source.text(None))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise source.error(f"not valid TOML: {error}") from None
    return _SuiteReader(source.name, Path(path).parent, settings, ignored).suite()
