"""The purchases as an order that can be sent: by supplier, with the fees, the totals and what will be left over."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from dealerkit.results.base import amount
from dealerkit.results.trade import Purchase, Sale, lines_of
from presentation.grids import Grid

_HEADER = ("seller", "item", "units", "unit price", "amount", "left over")


@dataclass(frozen=True)
class Fee:
    seller: str
    fee: float


def order_rows(
    sales: Sequence[Sale], purchases: Sequence[Purchase], fees: Sequence[Fee] = ()
) -> list[Sequence[object]]:
    """With a header. Each seller's items are followed by his fee and his total."""
    sourced = (part for line in lines_of(sales, purchases) for part in line.sourced())
    left_over = {id(purchase): units for sale, purchase, units in sourced if sale is None}  # two may be equal
    fee_of = {fee.seller: fee.fee for fee in fees}
    by_seller = defaultdict(list)
    for purchase in purchases:
        by_seller[purchase.seller].append(purchase)
    rows: list[Sequence[object]] = [_HEADER]
    for seller, own in by_seller.items():
        for each in own:
            unit_price = float(f"{each.payment / each.units:.14g}")
            rows.append((seller, each.item, each.units, unit_price, each.payment, left_over.get(id(each), 0)))
        if seller in fee_of:
            rows.append((seller, "(fee)", None, None, fee_of[seller], None))
        total = sum(each.payment for each in own) + fee_of.get(seller, 0)
        rows.append((seller, "(total)", None, None, float(f"{total:.14g}"), None))
    return rows


def order_grid(rows: Sequence[Sequence[object]]) -> Grid:
    def text(cell: object) -> str:
        return amount(cell) if isinstance(cell, int | float) else str(cell or "")

    return Grid(_HEADER, [tuple(map(text, row)) for row in rows[1:]], 2)
