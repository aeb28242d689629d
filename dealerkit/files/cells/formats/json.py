"""Reading of JSON and JSON Lines files, which hold values, costs, or a whole market."""

import json
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from dealerkit.files.amounts import Number
from dealerkit.files.cells.document import Content, Document
from dealerkit.files.kinds import BUYER, VALUES
from dealerkit.files.options import MAX_CELLS, MAX_NESTING, FileOptions, note
from solvers.runtime.errors import InputError, suggestion

_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_KEYS = (
    "format_version",
    "buyers",
    "items",
    "values",
    "costs",
    "currencies",
    "supply",
    "sizes",
    "outside",
    "budget",
    "rules",
    "price_step",
    "price_ending",
    "max_items",
)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_NOT_SPACE = re.compile(r"\S")
_CHUNK = 2**20


class _Repeats(dict[str, Any]):
    """A JSON object that has a key twice. `items` gives every pair, so the usual rule for duplicates applies."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.pairs = pairs

    def items(self) -> Any:
        return self.pairs


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    plain = dict(pairs)
    return plain if len(plain) == len(pairs) else _Repeats(pairs)


def _json_lines(text: str) -> Iterator[Any]:
    """Yield the one document of plain JSON, or each document of JSON Lines."""
    decoder = json.JSONDecoder(parse_float=Number, parse_int=Number, parse_constant=str, object_pairs_hook=_object)
    end = 0
    while start := _NOT_SPACE.search(text, end):
        if end and "\n" not in text[end : start.start()]:
            raise json.JSONDecodeError("Extra data", text, start.start())
        part, end = decoder.raw_decode(text, start.start())
        yield part


def _too_deep(text: bytes) -> bool:
    brackets = _STRING.sub(b"", text).translate(None, _NOT_BRACKETS)
    depth = 0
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
        """The parts of a whole market by key, or an empty dict if the file is only values or only costs."""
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

    def content(self, options: FileOptions) -> Content:
        kind = options["kind"]
        market = self._market
        if not market:
            return Content(self.source.name, self._parsed)
        part = market.get(kind.name)
        if part is None:
            raise self.source.error(f"the market has no {kind.name!r}")
        buyers = market.get("buyers") or ()
        items = market.get("items") or ()
        labels = buyers if kind.required[0] is BUYER else items
        aligned = (
            kind is not VALUES and isinstance(labels, list) and isinstance(part, list) and len(labels) == len(part)
        )
        if labels and aligned and all(isinstance(thing, str) for thing in (*labels, *part)):
            part = _object(list(zip(labels, part, strict=True)))
        return Content(f"{self.source.name}, {kind.name}", part, "format_version" in market, buyers, items)

    def has(self, options: FileOptions) -> bool:
        return self._market.get(options["kind"].name) is not None

    def setting(self, name: str) -> object | None:
        return self._market.get(name)
