"""JSON and JSON Lines: values, costs, or a whole market."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dealerkit.files.amounts import Number
from dealerkit.files.cells.document import PARTS, Document, version_of
from dealerkit.files.options import MAX_CELLS, MAX_NESTING, note
from dealerkit.files.roles.entries import Entries
from dealerkit.files.roles.listing import Listing, Wanted, object_listing
from dealerkit.files.roles.objects import object_entries
from dealerkit.files.writing.rows import cost_rows, exact_number, supply_rows, wishes
from solvers.market.market import Market
from solvers.runtime.errors import InputError, suggestion

_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_KEYS = ("format_version", "buyers", "items", "values", "costs", "supply", "budget")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_NOT_SPACE = re.compile(r"\S")
_CHUNK = 2**20


class _Repeats(dict[str, Any]):
    """An object that has a key twice. `items` gives every pair, so the usual rule for duplicates applies."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.pairs = pairs

    def items(self) -> Any:
        return self.pairs


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    plain = dict(pairs)
    return plain if len(plain) == len(pairs) else _Repeats(pairs)


def _json_lines(text: str) -> Iterator[Any]:
    """The one document of plain JSON, or those of JSON Lines."""
    decoder = json.JSONDecoder(parse_float=Number, parse_int=Number, parse_constant=str, object_pairs_hook=_object)
    end = 0
    while start := _NOT_SPACE.search(text, end):
        if end and "\n" not in text[end : start.start()]:
            raise json.JSONDecodeError("Extra data", text, start.start())
        part, end = decoder.raw_decode(text, start.start())
        yield part


def _too_deep(text: bytes) -> bool:
    brackets, depth = _STRING.sub(b"", text).translate(None, _NOT_BRACKETS), 0
    for start in range(0, len(brackets), _CHUNK):
        chunk = np.frombuffer(brackets[start : start + _CHUNK], np.uint8)
        depths = depth + np.cumsum(np.where((chunk == ord("[")) | (chunk == ord("{")), 1, -1))
        if depths.max() > MAX_NESTING:
            return True
        depth = depths[-1]
    return False


class JsonDocument(Document):
    @cached_property
    def _parsed(self) -> Any:
        text = self.source.text(self.options.get("encoding"))
        if text.count(",") > MAX_CELLS:
            raise self.source.error(f"the file is over the limit of {MAX_CELLS:,} cells")
        if _too_deep(text.encode()):
            raise self.source.error(f"the nesting is deeper than the limit of {MAX_NESTING} levels")
        try:
            parts = list(_json_lines(text))
        except json.JSONDecodeError as error:
            raise InputError(
                f"{self.source.name}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}"
            ) from None
        lone_record = self.source.suffix in (".jsonl", ".ndjson") and not text.lstrip().startswith("[")
        return parts if len(parts) != 1 or lone_record else parts[0]

    @cached_property
    def _market(self) -> dict[str, Any]:
        """The parts of a whole market; nothing, if the file is only values or only costs."""
        if not isinstance(self._parsed, dict):
            return {}
        parts = {key.strip().casefold(): part for key, part in self._parsed.items()}
        if not any(isinstance(parts.get(key), list | dict) for key in ("values", "costs")):
            return {}
        if len(parts) < len(self._parsed.items()):
            raise self.source.error("a key of the market is given twice")
        self.check_version(parts.get("format_version", 1))
        for key in parts.keys() - _KEYS:
            note(f"{self.source.name}: the key {key!r} is ignored{suggestion(key, _KEYS)}")
        return parts

    def _part(self, key: str) -> tuple[str, Any]:
        if not self._market:
            return self.source.name, self._parsed
        if self._market.get(key) is None:
            raise self.source.error(f"the market has no {key!r}")
        return f"{self.source.name}, {key}", self._market[key]

    def values(self) -> Entries:
        buyers, items = (self._market.get(key) or () for key in ("buyers", "items"))
        entries = object_entries(*self._part("values"), self.options, self.notation, buyers, items)
        return replace(entries, kind="bare") if "format_version" in self._market else entries

    def listing(self, wanted: Wanted) -> Listing:
        name, costs = self._part(PARTS[wanted.role])
        listed = self._market.get("items")
        aligned = isinstance(listed, list) and isinstance(costs, list) and len(listed) == len(costs)
        if listed and aligned and all(isinstance(thing, str) for thing in (*listed, *costs)):
            costs = _object(list(zip(listed, costs, strict=True)))
        return object_listing(name, costs, self.options, wanted)

    def has(self, role: str) -> bool:
        return self._market.get(PARTS[role]) is not None

    def budget(self) -> object | None:
        return self._market.get("budget")


def write_json(market: Market) -> Iterator[tuple[str, bytes]]:
    """Put together by hand, since `json` would pass every amount through a float."""
    values = market.values
    items = [json.dumps(item) for item in values.items]
    rows = (
        f"    {json.dumps(buyer)}: {{{', '.join(f'{items[item]}: {amount}' for item, amount in pairs)}}}"
        for buyer, pairs in wishes(values)
    )
    parts = {
        "format_version": str(version_of(market)),
        "items": f"[{', '.join(items)}]",
        "values": "{\n" + ",\n".join(rows) + "\n  }",
    }
    for key, (header, *listed) in (("costs", [*cost_rows(market)]), ("supply", [*supply_rows(market)])):
        cells = [[cell if isinstance(cell, Number) else json.dumps(cell) for cell in row] for row in listed]
        if cells and len(header) == 2:
            parts[key] = f"{{{', '.join(f'{item}: {amount}' for item, amount in cells)}}}"
        elif cells:
            records = (", ".join(f'"{name}": {cell}' for name, cell in zip(header, row, strict=True)) for row in cells)
            parts[key] = "[\n" + ",\n".join(f"    {{{record}}}" for record in records) + "\n  ]"
    if market.budget is not None:
        parts["budget"] = exact_number(market.budget)
    yield "", ("{\n" + ",\n".join(f'  "{key}": {part}' for key, part in parts.items()) + "\n}\n").encode()
