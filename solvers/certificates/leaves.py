"""The leaf that needs no linear program."""

from collections.abc import Mapping
from typing import Any

from solvers.certificates.checker import ONE, Market


def plain_leaf(market: Market, floors: Mapping[int, int] | None = None) -> dict[str, Any]:
    """Return a leaf that ignores envy. It gives the welfare with an equilibrium's prices, or else the top values."""
    prices = {item: max(bids.values()) for item, bids in market.values.items()} if floors is None else floors
    on_items = [[item, ONE * price] for item, price in prices.items() if price]
    return {"envy_of_items": [], "envy_of_buyers": [], "on_items": on_items, "on_budget": 0, "on_count": 0}
