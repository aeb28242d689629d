"""The flags that several commands share.

A flag's destination is the name of the function's argument, and a flag that is not given is left
out, so the defaults have one home: the function.
"""

import csv
import functools

from dealerkit.cli.help import CommandParser, Section
from dealerkit.files.kinds import COMPETITORS, COSTS, RULES, SUPPLY, VALUES, Kind, Role

MARKET = "the market"
OPTIONS = "options"
OUTPUT = "output"

_READING = (
    "These are for VALUES. Any other file has its own, with its flag's name in\n"
    "front: --costs-sheet, --supply-skip-rows, --prices-item-column,\n"
    "--costs-layout matrix, --supply-duplicates sum."
)


def names(text: str) -> list[str]:
    """Split a list at its commas, keeping those that stand inside quotes."""
    return next(csv.reader([text], skipinitialspace=True), [])


def column_flag(role: Role) -> str:
    """Return the flag that names the column with this role, such as `--min-units-column`."""
    return f"--{role.name.replace('_', '-')}-column"


def file_options(parser: CommandParser, kind: Kind) -> None:
    """Add the options for reading one kind of file, such as `--costs-sheet`."""
    for name in kind.options:
        is_list = name.startswith(("skip_", "missing"))
        parser.add_unlisted(f"--{kind.name}-{name}".replace("_", "-"), type=names if is_list else str)


def values(parser: CommandParser, needed: bool = True) -> None:
    """Add the file of the buyers' values."""
    parser.section(MARKET).add(
        "values",
        nargs=None if needed else "?",
        metavar="VALUES",
        help="what each buyer would pay: CSV, a workbook, JSON, Parquet, npy or published text; - for standard input",
    )


def costs(parser: CommandParser) -> None:
    """Add the file of the sellers' costs, which a stored market does without."""
    parser.section(MARKET).add("--costs", metavar="FILE", help="item, cost, and maybe seller, units and terms")
    rates(parser)


def rates(parser: CommandParser) -> None:
    """Add the rates of exchange."""
    text = "what each currency of the costs is worth in that of the values"
    parser.section(MARKET).add("--rates", metavar="EUR=1.08,...", help=text, brief=False)


def budget(parser: CommandParser, text: str = "the most that the dealer may pay") -> None:
    """Add the dealer's budget."""
    parser.section(MARKET).add("--budget", metavar="B", help=text)


def stock_and_buyers(parser: CommandParser, brief: bool = True, lists_supply: bool = True) -> None:
    """Add the stock, and the flags that change the buyers. The short help lists those only if `brief` is true."""
    add = parser.section(MARKET).add
    default = "default: 1, or unlimited with a minimum order or a pack"
    text = f"units of each item: a number, unlimited, or a file of item, units ({default})"
    if lists_supply:
        add("--supply", metavar="N", help=text)
    else:
        parser.add_unlisted("--supply")
    add("--population", type=int, metavar="N", help="scale the buyers to a market of N people", brief=brief)
    add("--competitors", metavar="FILE", help="item, price: items that others sell, and you do not", brief=brief)


def rules(parser: CommandParser, caveat: str = "", brief: bool = True) -> None:
    """Add the rules on prices and on the range. A caveat in their title says when they apply.

    The short help lists them only if `brief` is true.
    """
    title = "rules on prices and on the range"
    section = parser.section(f"{title}, {caveat}" if caveat else title)
    add = functools.partial(section.add, brief=brief)
    add("--price-step", metavar="STEP", help="allow only multiples of STEP, plus the ending")
    add("--price-ending", metavar="END", help="such as 0.99")
    add("--rules", metavar="FILE", help="item, and any of min_price, max_price, price, required")
    add("--max-items", type=int, metavar="K", help="put at most K different items on the shelf")
    file_options(parser, RULES)


