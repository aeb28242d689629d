"""Check dealerkit's certificates of optimality: python checker.py FILE...

A certificate holds a market, a sale and a bound. This program checks that the sale is envy-free and within the budget,
and that no such sale achieves more than the bound. It exits with 0 just if that is so for every file.

It trusts nothing in a file, needs only Python's standard library, and computes with whole numbers alone.
The format and the mathematics are in dealerkit's docs/certificates.md.
"""

import gzip
import json
import re
import sys
import zlib
from collections import defaultdict
from decimal import Decimal
from typing import Any, NamedTuple

ONE = 2**40  # a multiplier m stands for m / ONE
MOST_BYTES = 200_000_000  # of a certificate, once it is unzipped
MOST_WORK = 10**9  # the entries of the tree times the values
LARGEST = 2**256  # of any number


class RefusalError(Exception):
    """The certificate does not prove its claim. The message says why."""


class Market(NamedTuple):
    """A market in whole units. A buyer values an item that he is not listed for at 0."""

    values: dict[int, dict[int, int]]  # by item, and then by buyer
    costs: dict[int, int]  # by item; an item that is not listed is free
    budget: int | None
    is_profit: bool


class Region(NamedTuple):
    """The sales that sell all of `sold` and none of `withheld`, and from `least` to `most` items in all."""

    sold: frozenset[int]
    withheld: frozenset[int]
    least: int
    most: int


class Proven(NamedTuple):
    """What a certificate proves: the optimum lies from `achieved` to `bound`, both in whole units."""

    market: Market
    unit: str
    achieved: int
    bound: int
    shown: int  # the highest bound of a leaf, which may be below the bound that is claimed


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise RefusalError(otherwise)


def whole(number: Any, what: str, least: int = 0) -> int:
    require(type(number) is int and least <= number < LARGEST, f"{what} must be a whole number in its range")
    return int(number)


def table(rows: Any, what: str, *least: int) -> list[list[int]]:
    """Return a list of rows of whole numbers, given the least that each column may hold."""
    require(type(rows) is list, f"{what} must be a list")
    for row in rows:
        require(type(row) is list and len(row) == len(least), f"each entry of {what} must be {len(least)} numbers")
    return [[whole(number, f"a number in {what}", low) for number, low in zip(row, least, strict=True)] for row in rows]


def market_of(certificate: dict[str, Any]) -> Market:
    values: dict[int, dict[int, int]] = {}
    for buyer, item, value in table(certificate["values"], "values", 0, 0, 1):
        require(buyer not in values.setdefault(item, {}), "a pair is listed twice in values")
        values[item][buyer] = value
    costs = {}
    if certificate["costs"] is not None:
        require(type(certificate["costs"]) is list, "costs must be a list or null")
        costs = {item: whole(cost, "a cost") for item, cost in enumerate(certificate["costs"])}
        require(values.keys() <= costs.keys(), "an item has no cost")
    budget = None if certificate["budget"] is None else whole(certificate["budget"], "the budget")
    require(certificate["objective"] in ("revenue", "profit"), "the objective must be revenue or profit")
    return Market(values, costs, budget, certificate["objective"] == "profit")


def envy_free_prices(market: Market, deals: Any, what: str, is_equilibrium: bool) -> dict[int, int]:
    """Return the price of each item that these deals sell, if no buyer would rather have something else.

    An item that is not sold is withheld. In an equilibrium it is on offer for nothing.
    """
    prices: dict[int, int] = {}
    utilities: dict[int, int] = {}
    for buyer, item, price in table(deals, what, 0, 0, 0):
        require(buyer not in utilities, f"in {what}, buyer {buyer} has two items")
        require(item not in prices, f"in {what}, item {item} is sold twice")
        prices[item] = price
        utilities[buyer] = market.values.get(item, {}).get(buyer, 0) - price
        require(utilities[buyer] >= 0, f"in {what}, buyer {buyer} pays more than his value")
    for item, bids in market.values.items():
        if item in prices or is_equilibrium:
            for buyer, value in bids.items():
                gain = value - prices.get(item, 0)
                require(gain <= utilities.get(buyer, 0), f"in {what}, buyer {buyer} would rather have item {item}")
    return prices


def best_weight(value: int, floor: int, own: int, envy: list[tuple[int, int]]) -> int:
    """Return the most, over the prices p from `floor` to `value`, of this weight of a deal:

        ONE p + own (value - p) - the sum over (v, e) in `envy` of e max(0, v - p)

    It is concave, so p falls from `value` for as long as the weight rises that way.
    """
    price = value
    slope = ONE - own  # just below the price, once all of `envy` at or above it is counted
    for other, multiplier in [*sorted(envy, reverse=True), (floor, 0)]:
        if slope < 0:
            price = max(floor, min(price, other))
        slope += multiplier
    lost = sum(multiplier * (other - price) for other, multiplier in envy if other > price)
    return ONE * price + own * (value - price) - lost


