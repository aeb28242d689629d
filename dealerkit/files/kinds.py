"""The kinds of table that are read: their roles, the headers that people give to those, and what is required.

Nothing heavy is imported here, since the command line makes its flags from these.
"""

import re
from functools import lru_cache
from typing import NamedTuple

NO_COLUMN = "none"  # as the name of a column that a table need not have
PER_SO_MANY = (  # the end of a header such as "price per 100 pcs"
    r"(per|/|pro|je|par|por)[ _]*(?P<count>\d{1,3}(?:,\d{3})+|\d+|dozen|hundred|thousand)"
    r"[ _]*(pcs|pieces|units|ea|st\u00fcck|stk)?\W*$"
)


@lru_cache(maxsize=1024)  # every role asks for each header
def plain_name(header: str) -> str:
    """Reduce a header to the name that roles are matched by.

    'Bidder IDs' and 'bidder_name (anonymous)' both give 'bidder'.
    """
    letters = re.sub(r"[(\[].*|[\W_]", "", re.sub(PER_SO_MANY, "", header[:200].casefold()))
    return re.sub(r"(?<=...)((?<!b)id|name|no|number|usd|eur|gbp)?s?$", "", letters, count=1)


def words_of(header: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold())


def _names(names: str, qualifiers: str = "") -> str:
    """Return a pattern for any of these plain names, with any qualifiers round it, such as the 'max' of 'max_bid'."""
    extra = f"({'|'.join(qualifiers.split())})*" if qualifiers else ""
    return f"{extra}({'|'.join(names.split())}){extra}"


class Role(NamedTuple):
    """The meaning of a column, such as buyer or cost, with the patterns of the headers that suggest it.

    The patterns match plain names, and each is a better sign than the next.
    """

    name: str
    usual: tuple[str, ...]
    vague: tuple[str, ...] = ()
    never: str = ""  # a pattern of whole headers that only seem to fit

    def rank(self, header: str) -> int | None:
        """Return how well a header fits this role, where lower is better, or None if it does not fit."""
        if self.never and re.fullmatch(self.never, header.strip().casefold()):
            return None
        name = plain_name(header)
        return next((at for at, pattern in enumerate(self.usual + self.vague) if re.fullmatch(pattern, name)), None)

    def fits(self, header: str) -> bool:
        return self.rank(header) is not None

    def is_usual(self, header: str) -> bool:
        rank = self.rank(header)
        return rank is not None and rank < len(self.usual)


_SELLERS = "seller supplier vendor"
_PRODUCTS = "product good sku article lot auction"
_WORTH = "bid wtp willingnesstopay valuation"
_ASKS = "cost ask reserve bid"
_OF_A_COST = (
    "open opening start starting min minimum unit per each ea piece item purchase buy buying asking amount price "
    "net quoted offered supplier vendor wholesale standard landed variable"
)
_OF_A_STOCK = "in on hand available avail max maximum of number num offered current level total free qty unit"
_OF_A_WEIGHT = "final fin p w person per hh household post strat design raked sampling sample survey base adj factor"
PEOPLE = "customer buyer respondent user consumer client household member people person"

BUYER = Role(
    "buyer",
    ("buyer", _names("bidder customer client consumer user respondent participant subject agent")),
    ("segment",),
)
ITEM = Role("item", ("item", _names(_PRODUCTS)), (_names(_SELLERS),))
VALUE = Role(
    "value",
    ("value", _names(_WORTH), _names(f"value {_WORTH}", "max maximum highest top final proxy amount price")),
    (_names("amount price"),),
)
SIZE = Role(
    "size",
    (
        _names("size weight wgt wt count frequency freq population share", "segment group market sample survey"),
        f"(number|num|no|n|count)(of)?{_names(PEOPLE)}|{_names(PEOPLE)}(count|weight)|headcount|people",
    ),
    (
        _names("weight weighting wgt wt", _OF_A_WEIGHT) + r"\d?",
        "(percent|percentage|pct|share)?of(the)?(market|population|customer|buyer|respondent)",
        "(markt)?anteil|anzahl|gewichtung(sfaktor)?|pond[e\u00e9]ra(tion|dor)|partdemarch[e\u00e9]|effectif",
    ),
)
OUTSIDE = Role(
    "outside",
    (
        "outside(option|good)?(surplu|utility|value)?",
        "(competitor|competitive|competition|reservation|statusquo|nopurchase)s?(surplu|utility)",
    ),
)

