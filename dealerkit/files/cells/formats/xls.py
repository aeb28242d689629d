"""Reading of Excel 97 to 2003 workbooks. xlrd reads them, since calamine would show an error cell as an empty one."""

import io
from functools import cached_property
from typing import Any

from dealerkit.files.amounts import cell_of
from dealerkit.files.cells.formats.workbook import Sheet, Workbook, currency_in, error_cell


class XlsDocument(Workbook):
    """An .xls workbook. Its size needs no check, since the format's own 65,536 x 256 cells are within our limit."""

    format_name = "xls"

    @cached_property
    def _book(self) -> Any:
        import xlrd

        try:
            return xlrd.open_workbook(file_contents=self.source.content, formatting_info=True, logfile=io.StringIO())
        except Exception as error:  # on a damaged file xlrd raises whatever its parser runs into
            raise self.unreadable(f"it is damaged, or protected by a password ({error})") from None

    @property
    def sheets(self) -> dict[str, bool]:
        return {sheet.name: sheet.visibility == 0 for sheet in self._book.sheets()}

    def sheet(self, name: str) -> Sheet:
        import xlrd

        def text(cell: Any) -> str:
            if cell.ctype == xlrd.XL_CELL_ERROR:
                return error_cell(xlrd.error_text_from_code.get(cell.value, "#ERROR"))
            if cell.ctype == xlrd.XL_CELL_DATE:
                return f"a date, day {cell.value:g}"
            return cell_of(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

        stored = self._book.sheet_by_name(name)
        formats = (self._book.format_map.get(style.format_key) for style in self._book.xf_list)
        shown = [currency_in(getattr(each, "format_str", None) or "") for each in formats]
        return Sheet(
            [list(map(text, row)) for row in stored.get_rows()],
            merged=[(top, left, bottom - 1, right - 1) for top, bottom, left, right in stored.merged_cells],
            currencies={
                (row, column): shown[cell.xf_index]
                for row, cells in enumerate(stored.get_rows() if any(shown) else ())
                for column, cell in enumerate(cells)
                if shown[cell.xf_index]
            },
            hidden_rows={at for at, line in stored.rowinfo_map.items() if line.hidden},
            hidden_columns={at for at, line in stored.colinfo_map.items() if line.hidden},
        )
