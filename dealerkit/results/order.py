"""The purchases as an order that can be sent: by supplier, with the fees, the totals and what will be left over."""

import itertools
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from dealerkit.results.base import amount
from dealerkit.results.trade import Purchase, QuotedPurchase, Sale, lines_of
from presentation.grids import Grid
from solvers.market.market import ON_HAND

_HEADER = ("seller", "item", "units", "unit price", "amount", "left over")
_RESERVED = ("result", "summary", "history")  # the other sheets, and a name that Excel keeps for itself
_LONGEST_NAME = 26  # of the 31 letters of a sheet's, which leaves room for a number

Rows = list[Sequence[object]]


@dataclass(frozen=True)
class Fee:
    seller: str
    fee: float


def _by_seller(purchases: Sequence[Purchase]) -> dict[str, list[Purchase]]:
    by_seller = defaultdict(list)
    for purchase in (each for each in purchases if each.payment or each.seller != ON_HAND):
        by_seller[purchase.seller].append(purchase)
    return by_seller


def _clean(amount: float) -> float:
    """Round an amount to 14 significant digits, since floats get the last ones wrong."""
    return float(f"{amount:.14g}")


def order_rows(sales: Sequence[Sale] | None, purchases: Sequence[Purchase], fees: Sequence[Fee] = ()) -> Rows:
    """Return the order as a header, and rows for each seller's items, fee and total.

    If the sales are not known, the column of the units left over is left out.
    """
    sourced = (part for line in lines_of(sales or (), purchases) for part in line.sourced())
    left_over = {id(purchase): units for sale, purchase, units in sourced if sale is None}  # two may be equal
    fee_of = {fee.seller: fee.fee for fee in fees}
    rows: Rows = [_HEADER]
    for seller, own in _by_seller(purchases).items():
        for each in own:
            unit_price = _clean(each.payment / each.units)
            rows.append((seller, each.item, each.units, unit_price, each.payment, left_over.get(id(each), 0)))
        if seller in fee_of:
            rows.append((seller, "(fee)", None, None, fee_of[seller], None))
        total = sum(each.payment for each in own) + fee_of.get(seller, 0)
        rows.append((seller, "(total)", None, None, _clean(total), None))
    return [row[:-1] for row in rows] if sales is None else rows


def _suppliers_rows(seller: str, purchases: Sequence[Purchase], fee: float) -> Rows:
    """Return one seller's order in the currencies of his quotes, with nothing on it of the dealer's own."""
    rows: Rows = [("Order to", seller), (), ("item", "units", "unit price", "amount", "currency")]
    totals: dict[str | None, float] = defaultdict(float)
    for each in purchases:
        code, rate = (each.currency, each.rate) if isinstance(each, QuotedPurchase) else (None, 1)
        rows.append(
            (each.item, each.units, _clean(each.payment / each.units / rate), _clean(each.payment / rate), code)
        )
        totals[code] += each.payment / rate
    if fee:  # in the currency of the last item
        rows.append(("(fee)", None, None, _clean(fee / rate), code))
        totals[code] += fee / rate
    rows += [("(total)", None, None, _clean(total), code) for code, total in totals.items()]
    return rows if any(totals) else [row[:-1] if len(row) > 2 else row for row in rows]


def _sheet_name(seller: str, taken: Collection[str]) -> str:
    """Return a name for a seller's sheet that Excel allows, and that differs from those taken in more than its case."""
    stem = re.sub(r"[][:*?/\\\x00-\x1f]", " ", seller)[:_LONGEST_NAME].strip("' ") or "seller"
    names = (stem + f" {number}" * (number > 1) for number in itertools.count(1))
    return next(name for name in names if name.casefold() not in {other.casefold() for other in taken})


def order_sheets(
    sales: Sequence[Sale] | None, purchases: Sequence[Purchase], fees: Sequence[Fee], prices: Mapping[str, float]
) -> dict[str, Rows]:
    """Return a workbook's sheets: the whole order, the price list, and an order for each seller who has a name."""
    sheets: dict[str, Rows] = {
        "order": order_rows(sales, purchases, fees),
        "prices": [("item", "price"), *prices.items()],
    }
    fee_of = {fee.seller: fee.fee for fee in fees}
    if any(purchase.seller not in (purchase.item, ON_HAND) for purchase in purchases):
        for seller, own in _by_seller(purchases).items():
            sheets[_sheet_name(seller, (*_RESERVED, *sheets))] = _suppliers_rows(seller, own, fee_of.get(seller, 0))
    return sheets


def order_grid(rows: Sequence[Sequence[object]]) -> Grid:
    def text(cell: object) -> str:
        return amount(cell) if isinstance(cell, int | float) else str(cell or "")

    return Grid(tuple(map(str, rows[0])), [tuple(map(text, row)) for row in rows[1:]], 2)
