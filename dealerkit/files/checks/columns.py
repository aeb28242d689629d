"""Checks of the columns of a list or of a long table, which look at the unused columns and at the headers."""

import re
from collections.abc import Callable

from dealerkit.files.amounts import is_amount, is_missing, split_currency
from dealerkit.files.checks.advice import adding, in_words, quoted
from dealerkit.files.headings import break_in, currency_in, is_own_price, names_other_measure, quantity_priced_in
from dealerkit.files.kinds import (
    BUYER,
    COMPETITORS,
    COST,
    COSTS,
    FEE,
    FIXED_PRICE,
    ITEM,
    MAX_PRICE,
    MIN_PRICE,
    MIN_UNITS,
    NO_COLUMN,
    PACK,
    PRICE,
    RULES,
    SELLERS,
    UNITS,
    VALUE,
    Role,
    plain_name,
    words_of,
)
from dealerkit.files.options import asked_column, column_flag, note
from dealerkit.files.roles.header import Column, Columns
from solvers.runtime.errors import InputError

_LETTER = r"[^\W\d]"
_FIGURES = (  # the cells that hold a figure, though they are not plain amounts
    rf"[<>~]?\s*[-+]?\d[\d.,]*(\s*-\s*\d+)?\s*(%|{_LETTER}{{1,8}}\.?)?",  # 5%, 3 days, 2-4 weeks
    rf"\D{{0,4}}\d[\d.,]*\D{{0,4}}( per | pro | je | par | por |/){_LETTER}+",  # $200 per order
    rf"({_LETTER}+ ?)?(per|of|pro|je|de|/) ?\d+( {_LETTER}+)?|(per )?(dozen|hundred|thousand)",  # box of 12, per 100
    r"\d{1,4}[-/.]\d{1,2}([-/.]\d{1,4})?([ T]\d.*)?|\d{1,2}:\d\d.*",  # 2019-12-31, 12:30
    r"(19|20)\d\d\D{1,2}\d{1,2}\D{0,2}(\d{1,2}\D?)?",  # 2019-Q4, or a date with words between its numbers
    rf"(\d{{1,2}}\.?[ -])?{_LETTER}{{3,9}}\.?[ -](\d{{1,2}},? )?(19|20)\d\d",  # 31 Jan 2099
    rf"\d{{1,2}}-{_LETTER}{{3}}-\d\d",  # 31-Jan-99
    rf"{_LETTER}{{1,2}} ?\d{{1,2}}[ /-](19|20)\d\d",  # Q4 2019
)
_FIGURE = re.compile("|".join(_FIGURES), re.IGNORECASE)
_FEW_WORDS = 3  # different ones, such as "free" and "included", that a column of figures may have in most of its rows
_ROW_NUMBERS = ("", "index", "unnamed0", "row", "level0")
_FOR_ONE_UNIT = {role.name for role in (COST, PRICE, VALUE, MIN_PRICE, MAX_PRICE)}
_OWNED = "onhand|^[sq]oh$|inventory|owned|(our|own|current)stock"


def _is_declined(table: Columns, column: Column) -> bool:
    """Return whether the user has said that the column is none of the role that it looks like."""
    optional = table.options["kind"].optional
    return any(asked_column(table.options, role) == NO_COLUMN and role.fits(column.title) for role in optional)


def _is_zero(cell: str) -> bool:
    return is_amount(cell) and not re.search("[1-9]", cell)


def _holds_figures(column: Column) -> bool:
    cells = column.filled()
    if plain_name(column.title) in _ROW_NUMBERS and all(map(str.isdigit, cells)) and len(set(cells)) == len(cells):
        return False
    words = [cell for cell in cells if not (is_amount(cell) or _FIGURE.fullmatch(cell))]
    return len(words) < len(cells) and (2 * len(words) <= len(cells) or len(set(words)) <= _FEW_WORDS)


def _could_be(title: str, role: Role) -> bool:
    if role.name in (BUYER.name, ITEM.name):
        return role.is_usual(title)
    return role.fits(title) or any(role.fits(word) or word == "offer" for word in words_of(title))


def _rivals(table: Columns, role: Role) -> list[Column]:
    """Return the unused columns that could also have had this role, or an empty list if the user chose its column."""
    if asked_column(table.options, role) is not None or not table.used[role].title:
        return []
    is_required = role in table.options["kind"].required
    return [each for each in table.unused if (_could_be(each.title, role) if is_required else role.fits(each.title))]


def guesses(table: Columns) -> None:
    """Give a note for each role that several columns could have had, which says which was taken and why."""
    for role, column in table.used.items():
        if rivals := _rivals(table, role):
            reason = table.reasons.get(role, "its header is the more usual one")
            note(
                f"{table.name}: the {role.name} is read from {column.title!r}, not "
                f"{' or '.join(repr(rival.title) for rival in rivals)}; "
                f"{column_flag(table.options, role)} changes that. It was chosen since {reason}"
            )


