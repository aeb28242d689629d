"""The third stage of reading: the removal from a table of what is no part of it."""

from collections.abc import Collection

from dealerkit.files.cells.table import Table
from dealerkit.files.kinds import VALUES
from dealerkit.files.options import FileOptions
from dealerkit.files.trimming import clutter
from dealerkit.files.trimming.skipping import without_skipped


def trimmed(table: Table, options: FileOptions, names: Collection[str] = ()) -> Table:
    """Return a table without its skipped rows and columns, and without clutter such as remarks and repeated headers.

    `names` are those of the items or the buyers that a list is about.
    """
    table = without_skipped(table, options)
    table = clutter.without_side_remarks(table)
    table = clutter.without_repeated_headers(table)
    if options["kind"] is VALUES:
        return clutter.without_closing_remarks(table)
    return clutter.without_totals_and_remarks(table, names)
