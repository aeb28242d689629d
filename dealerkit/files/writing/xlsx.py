"""Writing of rows as an Excel workbook, through XlsxWriter."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from dealerkit.files.amounts import Number
from dealerkit.files.writing.rows import cost_rows, currency_rows, rule_rows, settings, supply_rows, value_rows
from solvers.market.market import Market
from solvers.runtime.errors import InputError

_MAX_ROWS = 1_048_576  # Excel's own limits
_MAX_TEXT = 32_767


def workbook_bytes(sheets: Mapping[str, Iterable[Sequence[object]]]) -> bytes:
    """Return a workbook of these sheets. Text is stored as text, so no label becomes a formula, a number or a link."""
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet: Any = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                if row >= _MAX_ROWS or any(len(str(cell)) > _MAX_TEXT for cell in cells):
                    raise InputError(f"the {name} do not fit on an Excel sheet; use .csv or .json")
                for column, cell in enumerate(cells):
                    if isinstance(cell, Number) and len(Decimal(cell).normalize().as_tuple().digits) <= 15:
                        cell = float(cell)
                    (sheet.write_string if isinstance(cell, str) else sheet.write)(row, column, cell)
            sheet.autofit()
    return stream.getvalue()


def write_xlsx(market: Market) -> Iterator[tuple[str, bytes]]:
    sheets: dict[str, Iterable[Sequence[object]]] = {"values": value_rows(market.values)}
    if market.costs is not None:
        sheets["costs"] = cost_rows(market)
    elif market.has_stock:
        sheets["supply"] = supply_rows(market)
    if market.currencies:
        sheets["currencies"] = currency_rows(market)
    if len(rules := list(rule_rows(market))) > 1:
        sheets["rules"] = rules
    sheets |= {key: [(key, amount)] for key, amount in settings(market).items()}
    yield "", workbook_bytes(sheets | {"format_version": [("format_version", market.version)]})