def reading(parser: CommandParser, has_costs: bool = True) -> None:
    """Add the options for reading files, which only the long help lists."""
    add = functools.partial(parser.section("reading files", _READING).add, brief=False)
    add("--sheet", help="the workbook's sheet with the values")
    add("--encoding", help="such as cp1251 (default: detected)")
    add("--delimiter", help="one character, 'tab' or 'space' (default: detected)")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or , (default: detected)")
    add("--layout", choices=("long", "matrix"), help="one pair a row, or buyers as rows")
    add("--labels", choices=("both", "rows", "columns", "none"), help="which labels a matrix has")
    add("--transpose", action="store_true", help="the matrix has items as rows")
    add("--duplicates", choices=("error", "max", "last"), help="for a pair listed twice (default: error)")
    add("--declared-pairs", action="store_true", help="read only as many pairs as a published file declares")
    for role in (*VALUES.roles, *(COSTS if has_costs else SUPPLY).unprefixed):
        absent = "" if role in (*VALUES.required, *COSTS.required) else ", or none"
        add(column_flag(role), metavar="NAME", help=f"its header, or its position from 1{absent}")
    add("--skip-columns", type=names, metavar="A,B", help="leave these out: headers or positions")
    add("--skip-rows", type=names, metavar="A,B", help="leave these out: labels or line numbers")
    add("--keep-columns", type=names, metavar="A,B", help="these are items, whatever they look like")
    add("--missing", type=names, metavar="999,-1", help="codes that stand for an empty cell")
    add("--totals", choices=("error", "drop", "keep"), help="for a total row or column (default: error)")
    add("--negatives", choices=("error", "zero"), help="for values below 0 (default: error)")
    add("--quiet", action="store_true", help="do not say what was read")
    file_options(parser, SUPPLY)
    file_options(parser, COMPETITORS)
    parser.add_unlisted("--supply-duplicates", choices=("error", "sum"))
    if has_costs:
        file_options(parser, COSTS)
        parser.add_unlisted("--cost-item-column")


def oracle(parser: CommandParser, default: str = "exact") -> None:
    """Add the choice of an oracle, and of the solver behind `milp`."""
    add = parser.section(OPTIONS).add
    add("--oracle", metavar="NAME", help=f"exact, milp, search, approx or module:object (default: {default})")
    add("--backend", help="for milp: ortools (default), ortools:scip, pulp or pulp:SOLVER", brief=False)


def time_limit(parser: CommandParser, text: str = "in seconds (default: 60; inf for none)") -> None:
    """Add the time limit."""
    parser.section(OPTIONS).add("--time-limit", type=float, metavar="S", help=text)


def objective(parser: CommandParser, text: str = "revenue (default) or profit") -> None:
    """Add the choice between revenue and profit."""
    parser.section(OPTIONS).add("--objective", choices=("revenue", "profit"), metavar="GOAL", help=text)


def offers(parser: CommandParser) -> None:
    """Add the grid and the cap of a mechanism's offers."""
    add = parser.section(OPTIONS).add
    add("--tick", metavar="STEP", help="put all offers on this grid, such as 0.01")
    add(
        "--max-offer", metavar="CAP", help="a public cap on offers: an amount, or a share of the top value such as 80%%"
    )


def as_json(parser: CommandParser) -> None:
    """Add `--json`."""
    parser.section(OUTPUT).add("--json", action="store_true", help="print the result as JSON")


def output(parser: CommandParser) -> None:
    """Add the ways to print a result or write it to a file."""
    as_json(parser)
    add = parser.section(OUTPUT).add
    text = "also write it to a .csv, .tsv, .xlsx, .json or .tex file, or plot it to .png, .pdf or .svg"
    add("--out", dest="result_file", metavar="FILE", help=text)
    add("--all", action="store_true", help="do not shorten long tables on a terminal", brief=False)


def sizes(section: Section, buyers_default: str, items_default: str) -> None:
    """Add the numbers of buyers and items of the markets that a command draws."""
    section.add("-n", "--buyers", type=int, metavar="N", help=f"default: {buyers_default}")
    section.add("-m", "--items", type=int, metavar="M", help=f"default: {items_default}")


def seed(parser: CommandParser, text: str = "default: 0") -> None:
    """Add the seed."""
    parser.section(OPTIONS).add("--seed", type=int, metavar="N", help=text)
