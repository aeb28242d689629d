"""Quotes with a column for each supplier or price break, and stock by site, as the long table that they stand for."""

import re
from collections.abc import Sequence
from dataclasses import replace

from dealerkit.files.amounts import is_amount, is_no_quote, is_word
from dealerkit.files.cells.table import Table, filled_width
from dealerkit.files.headings import break_in, currency_in, is_own_price
from dealerkit.files.kinds import COMPETITORS, COST, COSTS, MIN_UNITS, UNITS, Role, words_of
from dealerkit.files.labels import loose_label
from dealerkit.files.options import FileOptions, asked_column, column_flag, note
from dealerkit.files.trimming.clutter import is_total

_DIGEST = {"best", "lowest", "cheapest", "highest", "average", "avg", "mean", "median", "min", "max"}
_OF_A_BREAK = frozenset(
    {"from", "to", "up", "over", "under", "and", "or", "more", "for", "at", "per", "each", "ea", "unit", "pc", "tier"}
    | {"break", "bulk", "ab", "bis", "stk", "st\u00fcck", "d\u00e8s", "desde"}
)


def _is_digest(title: str) -> bool:
    return is_total(title) or not _DIGEST.isdisjoint(words_of(title))


def _is_plain_name(title: str, across: Role, options: FileOptions) -> bool:
    """Return whether a column's header can be taken, unasked, for a supplier's or a site's name.

    A header such as '100+' cannot, since it is a price break.
    """
    words = words_of(title)
    if any(map(across.fits, words)):
        return True
    is_telling = not set(words).isdisjoint(options["kind"].telling.split())
    return not (is_telling or re.search(r"\d", title) or any(role.fits(title) for role in options["kind"].roles))


def _other_words(title: str) -> frozenset[str]:
    """Return the words of a header that are about neither a price nor a quantity."""
    words = set(re.findall(r"[^\W\d_]+", title.casefold())) - _OF_A_BREAK
    return frozenset(word for word in words if not (COST.fits(word) or UNITS.fits(word) or currency_in(word)))


def _break_columns(top: Sequence[str]) -> dict[int, int]:
    """Return the minimum order of each column that holds the price from some quantity on.

    A header such as "discount 10+" has a quantity and is no price. So unknown words are allowed only where all such
    columns share them, and no other column has a price.
    """
    found = {at: least for at, title in enumerate(top) if (least := break_in(title)) is not None}
    plain = [at for at, title in enumerate(top) if at not in found and COST.fits(title)]
    if not plain and len({_other_words(top[at]) for at in found}) == 1:
        return found
    minimums = {at: least for at, least in found.items() if not _other_words(top[at])}
    if minimums and len(plain) == 1 and min(minimums.values()) > 1:
        minimums[plain[0]] = 1
    return minimums


def with_breaks_as_rows(table: Table, options: FileOptions) -> Table:
    """Return quotes that have a column for each price break, such as "1-9" and "10+", with a row for each instead."""
    if options["kind"] is not COSTS or "layout" in options or asked_column(options, COST) is not None:
        return table
    top, *body = table.rows[table.start :]
    width = filled_width(top)
    minimums = _break_columns(top[:width])
    if len(set(minimums.values())) < max(len(minimums), 2) or any(map(MIN_UNITS.fits, top)):
        return table
    table.check_width(table.start, width)
    others = [at for at in range(width) if at not in minimums]
    currency = currency_in(" ".join(top[at] for at in minimums))
    rows = [[*(top[at] for at in others), MIN_UNITS.name, COST.name + f" ({currency})" * bool(currency)]]
    lines = [table.lines[table.start]]
    for row, line in zip(body, table.lines[table.start + 1 :], strict=True):
        quoted = [at for at in minimums if not is_no_quote(row[at])]
        for at in quoted or list(minimums)[:1]:
            rows.append([*(row[other] for other in others), str(minimums[at]), row[at] if quoted else "no quote"])
            lines.append(line)
    return replace(table, rows=rows, lines=lines, headed=True)


def as_long(table: Table, options: FileOptions, items: Sequence[str]) -> Table | None:
    """Return a matrix of amounts by item and by supplier, site or competitor as a long table, or None if it is none.

    Columns of the other roles hold for all the amounts in their row.
    """
    kind = options["kind"]
    across = kind.across
    if across is None:
        return None
    top, *body = table.rows[table.start :]
    width = filled_width(top)
    if not body or min(map(len, body)) < width:
        return None
    known = set(map(loose_label, items))
    shared = [at for at in range(width) if any(role.fits(top[at]) for role in kind.optional if role is not across)]
    in_header = [at for at in range(1, width) if loose_label(top[at]) in known]
    named = [len(known & {loose_label(row[at]) for row in body}) for at in range(width)]
    items_are_columns = len(in_header) > max(named) or (len(in_header) == len(known) and not named[0])
    side = 0 if items_are_columns else named.index(max(named))
    columns = [
        at
        for at in range(width)
        if at in in_header
        or (
            at not in (side, *shared)
            and top[at].strip()
            and not _is_digest(top[at])
            and not (kind is COMPETITORS and is_own_price(top[at]))
            and any(is_amount(row[at]) for row in body)
        )
    ]
    if items_are_columns:
        is_plain = all(is_word(row[0]) and not kind.required[-1].fits(row[0]) for row in body)
    else:
        is_plain = (
            max(named) > 0 and len(columns) > 1 and all(_is_plain_name(top[at], across, options) for at in columns)
        )
    if not (is_plain or options.get("layout") == "matrix"):
        return None
    table.check_width(table.start, width)
    if not items_are_columns and "layout" not in options:
        note(
            f"{table.name}: each of the columns {', '.join(repr(top[at].strip()) for at in columns)} was read as a "
            f"{across.name}; {column_flag(options, kind.required[-1])} takes one alone"
        )
    names = [kind.required[0].name, across.name] if items_are_columns else [across.name, kind.required[0].name]
    rows = [[*names, kind.required[-1].name, *(top[at] for at in shared)]]
    lines = [table.lines[table.start]]
    for row, line in zip(body, table.lines[table.start + 1 :], strict=True):
        if items_are_columns and _is_digest(row[side]) and not is_total(row[side]):
            continue
        for at in columns:
            amount = "no quote" if is_no_quote(row[at]) else row[at]
            rows.append([top[at], row[side], amount, *(row[other] for other in shared)])
            lines.append(line)
    ignored = (top[at].strip() for at in range(width) if at not in (side, *shared, *columns))
    return replace(table, rows=rows, lines=lines, headed=True, skipped=(*table.skipped, *ignored))
