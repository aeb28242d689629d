"""Reading of OpenDocument spreadsheets. calamine reads the cells, once the XML has shown what calamine would hide."""

from dataclasses import replace
from functools import cached_property
from itertools import product
from xml.etree import ElementTree

from dealerkit.files.cells.formats.workbook import MAX_SPAN, MOST_LINES, UNCALCULATED, Sheet, Workbook, error_cell


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    """Return an element's attributes, without the namespaces of their names.

    LibreOffice's own `value-type`, which can say error, stands last and so wins.
    """
    return {key.rpartition("}")[2]: text for key, text in element.items()}


def _count(about: dict[str, str], key: str) -> int:
    return int(text) if (text := about.get(f"number-{key}", "")[:18]).isdecimal() else 1


def _hidden(table: ElementTree.Element, kind: str) -> set[int]:
    """Return the numbers, from 0, of a sheet's hidden rows or hidden columns, as `kind` says."""
    hidden: set[int] = set()
    start = 0
    for line in table.iterfind(f".//{{*}}table-{kind}"):
        about = _attributes(line)
        end = start + _count(about, f"{kind}s-repeated")
        if about.get("visibility", "visible") != "visible":
            hidden.update(range(start, min(end, MOST_LINES)))
        start = end
    return hidden


class OdsDocument(Workbook):
    format_name = "ods"

    @cached_property
    def _outlines(self) -> dict[str, tuple[Sheet, bool]]:
        """A mapping from each sheet's name to that sheet without its rows, and to whether it is visible."""
        try:
            root = ElementTree.fromstring(self.unpack("content.xml"))
        except ElementTree.ParseError as error:
            raise self.unreadable(error) from None
        hidden = {
            _attributes(style).get("name")
            for style in root.iterfind(".//{*}style")
            if any(_attributes(part).get("display") == "false" for part in style.iterfind("{*}table-properties"))
        }
        tables = {_attributes(table).get("name", ""): table for table in root.iterfind(".//{*}spreadsheet/{*}table")}
        return {
            name: (self._outline(name, table), _attributes(table).get("style-name", "") not in hidden)
            for name, table in tables.items()
        }

    def _outline(self, name: str, table: ElementTree.Element) -> Sheet:
        sheet = Sheet([], hidden_rows=_hidden(table, "row"), hidden_columns=_hidden(table, "column"))
        row = width = 0
        for line in table.iterfind(".//{*}table-row"):
            column = 0
            below = row + _count(_attributes(line), "rows-repeated")
            for cell in line:
                about = _attributes(cell)
                right = column + _count(about, "columns-repeated")
                text = "".join(cell.itertext())
                if about.keys() & {"value-type", "formula", "currency"}:
                    width = max(width, right)
                    if below * width > MAX_SPAN:
                        raise self.too_wide(name)
                if about.get("value-type") == "error" or ("formula" in about and text.startswith(("#", "Err:"))):
                    sheet.faults.append((row, column, error_cell(text or "#ERROR")))
                elif "formula" in about and "value-type" not in about and not len(cell):
                    sheet.faults.append((row, column, UNCALCULATED))
                if currency := about.get("currency"):
                    sheet.currencies |= dict.fromkeys(product(range(row, below), range(column, right)), currency)
                if (size := (_count(about, "rows-spanned"), _count(about, "columns-spanned"))) != (1, 1):
                    sheet.merged.append((row, column, row + size[0] - 1, column + size[1] - 1))
                column = right
            row = below
        return sheet

    @property
    def sheets(self) -> dict[str, bool]:
        return {name: visible for name, (_, visible) in self._outlines.items()}

    def sheet(self, name: str) -> Sheet:
        return replace(self._outlines[name][0], rows=self.calamine_rows(name))
