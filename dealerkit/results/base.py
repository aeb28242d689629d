"""The base class of all results, which gives them their JSON, their rows and their printed form."""

import dataclasses
import html
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from presentation.grids import Grid
from presentation.text import printable
from solvers.market.money import money_text

if TYPE_CHECKING:
    import pandas as pd

IN_MONEY = "{}, in the unit of the values"  # the label of an axis
_NOTEBOOK_ROWS = 60


def amount(number: float | None) -> str:
    return "-" if number is None else money_text(number)


def _plain(thing: Any) -> Any:
    if dataclasses.is_dataclass(thing):
        names = (field.name for field in dataclasses.fields(thing) if field.metadata.get("json", True))
        return {name: _plain(getattr(thing, name)) for name in names}
    if isinstance(thing, dict):
        return {key: _plain(part) for key, part in thing.items()}
    if isinstance(thing, tuple):
        return [_plain(part) for part in thing]
    if isinstance(thing, float) and math.isinf(thing):  # which JSON cannot hold
        return None
    return int(thing) if isinstance(thing, float) and thing.is_integer() and abs(thing) < 1e15 else thing


def _draw(grid: Grid, most: int | None, style: str = "simple") -> str:
    from tabulate import tabulate

    rows = [[printable(cell) for cell in row] for row in grid.rows[:most]]
    text = str(tabulate(rows, grid.headers, style, disable_numparse=True, colalign=grid.alignment))
    if len(rows) < len(grid.rows):
        way = "with to_frame()" if style == "html" else "with --all, --json or --out FILE"
        text += f"\n... and {len(grid.rows) - len(rows):,} more rows; see them all {way}"
    return text


class Result(ABC):
    """A frozen dataclass whose fields are its JSON. Results that differ only in their timing are equal."""

    @abstractmethod
    def _blocks(self) -> list[str | Grid]:
        """Return the paragraphs and tables to print."""

    @abstractmethod
    def _rows(self) -> list[Sequence[object]]:
        """Return a header and the rows of the result's CSV form."""

    def _sheets(self) -> dict[str, list[Sequence[object]]]:
        """Return the sheets, by name, that the result's workbook has beside the rows of its CSV form."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """Return the result as the plain data that `--json` prints."""
        fields: dict[str, Any] = _plain(self)
        return fields

    def to_frame(self) -> "pd.DataFrame":
        """Return the rows of the result's CSV form as a DataFrame, with amounts as numbers and labels as text."""
        import pandas as pd

        header, *rows = self._rows()
        frame = pd.DataFrame(rows, columns=list(header))
        return frame.astype({name: float for name in frame if len(frame) and frame[name].isna().all()})

    def __str__(self) -> str:
        return render(self)

    def _repr_html_(self) -> str:
        parts = (
            f"<p>{html.escape(block).replace(chr(10), '<br>')}</p>"
            if isinstance(block, str)
            else _draw(block, _NOTEBOOK_ROWS, "html")
            for block in self._blocks()
            if isinstance(block, str) or block.rows
        )
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'  # or a $ in a label starts a formula
        )


def render(result: Result, most: int | None = None) -> str:
    """Return a result's printed form, with at most `most` rows of each table."""
    return render_blocks(result._blocks(), most)


def render_blocks(blocks: Sequence[str | Grid], most: int | None = None) -> str:
    shown = [block for block in blocks if isinstance(block, str) or block.rows]
    return "\n\n".join(block if isinstance(block, str) else _draw(block, most) for block in shown)


def grids_of(result: Result) -> list[Grid]:
    return [block for block in result._blocks() if isinstance(block, Grid) and block.rows]


def rows_of(result: Result) -> list[Sequence[object]]:
    return [[_plain(cell) for cell in row] for row in result._rows()]


def sheets_of(result: Result) -> dict[str, list[Sequence[object]]]:
    return result._sheets()


def records(kind: type, things: Sequence[Any]) -> list[Sequence[object]]:
    """Return dataclasses of one kind as a header of their fields, and a row for each."""
    names = [field.name for field in dataclasses.fields(kind)]
    return [names, *(tuple(getattr(thing, name) for name in names) for thing in things)]