def leaf_bound(market: Market, floors: dict[int, int], region: Region, leaf: dict[str, Any]) -> int:
    """Return a whole number that no sale of the region exceeds, if its prices are whole and at least the floors."""
    of_item: dict[int, list[tuple[int, int]]] = defaultdict(list)  # each entry is an envious buyer and a multiplier
    of_buyer: dict[int, list[tuple[int, int]]] = defaultdict(list)
    own: dict[int, int] = defaultdict(int)  # by envious buyer: the sum of his multipliers
    for key, lines in (("envy_of_items", of_item), ("envy_of_buyers", of_buyer)):
        for envious, line, multiplier in table(leaf[key], key, 0, 0, 0):
            lines[line].append((envious, multiplier))
            own[envious] += multiplier
    on_item = {row[0]: row[1] for row in table(leaf["on_items"], "on_items", 0, -LARGEST)}
    on_budget = whole(leaf["on_budget"], "on_budget")
    on_count = whole(leaf["on_count"], "on_count", -LARGEST)
    require(market.budget is not None or on_budget == 0, "there is no budget to put a multiplier on")

    total = on_budget * (market.budget or 0) + max(on_count * region.least, on_count * region.most)
    best: dict[int, int] = defaultdict(int)  # by buyer: his best deal's weight less its item's multiplier, or 0
    for item in market.values.keys() - region.withheld:
        bids = market.values[item]
        floor = floors.get(item, 0)
        term = on_item.get(item, 0) - (on_budget + ONE * market.is_profit) * market.costs.get(item, 0) - on_count
        total += term if item in region.sold else max(0, term)
        for buyer, value in bids.items():
            if value >= floor:
                envy = [(bids.get(envious, 0), multiplier) for envious, multiplier in of_item[item] + of_buyer[buyer]]
                best[buyer] = max(best[buyer], best_weight(value, floor, own[buyer], envy) - on_item.get(item, 0))
    return (total + sum(best.values())) // ONE


def tree_bound(market: Market, floors: dict[int, int], tree: Any) -> int:
    """Return the highest bound of a leaf. A split is listed first, then its first part, and then its second."""
    require(type(tree) is list, "the tree must be a list")
    require(len(tree) * sum(map(len, market.values.values())) <= MOST_WORK, "the tree is too large to check")
    waiting = [Region(frozenset(), frozenset(), 0, len(market.values))]
    bounds = []
    for entry in tree:
        require(waiting, "the tree goes on after its last leaf")
        region = waiting.pop()
        if "item" in entry:
            item = whole(entry["item"], "the item of a split")
            waiting.append(region._replace(withheld=region.withheld | {item}))
            waiting.append(region._replace(sold=region.sold | {item}))
        elif "count" in entry:
            count = whole(entry["count"], "the count of a split")
            waiting.append(region._replace(least=count + 1))
            waiting.append(region._replace(most=count))
        else:
            bounds.append(leaf_bound(market, floors, region, entry))
    require(not waiting, "the tree ends before it covers all sales")
    return max(bounds)


def check(certificate: Any) -> Proven:
    """Return what a certificate proves, or raise RefusalError."""
    try:
        require(whole(certificate["format_version"], "format_version") == 1, "format_version must be 1")
        unit = certificate["unit"]
        require(re.fullmatch(r"(?=.*[1-9])[0-9]{1,40}(\.[0-9]{1,200})?", unit), "the unit must be a decimal above 0")
        market = market_of(certificate)
        prices = envy_free_prices(market, certificate["sale"], "the sale", is_equilibrium=False)
        cost = sum(market.costs.get(item, 0) for item in prices)
        require(market.budget is None or cost <= market.budget, "the sale is over the budget")
        equilibrium = certificate["proof"]["equilibrium"]
        floors = {} if equilibrium is None else envy_free_prices(market, equilibrium, "the equilibrium", True)
        bound = whole(certificate["bound"], "the bound")
        shown = tree_bound(market, floors, certificate["proof"]["tree"])
        require(shown <= bound, "a leaf lies above the bound")
    except KeyError as error:
        raise RefusalError(f"the key {error} is missing") from None
    except TypeError:
        raise RefusalError("a part of it is not of the type that the format gives") from None
    return Proven(market, unit, sum(prices.values()) - cost * market.is_profit, bound, shown)


def without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(dict(pairs)) == len(pairs), "a key is there twice, and other readers may take the other one")
    return dict(pairs)


def load(path: str) -> Any:
    """Return the content of a certificate's file, which is gzipped if its name ends in .gz."""
    try:
        with (gzip.open if path.endswith(".gz") else open)(path, "rb") as stream:
            content = stream.read(MOST_BYTES + 1)
        require(len(content) <= MOST_BYTES, f"it is over the limit of {MOST_BYTES:,} bytes")
        return json.loads(content, parse_float=str, parse_constant=str, object_pairs_hook=without_repeated_keys)
    except RecursionError:
        raise RefusalError("it is nested too deeply") from None
    except (OSError, EOFError, ValueError, MemoryError, zlib.error) as error:
        raise RefusalError(f"it cannot be read: {error}") from None


def in_money(amount: int, unit: str) -> str:
    digits, _, decimals = unit.partition(".")
    return f"{Decimal(f'{amount * int(digits + decimals)}e-{len(decimals)}'):f}"


def is_optimal(proven: Proven) -> bool:
    """Return whether the bound is within a millionth of what the sale achieves."""
    return (proven.bound - proven.achieved) * 10**6 <= abs(proven.achieved)


def in_words(proven: Proven) -> str:
    market, unit, achieved, bound, _ = proven
    within = "" if market.budget is None else f" within the budget of {in_money(market.budget, unit)}"
    if achieved == bound:
        verdict = "It is optimal."
    else:
        verdict = "It is optimal to within 1e-6." if is_optimal(proven) else "It is NOT shown to be optimal."
    return (
        f"The sale has a {'profit' if market.is_profit else 'revenue'} of {in_money(achieved, unit)}, and no envy-free "
        f"sale{within} has more than {in_money(bound, unit)}. {verdict}"
    )


def main(paths: list[str]) -> int:
    if not paths:
        print(__doc__)
    passed = 0
    for path in paths:
        try:
            words = in_words(check(load(path)))
            passed += 1
        except RefusalError as refusal:
            words = f"REFUSED: {refusal}."
        print(f"{path!a}: {words}")
    return 0 if paths and passed == len(paths) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
