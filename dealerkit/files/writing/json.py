"""Writing of a whole market as JSON."""

import json
from collections.abc import Iterator

from dealerkit.files.amounts import Number
from dealerkit.files.writing.rows import cost_rows, currency_rows, rule_rows, settings, size_rows, supply_rows, wishes
from solvers.market.market import Market


def write_json(market: Market) -> Iterator[tuple[str, bytes]]:
    """Yield a whole market as one JSON file. It is put together by hand, since `json` passes amounts through floats."""
    values = market.values
    items = [json.dumps(item) for item in values.items]
    rows = (
        f"    {json.dumps(buyer)}: {{{', '.join(f'{items[item]}: {amount}' for item, amount in pairs)}}}"
        for buyer, pairs in wishes(values)
    )
    parts = {
        "format_version": str(market.version),
        "items": f"[{', '.join(items)}]",
        "values": "{\n" + ",\n".join(rows) + "\n  }",
    }
    tables = {
        "sizes": size_rows(values),
        "costs": cost_rows(market),
        "currencies": currency_rows(market),
        "supply": supply_rows(market),
        "rules": rule_rows(market),
    }
    for key, (header, *listed) in tables.items():
        cells = [[cell if isinstance(cell, Number) else json.dumps(cell) for cell in row] for row in listed]
        if cells and len(header) == 2:
            parts[key] = f"{{{', '.join(f'{item}: {amount}' for item, amount in cells)}}}"
        elif cells:
            records = (", ".join(f'"{name}": {cell}' for name, cell in zip(header, row, strict=True)) for row in cells)
            parts[key] = "[\n" + ",\n".join(f"    {{{record}}}" for record in records) + "\n  ]"
    parts |= settings(market)
    yield "", ("{\n" + ",\n".join(f'  "{key}": {part}' for key, part in parts.items()) + "\n}\n").encode()
