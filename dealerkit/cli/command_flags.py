"""The flags of each command, in the order in which its help lists them."""

from dealerkit.cli import shared_flags as flags
from dealerkit.cli.help import CommandParser
from dealerkit.cli.shared_flags import MARKET, OPTIONS, OUTPUT, names
from dealerkit.files.kinds import COSTS, ON_HAND, OPENING, PRICES, SELLERS, SUPPLY

_FAMILIES = (
    "uniform, correlated, characteristics, neighborhood, popularity, equal-revenue, rank-one, line, survey, "
    "segments, tight-approx, tight-md or module:function"
)
_MECHANISMS = (
    "md (default), md-clock, clock, posted, potential, potential-tails, proportional-share, pruning, "
    "pay-as-bid (not truthful) or module:object"
)
_MARKET_FILE = "a .json, .xlsx or .csv file, or a folder"


def _market(parser: CommandParser, costs: bool = True, budget: bool = True) -> None:
    flags.values(parser)
    if costs:
        flags.costs(parser)
    if budget:
        flags.budget(parser)
    flags.stock_and_buyers(parser)
    flags.rules(parser)


def _solve(parser: CommandParser, has_costs: bool = True) -> None:
    flags.oracle(parser)
    flags.time_limit(parser)
    flags.output(parser)
    flags.reading(parser, has_costs)


def _items(parser: CommandParser) -> None:
    parser.section(OPTIONS).add("--items", type=names, metavar="A,B", help="the set S (default: all items)")


def _certificate(parser: CommandParser) -> None:
    parser.section(OUTPUT).add("--certificate", metavar="FILE", help="write a proof that anybody can check")


def price(parser: CommandParser) -> None:
    _market(parser, costs=False, budget=False)
    _items(parser)
    _solve(parser, has_costs=False)
    _certificate(parser)


def demand(parser: CommandParser) -> None:
    _market(parser, budget=False)
    _solve(parser)
    _certificate(parser)


def _on_hand(parser: CommandParser) -> None:
    parser.section(OPTIONS).add("--on-hand", metavar="FILE", help="item, units: stock that you own")
    flags.file_options(parser, ON_HAND)


def optimum(parser: CommandParser) -> None:
    _market(parser)
    _on_hand(parser)
    flags.objective(parser, "revenue (default), or profit, which needs no budget")
    _solve(parser)
    _certificate(parser)


def curve(parser: CommandParser) -> None:
    _market(parser, budget=False)
    flags.budget(parser, "with --by items: the budget of every point")
    add = parser.section(OPTIONS).add
    add("--by", choices=("budget", "items"), help="default: budget; items has a point for each K up to --max-items")
    add("--budgets", type=names, metavar="A,B,C", help="default: 20 steps up to the cost of the best plan")
    flags.objective(parser)
    _solve(parser)


def compare(parser: CommandParser) -> None:
    _market(parser)
    flags.objective(parser)
    text = "add a baseline, or your own as module:object"
    parser.section(OPTIONS).add("--mechanism", metavar="M", action="append", help=text)
    _solve(parser)


def export(parser: CommandParser) -> None:
    _market(parser)
    flags.objective(parser)
    _items(parser)
    parser.section(OPTIONS).add("--whole", action="store_true", help="write whole coefficients, for an exact solver")
    parser.section(OUTPUT).add("--out", dest="path", required=True, metavar="FILE", help="a .lp or .mps file")
    flags.reading(parser)


def verify(parser: CommandParser) -> None:
    add = parser.section(OPTIONS).add
    add("path", nargs="*", metavar="FILE", help="certificates")
    add("--script", metavar="FILE", help="write the checker, which needs only Python")
    parser.section(MARKET).add("--market", metavar="VALUES", help="also check that each file is about this market")
    flags.costs(parser)
    flags.budget(parser)
    flags.stock_and_buyers(parser, brief=False)
    flags.objective(parser, "revenue or profit (default: either)")
    _items(parser)
    flags.as_json(parser)
    flags.reading(parser)


def evaluate(parser: CommandParser) -> None:
    _market(parser, budget=False)
    add = parser.section(OPTIONS).add
    add("--prices", metavar="FILE", help="item, price; an item with no price is withheld")
    add("--plan", metavar="FILE", help="or the JSON of optimum or validate, with its order")
    add("--price-column", metavar="NAME", help="the header of the prices, or their position from 1", brief=False)
    flags.file_options(parser, PRICES)
    _on_hand(parser)
    _solve(parser)


