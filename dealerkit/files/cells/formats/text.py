"""Reading of CSV, TSV and the published text format."""

from dataclasses import replace

from dealerkit.files.cells.delimited import SPACES, read_delimited
from dealerkit.files.cells.document import Content, Document
from dealerkit.files.options import FileOptions


class TextDocument(Document):
    def content(self, options: FileOptions) -> Content:
        text = self.source.text(options.get("encoding"))
        table = read_delimited(self.source.name, text, options.get("delimiter"), options.get("decimal"))
        if table.delimiter == "\t" and self.source.suffix == ".txt":  # the published format may have tabs for spaces
            table = replace(table, delimiter=SPACES)
        return Content(table.name, table)