# A list is matched to items whose names are known, so a wrong guess at its column of items cannot pass.
_OTHER_NAMES = "part mpn material description model component commodity ingredient name artikel produkt"
LISTED_ITEM = ITEM._replace(
    vague=(_names(f"item {_PRODUCTS} {_OTHER_NAMES}", "code description desc title mfr manufacturer"), *ITEM.vague)
)
COST = Role(
    "cost",
    (
        "cost",
        _names(_ASKS),
        _names(_ASKS, _OF_A_COST),
        "(?!price$|rate$)" + _names("price rate", _OF_A_COST),
    ),
    (_names("price quote quotation offer rate wholesale cog prei prix precio einkaufsprei"), _names("amount value")),
)
PRICE = Role(
    "price",
    ("price", _names("price", "list sale sales sell selling retail unit per each shelf current regular our net")),
    (_names("retail msrp rrp prei prix precio"), _names("amount value")),
)
OPENING_OFFER = PRICE._replace(usual=(_names("opening offer", "price"), *PRICE.usual), vague=(*PRICE.vague, "cost"))
SELLER = Role(
    "seller",
    (_names(_SELLERS), _names(_SELLERS, "code company")),
    (_names("distributor bidder contractor wholesaler company firm lieferant"),),
)
UNITS = Role(
    "units",
    (
        _names("unit quantity quantitie qty stock supply supplie"),
        _names("unit quantity quantitie qty stock supply supplie capacity inventory onhand", _OF_A_STOCK),
    ),
    (_names("available availability instock soh qoh pcs piece menge bestand"),),
    never=r"\W*unit(\W*(id|no|name))?\W*",  # one 'unit' is a measure, such as kg, and not a count
)
MIN_UNITS = Role(
    "min_units",
    (
        "moq|min(imum)?(order|purchase|buy)?(unit|qty|quantity)|min(imum)?order|(qty|quantity)min",
        "(price)?break(qty|quantity|point)|(qty|quantity)break|from(qty|quantity|unit)",
    ),
    ("(price|volume)break|(qty|quantity)from|mindest(bestell)?menge|abmenge|staffelmenge",),
)
PACK = Role(
    "pack",
    ("pack|(pack|case|carton|lot|batch)(size|qty|quantity)|casepack|(order)?multiple|unitsper(pack|case|carton|box)",),
)
FEE = Role(
    "fee",
    ("fee|(delivery|shipping|freight|order|handling|flat|fixed|setup)(fee|charge)|(setup|fixed)cost|setup",),
)
CURRENCY = Role("currency", ("currency(code)?|ccy|curr",))
PER = Role("per", ("per|priceper|pric(e|ing)(unit|qty|quantity|basi)|preiseinheit",))
RATE = Role("rate", ("rate",))
_SHELF_PRICE = "(retail|sale|sales|sell|selling|resale|list|shelf|advertised|allowed|unit)*price"
MIN_PRICE = Role(
    "min_price",
    ("(min|minimum|lowest|floor)price|(price)?(min|minimum|floor)",),
    (f"(min|minimum|lowest){_SHELF_PRICE}|mindestprei|prixmin(imum)?|preciom[i\u00ed]nimo",),
)
MAX_PRICE = Role(
    "max_price",
    ("(max|maximum|highest|ceiling|cap)price|(price)?(max|maximum|cap|ceiling)",),
    (f"(max|maximum|highest){_SHELF_PRICE}|mrp|h(\u00f6|oe)chstprei|prixmax(imum)?|preciom[a\u00e1]ximo",),
)
RIVAL = Role("competitor", (_names(f"competitor rival retailer store shop {_SELLERS} wettbewerber concurrent"),))
FIXED_PRICE = Role("price", ("(fixed|contract)(price)?", "price"))
REQUIRED = Role("required", ("(is)?(required|mandatory|compulsory)|must(have|carry|stock|list|offer|sell)",))
SITE = Role("site", (_names("site warehouse location store depot branch plant bin facility shop", "code"),))
NAMES = (SELLER, CURRENCY, SITE, RIVAL, REQUIRED)  # the optional roles that hold no amounts