def validate(parser: CommandParser) -> None:
    _market(parser)
    flags.objective(parser, "revenue or profit (default: profit, if it has costs)")
    add = parser.section(OPTIONS).add
    add("--prices", metavar="FILE", help="item, price: the list in use today, to compare with")
    add("--salvage", metavar="SHARE", help="what a unit left over fetches, such as 50%% of its cost")
    _on_hand(parser)
    add("--counts", action="store_true", help="sizes count the people asked, and are not weights")
    add("--folds", type=int, metavar="K", help="parts of the buyers, held out in turn (default: 5)")
    flags.seed(parser, "for the folds (default: 0)")
    flags.time_limit(parser, "seconds to prove the optimum (default: 10)")
    flags.oracle(parser)
    flags.output(parser)
    flags.reading(parser)
    parser.add_unlisted("--price-column")
    flags.file_options(parser, PRICES)


def _mechanism(parser: CommandParser, needs_values: bool) -> None:
    flags.values(parser, needs_values)
    flags.costs(parser)
    flags.budget(parser)
    flags.stock_and_buyers(parser, brief=False)
    add = parser.section(OPTIONS).add
    add("--mechanism", metavar="M", help=_MECHANISMS)
    flags.oracle(parser, "search; exact for potential")
    flags.objective(parser)
    flags.offers(parser)
    add("--rounds", type=int, metavar="K", help="for clock: offer in K rounds, not one by one")
    add("--hedge", metavar="P", help="run a partner with probability P, and otherwise clock", brief=False)
    add("--hedge-with", metavar="M", help="that partner: md (default), or another with a guarantee", brief=False)


def _mechanism_files(parser: CommandParser) -> None:
    flags.output(parser)
    flags.rules(parser, "which mechanisms refuse", brief=False)
    flags.reading(parser)


def run(parser: CommandParser) -> None:
    _mechanism(parser, needs_values=True)
    flags.seed(parser, "for the coin (default: drawn and reported)")
    parser.section(OUTPUT).add("--explain", action="store_true", help="tell each seller why he won or lost")
    _mechanism_files(parser)


def audit(parser: CommandParser) -> None:
    _mechanism(parser, needs_values=False)
    parser.section(OPTIONS).add("--sample", type=int, metavar="K", help="try only K sellers")
    flags.seed(parser, "for the sample, the coin and the markets (default: 0)")
    many = parser.section("many markets, in place of VALUES")
    many.add("--markets", type=int, metavar="K", help="how many to draw (default: 1000)")
    many.add("--family", metavar="NAME", help="as for generate (default: small values, many ties)")
    flags.sizes(many, "as many as items, or up to 5", "as many as buyers, or up to 8")
    many.add("--sellers", type=int, metavar="K", help="of each item (default: 1)")
    many.add("--workers", type=int, metavar="K", help="default: all cores")
    many.add("--save", metavar="PATH", help="for a market that fails (default: violation.json)")
    _mechanism_files(parser)


def lower_bound(parser: CommandParser) -> None:
    flags.values(parser)
    flags.stock_and_buyers(parser, brief=False, lists_supply=False)  # since each seller has one unit
    add = parser.section(OPTIONS).add
    add("--grid", type=int, metavar="N", help="costs are 0, B/N, ..., B, or above B (default: 4)")
    add("--randomised", action="store_true", help="for lotteries over deterministic mechanisms")
    flags.time_limit(parser)
    flags.output(parser)
    flags.rules(parser, "which mechanisms refuse", brief=False)
    flags.reading(parser, has_costs=False)


def auction(parser: CommandParser) -> None:
    flags.values(parser, needed=False)
    add = parser.section(MARKET).add
    add("--quotes", metavar="FILE", help="begin at your quotes: a file of costs, with any terms")
    add("--sellers", metavar="FILE", help="or begin without: a file of seller, item, units")
    flags.rates(parser)
    flags.budget(parser)
    flags.stock_and_buyers(parser)
    add = parser.section(OPTIONS).add
    add("--dir", dest="folder", required=True, metavar="DIR", help="the auction's folder")
    add("--ask", action="store_true", help="take the answers here, and not from the sheet")
    add("--rounds", type=int, metavar="K", help="at most (default: 12)")
    add("--opening", metavar="OFFER", help="without quotes, the first offer: an amount, or a file of item, price")
    flags.offers(parser)
    flags.objective(parser)
    flags.time_limit(parser, "with quotes, seconds for each solve (default: 60)")
    flags.as_json(parser)
    flags.rules(parser, "only with --quotes")
    flags.reading(parser, has_costs=False)
    for kind in (SELLERS, COSTS, OPENING):
        flags.file_options(parser, kind)
    for role in COSTS.unprefixed:
        if role not in SUPPLY.unprefixed:
            parser.add_unlisted(flags.column_flag(role))
    parser.add_unlisted("--cost-item-column")


