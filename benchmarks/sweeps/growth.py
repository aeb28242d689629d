"""How a sweep grows: which changes of its suite only add work, and how the stored cases keep their numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from benchmarks.sweeps.suite import LATER_KEYS, Suite

Description = Mapping[str, Any]  # a suite as its manifest has it

_GROWING = (
    "seeds",
    "sizes",
    "budgets",
    "families",
    "oracles",
    "mechanisms",
    "baselines",
    "mechanism_oracle",
    "optimum_oracle",
)


def _entries(suite: Description, key: str) -> list[Any]:
    setting = suite.get(key, [])
    if key == "seeds" and isinstance(setting, int):
        return list(range(setting))
    listed = setting if isinstance(setting, list) else [setting]
    return [tuple(entry) if isinstance(entry, list) else entry for entry in listed]


def _only_adds(old: Description, new: Description, key: str) -> bool:
    if key == "optimum_oracle" and old.get("ceiling"):  # which the first of them estimates
        return _entries(old, key) == _entries(new, key)[: len(_entries(old, key))]
    if key in _GROWING:
        return set(_entries(old, key)) <= set(_entries(new, key))
    if key == "plugins":
        return bool(old.get(key, {}).items() <= new[key].items())
    if key == "largest":
        before = old.get(key, {})
        limits = ((name, limit) for name, limit in new.get(key, {}).items() if name in old["families"])
        return all(name in before and before[name] <= limit for name, limit in limits)
    return False


def changed_keys(old: Description, new: Description) -> list[str]:
    return [key for key in {**new, **LATER_KEYS} if new.get(key) != old.get(key) and key != "name"]


def refused_keys(old: Description, new: Description) -> list[str]:
    """Return the keys whose change would drop or alter a stored row."""
    return [key for key in changed_keys(old, new) if not _only_adds(old, new, key)]


def edited_plugins(old: Description, new: Description) -> list[str]:
    """Return the names of the user's own modules and methods whose source is no longer the stored one."""
    return [name for name, digest in old.get("plugins", {}).items() if new["plugins"].get(name, digest) != digest]


def _as_it_was(suite: Suite, old: Description) -> Suite:
    """Return the suite with only the cases that it had at an earlier time, in the order that they had."""
    families = {family.name: family for family in suite.families}
    budgets = {float(share) if share else "none": share for share in suite.budgets}
    return replace(
        suite,
        families=tuple(families[name] for name in old["families"]),
        sizes=tuple(_entries(old, "sizes")),
        seeds=tuple(_entries(old, "seeds")),
        budgets=tuple(budgets[share] for share in old["budgets"]),
        largest=old.get("largest", {}),
    )


def journal_numbers(suite: Suite, earlier: Sequence[Description]) -> list[int]:
    """Return the number under which the journal has each case of a suite that grew from the `earlier` ones.

    The cases of the first suite keep theirs, and those that each later one adds are numbered on from there. So
    growing rewrites no line of the journal.
    """
    numbers: dict[object, int] = {}
    for stage in (*(_as_it_was(suite, old) for old in earlier), suite):
        for case in stage.cases():
            numbers.setdefault(case.identity, len(numbers))
    return [numbers[case.identity] for case in suite.cases()]
