"""A finished plan: the result of `optimum` or `validate`, as an object or as its JSON."""

import json
import math
import os
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dealerkit.files.options import note
from dealerkit.files.sources.source import open_source
from solvers.market.arrays import Ints
from solvers.market.market import Market, Quote
from solvers.market.money import exact
from solvers.market.rules import Shelf
from solvers.runtime.errors import InputError, suggestion


def _recommended_row(validation: Mapping[str, Any]) -> Mapping[str, Any]:
    try:
        return dict(next(row for row in validation["rows"] if row["method"] == validation["recommended"]))
    except (LookupError, TypeError, StopIteration):
        raise InputError("this result of validate is damaged: it has no row for the recommended prices") from None


def finished_plan(thing: object) -> Mapping[str, Any] | None:
    """Return a result that has prices, in the form of its JSON, or None if the thing is no such result."""
    if isinstance(thing, str | os.PathLike) and Path(thing).suffix.lower() == ".json":
        try:
            thing = json.loads(open_source(thing).text(None))
        except (ValueError, RecursionError):  # the reader of lists names the fault
            return None
    elif hasattr(thing, "status") and hasattr(thing, "prices") and hasattr(thing, "to_dict"):
        thing = thing.to_dict()
    is_result = isinstance(thing, Mapping) and isinstance(thing.get("status"), str) and "seconds" in thing
    if not (is_result and isinstance(thing, Mapping)):
        return None
    if "prices" not in thing and "recommended" in thing:  # as validate wrote it at first
        thing = {**thing, **_recommended_row(thing)}
    return thing if isinstance(thing.get("prices"), Mapping) else None


class FixedOrder(NamedTuple):
    market: Market  # with the plan's units as quotes, each at the salvage that selling it gives up
    prices: Shelf  # of the items that it has units of
    cost: Fraction
    salvage: Fraction  # if nothing were sold
    on_hand: Ints  # by item
    had_ample_stock: bool  # whether the plan took stock that is not stated as ample, as `validate` does


def _amount(thing: object) -> Fraction:
    if isinstance(thing, bool) or not isinstance(thing, int | float) or thing < 0:
        raise ValueError(f"{thing!r} is not an amount")
    return exact(thing)


def _mention_other_population(plan: Mapping[str, Any], market: Market) -> None:
    """Give a note if the plan says for how many buyers it orders, and the market has another number of them."""
    planned = float(_amount(plan.get("population", 0)))
    buyers = float(int(market.values.heads.sum()) * market.values.size_unit)
    if planned and not math.isclose(planned, buyers):
        note(
            f"the plan orders for {planned:.12g} buyers, and these values have {buyers:.12g}; "
            f"--population {round(planned)} scales them to match"
        )


def _fixed(plan: Mapping[str, Any], market: Market) -> FixedOrder:
    _mention_other_population(plan, market)
    names = market.values.items
    numbers = {name: item for item, name in enumerate(names)}
    units: Counter[str] = Counter()
    paid: dict[str, Fraction] = {}
    for purchase in plan["purchases"]:
        units[purchase["item"]] += round(_amount(purchase["units"]))
        paid[purchase["item"]] = paid.get(purchase["item"], 0) + _amount(purchase["payment"])
    owned = {name: round(_amount(count)) for name, count in plan.get("on_hand", {}).items()}
    stocked = [name for name in plan["prices"] if units[name] or owned.get(name) or name in plan.get("required", ())]
    for name in (name for name in (*stocked, *paid, *owned) if name not in numbers):
        verb = "sells" if name in stocked else "has"
        raise InputError(f"the plan {verb} {name!r}, which is not among these values{suggestion(name, numbers)}")
    share = _amount(plan.get("salvage", 0))
    quotes = [Quote(f"owned {item}", item, owned.get(name, 0)) for item, name in enumerate(names)]
    costs = [Fraction()] * len(quotes)
    for name in (name for name in stocked if units[name]):
        quotes.append(Quote(f"bought {numbers[name]}", numbers[name], units[name]))
        costs.append(share * paid[name] / units[name])
    goods = sum(paid.values(), Fraction())
    return FixedOrder(
        market.without_costs().with_quotes(quotes, costs),
        {numbers[name]: _amount(plan["prices"][name]) for name in stocked},
        goods + sum(_amount(fee["fee"]) for fee in plan.get("fees", ())),
        share * goods,
        np.array([owned.get(name, 0) for name in names], np.int64),
        "recommended" in plan,
    )


def order_of(thing: object, market: Market) -> FixedOrder:
    """Return a plan's order and prices, for the buyers of this market."""
    name = str(thing) if isinstance(thing, str | os.PathLike) else "the plan"
    plan = finished_plan(thing)
    if plan is None:
        raise InputError(f"{name}: expected the result of optimum or validate, or the JSON file that --out wrote of it")
    if "purchases" not in plan or plan.get("cost", 0) is None:
        raise InputError(f"{name}: it has prices but no order, since it was made without costs; give it as --prices")
    try:
        return _fixed(plan, market)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{name}: this plan is damaged ({type(error).__name__}: {error})") from None
