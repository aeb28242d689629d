"""Checks of a matrix of values, for columns that are unlike the other items."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dealerkit.files.checks.advice import adding, in_words, quoted
from dealerkit.files.headings import currency_in
from dealerkit.files.kinds import words_of
from dealerkit.files.options import FileOptions, note
from dealerkit.files.roles.entries import Entries
from solvers.market.arrays import Floats
from solvers.market.values import numbered
from solvers.runtime.errors import InputError

_MOST_CELLS = 2_000_000  # the checks look at no more cells than this
_FAR = 20  # columns whose medians differ by this factor are on two scales
_NEARLY_ALL = 0.9  # of the buyers
_NO_CHANCE = 5  # rows, from which a column does not count them or average 1 by chance
_ABOUT_THE_BUYER = re.compile(
    r"(respondent |customer |household |hh |annual |monthly )?"
    r"(age|alter|edad|income|einkommen|revenu|ingresos?|salary|gender|sex|geschlecht|year|jahr|birth ?year"
    r"|zip|zip ?code|post ?code|plz|region|wave|duration|progress|score|rating|nps|children|kids|education"
    r"|cluster|stratum|psu|latitude|longitude|timestamp)( group| band| code| seconds| in seconds| in years| years)?"
)
_LIKE_A_WEIGHT = re.compile(
    r"(.* )?([afi]?weights?|wgt|wt|gewicht\w*|poids|peso|pond\w*|waga|vikt|weging|multiplier|hochrechnung\w*"
    r"|(expansion|raising|grossing) factor|factor de expansi\w*)( .*)?|(wt|wgt)\w{2,}( yr)?|\w+(wt|wgt)"
)
_NO_PURCHASE = re.compile(
    r"(the )?(none|neither|nothing|no (buy|choice|purchase)|opt out|(would|do) not buy)( of (the above|these|them))?"
    r"( option| alternative)?( utility)?"
)
_TOO = re.compile(
    r"\b(too|so|zu|trop|demasiado|troppo|muito|te)[ -]?"
    r"(cheap|expensive|billig|g.nstig|teuer|cher|bon march|barat|car[oa]|duur|goedkoop)"
)
_OF_A_PRICE = re.compile(
    r"cheap|bargain|expensive|billig|g.nstig|teuer|\bcher|bon march|barat|\bcar[oa]\b|acceptable"
    r"|good (deal|value)|pricey|(would )?never (pay|buy)"
)
_END_OF_A_RANGE = re.compile(r"(?=.*(price|wtp|pay|value|bid)).*\b(min|max|low|high)")
_WOULD_BUY = re.compile(r"buy|would|purchas|accept|kauf|achet|compr|price|\bat\b|[$\u20ac\u00a3@]")


class _Sign(NamedTuple):
    """A sign that a column is no item."""

    words: str
    option: str = ""  # the one that gives the column its likely role, if it has one


class _Matrix(NamedTuple):
    """The first rows of a matrix of values, with buyers as rows and with NaN for an empty cell."""

    name: str
    items: list[str]
    amounts: Floats
    options: FileOptions

    def skipping(self, items: list[str]) -> str:
        return adding(self.options, "skip_rows" if self.options.get("transpose") else "skip_columns", items)

    def keeping(self, items: list[str]) -> str:
        return adding(self.options, "keep_columns", items)

    def is_kept(self, item: str) -> bool:
        return item.casefold() in (str(name).strip().casefold() for name in self.options.get("keep_columns", ()))

    def filled(self, column: int) -> Floats:
        cells: Floats = self.amounts[:, column]
        return cells[~np.isnan(cells)]


def _matrix_of(entries: Entries, options: FileOptions) -> _Matrix | None:
    buyer, item, items = entries.buyer, entries.item, entries.items
    if options.get("transpose"):
        buyer, item, items = entries.item, entries.buyer, entries.buyers
    if entries.table or entries.kind != "matrix" or len(items) < 2 or not len(buyer):
        return None
    if list(items) == numbered(len(items)):  # bare numbers, as a program writes them
        return None
    rows = min(int(buyer.max()) + 1, max(_MOST_CELLS // len(items), 1))
    amounts = np.full((rows, len(items)), np.nan)
    amounts[buyer[buyer < rows], item[buyer < rows]] = entries.amount[buyer < rows]
    return _Matrix(entries.name, list(items), amounts, options)


def _is_binary(cells: Floats) -> bool:
    return len(cells) > 1 and bool(np.isin(cells, (0, 1)).all() and cells.any())


def _on_another_scale(matrix: _Matrix) -> dict[int, _Sign]:
    positive = {
        at: cells[cells > 0] for at in range(len(matrix.items)) if (cells := matrix.filled(at)).max(initial=0) > 0
    }
    medians = {at: float(np.median(cells)) for at, cells in positive.items() if len(cells) > 1}
    order = sorted(medians, key=medians.__getitem__)
    if len(order) < 2:
        return {}
    middle = (len(order) - 1) // 2
    gaps = [place for place in range(1, len(order)) if medians[order[place]] >= _FAR * medians[order[place - 1]]]
    first = max((place for place in gaps if place <= middle), default=0)
    end = min((place for place in gaps if place > middle), default=len(order))
    return dict.fromkeys(order[:first] + order[end:], _Sign("on another scale"))


def _yes_or_no(matrix: _Matrix) -> dict[int, _Sign]:
    binary = [at for at in range(len(matrix.items)) if _is_binary(matrix.filled(at))]
    others = np.nan_to_num(np.delete(matrix.amounts, binary, axis=1))
    # Among values that are small themselves, a column may have only 0 and 1 by chance.
    stands_out = others.any() and (np.median(others[others != 0]) > 3 or (others % 1).any() or len(others) >= 20)
    return dict.fromkeys(binary, _Sign("of only 0 and 1")) if stands_out else {}


def _shares(matrix: _Matrix) -> dict[int, _Sign]:
    found = {}
    for at in range(len(matrix.items)):
        cells = matrix.filled(at)
        is_rounded = len(cells) > 2 and (cells % 1).any() and np.allclose(cells, cells.round(3), 0, 1e-9)
        for whole in (1, 100) if np.count_nonzero(cells) > 1 else ():
            if abs(cells.sum() - whole) <= (0.011 if whole == 1 else 0.11) * is_rounded + 1e-6:
                found[at] = _Sign(f"summing to {whole}", option="--size-column")
    return found if len(found) < len(matrix.items) else {}


def _averaging_one(matrix: _Matrix) -> dict[int, _Sign]:
    """Find the columns whose mean is 1, as that of survey weights is, where the values are of another size."""
    columns = {at: cells for at in range(len(matrix.items)) if len(cells := matrix.filled(at)) >= _NO_CHANCE}
    found = [at for at, cells in columns.items() if cells.min() > 0 and abs(cells.mean() - 1) <= 0.005]
    others = [cells.mean() for at, cells in columns.items() if at not in found]
    return dict.fromkeys(found, _Sign("averaging 1", option="--size-column")) if others and min(others) > 2 else {}


def _counting_rows(matrix: _Matrix) -> dict[int, _Sign]:
    if len(matrix.amounts) < _NO_CHANCE:
        return {}
    counts = np.isin(matrix.amounts[0], (0, 1)) & (np.diff(matrix.amounts, axis=0) == 1).all(axis=0)
    return dict.fromkeys(np.flatnonzero(counts).tolist(), _Sign("counting the rows"))


def _named_as_no_item(matrix: _Matrix) -> dict[int, _Sign]:
    found = {}
    for at, item in enumerate(matrix.items):
        words = " ".join(words_of(item))
        if _ABOUT_THE_BUYER.fullmatch(words):
            found[at] = _Sign("named as a fact about the buyer")
        elif _NO_PURCHASE.fullmatch(words):
            found[at] = _Sign("named as the choice to buy nothing", option="--outside-column")
        elif _LIKE_A_WEIGHT.fullmatch(words) and str(matrix.options.get("size_column")) != "none":
            found[at] = _Sign("named as a weight", option="--size-column")
    return found


def unlike_the_others(entries: Entries, options: FileOptions) -> None:
    """Give a note on the columns that are read as items, but look like something else."""
    if (matrix := _matrix_of(entries, options)) is None:
        return
    signs = (_on_another_scale, _counting_rows, _averaging_one, _yes_or_no, _shares, _named_as_no_item)
    found = {at: cause for sign in signs for at, cause in sign(matrix).items()}  # a later sign says more
    causes = {matrix.items[at]: cause for at, cause in sorted(found.items()) if not matrix.is_kept(matrix.items[at])}
    if not causes:
        return
    by_option = {cause.option: item for item, cause in reversed(causes.items()) if cause.option}  # the first for each
    others = [item for item in causes if item not in by_option.values()]
    remedies = [f"{option} {quoted(item)}" for option, item in by_option.items()]
    remedies += [matrix.skipping(others)] * bool(others)
    doubts = " or ".join(dict.fromkeys(cause.words for cause in causes.values()))
    note(
        f"{matrix.name}: {in_words(list(causes))} read as {'items' if len(causes) > 1 else 'an item'}, though "
        f"{doubts}; if that is wrong, give {' '.join(remedies)}; "
        f"if it is right, {matrix.keeping(list(causes))} confirms it"
    )


def _nearly_all_rise(amounts: Floats) -> bool:
    """Return whether, for nearly all buyers, the amounts never fall from one column to the next.

    Only buyers who filled in all these columns count, and there must be three or more of them.
    """
    whole = amounts[~np.isnan(amounts).any(axis=1)]
    return len(whole) > 2 and bool(np.all(np.diff(whole, axis=1) >= 0, axis=1).mean() >= _NEARLY_ALL)


def _has_two_extremes(titles: list[str]) -> bool:
    """Return whether four headers, in rising order of their answers, go as "too cheap, cheap, dear, too dear" do.

    In any language, one added word then lowers the low answer and raises the high one, which no product line does.
    """
    lowest, low, high, highest = (set(title.split()) for title in titles)
    return low < lowest and high < highest and lowest - low == highest - high


def _in_rising_order(matrix: _Matrix, columns: list[int]) -> list[int]:
    return sorted(columns, key=lambda at: float(matrix.filled(at).sum()) / max(len(matrix.filled(at)), 1))


def questions_on_one_product(entries: Entries, options: FileOptions) -> None:
    """Refuse, or give a note on, columns that look like the questions of a price sensitivity meter.

    Of those questions, only the one with the highest answers is a buyer's value.
    """
    if (matrix := _matrix_of(entries, options)) is None:
        return
    titles = {at: item.casefold().replace("_", " ") for at, item in enumerate(matrix.items) if not matrix.is_kept(item)}
    asking = [
        at for at, title in titles.items() if any(each.search(title) for each in (_TOO, _OF_A_PRICE, _END_OF_A_RANGE))
    ]
    is_sure = any(_TOO.search(titles[at]) for at in asking)
    if len(titles) == 4 and _has_two_extremes([titles[at] for at in _in_rising_order(matrix, list(titles))]):
        asking = list(titles)
    if len(asking) < 2:
        return
    rising = _in_rising_order(matrix, asking)
    if not (is_sure or _nearly_all_rise(matrix.amounts[:, rising])):
        return
    *lower, highest = (matrix.items[at] for at in rising)
    told = (
        f"{matrix.name}: {in_words([*lower, highest])} read as items, but look like questions about one product; "
        f"to take {highest!r} as its value, give {matrix.skipping(lower)}; if they are items, "
        f"{matrix.keeping([*lower, highest])} confirms it"
    )
    if is_sure:
        raise InputError(told)
    note(told)


def answers_at_given_prices(entries: Entries, options: FileOptions) -> None:
    """Refuse columns of yes and no that each ask whether a buyer would buy at the price in its header."""
    if (matrix := _matrix_of(entries, options)) is None:
        return
    asking = {}
    for at, item in enumerate(matrix.items):
        number = re.search(r"\d+([.,]\d+)?", item)
        if number and np.isin(matrix.filled(at), (0, 1)).all() and not matrix.is_kept(item):
            asking[item] = at, float(number[0].replace(",", "."))
    prices = sorted(price for _, price in asking.values())
    only_counts = prices in (list(range(len(prices))), list(range(1, len(prices) + 1)))
    says_so = all(_WOULD_BUY.search(item.casefold().replace("_", " ")) for item in asking)
    if len(asking) < 2 or (only_counts and not says_so):
        return
    dearest_first = [at for at, _ in sorted(asking.values(), key=lambda each: -each[1])]
    if says_so or _nearly_all_rise(matrix.amounts[:, dearest_first]):
        raise InputError(
            f"{matrix.name}: {in_words(list(asking))} yes or no at given prices, and not values; replace them by one "
            f"column with the highest price that each buyer accepts; if they are items, "
            f"{matrix.keeping(list(asking))} confirms it"
        )


def several_currencies(entries: Entries, options: FileOptions) -> None:
    """Give a note if the headers of the items name more than one currency."""
    if (matrix := _matrix_of(entries, options)) is None:
        return
    named = {item: code for item in matrix.items if not matrix.is_kept(item) and (code := currency_in(item))}
    if len(set(named.values())) > 1:
        note(
            f"{matrix.name}: {in_words(list(named))} read as if in one currency; convert them, or if they are, "
            f"{matrix.keeping(list(named))} confirms it"
        )


CHECKS: tuple[Callable[[Entries, FileOptions], None], ...] = (  # those that refuse come first
    answers_at_given_prices,
    questions_on_one_product,
    unlike_the_others,
    several_currencies,
)
