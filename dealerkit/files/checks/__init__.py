"""The stage of reading that accounts for every column, once the roles are known.

A check is a function that sees a whole table with its roles, and gives a note or refuses the table. To add one, list it
in the `CHECKS` of `columns.py`, for long tables and lists, or of `values.py`, for a matrix of values.
"""

from dealerkit.files.checks import columns, values
from dealerkit.files.checks.cells import codes_for_no_answer
from dealerkit.files.options import FileOptions
from dealerkit.files.roles.entries import Entries
from dealerkit.files.roles.header import Columns


def check_columns(table: Columns | None, is_stored: bool = False) -> None:
    if table is None:
        return
    for check in columns.CHECKS + (() if is_stored else columns.OF_TYPED_TABLES):
        check(table)


def check_values(entries: Entries, options: FileOptions) -> None:
    check_columns(entries.table)
    if entries.kind == "bare":  # an array or a stored market is taken as it stands
        return
    for check in values.CHECKS:
        check(entries, options)
    codes_for_no_answer(entries, options)