class Kind(NamedTuple):
    """A kind of table. Its name is that of its flag, its key in JSON and its sheet, and the prefix of its options."""

    name: str
    required: tuple[Role, ...]  # the first names the rows
    optional: tuple[Role, ...] = ()
    unprefixed: tuple[Role, ...] = ()  # the roles whose column option also works without the prefix
    across: Role | None = None  # what its columns are, if it comes as a matrix
    telling: str = ""  # words in the header of an ignored column that would change the answer

    @property
    def roles(self) -> tuple[Role, ...]:
        return self.required + self.optional

    @property
    def amounts(self) -> tuple[Role, ...]:
        """The roles by which the header of this kind of table is recognised."""
        return self.required[1:] or self.optional

    @property
    def options(self) -> list[str]:
        """The names of the options that this kind of table takes, each without the kind's prefix."""
        of_matrix = ["layout"] if self.across else []
        columns = [f"{role.name}_column" for role in self.roles]
        return ["sheet", "encoding", "delimiter", "skip_rows", "skip_columns", "missing", *of_matrix, *columns]


_ON_A_PRICE = "discount rebate promo tax vat duty surcharge currency"
VALUES = Kind(
    "values",
    (BUYER, ITEM, VALUE),
    (SIZE, OUTSIDE),
    telling="size weight count quantity qty units currency outside competitor budget",
)
COSTS = Kind(
    "costs",
    (LISTED_ITEM, COST),
    (SELLER, UNITS, MIN_UNITS, PACK, FEE, CURRENCY, PER),
    unprefixed=(COST, SELLER, UNITS, MIN_UNITS, PACK, FEE, CURRENCY, PER),
    across=SELLER,
    telling=f"{_ON_A_PRICE} shipping freight fee fees setup moq min minimum pack multiple break tier "
    "quantity qty stock capacity expired expiry expires",
)
SUPPLY = Kind(
    "supply",
    (LISTED_ITEM, UNITS._replace(vague=(*UNITS.vague, "count"), never="")),
    (SITE,),
    unprefixed=(UNITS,),
    across=SITE,
    telling="reserved allocated committed damaged expired incoming backorder backordered safety pack",
)
PRICES = Kind("prices", (LISTED_ITEM, PRICE), unprefixed=(PRICE,), telling=f"{_ON_A_PRICE} sale")
COMPETITORS = Kind(
    "competitors",
    (LISTED_ITEM, PRICE._replace(never=r"(our|own|my)(?![a-z]).*|ourprice")),
    (RIVAL,),
    across=RIVAL,
    telling=f"{_ON_A_PRICE} sale shipping",
)
RULES = Kind(
    "rules",
    (LISTED_ITEM,),
    (MIN_PRICE, MAX_PRICE, FIXED_PRICE, REQUIRED),
    telling="min max margin step ending optional",
)
SELLERS = Kind("sellers", (LISTED_ITEM, SELLER), (UNITS,), telling="cost price moq pack fee")
ON_HAND = SUPPLY._replace(name="on_hand", unprefixed=())
OPENING = PRICES._replace(name="opening", required=(LISTED_ITEM, OPENING_OFFER), unprefixed=())
CURRENCIES = Kind("currencies", (LISTED_ITEM, SELLER, CURRENCY, RATE))  # of a stored market
SIZES = Kind("sizes", (BUYER, SIZE))
OUTSIDES = Kind("outside", (BUYER, OUTSIDE))

FILES = (
    COSTS,
    SUPPLY,
    PRICES,
    COMPETITORS,
    RULES,
    SELLERS,
    ON_HAND,
    OPENING,
)  # beside the values, with options of their own