def _drawn_markets(parser: CommandParser, items: int) -> None:
    section = parser.section(MARKET)
    flags.sizes(section, "as many as items", f"as many as buyers, or {items}")
    models = "independent (default), proportional, heavy-tailed or module:function"
    section.add("--cost-model", metavar="MODEL", help=models)
    section.add("--budget-share", metavar="SHARE", help="the budget, as a share of all costs (default: 0.2)")
    section.add("--supply", metavar="N", help="each seller's units, or unlimited (default: 1)")
    section.add("--sellers", type=int, metavar="K", help="of each item (default: 1)")
    flags.seed(parser)


def generate(parser: CommandParser) -> None:
    parser.section(MARKET).add("family", metavar="FAMILY", help=_FAMILIES)
    _drawn_markets(parser, items=20)
    parser.section(OUTPUT).add("--out", metavar="PATH", help=f"{_MARKET_FILE} (default: JSON on standard output)")
    flags.as_json(parser)


def bench(parser: CommandParser) -> None:
    add = parser.section(OPTIONS).add
    add("suite", metavar="SUITE", help="quick, full, paper or a TOML file")
    add("--workers", type=int, metavar="K", help="default: all cores")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--strict", action="store_true", help="exit with 1 if a run failed or broke its guarantee")
    add("--against", metavar="DIR", help="compare each method with itself in this earlier sweep")
    add = parser.section(OUTPUT).add
    text = "the sweep's folder; an unfinished sweep goes on, and a smaller one grows"
    add("--out", required=True, metavar="DIR", help=text)
    add("--certificates", action="store_true", help="write a proof of each optimum, with the checker")
    add("--no-report", action="store_true", help="write only the rows, and no tables or figures")
    add("--quiet", action="store_true", help="do not say what was read")
    flags.as_json(parser)


def check(parser: CommandParser) -> None:
    add = parser.section(OPTIONS).add
    add("--oracle", metavar="NAME", help="the oracle to test, such as module:object (default: approx)")
    add("--mechanism", metavar="M", help="a mechanism to test, with that oracle")
    add("--baseline", metavar="FILE", help="fail wherever it earns less than this file says")
    add("--update", action="store_true", help="write the baseline")
    flags.seed(parser, "for the subsets, drawn costs and the coin (default: 0)")
    add = parser.section("the markets, by default those of the corpus").add
    add("markets", nargs="*", metavar="MARKET", help="files with markets of your own")
    text = "every market of this shape with values from 0 to TOP"
    add("--every", nargs=3, type=int, metavar=("BUYERS", "ITEMS", "TOP"), help=text)
    flags.as_json(parser)


def worst_case(parser: CommandParser) -> None:
    add = parser.section(OPTIONS).add
    add("--oracle", metavar="NAME", help="the oracle to try (default: approx), or the mechanism's (default: search)")
    add("--mechanism", metavar="M", help="the mechanism to try")
    add("--start", metavar="MARKET", help="a market to begin at, or random (default: tight and random markets)")
    add("--steps", type=int, metavar="K", help="markets to try (default: 2000)")
    flags.objective(parser)
    parser.section(MARKET).add("--family", metavar="NAME", help=f"search only the draws of {_FAMILIES}")
    _drawn_markets(parser, items=4)
    parser.section(OUTPUT).add("--out", required=True, metavar="PATH", help=_MARKET_FILE)
    flags.as_json(parser)


def demo(parser: CommandParser) -> None:
    flags.output(parser)


def examples(parser: CommandParser) -> None:
    text = "the folder for the files (default: this one)"
    parser.section(OUTPUT).add("--out", dest="result_file", metavar="DIR", help=text)


def precompile(parser: CommandParser) -> None:
    """Add nothing, since `precompile` has no flags."""
