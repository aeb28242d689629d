"""The features by which a problem can differ from the paper's pricing of single units to single buyers."""

from enum import Flag, auto


class Feature(Flag):
    """A set of features. A method runs only on a problem whose features it has all declared."""

    NONE = 0
    STOCK = auto()  # an item has several units, or several quotes
    SEGMENTS = auto()  # a buyer stands for several like ones
    SPLIT_SEGMENTS = auto()  # stock, costs or the budget may have to treat the buyers of one segment differently
    PROFIT = auto()  # what a unit costs comes off the objective
    BUDGET = auto()  # a budget that can bind
    TERMS = auto()  # minimum orders, price breaks, packs or fees
    COST_TABLES = auto()  # an item's units must be bought in a given order, and a later one may cost less
    PRICE_RULES = auto()  # only some prices are allowed
    OPTIONAL_CAPS = auto()  # an item may be withheld, although somebody would buy it at its highest allowed price
    MAX_ITEMS = auto()  # a limit on the different items that are on the shelf
    OTHER = auto()  # a constraint that has no feature of its own

    @property
    def in_words(self) -> str:
        """The names of these features, as a message to the user gives them."""
        return " or ".join(_WORDS[feature] for feature in self)


_WORDS = {
    Feature.STOCK: "stock",
    Feature.SEGMENTS: "segments",
    Feature.SPLIT_SEGMENTS: "segments with limited stock",
    Feature.PROFIT: "costs in its objective",
    Feature.BUDGET: "budget",
    Feature.TERMS: "suppliers' terms",
    Feature.COST_TABLES: "suppliers' terms",
    Feature.PRICE_RULES: "rules on prices",
    Feature.OPTIONAL_CAPS: "optional items with a cap",
    Feature.MAX_ITEMS: "limit on the number of items",
    Feature.OTHER: "such constraint",
}