def unused_columns(table: Columns) -> None:
    """Give a note on ignored columns that hold numbers or dates, or whose headers say that they matter."""
    options = table.options
    kind = options["kind"]
    named = [rival for role in table.used for rival in _rivals(table, role)]
    unexplained = [column for column in table.unused if column not in named and not _is_declined(table, column)]

    def is_telling(column: Column) -> bool:
        has_word = not set(words_of(column.title)).isdisjoint(kind.telling.split())
        return has_word and not all(map(_is_zero, column.filled()))

    found = [column for column in unexplained if is_telling(column) or _holds_figures(column)]
    if not found:
        return
    cause = "its name says that it would" if all(map(is_telling, found)) else "its numbers or dates may"
    cause = cause if len(found) == 1 else "they may"
    free = [role for role in kind.optional if role not in table.used] or [kind.amounts[-1]]
    note(
        f"{table.name}: {in_words([column.label for column in found])} ignored, though {cause} change the answer; "
        f"confirm that with {adding(options, 'skip_columns', [column.label for column in found])}, or give a column "
        f"its role with {' or '.join(column_flag(options, role) for role in free)}"
    )


def money_as_units(table: Columns) -> None:
    for role in (role for role in table.used if role.name in (UNITS.name, MIN_UNITS.name, PACK.name)):
        column = table.used[role]
        if currency_in(column.title) or any(split_currency(cell)[1] for cell in column.filled() if is_amount(cell)):
            can_go = role in table.options["kind"].optional
            raise InputError(
                f"{table.name}: the column {column.label!r} holds money, but the {role.name} is a number of units; "
                "write it in units" + f", or ignore it with {column_flag(table.options, role)} none" * can_go
            )


def quantity_in_header(table: Columns) -> None:
    """Give a note on a price or a value whose header names a measure or a price break that was not applied."""
    for role in (role for role in table.used if role.name in _FOR_ONE_UNIT):
        title = table.used[role].title
        if role is COST and quantity_priced_in(title) is not None:  # it has been divided
            continue
        if (break_in(title) or 1) > 1 and MIN_UNITS not in table.used:
            advice = "; a column min_units says from how many it holds" * (role is COST)
            note(f"{table.name}: {title!r} is read as the {role.name} for any quantity{advice}")
        elif names_other_measure(title):
            note(
                f"{table.name}: {title!r} is read as the {role.name} of one unit, as it stands; if it is for more "
                "units, or in another unit of money than the other amounts, convert it"
            )


def own_stock(table: Columns) -> None:
    """Give a note if the quotes' column of units has a header under which dealers list the stock that they own."""
    if table.options["kind"] is not COSTS or UNITS not in table.used or asked_column(table.options, UNITS):
        return
    title = table.used[UNITS].title
    if re.search(_OWNED, "".join(words_of(title))):
        units = column_flag(table.options, UNITS)
        note(
            f"{table.name}: {title!r} is read as the most that can be bought, which {units} {quoted(title)} confirms; "
            f"if you own those units, give {units} none, and give them to validate with --on-hand FILE"
        )


def own_price_as_rival(table: Columns) -> None:
    if table.options["kind"] is not COMPETITORS:
        return
    role = COMPETITORS.required[-1]
    title = table.used[role].title
    if is_own_price(title) and not asked_column(table.options, role):
        raise InputError(
            f"{table.name}: the column {title!r} looks like your own price, and not a competitor's; "
            f"name his with {column_flag(table.options, role)}"
        )


def price_beside_limits(table: Columns) -> None:
    """Give a note if a column 'price' fixes prices that have limits too, since it is more likely today's price."""
    options = table.options
    if options["kind"] is not RULES or FIXED_PRICE not in table.used or asked_column(options, FIXED_PRICE):
        return
    fixed = table.used[FIXED_PRICE]
    limits = [table.used[role].cells for role in (MIN_PRICE, MAX_PRICE) if role in table.used]
    has_both = any(
        is_amount(cell) and is_amount(limit) for cells in limits for cell, limit in zip(fixed.cells, cells, strict=True)
    )
    if has_both and plain_name(fixed.title) == "price":
        option = column_flag(options, FIXED_PRICE)
        note(
            f"{table.name}: {fixed.title!r} fixes the prices, so the limits beside it do nothing; if it is only "
            f"today's price, give {option} none"
        )


def zero_price(table: Columns) -> None:
    """Give a note on a cap or a price of 0, which gives an item away and often stands for no price at all."""
    options = table.options
    if options["kind"] not in (RULES, COMPETITORS) or options.get("missing"):
        return
    for role in (role for role in table.used if role.name in (MAX_PRICE.name, PRICE.name)):
        column = table.used[role]
        if rows := [row for row, cell in enumerate(column.cells) if _is_zero(cell)]:
            note(
                f"{table.place(rows[0])}: the 0 under {column.label!r} gives the item away; if it stands for none, "
                f"give {adding(options, 'missing', ['0'])}"
            )


def terms_without_quotes(table: Columns) -> None:
    """Refuse a list of sellers with terms, which an auction without quotes would break with a binding order."""
    for column in table.unused if table.options["kind"] is SELLERS else ():
        is_count = MIN_UNITS.fits(column.title) or PACK.fits(column.title)
        binding = [
            cell for cell in column.filled() if not (_is_zero(cell) or is_missing(cell) or (is_count and cell == "1"))
        ]
        if binding and (is_count or FEE.fits(column.title)):
            raise InputError(
                f"{table.name}: an auction without quotes would not keep the terms under {column.label!r}; hold it "
                f"from the quotes, or waive them with {adding(table.options, 'skip_columns', [column.label])}"
            )


CHECKS: tuple[Callable[[Columns], None], ...] = (  # those that refuse come first
    money_as_units,
    own_price_as_rival,
    terms_without_quotes,
    guesses,
    unused_columns,
    quantity_in_header,
    own_stock,
)
OF_TYPED_TABLES = (price_beside_limits, zero_price)  # not run on a stored market, whose prices are meant
