"""The shapes of a part that make one method quicker on it than another. None decides what a method may take."""

from solvers.methods.presolve.buyers import rows_needed
from solvers.methods.presolve.parts import Part

_FEW_ITEMS = 15
_VERY_FEW_ITEMS = 8
_LARGEST_LINE = 400_000  # pairs times buyers
_BUYERS_AN_ITEM = 5  # on a product line, at most
_CHEAP_ROWS = 2000  # that writing the segments out may add


def is_easy_to_write_out(part: Part) -> bool:
    """Return whether so few of the part's buyers can matter that the methods for single buyers can take them."""
    return not part.has_segments or rows_needed(part).sum() <= len(part.sizes) + _CHEAP_ROWS


def has_many_items(part: Part) -> bool:
    return len(part.stock) > _FEW_ITEMS


def has_few_prices(part: Part) -> bool:
    """Return whether the part suits the tree on prices better than the tree on counts.

    That is so where a few prices settle the choices of many buyers.
    """
    items = len(part.stock)
    buyers = int(part.sizes.sum())
    if has_many_items(part) or min(part.stock.sum(), buyers) < 2 * items:
        return False
    if items <= _VERY_FEW_ITEMS or not is_easy_to_write_out(part) or len(part.sizes) > _CHEAP_ROWS:
        return True
    return int(part.stock.sum()) >= 2 * buyers  # short stock leaves few counts to try


def is_better_walked(part: Part) -> bool:
    """Return whether a local search does better to move the part's prices than its counts, even with short stock."""
    items = len(part.stock)
    has_few_places = part.sizes.sum() >= 8 * items and part.stock.sum() >= 4 * items
    return has_few_prices(part) or (has_few_places and not has_many_items(part))


def is_product_line(part: Part) -> bool:
    """Return whether few buyers value nearly everything, with stock. Envy between buyers then bounds well."""
    buyers = len(part.sizes)
    items = len(part.stock)
    is_dense = 2 * part.pairs >= buyers * items
    has_few_buyers = buyers <= _BUYERS_AN_ITEM * items and buyers * part.pairs <= _LARGEST_LINE
    return part.stock.max() > 1 and is_dense and has_few_buyers
