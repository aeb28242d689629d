"""Costs as they were read, with their sellers and units, and their matching to the items."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from dealerkit.files.amounts import Notation, Place, cell_of, read_exact
from dealerkit.files.markets.supply import read_units
from dealerkit.files.options import note
from dealerkit.files.roles.entries import check_shape, number_labels
from dealerkit.files.roles.listing import Listing
from solvers.market.market import Market, Quote
from solvers.market.money import decimal_text
from solvers.market.values import Values
from solvers.runtime.errors import InputError, suggestion


@dataclass(frozen=True)
class CostList:
    listing: Listing
    amounts: Sequence[Fraction | None]
    units: Sequence[int] | None

    @classmethod
    def of(cls, listing: Listing, notation: Notation) -> "CostList":
        """A Fraction is taken exactly as it is."""
        place, units = listing.place, listing.extras.get("units")
        amounts = read_exact([cell_of(thing) for thing in listing.amounts], place, notation, listing.semicolons)
        exact = [
            thing if isinstance(thing, Fraction) else amount
            for thing, amount in zip(listing.amounts, amounts, strict=True)
        ]
        return cls(listing, exact, None if units is None else read_units(units, place, notation, listing.semicolons))

    def beside(self, values: Values) -> Market:
        """The market with these costs. An item that has only a cost joins it, valued by nobody."""
        name, labels, place = self.listing.name, self.listing.labels, self.listing.place
        if labels is None and len(self.amounts) != len(values.items):
            raise InputError(f"{name}: there are {len(self.amounts)} costs for {len(values.items)} items")
        names, numbers = number_labels(values.items if labels is None else labels, "item", place, values.items)
        items, costs = numbers.tolist(), []
        for index, cost in enumerate(self.amounts):
            if cost is None:
                raise InputError(f"{place(index)}: the cost of {names[items[index]]!r} is missing")
            costs.append(cost)
        extra, quoted = names[len(values.items) :], set(items)
        if missing := [label for item, label in enumerate(values.items) if item not in quoted]:
            others = f", nor have {len(missing) - 1} more" if len(missing) > 1 else ""
            nearest = suggestion(missing[0], extra) or suggestion(missing[0], [names[item] for item in quoted])
            raise InputError(f"{name}: the item {missing[0]!r} has no cost{nearest}{others}")
        if extra:
            check_shape(name, len(values.buyers), len(names))
            note(
                f"{name}: no buyer values {extra[0]!r}"
                + (f" or {len(extra) - 1} more items with a cost" if extra[1:] else "")
            )
            supply = None if values.supply is None else np.append(values.supply, np.ones(len(extra), np.int64))
            values = replace(values, items=tuple(names), supply=supply)
        sellers = self.listing.extras.get("seller")
        if sellers and (len(quoted) < len(items) or all(map(str.strip, sellers))):
            return self._with_sellers(values, items, costs, sellers)
        rows = _one_for_each(items, costs, self.units is None, names, place)
        if self.units is not None:
            values = values.with_supply(np.array(self.units)[rows])
        return Market(values, tuple(costs[row] for row in rows))

    def _with_sellers(self, values: Values, items: list[int], costs: list[Fraction], cells: Sequence[str]) -> Market:
        names, numbers = number_labels(cells, "seller", self.listing.place)
        units = (
            self.units
            or (np.ones(len(values.items), np.int64) if values.supply is None else values.supply)[items].tolist()
        )
        rows = list(zip(map(Quote, (names[number] for number in numbers), items, units), costs, strict=True))
        rows = rows if self.units else list(dict.fromkeys(rows))  # without units, a repeated row says nothing new
        name, count = Counter(seller.name for seller, _ in rows).most_common(1)[0]
        if count > 1:
            note(f"{self.listing.name}: the seller {name!r} has {count} rows; truthfulness holds for each row alone")
        return Market.of_sellers(values, [seller for seller, _ in rows], [cost for _, cost in rows])


def _one_for_each(
    items: list[int], costs: list[Fraction], may_repeat: bool, names: list[str], place: Place
) -> list[int]:
    """Each item's row, where sellers have no names."""
    first: dict[int, int] = {}
    for row, item in enumerate(items):
        earlier = first.setdefault(item, row)
        if earlier != row and not (may_repeat and costs[earlier] == costs[row]):
            raise InputError(
                f"{place(row)}: {names[item]!r} costs {decimal_text(costs[row])}, {'but' if may_repeat else 'and'} "
                f"{decimal_text(costs[earlier])} at {place(earlier)}; for several quotes, add a 'seller' column"
            )
    return [first[item] for item in range(len(names))]
